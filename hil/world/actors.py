"""Road users and scenery."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from controller.units import Points
from hil.world.trajectory import Trajectory

Category = Literal["cyclist", "pedestrian", "vehicle", "scenery"]


@dataclass(frozen=True)
class Shape:
    kind: str
    category: Category
    length_m: float
    width_m: float
    height_m: float
    rcs_dbsm: float

    def scaled(self, factor: float) -> "Shape":
        """The echo shrinks with the area."""
        return replace(
            self,
            length_m=self.length_m * factor,
            width_m=self.width_m * factor,
            height_m=self.height_m * factor,
            rcs_dbsm=self.rcs_dbsm + 20 * float(np.log10(factor)),
        )


SHAPES = {
    shape.kind: shape
    for shape in (
        Shape("bicycle", "cyclist", 1.89, 0.5, 1.8, -2.0),  # size: R151's target
        Shape("pedestrian", "pedestrian", 0.5, 0.6, 1.8, -8.0),
        Shape("car", "vehicle", 4.4, 1.8, 1.5, 13.0),
        Shape("van", "vehicle", 5.5, 2.0, 2.4, 16.0),
        Shape("cone", "scenery", 0.3, 0.3, 0.5, -9.0),
        Shape("post", "scenery", 0.15, 0.15, 1.2, 0.0),
        Shape("sign", "scenery", 0.1, 0.6, 2.6, 8.0),
    )
}


@dataclass(frozen=True, eq=False)
class Actor:
    name: str
    shape: Shape
    trajectory: Trajectory

    def outline(self, t: float) -> Points:
        position, heading, _ = self.trajectory.at(t)
        half = self.shape.length_m / 2
        return rectangle(complex(position), float(heading), half, half, self.shape.width_m)


def standing(kind: str, position: complex, heading: float = 0.0) -> Actor:
    return Actor(kind, SHAPES[kind], Trajectory.fixed(position, heading))


def rectangle(pivot: complex, heading: float, ahead_m: float, behind_m: float, width_m: float) -> Points:
    """The four corners, anticlockwise from the front left."""
    side = 0.5j * width_m
    corners = np.array([ahead_m + side, -behind_m + side, -behind_m - side, ahead_m - side])
    return np.asarray(pivot + corners * np.exp(1j * heading), np.complex128)
