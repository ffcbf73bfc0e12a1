"""What one radar's list says of the vehicle's motion. Compiled, as it runs on every list.

Something that stands still closes in at the radar's own velocity along the line of sight. So each object is a
vote for a line of velocities, and the scenery is where many lines meet. Only the Doppler speed is used.

The bus and the mounting predict the radar's velocity. Three rivals each change one thing in that prediction:
the speed, the yaw rate, or the way that the radar points. A rival wins a list only if it explains much that
the prediction does not, and leaves next to nothing that only the prediction explains.

Some radars report a velocity whose sideways part lags, and is zero for a new object. The speed along the line
of sight is then wrong too, and the speed along the boresight stands in for it. A radar's new objects show
whether it is one of those; until they have, only settled objects vote.

Objects are counted in rings of range, so that the many echoes of one bus do not outvote a few posts.
"""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from controller.compiled import helper, kernel
from controller.health.intake import FROM_BUS_FLIPPED, FROM_RADARS, FROM_STEERING, bus_direction
from controller.perception.ego import Record, pose_when, within
from controller.units import Floats, Ints

SPEED, YAW_RATE, MOUNTING = range(3)
"""The rivals."""
VALUE, RINGS, ALONE, LENGTH_M, NEAR_SIDE, OFF_ROAD, FAN_RAD = range(7)
"""What is known of a rival that has won: its speed, yaw rate or turn; the rings that it explains, and those
that it alone does; and of its objects, their spread along the road, the rings on the near side and beyond
the lanes, and the spread in bearing of those that it alone explains."""

MAX_VOTERS = 48
YAW_BIAS = 0.003
"""What is left of a yaw rate's offset once it has been learnt, in rad/s."""
MOTION_KNOWN_S = 0.4
"""Older signals of the vehicle's motion are not held against the scenery."""
_EXISTENCE_TRAIT, _MEASURED_TRAIT = 0, 1  # as in `Trait`
_DOUBTED = 0.5
_NEAREST_M, _FARTHEST_M, _RING_M = 1.0, 75.0, 2.5
_ON_BODY_M, _WITH_VEHICLE_MPS = 0.8, 0.7
_DOPPLER_VARIANCE = 4.0  # an object with more has no measured speed
_NO_CROSS_SPEED_VARIANCE = 100.0
_NOISE_MPS, _NOISE_SHARE = 0.3, 0.04  # the share stands for 2 degrees of error in bearing
_UNLEARNT_SHARE = 0.06  # a bus speed and a mounting that are off by the usual amounts
_LAG_S = 0.3  # between the bus and a radar's own tracker
_YAW_NOISE, _YAW_SHARE, _YAW_SURPRISE = 0.01, 0.25, 0.06
_CROSS_LAG_S = 1.0  # an ARS408's is 0.6 to 0.8 s
_IDS, _SAME_OBJECT_S, _SAME_OBJECT_M = 256, 0.35, 4.0
_PROOFS, _MOST_PROOFS = 4, 12
_CANDIDATES = 12
_OUTVOTED = 3
_ALONG_COSINE, _VOUCHING_COSINE, _LEVERAGE_M = 0.3, 0.5, 1.5
_NEAR_LANES_M, _OFF_LANES_M = 7.5, 15.0
_CALM_MPS, _CALM_MPS2, _CALM_YAW_RATE, _CALM_RINGS = 2.0, 0.8, 0.05, 3
_FULL_WEIGHT_OBJECTS, _SETTLED_SHARE = 6, 0.3
_STRAIGHT_TRAILER_RAD = 0.03

_VOTER = [
    ("sight", "c16"),
    ("place", "c16"),
    ("doppler", "f8"),
    ("ring", "i8"),
    ("verdict", "i8"),
    ("lag_mps", "f8"),
]
VOTER = np.dtype(_VOTER)
_DISSENTS, _UNSURE, _AGREES = range(3)

