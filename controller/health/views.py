"""What a sensor really sees, as opposed to its ghosts: a glance at one list, a few times a second."""

from typing import NamedTuple

import numpy as np

from controller.config import VehicleConfig
from controller.perception.ego import Pose, VehicleFrame
from controller.perception.measurement import Measurements
from controller.units import Bools, Points

GLANCE_S = 0.38
"""Longer than most ghosts live."""

_SAME_M, _SAME_SHARE_OF_RANGE = 1.0, 0.04
_ON_COVER_M = 0.8  # mud gives an echo of its own
_ON_BODY_M = 0.6
_WITH_VEHICLE_MPS, _STILL_MPS = 1.0, 0.9
_MAX_OBJECTS = 24
_NOTHING = np.zeros(0, np.complex128)


class Glance(NamedTuple):
    """The echoes that have lasted since the glance before. Places and velocities are over the ground."""

    t: float
    sensor: int
    dt: float
    speed: float
    frame: VehicleFrame
    sees_body: bool = False
    places: Points = _NOTHING
    """Of everything but the vehicle itself."""
    velocities: Points = _NOTHING

    @property
    def scenery(self) -> Points:
        return self.places[np.abs(self.velocities) < _STILL_MPS]


class Outline:
    """The vehicle, with its trailer straight behind."""

    def __init__(self, config: VehicleConfig) -> None:
        self._half_length_m, self._half_width_m = config.overall_length_m / 2, config.body.width_m / 2

    def holds(self, points: Points, margin_m: float = 0.0) -> Bools:
        """Points in vehicle axes."""
        along = np.abs(points.real + self._half_length_m) < self._half_length_m + margin_m
        return np.asarray(along & (np.abs(points.imag) < self._half_width_m + margin_m))


class View:
    def __init__(self, config: VehicleConfig) -> None:
        self._body, self._outline = config.body, Outline(config)
        self.last_t = -np.inf
        self._before = _NOTHING, _NOTHING

    def glance(self, seen: Measurements, pose: Pose) -> Glance:
        dt, self.last_t = min(seen.t - self.last_t, 2 * GLANCE_S), seen.t
        frame = VehicleFrame.of(pose, self._body)
        places, velocities = np.ascontiguousarray(seen.state).view(np.complex128).T.copy()
        (old_places, old_velocities), self._before = self._before, (places, velocities)
        if not len(places) or not len(old_places):
            return Glance(seen.t, seen.sensor, dt, pose.speed, frame)
        distance = np.abs(places - seen.viewpoint)
        if len(places) > _MAX_OBJECTS:
            nearest = distance.argsort(kind="stable")[:_MAX_OBJECTS]
            places, velocities, distance = places[nearest], velocities[nearest], distance[nearest]
        apart = np.abs((old_places + old_velocities * dt)[:, None] - places).min(axis=0)
        lasting = (apart < _SAME_M + _SAME_SHARE_OF_RANGE * distance) & (distance > _ON_COVER_M)
        places, velocities = places[lasting], velocities[lasting]
        own = self._outline.holds((places - frame.origin) / frame.forward, _ON_BODY_M)
        if np.count_nonzero(own):
            own_velocity = frame.forward * pose.speed + 1j * pose.yaw_rate * (places - pose.position)
            own &= np.abs(velocities - own_velocity) < _WITH_VEHICLE_MPS
            places, velocities = places[~own], velocities[~own]
        return Glance(seen.t, seen.sensor, dt, pose.speed, frame, len(places) < len(own), places, velocities)
