"""What a track's neighbours say of it: a car's pieces, a wheel, a mirror image, an ultrasonic echo."""

import math

from controller.compiled import helper
from controller.perception._belief import average, conclude, size_trust
from controller.perception._geometry import to_vehicle
from controller.perception._kalman import VELOCITY, variance
from controller.perception._table import (
    CYCLIST,
    ECHOES,
    ECHOES_AHEAD,
    NEVER,
    PEDESTRIAN,
    SLIM,
    STRENGTHS,
    VEHICLE,
    WIDE_ECHO,
    Record,
    Records,
    clip,
    dot,
    norm2,
    unit,
)

_SHARE_S, _ALONE_S = 0.6, 3.0  # the time constants of a suspicion, and of having no company
_ABOUT_PATH_M = 4.0  # still things are told apart only where the vehicle is about to drive
_VAGUE_M, _STRAIGHT_RAD_S = 0.4, 0.1


@helper
def half_extent(track: Record, p: Record) -> complex:
    """Along and across its heading, by what it is believed to be."""
    extent = 0j
    for kind in range(4):
        extent += track["belief"][kind] * complex(p["length_m"][kind], p["width_m"][kind])
    return extent / 2


@helper
def move_alike(one: Record, other: Record, p: Record) -> bool:
    """For certain in what Doppler measures, and within its doubt in the rest."""
    gap = one["velocity"] - other["velocity"]
    way = unit(gap)
    return bool(
        norm2(gap) < p["alike_mps"] ** 2 + 2 * (variance(one, VELOCITY, way) + variance(other, VELOCITY, way))
    )


@helper
def weigh_company(tracks: Records, row: int, own: Record, sensor: Record, p: Record) -> None:
    """For a track that has just been hit."""
    track = tracks[row]
    point, moves = to_vehicle(own, track["place"]), track["moved"] > 0.5
    if not track["proven"] and norm2(track["steady"]) > p["stopped_mps"] ** 2:
        in_line = _lies_on_wall(tracks, row, own, p)
        in_line |= track["radar_t"] == NEVER and track["on_wall"] > 0  # echoes alone cannot clear it
        time_s = _SHARE_S / 2 if in_line else _SHARE_S * (1 + 4 * track["cues"][WIDE_ECHO])
        track["on_wall"] += (in_line - track["on_wall"]) * sensor["period_s"] / (sensor["period_s"] + time_s)
    close_ahead = 0 < point.real < p["pieces_range_m"] + _ABOUT_PATH_M and abs(point.imag) < _ABOUT_PATH_M
    if track["surface"] or not (moves or close_ahead):
        return
    car = complex(p["length_m"][VEHICLE], p["width_m"][VEHICLE])
    back_m = front_m = borrowed = 0.0
    source, abreast, in_file = -1, 0, 0
    for n in range(own["count"]):
        other = tracks[n]
        offset = (other["place"] - track["place"]) * track["heading"].conjugate()
        if n == row or abs(offset.real) > car.real + p["wander_m"][CYCLIST] or abs(offset.imag) > car.real:
            continue
        seen_now = own["t"] - other["seen_t"] < p["lost_s"] and other["hits"] > 1 and not other["surface"]
        if not seen_now or (other["moved"] > 0.5) != moves or other["body_odds"] > 0:
            continue
        if not move_alike(track, other, p):
            continue
        if abs(offset.imag) < car.imag * 0.7 and abs(offset.real) < car.real * (1.0 if moves else 0.6):
            back_m, front_m = min(back_m, offset.real), max(front_m, offset.real)
            if moves or other["born_t"] < track["born_t"] or offset.real < car.imag / 2:
                borrowed = max(borrowed, other["looks"][VEHICLE] - max(track["looks"][VEHICLE], 0.0))
        in_file += abs(offset.imag) < car.imag / 3 and abs(offset.real) > car.imag / 2
        abreast += abs(offset.real) < car.imag / 2 < car.imag < abs(offset.imag)
        if other["nothing"] < 0.5 and _is_echo_of(track, other, offset, point, own, p):
            source = other["id"]
    weight = sensor["period_s"] / (sensor["period_s"] + min(_SHARE_S, track["seen_s"]))
    track["echo_share"] += ((source >= 0) - track["echo_share"]) * weight
    if in_file > 1 and not moves and abs(own["yaw_rate"]) < _STRAIGHT_RAD_S:  # posts line a corner
        track["in_file"] += (1 - track["in_file"]) * weight
    else:
        track["in_file"] *= 1 - sensor["period_s"] / _ALONE_S
    if source >= 0:
        track["part_of"] = source
    # A wall comes as a line of still objects across the way. A car's far end lies behind its near one.
    behind = -back_m > p["length_m"][CYCLIST]
    spans = front_m - back_m > p["length_m"][CYCLIST] if moves else abreast > 1 or behind
    path_m = own["yaw_rate"] / max(own["speed"], 1.0) * point.real**2 / 2
    in_lane = (
        abs(point.imag - path_m) < own["half_width_m"] + p["width_m"][CYCLIST] and abs(point.real) > car.real
    )
    in_traffic = moves and in_lane and dot(track["steady"], own["forward"]) > p["traffic_mps"]
    odds = (spans or in_traffic) * math.log(p["pieces_odds"]) + borrowed
    if spans and moves and track["seen_s"] > p["known_s"] / 2:
        # Riders in file move as one too, but a radar that measures sizes shows each as a bicycle.
        odds += size_trust(sensor, p) * (1 - track["cues"][SLIM]) * math.log(p["pieces_odds"]) / 2
    odds = min(odds, p["cue_cap"])
    if not odds and moves and norm2(point) < p["pieces_range_m"] ** 2 and track["company_odds"] < 0.5:
        odds, weight = (
            -math.log(p["pieces_odds"]) * 0.7,
            sensor["period_s"] / _ALONE_S * track["moving"] * (track["seen_s"] > p["known_s"]),
        )
    elif odds < track["company_odds"]:  # pieces come and go, and the vehicle stays what it was
        weight *= _SHARE_S / p["looks_memory_s"] * 2 * (track["moving"] or not moves)
    track["company_odds"] += (odds - track["company_odds"]) * weight
    conclude(track, own, p)


