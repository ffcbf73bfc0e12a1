"""Adds up each track's evidence: whether it is anything, whether it moves, and what it is.

Every cue shifts the log odds by a capped amount, and a radar's successive lists count as one opinion.
"""

import math

from controller.compiled import helper
from controller.perception._geometry import behind_body, body_velocity, clearance, to_vehicle
from controller.perception._kalman import PLACE, VELOCITY, place_variance, variance
from controller.perception._scenery import learn_askew, settle
from controller.perception._table import (
    CYCLIST,
    DETECTIONS,
    ECHOES,
    ECHOES_AHEAD,
    LABELS,
    LARGE,
    NEVER,
    OBJECTS,
    PEDESTRIAN,
    SAYS_PEDESTRIAN,
    SAYS_TWO_WHEELER,
    SAYS_VEHICLE,
    SIZES,
    SLIM,
    STRENGTHS,
    TINY,
    UNKNOWN,
    VEHICLE,
    WIDE_ECHO,
    Record,
    clip,
    dot,
    norm2,
    probability,
    size,
    unit,
)
from controller.perception.objects import Doubt

_CLUTTER, _OWN_BODY, _ECHO = int(Doubt.CLUTTER), int(Doubt.OWN_BODY), int(Doubt.ECHO)
_SURE = 5.0  # log odds; evidence is not piled up beyond this, so that a belief can change again
_NOISE_GAIN = 2.0  # what a misfit of two sigma is worth: nothing either way
_STEADY_S, _TREND_S, _ANCHOR_S = 0.4, 0.8, 4.0  # time constants
_SMALLEST_BICYCLE = 0.64  # R151 5.3.2
_LISTS_TO_LEARN = 10.0


@helper
def weigh_hit(track: Record, seen: Record, own: Record, sensor: Record, p: Record) -> None:
    """Call after the filter has taken the sighting."""
    first = track["seen_s"] == 0
    dt = sensor["period_s"] if first else clip(own["t"] - track["seen_t"], 0.0, p["lost_s"])
    share = 1.0 if first else min(dt / p["error_memory_s"], 1.0)  # of an independent measurement
    trust = seen["existence"] if sensor["sends"] == DETECTIONS else 1.0
    credit_s = sensor["period_s"]
    if sensor["sends"] == DETECTIONS:
        # A cyclist gives a detection in about every second scan. Clutter that moves alike seldom comes twice
        # in one place, but still clutter often does.
        gap_s = max(dt - credit_s, 0.0)
        has_doppler = dot(seen["velocity"], seen["ray"]) ** 2 > 9 * seen["ray_var"] and track["moving"]
        credit_s += min(gap_s, credit_s) if has_doppler else -gap_s / 2 * (not track["proven"])
    track["seen_s"] = max(track["seen_s"] + trust * credit_s, sensor["period_s"] / 10)
    track["seen_t"], track["seen_place"], track["missed_s"] = (
        max(track["seen_t"], own["t"]),
        track["place"],
        0.0,
    )
    _follow_speed(track, dt, first, p)
    _weigh_doppler(track, seen, share * trust, dt, own, sensor, p)
    _weigh_shift(track, seen, dt, own, sensor, p)
    settle(track, seen, dt, own, sensor, p)
    learn_askew(track, seen, share, own, sensor, p)
    if sensor["sends"] < ECHOES_AHEAD:
        _weigh_looks(track, seen, own, sensor, p)
        if sensor["on_flank"]:
            _weigh_own_body(track, seen, share, own, sensor, p)
    conclude(track, own, p)


