"""CAN frames from MF4 files, in ASAM's bus logging layout: sorted or not, finalised or not."""

from collections import defaultdict
from collections.abc import Iterator
from typing import IO

import numpy as np

from controller.errors import InputError
from controller.frames import CLASSIC_BYTES, EXTENDED, FD_BYTES, ID_MASK, MAX_STANDARD_ID, Frames
from controller.units import NS_PER_S, Bools, Ints, Octets
from hil.logs.blf import MAX_BLOCK_BYTES
from hil.logs.files import seekable
from hil.logs.mdf import Channel, Damaged, DataGroup, Group, Mdf
from hil.logs.records import (
    BRS,
    ERROR,
    ESI,
    FD,
    FD_LENGTHS,
    MAX_STAMP_NS,
    REMOTE,
    TX,
    Records,
)
from hil.logs.tally import Tally

_KINDS = {"CAN_DataFrame": 0, "CAN_RemoteFrame": REMOTE, "CAN_ErrorFrame": ERROR}
_FLAGS = {"Dir": TX, "EDL": FD, "BRS": BRS, "ESI": ESI}
_LENGTH_BYTES = 4
_MAX_WAITING = 1 << 16


def recognises(head: bytes) -> bool:
    return head.startswith((b"MDF     ", b"UnFinMF "))


def read(stream: IO[bytes], tally: Tally) -> Iterator[Records]:
    with seekable(stream) as (file, end):
        streams = []
        try:
            mdf = Mdf(file, end)
            tally.epoch_ns = mdf.start_ns if mdf.start_ns < MAX_STAMP_NS else 0
            for data_group in mdf.data_groups():
                if any(_kind(group) for group in data_group.groups):
                    streams.append(_until_damage(_read_data_group(mdf, data_group, tally), tally))
        except Damaged as damage:
            if not streams:
                raise InputError(
                    f"{damage}, and the description of its records is lost. Copy it again from the logger."
                ) from damage
            tally.damage = str(damage)
        if not streams:
            raise InputError("this MF4 file holds decoded signals, not CAN frames. Give the raw bus log.")
        yield from _merged(streams)


def _until_damage(stream: Iterator[Records], tally: Tally) -> Iterator[Records]:
    try:
        yield from filter(len, stream)
    except Damaged as damage:
        tally.damage = str(damage)


def _merged(streams: list[Iterator[Records]]) -> Iterator[Records]:
    """In the order of time, where a sorted file keeps each bus and kind of frame apart."""
    heads = {stream: head for stream in streams if (head := next(stream, None))}
    while len(heads) > 1:
        until_ns = min(head.frames.t_ns.max() for head in heads.values())
        due = []
        for stream, head in list(heads.items()):
            count = int(np.maximum.accumulate(head.frames.t_ns).searchsorted(until_ns, "right"))
            due.append(head[:count])
            if rest := head[count:] or next(stream, None):
                heads[stream] = rest
            else:
                del heads[stream]
        joined = Records.join(due)
        yield joined[joined.frames.t_ns.argsort(kind="stable")]
    for stream, head in heads.items():
        yield head
        yield from stream


def _kind(group: Group) -> str | None:
    return next((kind for kind in _KINDS for name in group.channels if name.startswith(kind)), None)


