"""The vehicle and one target, reduced to motion along and across the vehicle's predicted path."""

import cmath
import math
from typing import NamedTuple

from controller.config.body import Body
from controller.perception.objects import Kind, Thing

_STRAIGHT_CURVATURE = 1e-5
_FURTHEST_TURN_RAD = math.radians(60)  # beyond this, nobody knows where the driver is going
_ONCOMING_MPS = 2.5
_CROSSING_MPS, _STROLLING_MPS = 0.8, 0.45
_CROSSING_SLOPE = 0.8  # across over along: about 40 degrees
_GIVING_WAY_MPS2 = 3.0  # someone who is slowing has seen the vehicle, and can slow harder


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
    width_m: float
    fresh: bool
    """Measured just now, and surely real. Only a fresh target may start a demand."""
    giving_way: bool = False
    """Plainly slowing down, or a vehicle that has just stopped."""
    sure: bool = True
    """Surely real. One that is not is only watched, so that no time is lost if it turns out to be."""

    @staticmethod
    def of(thing: Thing, kind: Kind | None, size_m: complex) -> "Target":
        motion = thing.position, thing.velocity, thing.steady_velocity, thing.turn_rate
        return Target(thing.track, kind, *motion, 0.0, size_m.real, size_m.imag, True)


class Progress(NamedTuple):
    """Speed along the path, and a deceleration that lasts until rest."""

    speed: float
    deceleration: float

    def distance(self, t: float) -> float:
        if self.deceleration > 0:
            t = min(t, self.speed / self.deceleration)
        return (self.speed - self.deceleration * t / 2) * t

    def speed_after(self, t: float) -> float:
        return max(self.speed - self.deceleration * t, 0.0) if self.deceleration else self.speed


class Approach(NamedTuple):
    gap_m: float
    """Along the path, from the bumper to the target's near edge."""
    target: Progress
    offset_m: float
    """Of the target's centre, to the left of the path."""
    drift_mps: float
    latest_drift_mps: float
    """Noisier than `drift_mps`, and sooner to show a change."""
    reach_m: float
    """The offset at which the two just touch."""
    crossing: bool
    """A pedestrian or cyclist who is moving across the path."""
    gives_way: bool
    """Someone crossing who is plainly slowing, with room to stop short of the path."""

    @staticmethod
    def of(target: Target, curvature: float, body: Body) -> "Approach | None":
        """None for what lies far round a bend or comes towards us: braking alone cannot avoid that."""
        along, offset, tangent = target.position.real, target.position.imag, 1 + 0j
        if abs(curvature) > _STRAIGHT_CURVATURE:
            centre = 1j / curvature - body.rear_axle_m
            spoke = target.position - centre
            turn = cmath.phase(-spoke / centre) * math.copysign(1, curvature)
            if not 0 < turn < _FURTHEST_TURN_RAD:
                return None
            along, offset = abs(centre) * turn, math.copysign(1, curvature) * (abs(centre) - abs(spoke))
            tangent = math.copysign(1, curvature) * 1j * spoke / abs(spoke)
        velocity, steady = target.velocity / tangent, target.steady_velocity / tangent
        if steady.real < -_ONCOMING_MPS:
            return None
        least_mps = _STROLLING_MPS if target.kind is Kind.PEDESTRIAN else _CROSSING_MPS
        across = abs(steady.imag) > max(least_mps, _CROSSING_SLOPE * abs(steady.real))
        heading = steady / abs(steady) if steady else 1 + 0j
        cosine, sine = abs(heading.real), abs(heading.imag)
        depth_m = target.length_m * cosine + target.width_m * sine * bool(target.length_m)
        breadth_m = target.length_m * sine + target.width_m * cosine
        crossing = across and target.kind is not Kind.VEHICLE
        progress = Progress(velocity.real, target.deceleration * cosine if velocity.real > 0 else 0.0)
        reach_m = (body.width_m + breadth_m) / 2
        stopping_m = velocity.imag**2 / (2 * _GIVING_WAY_MPS2)
        gives_way = crossing and target.giving_way and abs(offset) - reach_m > stopping_m
        return Approach(
            along - depth_m / 2, progress, offset, steady.imag, velocity.imag, reach_m, crossing, gives_way
        )

    def contact_s(self, own: Progress, horizon_s: float) -> float | None:
        """When the bumper reaches the target's near edge, if both go on as they are."""
        step_s, before = 0.25, self.gap_m
        if before <= 0:  # already level with it: braking does nothing about one that is drawing ahead
            return 0.0 if own.speed > self.target.speed else None
        for number in range(1, int(horizon_s / step_s) + 1):
            t = number * step_s
            gap_m = self.gap_m + self.target.distance(t) - own.distance(t)
            if gap_m <= 0:
                return t + step_s * gap_m / (before - gap_m)
            before = gap_m
        return None

    def overlap_m(self, contact_s: float) -> float:
        """How far the two overlap at contact; negative if they miss.

        Only someone who is crossing is expected to come into the path. Others must be in it already.
        """
        then = abs(self.offset_m + self.drift_mps * contact_s)
        if self.crossing and abs(self.offset_m) < self.reach_m:  # they may be about to stop there
            then = min(then, abs(self.offset_m + self.latest_drift_mps * contact_s))
        if self.crossing:
            return self.reach_m - then
        leaving = abs(self.drift_mps) > _CROSSING_MPS
        return self.reach_m - max(abs(self.offset_m), then * leaving)

    def reserve_m(self, own: Progress, delay_s: float, deceleration: float) -> float:
        """The smallest gap that is left if the vehicle brakes that hard after that long."""
        gap_m = self.gap_m + self.target.distance(delay_s) - own.distance(delay_s)
        ours, theirs = own.speed_after(delay_s), self.target.speed_after(delay_s)
        slowing, deceleration = self.target.deceleration, max(deceleration, own.deceleration)
        if slowing > 0 and theirs / slowing <= ours / deceleration:
            return gap_m + theirs**2 / (2 * slowing) - ours**2 / (2 * deceleration)
        if ours <= theirs:
            return gap_m
        return gap_m - (ours - theirs) ** 2 / (2 * (deceleration - slowing))
