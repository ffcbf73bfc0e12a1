"""CAN data frames, held as columns so that thousands are handled at once."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from controller.units import Bools, Ints, Octets

EXTENDED = 0x8000_0000
"""Set in `can_id` for a 29-bit id, as in DBC files and SocketCAN."""
ID_MASK = 0x1FFF_FFFF
MAX_STANDARD_ID = 0x7FF
CLASSIC_BYTES = 8
FD_BYTES = 64


class Frame(NamedTuple):
    t_ns: int
    can_id: int
    data: bytes
    channel: str = ""


@dataclass(frozen=True, slots=True, eq=False)
class Frames:
    """Data frames in the order of arrival. Error and remote frames are never among them."""

    t_ns: Ints
    can_id: Ints
    length: Octets
    data: Octets
    """One row a frame, padded with zeros to 8 bytes, or to 64 if any frame is longer than 8."""
    channel: Ints
    """Index into `channels`."""
    channels: tuple[str, ...] = ("",)

    def __len__(self) -> int:
        return len(self.t_ns)

    def __getitem__(self, rows: slice | Ints | Bools) -> Frames:
        # Many times quicker than indexing, for rows of bytes.
        if isinstance(rows, np.ndarray) and rows.dtype != np.bool_:
            data = self.data.take(rows, axis=0)
        else:
            data = self.data[rows]
        columns = self.t_ns[rows], self.can_id[rows], self.length[rows], data, self.channel[rows]
        return Frames(*columns, self.channels)

    def __iter__(self) -> Iterator[Frame]:
        payload, width = self.data.tobytes(), self.data.shape[1]
        rows = zip(
            self.t_ns.tolist(), self.can_id.tolist(), self.length.tolist(), self.channel.tolist(), strict=True
        )
        for row, (t_ns, can_id, length, channel) in enumerate(rows):
            yield Frame(t_ns, can_id, payload[row * width : row * width + length], self.channels[channel])

    @staticmethod
    def of(frames: Iterable[Frame]) -> Frames:
        rows = list(frames)
        times, ids, payloads, names = zip(*rows, strict=True) if rows else ((), (), (), ())
        lengths = list(map(len, payloads))
        width = FD_BYTES if max(lengths, default=0) > CLASSIC_BYTES else CLASSIC_BYTES
        data = np.frombuffer(b"".join([payload.ljust(width, b"\0") for payload in payloads]), np.uint8)
        index = {name: number for number, name in enumerate(dict.fromkeys(names))}
        return Frames(
            np.array(times, np.int64),
            np.array(ids, np.int64),
            np.array(lengths, np.uint8),
            data.reshape(-1, width),
            np.array([index[name] for name in names], np.int64),
            tuple(index),
        )

    @staticmethod
    def join(batches: Sequence[Frames]) -> Frames:
        """The batches one after another, not sorted."""
        if len(batches) < 2:
            return batches[0] if batches else Frames.of(())
        names = tuple(dict.fromkeys(name for batch in batches for name in batch.channels))
        width = max(batch.data.shape[1] for batch in batches)
        return Frames(
            np.concatenate([batch.t_ns for batch in batches]),
            np.concatenate([batch.can_id for batch in batches]),
            np.concatenate([batch.length for batch in batches]),
            np.concatenate([padded(batch.data, width) for batch in batches]),
            np.concatenate([batch._channel_among(names) for batch in batches]),
            names,
        )

    def at(self, t_ns: Ints) -> Frames:
        """The same frames with other times."""
        return Frames(t_ns, self.can_id, self.length, self.data, self.channel, self.channels)

    def on_channels(self, names: frozenset[str]) -> Bools:
        """Which frames came on one of the named channels."""
        return np.array([name in names for name in self.channels], np.bool_)[self.channel]

    def _channel_among(self, names: tuple[str, ...]) -> Ints:
        return np.array([names.index(name) for name in self.channels], np.int64)[self.channel]


def padded(data: Octets, width: int) -> Octets:
    """Payload rows at least `width` bytes wide."""
    return data if data.shape[1] >= width else np.pad(data, ((0, 0), (0, width - data.shape[1])))


def format_id(can_id: int) -> str:
    """An id as candump writes it."""
    return f"{can_id & ID_MASK:08X}" if can_id & EXTENDED else f"{can_id:03X}"
