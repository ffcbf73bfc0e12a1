"""The three calls into compiled code: pair a list with the tracks, take it in, and publish the objects."""

import cmath
import math

from controller.compiled import helper, kernel
from controller.perception._belief import weigh_hit
from controller.perception._company import half_extent, hear, is_vague, weigh_company
from controller.perception._grouping import sight
from controller.perception._kalman import PLACE, VELOCITY, variance
from controller.perception._memory import expire, find_again, note_misses, radar_would_see
from controller.perception._scenery import turn_with_sensor, weigh_roadside
from controller.perception._table import (
    CYCLIST,
    ECHOES_AHEAD,
    ECHOES_BEHIND,
    LARGE,
    NEVER,
    PEDESTRIAN,
    SAYS_VEHICLE,
    SCENERY,
    VEHICLE,
    Record,
    Records,
    clip,
    dot,
)
from controller.perception._tracker import RATE_S, associate, initiate, predict_all, update
from controller.perception.objects import COASTING, REMEMBERED, SEEN

_FRESH_LISTS, _RECENT_LISTS = 2.4, 5.0
_PERIODS_S = (0.02, 0.15)  # the least and most that a sensor's cycle is taken to be


@kernel
def pair(
    tracks: Records,
    sightings: Records,
    costs: Records,
    owns: Records,
    sensors: Records,
    priors: Records,
    measured: tuple[Records, Records, Records, Records, Records],
    when: tuple[float, int, complex, complex],
    motion: tuple[complex, float, float, float, float, float],
) -> int:
    """Returns the number of sightings, negated if two want one track."""
    own, p = owns[0], priors[0]
    t, own["sensor"], own["eye"], own["x_axis"] = when
    axle, heading, own["speed"], own["yaw_rate"], own["acceleration"], articulation = motion
    own["forward"], own["trailer_axis"] = cmath.rect(1.0, heading), cmath.rect(1.0, articulation)
    own["origin"] = axle + own["forward"] * own["rear_axle_m"]
    if abs(own["speed"]) > 0.05:
        own["rolled_t"] = t
    new_s = max(t - own["latest_t"], 0.0)
    own["late_yaw_rate"] += (
        (own["yaw_rate"] - own["late_yaw_rate"]) * new_s / (new_s + p["cross_settles_s"] / 2)
    )
    sensor = sensors[own["sensor"]]
    sensor["period_s"] += (clip(t - sensor["list_t"], *_PERIODS_S) - sensor["period_s"]) / 8
    sensor["list_t"], sensor["ghost_rate"] = t, sensor["ghost_rate"] * (1 - sensor["period_s"] / RATE_S)
    predict_all(tracks, own, t, p)
    count = sight(sightings, *measured, own, sensor, p)
    if ECHOES_AHEAD <= sensor["sends"] < ECHOES_BEHIND:
        for n in range(count):
            if hear(tracks, sightings[n], own, sensor, p):
                sightings[n]["members"] = 0
    return -count if associate(tracks, sightings, count, costs, own, sensor, p) else count


@kernel
def take_in(
    tracks: Records,
    sightings: Records,
    blank: Records,
    owns: Records,
    sensors: Records,
    priors: Records,
    count: int,
    healthy: bool,
) -> None:
    own, p = owns[0], priors[0]
    sensor = sensors[own["sensor"]]
    askew = sensor["askew"]
    # New tracks come last, as in a full table they take others' rows.
    for paired in (True, False):
        for n in range(count):
            seen = sightings[n]
            row = seen["track"]
            if (row >= 0) != paired or not seen["members"]:
                continue
            if not paired and not (ECHOES_AHEAD <= sensor["sends"] < ECHOES_BEHIND and is_vague(seen)):
                row = initiate(tracks, blank, seen, own, sensor, p)
                heard = row >= 0 and ECHOES_AHEAD <= sensor["sends"] < ECHOES_BEHIND
                if heard and radar_would_see(seen["place"], own, sensors, p):
                    # The ranges of two things cross where neither is.
                    tracks[row]["ghost_odds"] = math.log(p["open_ghost_odds"])
            if row >= 0:
                update(tracks[row], seen, own, sensor, p)
                weigh_hit(tracks[row], seen, own, sensor, p)
    for row in range(own["count"]):
        if tracks[row]["measured_t"][own["sensor"]] == own["t"]:
            turn_with_sensor(tracks[row], sensor["askew"] - askew, own)
            if tracks[row]["moving"] and tracks[row]["mean_speed"] < 1.2 * p["walking_mps"]:
                weigh_roadside(tracks, row, own, sensor, p)
            weigh_company(tracks, row, own, sensor, p)
    if healthy:
        note_misses(tracks, own, sensor, p)
    find_again(tracks, own, p)
    expire(tracks, own, own["t"], p)