@helper
def _follow_speed(track: Record, dt: float, first: bool, p: Record) -> None:
    before, velocity = track["steady"], track["velocity"]
    quick = 1.0 if first else dt / (dt + min(_STEADY_S, track["seen_s"] / 2))
    steady = track["steady"] = before + (velocity - before) * quick
    speed, way = size(steady), unit(steady)
    track["slowing"] = (speed - size(velocity)) / _STEADY_S
    # Noise alone gives a still object some speed, so only what exceeds that counts.
    doubt = math.sqrt(variance(track, VELOCITY, way))
    sure_speed = speed - doubt / 2
    track["moving_s"] = min(track["moving_s"] + dt, _ANCHOR_S) * track["moving"]
    along = dot(velocity, track["heading"]) if track["moving_s"] > _TREND_S else speed
    track["mean_speed"] += (along - track["mean_speed"]) * dt / max(track["moving_s"] - _TREND_S, dt, 1e-3)
    track["recent_speed"] = max(speed, track["recent_speed"] - dt * p["push_off_mps2"] / 2)
    track["pace"] += (max(sure_speed, 0.0) - track["pace"]) * (
        quick if track["seen_s"] < _TREND_S else dt / _TREND_S
    )
    fading = 1 - track["moving"] * dt / p["pace_memory_s"]
    known = track["seen_s"] > 2 * _TREND_S and track["seen_t"] - track["born_t"] > p["known_s"]
    track["top_speed"] = max(track["pace"], track["top_speed"] * fading * known)
    stirs = (speed if track["moving"] else sure_speed) > p["stopped_mps"]
    track["moving"] = stirs and track["moved"] > 0.5
    if track["proven"] and not track["moving"]:
        track["stop_place"] = track["home"] if track["paused"] else track["place"]
        track["paused"] = True
    elif size(track["place"] - track["stop_place"]) > p["slide_m"] + p["wander_m"][CYCLIST]:
        track["paused"] = False
    if stirs and not first and track["seen_s"] > _TREND_S:
        turned = (way * unit(before).conjugate()).imag
        track["turn_rate"] += (turned - track["turn_rate"] * dt) / (dt + _TREND_S)
    if track["moving"]:
        track["moved_t"] = track["seen_t"]
        track["travelled_m"] = max(track["travelled_m"], size(track["place"] - track["start"]))
        if not track["paused"] and sure_speed > clip(
            track["top_speed"] / 2, p["stopped_mps"], p["walking_mps"] / 2
        ):
            track["heading"] = way


@helper
def _weigh_doppler(
    track: Record, seen: Record, share: float, dt: float, own: Record, sensor: Record, p: Record
) -> None:
    """A speed proves movement, unless an error in the radar's y alone would explain it."""
    if seen["ray_var"] >= UNKNOWN:
        return
    speed = dot(seen["velocity"], seen["ray"])
    misfit = plain = speed**2 / seen["ray_var"] / 2 - _NOISE_GAIN
    if seen["axis_var"] < UNKNOWN:
        misfit = min(plain, dot(seen["velocity"], own["x_axis"]) ** 2 / seen["axis_var"] / 2 - _NOISE_GAIN)
    track["ray_travel"] += seen["ray"] * speed * dt * (plain > 0) - track["ray_travel"] * dt / _ANCHOR_S
    # Someone who moves across the line of sight has no Doppler speed either, so stillness takes time to show.
    odds, steady = track["motion_odds"], track["steady"]
    seeming = p["stopped_mps"] ** 2 + (p["ego_error"] * own["speed"]) ** 2
    stirs = norm2(steady) > seeming + variance(track, VELOCITY, unit(steady)) / 2
    drifts = stirs and seen["cross_var"] < UNKNOWN and dot(seen["velocity"], unit(steady)) > size(steady) / 2
    if (
        seen["settled"]
        and not sensor["on_flank"]
        and norm2(seen["velocity"]) > seeming + seen["cross_var"] / 2
    ):
        drifts |= dot(seen["velocity"], steady) > 0
    track["drift_s"] = track["drift_s"] + dt if drifts else max(track["drift_s"] - 3 * dt, 0.0)
    calm_s = dt * (not stirs and not drifts and plain < 0)
    track["calm_s"] += calm_s
    # Ahead, someone who crosses shows no speed at all until the radar's cross speed has caught up.
    track["stood_s"] += calm_s * (seen["settled"] or sensor["on_flank"] or seen["cross_var"] >= UNKNOWN)
    least = max(math.log(p["moves_odds"]) - _NOISE_GAIN * max(track["stood_s"] - _TREND_S, 0.0), -_SURE)
    if misfit > 0:
        odds += share * min(misfit, p["cue_cap"])
    elif (
        plain < 0
        and not track["proven"]
        and not (stirs and dot(steady, seen["ray"]) ** 2 < 9 * seen["ray_var"])
    ):
        odds += share * misfit
    track["motion_odds"] = clip(odds, least, 2 * _SURE)