class _Payloads:
    """A window on a stream of payloads, each after its length. Records point into the stream by offset."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces, self._start = pieces, 0
        self.held = bytearray()

    def available(self, offsets: Ints) -> Bools:
        """Reads on as far as these need."""
        wanted = min(int(offsets.max()) - self._start + _LENGTH_BYTES + FD_BYTES, MAX_BLOCK_BYTES)
        while len(self.held) < wanted and (piece := next(self._pieces, None)) is not None:
            self.held += piece
        places = offsets - self._start
        return np.asarray((places >= 0) & (places + _LENGTH_BYTES + self._sizes(places) <= len(self.held)))

    def take(self, offsets: Ints) -> tuple[Octets, Ints]:
        places = offsets - self._start
        sizes = self._sizes(places)
        data = self._at(places + _LENGTH_BYTES, CLASSIC_BYTES if sizes.max() <= CLASSIC_BYTES else FD_BYTES)
        used = int(places.min())
        del self.held[:used]
        self._start += used
        return data, sizes

    def _sizes(self, places: Ints) -> Ints:
        return self._at(places, _LENGTH_BYTES).view("<u4")[:, 0].astype(np.int64)

    def _at(self, places: Ints, count: int) -> Octets:
        return np.frombuffer(self.held or b"\0", np.uint8).take(
            places[:, None] + np.arange(count), mode="clip"
        )


class _FrameGroup:
    """Decodes the records of one channel group. A record waits here if its payload is still to come."""

    def __init__(self, group: Group, kind: str, tally: Tally) -> None:
        self._kind, self._tally = _KINDS[kind], tally
        self._fields = {name.rpartition(".")[2]: channel for name, channel in group.channels.items()}
        time = next((channel for channel in group.channels.values() if channel.is_time), None)
        needed = {ERROR: set(), REMOTE: {"ID"}}.get(self._kind, {"ID", "DataBytes"})
        if time is None or not group.record_bytes or not needed <= set(self._fields):
            raise Damaged(f"the channel group at byte {group.offset} lacks a frame's time, id or data")
        self._time = time
        self.payload: Channel | None = None if self._kind else self._fields["DataBytes"]
        self.payloads: _Payloads | None = None
        self.waiting: tuple[Octets, Ints] = np.zeros((0, group.record_bytes), np.uint8), np.zeros(0, np.int64)

    def decode(self, records: Octets, order: Ints) -> tuple[Records, Ints]:
        data, stored = np.zeros((len(records), CLASSIC_BYTES), np.uint8), np.full(len(records), FD_BYTES)
        if self.payload and self.payloads:
            records, order = np.vstack([self.waiting[0], records]), np.append(self.waiting[1], order)
            offsets = self.payload.raw(records).astype(np.int64)
            ready = self.payloads.available(offsets)
            if len(ready) - ready.sum() > _MAX_WAITING:
                raise Damaged("its frames point to data that is not there")
            self.waiting, records, order = (records[~ready], order[~ready]), records[ready], order[ready]
            if not len(records):
                return Records.of([]), order
            data, stored = self.payloads.take(offsets[ready])
        elif self.payload:
            data = self.payload.octets(records)[:, :FD_BYTES]
            stored = np.full(len(records), data.shape[1])
        with np.errstate(all="ignore"):
            return self._frames(records, order, data, stored)

    def _frames(self, records: Octets, order: Ints, data: Octets, stored: Ints) -> tuple[Records, Ints]:
        def field(name: str) -> Ints:
            if name not in self._fields:
                return np.zeros(len(records), np.int64)
            return self._fields[name].values(records).astype(np.int64)

        flags = self._kind + sum(flag * (field(name) != 0) for name, flag in _FLAGS.items())
        code = field("DLC") & 15
        if self._kind:
            length = np.minimum(code, CLASSIC_BYTES) * (self._kind == REMOTE)
        elif "DataLength" in self._fields:
            length = field("DataLength")
        elif "DLC" in self._fields:
            length = np.where(flags & FD, np.take(FD_LENGTHS, code), np.minimum(code, CLASSIC_BYTES))
        else:
            length = stored
        number = field("ID") * (self._kind != ERROR)
        extended = (field("IDE") != 0) | (number > MAX_STANDARD_ID)
        t_ns = np.rint(self._time.values(records) * float(NS_PER_S))
        valid = (np.abs(t_ns) < MAX_STAMP_NS) & (length >= 0) & (length <= np.minimum(stored, FD_BYTES))
        if not valid.all():
            self._tally.note(
                "{count} of its frames have an impossible time or length, and were skipped",
                int((~valid).sum()),
            )
        width = CLASSIC_BYTES if length[valid].max(initial=0) <= CLASSIC_BYTES else FD_BYTES
        payload = np.zeros((len(records), width), np.uint8)
        payload[:, : data.shape[1]] = data[:, :width]
        payload *= np.arange(width) < length[:, None]
        buses, channel = np.unique(field("BusChannel"), return_inverse=True)
        names = tuple(str(bus) if "BusChannel" in self._fields else "" for bus in buses.tolist())
        can_id = number & ID_MASK | EXTENDED * extended
        frames = Frames(t_ns.astype(np.int64), can_id, length.astype(np.uint8), payload, channel, names)
        return Records(frames, (flags | FD * (length > CLASSIC_BYTES)).astype(np.uint8))[valid], order[valid]


def _read_data_group(mdf: Mdf, data_group: DataGroup, tally: Tally) -> Iterator[Records]:
    groups = {group.record_id: group for group in data_group.groups}
    readers = {
        key: _FrameGroup(group, kind, tally) for key, group in groups.items() if (kind := _kind(group))
    }
    inline = {group.offset: _Payloads(iter(())) for group in groups.values() if group.record_bytes is None}
    for reader in readers.values():
        if reader.payload and reader.payload.is_variable:
            link = reader.payload.data_link
            reader.payloads = inline.get(link) or _Payloads(mdf.data(link))
    used = {reader.payload.data_link for reader in readers.values() if reader.payload}
    rest, done = b"", 0
    for piece in mdf.data(data_group.data_link):
        data = rest + piece
        starts, end, damaged = _find_records(data, data_group.id_bytes, groups)
        octets, parts = np.frombuffer(data, np.uint8), []
        for key, places in starts.items():
            if groups[key].record_bytes is None and groups[key].offset in used:
                inline[groups[key].offset].held += b"".join(
                    [data[at : _payload_end(data, at)] for at in places]
                )
            elif groups[key].record_bytes is not None and key not in readers:
                tally.other_events += len(places)
        for key, reader in readers.items():
            rows = np.array(starts.get(key, ()), np.int64)
            if len(rows) or len(reader.waiting[1]):
                size = reader.waiting[0].shape[1]
                parts.append(reader.decode(octets[rows[:, None] + np.arange(size)], done + rows))
        if parts:
            order = np.concatenate([order for _, order in parts]).argsort()
            yield Records.join([records for records, _ in parts])[order]
        rest, done = data[end:], done + end
        if damaged or len(rest) > MAX_BLOCK_BYTES:
            raise Damaged(f"its records are damaged from byte {done} of their data")
    if rest or any(len(reader.waiting[1]) for reader in readers.values()):
        raise Damaged("it is cut inside its last record")


def _find_records(
    data: bytes, id_bytes: int, groups: dict[int, Group]
) -> tuple[dict[int, list[int]], int, bool]:
    """Where each group's whole records start, where the last one ends, and whether an unknown id follows."""
    if not id_bytes:
        key, group = next(iter(groups.items()))
        if len(groups) > 1 or not group.record_bytes:
            return {}, 0, True
        end = len(data) - len(data) % group.record_bytes
        return {key: list(range(0, end, group.record_bytes))}, end, False
    sizes = {key: group.record_bytes for key, group in groups.items()}
    starts: dict[int, list[int]] = defaultdict(list)
    offset = 0
    while (start := offset + id_bytes) <= len(data):
        key = data[offset] if id_bytes == 1 else int.from_bytes(data[offset:start], "little")
        if key not in sizes:
            return starts, offset, True
        size = sizes[key]
        end = _payload_end(data, start) if size is None else start + size
        if end > len(data):
            break
        starts[key].append(start)
        offset = end
    return starts, offset, False


def _payload_end(data: bytes, start: int) -> int:
    return start + _LENGTH_BYTES + int.from_bytes(data[start : start + _LENGTH_BYTES], "little")
