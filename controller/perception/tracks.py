"""The track table: one row a track, oldest first."""

import numpy as np
from msgspec import Struct

from controller.inputs.objects import Trait
from controller.perception.ego import VehicleFrame
from controller.units import Bools, Floats, Ints, Points


class Column:
    """Positions and velocities are over the ground, in the ground frame."""

    STATE = slice(0, 4)
    X, Y, VX, VY = range(4)
    COVARIANCE = slice(4, 20)
    VAR_X, VAR_Y = 4, 9
    ONE = 20
    """Always 1, so that a matrix product can also add a constant."""
    TRAITS = slice(21, 21 + Trait.COUNT)
    """Sums over the hits, fading slowly, in the order of `Trait`; `HITS` is their weight."""
    HITS = TRAITS.stop
    STEADY_WEIGHT, STEADY_VX, STEADY_VY = range(HITS + 1, HITS + 4)
    """The velocity summed over the last half second or so, and its weight."""
    SUMS = slice(TRAITS.start, STEADY_VY + 1)
    ID, BORN, SEEN, MOVED, EXPIRES, CONFIRMED, HINT = range(SUMS.stop, SUMS.stop + 7)
    MEASURED_BY = HINT + 1
    """From here one column a sensor: when it last measured the track, as opposed to predicting it."""


def vectors(rows: Floats, x_column: int) -> Points:
    """Two neighbouring columns as one of points, without a copy."""
    return rows[:, x_column : x_column + 2].view(np.complex128)[:, 0]


class Tracks(Struct, frozen=True, eq=False, gc=False):
    """The tracks in vehicle axes, carried forward to `t`. Valid until the tracker's next update."""

    t: float
    frame: VehicleFrame
    table: Floats
    table_t: float

    def __len__(self) -> int:
        return len(self.table)

    @property
    def ids(self) -> Ints:
        return self.table[:, Column.ID].astype(np.int64)

    @property
    def confirmed(self) -> Bools:
        return self.table[:, Column.CONFIRMED] > 0

    @property
    def position(self) -> Points:
        ground = vectors(self.table, Column.X) + vectors(self.table, Column.VX) * (self.t - self.table_t)
        return (ground - self.frame.origin) / self.frame.forward

    @property
    def velocity(self) -> Points:
        """Over the ground, along vehicle axes."""
        return vectors(self.table, Column.VX) / self.frame.forward

    @property
    def steady_velocity(self) -> Points:
        """Like `velocity`, with less noise and about 0.4 s of lag."""
        return vectors(self.table, Column.STEADY_VX) / (
            self.table[:, Column.STEADY_WEIGHT] * self.frame.forward
        )

    @property
    def age_s(self) -> Floats:
        return self.t - self.table[:, Column.BORN]

    @property
    def unmeasured_s(self) -> Floats:
        """Time since each sensor last measured each track: one row a track, infinite for never."""
        return self.t - self.table[:, Column.MEASURED_BY :]

    @property
    def traits(self) -> Floats:
        """Sums in the order of `Trait`, for `classify`."""
        return self.table[:, Column.TRAITS]
