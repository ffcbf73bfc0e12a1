"""Which tracks near the front may be people."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from controller.functions.situation import Situation
from controller.inputs.objects import Trait
from controller.perception.classification import Kind, Looks, classify
from controller.perception.road_users import RoadUser
from controller.perception.tracks import Column

FRESH_S = 0.5
"""A track that has not been measured for longer is a guess."""

_BEHIND_M, _BEYOND_M, _ASIDE_M = 1.5, 6.0, 5.0  # around the zone: room for an approach, or a car's centre
_STILL_RCS_DBSM, _RCS_SIGMA_DB = 1.5, 3.7  # bicycles stay under 0, and pieces of wall and car are over 2
_BULKY_M, _BRIGHT_DBSM = 1.0, 4.5  # a cargo bike is 0.8 m wide, and a moped is near 3
_LABELLED_SHARE, _LABELS = 0.25, 3.5  # of a young track, a quarter is one or two chance labels
_LONGEST_M, _WIDEST_M = 3.0, 1.4
_BICYCLE_LENGTH_M, _PERSON_M, _POST_M = 1.9, 0.5, 0.4
_UNPROVEN_MPS = 1.0  # what seems this fast and is no road user is an echo that slides along
_AT_REST_MPS, _WALKING_MPS, _CREEPING_MPS = 0.1, 0.45, 1.5
_GHOST_S = 1.2  # a still or creeping ghost lives for about a second, and a track may join two
_NEW_S = 2.0
_ON_WALL_M, _ON_OUTLINE_M = 0.6, 0.1
_ON_VEHICLE_M, _FRAGMENT_M = 0.3 + 0.2j, 0.6 + 0.5j  # beyond its outline; more for what has no person's shape


class Sighting(NamedTuple):
    """In vehicle axes."""

    track: int
    position: complex
    velocity: complex
    """Over the ground; 0 unless it has shown that it moves."""
    half_size: complex
    user: RoadUser | None
    slight: bool
    """It has never moved, and is no larger than a post or a cone, or is too new to tell."""
    age_s: float
    shapeless: bool
    """It has no person's size or echo, and is not labelled as one."""


def sightings(
    situation: Situation, far_m: float, side_m: float, reasons: dict[int, str]
) -> Iterator[Sighting]:
    """Notes in `reasons` why the other tracks there are not people."""
    tracks = situation.tracks
    position = tracks.position
    near = (position.real > -_BEHIND_M) & (position.real < far_m + _BEYOND_M)
    rows = np.flatnonzero(near & (np.abs(position.imag) < side_m + _ASIDE_M) & tracks.confirmed)
    if not len(rows):
        return
    users = {user.track: user for user in situation.road_users}
    found = list(zip(position[rows].tolist(), tracks.table[rows].tolist(), strict=True))
    reach_m, at_rest = 1.0 + max(situation.ego.speed, 0.0), abs(situation.ego.speed) < _AT_REST_MPS
    vehicles: list[tuple[complex, complex]] | None = None
    for place, row in found:
        track = int(row[Column.ID])
        user = users.get(track)
        if situation.t - row[Column.SEEN] > FRESH_S:
            continue
        if user is None and (abs(place.imag) > side_m + 2 or place.real > far_m + 1.5 + reach_m):
            continue
        drift = complex(row[Column.STEADY_VX], row[Column.STEADY_VY]) / row[Column.STEADY_WEIGHT]
        looks, age_s, steady = Looks.of(row[Column.TRAITS]), situation.t - row[Column.BORN], abs(drift)
        # The corners are seen only a moment before the zone, and no echo slides while the vehicle stands.
        new = looks.rcs_dbsm is None or (age_s < _NEW_S and not looks.misshapen)
        walks_up = at_rest and new and steady > _WALKING_MPS and _is_heard(place, looks, situation)
        if user is None and steady > _UNPROVEN_MPS and not walks_up:
            continue
        labelled = _is_labelled(row[Column.TRAITS])
        bulky = (looks.width_m or 0.0) > _BULKY_M or (looks.rcs_dbsm or 0.0) > _BRIGHT_DBSM
        shapeless = not labelled and (looks.misshapen or bulky)
        # Clutter and the corners of cars creep, and so can pass for road users.
        doubtful = user is None or (shapeless and (steady < _CREEPING_MPS or user.doubted))
        if (
            doubtful
            and user
            and user.moving
            and at_rest
            and abs(user.velocity.imag) > abs(user.velocity.real)
        ):
            doubtful = not _is_heard(place, looks, situation)
        unproven = (
            doubtful and not labelled and row[Column.SEEN] - row[Column.BORN] < _GHOST_S * (1 + shapeless)
        )
        if user and user.kind is Kind.VEHICLE:
            reasons[track] = "is a motor vehicle"
        elif unproven and not _is_heard(place, looks, situation):
            continue
        elif doubtful and not _may_be_person(looks, labelled, row[Column.TRAITS][Trait.HAS_RCS]):
            reasons[track] = "hardly moves, and is too large or too bright for a person"
        else:
            vehicles = list(_vehicles(found)) if vehicles is None else vehicles
            spare = _FRAGMENT_M * shapeless
            if not labelled and _is_part(place, None if doubtful else user, vehicles, spare, situation):
                reasons[track] = "is part of a wall or a vehicle"
                continue
            velocity = (
                user.steady_velocity if user and user.moving else walks_up * drift / tracks.frame.forward
            )
            slight = unproven or (user is None and (looks.length_m or 0.0) < _POST_M)
            yield Sighting(
                track, place, velocity, _half_size(looks, velocity), user, slight, age_s, shapeless
            )


