"""Everything that happens in one run."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from controller.stream import Switch
from controller.units import Floats
from hil.world.actors import Actor
from hil.world.brakes import Braking
from hil.world.drive import Drive

MOTION_SOURCE = "motion"
"""The name of the vehicle's own bus signals, where a sensor's name could stand."""

_CONTROL_DEFAULTS = {"indicator": 0.0, "gear": 1.0, "brake_pedal": 0.0, "accelerator": 0.0, "kickdown": 0.0}


class Injection(NamedTuple):
    """A fault that the rig causes."""

    kind: str
    source: str
    start_s: float
    end_s: float = math.inf


class Switching(NamedTuple):
    t: float
    switch: Switch
    on: bool


@dataclass(frozen=True, eq=False)
class Scene:
    duration_s: float
    drive: Drive
    actors: Sequence[Actor] = ()
    controls: Mapping[str, Sequence[tuple[float, float]]] = field(default_factory=dict)
    """What the driver does, as (time, new value) steps: `indicator` (1 left, -1 right), `gear` (1, 0, -1),
    `brake_pedal`, `accelerator` (0 to 1) and `kickdown`."""
    switchings: Sequence[Switching] = ()
    injections: Sequence[Injection] = ()
    radar_blind_m: float = 0.0
    """Every radar misses what is nearer to it than this."""
    braking: Braking | None = None
    """With this the vehicle obeys the brake demands that the device sends."""

    def control(self, name: str, t: Floats) -> Floats:
        steps = self.controls.get(name, ())
        values = np.array([_CONTROL_DEFAULTS[name], *(value for _, value in steps)])
        return values[np.searchsorted([time for time, _ in steps], t, side="right")]
