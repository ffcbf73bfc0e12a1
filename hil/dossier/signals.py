"""The signals that a vehicle can show, in order of priority, and how each looks and sounds."""

from typing import NamedTuple

from controller.config import VehicleConfig
from controller.outputs.lamps import FLASHING, sound_for
from controller.outputs.panel_protocol import SILENCE, Lamp
from controller.outputs.telltales import PRIORITY
from controller.signals import Indication, Signal
from hil.dossier.faults import status_values

MEANINGS = {
    Signal.BRAKE: "The brakes are asked to stop the vehicle.",
    Signal.COLLISION_WARNING: "A collision ahead is near.",
    Signal.WARNING: "A collision at the side is likely.",
    Signal.REVERSING: "Something is close behind.",
    Signal.REVERSING_SOUND: "How close it is.",
    Signal.MOVING_OFF: "Someone is just ahead.",
    Signal.INFORMATION: "A turn could endanger someone at the side.",
    Signal.FAILURE: "A fault, or the lamp check.",
    Signal.UNAVAILABLE: "A function is out of use for now.",
    Signal.REAR_CAMERA: "Asks the display for the rear view.",
}


class SignalRow(NamedTuple):
    signal: Signal
    meaning: str
    lamp: str
    sound: str


def signal_rows(vehicle: VehicleConfig) -> list[SignalRow]:
    turn_braking = vehicle.blind_spot is not None and vehicle.blind_spot.turn_braking
    needs = {
        Signal.BRAKE: vehicle.emergency_braking or turn_braking,
        Signal.COLLISION_WARNING: vehicle.emergency_braking or vehicle.moving_off,
        Signal.MOVING_OFF: vehicle.moving_off,
        **dict.fromkeys((Signal.INFORMATION, Signal.WARNING), vehicle.blind_spot),
        **dict.fromkeys((Signal.REVERSING, Signal.REVERSING_SOUND, Signal.REAR_CAMERA), vehicle.reversing),
    }
    return [SignalRow(s, MEANINGS[s], _lamp(s), _sound(s)) for s in PRIORITY if needs.get(s, True)]


def _lamp(signal: Signal) -> str:
    lamp = Lamp.__members__.get(signal.name) or Lamp.__members__.get(f"{signal.name}_RIGHT")
    return "none" if lamp is None else "flashing" if lamp & FLASHING else "steady"


def _sound(signal: Signal) -> str:
    buzzers = dict.fromkeys(
        sound_for({signal: Indication(signal, pace, "")}) for pace in status_values("BeepPace")
    )
    heard = [buzzer for buzzer in buzzers if buzzer != SILENCE]
    paces = ["continuous" if on_ms == period_ms else f"every {period_ms} ms" for _, on_ms, period_ms in heard]
    return f"{heard[0][0]} Hz, {', '.join(paces)}" if heard else "none"