@kernel
def publish(
    rows: Records,
    tracks: Records,
    owns: Records,
    sensors: Records,
    priors: Records,
    t: float,
    origin: complex,
    forward: complex,
) -> tuple[int, int]:
    """Fills `rows` in the vehicle axes of now. Returns how many there are, and how many are movers."""
    own, p = owns[0], priors[0]
    if t - own["t"] > 2 * p["lost_s"]:
        expire(tracks, own, t - p["lost_s"], p)  # no list comes to do it
    movers, last = 0, own["count"]
    for n in range(own["count"]):
        track = tracks[n]
        if track["confirmed"] and track["moved"] > 0.5 and not track["surface"]:
            row, movers = rows[movers], movers + 1
        else:
            row, last = rows[last - 1], last - 1
        row["ground_position"] = track["place"] + track["velocity"] * (t - own["t"])
        stands = track["calm_s"] > p["slide_s"] / 3 and track["drift_s"] < 1.3 * p["slide_s"]
        if stands and not track["moving"] and track["radar_t"] != NEVER:
            across = 1j * forward
            row["ground_position"] = track["place"] + across * dot(track["home"] - track["place"], across)
        row["position"] = (row["ground_position"] - origin) * forward.conjugate()
        _describe(row, track, t, own["latest_t"], forward, p)
        row["fresh_by"] = row["recent_by"] = 0
        for number in range(len(sensors)):
            sensor = sensors[number]
            lists = (t - sensor["latency_s"] - track["measured_t"][number]) / sensor["period_s"]
            row["fresh_by"] |= (lists < _FRESH_LISTS) << number
            row["recent_by"] |= (lists < _RECENT_LISTS) << number
    return own["count"], movers


@helper
def _describe(row: Record, track: Record, t: float, listed_t: float, forward: complex, p: Record) -> None:
    back, moving = forward.conjugate(), track["moving"]
    row["track"], row["confirmed"], row["moving"] = track["id"], track["confirmed"], moving
    row["velocity"] = track["velocity"] * back if moving else 0j
    row["steady_velocity"] = track["steady"] * back if moving else 0j
    row["heading"] = track["heading"] * back if track["moved"] > 0.5 else 1 + 0j
    row["turn_rate"], row["slowing_mps2"] = track["turn_rate"] * moving, track["slowing"] * moving
    row["along_sigma_m"] = math.sqrt(variance(track, PLACE, forward))
    row["across_sigma_m"] = math.sqrt(variance(track, PLACE, 1j * forward))
    row["along_sigma_mps"] = math.sqrt(variance(track, VELOCITY, forward))
    row["across_sigma_mps"] = math.sqrt(variance(track, VELOCITY, 1j * forward))
    is_large = track["cues"][LARGE] * (track["belief"][VEHICLE] > 2 * track["belief"][CYCLIST])
    trust = max(track["sizes_true"], is_large)
    extent = 0j if track["surface"] else 2 * half_extent(track, p)
    row["length_m"], row["width_m"] = (
        max(extent.real, track["last_length"] * trust),
        extent.imag,
    )
    belief = track["belief"]
    row["cyclist"], row["pedestrian"] = belief[CYCLIST], belief[PEDESTRIAN]
    row["vehicle"], row["scenery"] = belief[VEHICLE], belief[SCENERY]
    row["nothing"], row["doubt"], row["moved"] = track["nothing"], track["doubt"], track["moved"]
    row["called_vehicle"] = max(track["cues"][LARGE], track["cues"][SAYS_VEHICLE])
    row["in_pieces"] = track["in_file"] > 0.5
    row["paused"], row["roadside"] = track["paused"], track["roadside"]
    row["top_speed"], row["recent_speed"] = track["top_speed"], track["recent_speed"]
    row["mean_speed"] = track["mean_speed"]
    row["travelled_m"], row["still_s"] = track["travelled_m"], 0.0 if moving else t - track["moved_t"]
    row["age_s"], row["unseen_s"] = t - track["born_t"], t - track["seen_t"]
    # By the time of the lists, which may arrive in batches, unless they have stopped.
    is_lost = max(t - 2 * p["lost_s"], listed_t) - track["seen_t"] > p["lost_s"]
    row["state"] = REMEMBERED if track["remembered"] else COASTING if is_lost else SEEN
