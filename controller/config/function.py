"""What the tables of all functions share."""

from typing import NamedTuple

import numpy as np

from controller.config.body import Body
from controller.config.tables import Table
from controller.units import Points


class Zone(NamedTuple):
    """A rectangle, in vehicle axes, that a function's sensors should cover."""

    name: str
    x_m: tuple[float, float]
    y_m: tuple[float, float]

    def grid(self, steps: int = 24) -> Points:
        """The centres of `steps` by `steps` equal cells."""
        share = (np.arange(steps) + 0.5) / steps
        x, y = (low + (high - low) * share for low, high in (self.x_m, self.y_m))
        return np.asarray(x[:, None] + 1j * y, np.complex128).ravel()


class FunctionConfig(Table, frozen=True, kw_only=True):
    def zones(self, body: Body) -> tuple[Zone, ...]:
        raise NotImplementedError
