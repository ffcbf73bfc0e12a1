"""Stands between ultrasonic arrays and the tracker.

An echo comes from the nearest point of a surface. Along a wall or a parked car that point keeps pace with the
vehicle, just as a cyclist alongside would, so an echo may carry on a track but is slow to prove one.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from controller.config import VehicleConfig
from controller.config.ultrasonic import ArrayConfig
from controller.inputs.objects import Objects, Trait
from controller.perception.classification import Kind
from controller.perception.ego import EgoMotion
from controller.perception.road_users import RoadUser
from controller.perception.tracker import STIRRING_MPS
from controller.perception.tracks import Column, Tracks
from controller.units import Bools, Floats, Ints

_FRESH_S = 0.35  # an echo or a radar's measurement may be missed twice
_RADAR_BLIND_M = 0.9
_FORGET_S = 10.0
_AT_REST_MPS, _PULLING_AWAY_MPS = 0.1, 1.0
_PROOF_M = 5.5  # kept pace for further than a van is long, and was never wider than a bicycle
_SAME_SURFACE_M, _ONWARD_M = 0.4, 1.5  # a wall goes on past the last transducer that heard it
_LEAP_M = 0.2
_LABELLED_SHARE = 0.35
_OUTLINE_MARGIN_M = 0.6
_VAGUE_M, _NEAR_M = 0.4, 1.5  # a far echo that one transducer heard may only carry on a lost track
_SHARP_M = 0.15  # an echo as good as this places a walker better than a radar does


class _Aspect(NamedTuple):
    """How an array's echoes relate to the centre of a person or bicycle."""

    widest_m: float
    """Anything wider is a wall or a vehicle, and is not tracked."""
    depth_m: float
    variances: tuple[float, float]
    """Added out from the array and along it."""


_ASPECTS = {
    "side": _Aspect(2.4, 0.25, (0.12**2, 0.45**2)),
    "front": _Aspect(0.7, 0.2, (0.12**2, 0.15**2)),
    "rear": _Aspect(math.inf, 0.0, (0.0, 0.05**2)),  # behind, the surface is what counts
}


class Echo(NamedTuple):
    t: float
    sensor: int
    ground_position: complex
    half_span: complex
    """Over the ground, from its middle to one end."""
    wide: bool

    def distance_m(self, ground_position: complex, onward_m: float = 0.0) -> float:
        """From its surface, which is taken to go on for `onward_m` beyond each end."""
        offset = ground_position - self.ground_position
        if not self.half_span:
            return abs(offset)
        end = 1.0 + onward_m / abs(self.half_span)
        return abs(offset - self.half_span * max(-end, min(end, (offset / self.half_span).real)))


@dataclass(slots=True)
class _Claim:
    """That a track which echoes feed moves over the ground."""

    since: complex
    """Where the vehicle was when the present run of echoes began."""
    proven: bool = False


