"""Reads the regular lines of a block with numpy.

A log has few shapes of line. The dialect parses one line of a shape, and says where its values stand. Every
line of the same length that differs from it only in those digits is then read by column, so that the
dialect's parser stays the only definition of the format.
"""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from controller.frames import CLASSIC_BYTES, EXTENDED, FD_BYTES, ID_MASK, MAX_STANDARD_ID, Frames, padded
from controller.units import Bools, Ints, Octets
from hil.logs.dialect import Entry, Layout, Span
from hil.logs.records import MAX_STAMP_NS, Records

_WORTHWHILE_LINES = 12  # fewer are parsed sooner one by one
_MAX_LINE_BYTES = 512
_MAX_POOR_SHAPES = 8  # for one length of line, so that an irregular block costs little
_MAX_TIME_DIGIT_NS = 10**18

# Bytes are recoded so that a digit's low four bits are its value, and each kind of digit is one range.
_TOP_DECIMAL, _TOP_HEX, _NOT_ASCII = 9, 31, 255
_CODES = bytearray(32 + byte if byte < 128 else _NOT_ASCII for byte in range(256))
for _value in range(16):
    _CODES[ord(f"{_value:x}")] = 16 + _value
    _CODES[ord(f"{_value:X}")] = _value


class Table:
    """One row for each line of a block."""

    def __init__(self, lines: int) -> None:
        self._filled = np.zeros(lines, np.bool_)
        self._t_ns, self._can_id, self._channel = np.zeros((3, lines), np.int64)
        self._length, self._flags = np.zeros((2, lines), np.uint8)
        self._data: Octets = np.zeros((lines, CLASSIC_BYTES), np.uint8)
        self._channels: dict[str, int] = {}

    def put(self, rows: Ints, records: Records) -> None:
        frames = records.frames
        self._put(rows, frames.t_ns, frames.can_id, frames.data)
        self._length[rows], self._flags[rows] = frames.length, records.flags
        self._channel[rows] = np.array([self._index(name) for name in frames.channels])[frames.channel]

    def put_like(self, rows: Ints, model: Entry, t_ns: Ints, can_id: Ints, data: Octets) -> None:
        self._put(rows, t_ns, can_id, data)
        self._length[rows], self._flags[rows] = len(model.frame.data), model.flags
        self._channel[rows] = self._index(model.frame.channel)

    def records(self) -> Records:
        names = tuple(self._channels) or ("",)
        frames = Frames(self._t_ns, self._can_id, self._length, self._data, self._channel, names)
        records = Records(frames, self._flags)
        return records if self._filled.all() else records[self._filled]

    def _put(self, rows: Ints, t_ns: Ints, can_id: Ints, data: Octets) -> None:
        self._filled[rows], self._t_ns[rows], self._can_id[rows] = True, t_ns, can_id
        self._data = padded(self._data, data.shape[1])
        self._data.view(np.uint64)[rows, : data.shape[1] // 8] = data.view(np.uint64)

    def _index(self, channel: str) -> int:
        return self._channels.setdefault(channel, len(self._channels))


def read_regular(
    block: bytes, starts: Ints, lengths: Ints, table: Table, parse: Callable[[int], Entry | None]
) -> Bools:
    """Fills the table's rows, and says which lines are left. `parse` deals with the line of that index."""
    left = np.ones(len(starts), np.bool_)
    codes = np.frombuffer(block.translate(_CODES), np.uint8)
    common = np.bincount(np.minimum(lengths, _MAX_LINE_BYTES))[:_MAX_LINE_BYTES] >= _WORTHWHILE_LINES
    for length in (np.flatnonzero(common[1:]) + 1).tolist():
        rows = np.flatnonzero(lengths == length)
        lines = sliding_window_view(codes, length)[starts[rows]]
        poor_shapes = 0
        while len(rows) >= _WORTHWHILE_LINES and poor_shapes < _MAX_POOR_SHAPES:
            model, model_line = parse(int(rows[0])), lines[0]
            left[rows[0]] = False
            rows, lines = rows[1:], lines[1:]
            if model is None or model.layout is None or _NOT_ASCII in model_line:
                poor_shapes += 1
                continue
            shape = _Shape(model_line, model.layout)
            alike = shape.fits(lines)
            done = shape.read(lines if alike.all() else lines[alike], rows[alike], model, table)
            left[done] = False
            poor_shapes += len(done) < max(_WORTHWHILE_LINES, len(rows) // 100)
            rows, lines = rows[~alike], lines[~alike]
    return left


class _Shape:
    def __init__(self, line: Octets, layout: Layout) -> None:
        codes, self._layout = line.tolist(), layout

        def digits(span: Span) -> list[int]:
            return [column for column in range(*span) if codes[column] <= _TOP_HEX]

        self._time, self._id, self._data = digits(layout.time), digits(layout.can_id), digits(layout.data)
        self._lowest, self._range = line.copy(), np.zeros_like(line)
        unused = [column for span in layout.unused for column in digits(span)]
        for columns, top in (
            (unused + self._data, _TOP_HEX),
            (self._id, _TOP_HEX if layout.id_base == 16 else _TOP_DECIMAL),
            (self._time, _TOP_DECIMAL),
        ):
            self._lowest[columns], self._range[columns] = 0, top
        self._sign = -1 if codes[layout.time[0]] == _CODES[ord("-")] else 1
        self._whole_digits = sum(column == self._time[0] + n for n, column in enumerate(self._time))

    def fits(self, lines: Octets) -> Bools:
        misfits = np.flatnonzero(lines - self._lowest > self._range) // lines.shape[1]
        alike = np.ones(len(lines), np.bool_)
        alike[misfits] = False
        return alike

    def read(self, lines: Octets, rows: Ints, model: Entry, table: Table) -> Ints:
        """Gives the rows that it has filled. A value out of range is left to the parser."""
        top_ns = self._layout.time_unit_ns * 10 ** (self._whole_digits - 1)
        if top_ns > _MAX_TIME_DIGIT_NS:
            return rows[:0]
        digits = lines.T[self._time + self._id + self._data] & 15
        time, can_id, nibbles = np.split(digits, np.cumsum([len(self._time), len(self._id)]))
        kept = min(len(time), len(str(top_ns)))  # down to the nanosecond
        t_ns = _number(time[:kept], 10) * (top_ns // 10 ** (kept - 1))
        number, flag = _number(can_id, self._layout.id_base), model.frame.can_id & EXTENDED
        data = np.zeros(
            (len(rows), CLASSIC_BYTES if len(nibbles) <= 2 * CLASSIC_BYTES else FD_BYTES), np.uint8
        )
        data[:, : len(nibbles) // 2] = (nibbles[::2] * np.uint8(16) + nibbles[1::2]).T
        valid = (number <= (ID_MASK if flag else MAX_STANDARD_ID)) & (t_ns >= 0) & (t_ns <= MAX_STAMP_NS)
        if not valid.all():
            rows, t_ns, number, data = rows[valid], t_ns[valid], number[valid], data[valid]
        table.put_like(rows, model, self._sign * t_ns, number | flag, data)
        return rows


def _number(digits: Octets, base: int) -> Ints:
    """One row a digit, the most significant first. Two digits fit in a byte, which halves the wide work."""
    odd = len(digits) % 2
    value = digits[0].astype(np.int64) if odd else np.zeros(digits.shape[1], np.int64)
    for pair in digits[odd::2] * np.uint8(base) + digits[odd + 1 :: 2]:
        value *= base * base
        value += pair
    return value
