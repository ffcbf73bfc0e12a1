"""Which ids a log holds on each channel, how often and when."""

from dataclasses import dataclass

import numpy as np

from controller.frames import Frames, format_id
from controller.units import NS_PER_S

MAX_IDS = 20_000
"""Pairs of channel and id that are told apart. A real vehicle has a few hundred."""

_IDS_LISTED = 12


@dataclass(slots=True)
class IdCount:
    frames: int
    first_ns: int
    last_ns: int

    @property
    def rate_hz(self) -> float | None:
        span_s = (self.last_ns - self.first_ns) / NS_PER_S
        return round((self.frames - 1) / span_s, 3) if span_s else None


class Census:
    def __init__(self) -> None:
        self.channels: dict[str, dict[int, IdCount]] = {}
        self.size = 0
        self.overflowed = False

    def add(self, frames: Frames) -> None:
        """The frames are in the order of time."""
        if not len(frames):
            return
        row_bits = len(frames).bit_length()
        ordered = np.sort((frames.channel << 32 | frames.can_id) << row_bits | np.arange(len(frames)))
        keys, rows = ordered >> row_bits, ordered & (1 << row_bits) - 1
        starts = np.flatnonzero(np.diff(keys, prepend=-1))
        ends = np.append(starts[1:], len(keys))
        columns = keys[starts], ends - starts, frames.t_ns[rows[starts]], frames.t_ns[rows[ends - 1]]
        for key, count, first_ns, last_ns in zip(*(column.tolist() for column in columns), strict=True):
            ids = self.channels.setdefault(frames.channels[key >> 32], {})
            if known := ids.get(key & 0xFFFF_FFFF):
                known.frames, known.last_ns = known.frames + count, last_ns
            elif self.size < MAX_IDS:
                ids[key & 0xFFFF_FFFF] = IdCount(count, first_ns, last_ns)
                self.size += 1
            else:
                self.overflowed = True

    def __str__(self) -> str:
        """The most frequent ids of each channel."""
        parts = []
        for channel, ids in sorted(self.channels.items()):
            common = sorted(sorted(ids, key=lambda can_id: -ids[can_id].frames)[:_IDS_LISTED])
            more = f" and {len(ids) - len(common)} more ids" if len(ids) > len(common) else ""
            parts.append(f"{channel} {', '.join(map(format_id, common))}{more}".strip())
        return "; ".join(parts)
