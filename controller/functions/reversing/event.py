"""When a backing event starts and ends (R158 15.1.1)."""

from collections.abc import Container

from controller.functions.situation import Situation
from controller.inputs.adapter import Quantity
from controller.units import KMH

END_SPEED_MPS, END_DISTANCE_M, END_TIME_S = 16 * KMH, 10.0, 10.0  # R158 15.1.1

_ROLLING_MPS = 0.2


class BackingEvent:
    def __init__(self, ends_by: Container[str], always_in_reverse: bool) -> None:
        self._ends_by, self._always_in_reverse = ends_by, always_in_reverse
        self._t = self._backed_t = self._forward_m = 0.0
        self.active = False
        self.backing = False
        """In reverse, or rolling backwards in any gear."""

    def update(self, situation: Situation) -> bool:
        """True when an event starts, as it does each time that reverse is selected."""
        t, speed, was_backing = situation.t, situation.ego.speed, self.backing
        in_reverse = self._always_in_reverse or situation.controls.get(Quantity.GEAR, t) == -1
        self.backing = in_reverse or speed < -_ROLLING_MPS
        if self.backing:
            self.active, self._backed_t, self._forward_m = True, t, 0.0
        elif self.active:
            self._forward_m += speed * (t - self._t)
            reached = {
                "speed": speed >= END_SPEED_MPS,
                "distance": self._forward_m >= END_DISTANCE_M,
                "time": t - self._backed_t >= END_TIME_S,
            }
            self.active = not any(met and name in self._ends_by for name, met in reached.items())
        self._t = t
        return self.backing and not was_backing
