"""What a track is, from its size, echo, speed and the sensor's labels together. In doubt, it is a cyclist."""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from controller.inputs.objects import Trait
from controller.units import KMH

_VEHICLE_LENGTH_M, _VEHICLE_WIDTH_M = 3.0, 1.2  # a cargo bike stays under both
_BICYCLE_LENGTH_M = 2.4
_VEHICLE_RCS_DBSM = 5.0  # a car is near 14, a bicycle near 0
_VEHICLE_RCS_ALONE_DBSM = 8.0
_WEAK_RCS_DBSM = 0.5
_FASTEST_CYCLIST_MPS = 55 * KMH
_PERSON_LENGTH_M = 0.95  # a bicycle 36 % smaller than R151's target is 1.2 m long
_PLAINLY_PERSON_M = 0.75
_STUBBY_WIDTH_M, _STUBBY_RATIO = 0.65, 0.6
_SOME_LABELS, _MOST_LABELS = 0.45, 0.65
_FEWEST_VOTES = 4.0  # one stray label is no majority
_WALKING_MPS, _HURRYING_MPS, _RUNNING_MPS = 2.4, 2.9, 3.5


class Kind(StrEnum):
    CYCLIST = "cyclist"
    PEDESTRIAN = "pedestrian"
    VEHICLE = "vehicle"


class Looks(NamedTuple):
    """Means over a track's life; None where no sensor gave the value."""

    rcs_dbsm: float | None
    length_m: float | None
    width_m: float | None
    labelled: bool
    two_wheeler_share: float
    vehicle_share: float
    pedestrian_share: float

    @property
    def misshapen(self) -> bool:
        """Stubby or bulky, and seldom called a two-wheeler: like clutter, or a car's corner or ghost."""
        labels = _SOME_LABELS if (self.rcs_dbsm or 0.0) < _WEAK_RCS_DBSM else _MOST_LABELS
        return self.two_wheeler_share < labels and self.stubby

    @property
    def stubby(self) -> bool:
        if self.length_m is None or self.width_m is None:
            return False
        return self.width_m > min(max(_STUBBY_WIDTH_M, _STUBBY_RATIO * self.length_m), _VEHICLE_WIDTH_M)

    @staticmethod
    def of(sums: Sequence[float]) -> "Looks":
        echoes, sizes, labels = sums[Trait.HAS_RCS], sums[Trait.HAS_SIZE], sums[Trait.HAS_LABEL]
        votes = max(labels, _FEWEST_VOTES)
        return Looks(
            sums[Trait.RCS] / echoes if echoes else None,
            sums[Trait.LENGTH] / sizes if sizes else None,
            sums[Trait.WIDTH] / sizes if sizes else None,
            labels > 0,
            sums[Trait.TWO_WHEELER] / votes,
            sums[Trait.VEHICLE] / votes,
            sums[Trait.PEDESTRIAN] / votes,
        )


def classify(looks: Looks, top_speed: float) -> Kind:
    if top_speed > _FASTEST_CYCLIST_MPS or _is_vehicle(looks):
        return Kind.VEHICLE
    if looks.pedestrian_share > 0.5 and top_speed < _RUNNING_MPS:
        return Kind.PEDESTRIAN
    if looks.length_m and looks.length_m < _PERSON_LENGTH_M:
        # The shorter it is, the more labels or speed it takes to make it a bicycle.
        plainly = looks.length_m < _PLAINLY_PERSON_M
        needed_share, needed_mps = (_MOST_LABELS, _HURRYING_MPS) if plainly else (_SOME_LABELS, _WALKING_MPS)
        if looks.two_wheeler_share < needed_share and top_speed < needed_mps:
            return Kind.PEDESTRIAN
    return Kind.CYCLIST


def _is_vehicle(looks: Looks) -> bool:
    """It takes two cues that agree and none against, or a clear one where the sensor gives no other."""
    rcs, length, width = looks.rcs_dbsm, looks.length_m, looks.width_m
    if rcs is not None and length is None and not looks.labelled:
        return rcs > _VEHICLE_RCS_ALONE_DBSM
    cues = []
    if rcs is not None:
        cues.append(1 if rcs > _VEHICLE_RCS_DBSM else -1 if rcs < _WEAK_RCS_DBSM else 0)
    if length is not None and width is not None:
        large = length > _VEHICLE_LENGTH_M and width > _VEHICLE_WIDTH_M
        cues.append(1 if large else -1 if length < _BICYCLE_LENGTH_M and width < _VEHICLE_WIDTH_M else 0)
    if looks.labelled:
        cues.append(1 if looks.vehicle_share > 0.6 else -1 if looks.two_wheeler_share > _SOME_LABELS else 0)
    return bool(cues) and sum(cues) >= min(2, len(cues))
