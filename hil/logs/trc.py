"""PEAK's TRC format, versions 1.0 to 2.1."""

import re
from collections.abc import Sequence

from controller.errors import InputError
from controller.frames import CLASSIC_BYTES, FD_BYTES, Frame
from controller.units import NS_PER_MS
from hil.logs.dialect import (
    DAY_NS,
    HEX,
    BadLine,
    Dialect,
    Entry,
    Layout,
    checked_id,
    decimal_ns,
    other_event,
    pattern,
)
from hil.logs.records import BRS, ERROR, ESI, FD, FD_LENGTHS, MAX_STAMP_NS, REMOTE, TX
from hil.logs.tally import Tally

UNIX_EPOCH_DAYS = 25_569
"""`$STARTTIME` counts days from the end of 1899."""
KINDS = {"DT": 0, "FD": FD, "FB": FD | BRS, "FE": FD | ESI, "BI": FD | BRS | ESI, "RR": REMOTE}

_COLUMNS_OF_VERSION = {
    "1.0": "NOIlD",
    "1.1": "NOdIlD",
    "1.2": "NOBdIlD",
    "1.3": "NOBdIRlD",
    "2.0": "NOTIdlD",
    "2.1": "NOTBIdRLD",
}
_COLUMNS = {
    "N": rf"\s*(?P<number>{HEX}+)(?:\)|(?=\s))",
    "O": r"\s*(?<![\w.])(?P<time>-?\d{1,15}(?:[.,]\d{1,9})?)",
    "T": r"\s+(?P<kind>DT|FD|FB|FE|BI|RR)",
    "B": r"\s+(?P<channel>\d{1,3})",
    "I": rf"\s+(?P<id>{HEX}{{3,8}})",
    "d": r"\s+(?P<way>[RT]x)",
    "l": r"\s+(?P<count>\d{1,4})",
    "L": r"\s+(?P<code>\d{1,4})",
    "D": rf"(?:\s+(?P<remote>RTR)|(?P<data>(?:\s+{HEX}{HEX})*+))",
}
_ANY_COLUMN = r"\s+\S+"
_SETTING = pattern(r"\s*;\s*\$(FILEVERSION|STARTTIME|COLUMNS)\s*=\s*(\S.*?)\s*$")
_VERSION_1_LINE = pattern(rf"\s*\d+\)\s+\d+(\.\d)?\s+(\d+\s+)?([RT]x\s+)?{HEX}{{4,8}}\s+(- +)?\d")
_NO_FRAME = pattern(
    r"\s*(?:\d+\)?\s+)??(?P<time>\d+(?:[.,]\d+)?)\s+(?:(?P<channel>\d{1,3})\s+)?"
    r"(?:(?P<error>Error\s|ER\s(?:\s*(?P<bus>\d{1,3})\s)?|\S+\s+\d\s+ERROR\s)|(?:Warng|ST|EC|EV|FFFFFFFF)\s)"
)


class Trc(Dialect):
    name = "TRC"
    in_bulk = True

    def __init__(self, head: Sequence[str], tally: Tally) -> None:
        super().__init__(head, tally)
        self._settings = {found[1]: found[2] for found in filter(None, map(_SETTING.match, reversed(head)))}
        version = self._settings.get("FILEVERSION")
        if "COLUMNS" in self._settings:
            columns = re.sub(r"[\s,]", "", self._settings["COLUMNS"])
        elif version:
            columns = _COLUMNS_OF_VERSION.get(version, "")
        else:
            columns = max(
                _COLUMNS_OF_VERSION.values(),
                key=lambda columns: sum(bool(_line_form(columns).fullmatch(line)) for line in head),
            )
        if len(set(columns)) < len(columns) or not (set("OID") <= set(columns) and set("lL") & set(columns)):
            raise InputError(
                f"its header gives TRC version {version} and no usable $COLUMNS. "
                "Convert it to version 2.1 with PEAK-Converter."
            )
        self._form = _line_form(columns)
        start = self._settings.get("STARTTIME", "")
        if pattern(r"\d{5}([.,]\d{1,20})?").fullmatch(start):
            start_ns = decimal_ns(start, DAY_NS) - UNIX_EPOCH_DAYS * DAY_NS
            tally.epoch_ns = round(start_ns, -3) if abs(start_ns) < MAX_STAMP_NS else 0

    @staticmethod
    def recognises(line: str) -> bool:
        return bool(_SETTING.match(line) or _VERSION_1_LINE.match(line))

    def parse(self, line: str) -> Entry | None:
        found = self._form.fullmatch(line)
        if found and found["id"] != "FFFFFFFF":
            return _entry(found)
        if found := _NO_FRAME.match(line):
            t_ns, channel = decimal_ns(found["time"], NS_PER_MS), found["channel"] or found["bus"] or ""
            return Entry(Frame(t_ns, 0, b"", channel), ERROR, True) if found["error"] else other_event(t_ns)
        if not line.lstrip().startswith(";"):
            raise BadLine
        setting = _SETTING.match(line)
        if setting and setting[1] != "STARTTIME" and self._settings.get(setting[1]) != setting[2]:
            raise InputError(f"a second log with another ${setting[1]} starts here. Split the file there.")
        return None


def _line_form(columns: str) -> re.Pattern[str]:
    return pattern("".join(_COLUMNS.get(column, _ANY_COLUMN) for column in columns) + r"\s*")


def _entry(found: re.Match[str]) -> Entry:
    values = found.groupdict()
    flags = (
        KINDS[values.get("kind") or "DT"] | TX * (values.get("way") == "Tx") | REMOTE * bool(found["remote"])
    )
    t_ns, data = decimal_ns(found["time"], NS_PER_MS), bytes.fromhex(found["data"] or "")
    count = int(values.get("count") or values["code"])
    if count > FD_BYTES or (count >= len(FD_LENGTHS) and not flags & FD):
        if len(data) > CLASSIC_BYTES:
            return other_event(t_ns)  # a J1939 message, put together from frames that are in the log too
        raise BadLine
    if not flags & FD:
        count = min(count, CLASSIC_BYTES)
    elif not values.get("count") and count < len(FD_LENGTHS):
        count = FD_LENGTHS[count]
    if flags & REMOTE:
        data = bytes(count)
    elif len(data) != count:
        raise BadLine
    frame = Frame(
        t_ns, checked_id(int(found["id"], 16), len(found["id"]) > 4), data, values.get("channel") or ""
    )
    unused = (found.span("number"),) if "number" in values else ()
    layout = Layout(found.span("time"), found.span("id"), found.span("data"), NS_PER_MS, unused=unused)
    return Entry(frame, flags, count > 0, None if flags & REMOTE else layout)
