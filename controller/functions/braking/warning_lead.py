"""How long before braking the warning comes. It is short where ordinary driving looks like a collision."""

from collections.abc import Sequence

import numpy as np

from controller.functions.approach import Approach, Target
from controller.perception.objects import Kind
from controller.units import KMH

SHORT_LEAD_S = 0.4

_QUEUE_SPEEDS_MPS = (30 * KMH, 50 * KMH)  # the lead is short below the first, and whole above the second
_GENTLE_MPS2 = 4.5  # as measured: firm everyday braking, and the noise of a second derivative
_OFF_CENTRE_M = (0.9, 1.3)  # likewise, the other way round; an echo can come from a corner
_WANDER_M, _BEARING_DOUBT = 0.2, 0.02  # an error of a degree looks like an offset
_ROW_SPACING_M = (3.0, 10.0)
_CAR_M = 5.5  # an echo nearer than this behind another may be the same vehicle's
_SHARP_WITHIN_M = 25.0  # further off, a queue in the lane can seem to stand beside it
_ROW_STEP_M = 2.2  # sideways: a car in the lane is further than this from those parked beside it


def warning_lead_s(whole_s: float, speed: float, target: Target, approach: Approach, in_row: bool) -> float:
    if approach.crossing:  # people change their minds
        return SHORT_LEAD_S
    if target.kind is not Kind.VEHICLE:
        return whole_s
    if target.giving_way and target.deceleration < _GENTLE_MPS2:  # drivers close up on a queue
        return float(np.interp(speed, _QUEUE_SPEEDS_MPS, (SHORT_LEAD_S, whole_s)))
    if target.velocity:
        return whole_s
    if in_row:
        return SHORT_LEAD_S
    # A bend may begin before it, or end.
    off_centre_m = max(abs(approach.offset_m), abs(target.position.imag))
    return float(np.interp(off_centre_m - lateral_doubt_m(approach), _OFF_CENTRE_M, (whole_s, SHORT_LEAD_S)))


def lateral_doubt_m(approach: Approach) -> float:
    return _WANDER_M + _BEARING_DOUBT * approach.gap_m


def is_in_parked_row(target: Target, others: Sequence[Target]) -> bool:
    """Cars that are parked outside a bend lie ahead until the driver steers."""
    if not _stands(target):
        return False
    heads_row = abs(target.position.imag) > _OFF_CENTRE_M[0] and target.position.real < _SHARP_WITHIN_M
    return any(
        (_stands(other) and _continues_row(target, other, _ROW_SPACING_M[0]))
        or (heads_row and not other.velocity and _continues_row(other, target, _CAR_M))
        for other in others
        if other.sure
    )


def _stands(target: Target) -> bool:
    return target.kind is Kind.VEHICLE and not target.velocity


def _continues_row(further: Target, nearer: Target, least_m: float) -> bool:
    step = further.position - nearer.position
    return least_m < step.real < _ROW_SPACING_M[1] and abs(step.imag) < _ROW_STEP_M