@helper
def _weigh_shift(track: Record, seen: Record, dt: float, own: Record, sensor: Record, p: Record) -> None:
    """A change of place proves movement, unless a slide explains it, or the nearest point's following us."""
    track["anchor"] += (track["place"] - track["anchor"]) * (dt / _ANCHOR_S)
    track["own_anchor"] += (own["origin"] - track["own_anchor"]) * (dt / _ANCHOR_S)
    shift, driven = track["place"] - track["anchor"], own["origin"] - track["own_anchor"]
    follows_m = size(driven)
    if track["on_wall"] < 0.4 or track["cues"][SLIM] > 0.5:
        follows_m = min(
            follows_m,
            p["length_m"][VEHICLE] * (1 - track["belief"][CYCLIST] if track["radar_t"] != NEVER else 1.5),
        )
        if track["looks"][VEHICLE] < p["cue_cap"] / 2:
            # A radar gives a parked car's nearest point no speed for long.
            follows_m *= clip(2 - 1.5 * track["drift_s"] / p["slide_s"], 0.0, 1.0)
    shift -= unit(driven) * clip(dot(shift, unit(driven)), 0.0, follows_m)
    # A sensor's errors last, so the filter knows the place less well than it thinks.
    noise = variance(track, PLACE, unit(shift)) + place_variance(seen, unit(shift)) + track["wander_m"] ** 2
    if seen["cross_var"] >= UNKNOWN:  # nothing bears out a shift across the beam
        noise += norm2(track["place"] - own["eye"]) * (2 * p["ego_error"]) ** 2
    swept_m = own["yaw_rate"] * size(track["place"] - own["eye"]) * _ANCHOR_S
    noise += (norm2(driven) + swept_m**2) * p["ego_error"] ** 2
    by_radar, y_axis = track["radar_t"] != NEVER, 1j * own["x_axis"]
    if by_radar and sensor["sends"] >= ECHOES_AHEAD:
        return
    slide_m = p["slide_m"] * by_radar
    across = 1j * unit(track["place"] - own["eye"])  # a wide radar's objects slide across its beam
    unexplained = min(_beyond(shift, y_axis, slide_m), _beyond(shift, across, slide_m))
    odds = clip(norm2(shift) / noise / 2 - _NOISE_GAIN, 0.0, math.log(p["slide_odds"]))
    # Doppler speed that lasts adds up to a distance too. A late speed along y adds what we drive along y.
    travel, travel_m = track["ray_travel"], size(track["ray_travel"])
    new = own["t"] - track["hint_t"][own["sensor"]] < p["cross_settles_s"]
    sweep = abs(own["yaw_rate"] * dot(track["place"] - own["eye"], own["x_axis"]))
    lagging_m = (abs(dot(own["forward"], y_axis) * own["speed"]) * new + 2 * sweep) * p["cross_settles_s"] / 2
    late_m = track["late_m"] = max(
        lagging_m * (sensor["sends"] == OBJECTS), track["late_m"] * (1 - dt / _ANCHOR_S)
    )
    along_y, unit_m = abs(dot(unit(travel), y_axis)), p["wander_m"][PEDESTRIAN]
    agrees = dot(travel, track["place"] - track["anchor"]) > norm2(travel) / 2
    if agrees:
        odds = max(odds, min(_gain(travel_m - late_m * along_y, unit_m), math.log(p["slide_odds"])))
    # The radar's own cross speed counts once it has lasted longer than a slide, if the place bears it out.
    # Ahead, where it is all that shows someone crossing, a part of one must do: the rest, if it never stood.
    slide_left = 1.0 if sensor["on_flank"] else clip(track["stood_s"], 0.2, 0.5)
    if dot(shift, track["steady"]) > norm2(track["steady"]) * min(track["drift_s"], _TREND_S) / 2:
        odds += (
            (sweep < size(track["steady"])) * _SURE * max(track["drift_s"] / p["slide_s"] - slide_left, 0.0)
        )
    # With no ids to go by, a track can hop along a row of still detections for ever.
    odds += max(unexplained / noise / 2 - _NOISE_GAIN / 2, 0.0) * (sensor["sends"] != DETECTIONS)
    if agrees:
        odds = max(odds, _gain(travel_m - (slide_m + late_m) * along_y, unit_m))
    track["shift_odds"] = min(odds, 3 * _SURE)


