"""What a text format has to provide, and the pieces that several formats share."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from controller.frames import EXTENDED, ID_MASK, MAX_STANDARD_ID, Frame
from controller.units import NS_PER_S
from hil.logs.records import OTHER, Records
from hil.logs.tally import Tally

HEX = "[0-9A-Fa-f]"
DAY_NS = 86_400 * NS_PER_S
LEAST_FRAME_SHARE = 0.2
"""Of a log's first lines. A serial capture has other chatter between its frames."""

Span = tuple[int, int]


class Layout(NamedTuple):
    """Where a line's values stand. Lines that differ from it only in those digits are read in bulk."""

    time: Span
    can_id: Span
    data: Span
    """Two hexadecimal digits a byte."""
    time_unit_ns: int = NS_PER_S
    id_base: int = 16
    unused: tuple[Span, ...] = ()
    """Hexadecimal digits here mean nothing to us."""


class Entry(NamedTuple):
    """What one line says."""

    frame: Frame
    flags: int = 0
    whole: bool | None = False
    """Whether it can be trusted without a line end. None if a cut could only have removed whole bytes."""
    layout: Layout | None = None


class BadLine(ValueError):
    """Its text, if any, tells the user why the line was skipped."""


class Dialect(ABC):
    """Reads the lines of one file. It is constructed from the first of them, and then given all."""

    name: str
    in_bulk = False
    """If set, `parse` sees only some lines, in any order. Its entries' layouts stand for the rest."""

    def __init__(self, head: Sequence[str], tally: Tally) -> None:
        self.tally = tally

    @staticmethod
    @abstractmethod
    def recognises(line: str) -> bool:
        """Whether only this format has such a line."""

    @staticmethod
    def confirms(head: Sequence[str]) -> bool:
        """Whether the first lines bear out what one of them suggests."""
        return True

    @abstractmethod
    def parse(self, line: str) -> Entry | None:
        """None for a header or comment. Raises `ValueError` for a line that is neither."""

    def finish(self, records: Records) -> Records:
        """Sees all entries, in order."""
        return records


class Summed:
    """Turns times since the line before into times since the start."""

    def __init__(self) -> None:
        self._total_ns = 0

    def __call__(self, records: Records) -> Records:
        times = self._total_ns + records.frames.t_ns.cumsum()
        self._total_ns = int(times[-1]) if len(times) else self._total_ns
        return records.at(times)


class Unwrapped:
    """Continues a clock that starts again after each period, such as the time of day."""

    def __init__(self, period_ns: int, start_ns: int | None = None) -> None:
        self._period_ns, self._last_ns = period_ns, start_ns

    def __call__(self, t_ns: int) -> int:
        if self._last_ns is not None:
            t_ns += (self._last_ns - t_ns + self._period_ns // 2) // self._period_ns * self._period_ns
        self._last_ns = t_ns
        return t_ns


def are_offsets(stamps: Sequence[int]) -> bool:
    """Whether times plainly count from the start: gaps between lines fall about as often as they rise."""
    rises = sum(later > earlier for earlier, later in pairwise(stamps))
    falls = sum(later < earlier for earlier, later in pairwise(stamps))
    return rises >= 3 and rises >= 10 * falls


def evident_base(byte_words: Sequence[str]) -> int | None:
    """16 or 10 if the way that data bytes are written shows it. Tools pad hexadecimal bytes to two digits."""
    words = list(filter(pattern(rf"(0[xX])?{HEX}{{1,3}}").fullmatch, byte_words))
    lettered = sum(not word.isdigit() for word in words)
    long = sum(word.isdigit() and len(word) == 3 for word in words)
    if lettered or long:  # by majority, as a line may be garbled
        return 16 if lettered >= long else 10
    return 16 if set(map(len, words)) == {2} and any(word[0] == "0" for word in words) else None


def head_stamps(dialect: Dialect, head: Sequence[str]) -> list[int]:
    """The times of the first lines, without a trace in the tally."""
    tally, dialect.tally, stamps = dialect.tally, Tally(), []
    for line in head:
        try:
            if entry := dialect.parse(line):
                stamps.append(entry.frame.t_ns)
        except ValueError:
            continue
    dialect.tally = tally
    return stamps


def other_event(t_ns: int = 0) -> Entry:
    return Entry(Frame(t_ns, 0, b""), OTHER)


def decimal_ns(text: str, unit_ns: int = NS_PER_S) -> int:
    """Exact, where a float would lose microseconds of a date."""
    whole, _, fraction = text.replace(",", ".").partition(".")
    magnitude: int = abs(int(whole + fraction)) * unit_ns // 10 ** len(fraction)
    return -magnitude if whole.startswith("-") else magnitude


def date_ns(year: int, month: int, day: int, hour: int = 0, minute: int = 0, second: int = 0) -> int:
    """Logs do not name their time zone, so a date is taken as UTC."""
    return int(datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp()) * NS_PER_S


def checked_id(number: int, extended: bool) -> int:
    if not 0 <= number <= (ID_MASK if extended else MAX_STANDARD_ID):
        raise BadLine
    return number | EXTENDED if extended else number


@cache
def pattern(text: str) -> re.Pattern[str]:
    return re.compile(text, re.ASCII)
