"""The records that perception's kernels work on. Places and velocities are over the ground, as x + iy."""

from typing import Any

import numpy as np

from controller.compiled import helper
from controller.config.loading import MAX_SENSORS

Record = Any
Records = Any
"""numba types these from the arrays below; to mypy a record's fields are opaque."""

CYCLIST, PEDESTRIAN, VEHICLE, SCENERY = range(4)
OBJECTS, DETECTIONS, ECHOES_AHEAD, ECHOES_BESIDE, ECHOES_BEHIND = range(5)
"""What a sensor sends."""
TINY, SLIM, LARGE, SAYS_TWO_WHEELER, SAYS_PEDESTRIAN, SAYS_VEHICLE, WIDE_ECHO = range(7)
SIZES, LABELS, ECHOES, STRENGTHS = range(4)
"""The cues, and the families over which each is averaged."""
CUES_A_FAMILY = 3
MAX_SECTORS = 8
NEVER = -1e9
UNKNOWN = 1e6
"""The variance of what is not measured."""


def _record(floats: str, points: str = "", ints: str = "", flags: str = "", **arrays: Any) -> Any:
    kinds = (floats, np.float64), (points, np.complex128), (ints, np.int64), (flags, np.bool_)
    fields: list[Any] = [(name, kind) for names, kind in kinds for name in names.split()]
    return np.dtype(fields + [(name, np.float64, shape) for name, shape in arrays.items()], align=True)


SIGHTING = _record(
    "xx xy yy "  # the covariance of the place
    "ray_var axis_var cross_var "  # of the speed along `ray`, along the radar's x, and across `ray`
    "own_var "  # the part of those that is the vehicle's own doing
    "existence rcs length width",  # NaN if not sent
    points="place velocity ray",  # `ray` is the direction in which the speed is best known
    ints="id label members track",  # `track` is the row that it went to, or -1
    flags="late settled "  # the radar gave it no speed along its y; its cross speed can be used
    "screened "  # our own body lies between it and the radar
    "swept",  # our turning changes its speed along the radar's y faster than a lagging one follows
)

TRACK = _record(
    "born_t seen_t radar_t checked_t moved_t "  # first and last seen, last by a radar, looked for, moving
    "hop_t hop_s "  # when it last seemed to slide, and for how long
    "hits seen_s missed_s "  # how much it was seen, and for how long it has been missed in plain view
    "late_m "  # how much of `ray_travel` a late speed along y could explain
    "calm_s stood_s drift_s "  # for how long it has shown no speed, surely had none, and had a cross speed
    "ghost_odds motion_odds shift_odds body_odds company_odds echo_share roadside in_file "
    "on_wall "  # for what share of the time it lies in a line of still things  # the evidence
    "size_tells label_tells sizes_true last_length rcs "  # its looks, and what its radar's are worth
    "pace mean_speed moving_s top_speed recent_speed slowing turn_rate travelled_m home_weight wander_m "
    "nothing moved",  # the beliefs, with `belief`
    points="place velocity steady heading start seen_place stop_place "
    "home slid "  # its mean place while still, and how far it has hopped from there
    "anchor own_anchor ray_travel",  # where it and we were of late, and its Doppler speed summed since
    ints="id doubt part_of",
    flags="confirmed proven moving remembered "
    "paused "  # it has stopped at `stop_place`, and not got away from there since
    "cleared "  # it came from away from our body
    "sparse surface",  # it began with a raw detection; with an echo behind
    cov=(4, 4),
    cues=(7,),
    cue_s=(4,),
    looks=(4,),  # log likelihoods, by class
    belief=(4,),
    measured_t=(MAX_SENSORS,),
    hint=(MAX_SENSORS,),  # the id that each sensor last gave it, and since when
    hint_t=(MAX_SENSORS,),
)

SENSOR = _record(
    "latency_s list_t period_s half_span_m "
    # Its habits, as learnt:
    "askew askew_var "  # how far it points to the left of its mount, until the mount is corrected
    "ghost_rate "  # how many moving objects turn up in a second
    "births late_births "  # whether new objects come with no speed along its y
    "spoilt_odds votes "  # whether that spoils their Doppler speed
    "sizes_odds oblong_s "  # whether it measures small sizes
    "small_sizes other_labels",  # whether it calls anything something else than a car
    points="position boresight",  # in vehicle axes
    ints="sends sectors",
    flags="on_flank",
    sector_cos=(MAX_SECTORS,),
    sector_range_m=(MAX_SECTORS,),
)

OWN = _record(
    "t latest_t speed yaw_rate late_yaw_rate acceleration rolled_t length_m half_width_m rear_axle_m "
    "hitch_x_m trailer_ahead_m trailer_behind_m trailer_half_width_m "
    "acceleration_noise gate confirm_hits tentative_coast_s still_coast_s moving_coast_s memory_s",
    points="origin forward trailer_axis eye x_axis",  # the last two are those of the list in hand
    ints="count next_id dropped sensor",
)
"""The vehicle as it was when the list in hand was measured, the settings, and the table's own counts."""


@helper
def dot(one: complex, other: complex) -> float:
    return one.real * other.real + one.imag * other.imag


@helper
def norm2(vector: complex) -> float:
    return dot(vector, vector)


@helper
def size(vector: complex) -> float:
    """`abs` guards against overflow, and takes several times as long."""
    return float(np.sqrt(norm2(vector)))


@helper
def unit(vector: complex) -> complex:
    length = size(vector)
    return vector * (1 / length) if length > 1e-9 else 1 + 0j


@helper
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@helper
def probability(log_odds: float) -> float:
    return float(1 / (1 + np.exp(-clip(log_odds, -30.0, 30.0))))
