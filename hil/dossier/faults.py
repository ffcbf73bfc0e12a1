"""The faults that the controller can detect on a vehicle, with its real time-outs and trouble codes."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from controller.config import VehicleConfig
from controller.config.dbc import shipped_dbc
from controller.config.sources import SensorConfig
from controller.health import freshness, platform, soiling, supervision, witness
from controller.health.faults import Fault
from controller.inputs.dbc_radar import DbcRadarConfig
from controller.inputs.ultrasonic.mapped import MappedUltrasonicConfig
from controller.outputs.trouble_codes import TroubleCode, trouble_code
from controller.signals import Signal

_Parts = Callable[[VehicleConfig], Sequence[str]]


class _Kind(NamedTuple):
    signal: Signal
    detection: str
    parts: _Parts
    """Those of the vehicle that can show it."""
    stored: bool = True
    """A state of one function has no trouble code."""


class FaultRow(NamedTuple):
    code: str
    signal: Signal
    detection: str
    parts: Sequence[str]
    """Empty where nothing on this vehicle can show it."""
    trouble_codes: Sequence[TroubleCode]
    status_value: int
    """`FaultCause` in the status frame."""

    def to_json(self) -> dict[str, object]:
        return {**self._asdict(), "trouble_codes": [code._asdict() for code in self.trouble_codes]}


def _reports(sensor: SensorConfig) -> set[str]:
    """The faults that this sensor's data can reveal."""
    if isinstance(sensor, DbcRadarConfig):
        mapped = sensor.signals
        given = {"frozen": mapped.counter, "error": mapped.errors, "blocked": mapped.blocked}
        found = {name for name, signal in given.items() if signal}
    elif isinstance(sensor, MappedUltrasonicConfig):
        given = {"frozen": sensor.counter, "error": sensor.dead, "blocked": sensor.blocked}
        found = {name for name, signal in given.items() if signal}
    else:
        found = {"frozen", "error", "wrong_mode", *["blocked"] * sensor.hears_echoes}
    if supervision.sees_scenery(sensor):
        found |= {"soiled", "frozen", "misaligned"}
    return {"silent", *found, *["incomplete", "implausible"] * (not sensor.hears_echoes)}


def _sensors(fault: str) -> _Parts:
    return lambda vehicle: [sensor.name for sensor in vehicle.sensors if fault in _reports(sensor)]


def _where(part: str, fitted: Callable[[VehicleConfig], object] = lambda vehicle: True) -> _Parts:
    return lambda vehicle: [part] if fitted(vehicle) else []


def _buses(vehicle: VehicleConfig) -> list[str]:
    return list(vehicle.buses) or ["the bus"]


def _claimed_buses(vehicle: VehicleConfig) -> list[str]:
    return [name for name, bus in vehicle.buses.items() if bus.transmit and bus.j1939]


_FAILURE, _UNAVAILABLE = Signal.FAILURE, Signal.UNAVAILABLE
_MOTION, _PANEL = _where("motion"), _where("panel", lambda vehicle: vehicle.panel)
_REVERSING = _where("reversing", lambda vehicle: vehicle.reversing)
_BRAKING = _where("braking", lambda vehicle: vehicle.braking_functions)

