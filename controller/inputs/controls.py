"""The latest value of each quantity from the vehicle, and how old it is."""

import math

from controller.inputs.adapter import Quantity

_SLOW_S = 2.5  # switches are sent once a second
_FAST_S = 0.45
_LIFETIME_S = dict.fromkeys(Quantity, _FAST_S) | dict.fromkeys(
    (Quantity.GEAR, Quantity.INDICATOR, Quantity.PARKING_BRAKE), _SLOW_S
)


class Controls:
    def __init__(self) -> None:
        self._values: dict[Quantity, float] = {}
        self._heard = dict.fromkeys(Quantity, -math.inf)

    def update(self, t: float, values: dict[Quantity, float]) -> None:
        self._values.update(values)
        for quantity in values:
            self._heard[quantity] = t

    def get(self, quantity: Quantity, t: float) -> float | None:
        """None if it never came, or has stopped coming."""
        return self._values[quantity] if t - self._heard[quantity] <= _LIFETIME_S[quantity] else None

    def last_heard(self, quantity: Quantity) -> float:
        return self._heard[quantity]
