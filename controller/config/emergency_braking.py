"""The `[emergency_braking]` table."""

from typing import Annotated, Literal

from msgspec import Meta

from controller.config.body import Body
from controller.config.function import FunctionConfig, Zone

Category = Literal["M1", "N1"]

_LONGEST_CAR_M = 5.2


class EmergencyBrakingConfig(FunctionConfig, frozen=True, kw_only=True):
    category: Category | None = None
    """Whose limits of R152 the vehicle is tested against. If absent: N1 for anything longer than a car."""
    min_speed_kmh: Annotated[float, Meta(ge=3, le=10)] = 7.0
    """Below this the driver is manoeuvring, and comes close to things on purpose."""
    warning_lead_s: Annotated[float, Meta(ge=0.8, le=2.5)] = 1.1
    """From the warning to braking for a vehicle: R152's 0.8 s, and room for noise and a missed list."""
    margin_m: Annotated[float, Meta(ge=0.2, le=3)] = 0.6
    """The gap that braking aims to leave."""
    any_still_object: bool = False
    """Also brake for things that never moved and look like no road user. To a radar, so does a drain."""

    def category_of(self, body: Body) -> Category:
        return self.category or ("N1" if body.length_m > _LONGEST_CAR_M else "M1")

    def zones(self, body: Body) -> tuple[Zone, ...]:
        return (
            Zone("lane ahead", (2.0, 60.0), (-body.width_m / 2, body.width_m / 2)),
            Zone("crossing ahead", (8.0, 30.0), (-7.0, 7.0)),
        )
