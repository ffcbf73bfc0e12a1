"""Frames on their way from a bus to the core, packed as SocketCAN packs them.

They stay bytes until they become columns: a Python object for each would cost as much as tracking does.
"""

import struct
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from controller.frames import CLASSIC_BYTES, FD_BYTES, Frame, Frames

RECORD = struct.Struct(f"=IB3x{FD_BYTES}s")
"""Linux's `canfd_frame`: the id, the length and the data. Bytes beyond the length may hold anything."""

_COLUMNS = np.dtype([("can_id", "u4"), ("length", "u1"), ("spare", "V3"), ("data", "u1", FD_BYTES)])
_IN_PAYLOAD = np.tri(FD_BYTES + 1, FD_BYTES, -1, np.uint8)  # by length: 1 for each byte that counts


def pack(received: Iterable[tuple[int, bytes]]) -> bytes:
    return b"".join([RECORD.pack(can_id, min(len(data), FD_BYTES), data) for can_id, data in received])


def unpack(records: bytes) -> list[tuple[int, bytes]]:
    return [(can_id, data[:length]) for can_id, length, data in RECORD.iter_unpack(records)]


class Batch:
    """What one read of a bus gave."""

    __slots__ = ("channel", "records", "t_ns")

    def __init__(self, channel: str = "", t_ns: Sequence[int] = (), records: bytes = b"") -> None:
        self.channel, self.t_ns, self.records = channel, t_ns, records

    def __len__(self) -> int:
        return len(self.t_ns)

    def __iter__(self) -> Iterator[Frame]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, row: int) -> Frame:
        can_id, length, data = RECORD.unpack_from(self.records, row * RECORD.size)
        return Frame(self.t_ns[row], can_id, data[:length], self.channel)

    def ids(self) -> list[int]:
        words = memoryview(self.records).cast("I")
        return words[:: RECORD.size // words.itemsize].tolist()


def merge(batches: Sequence[Batch]) -> Frames:
    """In the order of time. Frames with one time keep the order that they have here."""
    channels = tuple(dict.fromkeys([batch.channel for batch in batches]))
    numbers: list[int] = []
    for batch in batches:
        numbers += [channels.index(batch.channel)] * len(batch)
    t_ns = np.fromiter(chain(*[batch.t_ns for batch in batches]), np.int64, len(numbers))
    order = t_ns.argsort(kind="stable")
    records = np.frombuffer(b"".join([batch.records for batch in batches]), _COLUMNS).take(order)
    length = records["length"].copy()
    width = FD_BYTES if max(length.tobytes(), default=0) > CLASSIC_BYTES else CLASSIC_BYTES
    data = _IN_PAYLOAD[:, :width].take(length, axis=0)
    data *= records["data"][:, :width]
    channel = np.array(numbers, np.int64).take(order)
    return Frames(t_ns.take(order), records["can_id"].astype(np.int64), length, data, channel, channels)
