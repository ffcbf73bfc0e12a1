"""From a sensor's list to sightings: one an object, or one for each group of detections."""

import cmath
import math

import numpy as np

from controller.compiled import helper
from controller.inputs.objects import UNKNOWN_SPEED_SIGMA, Trait
from controller.perception._geometry import behind_body, body_velocity, to_vehicle
from controller.perception._kalman import place_variance, principal
from controller.perception._table import (
    CYCLIST,
    DETECTIONS,
    ECHOES_AHEAD,
    ECHOES_BEHIND,
    OBJECTS,
    PEDESTRIAN,
    SCENERY,
    UNKNOWN,
    VEHICLE,
    Record,
    Records,
    dot,
    norm2,
    unit,
)
from controller.perception.ego import SPEED_LAG_S

# Kernels cannot read a class's attributes.
_EXISTENCE, _MEASURED, _HAS_RCS, _RCS = Trait.EXISTENCE, Trait.MEASURED, Trait.HAS_RCS, Trait.RCS
_HAS_SIZE, _LENGTH, _WIDTH, _HAS_LABEL = Trait.HAS_SIZE, Trait.LENGTH, Trait.WIDTH, Trait.HAS_LABEL
_TWO_WHEELER, _VEHICLE, _PEDESTRIAN = Trait.TWO_WHEELER, Trait.VEHICLE, Trait.PEDESTRIAN
_VOTES_KEPT = 50
_UNSIZED_M = 1.0  # a "point" of this length and width is how an ARS408 says that it has no opinion yet
_UNMEASURED = (UNKNOWN_SPEED_SIGMA / 10) ** 2


@helper
def sight(
    sightings: Records,
    state: Records,
    covariance: Records,
    raw: Records,
    traits: Records,
    ids: Records,
    own: Record,
    sensor: Record,
    p: Record,
) -> int:
    """Fills `sightings`, and returns how many there are. `raw` is the state in the sensor's own axes."""
    count, eye_velocity = 0, body_velocity(own, sensor["position"])
    turn = cmath.rect(1.0, sensor["askew"])
    for n in range(len(state)):
        if not traits[n, _MEASURED]:
            continue  # the radar's guess at what it has lost
        new = sightings[count]
        new["place"], new["velocity"] = complex(state[n, 0], state[n, 1]), complex(state[n, 2], state[n, 3])
        new["place"] += (new["place"] - own["eye"]) * (turn - 1)
        new["velocity"] += (new["velocity"] - eye_velocity) * (turn - 1)
        new["xx"], new["xy"], new["yy"] = covariance[n, 0, 0], covariance[n, 0, 1], covariance[n, 1, 1]
        new["id"], new["members"], new["track"] = ids[n], 1, -1
        new["late"] = abs(raw[n, 3]) < p["doppler_mps"] / 2
        # Scenery sweeps past a side radar, and has some speed along y long before that is right.
        new["settled"] = abs(raw[n, 3]) > p["walking_mps"] / 3 and not sensor["on_flank"]
        sweep_mps = (own["yaw_rate"] - own["late_yaw_rate"]) * raw[n, 0]
        sweep_mps += own["yaw_rate"] * raw[n, 2] * p["cross_settles_s"] / 2
        new["swept"] = abs(sweep_mps) > p["slide_mps"]
        point = to_vehicle(own, new["place"])
        new["screened"] = sensor["on_flank"] and behind_body(own, sensor["position"], point, p["body_m"])
        _read_looks(new, traits[n])
        _weigh_speed(new, covariance[n], eye_velocity, sensor["sends"] == OBJECTS, own, p)
        if ECHOES_AHEAD <= sensor["sends"] < ECHOES_BEHIND:
            new["place"] += own["x_axis"] * p["width_m"][PEDESTRIAN] / 2  # from the surface to the middle
        if new["late"] and new["axis_var"] < UNKNOWN:
            _learn_doppler(new, own, sensor, p)
        if sensor["sends"] != OBJECTS:
            new["id"] = -1
        usable = math.isfinite(norm2(new["place"]) + norm2(new["velocity"]) + new["xx"] + new["yy"])
        if usable and not (sensor["sends"] == DETECTIONS and _join_group(sightings, count, p)):
            count += 1
    return count


