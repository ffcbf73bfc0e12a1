"""The geometry of an ultrasonic array, whichever protocol its node speaks."""

import cmath
import math
from itertools import pairwise
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

import numpy as np
from msgspec import Meta, structs

from controller.config.sources import SensorConfig
from controller.units import KMH, Bools, Points

MAX_TRANSDUCERS = 16

_MIN_SPACING_M = 0.05
_END_SPEED_KMH, _SIDE_SPEED_KMH = 13.0, 35.0  # just above the speeds of R159 and of R151
_SIDEWAYS = math.sqrt(0.5)

_Metres = Annotated[float, Meta(ge=-6, le=6)]
_Setback = Annotated[float, Meta(ge=0, le=1.5)]
_Angle = Annotated[float, Meta(ge=-90, le=90)]


class Transducer(NamedTuple):
    position: complex
    axis: complex


class ArrayConfig(SensorConfig, frozen=True, kw_only=True):
    """The pose is that of a reference point on the array's face, looking out."""

    hears_echoes: ClassVar[bool] = True

    z_m: Annotated[float, Meta(ge=0, le=4.5)] = 0.5
    latency_s: Annotated[float, Meta(ge=0, le=0.5)] = 0.06
    """The mean age of a cycle's echoes when it ends."""
    offsets_m: Annotated[tuple[_Metres, ...], Meta(min_length=1, max_length=MAX_TRANSDUCERS)]
    """Of each transducer along the face, positive to the left when looking out, in the node's order."""
    setbacks_m: tuple[_Setback, ...] = ()
    """How far each lies behind the face, as round a corner."""
    angles_deg: tuple[_Angle, ...] = ()
    """Of each one's axis from the array's, positive to the left."""
    beam_deg: Annotated[float, Meta(ge=20, le=160)] = 120.0
    """The full width at which the reach has halved."""
    min_range_m: Annotated[float, Meta(ge=0.02, le=1)] = 0.15
    """A transducer is deaf while it still rings from its burst."""
    range_m: Annotated[float, Meta(ge=0.5, le=8)] = 3.0
    max_speed_kmh: Annotated[float, Meta(ge=0, le=100)] | None = None
    """Its echoes are not used when going forward faster than this."""

    def __post_init__(self) -> None:
        for key in ("setbacks_m", "angles_deg"):
            if len(getattr(self, key)) not in (0, len(self.offsets_m)):
                raise ValueError(
                    f"{key} has {len(getattr(self, key))} values and offsets_m has {len(self.offsets_m)}. "
                    "Give one for each transducer."
                )
        steps = [second - first for first, second in pairwise(self.offsets_m)]
        if steps and min(steps) < _MIN_SPACING_M and max(steps) > -_MIN_SPACING_M:
            raise ValueError(
                f"offsets_m must rise or fall by at least {_MIN_SPACING_M} m at each step. "
                "List the transducers from one end of the array to the other."
            )
        if self.min_range_m >= self.range_m:
            raise ValueError("min_range_m is not below range_m. Correct one of them.")

    @property
    def transducers(self) -> tuple[Transducer, ...]:
        """In the array's own frame."""
        none = (0.0,) * len(self.offsets_m)
        columns = zip(self.offsets_m, self.setbacks_m or none, self.angles_deg or none, strict=True)
        return tuple(
            Transducer(complex(-setback, offset), cmath.rect(1.0, math.radians(angle)))
            for offset, setback, angle in columns
        )

    @property
    def mounted_transducers(self) -> tuple[Transducer, ...]:
        """In vehicle axes."""
        return tuple(
            Transducer(self.position + self.direction(position), self.direction(axis))
            for position, axis in self.transducers
        )

    @property
    def facing(self) -> Literal["front", "side", "rear"]:
        forward = self.boresight.real
        return "front" if forward > _SIDEWAYS else "rear" if forward < -_SIDEWAYS else "side"

    @property
    def max_speed(self) -> float:
        usual = _SIDE_SPEED_KMH if self.facing == "side" else _END_SPEED_KMH
        return (usual if self.max_speed_kmh is None else self.max_speed_kmh) * KMH

    @property
    def field_of_view(self) -> tuple[tuple[float, float], ...]:
        return ((self.beam_deg / 2, self.range_m),)

    def direction(self, local: complex) -> complex:
        """A vector in the array's frame, along vehicle axes."""
        return (local.conjugate() if self.upside_down else local) * self.boresight

    def mirrored(self) -> Self:
        return structs.replace(
            super().mirrored(),
            offsets_m=tuple(-offset for offset in self.offsets_m),
            angles_deg=tuple(-angle for angle in self.angles_deg),
        )

    def covers(self, points: Points) -> Bools:
        positions, axes = np.array(self.mounted_transducers).T
        local = (points[..., None] - positions) / axes
        distance = np.abs(local)
        in_beam = local.real >= distance * math.cos(math.radians(self.beam_deg / 2))
        return np.asarray(
            (in_beam & (distance >= self.min_range_m) & (distance <= self.range_m)).any(axis=-1)
        )
