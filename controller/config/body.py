"""The `[vehicle]` and `[trailer]` tables: the outline and how it steers."""

import math
from typing import Annotated

import numpy as np
from msgspec import Meta

from controller.config.tables import Table
from controller.signals import Side
from controller.units import Bools, Points

_SKIN_M = 0.1


class Body(Table, frozen=True, kw_only=True):
    traffic: Side = "right"
    length_m: Annotated[float, Meta(ge=2, le=25)] = 10.0
    width_m: Annotated[float, Meta(ge=1, le=3.5)] = 2.55
    front_overhang_m: Annotated[float, Meta(ge=0.2, le=4)] = 1.4
    wheelbase_m: Annotated[float, Meta(ge=1.5, le=12)] = 4.6
    steering_ratio: Annotated[float, Meta(ge=5, le=40)] = 20.0
    """Steering wheel angle over road wheel angle; 20 is usual for a truck."""
    max_wheel_angle_deg: Annotated[float, Meta(ge=20, le=60)] = 45.0
    """Full lock, as the mean of the two front wheels."""

    def __post_init__(self) -> None:
        if self.rear_axle_m > self.length_m:
            raise ValueError(
                f"front_overhang_m and wheelbase_m put the rear axle {self.rear_axle_m:g} m back, "
                f"beyond length_m = {self.length_m:g}. Correct one of the three."
            )

    @property
    def rear_axle_m(self) -> float:
        """From the front bumper back to the rear axle."""
        return self.front_overhang_m + self.wheelbase_m

    @property
    def max_curvature(self) -> float:
        """Of the rear axle's path at full lock, in 1/m."""
        return math.tan(math.radians(self.max_wheel_angle_deg)) / self.wheelbase_m

    @property
    def off_side(self) -> Side:
        return "left" if self.traffic == "right" else "right"

    def hides(self, eye: complex, points: Points) -> Bools:
        """Which points lie behind the body for a sensor at `eye`. One set into the body has a window."""
        start, way = eye + self.length_m / 2, points - eye + (1e-12 + 1e-12j)
        x, y = (
            np.sort([(edge - begin) / step for edge in (-half, half)], axis=0)
            for begin, step, half in (
                (start.real, way.real, self.length_m / 2 - _SKIN_M),
                (start.imag, way.imag, self.width_m / 2 - _SKIN_M),
            )
        )
        enters, leaves = np.maximum(x[0], y[0]), np.minimum(x[1], y[1])
        return np.asarray((enters > 0) & (enters < np.minimum(leaves, 1.0)))


class Trailer(Table, frozen=True, kw_only=True):
    hitch_x_m: Annotated[float, Meta(ge=-26, le=-1)]
    """The kingpin or tow ball, in the towing vehicle's axes."""
    length_m: Annotated[float, Meta(ge=1, le=20)] = 13.6
    width_m: Annotated[float, Meta(ge=1, le=3.5)] = 2.55
    front_overhang_m: Annotated[float, Meta(ge=-5, le=3)] = 1.6
    """How far the body reaches ahead of the hitch; negative behind a drawbar."""
    wheelbase_m: Annotated[float, Meta(ge=1, le=15)] = 7.7
    """From the hitch to the middle of the axle group."""

    def __post_init__(self) -> None:
        if self.front_overhang_m + self.wheelbase_m > self.length_m:
            raise ValueError("the axles lie behind the trailer's end. Correct length_m or wheelbase_m.")
