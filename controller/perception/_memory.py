"""What becomes of a track that is not seen: it coasts, is remembered, is found again, or ends.

Its existence fades only where a healthy sensor should have seen it. Radars lose people who stand still, so
their silence says nothing of someone who has stopped.
"""

from controller.compiled import helper
from controller.perception._belief import conclude
from controller.perception._company import half_extent, move_alike
from controller.perception._geometry import clearance, in_view, to_vehicle
from controller.perception._kalman import PLACE, variance
from controller.perception._table import (
    CUES_A_FAMILY,
    CYCLIST,
    ECHOES_AHEAD,
    NEVER,
    PEDESTRIAN,
    STRENGTHS,
    VEHICLE,
    Record,
    Records,
    clip,
    dot,
    norm2,
    size,
    unit,
)
from controller.perception._tracker import remove

_LEFT_BEHIND_M = 20.0  # from the outline
_UNDER_BEAMS_M = 0.3  # what vanishes this close to an array has passed under its beams
_RADAR_BLIND_M = 1.5
_SURELY_REAL = 0.05


@helper
def note_misses(tracks: Records, own: Record, sensor: Record, p: Record) -> None:
    """After a healthy sensor's list."""
    for n in range(own["count"]):
        track = tracks[n]
        if own["t"] - track["seen_t"] < sensor["period_s"] / 2:
            continue
        point, listens = to_vehicle(own, track["place"]), sensor["sends"] >= ECHOES_AHEAD
        if track["remembered"] and not listens:
            # A radar that moves does see what stands still, from a little way off.
            passing = (
                abs(own["speed"]) > p["stopped_mps"] and size(point - sensor["position"]) > _RADAR_BLIND_M
            )
            if track["proven"] or track["surface"] or not passing:
                continue
        if in_view(own, sensor, point):
            track["missed_s"] += clip(own["t"] - track["checked_t"], 0.0, sensor["period_s"])
            track["checked_t"] = max(track["checked_t"], own["t"])


@helper
def radar_would_see(place: complex, own: Record, sensors: Records, p: Record) -> bool:
    """Whether a radar that is sending could not miss even something still there."""
    point = to_vehicle(own, place)
    if abs(own["speed"]) < p["stopped_mps"] or clearance(own, point) < _RADAR_BLIND_M:
        return False
    for n in range(len(sensors)):
        sensor = sensors[n]
        sending = own["t"] - sensor["list_t"] < p["lost_s"]
        if sensor["sends"] < ECHOES_AHEAD and sending and in_view(own, sensor, point):
            return True
    return False


@helper
def expire(tracks: Records, own: Record, t: float, p: Record) -> None:
    """Remembers those who were lost standing, and ends the tracks that have faded."""
    for n in range(own["count"] - 1, -1, -1):
        track = tracks[n]
        unseen_s = t - track["seen_t"]
        if unseen_s < own["tentative_coast_s"] * (1 + track["sparse"] * track["moved"]):
            continue
        if (
            not track["remembered"]
            and unseen_s > min(p["lost_s"], own["still_coast_s"])
            and _stays(track, own, p)
        ):
            track["remembered"], track["moving"], track["missed_s"] = True, False, 0.0
            track["place"] = (
                track["stop_place"] if track["paused"] else (track["place"] + track["seen_place"]) / 2
            )
            track["velocity"] = track["steady"] = 0j
        if _has_faded(track, unseen_s, own, p):
            remove(tracks, own, n)


@helper
def _stays(track: Record, own: Record, p: Record) -> bool:
    gap_m = clearance(own, to_vehicle(own, track["seen_place"]))
    if track["surface"]:
        backed_onto = track["seen_t"] - own["rolled_t"] < p["lost_s"] * 2
        return bool(track["confirmed"] and backed_onto and gap_m < _UNDER_BEAMS_M)
    person = track["belief"][CYCLIST] + track["belief"][PEDESTRIAN]
    if track["nothing"] > _SURELY_REAL or gap_m > _LEFT_BEHIND_M or person < p["still_share"][CYCLIST]:
        return False
    if not track["proven"]:
        by_radar = track["radar_t"] != NEVER
        return bool(by_radar and track["seen_s"] > p["known_s"] and gap_m < _LEFT_BEHIND_M / 4)
    if track["paused"]:
        return True
    # One who slows down is lost before the filter has come to rest.
    rolling_out = size(track["velocity"]) < min(track["top_speed"] / 2, p["walking_mps"])
    return bool(
        not track["moving"] or (rolling_out and not track["sparse"] and track["missed_s"] > p["lost_s"] / 2)
    )


@helper
def _has_faded(track: Record, unseen_s: float, own: Record, p: Record) -> bool:
    gap_m = clearance(own, to_vehicle(own, track["place"]))
    if gap_m < -p["width_m"][CYCLIST] and unseen_s > p["lost_s"]:
        return True
    if track["remembered"]:
        if track["surface"]:
            return bool(abs(gap_m) > _UNDER_BEAMS_M)
        return bool(
            gap_m > _LEFT_BEHIND_M or unseen_s > own["memory_s"] or track["missed_s"] > p["silence_s"]
        )
    if not track["confirmed"]:
        return True
    if not track["moving"] or track["nothing"] > 0.5:
        return bool(unseen_s > own["still_coast_s"])
    known = min(track["seen_s"] / p["known_s"], 1.0) ** 2 * track["proven"]
    limit_s = max(p["hidden_s"] * known, own["moving_coast_s"])
    return bool(track["missed_s"] > own["moving_coast_s"] or unseen_s > limit_s)


