"""What a sensor really sees, as opposed to its ghosts: a glance at one list, a few times a second."""

import cmath
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.compiled import helper, kernel
from controller.config import VehicleConfig
from controller.health.scenery import doppler_of, on_body
from controller.perception.ego import EgoMotion, Record, VehicleFrame, pose_when
from controller.units import Bools, Floats, Points

GLANCE_S = 0.38
"""Longer than most ghosts live."""

_SAME_M, _SAME_SHARE_OF_RANGE, _SAME_MPS = 1.0, 0.04, 1.5
_ON_COVER_M = 0.8  # mud gives an echo of its own
_WITH_VEHICLE_MPS, _STILL_MPS = 1.0, 0.9
_TRAVELLED_M = 2.0  # further than an echo wanders over a fixed thing
_NOISE_OBJECTS, _BEHIND_M, _WILD_MPS = 3, 20.0, 115.0
_MAX_OBJECTS, _MAX_KEPT = 24, 128

_SIGHTING = np.dtype(
    [
        ("place", "c16"),  # over the ground
        ("local", "c16"),  # in vehicle axes
        ("doppler", "f8"),
        ("first_place", "c16"),  # where this echo appeared
        ("first_local", "c16"),
    ]
)


class Glance(NamedTuple):
    """The echoes that have lasted since the glance before."""

    t: float
    sensor: int
    dt: float
    speed: float
    frame: VehicleFrame
    sees_body: bool
    things: int
    """How many there are, apart from the vehicle itself."""
    scenery: Points
    """Where those that stand still are, over the ground. Valid until the next glance."""
    surely_body: bool
    """An echo of the vehicle is where it appeared. Someone who waits beside it was seen to come."""
    fixed_span_m: float
    """How far apart the still things are, without those that were seen to come and stop."""


def is_noise(glance: Glance, state: Floats) -> bool:
    """Next to nothing in the list has lasted, and much of it is behind the sensor or faster than any car."""
    if len(state) < _NOISE_OBJECTS or glance.things * _NOISE_OBJECTS > len(state):
        return False
    wild = (state[:, 0] < -_BEHIND_M) | (np.abs(state[:, 2:]).max(axis=1) > _WILD_MPS)
    return bool(np.count_nonzero(wild) * _NOISE_OBJECTS >= len(state))


class Outline:
    """The vehicle, with its trailer straight behind."""

    def __init__(self, config: VehicleConfig) -> None:
        self._half_length_m, self._half_width_m = config.overall_length_m / 2, config.body.width_m / 2

    def holds(self, points: Points, margin_m: float = 0.0) -> Bools:
        """Points in vehicle axes."""
        along = np.abs(points.real + self._half_length_m) < self._half_length_m + margin_m
        return np.asarray(along & (np.abs(points.imag) < self._half_width_m + margin_m))


class View:
    def __init__(self, sensor: int, radars: NDArray[np.void], ego: EgoMotion) -> None:
        self._sensor, self._radars, self._ego = sensor, radars, ego
        self.last_t = -math.inf
        self._before, self._now = np.zeros(_MAX_KEPT, _SIGHTING), np.zeros(_MAX_KEPT, _SIGHTING)
        self._kept, self._scenery = 0, np.zeros(_MAX_OBJECTS, np.complex128)

    def glance(self, t: float, state: Floats, covariance: Floats) -> Glance:
        dt, self.last_t = min(t - self.last_t, 2 * GLANCE_S), t
        before, self._before, self._now = self._before[: self._kept], self._now, self._before
        self._kept, sees_body, surely_body, things, still, span_m, speed, origin, forward = _glance(
            self._radars,
            self._sensor,
            self._ego.state,
            t,
            dt,
            state,
            covariance,
            before,
            self._before,
            self._scenery,
        )
        frame, scenery = VehicleFrame(origin, forward), self._scenery[:still]
        return Glance(t, self._sensor, dt, speed, frame, sees_body, things, scenery, surely_body, span_m)


@kernel
def _glance(
    radars: NDArray[np.void],
    index: int,
    egos: NDArray[np.void],
    t: float,
    dt: float,
    state: Floats,
    covariance: Floats,
    before: NDArray[np.void],
    now: NDArray[np.void],
    scenery: Points,
) -> tuple[int, bool, bool, int, int, float, float, complex, complex]:
    radar = radars[index]
    axle, heading, speed, yaw_rate = pose_when(egos[0], t)
    forward = cmath.rect(1.0, heading)
    origin = axle + forward * (radar["lever"] - radar["position"])
    velocity = speed + 1j * yaw_rate * radar["lever"]
    kept, sees_body, surely_body, things, still = 0, False, False, 0, 0
    first_fixed, span_m = complex(math.nan), 0.0
    for row in range(min(len(state), _MAX_KEPT)):
        distance = math.hypot(state[row, 0], state[row, 1])
        if not distance > _ON_COVER_M:
            continue
        sight = radar["boresight"] * complex(state[row, 0], radar["flip"] * state[row, 1]) / distance
        local, doppler = radar["position"] + sight * distance, doppler_of(state, covariance, row, distance)
        place = origin + forward * local
        seen, kept = now[kept], kept + 1
        seen["place"], seen["local"], seen["doppler"] = place, local, doppler
        seen["first_place"], seen["first_local"] = place, local
        if things >= _MAX_OBJECTS:
            continue
        gate = _SAME_M + _SAME_SHARE_OF_RANGE * distance
        # With no Doppler speed the comparisons below are all false, and places alone decide.
        moves = abs(doppler + (velocity / sight).real) > _STILL_MPS
        reach = gate + dt * math.hypot(state[row, 2], state[row, 3])
        in_place, followed = _trace(seen, before, gate, reach)
        if followed and on_body(radar, local) and not abs(doppler) > _WITH_VEHICLE_MPS:
            sees_body = True
            surely_body |= abs(local - seen["first_local"]) < _TRAVELLED_M
        elif in_place and not moves:
            scenery[still] = place
            things, still = things + 1, still + 1
            if abs(place - seen["first_place"]) < _TRAVELLED_M:
                first_fixed = place if cmath.isnan(first_fixed) else first_fixed
                span_m = max(span_m, abs(place - first_fixed))
        elif followed and (moves or math.isnan(doppler)):
            things += 1
    return kept, sees_body, surely_body, things, still, span_m, speed, origin, forward


@helper
def _trace(seen: Record, before: NDArray[np.void], gate: float, reach: float) -> tuple[bool, bool]:
    """Whether there was an echo in its place, and one that could have come here. It continues the nearest."""
    in_place, followed, nearest = False, False, math.inf
    for old in before:
        apart, moved = old["place"] - seen["place"], old["local"] - seen["local"]
        apart_m2, moved_m2 = apart.real**2 + apart.imag**2, moved.real**2 + moved.imag**2
        stays = apart_m2 < gate**2
        follows = moved_m2 < reach**2 and not abs(old["doppler"] - seen["doppler"]) > _SAME_MPS
        in_place, followed = in_place or stays, followed or follows
        if (stays or follows) and min(apart_m2, moved_m2) < nearest:
            nearest = min(apart_m2, moved_m2)
            seen["first_place"], seen["first_local"] = old["first_place"], old["first_local"]
    return in_place, followed
