"""One tracker for all sensors: predict, associate, update, initiate, merge.

It works in the ground frame at the time of measurement, so scenery stands still whatever the vehicle does.
"""

import math

import numpy as np

from controller.compiled import helper
from controller.perception._geometry import clearance, to_vehicle
from controller.perception._kalman import (
    PLACE,
    VELOCITY,
    add_spread,
    correct,
    place_variance,
    predict,
    principal,
    variance,
)
from controller.perception._table import (
    CYCLIST,
    DETECTIONS,
    ECHOES_AHEAD,
    ECHOES_BEHIND,
    LARGE,
    NEVER,
    OBJECTS,
    PEDESTRIAN,
    UNKNOWN,
    VEHICLE,
    Record,
    Records,
    clip,
    dot,
    norm2,
    probability,
    size,
    unit,
)

_SAME_ID_BONUS = 6.0  # in the units of a squared Mahalanobis distance
RATE_S = 4.0  # over which a sensor's ghosts are counted
_MOVER_PRIORITY_M = 1000.0


@helper
def predict_all(tracks: Records, own: Record, t: float, p: Record) -> None:
    dt, new_s = t - own["t"], max(t - own["latest_t"], 0.0)
    own["t"], own["latest_t"] = t, own["latest_t"] + new_s
    for n in range(own["count"]):
        track, noise = tracks[n], own["acceleration_noise"]
        if track["confirmed"]:
            noise *= max(track["moved"], p["starts_share"])
        if not track["remembered"]:
            wheeled = (1 - track["belief"][PEDESTRIAN]) * track["moving"]
            predict(track, dt, new_s, noise, noise * (1 - wheeled * (1 - p["swerve_share"])))
            # The echo strays over the object slowly, and must not pass for a speed.
            stray = track["wander_m"] ** 2 * new_s / p["wander_s"]
            add_spread(track, PLACE, PLACE, track["heading"], 2 * stray, stray / 2)


@helper
def _may_take(track: Record, own: Record, sensor: Record, p: Record) -> bool:
    """An echo marks a surface, so it moves a radar's track only where the radar has lost it."""
    if track["surface"] != (sensor["sends"] == ECHOES_BEHIND):
        return False
    if own["t"] - track["seen_t"] > p["lost_s"]:
        # Only a whole velocity is enough to know someone again from one sighting.
        return bool(track["moving"] and track["proven"] and not _lags(sensor))
    unaided = own["t"] - track["radar_t"] > p["lost_s"] / 2
    return bool(
        sensor["sends"] < ECHOES_AHEAD
        or track["radar_t"] == NEVER
        or (unaided and track["proven"] and not track["paused"])
    )


@helper
def _place_noise(track: Record, seen: Record) -> tuple[float, float, float]:
    """The sensor's error, and the echo's hops about the object, which are greatest along it."""
    along, x, y = track["wander_m"] ** 2 / 4, track["heading"].real, track["heading"].imag
    across = along / 4 if track["proven"] else along
    return (
        seen["xx"] + along * x * x + across * y * y,
        seen["xy"] + (along - across) * x * y,
        seen["yy"] + along * y * y + across * x * x,
    )


@helper
def _speed_fit(track: Record, seen: Record, own: Record, sensor: Record, p: Record) -> tuple[complex, float]:
    """The component of the velocity to go by, and its variance.

    That is the Doppler speed. But some radars spoil it with their speed along y, while that lags or slides.
    """
    shake = p["doppler_spread_mps"] ** 2 * track["moved"] * (1 - track["belief"][VEHICLE])
    # The vehicle's own errors are steady, and so do not hide a change of speed.
    shake -= 0.75 * seen["own_var"] * track["proven"]
    if seen["axis_var"] >= UNKNOWN:
        return complex(seen["ray"]), seen["ray_var"] + shake
    if sensor["spoilt_odds"] > 1 and _lags(sensor):
        return complex(own["x_axis"]), seen["axis_var"] + shake
    y_axis, error, y_var = 1j * own["x_axis"], seen["velocity"] - track["velocity"], 0.0
    if _is_unsettled(track, seen, own, sensor, p):
        # An error that lasts cannot be averaged away.
        y_var = dot(error, y_axis) ** 2 + variance(track, VELOCITY, y_axis)
        y_var *= probability(sensor["spoilt_odds"] - 1) * p["cross_settles_s"] / p["error_memory_s"]
    if not track["proven"] and dot(seen["velocity"], own["x_axis"]) ** 2 < 4 * seen["axis_var"]:
        y_var += dot(seen["velocity"], y_axis) ** 2 * p["cross_settles_s"] / p["error_memory_s"]
    return complex(seen["ray"]), seen["ray_var"] + shake + y_var * dot(seen["ray"], y_axis) ** 2


