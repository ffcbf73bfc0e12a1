"""Tells a stuck speed from traffic, where the bus's speed never jittered.

To pass for scenery, a queue would have to pull away as one body while our speed kept its last digit.
"""

import math

_DRIFT_MPS = 2.0
_MOST_STEP_MPS, _LONGEST_GAP_S = 1.0, 1.0  # between two lists


class Drift:
    """Follows how far the scenery's speed is below the bus's, for as long as the bus keeps one value."""

    def __init__(self) -> None:
        self._t = self._bus_changed_t = -math.inf
        self._least = self._last = 0.0

    def shows_stuck(self, t: float, shortfall_mps: float, bus_changed_t: float) -> bool:
        """Takes one list. A larger step is to other objects, and is passed over."""
        if t - self._t > _LONGEST_GAP_S or bus_changed_t != self._bus_changed_t:
            self._least = shortfall_mps
        elif abs(shortfall_mps - self._last) > _MOST_STEP_MPS:
            return False
        self._t, self._last, self._bus_changed_t = t, shortfall_mps, bus_changed_t
        self._least = min(self._least, shortfall_mps)
        return shortfall_mps - self._least > _DRIFT_MPS
