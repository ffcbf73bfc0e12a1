"""The block structure of ASAM MDF 4: groups of channels, and the streams of their records."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, NamedTuple

import numpy as np

from controller.errors import InputError
from controller.units import Floats, Ints, Octets
from hil.logs.blf import MAX_BLOCK_BYTES

_HEADER_BLOCK = 64
_BLOCK = struct.Struct("<4s4xQQ")  # kind, size, number of links
_GROUP = struct.Struct("<Q8xH6xII")  # record id, flags, data bytes, invalidation bytes
_CHANNEL = struct.Struct("<BBBBII")  # kind, synchronisation, data type, bit offset, byte offset, bits
_ZIPPED = struct.Struct("<2xBxIQQ")  # method, columns, unpacked size, packed size
_CONVERSION = struct.Struct("<B5xH16x")  # kind, number of values
_UNFINISHED_FLAGS = struct.Struct("<60xH")

_LAST_LENGTH_UNSET = 0x04
_VARIABLE_LENGTH_GROUP = 0x01
_VARIABLE_LENGTH, _MASTERS, _VIRTUAL = 1, (2, 3), (3, 6)
_FLOATS, _BIG_ENDIAN = (4, 5), (1, 3, 5)
_LINEAR, _INTERPOLATED, _TABLE = 1, 4, 5
_TRANSPOSED = 1
_MAX_BLOCKS, _MAX_DESCRIPTION_BYTES, _MAX_DEPTH = 500_000, 16 << 20, 4
_PIECE_BYTES = 1 << 18


class Damaged(Exception):
    """Says where, in words that follow the file's name."""


class Block(NamedTuple):
    kind: bytes
    links: tuple[int, ...]
    body: int
    """The offset of what follows the links."""
    end: int


