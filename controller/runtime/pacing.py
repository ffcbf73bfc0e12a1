"""Holds a bus's frames until a sensor's list may be complete, and says when to look at the bus again.

A call of the core costs as much as fifty frames do, and waking up as much as ten, so both are kept rare.
"""

from collections.abc import Sequence

import numpy as np

from controller.frames import Frame
from controller.inputs.adapter import Adapter
from controller.runtime.batch import Batch
from controller.units import NS_PER_MS

PERIOD_NS = NS_PER_MS
"""A bus on which a list may begin is read this often, unless it can wake the loop."""
CLOSE_PERIOD_NS = PERIOD_NS // 4
"""For the last frames of a list, as waiting for them is part of the latency."""
NEVER_NS = 1 << 62

_FRAME_NS = 220_000  # eight bytes at 500 kbit/s, with no stuff bits
_FULL_RATE_NS, _FULL_RATE_FRAMES = 300_000, 8
_SLOW_LIST_NS = 3 * NS_PER_MS  # frames are stamped when read, and a silence of 5 ms can end a list
_MAX_KNOWN_IDS = 4096


class Pacer:
    def __init__(self) -> None:
        self.held: list[Batch] = []
        self.urgent = False
        """A list may be complete."""
        self.stalled = False
        """A list has begun, and nothing more has come: only a time-out may end it."""
        self.busy = False
        """The last read gave frames, and more are likely."""
        self._adapters: Sequence[Adapter] = ()
        self._to_go: list[int] = []
        self._begun: list[bool] = []
        self._readers: dict[int, list[int]] = {}
        self._read_ns, self._frame_ns = 0, _FRAME_NS
        self._at_full_rate = False

    def expect(self, adapters: Sequence[Adapter]) -> None:
        """After the core has been given what was held. `adapters` are those of the sensors on this bus."""
        self._adapters, self._to_go = adapters, [adapter.frames_to_go for adapter in adapters]
        self._begun = [count > 1 for count in self._to_go]
        self.busy &= not self.urgent or any(self._begun)
        self.held, self.urgent = [], False

    def add(self, frames: Batch, t_ns: int) -> None:
        count, since_ns, self._read_ns = len(frames), t_ns - self._read_ns, t_ns
        if not count:
            self.busy, self._at_full_rate, self.stalled = False, False, any(self._begun)
            return
        self.busy, self.stalled = True, False
        # A few frames cannot prove the full rate, but they can show that it goes on.
        enough = self._at_full_rate or count >= _FULL_RATE_FRAMES
        self._at_full_rate = enough and count >= since_ns // _FULL_RATE_NS
        self.held.append(frames)
        if self._adapters:
            self._frame_ns = min(since_ns // count, _FRAME_NS)
            try:
                self._count(frames)
            except Exception:  # an adapter's bug is for the core's guard to meet
                self.urgent = True

    def _count(self, frames: Batch) -> None:
        ids, to_go = frames.ids(), self._to_go
        for can_id in dict.fromkeys(ids):
            for index in self._readers[can_id] if can_id in self._readers else self._learn(can_id):
                if to_go[index] == 1 and not self._begun[index]:
                    self._begin(index, frames[ids.index(can_id)])
                to_go[index] -= ids.count(can_id)
        self.urgent = min(to_go) <= 0

    def next_look(self, can_wake: bool) -> tuple[int, bool]:
        """When to read the bus at the latest, and whether a frame is to wake the loop before that."""
        if not self._adapters:
            return NEVER_NS, False
        open_lists = [count for count, begun in zip(self._to_go, self._begun, strict=True) if begun]
        wait_ns = max(min(open_lists) * self._frame_ns, CLOSE_PERIOD_NS) if open_lists else NEVER_NS
        if self.stalled and can_wake:
            wait_ns = max(wait_ns, PERIOD_NS)
        if open_lists and not self._at_full_rate:
            wait_ns = min(wait_ns, _SLOW_LIST_NS)
        may_begin = len(open_lists) < len(self._to_go)
        # While frames stream in, waking for each would cost more than looking now and then.
        wakes = can_wake and (not self.busy or (len(open_lists) == 1 and open_lists[0] == 1))
        if may_begin and not wakes:
            wait_ns = min(wait_ns, PERIOD_NS)
        return self._read_ns + wait_ns, wakes

    def _begin(self, index: int, first: Frame) -> None:
        """A header says how long its list is, which saves asking the core."""
        following = self._adapters[index].frames_after(first.can_id, first.data)
        self._to_go[index], self._begun[index] = 1 + following, following > 0

    def _learn(self, can_id: int) -> list[int]:
        if len(self._readers) >= _MAX_KNOWN_IDS:
            self._readers.clear()
        ids = np.array([can_id], np.int64)
        self._readers[can_id] = [n for n, adapter in enumerate(self._adapters) if adapter.advances(ids)[0]]
        return self._readers[can_id]
