"""A shipped vehicle has every sensor, and most logs come from a vehicle that has only some of them."""

from collections.abc import Set

import numpy as np
from msgspec import structs

from controller.config import VehicleConfig, load_vehicle, shipped_vehicles
from controller.inputs.sources import Sources
from controller.units import NS_PER_S
from hil.logs.recording import Recording

_SURVEY_S = 10


def as_equipped(vehicle: VehicleConfig, recording: Recording) -> tuple[VehicleConfig, list[str]]:
    """A shipped vehicle without the arrays and the whole functions that the log lacks, and a warning.

    A user's own file stands as it is, and so does a function that has only some of its radars.
    """
    if recording.exact or vehicle.name not in shipped_vehicles() or vehicle != load_vehicle(vehicle.name):
        return vehicle, []
    absent = _unheard(vehicle, Recording(recording.paths))
    needs = {sensor.name: vehicle.functions_needing(sensor) for sensor in vehicle.sensors}
    fitted = tuple(sensor for sensor in vehicle.sensors if sensor.name not in absent)
    kept = {function for sensor in fitted for function in needs[sensor.name]}
    lacks_radar = any(
        sensor.name in absent and not sensor.hears_echoes and kept & set(needs[sensor.name])
        for sensor in vehicle.sensors
    )
    if not absent or not kept or lacks_radar:
        return vehicle, []
    off = [function for function in vehicle.functions if function not in kept]
    warning = (
        f"the log's first {_SURVEY_S} s have no frame from {', '.join(n for n in needs if n in absent)}, "
        f"so {vehicle.name} runs without {' and '.join(off) or 'that equipment'}"
    )
    return structs.replace(vehicle, sensors=fitted, **dict.fromkeys(off)), [warning]


def _unheard(vehicle: VehicleConfig, recording: Recording) -> Set[str]:
    waiting = Sources(vehicle).sensors
    for frames in recording:
        ids = np.unique(frames.can_id[frames.t_ns <= _SURVEY_S * NS_PER_S])
        waiting = [source for source in waiting if not source.adapter.wants(ids).any()]
        if not waiting or recording.duration_s > _SURVEY_S:
            break
    return {source.name for source in waiting}
