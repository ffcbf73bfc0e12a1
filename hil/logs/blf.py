"""Vector's binary logging format: objects, packed into compressed containers."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import IO

import numpy as np

from controller.errors import InputError
from controller.frames import CLASSIC_BYTES, EXTENDED, FD_BYTES, ID_MASK, MAX_STANDARD_ID, Frames
from controller.units import NS_PER_MS
from hil.logs.asc import FD_FLAG_BITS
from hil.logs.dialect import date_ns
from hil.logs.files import seekable
from hil.logs.records import BRS, ERROR, ESI, FD, MAX_STAMP_NS, REMOTE, TX, Records
from hil.logs.tally import Tally

MAX_BLOCK_BYTES = 64 << 20
"""Of a container once unpacked, and of an object. Loggers write containers of 128 KiB."""
MAX_OBJECTS_BEFORE_A_FRAME = 2_000_000

_MARK = b"LOBJ"
_FILE_HEADER = struct.Struct("<4sI8xQ16x8H")  # mark, header size, file size, start time
_OBJECT = struct.Struct("<4sHHII")  # mark, header size, header version, size, type
_STAMP = struct.Struct("<I4xQ")  # unit, time
_CONTAINER = struct.Struct("<H6xI4x")  # method, unpacked size
_CLASSIC = struct.Struct("<HBBI8s")  # channel, flags, DLC, id, data
_FD = struct.Struct("<HBBI5xBB5x64s")  # channel, flags, DLC, id, FD flags, length, data
_FD_64 = struct.Struct("<BBBxI4xI18xBB4x")  # channel, DLC, length, id, flags, direction, end of the data
_CHANNEL = struct.Struct("<H")

_CONTAINER_TYPE, _CLASSIC_TYPES, _FD_TYPE, _FD_64_TYPE = 10, (1, 86), 100, 101
_ERROR_TYPES, _FD_ERROR_TYPE = (2, 73), 104
_STORED, _DEFLATED = 0, 2
_TEN_MICROSECONDS = 1
_SENT, _REMOTE_REQUEST, _SEND_REQUEST = 0x01, 0x80, 2
_OBJECT_HEADER_BYTES = (32, 40)  # a container's has 16
_PADDING_BYTES = 8
_BATCH = 8192
# Frames wait packed: as objects they would set off full garbage collections, a quarter of the time.
_ROW = struct.Struct(f"<qIHBB{FD_BYTES}s")
_ROWS = np.dtype(
    [
        ("t_ns", "<i8"),
        ("can_id", "<u4"),
        ("channel", "<u2"),
        ("flags", "u1"),
        ("length", "u1"),
        ("data", "u1", (FD_BYTES,)),
    ]
)


def recognises(head: bytes) -> bool:
    return head.startswith(b"LOGG")


def read(stream: IO[bytes], tally: Tally) -> Iterator[Records]:
    with seekable(stream) as (file, end):
        header = file.read(_FILE_HEADER.size)
        if len(header) < _FILE_HEADER.size:
            raise InputError("it is cut inside its BLF header. Copy it again from the logger.")
        _, header_size, size, year, month, _, day, *time, millisecond = _FILE_HEADER.unpack(header)
        if header_size > end:
            raise InputError("its BLF header is cut or damaged. Copy it again from the logger.")
        with suppress(ValueError):
            start_ns = date_ns(year, month, day, *time) + millisecond * NS_PER_MS
            tally.epoch_ns = start_ns if abs(start_ns) < MAX_STAMP_NS else 0
        objects = _Objects(tally)
        for offset, content in _containers(file, header_size, end, tally):
            yield from objects.read(content, offset)
            if objects.stopped:
                break
        else:
            if size > end:
                tally.damage = f"it is cut: it has {end} bytes of the {size} that its header gives"
            elif len(objects.rest) >= _PADDING_BYTES and not tally.damage:
                tally.damage = "it is cut inside its last object"
        yield objects.flush()


def _containers(file: IO[bytes], offset: int, end: int, tally: Tally) -> Iterator[tuple[int, bytes | None]]:
    """The offset and content of each; None for one that is lost."""
    while offset + _PADDING_BYTES <= end:
        file.seek(offset)
        header = file.read(min(_PADDING_BYTES + _OBJECT.size, end - offset))
        padding = header.find(_MARK, 0, _PADDING_BYTES)
        if padding < 0 or len(header) < padding + _OBJECT.size:
            tally.damage = f"it is cut or damaged at byte {offset}"
            return
        offset += padding
        _, header_size, _, size, kind = _OBJECT.unpack_from(header, padding)
        if not _OBJECT.size + _CONTAINER.size <= size <= MAX_BLOCK_BYTES:
            tally.damage = f"the object at byte {offset} gives its size as {size}"
            return
        file.seek(offset)
        whole = file.read(min(size, end - offset))
        if len(whole) < size:
            tally.damage = f"it is cut inside the object at byte {offset}"
        if kind != _CONTAINER_TYPE and header_size in _OBJECT_HEADER_BYTES:
            yield offset, whole  # the oldest files have no containers
        elif len(whole) >= _OBJECT.size + _CONTAINER.size:
            content = _unpack(whole, offset, cut=len(whole) < size)
            if content is None:
                tally.note("{count} of its compressed containers are corrupt, and their frames are lost")
            yield offset, content
        offset += size


def _unpack(container: bytes, offset: int, cut: bool) -> bytes | None:
    method, size = _CONTAINER.unpack_from(container, _OBJECT.size)
    packed = container[_OBJECT.size + _CONTAINER.size :]
    if method != _DEFLATED:
        return packed if method == _STORED and (cut or len(packed) == size) else None
    inflater = zlib.decompressobj()
    try:
        content = inflater.decompress(packed, min(size, MAX_BLOCK_BYTES) + 1)
    except zlib.error:
        return None
    if len(content) > MAX_BLOCK_BYTES:
        raise InputError(
            f"the container at byte {offset} unpacks to over {MAX_BLOCK_BYTES >> 20} MiB, which no logger "
            "writes. Export the log again."
        )
    return content if inflater.eof or cut else None


class _Objects:
    """An object can begin in one container and end in the next."""

    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self.rest = bytearray()
        self._rows = bytearray()
        self.stopped = self._adrift = False

    def read(self, content: bytes | None, container: int) -> Iterator[Records]:
        if content is None:
            self.rest, self._adrift = bytearray(), True
            return
        data, offset = self.rest, 0
        data += content
        if self._adrift:
            offset = data.find(_MARK)
            self._adrift = offset < 0
            offset = len(data) if self._adrift else offset
        while offset + _OBJECT.size <= len(data):
            start = data.find(_MARK, offset, offset + _PADDING_BYTES)
            if start + _OBJECT.size > len(data):
                break
            _, header_size, _, size, kind = _OBJECT.unpack_from(data, max(start, 0))
            if start < 0 or not _OBJECT.size <= header_size <= size <= MAX_BLOCK_BYTES:
                problem = "is damaged" if start < 0 else f"gives its size as {size}"
                self._tally.damage = f"an object in the container at byte {container} {problem}"
                self.stopped = True
                return
            if start + size > len(data):
                break
            offset = start + size
            self._take(bytes(data[start:offset]), header_size, kind)
            if self._tally.other_events > MAX_OBJECTS_BEFORE_A_FRAME and not self._tally.has_data:
                raise InputError(
                    f"its first {MAX_OBJECTS_BEFORE_A_FRAME} objects are no CAN frames. Check that it is the "
                    "right log, or export its CAN channels alone."
                )
            if len(self._rows) >= _BATCH * _ROW.size:
                yield self.flush()
        del data[:offset]

    def flush(self) -> Records:
        """The frames since the last call."""
        rows, self._rows = np.frombuffer(self._rows, _ROWS), bytearray()
        width = FD_BYTES if rows["length"].max(initial=0) > CLASSIC_BYTES else CLASSIC_BYTES
        channels = rows["channel"].tolist()
        index = {channel: number for number, channel in enumerate(dict.fromkeys(channels))}
        frames = Frames(
            rows["t_ns"].astype(np.int64),
            rows["can_id"].astype(np.int64),
            rows["length"].copy(),
            rows["data"][:, :width].copy(),
            np.array([index[channel] for channel in channels], np.int64),
            tuple(map(str, index)),
        )
        return Records(frames, rows["flags"].copy())

    def _take(self, record: bytes, header_size: int, kind: int) -> None:
        try:
            content = _decode(record, header_size, kind)
            if content is None:
                self._tally.other_events += 1
                return
            unit, stamp = _STAMP.unpack_from(record, _OBJECT.size)
        except struct.error:
            self._tally.note("{count} of its CAN objects are too short, and were skipped")
            return
        t_ns = stamp * 10_000 if unit == _TEN_MICROSECONDS else stamp
        if t_ns > MAX_STAMP_NS:
            self._tally.note("{count} of its CAN objects have an impossible time, and were skipped")
            return
        channel, number, data, flags = content
        self._tally.has_data = True
        extended = number & EXTENDED or number & ID_MASK > MAX_STANDARD_ID
        can_id = number & ID_MASK | EXTENDED * bool(extended)
        self._rows += _ROW.pack(t_ns, can_id, channel, flags, len(data), data)


def _decode(record: bytes, body: int, kind: int) -> tuple[int, int, bytes, int] | None:
    """The channel, id, data and flags of a frame."""
    if kind in _CLASSIC_TYPES:
        channel, bits, code, number, data = _CLASSIC.unpack_from(record, body)
        data, flags = data[:code], TX * (bits & _SENT) | REMOTE * bool(bits & _REMOTE_REQUEST)
    elif kind == _FD_TYPE:
        channel, bits, code, number, fd_bits, length, data = _FD.unpack_from(record, body)
        data, flags = data[:length], TX * (bits & _SENT) | REMOTE * bool(bits & _REMOTE_REQUEST)
        flags |= FD * (fd_bits & 1) | BRS * bool(fd_bits & 2) | ESI * bool(fd_bits & 4)
    elif kind == _FD_64_TYPE:
        channel, code, length, number, bits, direction, data_end = _FD_64.unpack_from(record, body)
        if direction == _SEND_REQUEST:
            return None
        # Some loggers leave a payload's trailing zeros out, and Vector's own tools put them back.
        length = min(length, FD_BYTES)
        data = record[body + _FD_64.size : data_end or None][:length].ljust(length, b"\0")
        flags = sum(flag for bit, flag in FD_FLAG_BITS.items() if bits & bit) | TX * bool(direction)
    elif kind in _ERROR_TYPES or kind == _FD_ERROR_TYPE:
        (channel,) = _CHANNEL.unpack_from(record, body)
        return channel & 0xFF if kind == _FD_ERROR_TYPE else channel, 0, b"", ERROR
    else:
        return None
    if flags & REMOTE:
        return channel, number, bytes(min(code, CLASSIC_BYTES)), flags & (TX | REMOTE)
    return channel, number, data, flags | FD * (len(data) > CLASSIC_BYTES)
