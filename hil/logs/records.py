"""Everything on a bus that a log can hold: data, remote and error frames, with their flags."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from controller.frames import CLASSIC_BYTES, Frame, Frames
from controller.units import Bools, Ints, Octets

REMOTE, ERROR, FD, BRS, ESI, TX = (1 << bit for bit in range(6))
"""Bits of `Records.flags`. TX marks a frame that the logger itself sent."""
OTHER = 1 << 6
"""An event that is no CAN frame. It never leaves a reader."""

MAX_STAMP_NS = 4_500_000_000_000_000_000
"""The year 2112. Within this, the difference of two stamps fits in 64 bits."""
FIRST_DATE_NS = 631_152_000_000_000_000
"""1990. A smaller stamp counts from the logger's start, and is no date."""
FD_LENGTHS = (*range(9), 12, 16, 20, 24, 32, 48, 64)
"""A CAN FD frame's bytes, by its data length code."""


@dataclass(frozen=True, slots=True, eq=False)
class Records:
    """Times are the log's own. A remote frame's length is what it asks for, and its bytes are zero."""

    frames: Frames
    flags: Octets

    def __len__(self) -> int:
        return len(self.flags)

    def __getitem__(self, rows: slice | Ints | Bools) -> Records:
        return Records(self.frames[rows], self.flags[rows])

    def __iter__(self) -> Iterator[tuple[Frame, int]]:
        return zip(self.frames, self.flags.tolist(), strict=True)

    @staticmethod
    def of(rows: Iterable[tuple[Frame, int]]) -> Records:
        listed = list(rows)
        return Records(Frames.of(row[0] for row in listed), np.array([row[1] for row in listed], np.uint8))

    @staticmethod
    def of_data(frames: Frames) -> Records:
        return Records(frames, np.where(frames.length > CLASSIC_BYTES, FD, 0).astype(np.uint8))

    @staticmethod
    def join(batches: Sequence[Records]) -> Records:
        flags = np.concatenate([np.zeros(0, np.uint8), *(batch.flags for batch in batches)])
        return Records(Frames.join([batch.frames for batch in batches]), flags)

    def having(self, flags: int) -> Bools:
        return np.asarray((self.flags & flags) != 0)

    def without(self, flags: int) -> Records:
        unwanted = self.having(flags)
        return self[~unwanted] if unwanted.any() else self

    def data_frames(self) -> Frames:
        return self.without(REMOTE | ERROR).frames

    def at(self, t_ns: Ints) -> Records:
        return Records(replace(self.frames, t_ns=t_ns), self.flags)