@helper
def _beyond(shift: complex, axis: complex, slide_m: float) -> float:
    """The square of what is left of a shift after a slide along that axis."""
    return norm2(shift - axis * clip(dot(shift, axis), -slide_m, slide_m))


@helper
def _gain(excess_m: float, sigma_m: float) -> float:
    return (max(excess_m, 0.0) / sigma_m) ** 2 / 2


@helper
def average(track: Record, family: int, dt: float, p: Record) -> float:
    """Counts a hit in that family of cues, and returns its weight in their means."""
    track["cue_s"][family] = min(track["cue_s"][family] + dt, p["looks_memory_s"])
    return float(dt / track["cue_s"][family])


@helper
def _weigh_looks(track: Record, seen: Record, own: Record, sensor: Record, p: Record) -> None:
    """A radar that has never called anything small, or anything but a vehicle, says nothing by doing so."""
    cues, dt = track["cues"], sensor["period_s"]
    if not math.isnan(seen["rcs"]):
        track["rcs"] += (seen["rcs"] - track["rcs"]) * average(track, STRENGTHS, dt, p)
    if not math.isnan(seen["length"]):
        length, width = max(seen["length"], seen["width"]), min(seen["length"], seen["width"])
        bicycle_m, car_m = p["length_m"][CYCLIST], p["length_m"][VEHICLE]
        tiny = length < bicycle_m * _SMALLEST_BICYCLE * 0.75
        large = length > (bicycle_m + car_m) / 2 or width > p["width_m"][VEHICLE]
        slim = not tiny and not large and width < length * 0.6
        sensor["small_sizes"] += not large
        if not large and track["company_odds"] > 1 and track["looks"][VEHICLE] > 0:
            return  # a vehicle that has come apart stays what it was
        _learn_sizes(track, length, width, large, own, sensor, p)
        weight, track["size_tells"] = (
            average(track, SIZES, dt, p),
            min(sensor["small_sizes"] / _LISTS_TO_LEARN, 1.0),
        )
        for cue, says in ((TINY, tiny), (SLIM, slim), (LARGE, large)):
            cues[cue] += (says - cues[cue]) * weight
    if seen["label"] >= 0:
        sensor["other_labels"] += seen["label"] != VEHICLE
        weight, track["label_tells"] = (
            average(track, LABELS, dt, p),
            min(sensor["other_labels"] / _LISTS_TO_LEARN, 1.0),
        )
        for cue, kind in (
            (SAYS_TWO_WHEELER, CYCLIST),
            (SAYS_PEDESTRIAN, PEDESTRIAN),
            (SAYS_VEHICLE, VEHICLE),
        ):
            cues[cue] += ((seen["label"] == kind) - cues[cue]) * weight


@helper
def _learn_sizes(
    track: Record, length: float, width: float, large: bool, own: Record, sensor: Record, p: Record
) -> None:
    """A radar earns trust in its small sizes by keeping to them, as things move across its view."""
    before, track["last_length"] = track["last_length"], length
    sensor["oblong_s"] += sensor["period_s"] * (not large and width < length)  # guessed ones are square
    n = own["sensor"]
    if before and track["hint_t"][n] < own["t"] - p["lost_s"]:
        if abs(length - before) > max(length, before) * 0.35 + 0.25:
            sensor["sizes_odds"] -= _SURE
        elif not large and (track["moving"] or abs(own["speed"]) > p["stopped_mps"]):
            sensor["sizes_odds"] += p["size_jumps_per_s"] * sensor["period_s"]
        sensor["sizes_odds"] = clip(sensor["sizes_odds"], -2 * _SURE, _SURE + _NOISE_GAIN)
    track["sizes_true"] = size_trust(sensor, p)


@helper
def size_trust(sensor: Record, p: Record) -> float:
    """The belief that this radar measures small sizes."""
    oblong = min(sensor["oblong_s"] / p["opinion_s"], 1.0)
    return float(probability(sensor["sizes_odds"] - _NOISE_GAIN + p["cue_cap"] * oblong))


