"""What still things tell: where each really stands, how a radar points, and where the pavement runs."""

import math

from controller.compiled import helper
from controller.perception._geometry import to_vehicle
from controller.perception._table import (
    CYCLIST,
    LARGE,
    UNKNOWN,
    VEHICLE,
    Record,
    Records,
    clip,
    dot,
    norm2,
    size,
    unit,
)

_HOME_S, _AFTER_HOP_S = 4.0, 0.4  # time constants: of the mean place, and of the filter's coming to rest
_STRAIGHT_RAD_S, _ON_ROAD_RAD_S = 0.02, 0.15
_ROADSIDE_S = 0.5


@helper
def settle(track: Record, seen: Record, dt: float, own: Record, sensor: Record, p: Record) -> None:
    """Where a still object really is: the mean of its places less its hops. Near sightings count the most."""
    creep_mps = math.sqrt(sensor["askew_var"]) * own["speed"] * (not sensor["on_flank"])
    hopping = dot(seen["velocity"], 1j * own["x_axis"]) ** 2 > p["slide_mps"] ** 2 + 2 * creep_mps**2
    if hopping and seen["cross_var"] < UNKNOWN and track["calm_s"] > p["slide_s"] / 3:
        track["hop_t"] = own["t"]
    in_hop = own["t"] - track["hop_t"] < _AFTER_HOP_S
    track["hop_s"] = max(track["hop_s"] + (dt if in_hop else -dt), 0.0)
    may_hop = not track["proven"] and track["hop_s"] < 1.3 * p["slide_s"] + _AFTER_HOP_S
    if may_hop and in_hop:
        slid = track["place"] - track["home"]
        track["slid"] = unit(slid) * min(size(slid), p["slide_m"])
        track["home"] = track["place"] - track["slid"]
        return
    # What passed for a hop may have been noise or a person's step, so it is not held for good.
    track["slid"] *= (1 - dt / _HOME_S) * may_hop * (size(track["slid"]) > p["slide_m"] / 4)
    offset = track["place"] - own["eye"]
    weight = max(dt, 0.01) / (norm2(offset) * p["ego_error"] ** 2 + p["wander_m"][CYCLIST] ** 2)
    # An error of bearing shrinks as we come nearer, which outdates the earlier sightings.
    fading = dt / _HOME_S + abs(own["speed"]) * dt / max(size(offset), p["slide_m"])
    track["home_weight"] *= max(1 - fading, 0.0) * (track["paused"] or not track["moving"])
    track["home_weight"] += weight
    track["home"] += (track["place"] - track["slid"] - track["home"]) * (weight / track["home_weight"])


@helper
def turn_with_sensor(track: Record, turn_rad: float, own: Record) -> None:
    """What a radar has said of a place changes with what is known of its angle."""
    shift = 1j * turn_rad * (track["place"] - own["eye"])
    track["place"] += shift
    track["home"] += shift
    track["anchor"] += shift


@helper
def learn_askew(track: Record, seen: Record, share: float, own: Record, sensor: Record, p: Record) -> None:
    """A forward radar that is askew sees all that stands creep sideways, by its angle times our speed.

    A person may really creep, so only what is called large, or comes in pieces, counts.
    """
    large = track["cues"][LARGE] > 0.5 and track["looks"][VEHICLE] > math.log(p["faint_share"]) / 2
    stands = (
        (large or track["in_file"] > 0.5)
        and track["moved"] < 0.5
        and own["t"] - track["hop_t"] > _AFTER_HOP_S
    )
    straight = own["speed"] > p["walking_mps"] and abs(own["yaw_rate"]) < _STRAIGHT_RAD_S
    if not (stands and straight) or sensor["on_flank"] or seen["cross_var"] >= UNKNOWN:
        return
    listed_s = own["t"] - track["hint_t"][own["sensor"]]
    shown = 1 - math.exp(-2 * listed_s / p["cross_settles_s"]) / 2  # of the creep, by a speed that may lag
    error = dot(seen["velocity"], 1j * own["forward"]) / own["speed"] + (1 - shown) * sensor["askew"]
    noise = (p["cross_mps"] / own["speed"]) ** 2
    if error**2 < 6 * (noise + shown**2 * sensor["askew_var"]):
        gain = shown * sensor["askew_var"] / (shown**2 * sensor["askew_var"] + 2 * noise / max(share, 0.01))
        sensor["askew"] = clip(sensor["askew"] + gain * error, -2 * p["ego_error"], 2 * p["ego_error"])
        sensor["askew_var"] *= 1 - gain * shown


@helper
def weigh_roadside(tracks: Records, row: int, own: Record, sensor: Record, p: Record) -> None:
    """A pavement has a wall or a hedge along its far side, or parked cars along its kerb."""
    track = tracks[row]
    if abs(own["yaw_rate"]) > _ON_ROAD_RAD_S:
        return  # its heading is too noisy to go by, and ours is not the road's
    point = to_vehicle(own, track["place"])
    away, out_m, edges = math.copysign(1.0, point.imag), abs(point.imag) - own["half_width_m"], 0
    in_road = out_m < p["kerb_m"]
    for n in range(own["count"] * (not in_road)):
        other = tracks[n]
        offset = (other["home"] - track["place"]) * own["forward"].conjugate()
        if other["moved"] > 0.5 or other["nothing"] > 0.1 or abs(offset.real) > p["roadside_m"]:
            continue
        # Small things between them and us say nothing: cones and posts mark cycle lanes too.
        beyond_m = away * offset.imag
        if other["looks"][VEHICLE] > p["cue_cap"] * 2 / 3:
            edges += -out_m < beyond_m < 0
        else:
            edges += p["width_m"][CYCLIST] < beyond_m < p["pavement_m"]
    lined = edges > 1
    time_s = _ROADSIDE_S if lined or in_road else p["looks_memory_s"]
    track["roadside"] += (lined - track["roadside"]) * sensor["period_s"] / (sensor["period_s"] + time_s)
