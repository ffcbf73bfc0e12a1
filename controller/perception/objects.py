"""The one list that perception publishes, and that every function reads."""

from enum import IntEnum, StrEnum
from typing import Any, Literal, NamedTuple, get_type_hints

import numpy as np
from numpy.typing import NDArray

from controller.compiled import kernel
from controller.perception.ego import VehicleFrame

SEEN, COASTING, REMEMBERED = range(3)
STATES: tuple[Literal["seen", "coasting", "remembered"], ...] = ("seen", "coasting", "remembered")

CYCLIST_DOUBT = 0.15
"""A road user counts as a cyclist from this share of the belief: missing one costs the most."""
_CYCLIST_ODDS = 0.25  # against a vehicle
PROVEN = 0.9
"""The belief in `moved` from which an object is a road user."""


class Kind(StrEnum):
    CYCLIST = "cyclist"
    PEDESTRIAN = "pedestrian"
    VEHICLE = "vehicle"


class Doubt(IntEnum):
    """The likeliest way in which an object is nothing."""

    CLUTTER = 0
    OWN_BODY = 1
    ECHO = 2


_DOUBTS = (
    "has not yet outlasted a ghost",
    "is an echo of the vehicle itself",
    "is a part or a mirror image of another road user",
)


class Thing(NamedTuple):
    """One object, in vehicle axes and now. Velocities are over the ground, and 0 unless it is `moving`."""

    track: int
    position: complex
    """Of its echo, which lies somewhere between its centre and its near face."""
    ground_position: complex
    velocity: complex
    steady_velocity: complex
    """Less noisy, and about 0.4 s late."""
    heading: complex
    """The way that it last moved, as a unit vector; the vehicle's own if it never has."""
    turn_rate: float
    slowing_mps2: float
    along_sigma_m: float
    across_sigma_m: float
    """Standard deviations of the position, along and across the vehicle."""
    along_sigma_mps: float
    across_sigma_mps: float
    length_m: float
    width_m: float
    """Those of its likely class; 0 for an ultrasonic echo behind, which marks a surface."""
    cyclist: float
    pedestrian: float
    vehicle: float
    scenery: float
    """These four add up to 1: what it is, if it is anything."""
    nothing: float
    """The belief that it is clutter, the own body or another's echo."""
    doubt: int
    called_vehicle: float
    """The share of the time for which radars gave it a vehicle's size or label, even if they always do."""
    in_pieces: bool
    """It is one of several echoes along the side of what may be a vehicle that stands ahead."""
    roadside: float
    """The belief that it goes along a pavement. Only those at about walking pace are weighed."""
    moved: float
    """The belief that it has moved over the ground."""
    moving: bool
    paused: bool
    """It has stopped, and has not got further from there than an echo slides."""
    top_speed: float
    recent_speed: float
    """The highest of the last second or two."""
    mean_speed: float
    """Over the last few seconds in which it moved."""
    travelled_m: float
    still_s: float
    """Since it last moved."""
    state: int
    confirmed: bool
    age_s: float
    unseen_s: float
    fresh_by: int
    """A bit for each sensor that measured it in one of its last two lists."""
    recent_by: int
    """And in one of its last five."""

    @property
    def person(self) -> float:
        return self.cyclist + self.pedestrian

    def may_ride(self, leniency: float = 1.0) -> bool:
        """Whether to treat it as a cyclist, for all that something else may be likelier."""
        return self.cyclist * leniency >= max(CYCLIST_DOUBT, self.vehicle * _CYCLIST_ODDS)

    @property
    def kind(self) -> Kind | None:
        """None for what has not shown that it moves, or is more likely nothing."""
        if self.moved < PROVEN or self.nothing > 0.5:
            return None
        if self.may_ride():
            return Kind.CYCLIST
        return Kind.VEHICLE if self.vehicle > self.pedestrian else Kind.PEDESTRIAN

    @property
    def belief(self) -> tuple[float, ...]:
        """Over cyclist, pedestrian, vehicle, scenery and nothing. It adds up to 1."""
        classes = self.cyclist, self.pedestrian, self.vehicle, self.scenery
        return *((1 - self.nothing) * share for share in classes), self.nothing

    @property
    def verdict(self) -> str:
        """Why it concerns no function, for when none has a reason of its own. Completes "track 12 ..."."""
        if not self.confirmed:
            return "has been in too few lists to be trusted"
        if self.nothing > 0.5:
            return self.doubt_text
        return (
            "moves, but no function that is on has a rule for it"
            if self.moving
            else "stands still over the ground"
        )

    @property
    def doubt_text(self) -> str:
        return _DOUBTS[self.doubt]


OBJECT = np.dtype(list(get_type_hints(Thing).items()), align=True)


class ObjectList:
    """Valid until perception is next asked for it. Those that may have moved come first."""

    __slots__ = ("_count", "_rows", "frame", "movers")

    def __init__(self, frame: VehicleFrame, rows: NDArray[np.void], count: int, movers: int) -> None:
        self.frame, self._rows, self._count = frame, rows, count
        self.movers = _things(rows[:movers]) if movers else []
        """The confirmed objects that have more likely moved than not."""

    def __len__(self) -> int:
        return self._count

    @property
    def records(self) -> NDArray[np.void]:
        """All of them, with the fields of `Thing`."""
        return self._rows[: self._count]

    def all(self) -> list[Thing]:
        """Oldest first."""
        return sorted(_things(self.records))

    def within(self, back_m: float, front_m: float, side_m: float) -> list[Thing]:
        """Those in a box about the vehicle's centre line, still ones too."""
        found = _within(self._rows, self._count, float(back_m), float(front_m), float(side_m))
        return _things(self._rows[self._count : self._count + found]) if found else []


def _things(rows: NDArray[np.void]) -> list[Thing]:
    return [tuple.__new__(Thing, row) for row in rows.tolist()]


@kernel
def _within(rows: Any, count: int, back_m: float, front_m: float, side_m: float) -> int:
    """Copies them to the spare rows after the list, and returns how many."""
    found = 0
    for n in range(count):
        position = rows[n]["position"]
        if back_m < position.real < front_m and abs(position.imag) < side_m:
            rows[count + found] = rows[n]
            found += 1
    return found
