"""Turns a log's time stamps into a clock that starts at 0 and never jumps."""

import numpy as np

from controller.units import NS_PER_MS, NS_PER_S, Ints

MAX_GAP_NS = 60 * NS_PER_S
"""A longer silence is a step of the logger's clock. A shorter one is an outage, and stays."""
MAX_REORDER_NS = 250 * NS_PER_MS
"""A smaller reversal is frames out of order."""

_BRIDGE_NS = NS_PER_MS


class LogClock:
    def __init__(self) -> None:
        self.now_ns = 0
        self.steps = 0
        self.first_step: str | None = None
        self._last_stamp: int | None = None
        self._unsorted_ns = 0

    def convert(self, stamps: Ints) -> Ints:
        gaps = np.diff(stamps, prepend=stamps[0] if self._last_stamp is None else self._last_stamp)
        stepped = np.flatnonzero((gaps > MAX_GAP_NS) | (gaps < -MAX_REORDER_NS))
        sizes, gaps[stepped] = gaps[stepped], _BRIDGE_NS
        times = self._unsorted_ns + gaps.cumsum()
        if len(stepped) and not self.steps:
            self.first_step = f"{sizes[0] / NS_PER_S:+.3f} s at {times[stepped[0]] / NS_PER_S:.3f} s"
        self.steps += len(stepped)
        self._last_stamp, self._unsorted_ns = int(stamps[-1]), int(times[-1])
        times = np.maximum.accumulate(np.maximum(times, self.now_ns))
        self.now_ns = int(times[-1])
        return np.asarray(times, np.int64)
