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
_NOISE_OBJECTS, _BEHIND_M, _WILD_MPS = 3, 20.0, 115.0
_MAX_OBJECTS, _MAX_KEPT = 24, 128

_SIGHTING = np.dtype([("place", "c16"), ("local", "c16"), ("doppler", "f8")])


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
        self._kept, sees_body, things, still, speed, origin, forward = _glance(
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
        frame = VehicleFrame(origin, forward)
        return Glance(t, self._sensor, dt, speed, frame, sees_body, things, self._scenery[:still])


@helper
def _on_vehicle(radar: Record, ego: Record, place: complex) -> bool:
    """In a tight turn a trailer's axles all but stand still, and would pass for scenery."""
    if on_body(radar, place):
        return True
    hitch = radar["position"] - radar["lever"] + ego["hitch_ahead_m"]
    from_hitch = (place - hitch) * cmath.rect(1.0, -ego["articulation"])
    return bool(not radar["on_trailer"] and from_hitch.real < 0 and on_body(radar, hitch + from_hitch))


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
) -> tuple[int, bool, int, int, float, complex, complex]:
    radar = radars[index]
    axle, heading, speed, yaw_rate = pose_when(egos[0], t)
    forward = cmath.rect(1.0, heading)
    origin = axle + forward * (radar["lever"] - radar["position"])
    velocity = speed + 1j * yaw_rate * radar["lever"]
    kept, sees_body, things, still = 0, False, 0, 0
    for row in range(min(len(state), _MAX_KEPT)):
        distance = math.hypot(state[row, 0], state[row, 1])
        if not distance > _ON_COVER_M:
            continue
        sight = radar["boresight"] * complex(state[row, 0], radar["flip"] * state[row, 1]) / distance
        local, doppler = radar["position"] + sight * distance, doppler_of(state, covariance, row, distance)
        place = origin + forward * local
        now[kept]["place"], now[kept]["local"], now[kept]["doppler"] = place, local, doppler
        kept += 1
        if things >= _MAX_OBJECTS:
            continue
        gate = _SAME_M + _SAME_SHARE_OF_RANGE * distance
        # With no Doppler speed the comparisons below are all false, and places alone decide.
        moves = abs(doppler + (velocity / sight).real) > _STILL_MPS
        reach = gate + dt * math.hypot(state[row, 2], state[row, 3])
        stayed = followed = False
        for old in before:
            apart, moved = old["place"] - place, old["local"] - local
            stayed |= not moves and apart.real**2 + apart.imag**2 < gate**2
            followed |= (
                moved.real**2 + moved.imag**2 < reach**2 and not abs(old["doppler"] - doppler) > _SAME_MPS
            )
        if followed and _on_vehicle(radar, egos[0], local) and not abs(doppler) > _WITH_VEHICLE_MPS:
            sees_body = True
        elif stayed:
            scenery[still] = place
            things, still = things + 1, still + 1
        elif followed and (moves or math.isnan(doppler)):
            things += 1
    return kept, sees_body, things, still, speed, origin, forward
