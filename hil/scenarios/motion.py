"""Turns a scenario's tables into a drive and actors."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from controller.config import VehicleConfig
from controller.config.tables import suggest
from controller.errors import InputError
from controller.signals import side_sign
from controller.units import KMH, Floats, Points
from hil.scenarios.tables import (
    MAX_COORDINATE_M,
    DriveTable,
    Leg,
    Profile,
    RoadUserTable,
    SceneryTable,
    Thing,
)
from hil.scenarios.tracks import Point, read_track
from hil.world import paths
from hil.world.actors import SHAPES, Actor, Shape
from hil.world.drive import Drive
from hil.world.trajectory import Trajectory, integrate, profile

SIZE_KEYS = ("length_m", "width_m", "height_m", "rcs_dbsm")

_FASTEST_KMH = 200.0


def knots(value: Profile, where: str, low: float, high: float) -> list[tuple[float, float]]:
    pairs = value if isinstance(value, list) else [[0.0, value]]
    if not pairs or not all(_are_numbers(pair, 2) for pair in pairs):
        raise InputError(
            f"{where} must be a number without quotes or a unit, or [time, value] pairs "
            "such as [[0, 20], [5, 0]]."
        )
    for number, (t, level) in enumerate(pairs):
        if not low <= level <= high:
            raise InputError(f"{where}: {level:g} is outside {low:g} to {high:g}. Correct the value.")
        if number and t <= pairs[number - 1][0]:
            raise InputError(f"{where}: {t:g} s comes after {pairs[number - 1][0]:g} s. Make the times rise.")
    return [(float(t), float(level)) for t, level in pairs]


class Layout:
    """`mirror` is -1 where the file is written for the other kind of traffic, and else 1."""

    def __init__(self, vehicle: VehicleConfig, t: Floats, mirror: float, folder: Path) -> None:
        self._vehicle, self._t, self._mirror, self._folder = vehicle, t, mirror, folder

    def drive(self, table: DriveTable) -> Drive:
        t, vehicle = self._t, self._vehicle
        speed = KMH * profile(t, knots(table.speed_kmh, "drive.speed_kmh", -_FASTEST_KMH, _FASTEST_KMH))
        limit = vehicle.body.max_curvature * (1 + 1e-4)
        for number, leg in enumerate(table.path, 1):
            if leg.radius_m is not None and leg.radius_m * limit < 1:
                raise InputError(
                    f"drive.path[{number}].radius_m = {leg.radius_m:g} is tighter than {vehicle.name} "
                    f"can steer. Use at least {math.ceil(10 / limit) / 10:g}."
                )
        if table.curvature_per_m is None:
            curvature = paths.eased_curvature(_legs(table.path), integrate(t, np.abs(speed)))
        else:
            curvature = profile(t, knots(table.curvature_per_m, "drive.curvature_per_m", -limit, limit))
        front, heading = complex(table.x_m, self._mirror * table.y_m), math.radians(table.heading_deg)
        return Drive.steered(vehicle, t, speed, self._mirror * curvature, front, self._mirror * heading)

    def road_user(self, table: RoadUserTable, where: str) -> Actor:
        shape, t = _shape(table, where), self._t
        if table.track is not None:
            trajectory = paths.through_points(t, *self._track(table, f"{where}.track"))
        elif table.speed_kmh is None:
            raise InputError(f"'{where}.speed_kmh' is missing. Add it, 0 for someone who stands, or a track.")
        else:
            speed = KMH * profile(
                t, knots(table.speed_kmh, f"{where}.speed_kmh", -_FASTEST_KMH, _FASTEST_KMH)
            )
            facing = knots(
                0 if table.heading_deg is None else table.heading_deg, f"{where}.heading_deg", -3600, 3600
            )
            heading = np.radians(profile(t, facing)) + paths.turned(
                _legs(table.path), integrate(t, np.abs(speed))
            )
            start, heading = self._place(table, where), self._mirror * heading
            moves = speed.any() or np.ptp(heading)
            trajectory = (
                Trajectory.steered(t, start, heading, speed) if moves else Trajectory.fixed(start, heading[0])
            )
        return Actor(table.name or table.kind, shape, trajectory, table.lost_when_still)

    def scenery(self, table: SceneryTable, where: str) -> Iterator[Actor]:
        shape, start = _shape(table, where), self._place(table, where)
        heading = self._mirror * math.radians(table.heading_deg)
        for number in range(table.count):
            position = start + number * (table.spacing_m or 0.0) * np.exp(1j * heading)
            yield Actor(table.name or table.kind, shape, Trajectory.fixed(position, heading))

    def _place(self, table: Thing, where: str) -> complex:
        body = self._vehicle.body
        if table.x_m is None:
            raise InputError(f"'{where}.x_m' is missing. Add it.")
        if table.out_m is not None:
            return complex(table.x_m, side_sign(body.traffic) * (body.width_m / 2 + table.out_m))
        if table.y_m is None:
            raise InputError(f"'{where}.y_m' is missing. Add it, or out_m for a distance from the near side.")
        return complex(table.x_m, self._mirror * table.y_m)

    def _track(self, table: RoadUserTable, where: str) -> tuple[Floats, Points]:
        rows: Sequence[tuple[str, Point]]
        if isinstance(table.track, str):
            rows = read_track(self._folder / table.track.replace("\\", "/"))
        elif isinstance(table.track, list) and all(_are_numbers(point, 3) for point in table.track):
            rows = [(f"{where}[{number}]", tuple(point)) for number, point in enumerate(table.track, 1)]
        else:
            raise InputError(
                f'{where} must be a file, such as "rider.csv", or a list of [time, x, y] points.'
            )
        if len(rows) < 2:
            raise InputError(f"{where} has {len(rows)} of the two points that a track needs. Add more.")
        times, x, y = np.array([point for _, point in rows], np.float64).T
        points = x + 1j * self._mirror * y
        _check_steps([place for place, _ in rows], times, points)
        if table.track_start_s is not None:
            times = times - times[0] + table.track_start_s
        if times[0] >= self._t[-1] or times[-1] <= 0:
            raise InputError(
                f"{where} runs from {times[0]:g} to {times[-1]:g} s, outside the scene. "
                "Set track_start_s to the time in the scene at which it starts."
            )
        return times, points


def _check_steps(places: Sequence[str], times: Floats, points: Points) -> None:
    steps_s, steps_m = np.diff(times), np.abs(np.diff(points))
    for row in np.flatnonzero(np.abs(points) > MAX_COORDINATE_M)[:1]:
        raise InputError(f"{places[row]}: the point is over {MAX_COORDINATE_M:g} m away. Write metres.")
    for row in np.flatnonzero((steps_s < 0) | ((steps_s == 0) & (steps_m > 0)))[:1]:
        raise InputError(
            f"{places[row + 1]}: {times[row + 1]:g} s comes after {times[row]:g} s. "
            "Sort the rows by time, and keep one road user in a file."
        )
    for row in np.flatnonzero(steps_m > _FASTEST_KMH * KMH * steps_s)[:1]:
        raise InputError(
            f"{places[row + 1]}: {steps_m[row]:g} m in {steps_s[row]:g} s is over {_FASTEST_KMH:g} km/h. "
            "Write seconds and metres."
        )


def _are_numbers(values: Any, count: int) -> bool:
    return (
        isinstance(values, list)
        and len(values) == count
        and all(type(value) in (int, float) and abs(value) < 1e18 for value in values)
    )


def _legs(path: Sequence[Leg]) -> paths.Legs:
    return [
        (leg.straight_m or 0.0, 0.0)
        if leg.turn_deg is None or leg.radius_m is None
        else (leg.radius_m * math.radians(abs(leg.turn_deg)), math.copysign(1 / leg.radius_m, leg.turn_deg))
        for leg in path
    ]


def _shape(table: Thing, where: str) -> Shape:
    if table.kind not in SHAPES:
        raise InputError(f"{where}.kind = {table.kind!r} is not known. {suggest(table.kind, SHAPES)}")
    sizes = {key: getattr(table, key) for key in SIZE_KEYS if getattr(table, key) is not None}
    return replace(SHAPES[table.kind], **sizes)