@helper
def _learn_doppler(new: Record, own: Record, sensor: Record, p: Record) -> None:
    """Most new objects are still, and so show whether this radar's late speed spoils its Doppler speed."""
    by_ray = dot(new["velocity"], new["ray"]) ** 2 / new["ray_var"]
    by_axis = dot(new["velocity"], own["x_axis"]) ** 2 / new["axis_var"]
    if min(by_ray, by_axis) < 3 and max(by_ray, by_axis) > 12 and abs(own["speed"]) > p["stopped_mps"]:
        sensor["votes"] = min(sensor["votes"] + 1, _VOTES_KEPT)
        vote = 2 * p["cue_cap"] * (1 if by_axis < by_ray else -1)
        sensor["spoilt_odds"] += (vote - sensor["spoilt_odds"]) / (sensor["votes"] + 2)


@helper
def _read_looks(new: Record, traits: Records) -> None:
    new["existence"] = traits[_EXISTENCE]
    new["rcs"] = traits[_RCS] if traits[_HAS_RCS] else np.nan
    new["length"] = traits[_LENGTH] if traits[_HAS_SIZE] else np.nan
    new["width"] = traits[_WIDTH] if traits[_HAS_SIZE] else np.nan
    new["label"] = SCENERY if traits[_HAS_LABEL] else -1
    for column, kind in ((_TWO_WHEELER, CYCLIST), (_PEDESTRIAN, PEDESTRIAN), (_VEHICLE, VEHICLE)):
        if traits[column]:
            new["label"] = kind
    if new["length"] == new["width"] == _UNSIZED_M and new["label"] == SCENERY:
        new["length"], new["label"] = np.nan, -1


@helper
def _weigh_speed(
    new: Record, cov: Records, eye_velocity: complex, slides: bool, own: Record, p: Record
) -> None:
    """How well each component is known over the ground, where the vehicle's own motion adds its errors."""
    offset = new["place"] - own["eye"]
    ray, axis = unit(offset), own["x_axis"]
    best, least, most = principal(cov[2, 2], cov[2, 3], cov[3, 3])
    new["ray"], new["ray_var"], new["axis_var"], new["cross_var"] = ray, UNKNOWN, UNKNOWN, UNKNOWN
    if least > _UNMEASURED:
        return
    across = 1j * ray
    across_var = place_variance(new, across)
    # An object that has slid keeps the Doppler speed of its true bearing.
    astray_m = p["slide_m"] / 2 if slides and most > _UNMEASURED else p["wander_m"][SCENERY]
    bearing_var = min((across_var + astray_m**2) / max(norm2(offset), 1e-6), 1.0)
    own_var = norm2(eye_velocity) * p["ego_error"] ** 2 + dot(new["velocity"], across) ** 2 * bearing_var
    own_var += (SPEED_LAG_S * own["acceleration"] * dot(own["forward"], ray)) ** 2
    new["own_var"] = own_var
    if most > _UNMEASURED:
        new["ray"], new["ray_var"] = best, least + own_var
    else:
        new["ray_var"] = min(least, p["doppler_mps"] ** 2) + own_var
        new["axis_var"] = new["ray_var"] + (p["doppler_mps"] * dot(axis, across)) ** 2
        new["cross_var"] = most + own_var


@helper
def _join_group(sightings: Records, count: int, p: Record) -> bool:
    """Adds the newest detection to the nearest group that could be one bicycle with it."""
    new, nearest, nearest_gap = sightings[count], -1, (p["length_m"][CYCLIST] * 0.7) ** 2
    for n in range(count):
        group = sightings[n]
        gap = norm2(group["place"] - new["place"])
        if gap < nearest_gap:
            differs = dot(group["velocity"], group["ray"]) * dot(group["ray"], new["ray"])
            differs -= dot(new["velocity"], new["ray"])
            if differs**2 < p["alike_mps"] ** 2 + 2 * (group["ray_var"] + new["ray_var"]):
                nearest, nearest_gap = n, gap
    if nearest < 0:
        return False
    group = sightings[nearest]
    group["members"] += 1
    group["place"] += (new["place"] - group["place"]) / group["members"]
    if new["ray_var"] < UNKNOWN:
        if group["ray_var"] >= UNKNOWN:
            group["velocity"], group["ray"], group["ray_var"] = new["velocity"], new["ray"], new["ray_var"]
        speed = dot(group["velocity"], group["ray"])
        speed += (dot(new["velocity"], new["ray"]) * dot(group["ray"], new["ray"]) - speed) / group["members"]
        ray = unit(
            group["ray"]
            + (new["ray"] * np.sign(dot(group["ray"], new["ray"])) - group["ray"]) / group["members"]
        )
        group["ray"], group["velocity"] = ray, ray * speed
    group["existence"] = max(group["existence"], new["existence"])
    if new["rcs"] > group["rcs"]:
        group["rcs"] = new["rcs"]
    return True
