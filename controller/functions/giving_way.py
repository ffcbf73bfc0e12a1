"""Whether a driver who brakes in a turn is already doing what a warning or a brake demand would ask."""

from controller.perception.ego import EgoMotion

DRIVER_BRAKING_MPS2 = 0.7
"""Less than this is noise in the speed."""

_FIRM_MPS2 = 1.5
_SHORT_OF_SHARE = 0.8  # of the way to the other's path
_SPARE_S = 1.4  # R151's reaction time, which is left if the driver lets go of the brake after all


def gives_way(ego: EgoMotion, entry_s: float, contact_s: float) -> bool:
    """At this rate the vehicle stops short of the other's path, or well before they arrive."""
    slowing = -ego.acceleration
    if slowing <= DRIVER_BRAKING_MPS2:
        return False
    stop_s = ego.speed / slowing
    return stop_s / 2 < _SHORT_OF_SHARE * entry_s or (slowing > _FIRM_MPS2 and stop_s + _SPARE_S < contact_s)