KINDS = {
    "sensor_silent": _Kind(_FAILURE, f"No list for {supervision.SILENT_S:g} s.", _sensors("silent")),
    "sensor_frozen": _Kind(
        _FAILURE,
        f"One counter for {supervision.FROZEN_S:g} s, or the same contents for {freshness.STILL_S:g} s.",
        _sensors("frozen"),
    ),
    "sensor_incomplete": _Kind(
        _FAILURE, "Its lists lack objects, or its frames are too short.", _sensors("incomplete")
    ),
    "sensor_implausible": _Kind(
        _FAILURE, "It sends what no radar of its make does.", _sensors("implausible")
    ),
    "sensor_misaligned": _Kind(
        _FAILURE,
        f"By the scenery, it points over {witness.MOST_TURN_DEG:g} degrees away from the vehicle file.",
        _sensors("misaligned"),
    ),
    "sensor_error": _Kind(_FAILURE, "It reports an error of its own.", _sensors("error")),
    "sensor_wrong_mode": _Kind(
        _FAILURE, "It reports a set-up that the controller cannot work with.", _sensors("wrong_mode")
    ),
    "sensor_soiled": _Kind(
        _UNAVAILABLE,
        f"It sees nothing for {soiling.QUICK_S:g} s of driving although there is something to see, or for "
        f"{soiling.SLOW_S:g} s and {soiling.SLOW_M:g} m with less proof. "
        f"At rest or at a crawl, it has lost all its steady echoes for {soiling.AT_REST_S:g} s.",
        _sensors("soiled"),
    ),
    "sensor_blocked": _Kind(_UNAVAILABLE, "It reports that it is covered.", _sensors("blocked")),
    "speed_missing": _Kind(_FAILURE, f"No valid speed for {supervision.SILENT_S:g} s.", _MOTION),
    "speed_implausible": _Kind(
        _FAILURE, "The speed is impossible, jumps, or does not fit the scenery.", _MOTION
    ),
    "gear_implausible": _Kind(_FAILURE, "By the scenery, the vehicle goes the other way.", _MOTION),
    "yaw_rate_missing": _Kind(_FAILURE, f"No valid yaw rate for {supervision.SILENT_S:g} s.", _MOTION),
    "yaw_rate_implausible": _Kind(
        _FAILURE, "The yaw rate does not fit the speed, steering or scenery.", _MOTION
    ),
    "bus_down": _Kind(_FAILURE, "The interface fails or goes bus-off.", _buses),
    "bus_flooded": _Kind(_FAILURE, "More frames come than can be read.", _buses),
    "address_lost": _Kind(_FAILURE, "Another node wins the controller's J1939 address.", _claimed_buses),
    "overrun": _Kind(
        _FAILURE,
        f"The loop is late for {platform.OVERRUN_S:g} s out of {platform.OVERRUN_WINDOW_S:g} s.",
        _where("controller"),
    ),
    "internal_error": _Kind(_FAILURE, "The core raises an exception.", _where("controller")),
    "panel_lost": _Kind(_FAILURE, "The telltale panel does not answer.", _PANEL),
    "lamp_broken": _Kind(_FAILURE, "The panel reports a broken lamp.", _PANEL),
    "gpio_failed": _Kind(
        _FAILURE, "The pins cannot be driven.", _where("gpio", lambda vehicle: vehicle.gpio)
    ),
    "gear_missing": _Kind(
        _FAILURE, "The vehicle moves, and neither gear nor direction is known.", _REVERSING, False
    ),
    "trailer_coupled": _Kind(_UNAVAILABLE, "A trailer stands before the rear sensors.", _REVERSING, False),
    "trailer_uncoupled": _Kind(
        _UNAVAILABLE,
        "The trailer that carries the rear sensors is not coupled.",
        _where("reversing", lambda vehicle: vehicle.reversing and vehicle.trailer),
        False,
    ),
    "braking_switched_off": _Kind(_UNAVAILABLE, "The driver has switched braking off.", _BRAKING, False),
    "braking_inhibited": _Kind(_UNAVAILABLE, "The vehicle inhibits braking.", _BRAKING, False),
}


def status_values(signal: str) -> dict[str, int]:
    """The codes that a signal of the status frame can carry."""
    choices = shipped_dbc("bsis_status").get_message_by_name("Status").get_signal_by_name(signal).choices
    return {str(code): value for value, code in (choices or {}).items()}


def fault_rows(vehicle: VehicleConfig) -> list[FaultRow]:
    values, rows = status_values("FaultCause"), []
    for code, kind in KINDS.items():
        parts, of_sensor = kind.parts(vehicle), code.startswith("sensor_")
        faults = [Fault(code, "", (), part if of_sensor else None, subject=part) for part in parts]
        codes = [trouble_code(fault, vehicle) for fault in faults if kind.stored]
        rows.append(
            FaultRow(code, kind.signal, kind.detection, parts, codes, values.get(code, values["other"]))
        )
    return rows
