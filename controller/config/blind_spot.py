"""The `[blind_spot]` table."""

from typing import Annotated

from msgspec import Meta, structs

from controller.config.body import Body
from controller.config.function import FunctionConfig, Zone
from controller.signals import Side, side_sign

_Place = tuple[Annotated[float, Meta(ge=-25, le=1)], Annotated[float, Meta(ge=-2.5, le=2.5)]]


class BlindSpotConfig(FunctionConfig, frozen=True, kw_only=True):
    off_side: bool = False
    """Watch the driver's side too; it needs sensors there."""
    inform_during_fault: bool = True
    """A lamp that still works can still save a cyclist. Off is the strict reading of R151 0.5."""
    inform_on_pavement: bool = False
    """Signal a possible rider at walking pace on a pavement too, as R151 asks, and so most walkers."""
    max_lateral_m: Annotated[float, Meta(ge=1, le=10)] = 5.0
    """From the side to a bicycle's centre plane: R151's 4.5 m, its 0.2 m tolerance, and sensor error."""
    lead_s: Annotated[float, Meta(ge=0, le=3)] = 0.5
    """Inform this long before the last point of information, to cover noise and late sensors."""
    hold_s: Annotated[float, Meta(ge=0, le=5)] = 0.8
    """Keep information on this long after its reason has gone, so that the lamp does not flicker."""
    warning_lead_s: Annotated[float, Meta(ge=1.4, le=5)] = 2.4
    """Warn this long before entering the cyclist's path: reaction time, and a turn that tightens."""
    warn_before_steering: bool = False
    """Warn on the indicator and a cyclist alone. Earlier, but in town that sounds dozens of times an hour."""
    waiting_lamp_s: Annotated[float, Meta(ge=0, le=1800)] = 240.0
    """Keep the lamp lit for a cyclist who waits alongside through a long red light or two."""
    waiting_memory_s: Annotated[float, Meta(ge=0, le=1800)] = 360.0
    """After the lamp has gone out, moving off or indicating lights it again until this time."""
    turn_braking: bool = False
    """After the warning, brake to a stop in a turn that would meet someone. See `[brakes]`."""
    lamp_m: _Place | None = None
    eye_m: _Place | None = None
    """Of the information lamp and the driver's eyes, as x and y. Only the bench reads them (R151 5.4.2)."""

    def __post_init__(self) -> None:
        if (self.lamp_m is None) != (self.eye_m is None):
            raise ValueError("lamp_m and eye_m belong together. Give both, or neither.")
        if self.lamp_m is not None and self.lamp_m == self.eye_m:
            raise ValueError("lamp_m is at the driver's eyes. Correct it, or eye_m.")

    def mirrored(self) -> "BlindSpotConfig":
        lamp_m, eye_m = (place and (place[0], -place[1]) for place in (self.lamp_m, self.eye_m))
        return structs.replace(self, lamp_m=lamp_m, eye_m=eye_m)

    def sides(self, body: Body) -> tuple[Side, ...]:
        return (body.traffic, body.off_side) if self.off_side else (body.traffic,)

    def zones(self, body: Body) -> tuple[Zone, ...]:
        zones = []
        for side in self.sides(body):
            near, far = sorted(side_sign(side) * (body.width_m / 2 + out) for out in (1.15, 4.5))
            zones += [
                Zone(f"{side} side, behind", (-48.0, -6.0), (near, far)),
                Zone(f"{side} side, alongside", (-6.0, 0.0), (near, far)),
                Zone(f"{side} side, ahead", (0.0, 16.0), (near, far)),
            ]
        return tuple(zones)