@helper
def find_again(tracks: Records, own: Record, p: Record) -> None:
    """The one rule: a newer track that an older one could have become takes its name and its past."""
    for old in range(own["count"] - 1, -1, -1):
        lost = tracks[old]
        if not lost["confirmed"] or lost["seen_s"] < p["known_s"] / 2 * lost["moved"]:
            continue
        is_lost = own["t"] - lost["seen_t"] > p["lost_s"]
        if lost["echo_share"] > 0.5 or (not is_lost and lost["moved"] < 0.5):
            continue
        found, nearest = -1, 1.0
        for n in range(own["count"]):
            new = tracks[n]
            if n == old or norm2(new["place"] - lost["place"]) > _LEFT_BEHIND_M**2 / 4:
                continue
            if (
                not new["confirmed"]
                or own["t"] - new["seen_t"] > p["lost_s"]
                or new["surface"] != lost["surface"]
            ):
                continue
            misfit = _misfit(lost, new, p) if is_lost else _duplicate_misfit(lost, new, own, p)
            if misfit < nearest:
                found, nearest = n, misfit
        if found >= 0:
            _inherit(tracks[found], lost)
            conclude(tracks[found], own, p)
            remove(tracks, own, old)


@helper
def _misfit(lost: Record, new: Record, p: Record) -> float:
    """Under 1 if `new` can be the lost one. Whoever was being seen elsewhere at the time is someone else."""
    was_part = new["part_of"] == lost["id"] and new["echo_share"] > 0.1
    if new["born_t"] < max(lost["seen_t"] - p["known_s"] / 2, lost["born_t"]) and not was_part:
        return 1.0
    near = size(new["place"] - lost["place"]) < p["same_place_m"]
    if (new["body_odds"] > 0) != (lost["body_odds"] > 0) and not (lost["cleared"] and near):
        return 1.0
    reach_m = p["same_place_m"] + half_extent(lost, p).real * lost["belief"][VEHICLE]
    if lost["remembered"]:
        # A ghost must not make off with a memory.
        if new["nothing"] > _SURELY_REAL or new["moving"] != new["proven"]:
            return 1.0
        if not new["moving"]:
            return 1.0 if lost["proven"] else float(size(new["place"] - lost["place"]) / reach_m)
        # A radar takes some metres to find one who sets off, and more if they are quick.
        run_up_m = min(norm2(new["steady"]) / (2 * p["push_off_mps2"]), 3 * reach_m)
        away = unit(new["place"] - new["start"])
        offset = (new["start"] - lost["place"]) * away.conjugate()
        return float(size(offset - clip(offset.real, 0.0, run_up_m)) / reach_m)
    gap_s = max(new["born_t"] - lost["seen_t"], p["lost_s"] / 2)
    if (
        not move_alike(lost, new, p)
        and size(new["velocity"] - lost["velocity"]) > p["manoeuvre_mps2"] * gap_s
    ):
        return 1.0
    if lost["moving"] and (new["moved"] < 0.5 or new["nothing"] > 0.25) and not move_alike(lost, new, p):
        return 1.0
    # They are anywhere between where they were heading, and where a change to their new speed takes them.
    change = (new["velocity"] - lost["velocity"]) * (new["seen_t"] - lost["seen_t"])
    offset = new["place"] - lost["place"]
    offset -= change * clip(dot(offset, change) / (norm2(change) + 1e-9), 0.0, 1.0)
    return float(size(offset) / (reach_m + variance(lost, PLACE, unit(offset)) ** 0.5))


@helper
def _duplicate_misfit(old: Record, new: Record, own: Record, p: Record) -> float:
    """Under 1 for two tracks on one object that different sensors feed, or one sensor by turns."""
    if (new["born_t"], new["id"]) < (old["born_t"], old["id"]):
        return 1.0
    if new["radar_t"] == NEVER != old["radar_t"]:
        return 1.0  # an echo knows less of it than a radar does
    half, slack_m = half_extent(old, p), p["wander_m"][CYCLIST]
    offset = (new["place"] - old["place"]) * old["heading"].conjugate()
    misfit = max(abs(offset.real) / (half.real + slack_m), abs(offset.imag) / (half.imag + slack_m))
    if misfit >= 1 or not move_alike(old, new, p):
        return 1.0
    for n in range(len(old["measured_t"])):
        if min(old["measured_t"][n], new["measured_t"][n]) > own["t"] - p["lost_s"]:
            return 1.0
    return float(misfit)


@helper
def _inherit(new: Record, old: Record) -> None:
    new["id"], new["born_t"], new["echo_share"] = old["id"], old["born_t"], old["echo_share"]
    new["seen_s"] = max(new["seen_s"], old["seen_s"])
    new["hits"] += old["hits"]
    new["company_odds"] = max(new["company_odds"], old["company_odds"])
    new["cleared"], new["body_odds"] = old["cleared"], old["body_odds"]
    if old["proven"]:
        if not new["moving"]:
            new["heading"], new["moved_t"] = old["heading"], old["moved_t"]
        new["proven"], new["start"] = True, old["start"]
        new["travelled_m"] = max(new["travelled_m"], old["travelled_m"])
        new["top_speed"] = max(new["top_speed"], old["top_speed"])
    for cue in range(len(new["cues"])):
        new["cues"][cue] += (old["cues"][cue] - new["cues"][cue]) * _share_of(old, new, cue // CUES_A_FAMILY)
    new["rcs"] += (old["rcs"] - new["rcs"]) * _share_of(old, new, STRENGTHS)
    for family in range(len(new["cue_s"])):
        new["cue_s"][family] += old["cue_s"][family]


@helper
def _share_of(old: Record, new: Record, family: int) -> float:
    return float(old["cue_s"][family] / (old["cue_s"][family] + new["cue_s"][family] + 1e-9))