RADAR = np.dtype(
    [
        ("lever", "c16"),  # from the rear axle
        ("position", "c16"),  # from the front bumper
        ("boresight", "c16"),  # as corrected so far
        ("claimed", "c16"),  # the speed and, as the imaginary part, the yaw rate that were tested last
        ("turned_rad", "f8"),
        ("flip", "f8"),
        ("near_side", "f8"),
        ("length_m", "f8"),
        ("half_width_m", "f8"),
        ("on_trailer", "i8"),
        ("doppler_proofs", "f8"),  # new objects with the right Doppler speed, less twice those without
        ("vouched_t", "f8"),  # when its scenery last bore out the speed
        ("born_t", "f8", (_IDS,)),
        ("seen_t", "f8", (_IDS,)),
        ("seen_at", "c16", (_IDS,)),
        ("steady_sums", "f8", (5,)),  # normal equations for the speed's scale and the turn: ss, st, tt, s, t
        ("yaw_sums", "f8", (2,)),  # the last list's, for the yaw rate
        ("rivals", "f8", (3, 7)),
    ]
)


@kernel
def testify(
    radars: NDArray[np.void],
    index: int,
    voters: NDArray[np.void],
    intakes: NDArray[np.void],
    egos: NDArray[np.void],
    t: float,
    dt: float,
    ids: Ints,
    state: Floats,
    covariance: Floats,
    traits: Floats,
) -> tuple[int, int, int, bool]:
    """The rings for the speed, for the yaw rate and against the prediction, and whether a rival has won."""
    radar, intake, ego = radars[index], intakes[0], egos[0]
    radar["yaw_sums"][0] = 0.0
    swung = radar["on_trailer"] and abs(ego["articulation"]) > _STRAIGHT_TRAILER_RAD
    if swung or not len(state) or t - intake["bus_speed_t"] > MOTION_KNOWN_S:
        return 0, 0, 0, False
    speed, yaw_rate = _claim(intake, ego, t)
    radar["claimed"] = complex(speed, yaw_rate)
    swing = 1j * radar["lever"]
    velocity = speed + yaw_rate * swing
    noise = _NOISE_MPS + _NOISE_SHARE * abs(velocity)
    count = _gather(radar, ego, voters, t, velocity, noise, ids, state, covariance, traits)
    lag = _LAG_S * abs(ego["acceleration"])
    for_speed = for_yaw = dissenting = 0
    for voter in voters[:count]:
        along, leverage = abs(voter["sight"].real), abs(_dot(voter["sight"], swing))
        near = noise + voter["lag_mps"] + lag * along + leverage * (_YAW_NOISE + _YAW_SHARE * abs(yaw_rate))
        miss = abs(_miss(voter, velocity))
        if miss < near:
            voter["verdict"] = _AGREES
            for_speed |= voter["ring"] if along > _VOUCHING_COSINE else 0
            for_yaw |= voter["ring"] if leverage > _LEVERAGE_M else 0
        elif miss < near + _UNLEARNT_SHARE * abs(velocity):
            voter["verdict"] = _UNSURE
        else:
            voter["verdict"] = _DISSENTS
            dissenting |= voter["ring"]
    won = _rings(dissenting) >= 2 and _hear_rivals(radar, ego, voters[:count], speed, yaw_rate, noise)
    if _rings(for_speed) > max(_rings(dissenting), 1):
        radar["vouched_t"] = t
    straight = _CALM_YAW_RATE
    if intake["yaw_source"] == FROM_RADARS:
        if radar["doppler_proofs"] < 0:
            _sum_for_yaw_rate_by_vx(radar, state, velocity, yaw_rate, noise)
        else:
            _sum_for_yaw_rate(radar, voters[:count], velocity, yaw_rate, noise)
        # This yaw rate has taken up the very error that is looked for, so the road counts as straight.
        velocity, straight = complex(speed), straight + _UNLEARNT_SHARE * abs(speed / radar["lever"])
    calm = abs(speed) > _CALM_MPS and abs(ego["acceleration"]) < _CALM_MPS2 and abs(yaw_rate) < straight
    if calm and not won:
        _sum_for_calibration(radar, voters[:count], velocity, intake["speed_scale"], noise, dt)
    return _rings(for_speed), _rings(for_yaw), _rings(dissenting), won