@helper
def _weigh_own_body(
    track: Record, seen: Record, share: float, own: Record, sensor: Record, p: Record
) -> None:
    """What lies on the outline and keeps pace is ours, and so is an image that only our side could mirror."""
    point = to_vehicle(own, seen["place"])
    noise = place_variance(seen, 1j * own["forward"])
    gap_m = clearance(own, point)
    # Our own echoes lie on the outline on average, and the nearest rider's a hand's breadth further out.
    between_m = (
        p["body_m"] * 0.7
        + 1.5 * p["ego_error"] * size(point - sensor["position"])
        + 3 * abs(own["trailer_axis"].imag) * (point.real < own["hitch_x_m"])
    )
    odds = min((between_m - gap_m) * 2 * p["body_m"] / (noise + p["body_m"] ** 2 / 2), _NOISE_GAIN)
    if seen["ray_var"] < UNKNOWN:
        slip = dot(seen["velocity"] - body_velocity(own, point), seen["ray"])
        swing = own["speed"] * own["trailer_axis"].imag
        odds -= max(slip**2 / (seen["ray_var"] + p["doppler_spread_mps"] ** 2 + swing**2) - 1, 0.0) / 2
    if not track["body_odds"] and gap_m < between_m + p["body_m"] and point.real < 0:
        track["body_odds"] = _SURE  # far more of our own echoes turn up there than riders do
    if point.real > 0:
        odds = -p["cue_cap"]  # nothing sticks out ahead of the bumper
    elif behind_body(own, sensor["position"], point, 2 * p["body_m"]):
        odds = p["cue_cap"]
    elif odds > 0 and track["cleared"]:
        odds /= (
            2 * _SURE
        )  # whoever arrived from elsewhere is no part of us, unless the track has changed hands
    track["body_odds"] = clip(track["body_odds"] + share * max(odds, -p["cue_cap"]), -2 * _SURE, 2 * _SURE)
    arrived = track["body_odds"] <= -2 * _SURE and track["seen_s"] > p["known_s"]
    track["cleared"] = arrived or (track["cleared"] and track["body_odds"] < 0)


@helper
def _looks_likelihood(track: Record, kind: int, p: Record) -> float:
    """Against a cyclist's, as a log."""
    cues, cap = track["cues"], p["cue_cap"]
    size_odds = label_odds = 0.0
    # A radar that only guesses gives a rider a walker's sizes. No radar keeps a whole vehicle small for long.
    true = track["sizes_true"]
    for shares, share in ((p["tiny"], cues[TINY]), (p["large"], cues[LARGE] ** 2)):
        size_odds += share * math.log(
            shares[kind] / (true * shares[CYCLIST] + (1 - true) * shares[PEDESTRIAN])
        )
    size_odds += cues[SLIM] * math.log(p["slim"][kind] / p["slim"][CYCLIST])
    for cue, shares in (
        (SAYS_TWO_WHEELER, p["two_wheeler"]),
        (SAYS_PEDESTRIAN, p["pedestrian"]),
        (SAYS_VEHICLE, p["vehicle"]),
    ):
        label_odds += cues[cue] * math.log(shares[kind] / shares[CYCLIST])
    # A radar works out its label from its size, so the two are one cue.
    seen_s = max(track["cue_s"][SIZES], track["cue_s"][LABELS])
    odds = size_odds * track["size_tells"] + label_odds * track["label_tells"] * p["label_share"]
    odds = clip(odds * min(seen_s / p["opinion_s"], p["opinions"]), -cap, cap)
    if track["cue_s"][STRENGTHS]:
        # A mean of few lists is itself noisy.
        widening = 1 + p["error_memory_s"] / 4 / track["cue_s"][STRENGTHS]
        strength = 0.0
        for sign, which in ((1.0, kind), (-1.0, CYCLIST)):
            spread = p["rcs_spread_db"][which]
            misfit = ((track["rcs"] - p["rcs_dbsm"][which]) / spread) ** 2 / widening
            strength -= sign * (misfit / 2 + math.log(spread))
        odds += clip(strength, math.log(p["faint_share"]), cap)
    heard = cues[WIDE_ECHO] * min(track["cue_s"][ECHOES] / p["error_memory_s"], p["opinions"])
    return float(odds + min(heard * math.log(p["wide_echo"][kind] / p["wide_echo"][CYCLIST]), cap))


