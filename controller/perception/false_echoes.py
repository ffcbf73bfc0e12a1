"""Tracks that move but are nobody: echoes of the own body, and parts or mirror images of another vehicle."""

import math
from dataclasses import dataclass

from controller.perception.classification import Looks
from controller.perception.ego import SPEED_LAG_S, EgoMotion
from controller.perception.outline import clearance

_ON_BODY_M, _ON_BODY_PER_M = 0.25, 0.03  # azimuth error grows with distance
_SMALL_ON_BODY_M = 0.5  # more is allowed for what is too small to be a bicycle
_TOO_SMALL_TO_RIDE_M = 0.75
_TOUCHING_M = 0.1
_OFF_BODY_M = 2.0
_SLIDE_MPS = 0.9
_PART_M = 1.0 + 0.6j  # beyond a vehicle's outline, along and across
_PART_MPS = 1.1
_QUEUE_M, _QUEUE_MPS = 16.0 + 2.0j, 2.0
_CORNER_RCS_DBSM = 1.5  # more than a bicycle gives
_BOUNCE_DB, _BOUNCE_ALONG_M = 5.5, 2.0  # a child's bicycle is 4 dB fainter than an adult's
_FRAGMENT_DB, _FRAGMENT_SHARE = 2.0, 0.75
_FRAGMENT_M = 1.3 + 0.5j  # along and across the bicycle; a second rider needs more room beside it
_CAR_M = 4.4 + 1.8j
_LABELLED_SHARE = 0.3
_MEMORY_S = 1.0


@dataclass(slots=True)
class Suspicion:
    """How much of the recent evidence says that a track is false, so that one noisy list settles nothing."""

    share: float = 0.0
    weight: float = 0.0

    def add(self, suspect: bool, dt: float) -> None:
        self.weight = self.weight * _MEMORY_S / (_MEMORY_S + dt) + 1
        self.share += (suspect - self.share) / self.weight


def is_on_own_body(position: complex, speed: float, looks: Looks, ego: EgoMotion) -> bool:
    """On the outline and keeping pace with it, or well inside it."""
    gap_m = clearance(position, ego.body, ego.trailer, ego.articulation)
    allowance_m = _ON_BODY_M + _ON_BODY_PER_M * abs(position)
    if gap_m < -allowance_m:
        return looks.two_wheeler_share < _LABELLED_SHARE or gap_m < -2 * allowance_m
    # Nothing sticks out ahead of the bumper, so what is small there is a person.
    small = 0 < (looks.length_m or 0.0) < _TOO_SMALL_TO_RIDE_M and position.real < allowance_m
    if gap_m > allowance_m + _SMALL_ON_BODY_M * small:
        return False
    slide = _SLIDE_MPS + SPEED_LAG_S * abs(ego.acceleration) + abs(ego.speed * ego.articulation)
    if ego.trailer and position.real < -ego.body.length_m:
        body_speed = abs(ego.speed) * math.cos(ego.articulation)
    else:
        body_speed = abs(ego.speed * (1 + 1j * ego.curvature * (position + ego.body.rear_axle_m)))
    return abs(speed - body_speed) < slide + _SLIDE_MPS * small and (
        small or looks.two_wheeler_share < _LABELLED_SHARE or gap_m < _TOUCHING_M
    )


def is_off_own_body(position: complex, ego: EgoMotion) -> bool:
    """Further from the outline than any error of measurement could put its echo."""
    gap_m = clearance(position, ego.body, ego.trailer, ego.articulation)
    return gap_m > _OFF_BODY_M + _ON_BODY_PER_M * abs(position)


def is_bounce(position: complex, looks: Looks, source_position: complex, source: Looks) -> bool:
    """Whether a track that moves like a rider beside us is their echo after a second trip to our side."""
    if looks.rcs_dbsm is None or source.rcs_dbsm is None or source.rcs_dbsm - looks.rcs_dbsm < _BOUNCE_DB:
        return False
    offset = position - source_position
    beside = source_position.real < 1 and abs(offset.real) < _BOUNCE_ALONG_M
    return beside and offset.imag * source_position.imag > 0 and abs(offset.imag) < abs(source_position.imag)


def is_fragment(offset: complex, heading: complex, looks: Looks, whole: Looks) -> bool:
    """Whether a track that moves like a rider, and lies on their bicycle, is one of its wheels."""
    if looks.rcs_dbsm is None or whole.rcs_dbsm is None or not looks.length_m or not whole.length_m:
        return False
    lesser = (
        looks.rcs_dbsm < whole.rcs_dbsm - _FRAGMENT_DB and looks.length_m < _FRAGMENT_SHARE * whole.length_m
    )
    local = offset / heading
    in_line = abs(local.real) < _FRAGMENT_M.real and abs(local.imag) < _FRAGMENT_M.imag
    return lesser and in_line and looks.pedestrian_share < _LABELLED_SHARE


def is_in_queue(
    position: complex, velocity: complex, looks: Looks, vehicle_position: complex, vehicle_velocity: complex
) -> bool:
    """Whether a track is the corner of a car that the vehicle before or behind it hides."""
    if not looks.misshapen or (looks.rcs_dbsm or 0.0) < _CORNER_RCS_DBSM:
        return False
    local = (position - vehicle_position) * abs(vehicle_velocity) / vehicle_velocity
    in_line = abs(local.real) < _QUEUE_M.real and abs(local.imag) < _QUEUE_M.imag
    return in_line and abs(velocity - vehicle_velocity) < _QUEUE_MPS


def belongs_to(
    position: complex, velocity: complex, vehicle_position: complex, vehicle_velocity: complex, vehicle: Looks
) -> bool:
    """Whether a track is a wheel or corner of that vehicle, or its echo after a bounce off our side."""
    if abs(velocity - vehicle_velocity) > _PART_MPS:
        return False
    half_length_m, half_width_m = (vehicle.length_m or _CAR_M.real) / 2, (vehicle.width_m or _CAR_M.imag) / 2
    offset = position - vehicle_position
    local = offset * abs(vehicle_velocity) / vehicle_velocity if vehicle_velocity else offset
    if abs(local.real) > half_length_m + _PART_M.real:
        return False
    beyond = offset.imag * vehicle_position.imag > 0 and abs(offset.imag) < abs(vehicle_position.imag)
    return beyond or abs(local.imag) < half_width_m + _PART_M.imag
