"""The vehicle that a log is replayed with, less the sensors that were not recorded."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from msgspec import structs

from controller.config import VehicleConfig, load_vehicle, shipped_vehicles
from controller.config.tables import suggest
from controller.errors import InputError
from hil.logs.channels import Routing, Unheard
from hil.logs.recording import Recording


class Choice(NamedTuple):
    vehicle: VehicleConfig
    warnings: list[str]


def choose_vehicle(
    recording: Recording,
    named: VehicleConfig | None,
    channels: Mapping[str, str],
    without: Collection[str] = (),
) -> Choice:
    """The one that was named, else the one that a controller's recording brings along, else the default.

    A shipped vehicle has every sensor, and adapts to a log with fewer. A sensor in the user's own file is
    never left out unasked: its silence may be the very fault.
    """
    whole = named or recording.vehicle or load_vehicle()
    choice = _leave_out(whole, without)
    if recording.exact or whole.name not in shipped_vehicles() or whole != load_vehicle(whole.name):
        return choice
    try:
        Routing(recording, choice.vehicle, channels)
    except Unheard as unheard:
        if not _can_spare(choice.vehicle, unheard.names):
            assumed = "" if named else f"\nNo --vehicle was given, so {whole.name} was assumed."
            raise InputError(f"{unheard}{assumed}") from unheard
        vehicle, consequences = _leave_out(whole, [*without, *unheard.names])
        warning = (
            f"the shipped {whole.name} runs without {', '.join(unheard.names)}, which the log lacks. "
            "`bsis init LOG -o truck.toml` drafts a file for your own vehicle"
        )
        return Choice(vehicle, [warning, *consequences])
    return choice


def _leave_out(vehicle: VehicleConfig, names: Collection[str]) -> Choice:
    """A function goes with the last sensor that serves it."""
    if not names:
        return Choice(vehicle, [])
    fitted = [sensor.name for sensor in vehicle.sensors]
    for name in names:
        if name not in fitted:
            raise InputError(f"--without: {vehicle.name} has no sensor '{name}'. {suggest(name, fitted)}")
    kept = tuple(sensor for sensor in vehicle.sensors if sensor.name not in names)
    if not kept:
        raise InputError(f"--without leaves {vehicle.name} no sensor. Keep at least one.")
    served = _served(vehicle, names)
    lost = [function for function in vehicle.functions if function not in served]
    return Choice(
        structs.replace(vehicle, sensors=kept, **dict.fromkeys(lost)),
        [f"no sensor is left for {' or '.join(lost)}: switched off"] * bool(lost),
    )


def _can_spare(vehicle: VehicleConfig, names: Collection[str]) -> bool:
    """Arrays and whole functions may be missing. A function with only some of its radars has a fault."""
    absent = [sensor for sensor in vehicle.sensors if sensor.name in names]
    served = _served(vehicle, names)
    crippled = any(served & set(vehicle.functions_needing(s)) for s in absent if not s.hears_echoes)
    return len(absent) == len(names) and bool(served) and not crippled


def _served(vehicle: VehicleConfig, absent: Collection[str]) -> set[str]:
    present = (sensor for sensor in vehicle.sensors if sensor.name not in absent)
    return {function for sensor in present for function in vehicle.functions_needing(sensor)}
