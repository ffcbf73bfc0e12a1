"""The question behind the information signal: could some normal turn, begun soon, meet this cyclist?

Take a turn that crosses the cyclist's line `s` metres ahead and is hit `L` metres behind the front corner.
The truck covers s + L + e to get there, where e is what the arc adds, and the cyclist `r` times as much.
So they meet if the cyclist is now at s - r (s + L + e). The reach is the span of that over all such turns.
"""

import math
from typing import NamedTuple

from controller.units import KMH

REACTION_TIME_S = 1.4  # R151 5.3.1
BRAKING_MPS2 = 5.0  # R151 Annex 3
MAX_IMPACT_M = 6.0  # R151 5.3.1.4
MAX_LATERAL_M = 4.5  # R151 5.3.1.4 and 2.14, to the centre plane
TIGHTEST_TURN_M = 5.0  # R151 Appendix 1
SWING_OUT_M, SWING_OUT_FROM_MPS = 15.0, 10 * KMH  # R151 0.6 and Annex 3
SLOW_TURN_M, SLOW_TURN_FROM_MPS = 5.0, 5 * KMH  # R151 6.5.10
FASTEST_BICYCLE_MPS = 20.5 * KMH  # R151 5.3.1.4 and 6.5.6
SUPPLEMENT_1_BEHIND_M, SUPPLEMENT_1_AHEAD_M = 30.0, 7.0  # R151 Supplement 1, 5.3.1.4

_SPEED_BAND_MPS = 2.2 * KMH  # the driver may be this much faster or slower by the turn
_CYCLIST_BAND_MPS = 0.5 * KMH
_SLOWEST_TURN_MPS = 4.2 * KMH
_SLOWING_S = 2.0  # a truck that brakes for the corner lets the cyclist catch up
_STEADY_MPS2 = 0.4  # noise on the speed alone looks like slowing down at up to this rate
_GATHERING_S = 1.0
_CREEP_M, _CREEP_S = 4.0, 2.0  # a truck at rest may roll this far, and the cyclist ride this long, first
_FAST_RIDER_S = 2.5
_PULLING_AWAY_MPS = 1.2
_POSITION_ERROR_M = 1.5
_DRIFT_M = 2.3  # what small changes in both speeds add up to before the turn


class Reach(NamedTuple):
    """Limits for the cyclist's foremost point, in metres ahead of the truck's front."""

    behind_m: float
    ahead_m: float


def warning_distance_m(speed: float) -> float:
    """How far ahead a turn counts as about to begin: the swing-out, or the stopping distance."""
    if speed < SWING_OUT_FROM_MPS:
        return SLOW_TURN_M
    return max(SWING_OUT_M, REACTION_TIME_S * speed + speed**2 / (2 * BRAKING_MPS2))


def slowest_speed(speed: float, acceleration: float) -> float:
    slowing = acceleration if acceleration < -_STEADY_MPS2 else 0.0
    return speed + slowing * _SLOWING_S - _SPEED_BAND_MPS


def reach(speed: float, acceleration: float, cyclist_speed: float, lateral_m: float, lead_s: float) -> Reach:
    """`lateral_m` runs from the truck's side to the cyclist's line; `lead_s` widens the reach in time."""
    speed = max(speed, 0.0)
    slow, fast = slowest_speed(speed, acceleration), speed + _SPEED_BAND_MPS
    exposed_m = MAX_IMPACT_M + _detour_m(lateral_m)
    riding = min(cyclist_speed + _CYCLIST_BAND_MPS, FASTEST_BICYCLE_MPS)

    def rearmost(distance_m: float, truck_speed: float) -> float:
        ratio = riding / truck_speed
        return min(distance_m - ratio * (distance_m + exposed_m), -ratio * exposed_m)

    limits = [-MAX_IMPACT_M / 2, -_FAST_RIDER_S * (cyclist_speed - speed)]
    if fast >= SWING_OUT_FROM_MPS:
        limits.append(rearmost(warning_distance_m(fast), max(slow, SWING_OUT_FROM_MPS)))
        limits.append(-exposed_m * cyclist_speed / max(slow, SWING_OUT_FROM_MPS))  # at their true speed
    if fast > SLOW_TURN_FROM_MPS and slow < SWING_OUT_FROM_MPS:
        crawl = max(slow, _SLOWEST_TURN_MPS)
        # Slowing down does not stretch this far: the long reach is for a truck that already crawls.
        # One that is pulling away only passes through a crawl.
        coming = speed + max(acceleration, 0.0) * _GATHERING_S
        limits.append(rearmost(SLOW_TURN_M, max(crawl, coming - _SPEED_BAND_MPS)))
        limits.append(max(rearmost(SWING_OUT_M, crawl), -SUPPLEMENT_1_BEHIND_M))
    if speed - _SPEED_BAND_MPS <= SLOW_TURN_FROM_MPS:
        limits.append(-exposed_m - _CREEP_M - _CREEP_S * riding)

    ahead_m = max(warning_distance_m(fast) * (1 - cyclist_speed / fast), 0.0)
    closing = cyclist_speed - speed
    ahead_m += _POSITION_ERROR_M + lead_s * max(-closing, 0.0)
    if closing < _PULLING_AWAY_MPS:
        ahead_m = max(ahead_m, SUPPLEMENT_1_AHEAD_M + _POSITION_ERROR_M) + _DRIFT_M
    return Reach(min(limits) - _POSITION_ERROR_M - _DRIFT_M - lead_s * max(closing, 0.0), ahead_m)


def _detour_m(lateral_m: float) -> float:
    """How much longer the tightest turn to the cyclist's line is than the distance that it makes good."""
    angle = math.acos(1 - min(max(lateral_m, 0.0), MAX_LATERAL_M + 0.2) / TIGHTEST_TURN_M)
    return TIGHTEST_TURN_M * (angle - math.sin(angle))
