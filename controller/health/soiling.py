"""Infers a soiled cover from what a radar stops seeing, as radars have no bit for it."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from controller.config import VehicleConfig
from controller.config.function import Zone
from controller.config.sources import SensorConfig
from controller.health.views import Glance, Outline
from controller.perception.ego import VehicleFrame

_DRIVING_MPS, _AT_REST_MPS = 1.4, 0.3
AT_REST_S = 5.0
"""Of standing with nothing in view, after something that cannot leave unseen was there."""
_STEADY_S, _UNSTEADY = 1.5, 2.0  # a glance without still things costs twice what one with them earns
_BODY_STEADY_S, _BODY_OWED_S = 4.0, 30.0
_PARKED_S = 120.0  # with the ignition off for longer, what stood there may have gone
_BODY_LEARNT_S, _SCENERY_LEARNT_S = 2.0, 4.0
QUICK_S = 8.0
"""Of driving blind, with proof that there was something to see."""
SLOW_S, SLOW_M = 16.0, 55.0
"""With less: inside 20 s at 12 km/h, and longer than the gap between posts 50 m apart."""
_QUICK_LANDMARKS = 3
_LANDMARK_RANGE_M, _LANDMARK_GLANCES, _LANDMARK_APART_M = 30.0, 3, 2.5
_LANDMARK_SIGHTINGS = 5  # two seconds: clutter that stands still does not last that long
_SIGHT_LINE_M, _GRAZING_M = (0.5, 1.0, 2.0), 0.05  # where the own body could be in the way
_WITNESS_S = 3.0
_ALONG_THE_ROAD = 0.42  # the sine of 25 degrees
_MAX_GLANCES, _MAX_LANDMARKS = 64, 48
_SURROUNDINGS = Zone("surroundings", (-25.0, 15.0), (-15.0, 15.0))


@dataclass(slots=True)
class _Landmark:
    place: complex
    sightings: int = 0


class _Cover:
    """What is known of one sensor's cover."""

    def __init__(self, sensor: SensorConfig) -> None:
        self.sensor = sensor
        self.reason = ""
        """Why it counts as soiled. Empty while it does not."""
        self.body_s = 0.0
        self.glimpsed = False
        self.scenery_s = 0.0
        """Driven with scenery in view."""
        self.proved_t = -np.inf
        """When it last saw anything, its own vehicle included."""
        self.blind_s = self.dark_s = self.dark_m = 0.0
        """Driven since it saw the world, and since it saw anything."""
        self.blind_at: deque[VehicleFrame] = deque(maxlen=_MAX_GLANCES)
        self.landmarks: deque[_Landmark] = deque(maxlen=_MAX_LANDMARKS)
        """Scenery that others have seen since it went blind."""
        self.steady_s = self.steady_body_s = 0.0
        """Stood with still things in view, and with its own vehicle."""
        self.gap_s = self.dark_at_rest_s = 0.0
        """Since any echo lasted, and how much of that it has stood."""
        self.needs_world = False
        """It was judged soiled in spite of its body echo, so that echo cannot clear it."""

    def note(self, scenery: list[complex]) -> None:
        sighted = {}
        for place in scenery:
            known = next((k for k in self.landmarks if abs(place - k.place) < _LANDMARK_APART_M), None)
            if known is None:
                self.landmarks.append(known := _Landmark(place))
            sighted[id(known)] = known
        for known in sighted.values():
            known.sightings += 1