@helper
def _lies_on_wall(tracks: Records, row: int, own: Record, p: Record) -> bool:
    """Whether still things stand in line with it. A long surface glints wherever it faces the sensor."""
    for n in range(own["count"]):
        other = tracks[n]
        offset = (other["home"] - tracks[row]["place"]) * own["forward"].conjugate()
        in_line = abs(offset.real) < 2 * p["length_m"][VEHICLE] and abs(offset.imag) < p["slide_m"] / 3
        if (
            in_line
            and other["calm_s"] > p["slide_s"] / 2
            and other["moved"] < 0.5
            and other["nothing"] < 0.5
            and n != row
        ):
            return True
    return False


@helper
def _is_echo_of(
    track: Record, other: Record, offset: complex, point: complex, own: Record, p: Record
) -> bool:
    """Whether it lies on another, older one, or where their echo would after a second trip to our side."""
    half, still = half_extent(other, p), track["moved"] <= 0.5
    if still:  # someone may well stand just behind a car
        half = complex(p["length_m"][CYCLIST], p["width_m"][CYCLIST]) / 2
    older = (other["born_t"], other["id"]) < (track["born_t"], track["id"])
    slack_m = p["wander_m"][CYCLIST]
    if abs(offset.real) < half.real + slack_m and abs(offset.imag) < half.imag + slack_m:
        return bool(older and other["echo_share"] < 0.5 and not (still and other["looks"][VEHICLE] > 0))
    source = to_vehicle(own, other["place"])
    out_m, source_out_m = abs(point.imag) - own["half_width_m"], abs(source.imag) - own["half_width_m"]
    beside = point.imag * source.imag > 0 and source.real < half.real
    beyond = half.imag < out_m - source_out_m < source_out_m + 2 * slack_m
    fainter = not track["cue_s"][STRENGTHS] or track["rcs"] < other["rcs"]
    return bool(
        not still
        and beside
        and beyond
        and fainter
        and abs(point.real - source.real) < half.real + 2 * slack_m
    )


@helper
def hear(tracks: Records, echo: Record, own: Record, sensor: Record, p: Record) -> bool:
    """Credits an echo from ahead or beside to the tracks that it lies on. True if that explains it."""
    face = 1j * own["x_axis"]
    half_span_m = echo["width"] / 2 if echo["width"] > 0 else 0.0
    error_m = math.sqrt(echo["xx"] + echo["yy"])
    # Beside the vehicle a bicycle shows its whole length; ahead, only one that crosses does.
    ahead = sensor["sends"] == ECHOES_AHEAD
    wide = 2 * half_span_m > (1.4 * p["width_m"][PEDESTRIAN] if ahead else 1.25 * p["length_m"][CYCLIST])
    explained = wide
    for n in range(own["count"]):
        track = tracks[n]
        offset = track["place"] - echo["place"]
        offset -= face * clip(dot(offset, face), -half_span_m, half_span_m)
        half = half_extent(track, p)
        by_radar = own["t"] - track["radar_t"] < p["lost_s"] / 2
        reach_m = p["wander_m"][CYCLIST] + (0.0 if wide else error_m)
        if track["radar_t"] != NEVER:
            reach_m += max(half.real, p["length_m"][CYCLIST] / 2 * (not wide))
        if track["surface"] or norm2(offset) > reach_m**2:
            continue
        explained |= by_radar or track["remembered"]
        track["missed_s"] = 0.0
        track["on_wall"] = max(track["on_wall"], wide)
        if not (ahead and track["proven"]):
            weight = average(track, ECHOES, sensor["period_s"], p)
            track["cues"][WIDE_ECHO] += (wide - track["cues"][WIDE_ECHO]) * weight
        if by_radar and not wide and not track["moved"] > 0.5:
            track["seen_s"] += sensor["period_s"]  # no radar's ghost is heard too
        conclude(track, own, p)
    return bool(explained)


@helper
def is_vague(echo: Record) -> bool:
    """One transducer alone heard it from afar, so it may lie anywhere on an arc."""
    return bool(not echo["width"] > 0 and echo["xx"] + echo["yy"] > _VAGUE_M**2)