@dataclass(frozen=True, slots=True)
class Channel:
    kind: int
    data_type: int
    bit_offset: int
    byte_offset: int
    bits: int
    conversion: int
    parameters: tuple[float, ...]
    data_link: int

    @property
    def is_time(self) -> bool:
        return self.kind in _MASTERS

    @property
    def is_variable(self) -> bool:
        """Its value is an offset into the signal data at `data_link`."""
        return self.kind == _VARIABLE_LENGTH

    def octets(self, records: Octets) -> Octets:
        return records[:, self.byte_offset : self.byte_offset + (self.bit_offset + self.bits + 7) // 8]

    def raw(self, records: Octets) -> Ints | Floats:
        if self.kind in _VIRTUAL:
            return np.zeros(len(records), np.int64)
        octets = self.octets(records)
        if not 0 < octets.shape[1] <= 8 or 8 * octets.shape[1] < self.bit_offset + self.bits:
            raise Damaged("a channel lies outside its record")
        word = np.zeros((len(records), 8), np.uint8)
        word[:, : octets.shape[1]] = octets[:, ::-1] if self.data_type in _BIG_ENDIAN else octets
        if self.data_type in _FLOATS and self.bits in (32, 64):
            with np.errstate(invalid="ignore"):
                return word.view(f"<f{self.bits // 8}")[:, 0].astype(np.float64)
        whole = word.view("<u8")[:, 0] >> np.uint64(self.bit_offset) & np.uint64((1 << self.bits) - 1)
        return np.asarray(whole.astype(np.int64))

    def values(self, records: Octets) -> Ints | Floats:
        raw, parameters = self.raw(records), self.parameters
        if self.conversion == _LINEAR and len(parameters) >= 2:
            return parameters[0] + parameters[1] * raw
        if self.conversion in (_INTERPOLATED, _TABLE) and len(parameters) >= 2 and len(parameters) % 2 == 0:
            return np.asarray(np.interp(raw, parameters[::2], parameters[1::2]))
        return raw


@dataclass(frozen=True, slots=True)
class Group:
    offset: int
    record_id: int
    record_bytes: int | None
    """None if each record is a length and that many bytes, for another group's channel."""
    channels: dict[str, Channel]


class DataGroup(NamedTuple):
    id_bytes: int
    groups: list[Group]
    data_link: int


class Mdf:
    def __init__(self, file: IO[bytes], written: int) -> None:
        """Records are only believed up to `written`. Descriptions may well end in zeros."""
        self._file, self._written, self._size = file, written, file.seek(0, 2)
        self._visits = 0
        identity = self._read(0, _HEADER_BLOCK)
        if identity[8:9] != b"4":
            raise InputError("it is MDF of a version other than 4. Convert it to MF4 with asammdf.")
        self._unfinished = bool(_UNFINISHED_FLAGS.unpack_from(identity)[0] & _LAST_LENGTH_UNSET)
        self._header = self._block(_HEADER_BLOCK, b"##HD", links=1)
        self.start_ns = int.from_bytes(self._read(self._header.body, 8), "little")

    def data_groups(self) -> Iterator[DataGroup]:
        for _, block in self._chain(self._header.links[0], b"##DG", links=3):
            groups = [self._group(*group) for group in self._chain(block.links[1], b"##CG", links=2)]
            yield DataGroup(self._read(block.body, 1)[0], groups, block.links[2])

    def data(self, link: int) -> Iterator[bytes]:
        """The bytes of a data block, or of a list of them, in pieces."""
        if link and self._block(link).kind == b"##HL":
            link = self._block(link, links=1).links[0]
        if link and self._block(link).kind != b"##DL":
            yield from self._content(link, last=True)
            return
        for _, block in self._chain(link, b"##DL", links=1):
            parts = [part for part in block.links[1:] if part]
            for part in parts:
                yield from self._content(part, last=part == parts[-1] and not block.links[0])

    def _content(self, link: int, last: bool) -> Iterator[bytes]:
        block = self._block(link)
        if block.kind == b"##DZ":
            yield from self._unzipped(block, link)
            return
        if block.kind not in (b"##DT", b"##SD"):
            raise Damaged(f"there is no data block at byte {link}")
        end = self._size if last and self._unfinished and block.kind == b"##DT" else block.end
        for start in range(block.body, min(end, self._written), _PIECE_BYTES):
            yield self._read(start, min(_PIECE_BYTES, min(end, self._written) - start))
        if end > self._written:
            raise Damaged(f"it is cut at byte {self._written}")

    def _unzipped(self, block: Block, link: int) -> Iterator[bytes]:
        method, columns, size, packed_size = _ZIPPED.unpack(self._read(block.body, _ZIPPED.size))
        if size > MAX_BLOCK_BYTES or packed_size > MAX_BLOCK_BYTES:
            raise InputError(
                f"the block at byte {link} unpacks to over {MAX_BLOCK_BYTES >> 20} MiB. "
                "Save the file again with asammdf, which writes smaller blocks."
            )
        if method > _TRANSPOSED:
            raise InputError("it is not compressed with deflate. Save it again as MDF 4.1 with asammdf.")
        inflater = zlib.decompressobj()
        try:
            data = inflater.decompress(self._read(block.body + _ZIPPED.size, packed_size), size + 1)
        except zlib.error:
            data = b""
        if len(data) != size or not inflater.eof:
            raise Damaged(f"the compressed block at byte {link} is corrupt")
        if method == _TRANSPOSED and 0 < columns <= size:
            square = size // columns * columns
            data = np.frombuffer(data, np.uint8, square).reshape(columns, -1).T.tobytes() + data[square:]
        for start in range(0, size, _PIECE_BYTES):
            yield data[start : start + _PIECE_BYTES]

    def _group(self, offset: int, block: Block) -> Group:
        record_id, flags, data_bytes, invalidation_bytes = _GROUP.unpack(self._read(block.body, _GROUP.size))
        if flags & _VARIABLE_LENGTH_GROUP:
            return Group(offset, record_id, None, {})
        return Group(offset, record_id, data_bytes + invalidation_bytes, dict(self._channels(block.links[1])))

    def _channels(self, link: int, depth: int = 0) -> Iterator[tuple[str, Channel]]:
        for _, block in self._chain(link, b"##CN", links=6):
            _, members, name, _, conversion, data_link = block.links[:6]
            kind, _, *place = _CHANNEL.unpack(self._read(block.body, _CHANNEL.size))
            data_type, bit_offset, byte_offset, bits = place
            rule, parameters = self._conversion(conversion)
            channel = Channel(kind, data_type, bit_offset, byte_offset, bits, rule, parameters, data_link)
            yield self._text(name), channel
            if members and depth < _MAX_DEPTH and self._block(members).kind == b"##CN":
                yield from self._channels(members, depth + 1)

    def _conversion(self, link: int) -> tuple[int, tuple[float, ...]]:
        if not link:
            return 0, ()
        body = self._block(link, b"##CC").body
        kind, count = _CONVERSION.unpack(self._read(body, _CONVERSION.size))
        return kind, struct.unpack(f"<{count}d", self._read(body + _CONVERSION.size, 8 * count))

    def _text(self, link: int) -> str:
        if not link:
            return ""
        block = self._block(link)
        return self._read(block.body, min(block.end - block.body, 256)).split(b"\0")[0].decode("latin-1")

    def _chain(self, link: int, kind: bytes, links: int) -> Iterator[tuple[int, Block]]:
        seen: set[int] = set()
        while link:
            self._visits += 1
            if link in seen or self._visits > _MAX_BLOCKS:
                raise Damaged(f"its blocks form a loop at byte {link}")
            seen.add(link)
            block = self._block(link, kind, links)
            yield link, block
            link = block.links[0]

    def _block(self, offset: int, kind: bytes = b"##", links: int = 0) -> Block:
        found, size, count = _BLOCK.unpack(self._read(offset, _BLOCK.size))
        if (
            not found.startswith(kind)
            or count < links
            or not 8 * count <= min(size - _BLOCK.size, _MAX_DESCRIPTION_BYTES)
        ):
            raise Damaged(f"the block at byte {offset} is damaged")
        targets = struct.unpack(f"<{count}Q", self._read(offset + _BLOCK.size, 8 * count))
        return Block(found, targets, offset + _BLOCK.size + 8 * count, offset + size)

    def _read(self, offset: int, count: int) -> bytes:
        if offset + count > self._size:
            raise Damaged(f"it is cut at byte {self._size}")
        self._file.seek(offset)
        return self._file.read(count)