@helper
def _claim(intake: Record, ego: Record, t: float) -> tuple[float, float]:
    """The speed and yaw rate as the bus has them, even where the ego motion is being corrected."""
    _, _, speed, yaw_rate = pose_when(ego, t)
    if intake["radar_speed_t"] > -math.inf:
        speed = math.copysign(intake["bus_speed"] * intake["speed_scale"], speed)
    if intake["direction"] and bus_direction(intake, t):
        speed = math.copysign(speed, bus_direction(intake, t))
    if intake["yaw_from"] == FROM_BUS_FLIPPED:
        yaw_rate = -yaw_rate
    elif intake["yaw_from"] == FROM_STEERING != intake["yaw_source"]:
        yaw_rate = intake["bus_yaw_rate"]
    return speed, yaw_rate


@helper
def _gather(
    radar: Record,
    ego: Record,
    voters: NDArray[np.void],
    t: float,
    velocity: complex,
    noise: float,
    ids: Ints,
    state: Floats,
    covariance: Floats,
    traits: Floats,
) -> int:
    """Fills `voters` with objects whose Doppler speed can be trusted, evenly from all over a long list."""
    count, stride, yaw_rate = 0, 1 + (len(state) - 1) // MAX_VOTERS, radar["claimed"].imag
    own = velocity / radar["boresight"]
    _, _, _, yaw_rate_now = pose_when(ego, t)
    _, _, _, yaw_rate_before = pose_when(ego, t - _CROSS_LAG_S)
    _, _, _, yaw_rate_earlier = pose_when(ego, t - 2 * _CROSS_LAG_S)
    steering = abs(yaw_rate_now - yaw_rate_before) + abs(yaw_rate_before - yaw_rate_earlier) / 2
    steering, pull = max(steering - _YAW_NOISE, 0.0), abs(ego["acceleration"] * radar["boresight"].imag)
    # Square to the side, vx says nothing of the speed, so it stands in only for what would not vote at all.
    unsettled_mps = noise * (_SETTLED_SHARE if abs(radar["boresight"].real) > _VOUCHING_COSINE else 1.0)
    for row in range(len(state)):
        x, y = state[row, 0], radar["flip"] * state[row, 1]
        age_s = _age(radar, ids[row] % _IDS, t, complex(x, y))
        distance = math.sqrt(x * x + y * y)
        if row % stride or not (_NEAREST_M < distance < _FARTHEST_M and traits[row, _MEASURED_TRAIT] > 0):
            continue
        if traits[row, _EXISTENCE_TRAIT] < _DOUBTED:
            continue  # more likely an artefact, or its speed is ambiguous
        doppler = doppler_of(state, covariance, row, distance)
        sight = radar["boresight"] * complex(x / distance, y / distance)
        place = radar["position"] + sight * distance
        if math.isnan(doppler) or (on_body(radar, place) and abs(doppler) < _WITH_VEHICLE_MPS):
            continue
        voter = voters[count]
        voter["sight"], voter["place"], voter["doppler"] = sight, place, doppler
        voter["ring"], voter["lag_mps"] = 1 << int(distance / _RING_M), 0.0
        has_cross_speed = covariance[row, 2, 2] + covariance[row, 3, 3] < _NO_CROSS_SPEED_VARIANCE
        if has_cross_speed and radar["doppler_proofs"] < math.inf:
            unreported = (own.imag + yaw_rate * x) * y / distance  # by a new object that stands still
            if age_s == 0 and abs(unreported) > 3 * noise:
                _note_proof(radar, t, _miss(voter, velocity), unreported)
            if radar["doppler_proofs"] < _PROOFS:
                sideways = abs(x) * steering + _CROSS_LAG_S * (abs(yaw_rate * state[row, 2]) + pull / 2)
                lag = abs(unreported) * math.exp(-age_s / _CROSS_LAG_S) + sideways * abs(y) / distance
                voter["lag_mps"] = lag
                if radar["doppler_proofs"] <= -_PROOFS and lag > unsettled_mps:
                    voter["sight"], voter["doppler"] = radar["boresight"], state[row, 2] - yaw_rate * y
                    voter["lag_mps"] = abs(y) * (YAW_BIAS + steering + _YAW_SHARE * abs(yaw_rate))
        count += voter["lag_mps"] < noise
    return count


