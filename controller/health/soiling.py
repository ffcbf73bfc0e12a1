"""Infers a soiled cover from what a radar stops seeing, as radars have no bit for it."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from controller.config import VehicleConfig
from controller.config.function import Zone
from controller.config.sources import SensorConfig
from controller.health.views import GLANCE_S, Glance, Outline
from controller.perception.ego import VehicleFrame

_CRAWL_MPS, _AT_REST_MPS = 1.4, 0.3
AT_REST_S = 5.0
"""Of standing or crawling with nothing in view, after something that cannot leave unseen was there."""
_STEADY_S, _UNSTEADY = 1.5, 2.0  # a glance without still things costs twice what one with them earns
_BODY_STEADY_S = 4.0
_NEWCOMER_S = 6.0  # a radar that loses people who stop is assumed to do so sooner
_UNFAMILIAR = 0.5  # of the time for which an echo is missing, as raw detections flicker
_PARKED_S = 120.0  # with the ignition off for longer, what stood there may have gone
_BODY_LEARNT_S, _SCENERY_LEARNT_S = 2.0, 4.0
QUICK_S = 8.0
"""Of driving blind, with proof that there was something to see."""
SLOW_S, SLOW_M = 16.0, 55.0
"""With less: inside 20 s at 12 km/h, and longer than the gap between posts 50 m apart."""
_QUICK_LANDMARKS = 3
_LANDMARK_RANGE_M, _LANDMARK_GLANCES, _LANDMARK_APART_M = 30.0, 3, 2.5
_LANDMARK_SIGHTINGS = 5  # two seconds: clutter that stands still does not last that long
_VIEWPOINT_M = _CRAWL_MPS * GLANCE_S  # glances from one spot at the edge of the view are no more than one
_SIGHT_LINE_M, _GRAZING_M = (0.5, 1.0, 2.0), 0.05  # where the own body could be in the way
_WITNESS_S = 3.0
_ALONG_THE_ROAD = 0.42  # the sine of 25 degrees
_MAX_GLANCES, _MAX_LANDMARKS = 64, 48
_SURROUNDINGS = Zone("surroundings", (-25.0, 15.0), (-15.0, 15.0))


@dataclass(slots=True)
class _Landmark:
    place: complex
    sightings: float = 0.0
    """Each counts by the pace, or at a crawl what goes along with the vehicle would seem to stay."""


def _pace(glance: Glance) -> float:
    """What a second counts for as driving. A crawl passes scenery too, only more slowly."""
    return min(abs(glance.speed) / _CRAWL_MPS, 1.0)


class _Fixture:
    """Echoes that a clean radar at rest goes on seeing, if they are steady and were there all along.

    Those that come late may be people who wait, so they must last longer.
    """

    def __init__(self, needed_s: float) -> None:
        self._needed_s = needed_s
        self._steady_s = self._familiar_s = 0.0

    @property
    def expected(self) -> bool:
        return min(self._steady_s, self._familiar_s) >= self._needed_s

    def forget(self) -> None:
        self._steady_s = self._familiar_s = 0.0

    def note(self, dt: float, seen: bool) -> None:
        if seen:
            self._steady_s = min(self._steady_s + dt, 2 * self._needed_s)
            self._familiar_s = min(self._familiar_s + dt, self._needed_s + _NEWCOMER_S)
        else:
            self._steady_s = max(self._steady_s - _UNSTEADY * dt, 0.0)
            self._note_missing(dt)

    def _note_missing(self, seconds: float) -> None:
        self._familiar_s = max(self._familiar_s - _UNFAMILIAR * seconds, -_NEWCOMER_S)

    def note_gap(self, seconds: float, slow_s: float) -> None:
        """For so long it saw nothing at all, and it was not soiled."""
        self._note_missing(seconds)
        if slow_s > _STEADY_S:  # so its echoes come and go at the very speeds at which their loss counts
            self._steady_s = 0.0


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
        self.still_things, self.own_echo = _Fixture(_STEADY_S), _Fixture(_BODY_STEADY_S)
        self.empty_s = self.empty_slow_s = 0.0
        """Since it saw anything, and how much of that at rest or at a crawl."""
        self.needs_world = False
        """It was judged soiled in spite of its body echo, so that echo cannot clear it."""

    def note(self, scenery: list[complex], pace: float) -> None:
        sighted = {}
        for place in scenery:
            known = next((k for k in self.landmarks if abs(place - k.place) < _LANDMARK_APART_M), None)
            if known is None:
                self.landmarks.append(known := _Landmark(place))
            sighted[id(known)] = known
        for known in sighted.values():
            known.sightings += pace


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
                cover.still_things.forget()

    def accept(self, glance: Glance) -> bool:
        """True if that sensor has just become soiled or clean."""
        cover, speed = self._covers[glance.sensor], abs(glance.speed)
        before, driving = cover.reason, speed >= _AT_REST_MPS
        driven_s = glance.dt * _pace(glance)
        # Twice running, which a stray echo from behind the mud hardly manages.
        sees_world, cover.glimpsed = cover.glimpsed and glance.things > 0, glance.things > 0
        if glance.sees_body or sees_world:
            cover.proved_t, cover.dark_s, cover.dark_m = glance.t, 0.0, 0.0
            if driving:
                step = driven_s if glance.sees_body else -driven_s / 4
                cover.body_s = min(max(cover.body_s + step, 0.0), 2 * _BODY_LEARNT_S)
            if not cover.needs_world:
                self._clear(cover)
        elif driving:
            cover.dark_s += driven_s
            cover.dark_m += glance.dt * speed
        if cover.glimpsed and driving:
            self._share(cover, glance)
        if sees_world:
            if driving and cover.scenery_s < _SCENERY_LEARNT_S and len(glance.scenery):
                cover.scenery_s += driven_s
            self._clear(cover)
            self._forget_blindness(cover)
        elif driving and not cover.reason:
            cover.blind_s += driven_s
            if not cover.blind_at or abs(glance.frame.origin - cover.blind_at[-1].origin) >= _VIEWPOINT_M:
                cover.blind_at.append(glance.frame)
            if cover.blind_s >= QUICK_S:
                cover.reason = self._judge(cover, glance.t)
                cover.needs_world = bool(cover.reason) and cover.dark_s < QUICK_S / 2
        self._watch_fixtures(cover, glance)
        return cover.reason != before

    def _watch_fixtures(self, cover: _Cover, glance: Glance) -> None:
        """Traffic is seen to leave. Only a cover takes all that stood there at once."""
        at_rest = abs(glance.speed) < _AT_REST_MPS
        if not at_rest:
            cover.still_things.forget()
        if glance.things or glance.sees_body:
            for fixture in () if cover.reason else (cover.still_things, cover.own_echo):
                fixture.note_gap(cover.empty_s, cover.empty_slow_s)
            cover.empty_s = cover.empty_slow_s = 0.0
            cover.own_echo.note(glance.dt, glance.sees_body)
            if at_rest:
                # One waiting rider can come as two things, and a radar may lose them while it is clean.
                spread = (np.abs(glance.scenery - glance.scenery[:1]) > _LANDMARK_APART_M).any()
                cover.still_things.note(glance.dt, bool(spread))
        else:
            # Nothing is unlearnt until it sees again, or a cover would wipe out its own proof.
            cover.empty_s += glance.dt
            if abs(glance.speed) < _CRAWL_MPS:
                cover.empty_slow_s += glance.dt
            had = cover.still_things.expected or cover.own_echo.expected
            if had and cover.empty_slow_s >= AT_REST_S and not cover.reason:
                cover.reason = "has lost all the echoes that it had, while the vehicle stands or crawls"

    def _clear(self, cover: _Cover) -> None:
        if cover.reason:
            cover.reason, cover.needs_world = "", False
            cover.empty_s = cover.empty_slow_s = 0.0
            self._forget_blindness(cover)

    def _forget_blindness(self, cover: _Cover) -> None:
        cover.blind_s = 0.0
        cover.blind_at.clear()
        cover.landmarks.clear()

    def _share(self, cover: _Cover, glance: Glance) -> None:
        for other in self._covers:
            if other is not cover and len(other.blind_at) > 1 and not other.reason:
                other.note(glance.scenery.tolist(), _pace(glance))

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
