"""When the reversing sound may rest (R158 17.2.3)."""

import math

_CLOSER_M = 0.1  # more than the noise of a gap


class SoundPause:
    """Pauses while the gap holds or grows, and resumes as soon as it shrinks."""

    def __init__(self, after_s: float) -> None:
        self._after_s = after_s or math.inf
        self._gap_m, self._closer_t = math.inf, 0.0

    def reset(self) -> None:
        self._gap_m = math.inf

    def paused(self, t: float, gap_m: float) -> bool:
        if gap_m < self._gap_m - _CLOSER_M:
            self._gap_m, self._closer_t = gap_m, t
        elif gap_m > self._gap_m + _CLOSER_M:
            self._gap_m = gap_m - _CLOSER_M
        return t - self._closer_t > self._after_s
