"""The tracks that are certain enough to brake for."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from controller.config import VehicleConfig
from controller.functions.situation import Situation
from controller.perception.classification import Kind, Looks, classify
from controller.perception.road_users import RoadUser
from controller.perception.tracks import Column

_MIN_AGE_S = 0.5  # outlasts ghosts, and lets a velocity settle
_FRESH_S = 0.17  # beyond the sensor's latency: one list may be missed
_RECENT_S = 0.35  # a demand that has begun rides out three
_WALKING_MPS = 0.8  # scenery can seem to drift more slowly than this
_STILL_MPS = 1.5  # anything faster that is no road user is an echo or a mirror image
_LABELLED_SHARE = 0.35
_STEADY_LAG_S = 0.4
_SLOWING_MPS2 = 1.5  # less than this is noise
_USUAL_SIZE_M = {Kind.VEHICLE: (4.4, 1.8), Kind.CYCLIST: (1.8, 0.5), Kind.PEDESTRIAN: (0.5, 0.5)}
_TRAVELLED_M = 2.0  # scenery never seems to get this far
_TRAIL_S, _SHORTEST_TRAIL_S = 1.6, 0.5
_MANOEUVRE_MPS = 0.7  # a velocity further than this from its trail's has really changed
_MAX_REMEMBERED = 2048


class Target(NamedTuple):
    """In vehicle axes, now."""

    track: int
    kind: Kind | None
    """None for a still object that looks like no road user."""
    position: complex
    velocity: complex
    """Over the ground. Exactly zero unless it has shown that it moves."""
    steady_velocity: complex
    turn_rate: float
    deceleration: float
    length_m: float
    """Zero if the sensor gives no size, because such sensors report the nearest point."""
    width_m: float
    fresh: bool
    """Measured just now. Only a fresh target may start a demand."""


class Targets:
    def __init__(self, vehicle: VehicleConfig, function: str) -> None:
        # Only sensors whose faults withdraw the demand may cause one, and an echo's range alone may not.
        serving = [
            n
            for n, s in enumerate(vehicle.sensors)
            if function in vehicle.functions_needing(s) and not s.hears_echoes
        ]
        self._sensors = np.array(serving, np.int64)
        self._latency_s = np.array([vehicle.sensors[n].latency_s for n in serving])
        self._has_moved: dict[int, Kind] = {}
        self._trails: dict[int, deque[tuple[float, complex]]] = {}

    def remember(self, situation: Situation) -> None:
        """Call at every decision: someone who stops in the road is still someone."""
        before, self._trails = self._trails, {}
        for user in situation.road_users:
            trail = self._trails[user.track] = before.get(user.track) or deque()
            trail.append((situation.t, user.ground_position))
            while situation.t - trail[0][0] > _TRAIL_S:
                trail.popleft()
            if (
                abs(user.steady_velocity) > _WALKING_MPS
                and abs(user.ground_position - user.start) > _TRAVELLED_M
            ):
                self._has_moved[user.track] = user.kind
        if len(self._has_moved) > _MAX_REMEMBERED:
            alive = set(situation.tracks.ids.tolist())
            self._has_moved = {track: kind for track, kind in self._has_moved.items() if track in alive}

    def within(self, situation: Situation, x_m: tuple[float, float], y_m: float) -> list[Target]:
        """The confirmed and recently measured tracks in a box about the vehicle's centre line."""
        tracks = situation.tracks
        if not len(tracks) or not len(self._sensors):
            return []
        position = tracks.position
        inside = (position.real > x_m[0]) & (position.real < x_m[1]) & (np.abs(position.imag) < y_m)
        rows = np.flatnonzero(inside & tracks.confirmed)
        if not len(rows):
            return []
        stale_s = (tracks.unmeasured_s[rows][:, self._sensors] - self._latency_s).min(axis=1)
        users = {user.track: user for user in situation.road_users}
        found = zip(tracks.table[rows].tolist(), position[rows].tolist(), stale_s.tolist(), strict=True)
        return [
            self._target(row, place, users.get(int(row[Column.ID])), stale <= _FRESH_S, tracks.frame.forward)
            for row, place, stale in found
            if stale <= _RECENT_S
            and situation.t - row[Column.BORN] >= _MIN_AGE_S
            and (int(row[Column.ID]) in users or math.hypot(row[Column.VX], row[Column.VY]) < _STILL_MPS)
        ]

    def _target(
        self, row: list[float], position: complex, user: RoadUser | None, fresh: bool, forward: complex
    ) -> Target:
        track, looks = int(row[Column.ID]), Looks.of(row[Column.TRAITS])
        velocity = steady = 0j
        turn_rate = deceleration = 0.0
        if user is not None and user.moving and abs(user.steady_velocity) > _WALKING_MPS:
            kind: Kind | None = user.kind
            velocity, steady, turn_rate = user.velocity, user.steady_velocity, user.turn_rate
            slowing = (abs(steady) - abs(velocity)) / _STEADY_LAG_S
            deceleration = slowing if slowing > _SLOWING_MPS2 else 0.0
            if kind is not Kind.VEHICLE and not deceleration:
                steady = self._along_trail(track, steady * forward) / forward
                velocity = steady * abs(velocity) / abs(steady)
        else:
            kind = self._has_moved.get(track) or _kind_by_looks(looks)
        usual_length_m, usual_width_m = _USUAL_SIZE_M[kind or Kind.PEDESTRIAN]
        length_m = looks.length_m or (0.0 if kind is Kind.VEHICLE else usual_length_m)
        width_m = looks.width_m or usual_width_m
        return Target(
            track, kind, position, velocity, steady, turn_rate, deceleration, length_m, width_m, fresh
        )

    def _along_trail(self, track: int, velocity: complex) -> complex:
        """A radar's error across its beam lasts half a second. Where someone has got to says more."""
        (first_t, first), (last_t, last) = self._trails[track][0], self._trails[track][-1]
        if last_t - first_t < _SHORTEST_TRAIL_S:
            return velocity
        mean = (last - first) / (last_t - first_t)
        return (mean + velocity) / 2 if abs(mean - velocity) < _MANOEUVRE_MPS else velocity


def _kind_by_looks(looks: Looks) -> Kind | None:
    if classify(looks, 0.0) is Kind.VEHICLE:
        return Kind.VEHICLE
    if looks.two_wheeler_share > _LABELLED_SHARE:
        return Kind.CYCLIST
    return Kind.PEDESTRIAN if looks.pedestrian_share > _LABELLED_SHARE else None


class Evidence:
    """How long each track has been on a collision course, less how long it has been off it."""

    _CAP_S, _LONGEST_STEP_S = 0.5, 0.1

    def __init__(self) -> None:
        self._t = 0.0
        self._seconds: dict[int, float] = {}

    def update(self, t: float, on_course: set[int]) -> None:
        dt, self._t = min(t - self._t, self._LONGEST_STEP_S), t
        before = self._seconds
        self._seconds = {track: left - dt for track, left in before.items() if left > dt}
        for track in on_course:
            self._seconds[track] = min(before[track] + dt, self._CAP_S) if track in before else 0.0

    def seconds(self, track: int) -> float:
        return self._seconds.get(track, 0.0)