@helper
def _cross_noise(track: Record, seen: Record, own: Record, sensor: Record, p: Record) -> float:
    """Of the speed across the line of sight: unknown until the radar has had time to find it."""
    if _is_unsettled(track, seen, own, sensor, p):
        return UNKNOWN
    return float(seen["cross_var"] * (p["cross_settles_s"] / p["error_memory_s"] if _lags(sensor) else 1.0))


@helper
def _lags(sensor: Record) -> bool:
    """Whether its new objects come with no speed along its y."""
    return bool(sensor["late_births"] >= sensor["births"] / 4)


@helper
def _is_unsettled(track: Record, seen: Record, own: Record, sensor: Record, p: Record) -> bool:
    n = own["sensor"]
    return _lags(sensor) and (
        seen["swept"]
        or track["hint"][n] != seen["id"]
        or own["t"] - track["hint_t"][n] < p["cross_settles_s"]
    )


@helper
def _cost(track: Record, seen: Record, own: Record, sensor: Record, p: Record) -> float:
    """Twice the negative log likelihood, less that of a perfect fit. A vague track pays for its vagueness."""
    xx, xy, yy = _place_noise(track, seen)
    cov, error = track["cov"], seen["place"] - track["place"]
    xx, xy, yy = xx + cov[0, 0], xy + cov[0, 1], yy + cov[1, 1]
    spread = xx * yy - xy * xy
    cost: float = (yy * error.real**2 - 2 * xy * error.real * error.imag + xx * error.imag**2) / spread
    if cost > own["gate"] + _SAME_ID_BONUS:
        return cost
    floor = p["wander_m"][PEDESTRIAN] ** 2
    cost += max(math.log(spread / ((seen["xx"] + floor) * (seen["yy"] + floor) - seen["xy"] ** 2)), 0.0)
    if seen["ray_var"] < UNKNOWN:
        direction, noise = _speed_fit(track, seen, own, sensor, p)
        total = variance(track, VELOCITY, direction) + noise
        cost += dot(seen["velocity"] - track["velocity"], direction) ** 2 / total + math.log(total / noise)
        across = 1j * direction
        total = variance(track, VELOCITY, across) + _cross_noise(track, seen, own, sensor, p)
        cost += min(dot(seen["velocity"] - track["velocity"], across) ** 2 / total, 2 * p["cue_cap"])
        if sensor["sends"] == DETECTIONS and track["moving"]:
            # Still detections are everywhere, so one of them fits by chance more often than one that moves.
            cost += 2 * _SAME_ID_BONUS * (dot(seen["velocity"], direction) ** 2 < 4 * seen["ray_var"])
    if seen["screened"] and track["body_odds"] < 0 and track["proven"]:
        cost += _SAME_ID_BONUS  # or a rider's mirror image would lead their track under the vehicle
    before = track["hint"][own["sensor"]]
    if seen["id"] >= 0 and before >= 0:
        cost += -_SAME_ID_BONUS if seen["id"] == before else _SAME_ID_BONUS
    return cost


@helper
def associate(
    tracks: Records, sightings: Records, count: int, costs: Records, own: Record, sensor: Record, p: Record
) -> bool:
    """Gives each sighting its cheapest track. True if two want the same: then `costs` need solving.

    `costs` has a row for each sighting and a column for each track, and is 0 outside the gate.
    """
    costs[:count, : own["count"]] = 0.0
    for n in range(own["count"]):
        track = tracks[n]
        if not _may_take(track, own, sensor, p):
            continue
        spread = track["cov"][0, 0] + track["cov"][1, 1] + track["wander_m"] ** 2
        is_lost = own["t"] - track["seen_t"] > p["lost_s"]
        for m in range(count):
            seen = sightings[m]
            reach = (own["gate"] + _SAME_ID_BONUS) * (spread + seen["xx"] + seen["yy"])
            if track["paused"] and (seen["id"] < 0 or seen["id"] != track["hint"][own["sensor"]]):
                reach = min(reach, p["same_place_m"] ** 2 / 2)  # or clutter would lead it away, bit by bit
            if is_lost and norm2(seen["velocity"] - track["velocity"]) > norm2(track["velocity"]) / 4:
                continue  # a change of pace while unseen takes a new track to prove
            if is_lost and clearance(own, to_vehicle(own, seen["place"])) < p["body_m"]:
                continue  # and so does turning up among our own echoes
            if seen["members"] and norm2(seen["place"] - track["place"]) < reach:
                costs[m, n] = min(_cost(track, seen, own, sensor, p) - own["gate"], 0.0)
                best = seen["track"]
                if costs[m, n] < (costs[m, best] if best >= 0 else 0.0):
                    seen["track"] = n
    for m in range(count):
        for other in range(m):
            if sightings[m]["track"] == sightings[other]["track"] >= 0:
                return True
    return False