@helper
def _note_proof(radar: Record, t: float, miss: float, unreported: float) -> None:
    """Whether a new object looks like scenery with a true Doppler speed, or with one that lacks vy."""
    near = abs(unreported) / 3
    # Under a speed that is far too high, everything seems to lack it.
    lacks = abs(miss - unreported) < near and t - radar["vouched_t"] < _CROSS_LAG_S / 2
    proof = 1.0 if abs(miss) < near else -2.0 if lacks else 0.0
    radar["doppler_proofs"] = within(radar["doppler_proofs"] + proof, _MOST_PROOFS)


@helper
def _age(radar: Record, slot: int, t: float, place: complex) -> float:
    """How long the radar has followed the object that has this id."""
    step = place - radar["seen_at"][slot]
    if t - radar["seen_t"][slot] > _SAME_OBJECT_S or _dot(step, step) > _SAME_OBJECT_M**2:
        radar["born_t"][slot] = t
    radar["seen_t"][slot], radar["seen_at"][slot] = t, place
    return float(t - radar["born_t"][slot])


@helper
def doppler_of(state: Floats, covariance: Floats, row: int, distance: float) -> float:
    """The speed away from the sensor, or NaN if it does not measure that."""
    c, s = state[row, 0] / distance, state[row, 1] / distance
    variance = (
        c * c * covariance[row, 2, 2] + 2 * c * s * covariance[row, 2, 3] + s * s * covariance[row, 3, 3]
    )
    return float(c * state[row, 2] + s * state[row, 3]) if variance < _DOPPLER_VARIANCE else math.nan


@helper
def on_body(radar: Record, place: complex) -> bool:
    """For a place in vehicle axes, with the trailer straight behind."""
    beside = -radar["length_m"] - _ON_BODY_M < place.real < _ON_BODY_M
    return bool(beside and abs(place.imag) < radar["half_width_m"] + _ON_BODY_M)


@helper
def _dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag


@helper
def _miss(voter: Record, velocity: complex) -> float:
    """Zero for an object that stands still, if the radar has that velocity."""
    return float(voter["doppler"] + _dot(voter["sight"], velocity))


@helper
def _rings(bits: int) -> int:
    count = 0
    while bits:
        bits &= bits - 1
        count += 1
    return count


@helper
def _hear_rivals(
    radar: Record, ego: Record, voters: NDArray[np.void], speed: float, yaw_rate: float, noise: float
) -> bool:
    swing, won = 1j * radar["lever"], False
    claimed = speed + yaw_rate * swing
    tightest = abs(speed) * math.tan(ego["lock"]) / ego["wheelbase_m"]
    for rival in range(3):
        axis = 1 + 0j if rival == SPEED else swing
        velocity = _best_velocity(voters, claimed, rival, axis, noise)
        found = radar["rivals"][rival]
        if rival == MOUNTING:
            found[VALUE] = cmath.phase(claimed * velocity.conjugate())
        else:
            change = _dot(velocity - claimed, axis) / _dot(axis, axis)
            found[VALUE] = change + (speed if rival == SPEED else yaw_rate)
        possible = rival != YAW_RATE or abs(found[VALUE]) < 1.2 * tightest
        if _describe(radar, voters, velocity, found) and possible:
            won = True
        else:
            found[ALONE] = 0
    return won


