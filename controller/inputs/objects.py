"""The neutral object list that every sensor adapter produces."""

from __future__ import annotations

from enum import IntEnum

import numpy as np
from msgspec import Struct

from controller.units import Floats, Ints

UNKNOWN_SPEED_SIGMA = 100.0
"""The standard deviation, in m/s, of a velocity component that the sensor does not measure."""

UNKNOWN_EXISTENCE = 0.85
"""For an object whose probability of existence did not come: neither doubted nor certain."""


class Label(IntEnum):
    """The sensor's own opinion of what an object is."""

    UNKNOWN = 0
    TWO_WHEELER = 1
    VEHICLE = 2
    PEDESTRIAN = 3


class Trait:
    """Columns of `Objects.traits`. Each is 0 where unknown, so that a track can simply add them up."""

    EXISTENCE, MEASURED, HAS_RCS, RCS, HAS_SIZE, LENGTH, WIDTH, HAS_LABEL = range(8)
    TWO_WHEELER, VEHICLE, PEDESTRIAN = range(8, 11)
    COUNT = 11


class Objects(Struct, frozen=True, eq=False, gc=False):
    """In the sensor's frame: x along the boresight, y to its left, velocity relative to the sensor."""

    ids: Ints
    """The sensor's own numbers: only a hint, as they jump and are reused."""
    state: Floats
    """One row an object: x, y, vx, vy."""
    covariance: Floats
    traits: Floats

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: slice | Ints) -> Objects:
        return Objects(self.ids[rows], self.state[rows], self.covariance[rows], self.traits[rows])

    @staticmethod
    def build(
        ids: Ints,
        state: Floats,
        covariance: Floats,
        *,
        existence: Floats | float = 1.0,
        measured: Floats | float = 1.0,
        rcs_dbsm: Floats | None = None,
        size_m: tuple[Floats, Floats] | None = None,
        label: Floats | None = None,
    ) -> Objects:
        """Optional values are NaN for the objects that lack them.

        `measured` is 0 for an object that the sensor only predicts. `size_m` is (length, width).
        """
        traits = np.zeros((Trait.COUNT, len(ids)))  # transposed, as rows are quicker to fill
        traits[Trait.EXISTENCE] = existence
        traits[Trait.MEASURED] = measured
        if rcs_dbsm is not None:
            traits[Trait.HAS_RCS] = known = np.isfinite(rcs_dbsm)
            np.copyto(traits[Trait.RCS], rcs_dbsm, where=known)
        if size_m is not None:
            traits[Trait.HAS_SIZE] = known = np.isfinite(size_m[0] + size_m[1])
            np.copyto(traits[Trait.LENGTH], size_m[0], where=known)
            np.copyto(traits[Trait.WIDTH], size_m[1], where=known)
        if label is not None:
            traits[Trait.HAS_LABEL] = np.isfinite(label)
            traits[Trait.TWO_WHEELER :] = label == _VOTES
        return Objects(ids, state, covariance, traits.T.copy())


_VOTES = np.array([Label.TWO_WHEELER, Label.VEHICLE, Label.PEDESTRIAN], np.float64)[:, None]


def polar_covariance(
    bearing_rad: Floats,
    radial_m: Floats | float,
    across_m: Floats | float,
    radial_mps: Floats | float = UNKNOWN_SPEED_SIGMA,
    across_mps: Floats | float = UNKNOWN_SPEED_SIGMA,
) -> Floats:
    """Covariances from standard deviations along and across the line of sight."""
    cos, sin = np.cos(bearing_rad), np.sin(bearing_rad)
    covariance = np.zeros((len(bearing_rad), 4, 4))
    for x, radial, across in ((0, radial_m**2, across_m**2), (2, radial_mps**2, across_mps**2)):
        excess = radial - across
        excess_cos = excess * cos
        covariance[:, x, x] = across + excess_cos * cos
        covariance[:, x + 1, x + 1] = across + excess * sin * sin
        covariance[:, x, x + 1] = covariance[:, x + 1, x] = excess_cos * sin
    return covariance
