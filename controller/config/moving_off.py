"""The `[moving_off]` table."""

from typing import Annotated

from msgspec import Meta

from controller.config.body import Body
from controller.config.function import FunctionConfig, Zone

NEAR_PLANE_M, SIDE_PLANE_M = 0.8, 0.5  # R159: ahead of the front, and out from each side


class MovingOffConfig(FunctionConfig, frozen=True, kw_only=True):
    far_plane_m: Annotated[float, Meta(ge=1, le=10)] = 3.7
    """The front of the zone (R159)."""
    lead_s: Annotated[float, Meta(ge=0, le=3)] = 0.5
    """Inform this long before someone enters the zone, to cover noise and late sensors."""
    hold_s: Annotated[float, Meta(ge=0, le=5)] = 0.8
    """Keep information on this long after its reason has gone, so that the lamp does not flicker."""
    memory_s: Annotated[float, Meta(ge=0, le=1800)] = 120.0
    """Remember someone who was lost while standing in the zone for about one cycle of the lights."""
    warning_lead_s: Annotated[float, Meta(ge=0.5, le=5)] = 2.0
    """Warn this long before contact: reaction time, and a stop from walking pace."""

    def zones(self, body: Body) -> tuple[Zone, ...]:
        side = body.width_m / 2 + SIDE_PLANE_M
        return (Zone("ahead", (NEAR_PLANE_M, self.far_plane_m), (-side, side)),)
