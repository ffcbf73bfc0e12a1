"""A CSV file that somebody's own script wrote: a time, an id and the data, in no agreed unit or base.

The headings and the first rows must show the unit and the bases. Where they do not, it asks.
"""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import pairwise

from controller.errors import InputError
from controller.frames import CLASSIC_BYTES, FD_BYTES, MAX_STANDARD_ID, Frame
from controller.units import NS_PER_MS, NS_PER_S
from hil.files.cells import split
from hil.logs.cells import COMMENT, Row, flag_in, headings, hexadecimal, payload, plain_count, time_ns
from hil.logs.dialect import (
    DAY_NS,
    HEX,
    LEAST_FRAME_SHARE,
    BadLine,
    Dialect,
    Entry,
    Unwrapped,
    checked_id,
    decimal_ns,
    evident_base,
    pattern,
)
from hil.logs.records import ERROR, FD, FD_LENGTHS, REMOTE
from hil.logs.tally import Tally

_BASE = "(?P<says>hex|dec)?(?:adecimal|imal)?"
_ROLES = {
    "time": pattern(
        r"(?:abs|elapsed|epoch|unix)?(?:timestamp|datetime|time|stamp|ts|t|(?=millis|micros|seconds))"
        r"(?P<says>s|secs?|seconds|ms|millis(?:econds)?|us|micros(?:econds)?|ns|nanos(?:econds)?)?"
    ),
    "id": pattern(rf"(?:can|arb|arbitration|frame|msg|message)?(?:id|identifier|addr|address){_BASE}"),
    "data": pattern(rf"(?:can|raw)?(?:data|payload|bytes|databytes){_BASE}"),
    "byte": pattern(rf"(?:d|b|byte|data)\d\d?{_BASE}"),
    "count": pattern(r"dlc|len|length|datalength"),
    "channel": pattern(r"(?:can)?(?:bus|channel|ch|interface|iface)"),
    "extended": pattern(r"(?:is)?(?:extended|ext|ide|xtd)(?:id|frame)?"),
    "remote": pattern(r"(?:is)?(?:remote|rtr)(?:frame)?"),
    "error": pattern(r"(?:is)?error(?:frame)?"),
}
_COUNTS = ("count", "channel", "extended", "remote", "error")
_UNITS_NS = {"s": NS_PER_S, "ms": NS_PER_MS, "mil": NS_PER_MS, "us": 1000, "mic": 1000, "n": 1}
_BASES = {"hex": 16, "dec": 10}
_TIME_OF_DAY = pattern(r"(\d\d?):(\d\d):(\d\d(?:[.,]\d{1,9})?)")
_DATE = pattern(r"\d{4}-\d\d-\d\d[T ]\d\d:")
_ID = pattern(rf"(0[xX])?{HEX}{{1,10}}")
_BYTE_WORD = pattern(r"[^\s,;:\[\]()-]+")
_DATES_S = 1.2e9, 2.5e9  # 2008 to 2049
_SLOWEST_BUSIEST_S = 0.25
"""A bus's most frequent id comes more often than this, and less often than every 0.25 ms."""
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class HomeMade(Dialect):
    name = "CSV"

    def __init__(self, head: Sequence[str], tally: Tally) -> None:
        super().__init__(head, tally)
        place, (self._separator, self._roles, says) = next(
            (place, found) for place, line in enumerate(head) if (found := _heading(line))
        )
        self._heading = head[place].strip()
        self._lines_above = sum(bool(line.strip()) for line in head[:place])
        self._in_columns = "data" not in self._roles
        self._time_of_day = Unwrapped(DAY_NS)
        rows: list[Row] = []
        for line in (line for line in head[place + 1 :] if "\0" not in line):
            with suppress(BadLine):
                rows += filter(None, [self._row(line)])
        rows = [row for row in rows if _ID.fullmatch(row["id"])]
        self._id_base = _BASES.get(says["id"]) or self._base_of_ids([row["id"] for row in rows])
        self._byte_base = _BASES.get(says["data"]) or self._base_of_bytes([row["data"] for row in rows])
        stated = [unit_ns for start, unit_ns in _UNITS_NS.items() if says["time"].startswith(start)]
        self._unit_ns = stated[0] if stated else self._unit_of(rows)

    @staticmethod
    def recognises(line: str) -> bool:
        return _heading(line) is not None

    @staticmethod
    def confirms(head: Sequence[str]) -> bool:
        """Prose and source code name a time, an id and data too. Headings come first, or have rows below."""
        place, (separator, roles, _) = next(
            (n, found) for n, line in enumerate(head) if (found := _heading(line))
        )
        if not any(line.strip() and not COMMENT.match(line) for line in head[:place]):
            return True
        below = [line for line in head[place + 1 :] if line.strip() and not COMMENT.match(line)]
        rows = (dict(zip(roles, split(line, separator), strict=False)) for line in below)
        fit = sum(
            bool(row.get("time", "")[:1].isdigit() and _ID.fullmatch(row.get("id", ""))) for row in rows
        )
        return fit >= LEAST_FRAME_SHARE * len(below)

    def parse(self, line: str) -> Entry | None:
        if self._lines_above:
            self._lines_above -= 1
            return None
        row = self._row(line)
        try:
            return self._entry(row) if row else None
        except KeyError as error:
            raise BadLine from error

    def _row(self, line: str) -> Row | None:
        cells, roles = split(line, self._separator), self._roles
        if COMMENT.match(line) or not any(cells) or line.strip() == self._heading:
            return None
        if roles[-1] == "data" and len(cells) > len(roles):  # a cell for each byte, under one heading
            surplus = cells[len(roles) - 1 :]
            if sum(map(bool, surplus)) > 1 and max(map(len, surplus)) > len("0xFF"):
                raise BadLine
            cells[len(roles) - 1 :] = [" ".join(surplus).strip()]
        row = dict(zip(roles, cells, strict=False))
        if self._in_columns:
            row["data"] = " ".join(plain_count(c) for r, c in zip(roles, cells, strict=False) if r == "byte")
        if any(cells[len(roles) :]) or not {"time", "id", "data"} <= row.keys():
            raise BadLine
        return row | {role: plain_count(row[role]) for role in _COUNTS if role in row}

    def _entry(self, row: Row) -> Entry:
        t_ns, channel = self._time(row["time"]), row.get("channel", "")
        if flag_in(row, "error"):
            return Entry(Frame(t_ns, 0, b"", channel), ERROR, whole=True)
        if self._id_base == 10 and pattern(f"(0[xX])?{HEX}*[A-Fa-f]{HEX}*").fullmatch(row["id"]):
            raise InputError(f"its ids seemed decimal, but here is {row['id']}. Call the column id_hex.")
        number = hexadecimal(row["id"], "id") if self._id_base == 16 else int(row["id"])
        extended = flag_in(row, "extended") if "extended" in self._roles else number > MAX_STANDARD_ID
        can_id, count = checked_id(number, extended), int(row["count"]) if "count" in self._roles else None
        if flag_in(row, "remote"):
            return Entry(Frame(t_ns, can_id, bytes(min(count or 0, CLASSIC_BYTES)), channel), REMOTE, True)
        data, whole = self._data(row["data"], count)
        return Entry(Frame(t_ns, can_id, data, channel), FD * (len(data) > CLASSIC_BYTES), whole)

    def _data(self, text: str, count: int | None) -> tuple[bytes, bool | None]:
        words = _BYTE_WORD.findall(text)
        if count is not None and CLASSIC_BYTES < count < len(FD_LENGTHS):
            given = len(words) if len(words) > 1 else len(text) // 2
            count = given if given == FD_LENGTHS[count] else count
        if len(words) == 1 and self._byte_base == 16 and not self._in_columns and count != 1:
            return payload(words[0].lower().removeprefix("0x"), count, self.tally)
        words = words[:count] if self._in_columns else words  # some fill the other columns with zeros
        if count not in (None, len(words)) or len(words) > FD_BYTES:
            raise BadLine
        data = bytes(hexadecimal(word, "data") if self._byte_base == 16 else int(word) for word in words)
        last_is_whole = self._byte_base == 16 and bool(words) and len(words[-1]) in (2, 4)
        return data, (count is not None or None) if last_is_whole else False

    def _time(self, text: str) -> int:
        if found := _TIME_OF_DAY.fullmatch(text):
            return self._time_of_day(
                (int(found[1]) * 60 + int(found[2])) * 60 * NS_PER_S + decimal_ns(found[3])
            )
        if _DATE.match(text):
            moment = datetime.fromisoformat(text)
            return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) // timedelta(microseconds=1) * 1000
        return time_ns(text) * self._unit_ns // NS_PER_S

    def _base_of_ids(self, ids: list[str]) -> int:
        numbers = [int(text) for text in ids if text.isdigit()]
        # In hexadecimal, no id has nine digits, and those of 11 bits have three.
        decimal = sum(number >= 10**8 or 1000 <= number <= MAX_STANDARD_ID for number in numbers)
        if not ids or len(ids) - len(numbers) > decimal:
            return 16
        if decimal:
            self.tally.note("its ids were read as decimal. If they are not, call the column id_hex")
            return 10
        raise InputError(
            f"its ids, such as {ids[0]}, may be hexadecimal or decimal. Call the column id_hex or id_dec."
        )

    def _base_of_bytes(self, payloads: list[str]) -> int:
        listed = [
            words for text in payloads if len(words := _BYTE_WORD.findall(text)) > 1 or self._in_columns
        ]
        words = [word for words in listed for word in words]
        base = evident_base(words) if words and 10 * len(listed) >= len(payloads) else 16
        if base is None:
            column = "d0" if self._in_columns else "data"
            raise InputError(
                f"its data bytes, such as {' '.join(words[:4])}, may be hexadecimal or decimal. "
                f"Call the column {column}_hex or {column}_dec."
            )
        return base

    def _unit_of(self, rows: list[Row]) -> int:
        timed = []
        for row in rows:
            with suppress(ValueError):
                timed.append((time_ns(row["time"]) / NS_PER_S, row["id"]))
        if not timed:
            return NS_PER_S
        busiest = Counter(can_id for _, can_id in timed).most_common(1)[0][0]
        times = [t for t, can_id in timed if can_id == busiest]
        # The mean, but without the longest gap, which may be an outage or a step of the clock.
        gaps = sorted(abs(later - earlier) for earlier, later in pairwise(times))
        period = sum(gaps[:-1]) / max(len(gaps) - 1, 1)
        for unit_ns in (NS_PER_S, NS_PER_MS, 1000, 1):
            is_date = _DATES_S[0] < timed[0][0] * unit_ns / NS_PER_S < _DATES_S[1]
            if is_date and period * unit_ns < 10 * NS_PER_S:
                return unit_ns
        if period < _SLOWEST_BUSIEST_S and (len(gaps) > 1 or any(t % 1 for t, _ in timed)):
            return NS_PER_S
        raise InputError(
            f"its times, from {rows[0]['time']} to {rows[-1]['time']} in the first rows, may be in any unit. "
            "Call the column time_s, time_ms or time_us."
        )


def _heading(line: str) -> tuple[str, list[str], dict[str, str]] | None:
    """The separator, each column's role, and the unit or base that the headings state."""
    if not pattern("(?i)id|addr").search(line):
        return None
    for separator, columns in headings(line.lstrip("# ")):
        roles, says = [], {"time": "", "id": "", "data": ""}
        for column in columns:
            name = re.sub("[^a-z0-9]", "", re.sub("\xc2?\xb5|\xce\xbc|\xe2\xb5", "u", column))
            matches = ((role, found) for role, form in _ROLES.items() if (found := form.fullmatch(name)))
            role, found = next(matches, ("", None))
            role = "" if role in roles and role != "byte" else role
            roles.append(role)
            if role and found and found.groupdict().get("says"):
                says["data" if role == "byte" else role] = found["says"]
        if {"time", "id"} <= set(roles) and {"data", "byte"} & set(roles):
            return separator, roles, says
    return None