@helper
def _speed_likelihood(speed: float, kind: int, p: Record) -> float:
    walks = probability((p["walking_mps"] - speed) / (p["walking_mps"] / 10))
    if kind == PEDESTRIAN:
        return float(walks + p["runner_share"] * probability(p["riding_mps"] / 2 - speed))
    wheeled: float = 1 - walks * (1 - p["slow_rider_share"])
    if kind == VEHICLE:
        return wheeled
    rare = 1 / (1 + max(speed - p["riding_mps"], 0.0) / 2)
    return float(wheeled * rare * probability(2 * (p["fastest_rider_mps"] * 1.15 - speed)))


@helper
def _moving_prior(track: Record, kind: int, p: Record) -> float:
    """By how fast it goes, and where. The place tells only among those who go at walking pace."""
    prior: float = p["moving_share"][kind] * _speed_likelihood(track["top_speed"], kind, p)
    if kind == PEDESTRIAN:
        speed = max(track["top_speed"], track["mean_speed"])
        slow = probability((p["walking_mps"] * 1.1 - speed) / (p["walking_mps"] / 20))
        prior *= 1 + (p["pavement_odds"] - 1) * track["roadside"] ** 2 * slow
    return prior


@helper
def conclude(track: Record, own: Record, p: Record) -> None:
    """From the evidence to the beliefs."""
    fast = clip(track["top_speed"] / p["fast_ghost_mps"], 0.0, 1.0)
    life_s = p["ghost_s"] + (p["fast_ghost_s"] - p["ghost_s"]) * fast * fast
    shaped = max(track["cues"][SLIM], track["cues"][SAYS_TWO_WHEELER]) * min(
        track["cue_s"][SIZES] / p["opinion_s"], 1.0
    )
    clutter = probability(track["ghost_odds"] - (track["seen_s"] / life_s) ** 2 - _NOISE_GAIN * shaped)
    body, echo = (
        probability(track["body_odds"] - _NOISE_GAIN),
        probability(4 * _SURE * (track["echo_share"] - 0.5)),
    )
    if track["body_odds"] <= 0:
        point = to_vehicle(own, track["place"])
        touches = track["body_odds"] and point.real < 0 and clearance(own, point) < 3 * p["body_m"]
        body = probability(track["body_odds"] + _NOISE_GAIN) if touches else 0.0
    track["nothing"] = 1 - (1 - clutter) * (1 - body) * (1 - echo)
    track["doubt"] = _CLUTTER if clutter >= max(body, echo) else _OWN_BODY if body > echo else _ECHO

    motion_odds = track["motion_odds"] + track["shift_odds"]
    # A radar's change of place alone may yet turn out to be an error, and is believed only while it lasts.
    borne_out = track["motion_odds"] > 0 or track["drift_s"] > p["slide_s"] or track["radar_t"] == NEVER
    lasted = track["drift_s"] > 1.4 * p["slide_s"] and motion_odds > _NOISE_GAIN
    if (lasted or (motion_odds > _SURE and borne_out)) and track["nothing"] < 0.05:
        track["proven"] = True
    moved = track["moved"] = 1.0 if track["proven"] else probability(motion_odds)

    belief, total = track["belief"], 0.0
    moving_total = still_total = 0.0
    for kind in range(4):
        track["looks"][kind] = 0.0 if kind == CYCLIST else _looks_likelihood(track, kind, p)
        odds = track["looks"][kind] + (track["company_odds"] if kind >= VEHICLE else 0.0)
        belief[kind] = math.exp(odds)
        still_total += belief[kind] * p["still_share"][kind]
        moving_total += belief[kind] * _moving_prior(track, kind, p)
    wander = 0.0
    for kind in range(4):
        moving = _moving_prior(track, kind, p) / moving_total
        belief[kind] *= moved * moving + (1 - moved) * p["still_share"][kind] / still_total
        total += belief[kind]
        wander += belief[kind] * p["wander_m"][kind] ** 2
    if not track["surface"]:
        by_radar = track["radar_t"] != NEVER
        track["wander_m"] = math.sqrt(wander / total) if by_radar else p["wander_m"][PEDESTRIAN] / 2