class EchoGate:
    def __init__(self, config: VehicleConfig, ego: EgoMotion) -> None:
        self._ego = ego
        self._arrays = {
            n: sensor for n, sensor in enumerate(config.sensors) if isinstance(sensor, ArrayConfig)
        }
        self._rear = [n for n, array in self._arrays.items() if array.facing == "rear"]
        self._max_speeds = {
            n: _PULLING_AWAY_MPS if n in self._rear else array.max_speed for n, array in self._arrays.items()
        }
        self._is_array = np.array([sensor.hears_echoes for sensor in config.sensors], np.bool_)
        self._echoes: list[Echo] = []
        self._admitted_t = -math.inf
        self._walkers: list[int] = []
        self._claims: dict[int, _Claim] = {}
        self.dismissed: dict[int, str] = {}
        """Why road users were left out by the last `vet`."""

    def fresh(self, t: float) -> list[Echo]:
        """What the arrays heard of late, whether it was tracked or not."""
        if self._echoes:
            self._echoes = [echo for echo in self._echoes if t - echo.t <= _FRESH_S]
        return self._echoes

    def listens(self, sensor: int) -> bool:
        return self._ego.speed <= self._max_speeds[sensor]

    def admit(self, sensor: int, objects: Objects, tracks: Tracks) -> Objects:
        """Those of an array's objects that the tracker is to have. `tracks` are as at the measurement."""
        array, frame = self._arrays[sensor], tracks.frame
        facing, kept, echoes = array.facing, [], self.fresh(tracks.t)
        aspect = _ASPECTS[facing]
        along = array.direction(0.5j) * frame.forward
        widths = objects.traits[:, Trait.WIDTH].tolist()
        variances = (objects.covariance[:, 0, 0] + objects.covariance[:, 1, 1]).tolist()
        for row, (x, y, _, _) in enumerate(objects.state.tolist()):
            position, wide = array.position + array.direction(complex(x, y)), widths[row] > aspect.widest_m
            place = frame.origin + position * frame.forward
            echoes.append(Echo(tracks.t, sensor, place, along * widths[row], wide))
            if facing != "rear":
                vague = not widths[row] and variances[row] > _VAGUE_M**2
                if wide or (vague and not self._near_lost(position, tracks)):
                    continue
                sharp = facing == "front" and variances[row] < _SHARP_M**2
                if self._radar_has(position, math.sqrt(variances[row]), tracks, but_walkers=sharp):
                    continue
                if facing == "front" and self._comes_from_aside(position, array, tracks):
                    continue
            kept.append(row)
        if not kept:
            return objects[:0]
        self._admitted_t = tracks.t
        admitted = objects[np.array(kept)]
        admitted.state[:, 0] += aspect.depth_m
        admitted.covariance[:, (0, 1), (0, 1)] += aspect.variances
        # The span between echoes is not a size, and must not dilute a radar's.
        admitted.traits[:, Trait.HAS_SIZE : Trait.WIDTH + 1] = 0.0
        return admitted

    def barred(self, sensor: int, objects: Objects, tracks: Tracks) -> Ints:
        """The tracks that echoes must not drag: far ones, and a radar's but for walkers and lost ones."""
        array = self._arrays[sensor]
        places = np.array([array.position + array.direction(complex(*xy)) for xy in objects.state[:, :2]])
        offsets = tracks.position[:, None] - places
        if array.facing == "rear":
            # Cross-talk comes before the true echo, so it would pull an obstacle closer.
            leaps = ((offsets / array.boresight).real > _LEAP_M) & tracks.confirmed[:, None]
            stale = tracks.t - tracks.table[:, Column.SEEN, None] > _FRESH_S
            barred = (leaps | (stale & (np.abs(offsets) > _SAME_SURFACE_M))).all(axis=1)
        else:
            free = self._lost(tracks) | _among(tracks, self._walkers if array.facing == "front" else [])
            by_radar = np.isfinite(tracks.unmeasured_s[:, ~self._is_array]).any(axis=1)
            barred = (np.abs(offsets).min(axis=1) > _NEAR_M) | (by_radar & ~free)
        return tracks.ids.compress(barred)

    def vet(self, users: list[RoadUser], tracks: Tracks) -> list[RoadUser]:
        """Leaves out those whose motion rests on echoes that scenery could have given."""
        self.dismissed = {}
        self._walkers = [user.track for user in users if user.kind is Kind.PEDESTRIAN]
        if not users or tracks.t - self._admitted_t > _FORGET_S:
            self._claims = {user.track: _Claim(0j, True) for user in users} if self._arrays else {}
            return users
        rows, before, self._claims = tracks.ids.tolist(), self._claims, {}
        unmeasured_s = tracks.unmeasured_s
        for user in users:
            claim = self._claims[user.track] = before.get(user.track) or _Claim(tracks.frame.origin)
            if not claim.proven:
                self._weigh(claim, user, unmeasured_s[rows.index(user.track)], tracks)
            if not claim.proven:
                self.dismissed[user.track] = "is an ultrasonic echo that scenery could have given"
        return [user for user in users if user.track not in self.dismissed]

    def _weigh(self, claim: _Claim, user: RoadUser, unmeasured_s: Floats, tracks: Tracks) -> None:
        echo_s = unmeasured_s[self._is_array].min(initial=math.inf)
        radar_s = unmeasured_s[~self._is_array].min(initial=math.inf)
        on_wall = any(
            echo.wide and echo.distance_m(user.ground_position, _ONWARD_M) < _SAME_SURFACE_M
            for echo in self.fresh(tracks.t)
        )
        if on_wall or echo_s > _FRESH_S:
            claim.since = tracks.frame.origin
        at_rest = abs(self._ego.speed) < _AT_REST_MPS and user.moving and not on_wall and echo_s <= _FRESH_S
        # Behind, even walls and cars are tracked, so an echo there says nothing of what it comes from.
        at_rest &= unmeasured_s[self._rear].min(initial=math.inf) > echo_s
        claim.proven = echo_s > radar_s + 1.0 or math.isinf(echo_s) or at_rest
        kept_pace = abs(tracks.frame.origin - claim.since) > _PROOF_M
        claim.proven |= user.moving and (kept_pace or user.looks.two_wheeler_share > _LABELLED_SHARE)

    def _lost(self, tracks: Tracks) -> Bools:
        """Which tracks are known to move, and are not being measured by a radar."""
        proven = [track for track, claim in self._claims.items() if claim.proven]
        return _among(tracks, proven) & ~self._measured_by_radar(tracks)

    def _near_lost(self, position: complex, tracks: Tracks) -> bool:
        """Not of one who stands: vague echoes would carry their track off along an arc."""
        if not self._claims:
            return False
        moving = self._lost(tracks) & (np.abs(tracks.steady_velocity) > STIRRING_MPS)
        return bool((np.abs(tracks.position - position) < _NEAR_M)[moving].any())

    def _comes_from_aside(self, position: complex, array: ArrayConfig, tracks: Tracks) -> bool:
        """Between two posts, one transducer hears each, and the node puts an obstacle in the gap."""
        ahead_m = position.real - array.position.real
        if self._ego.speed < _PULLING_AWAY_MPS or ahead_m < _RADAR_BLIND_M:
            return False
        sight = tracks.position[self._measured_by_radar(tracks)] - (position - ahead_m)
        aside = (sight.real > 0) & (np.abs(sight.imag) > _RADAR_BLIND_M)
        return bool((aside & (np.abs(np.abs(sight) - ahead_m) < _SAME_SURFACE_M)).any())

    def _measured_by_radar(self, tracks: Tracks) -> Bools:
        return np.asarray((tracks.unmeasured_s <= _FRESH_S).dot(~self._is_array))

    def _radar_has(self, position: complex, error_m: float, tracks: Tracks, but_walkers: bool) -> bool:
        """Whether the point lies on something that a radar is measuring, and so knows better."""
        if not len(tracks) or self._is_array.all():
            return False
        traits = tracks.traits
        size = np.maximum(traits[:, Trait.LENGTH], traits[:, Trait.WIDTH])
        reach_m = size / (2 * traits[:, Trait.HAS_SIZE] + 1e-9) + (_OUTLINE_MARGIN_M + error_m)
        near = self._measured_by_radar(tracks) & (np.abs(tracks.position - position) < reach_m)
        if but_walkers and self._walkers:
            near &= ~_among(tracks, self._walkers)
        return bool(near.any())


def _among(tracks: Tracks, ids: list[int]) -> Bools:
    return np.asarray((tracks.table[:, Column.ID, None] == np.array(ids, np.float64)).any(axis=1))
