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
    """For long scenery, of each few metres of it."""
    smooth: bool = False
    """A smooth face throws back a glint, which slides along it level with the radar."""
    solid: bool = False
    """A radar looks past people, bicycles and poles, but not through cars, hedges and walls."""

    @property
    def blocks_sight(self) -> bool:
        return self.solid or self.category == "vehicle"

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
        Shape("child_bicycle", "cyclist", 1.21, 0.32, 1.15, -5.9),  # R151 5.3.2: 36 % smaller
        Shape("e_bike", "cyclist", 1.9, 0.6, 1.8, 0.0),
        Shape("cargo_bike", "cyclist", 2.6, 0.8, 1.8, 2.0),
        Shape("scooter", "cyclist", 1.15, 0.5, 1.9, -5.0),  # ridden standing
        Shape("moped", "cyclist", 1.85, 0.7, 1.6, 3.0),
        Shape("pedestrian", "pedestrian", 0.5, 0.6, 1.8, -8.0),
        Shape("child", "pedestrian", 0.3, 0.35, 1.15, -12.0),
        Shape("car", "vehicle", 4.4, 1.8, 1.5, 13.0),
        Shape("van", "vehicle", 5.5, 2.0, 2.4, 16.0),
        Shape("truck", "vehicle", 10.0, 2.55, 3.6, 22.0),
        Shape("bus", "vehicle", 12.0, 2.55, 3.1, 22.0),
        Shape("cone", "scenery", 0.3, 0.3, 0.5, -9.0),
        Shape("post", "scenery", 0.15, 0.15, 1.2, 0.0),
        Shape("sign", "scenery", 0.1, 0.6, 2.6, 8.0),
        Shape("tree", "scenery", 0.5, 0.5, 6.0, -3.0),
        Shape("bin", "scenery", 0.6, 0.6, 1.1, 2.0),
        Shape("parked_bicycle", "scenery", 1.8, 0.5, 1.1, -3.0),
        Shape("shelter", "scenery", 4.0, 1.4, 2.4, 10.0, solid=True),
        Shape("hedge", "scenery", 10.0, 0.8, 1.6, -6.0, solid=True),
        Shape("guard_rail", "scenery", 10.0, 0.2, 0.75, 5.0, smooth=True, solid=True),
        Shape("wall", "scenery", 10.0, 0.3, 2.5, 3.0, smooth=True, solid=True),
    )
}


@dataclass(frozen=True, eq=False)
class Actor:
    name: str
    shape: Shape
    trajectory: Trajectory
    lost_when_still: bool | None = None
    """Whether radars lose this cyclist or pedestrian once they have stopped; up to the grade if absent."""

    def outline(self, t: float) -> Points:
        position, heading, _ = self.trajectory.at(t)
        half = self.shape.length_m / 2
        return rectangle(complex(position), float(heading), half, half, self.shape.width_m)


def standing(kind: str, position: complex, heading: float = 0.0) -> Actor:
    return Actor(kind, SHAPES[kind], Trajectory.fixed(position, heading))


def stretch(kind: str, start: complex, end: complex) -> Actor:
    """A straight piece of long scenery, such as a hedge."""
    shape = replace(SHAPES[kind], length_m=abs(end - start))
    return Actor(kind, shape, Trajectory.fixed((start + end) / 2, float(np.angle(end - start))))


def rectangle(pivot: complex, heading: float, ahead_m: float, behind_m: float, width_m: float) -> Points:
    """The four corners, anticlockwise from the front left."""
    side = 0.5j * width_m
    corners = np.array([ahead_m + side, -behind_m + side, -behind_m - side, ahead_m - side])
    return np.asarray(pivot + corners * np.exp(1j * heading), np.complex128)
