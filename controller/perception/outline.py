"""The vehicle's outline: the tractor or rigid body, and its trailer."""

import cmath
from typing import NamedTuple

from controller.config.body import Body, Trailer


class Box(NamedTuple):
    """A rectangle about a pivot: the rear axle for a body, the hitch for a trailer."""

    ahead_m: float
    behind_m: float
    half_width_m: float

    @staticmethod
    def of_body(body: Body) -> "Box":
        return Box(body.rear_axle_m, body.length_m - body.rear_axle_m, body.width_m / 2)

    @staticmethod
    def of_trailer(trailer: Trailer) -> "Box":
        return Box(trailer.front_overhang_m, trailer.length_m - trailer.front_overhang_m, trailer.width_m / 2)

    def clearance(self, point: complex) -> float:
        """How far outside a point in the box's own axes lies; negative inside."""
        return max(
            point.real - self.ahead_m, -self.behind_m - point.real, abs(point.imag) - self.half_width_m
        )


def clearance(point: complex, body: Body, trailer: Trailer | None, articulation: float) -> float:
    """How far a point in vehicle axes lies outside the whole vehicle; negative inside."""
    gap = Box.of_body(body).clearance(point + body.rear_axle_m)
    if trailer is None:
        return gap
    return min(
        gap, Box.of_trailer(trailer).clearance((point - trailer.hitch_x_m) * cmath.rect(1.0, -articulation))
    )
