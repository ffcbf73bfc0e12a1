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
from controller.units import Floats

_MIN_AGE_S = 0.5  # outlasts ghosts, and lets a velocity settle
_FRESH_S = 0.17  # beyond the sensor's latency: one list may be missed
_RECENT_S = 0.35  # a demand that has begun rides out three
_WALKING_MPS = 0.8  # scenery can seem to drift more slowly than this
_STROLLING_MPS, _STROLLED_M = 0.45, 1.0  # unless it is the size of a person, and has got this far
_STILL_MPS = 1.5  # anything faster that is no road user is an echo or a mirror image
_LABELLED_SHARE = 0.35
_STEADY_LAG_S, _LATEST_LAG_S = (
    0.4,
    0.15,
)  # of the steady velocity behind the latest, and that behind the truth
_SLOWING_MPS2 = 1.5  # less than this is noise
_SLOWING_S = 0.33
_USUAL_SIZE_M = {Kind.VEHICLE: (4.4, 1.8), Kind.CYCLIST: (1.8, 0.5), Kind.PEDESTRIAN: (0.5, 0.5)}
_TRAVELLED_M = 2.0  # scenery never seems to get this far
_TRAIL_S, _SHORTEST_TRAIL_S = 1.6, 0.5
_MANOEUVRE_MPS = 0.7  # a velocity further than this from its trail's has really changed
_SLOWED_SHARE, _SLOWED_MPS = 0.6, 0.95
_KEPT_PACE_SHARE, _HALTING_MPS = 0.85, 0.6
_SAME_THING_M = 0.8
_SHAPELESS_PROOF_S = 2.0  # clutter that creeps lives for about a second
_CREEPING_MPS = 2.0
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
    """Measured just now, and for long enough. Only a fresh target may start a demand."""
    giving_way: bool = False
    """Plainly slowing down, or a vehicle that has just stopped."""


