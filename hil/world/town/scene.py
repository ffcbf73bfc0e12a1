"""Turns SUMO's samples into a scene. SUMO moves things along polylines, so their corners are rounded here."""

from collections.abc import Iterator, Sequence

import numpy as np

from controller.config import VehicleConfig
from controller.units import Floats, Points
from hil.world.actors import SHAPES, Actor, standing
from hil.world.drive import Drive, DriveState, trailer_headings
from hil.world.scene import Scene
from hil.world.town.traffic import STEP_S, Sample, Traffic
from hil.world.trajectory import Trajectory, timeline

_PATH_STEP_M, _PATH_SMOOTHING_M = 0.1, 5.0
_SMOOTHING_S = 1.0
_GONE = 1e5  # where someone is while SUMO does not have them near
_BAY_M, _CLEAR_OF_CORNER_M, _PARKED_SHARE = 6.2, 10.0, 0.7
_LAMP_POST_M = 28.0
_SCENERY_WITHIN_M = 60.0


def to_scene(traffic: Traffic, vehicle: VehicleConfig, random: np.random.Generator) -> Scene:
    mirrored = vehicle.body.traffic == "left"
    times, fronts, _ = _columns(traffic.own, mirrored)
    drive = _drive(vehicle, times, fronts)
    actors = [actor for name, samples in traffic.others.items() for actor in _visits(name, samples, mirrored)]
    for kind, place, heading in _scenery(traffic, random):
        place, heading = (place.conjugate(), -heading) if mirrored else (place, heading)
        if np.abs(fronts - place).min() < _SCENERY_WITHIN_M:
            actors.append(standing(kind, place, heading))
    controls = {
        "indicator": _changes(times, np.array(traffic.indicator) * (-1 if mirrored else 1)),
        "brake_pedal": _changes(times, np.array(traffic.braking, np.float64)),
    }
    return Scene(float(times[-1]), drive, actors, controls)


def _columns(samples: Sequence[Sample], mirrored: bool) -> tuple[Floats, Points, Floats]:
    times, fronts, headings = (np.array(column) for column in zip(*samples, strict=True))
    return (times, fronts.conj(), -headings) if mirrored else (times, fronts, headings)


def _smooth(values: np.ndarray, samples: float) -> np.ndarray:
    half = min(round(samples / 2), len(values) - 1)
    window = np.hanning(2 * half + 3)[1:-1]
    return np.convolve(np.pad(values, half, "reflect", reflect_type="odd"), window / window.sum(), "valid")


def _drive(vehicle: VehicleConfig, times: Floats, fronts: Points) -> Drive:
    """The bumper follows SUMO's path, and the rear axle is dragged after it."""
    driven = np.concatenate(([0.0], np.abs(np.diff(fronts)).cumsum()))
    stations = np.arange(0.0, driven[-1] + _PATH_STEP_M, _PATH_STEP_M)
    path = _smooth(np.interp(stations, driven, fronts), _PATH_SMOOTHING_M / _PATH_STEP_M)
    steps, lever_m = np.gradient(path), vehicle.body.rear_axle_m
    courses = np.unwrap(np.angle(steps))
    heading, headings = float(courses[0]), []
    for course, step_m in zip(courses.tolist(), np.abs(steps).tolist(), strict=True):
        headings.append(heading)
        heading += step_m * np.sin(course - heading) / lever_m
    t = timeline(float(times[-1]))
    along = _smooth(np.interp(t, times, driven), _SMOOTHING_S / (t[1] - t[0]))
    front, yaw, slip, stretch = (
        np.interp(along, stations, column)
        for column in (path, np.array(headings), courses - headings, np.abs(steps) / _PATH_STEP_M)
    )
    speed = np.gradient(along, t) * stretch * np.cos(slip)
    speed[speed < 0.01] = 0.0
    trailer = trailer_headings(vehicle, front, yaw)
    return Drive(vehicle, t, DriveState(front, yaw, speed, np.tan(slip) / lever_m, trailer))


def _visits(name: str, samples: Sequence[Sample], mirrored: bool) -> Iterator[Actor]:
    """One actor for each time that this road user comes near."""
    shape = SHAPES[name.partition(".")[0]]
    times, fronts, headings = _columns(samples, mirrored)
    for rows in np.split(np.arange(len(times)), np.flatnonzero(np.diff(times) > 1.5 * STEP_S) + 1):
        if len(rows) * STEP_S < _SMOOTHING_S:
            continue
        t, heading = times[rows], _smooth(np.unwrap(headings[rows]), _SMOOTHING_S / STEP_S)
        centre = _smooth(fronts[rows] - shape.length_m / 2 * np.exp(1j * heading), _SMOOTHING_S / STEP_S)
        trajectory = Trajectory(
            np.concatenate(([t[0] - 1e-6], t, [t[-1] + 1e-6])),
            np.pad(centre, 1, constant_values=_GONE),
            np.pad(heading, 1, "edge"),
            np.pad(np.gradient(centre, t), 1, "edge"),
        )
        yield Actor(name, shape, trajectory)


def _scenery(traffic: Traffic, random: np.random.Generator) -> Iterator[tuple[str, complex, float]]:
    for lanes, spacing_m in ((traffic.parking, _BAY_M), (traffic.pavements, _LAMP_POST_M)):
        for start, end in lanes:
            along, heading = (end - start) / abs(end - start), float(np.angle(end - start))
            for distance in np.arange(_CLEAR_OF_CORNER_M, abs(end - start) - _CLEAR_OF_CORNER_M, spacing_m):
                if lanes is traffic.pavements:
                    yield "post", start + along * (distance + 1.1j), heading
                elif random.random() < _PARKED_SHARE:
                    yield "van" if random.random() < 0.15 else "car", start + along * distance, heading


def _changes(times: Floats, values: Floats) -> list[tuple[float, float]]:
    rows = np.flatnonzero(np.diff(values, prepend=0.0))
    return list(zip(times[rows].tolist(), values[rows].tolist(), strict=True))
