"""Finds the nearest obstacle behind the vehicle."""

import math
from typing import NamedTuple

import numpy as np

from controller.config import VehicleConfig
from controller.config.reversing import ReversingConfig
from controller.functions.situation import Situation
from controller.inputs.objects import Trait
from controller.perception.tracks import Column

NAME = "reversing"

_LOST_S = 0.55  # the sensor's latency and four missed lists
_HELD_M = 0.15  # hysteresis at the field's edges
_INSIDE_M = 0.1  # further into the body than this, a track is an echo of the vehicle
_BLIND_M = 0.3  # what vanishes this close has passed under the beams, or inside their least range
_BACKING_MPS, _JUST_BACKED_S = 0.05, 1.0
_SAME_PLACE_M, _DRAGGED_M = 0.4, 0.8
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
        if self._last and not found:
            found = self._still_heard(self._last, situation)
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
        for row in rows.tolist():
            # Another function's radar may have dragged it, or have made it and let one false echo touch it.
            shared = np.isfinite(tracks.unmeasured_s[row, ~self._serves]).any()
            if shared and not fresh[row, ~self._hears_echoes].any():
                held = self._last is not None and self._last.track == tracks.table[row, Column.ID]
                unheard = position[row] if held else math.nan
                position[row] = _heard_near(position[row], _DRAGGED_M, situation) or unheard
        rows = rows.compress(np.isfinite(position[rows]))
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

    def _still_heard(self, last: Obstacle, situation: Situation) -> Obstacle | None:
        """Bridges the moments in which an obstacle changes its track."""
        frame = situation.tracks.frame
        place = _heard_near(frame.to_vehicle(last.ground_position), _SAME_PLACE_M, situation)
        if place is None:
            return None
        gap_m, config = max(self._rear_m - place.real, 0.0), self._config
        if gap_m > config.zones_m[-1] or abs(place.imag) > self._half_width_m + config.side_margin_m:
            return None
        return Obstacle(last.track, gap_m, frame.origin + place * frame.forward)

    def _drift(self, situation: Situation, tracks: list[int]) -> np.ndarray:
        """The velocity of each track as seen from the vehicle. What has not shown that it moves is still."""
        moving = {user.track: user.steady_velocity for user in situation.road_users if user.moving}
        return np.array([moving.get(track, 0j) - situation.ego.speed for track in tracks])


def _heard_near(place: complex, within_m: float, situation: Situation) -> complex | None:
    """The second nearest fresh echo, in vehicle axes, as a single one may be cross-talk."""
    frame = situation.tracks.frame
    ground = frame.origin + place * frame.forward
    near = sorted(
        (e for e in situation.echoes if e.distance_m(ground) < within_m), key=lambda e: e.distance_m(ground)
    )
    return frame.to_vehicle(near[1].ground_position) if len(near) > 1 else None