class _Step(NamedTuple):
    t: float
    ground_position: complex
    speed: float
    steady_speed: float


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
        self._trails: dict[int, deque[_Step]] = {}

    def remember(self, situation: Situation) -> None:
        """Call at every decision: someone who stops in the road is still someone."""
        before, self._trails = self._trails, {}
        for user in situation.road_users:
            trail = self._trails[user.track] = before.get(user.track) or deque()
            trail.append(
                _Step(situation.t, user.ground_position, abs(user.velocity), abs(user.steady_velocity))
            )
            while situation.t - trail[0].t > _TRAIL_S:
                trail.popleft()
            if _has_travelled(user) and not self._may_be_clutter(user, situation):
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
        stale_s = self._stale_s(tracks.unmeasured_s[rows])
        users = {
            user.track: user for user in situation.road_users if not self._may_be_clutter(user, situation)
        }
        found = zip(tracks.table[rows].tolist(), position[rows].tolist(), stale_s.tolist(), strict=True)
        return [
            self._target(row, place, users.get(int(row[Column.ID])), stale <= _FRESH_S, tracks.frame.forward)
            for row, place, stale in found
            if (stale <= _RECENT_S or self._is_seen_in_pieces(situation, int(row[Column.ID]), place))
            and situation.t - row[Column.BORN] >= _MIN_AGE_S
            and (int(row[Column.ID]) in users or math.hypot(row[Column.VX], row[Column.VY]) < _STILL_MPS)
        ]

    def walker(self, situation: Situation, index: int, velocity: complex) -> Target | None:
        """That row of the tracks, as a pedestrian who is not yet among the road users."""
        tracks = situation.tracks
        row, stale_s = tracks.table[index].tolist(), self._stale_s(tracks.unmeasured_s[[index]])[0]
        if stale_s > _RECENT_S:
            return None
        fresh = bool(stale_s <= _FRESH_S) and situation.t - row[Column.BORN] >= _MIN_AGE_S
        still = self._target(row, complex(tracks.position[index]), None, fresh, tracks.frame.forward)
        return still._replace(kind=Kind.PEDESTRIAN, velocity=velocity, steady_velocity=velocity)

    def _may_be_clutter(self, user: RoadUser, situation: Situation) -> bool:
        """What has not the shape of a person or a bicycle must last, and get somewhere."""
        if user.kind is Kind.VEHICLE or user.track in self._has_moved:
            return False
        if not user.looks.misshapen and (user.looks.length_m is not None or user.top_speed > _CREEPING_MPS):
            return False
        age_s = situation.tracks.age_s[situation.tracks.ids == user.track][0]
        return bool(age_s < _SHAPELESS_PROOF_S) or abs(user.ground_position - user.start) < _TRAVELLED_M

    def _is_seen_in_pieces(self, situation: Situation, track: int, place: complex) -> bool:
        """When a radar splits someone in two, new tracks can take all the hits for a while."""
        if track not in self._has_moved:
            return False
        near = np.abs(situation.tracks.position - place) < _SAME_THING_M
        return bool((self._stale_s(situation.tracks.unmeasured_s[near]) <= _FRESH_S).any())

    def _stale_s(self, unmeasured_s: Floats) -> Floats:
        return np.asarray((unmeasured_s[:, self._sensors] - self._latency_s).min(axis=1, initial=np.inf))

    def _target(
        self, row: list[float], position: complex, user: RoadUser | None, fresh: bool, forward: complex
    ) -> Target:
        track, looks = int(row[Column.ID]), Looks.of(row[Column.TRAITS])
        velocity = steady = 0j
        turn_rate = deceleration = 0.0
        giving_way = False
        if user is not None and user.moving and abs(user.steady_velocity) > _slowest_mps(user):
            kind: Kind | None = user.kind
            velocity, steady, turn_rate = user.velocity, user.steady_velocity, user.turn_rate
            slowing = (abs(steady) - abs(velocity)) / _STEADY_LAG_S
            deceleration = slowing if slowing > _SLOWING_MPS2 else 0.0
            if kind is Kind.VEHICLE and deceleration and velocity:
                deceleration = max(deceleration, self._latest_slowing(track))
                velocity *= max(1 - deceleration * _LATEST_LAG_S / abs(velocity), 0.0)
            if kind is not Kind.VEHICLE and (mean := self._mean_velocity(track) / forward):
                giving_way = self._gives_way(user, abs(mean))
                if not deceleration and abs(mean - steady) < min(_MANOEUVRE_MPS, abs(steady)):
                    steady = (mean + steady) / 2
                    velocity = steady * abs(velocity) / abs(steady)
                if kind is Kind.PEDESTRIAN and not giving_way and not deceleration:
                    # A walker's pace across the beam can read half too low for most of a second.
                    steady *= max(1.0, _KEPT_PACE_SHARE * self._fastest(track) / abs(steady))
        else:
            kind = self._has_moved.get(track) or _kind_by_looks(looks)
        if user is not None and kind is Kind.VEHICLE and track in self._has_moved:
            slowed = self._fastest(track) - abs(velocity) > _SLOWED_MPS
            giving_way = not velocity or deceleration > 0 or slowed
        usual_length_m, usual_width_m = _USUAL_SIZE_M[kind or Kind.PEDESTRIAN]
        length_m = looks.length_m or (0.0 if kind is Kind.VEHICLE else usual_length_m)
        width_m = looks.width_m or usual_width_m
        return Target(
            track,
            kind,
            position,
            velocity,
            steady,
            turn_rate,
            deceleration,
            length_m,
            width_m,
            fresh,
            giving_way,
        )

    def _gives_way(self, user: RoadUser, mean_speed: float) -> bool:
        latest, steady = abs(user.velocity), abs(user.steady_velocity)
        if max(latest, steady) < _SLOWED_SHARE * self._fastest(user.track):
            return user.kind is not Kind.PEDESTRIAN or latest < _HALTING_MPS
        # The latest speed alone is too noisy to tell whether a walker has slowed.
        return user.kind is Kind.CYCLIST and mean_speed - latest > _SLOWED_MPS

    def _fastest(self, track: int) -> float:
        return max(step.steady_speed for step in self._trails[track])

    def _latest_slowing(self, track: int) -> float:
        """The steady velocity takes a second to show how hard a car brakes."""
        now = self._trails[track][-1]
        then = next((step for step in reversed(self._trails[track]) if now.t - step.t >= _SLOWING_S), None)
        return 0.0 if then is None else (then.speed - now.speed) / (now.t - then.t)

    def _mean_velocity(self, track: int) -> complex:
        """A radar's error across its beam lasts half a second. Where someone has got to says more."""
        (first_t, first, *_), (last_t, last, *_) = self._trails[track][0], self._trails[track][-1]
        return (last - first) / (last_t - first_t) if last_t - first_t >= _SHORTEST_TRAIL_S else 0j


def _has_travelled(user: RoadUser) -> bool:
    needed_m = _STROLLED_M if user.kind is Kind.PEDESTRIAN else _TRAVELLED_M
    travelled_m = abs(user.ground_position - user.start)
    return travelled_m > needed_m and abs(user.steady_velocity) > _slowest_mps(user)


def _slowest_mps(user: RoadUser) -> float:
    strolls = user.kind is Kind.PEDESTRIAN and abs(user.ground_position - user.start) > _STROLLED_M
    return _STROLLING_MPS if strolls else _WALKING_MPS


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