@helper
def _best_velocity(
    voters: NDArray[np.void], claimed: complex, rival: int, axis: complex, noise: float
) -> complex:
    """Of the velocities that the rival allows and that some dissenter asks for, the one with most support."""
    best, best_score, tried, size = claimed, 0.0, 0, abs(claimed)
    for voter in voters:
        if voter["verdict"] != _DISSENTS or tried >= _CANDIDATES:
            continue
        if rival == MOUNTING:
            if not abs(voter["doppler"]) < 0.97 * size:  # near the line of travel a speed gives no bearing
                continue
            across = math.sqrt(size * size - voter["doppler"] ** 2)
            first = voter["sight"] * complex(-voter["doppler"], across)
            second = voter["sight"] * complex(-voter["doppler"], -across)
        else:
            leverage = _dot(voter["sight"], axis)
            if not abs(leverage) > (_ALONG_COSINE if rival == SPEED else _LEVERAGE_M):
                continue
            first = second = claimed - axis * (_miss(voter, claimed) / leverage)
        tried += 1
        for side in range(2 if rival == MOUNTING else 1):
            velocity = second if side else first
            score = _score(voters, velocity, noise)
            if score > best_score:
                best, best_score = velocity, score
    return _refined(voters, best, 1j * best if rival == MOUNTING else axis, noise) if best_score else claimed


@helper
def _score(voters: NDArray[np.void], velocity: complex, noise: float) -> float:
    """The rings that it explains, less a fraction for how loosely."""
    bits, count, squares = 0, 0, 0.0
    for voter in voters:
        miss = _miss(voter, velocity) / noise
        if abs(miss) < 1:
            bits, count, squares = bits | voter["ring"], count + 1, squares + miss * miss
    return _rings(bits) - squares / (count + 1)


@helper
def _refined(voters: NDArray[np.void], velocity: complex, axis: complex, noise: float) -> complex:
    """By least squares along that axis, over the objects that fit."""
    weight, pull = 1e-9, 0.0
    for voter in voters:
        miss, leverage = _miss(voter, velocity), _dot(voter["sight"], axis)
        if abs(miss) < noise:
            weight, pull = weight + leverage * leverage, pull - leverage * miss
    return velocity + axis * (pull / weight)


@helper
def _describe(radar: Record, voters: NDArray[np.void], velocity: complex, found: Floats) -> bool:
    """Fills in all of a rival's row but its value. True if it has won."""
    noise = _NOISE_MPS + _NOISE_SHARE * max(abs(velocity), abs(radar["claimed"].real))
    explained = alone = against = near_side = off_road = 0
    rearmost, foremost, rightmost, leftmost = math.inf, -math.inf, math.inf, -math.inf
    for voter in voters:
        miss, ring = abs(_miss(voter, velocity)), voter["ring"]
        if miss > 1.5 * noise and voter["verdict"] != _DISSENTS:
            against |= ring
        if miss >= noise:
            continue
        explained |= ring
        rearmost, foremost = min(rearmost, voter["place"].real), max(foremost, voter["place"].real)
        if voter["verdict"] == _DISSENTS:
            alone |= ring
            offset = voter["place"] - radar["position"]  # its sight may be only a stand-in
            across = _dot(offset, 1j * radar["boresight"]) / abs(offset)
            rightmost, leftmost = min(rightmost, across), max(leftmost, across)
            out_m = voter["place"].imag * radar["near_side"]
            near_side |= ring if out_m > radar["half_width_m"] else 0
            off_road |= ring if out_m > radar["half_width_m"] + _NEAR_LANES_M or out_m < -_OFF_LANES_M else 0
    found[RINGS], found[ALONE], found[LENGTH_M] = _rings(explained), _rings(alone), foremost - rearmost
    found[NEAR_SIDE], found[OFF_ROAD], found[FAN_RAD] = (
        _rings(near_side),
        _rings(off_road),
        leftmost - rightmost,
    )
    return _rings(alone) >= max(2, _OUTVOTED * _rings(against))