def _is_labelled(traits: list[float]) -> bool:
    """Whether the sensors keep calling it a two-wheeler or a pedestrian."""
    votes = max(traits[Trait.TWO_WHEELER], traits[Trait.PEDESTRIAN])
    return votes > max(_LABELS, _LABELLED_SHARE * traits[Trait.HAS_LABEL])


def _is_heard(place: complex, looks: Looks, situation: Situation) -> bool:
    """By more than one narrow echo, as a single one may be cross-talk."""
    frame = situation.tracks.frame
    ground = frame.origin + place * frame.forward
    reach_m = max(_ON_WALL_M, (looks.length_m or 0.0) / 2 + _ON_OUTLINE_M)
    return sum(not e.wide and abs(e.ground_position - ground) < reach_m for e in situation.echoes) > 1


def _may_be_person(looks: Looks, labelled: bool, echoes: float) -> bool:
    if (looks.length_m or 0.0) > _LONGEST_M or (looks.width_m or 0.0) > _WIDEST_M:
        return False
    if looks.rcs_dbsm is None or labelled:
        return looks.vehicle_share < 0.6 and (looks.rcs_dbsm or 0.0) < 2 * _STILL_RCS_DBSM
    return looks.rcs_dbsm + 2 * _RCS_SIGMA_DB / math.sqrt(echoes) < _STILL_RCS_DBSM


def _vehicles(found: list[tuple[complex, list[float]]]) -> Iterator[tuple[complex, complex]]:
    """The centre and half the size of each."""
    for centre, row in found:
        looks = Looks.of(row[Column.TRAITS])
        # A wall's sliding echo is as large, but lies across the way, and is not labelled as a vehicle.
        if looks.labelled <= looks.vehicle_share * 3 and classify(looks, 0.0) is Kind.VEHICLE:
            yield centre, complex(looks.length_m or 4.4, looks.width_m or 1.8) / 2 + _ON_VEHICLE_M


def _is_part(
    place: complex,
    user: RoadUser | None,
    vehicles: list[tuple[complex, complex]],
    spare: complex,
    situation: Situation,
) -> bool:
    frame = situation.tracks.frame
    ground = frame.origin + place * frame.forward
    if user is None and any(echo.wide and echo.distance_m(ground) < _ON_WALL_M for echo in situation.echoes):
        return True
    crosses = user is not None and abs(user.steady_velocity.imag) > abs(user.steady_velocity.real)
    outlines = ((place - centre, half + spare) for centre, half in vehicles if centre != place)
    return not crosses and any(
        abs(off.real) < half.real and abs(off.imag) < half.imag for off, half in outlines
    )


def _half_size(looks: Looks, velocity: complex) -> complex:
    """Along the vehicle's axes. Someone who stands is taken to face forward."""
    if looks.length_m is None:
        # An echo is already the nearest part; a radar that gives no size may be seeing a bicycle.
        length, width = _PERSON_M if looks.rcs_dbsm is None else _BICYCLE_LENGTH_M, _PERSON_M
    else:
        length, width = looks.length_m, looks.width_m or _PERSON_M
    heading = velocity / abs(velocity) if velocity else 1.0
    along, across = abs(heading.real), abs(heading.imag)
    return complex(length * along + width * across, length * across + width * along) / 2
