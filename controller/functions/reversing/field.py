"""Finds the nearest obstacle behind the vehicle."""

import math
from typing import NamedTuple

import numpy as np

from controller.config import VehicleConfig
from controller.config.reversing import ReversingConfig
from controller.functions.situation import Situation
from controller.inputs.objects import Trait
from controller.perception.tracks import Column
from controller.units import Bools

NAME = "reversing"

_LOST_S = 0.55  # the sensor's latency and four missed lists
_HELD_M = 0.15  # hysteresis at the field's edges
_INSIDE_M = 0.1  # further into the body than this, a track is an echo of the vehicle
_BLIND_M = 0.3  # what vanishes this close has passed under the beams, or inside their least range
_BACKING_MPS, _JUST_BACKED_S = 0.05, 1.0
_SAME_PLACE_M = 0.4
_RELIEF_HITS = 2.5
_GHOST_S = 1.2  # beyond the middle zone there is time to see whether a radar's object lasts
_STEPS = np.array([[0.0], [0.33], [0.67], [1.0]])  # of the lead time


class Obstacle(NamedTuple):
    track: int
    gap_m: float
    ground_position: complex
    """Of its nearest face."""


class RearField:
    def __init__(self, vehicle: VehicleConfig, config: ReversingConfig) -> None:
        self._config = config
        self._rear_m, self._half_width_m = config.rear_m(vehicle.body), vehicle.body.width_m / 2
        self._hears_echoes = np.array([sensor.hears_echoes for sensor in vehicle.sensors], np.bool_)
        # A side radar glimpses the field along the flank, where it mostly sees the vehicle's own corner.
        self._serves = np.array([NAME in vehicle.functions_needing(sensor) for sensor in vehicle.sensors])
        self._last: Obstacle | None = None
        self._backed_onto, self._backed_t = False, -math.inf

    def forget(self) -> None:
        self._last = None

    def nearest(self, situation: Situation) -> Obstacle | None:
        found = self._nearest_track(situation) if len(situation.tracks) else None
        if situation.ego.speed < -_BACKING_MPS:
            self._backed_t = situation.t
        if found:
            self._backed_onto = situation.t - self._backed_t < _JUST_BACKED_S
        elif self._last and self._backed_onto:
            gap_m = self._rear_m - situation.tracks.frame.to_vehicle(self._last.ground_position).real
            found = self._last._replace(gap_m=max(gap_m, 0.0)) if -_BLIND_M < gap_m < _BLIND_M else None
        self._last = found
        return found

    def _nearest_track(self, situation: Situation) -> Obstacle | None:
        config, tracks = self._config, situation.tracks
        position, fresh = tracks.position, (tracks.unmeasured_s < _LOST_S) & self._serves
        # While the signal is on, a young track may take over from one that was lost.
        real = tracks.confirmed | (tracks.table[:, Column.HITS] > _RELIEF_HITS) & (self._last is not None)
        rows = np.flatnonzero((position.real < self._rear_m + _INSIDE_M) & real & fresh.any(axis=1))
        rows = rows.compress([not self._is_stray(row, fresh[row], situation) for row in rows.tolist()])
        if not len(rows):
            return None
        position, traits = position[rows], tracks.traits[rows]
        # An echo marks a surface, and a radar the centre of something whose heading is unknown.
        by_radar = ~fresh[rows][:, self._hears_echoes].any(axis=1)
        half = by_radar / np.maximum(2 * traits[:, Trait.HAS_SIZE], 1e-9)
        gap_m = np.maximum(self._rear_m - position.real - half * traits[:, Trait.LENGTH], 0.0)
        held_m = _HELD_M * (self._last is not None)
        side_m = self._half_width_m + config.side_margin_m + held_m + half * traits[:, Trait.WIDTH]
        drift = self._drift(situation, tracks.ids[rows].tolist()) * config.lead_s * _STEPS
        inside = (gap_m - drift.real < config.zones_m[-1] + held_m) & (
            np.abs(position.imag + drift.imag) < side_m
        )
        young = tracks.table[rows, Column.SEEN] - tracks.table[rows, Column.BORN] < _GHOST_S
        doubtful = by_radar & young & (gap_m > config.zones_m[-2])
        candidates = np.flatnonzero(inside.any(axis=0) & ~doubtful)
        if not len(candidates):
            return None
        best = candidates[gap_m[candidates].argmin()]
        face = complex(self._rear_m - gap_m[best], position[best].imag)
        place = tracks.frame.origin + face * tracks.frame.forward
        return Obstacle(int(tracks.ids[rows[best]]), float(gap_m[best]), place)

    def _is_stray(self, row: int, fresh: Bools, situation: Situation) -> bool:
        """Whether it is another function's track, which one false echo may have touched."""
        tracks = situation.tracks
        if fresh[~self._hears_echoes].any() or np.isinf(tracks.unmeasured_s[row, ~self._serves]).all():
            return False
        place = tracks.frame.origin + tracks.position[row] * tracks.frame.forward
        return sum(echo.distance_m(place) < _SAME_PLACE_M for echo in situation.echoes) < 2

    def _drift(self, situation: Situation, tracks: list[int]) -> np.ndarray:
        """The velocity of each track as seen from the vehicle. What has not shown that it moves is still."""
        moving = {user.track: user.steady_velocity for user in situation.road_users if user.moving}
        return np.array([moving.get(track, 0j) - situation.ego.speed for track in tracks])