class Soiling:
    def __init__(self, config: VehicleConfig) -> None:
        self._outline = Outline(config)
        self._covers = [_Cover(sensor) for sensor in config.sensors]

    def reason(self, sensor: int) -> str:
        """Empty for a sensor that counts as clean."""
        return self._covers[sensor].reason

    def resume(self, off_s: float) -> None:
        """After the ignition has been off for so long."""
        if off_s > _PARKED_S:
            for cover in self._covers:
                cover.steady_s = 0.0

    def accept(self, glance: Glance) -> bool:
        """True if that sensor has just become soiled or clean."""
        cover, driving = self._covers[glance.sensor], abs(glance.speed) > _DRIVING_MPS
        before = cover.reason
        # Twice running, which a stray echo from behind the mud hardly manages.
        sees_world, cover.glimpsed = cover.glimpsed and glance.things > 0, glance.things > 0
        if glance.sees_body or sees_world:
            cover.proved_t, cover.dark_s, cover.dark_m = glance.t, 0.0, 0.0
            if driving:
                step = glance.dt if glance.sees_body else -glance.dt / 4
                cover.body_s = min(max(cover.body_s + step, 0.0), 2 * _BODY_LEARNT_S)
            if not cover.needs_world:
                self._clear(cover)
        elif driving:
            cover.dark_s += glance.dt
            cover.dark_m += glance.dt * abs(glance.speed)
        if cover.glimpsed and driving:
            self._share(cover, glance)
        if sees_world:
            if driving and cover.scenery_s < _SCENERY_LEARNT_S and len(glance.scenery):
                cover.scenery_s += glance.dt
            self._clear(cover)
            self._forget_blindness(cover)
        elif driving and not cover.reason:
            cover.blind_s += glance.dt
            cover.blind_at.append(glance.frame)
            if cover.blind_s >= QUICK_S:
                cover.reason = self._judge(cover, glance.t)
                cover.needs_world = bool(cover.reason) and cover.dark_s < QUICK_S / 2
        self._watch_at_rest(cover, glance)
        return cover.reason != before

    def _watch_at_rest(self, cover: _Cover, glance: Glance) -> None:
        """Traffic is seen to leave. Only a cover takes all that stood there at once."""
        at_rest = abs(glance.speed) < _AT_REST_MPS
        if not at_rest:
            cover.steady_s = cover.dark_at_rest_s = 0.0
        if glance.things or glance.sees_body:
            self._learn_what_is_steady(cover, glance, at_rest)
            return
        cover.gap_s += glance.dt
        cover.dark_at_rest_s += glance.dt * at_rest
        had = cover.steady_s >= _STEADY_S or cover.steady_body_s >= _BODY_STEADY_S
        if had and cover.dark_at_rest_s >= AT_REST_S and not cover.reason:
            cover.reason = "has lost all the echoes that it had, while the vehicle stands"

    def _learn_what_is_steady(self, cover: _Cover, glance: Glance, at_rest: bool) -> None:
        """A clean radar may lose someone who waits, so their echoes must not be expected."""
        if cover.gap_s > _STEADY_S:  # so its echoes do come and go
            cover.steady_s = 0.0
            cover.steady_body_s = min(cover.steady_body_s, 0.0) - _UNSTEADY * cover.gap_s
        cover.gap_s = cover.dark_at_rest_s = 0.0
        steady = at_rest and glance.fixed_span_m > _LANDMARK_APART_M  # one rider can come as two things
        cover.steady_s = _earned(cover.steady_s, glance.dt, steady, 0.0, 2 * _STEADY_S)
        # The vehicle was there all along. An echo that was long missing is more likely someone beside it.
        cover.steady_body_s = _earned(
            cover.steady_body_s, glance.dt, glance.surely_body, -_BODY_OWED_S, 2 * _BODY_STEADY_S
        )

    def _clear(self, cover: _Cover) -> None:
        if cover.reason:
            cover.reason, cover.needs_world, cover.gap_s = "", False, 0.0
            self._forget_blindness(cover)

    def _forget_blindness(self, cover: _Cover) -> None:
        cover.blind_s = 0.0
        cover.blind_at.clear()
        cover.landmarks.clear()

    def _share(self, cover: _Cover, glance: Glance) -> None:
        for other in self._covers:
            if other is not cover and len(other.blind_at) > 1 and not other.reason:
                other.note(glance.scenery.tolist())

    def _judge(self, cover: _Cover, t: float) -> str:
        if cover.dark_s >= QUICK_S and cover.body_s >= _BODY_LEARNT_S:
            return "sees neither scenery nor its usual echo of the vehicle"
        long_dark = cover.dark_s >= SLOW_S
        if self._missed(cover) >= (1 if long_dark else _QUICK_LANDMARKS):
            return "misses scenery that another sensor sees"
        # The road ahead or behind may be empty for good. Beside it there is always something, unless a
        # neighbour that is plainly clean finds nothing there either.
        looks_along = abs(cover.sensor.boresight.imag) < _ALONG_THE_ROAD
        expects_scenery = cover.scenery_s >= _SCENERY_LEARNT_S or not looks_along
        if long_dark and cover.dark_m >= SLOW_M and expects_scenery and not self._witnesses(cover, t):
            return f"has seen nothing for {SLOW_M:g} m"
        return ""

    def _missed(self, cover: _Cover) -> int:
        """How many landmarks have been in its plain view."""
        landmarks = [known.place for known in cover.landmarks if known.sightings >= _LANDMARK_SIGHTINGS]
        if not landmarks:
            return 0
        origin, forward = np.array(cover.blind_at).T
        places = (np.array(landmarks)[:, None] - origin) / forward
        sight = places - cover.sensor.position
        distance = np.maximum(np.abs(sight), 1e-6)
        plain = cover.sensor.covers(places) & (distance < _LANDMARK_RANGE_M)
        for along_m in _SIGHT_LINE_M:
            plain &= ~self._outline.holds(cover.sensor.position + sight / distance * along_m, _GRAZING_M)
        return int((plain.sum(axis=1) >= _LANDMARK_GLANCES).sum())

    def _witnesses(self, cover: _Cover, t: float) -> Sequence[_Cover]:
        points = _SURROUNDINGS.grid()
        shared = points[cover.sensor.covers(points) & ~self._outline.holds(points)]
        return [o for o in self._covers if t - o.proved_t < _WITNESS_S and o.sensor.covers(shared).any()]


def _earned(seconds: float, dt: float, seen: bool, least_s: float, most_s: float) -> float:
    return min(max(seconds + (dt if seen else -_UNSTEADY * dt), least_s), most_s)