@helper
def _sum_for_yaw_rate(
    radar: Record, voters: NDArray[np.void], velocity: complex, yaw_rate: float, noise: float
) -> None:
    """This list's yaw rate, from how fast the radar swings sideways, and one over its variance."""
    weight, pull, bits = 0.0, 0.0, 0
    for voter in voters:
        miss, leverage = _miss(voter, velocity), _dot(voter["sight"], 1j * radar["lever"])
        if voter["verdict"] != _DISSENTS and abs(voter["doppler"]) > noise:
            weight, pull, bits = weight + leverage * leverage, pull - leverage * miss, bits | voter["ring"]
    if _rings(bits) >= 2 and weight > 0:
        radar["yaw_sums"][0], radar["yaw_sums"][1] = weight / noise**2, yaw_rate + pull / weight


@helper
def _sum_for_yaw_rate_by_vx(
    radar: Record, state: Floats, velocity: complex, yaw_rate: float, noise: float
) -> None:
    """Where vy lags, vx is still right, and a turn sweeps what lies to the side along it."""
    weight, pull, count = 0.0, 0.0, 0
    own, swing = _dot(radar["boresight"], velocity), _dot(radar["boresight"], 1j * radar["lever"])
    for row in range(len(state)):
        aside_m = radar["flip"] * state[row, 1]
        miss, leverage = state[row, 2] + own - yaw_rate * aside_m, swing - aside_m
        if (
            abs(miss) < noise + _YAW_SURPRISE * abs(leverage)
            and abs(state[row, 2]) + abs(state[row, 3]) > noise
        ):
            variance = noise**2 + (_YAW_NOISE * leverage) ** 2
            weight, pull, count = (
                weight + leverage**2 / variance,
                pull - leverage * miss / variance,
                count + 1,
            )
    if count >= 2 and weight > 0:
        radar["yaw_sums"][0], radar["yaw_sums"][1] = weight, yaw_rate + pull / weight


@helper
def _sum_for_calibration(
    radar: Record, voters: NDArray[np.void], velocity: complex, scale: float, noise: float, dt: float
) -> None:
    """Adds the list to the normal equations, if it is mostly scenery. What keeps pace is left out."""
    gate = noise + _UNLEARNT_SHARE * abs(velocity)
    ss = st = tt = s = t = 0.0
    fitting = others = count = 0
    for voter in voters:
        miss = _miss(voter, velocity)
        if abs(voter["doppler"]) < gate or voter["lag_mps"] > _SETTLED_SHARE * noise:
            continue
        if abs(miss) >= gate:
            others |= voter["ring"]
            continue
        by_scale, by_turn = voter["sight"].real * velocity.real, _dot(1j * voter["sight"], velocity)
        weight = (1 - (miss / gate) ** 2) / noise**2
        aim = by_scale * math.log(scale) + by_turn * radar["turned_rad"] - miss
        ss, st, tt = ss + weight * by_scale**2, st + weight * by_scale * by_turn, tt + weight * by_turn**2
        s, t = s + weight * by_scale * aim, t + weight * by_turn * aim
        fitting, count = fitting | voter["ring"], count + 1
    if _rings(fitting) >= max(_CALM_RINGS, _rings(others)):
        share, sums = dt * min(_FULL_WEIGHT_OBJECTS / count, 1.0), radar["steady_sums"]
        sums[0], sums[1], sums[2] = sums[0] + share * ss, sums[1] + share * st, sums[2] + share * tt
        sums[3], sums[4] = sums[3] + share * s, sums[4] + share * t