@helper
def update(track: Record, seen: Record, own: Record, sensor: Record, p: Record) -> None:
    if 0 < track["seen_s"] < p["known_s"] / 2:
        # Clutter fits a track worse than its own object does, and less often.
        missed = max((own["t"] - track["seen_t"]) / sensor["period_s"] - 1.5, 0.0) * (
            sensor["sends"] == OBJECTS
        )
        odds = (
            track["ghost_odds"] + max(_cost(track, seen, own, sensor, p) / 2 - p["cue_cap"], 0.0) + missed / 2
        )
        track["ghost_odds"] = min(odds, math.log(p["open_ghost_odds"]) + p["cue_cap"])
    if seen["ray_var"] < UNKNOWN:
        direction, noise = _speed_fit(track, seen, own, sensor, p)
        correct(track, VELOCITY, direction, dot(seen["velocity"] - track["velocity"], direction), noise)
        noise = _cross_noise(track, seen, own, sensor, p)
        if noise < UNKNOWN and (
            track["proven"]
            or not _lags(sensor)
            or (track["stood_s"] < p["slide_s"] / 2 and not sensor["on_flank"])
        ):
            error = dot(seen["velocity"] - track["velocity"], 1j * direction)
            surprise = error**2 / (variance(track, VELOCITY, 1j * direction) + noise)
            correct(track, VELOCITY, 1j * direction, error, noise * max(surprise / 4, 1.0))
    if track["hits"]:
        xx, xy, yy = _place_noise(track, seen)
        error = seen["place"] - track["place"]
        usual = (
            variance(track, PLACE, unit(error)) + place_variance(seen, unit(error)) + track["wander_m"] ** 2
        )
        if track["moving"] and norm2(error) > 3 * usual:  # it turns or brakes, or we had its speed wrong
            add_spread(track, VELOCITY, VELOCITY, unit(error), norm2(error) - 3 * usual, 0.0)
        axis, least, most = principal(xx, xy, yy)
        for direction, noise in ((axis, least), (1j * axis, most)):
            correct(track, PLACE, direction, dot(seen["place"] - track["place"], direction), noise)
    n, t = own["sensor"], own["t"]
    if seen["id"] != track["hint"][n]:
        kept_its_id = track["hint"][n] >= 0 and track["measured_t"][n] > track["hint_t"][n]
        if kept_its_id and (track["seen_s"] < p["known_s"] / 2 or track["body_odds"] > 0):
            # The radar takes this for another object, and a chain of ghosts must not pass for one that lasts.
            track["seen_s"] = min(track["seen_s"], sensor["period_s"])
        # One that comes with a speed along y is not new to the radar, or the radar does not lag.
        track["hint"][n], track["hint_t"][n] = seen["id"], t - p["cross_settles_s"] * seen["settled"]
    seen["settled"] = seen["cross_var"] < UNKNOWN and not _is_unsettled(track, seen, own, sensor, p)
    track["measured_t"][n] = t
    if sensor["sends"] < ECHOES_AHEAD:
        track["radar_t"] = max(track["radar_t"], t)
    track["hits"] += (1 + seen["existence"]) / 2
    track["confirmed"] |= track["hits"] >= own["confirm_hits"]


@helper
def initiate(tracks: Records, blank: Records, seen: Record, own: Record, sensor: Record, p: Record) -> int:
    """The row of a new track, before its first hit. -1 if the table is full of more relevant ones."""
    row: int = own["count"]
    if row < len(tracks):
        own["count"] += 1
    else:
        own["dropped"] += 1
        moves = dot(seen["velocity"], seen["ray"]) ** 2 > 9 * seen["ray_var"]
        row, least = -1, _MOVER_PRIORITY_M * moves - size(seen["place"] - own["origin"]) - 1
        for n in range(len(tracks)):
            moves = tracks[n]["moved"] > 0.5 or tracks[n]["remembered"]
            relevance = _MOVER_PRIORITY_M * moves - size(tracks[n]["place"] - own["origin"])
            if relevance < least:
                row, least = n, relevance
        if row < 0:
            return row
    tracks[row] = blank[0]
    track, place = tracks[row], seen["place"]
    track["id"], own["next_id"] = own["next_id"], own["next_id"] + 1
    track["born_t"] = track["seen_t"] = track["checked_t"] = track["moved_t"] = own["t"]
    track["place"] = track["start"] = track["anchor"] = track["seen_place"] = track["home"] = place
    track["ghost_odds"] = math.log(
        p["ghost_odds"] if _has_cover(tracks, own, place, p) else p["open_ghost_odds"]
    )
    if sensor["sends"] >= ECHOES_AHEAD:
        track["ghost_odds"] = -math.log(p["echo_odds"])
    elif not sensor["on_flank"] and _lies_on_vehicle(tracks, seen, own, p):
        track["ghost_odds"], track["in_file"] = -math.log(p["open_ghost_odds"]), 1.0
    track["heading"], track["own_anchor"] = own["forward"], own["origin"]
    track["surface"], track["motion_odds"] = sensor["sends"] == ECHOES_BEHIND, math.log(p["moves_odds"])
    track["sparse"] = sensor["sends"] == DETECTIONS
    track["wander_m"] = 0.0 if track["surface"] else p["wander_m"][CYCLIST]
    cov = track["cov"]
    cov[0, 0], cov[0, 1], cov[1, 1] = _place_noise(track, seen)
    cov[1, 0] = cov[0, 1]
    # What only a range tells of is close by, and slow.
    along = p["along_road_mps"] if sensor["sends"] < ECHOES_AHEAD else p["across_road_mps"]
    add_spread(track, VELOCITY, VELOCITY, own["forward"], along**2, p["across_road_mps"] ** 2)
    if sensor["sends"] == OBJECTS:
        usual = p["ghosts_per_s"]
        sensor["ghost_rate"] += (dot(seen["velocity"], seen["ray"]) ** 2 > 9 * seen["ray_var"]) / RATE_S
        track["ghost_odds"] += math.log(clip(sensor["ghost_rate"] / usual, 0.7, 3.0))
        sensor["births"] += 1
        sensor["late_births"] += seen["late"] or seen["cross_var"] >= UNKNOWN
    return row


@helper
def _lies_on_vehicle(tracks: Records, seen: Record, own: Record, p: Record) -> bool:
    """A vehicle that stands ahead may come apart as we near it, and its pieces are no ghosts."""
    far_m = size(seen["place"] - own["eye"])
    if far_m < p["pieces_range_m"] / 2 or dot(seen["velocity"], seen["ray"]) ** 2 > 9 * seen["ray_var"]:
        return False
    for n in range(own["count"]):
        whole = tracks[n]
        offset = (seen["place"] - whole["home"]) * own["forward"].conjugate()
        within = -p["same_place_m"] < offset.real < p["length_m"][VEHICLE] + p["wander_m"][CYCLIST]
        known = whole["cues"][LARGE] > 0.5 and whole["nothing"] < 0.1 and whole["moved"] < 0.5
        if known and within and abs(offset.imag) < p["width_m"][VEHICLE]:
            return True
    return False


@helper
def _has_cover(tracks: Records, own: Record, place: complex, p: Record) -> bool:
    """Whether something stands between the vehicle and that place, which someone could have been behind."""
    point = to_vehicle(own, place)
    for n in range(own["count"]):
        other = tracks[n]
        cover = to_vehicle(own, other["place"])
        room_m = (point.imag - cover.imag) * np.sign(point.imag)
        between = cover.imag * point.imag > 0 and room_m > p["width_m"][VEHICLE] / 2
        if between and abs(cover.real - point.real) < p["cover_m"] and other["nothing"] < 0.5:
            return True
    return False


@helper
def remove(tracks: Records, own: Record, row: int) -> None:
    """The last track takes its row."""
    own["count"] -= 1
    tracks[row] = tracks[own["count"]]
