"""The output of can-utils' `candump`: its log files, and what it prints on the screen."""

import re
from collections.abc import Sequence
from typing import TextIO

from controller.errors import InputError
from controller.frames import CLASSIC_BYTES, FD_BYTES, ID_MASK, Frame, Frames, format_id
from controller.units import NS_PER_S
from hil.logs.dialect import (
    HEX,
    BadLine,
    Dialect,
    Entry,
    Layout,
    Summed,
    are_offsets,
    checked_id,
    date_ns,
    decimal_ns,
    head_stamps,
    pattern,
)
from hil.logs.records import BRS, ERROR, ESI, FD, REMOTE, TX, Records
from hil.logs.tally import Tally

_ERROR_FLAG = 0x2000_0000
_BUS_ERROR = 0x80  # the class given to an error frame that has none

_TIME = r"\s*\((?:(?P<date>\d{4}-\d\d-\d\d \d\d:\d\d):)?(?P<time>-?\d{1,12}[.,]\d{1,9})\)\s+"
_ID = rf"(?P<id>{HEX}{{8}}|{HEX}{{3}})"
_LOGGED = (
    rf"(?P<channel>\S+)\s+{_ID}#(?:(?P<remote>[Rr][0-8]?)|(?:#(?P<fd>{HEX}))?(?P<data>(?:{HEX}{HEX})*+))"
    rf"(?:_{HEX})?(?:\s+(?P<way>[RT]))?\s*"
)
_SHOWN = (
    rf"(?P<channel>\S+)\s+(?:(?P<way>[RT])X (?P<brs>[B-]) (?P<esi>[E-])\s+)?{_ID}\s+"
    rf"(?:\[(?P<count>\d\d?)\]|\{{(?P<code>{HEX})\}})"
    rf"(?:\s+(?P<remote>remote request)|(?P<data>(?:\s+{HEX}{HEX})*))(?:\s+ERRORFRAME|\s+'.*')?\s*"
)
_LOG_LINE, _SCREEN_LINE = pattern(_TIME + _LOGGED), pattern(_TIME + _SHOWN)
_TIMELESS_LINE = pattern(r"\s*" + _SHOWN)
_OVERFLOW = pattern(r"\s*DROPCOUNT: dropped (\d{1,10}) CAN frame")
_REMARK = pattern(r"\s*#|\t[a-z][a-z-]+(\{.*\})?\s*$|(Enabling|Disabled) |interface ?=")
_SHORT_TIME = pattern(r"\s*\(\d{3}[.,]")


class Candump(Dialect):
    name = "candump"
    in_bulk = True

    def __init__(self, head: Sequence[str], tally: Tally) -> None:
        super().__init__(head, tally)
        timed = [line for line in head if _LOG_LINE.fullmatch(line) or _SCREEN_LINE.fullmatch(line)]
        if not timed:
            raise InputError(
                "this is candump's screen output with no times, and the controller needs them. "
                "Record with `candump -l`, or with `candump -ta`."
            )
        # Only -td and -tz pad the seconds to three digits, and nothing else tells the two apart.
        self._summed = None
        if all(_SHORT_TIME.match(line) for line in timed):
            stamps = head_stamps(self, timed)
            if stamps[0] < NS_PER_S and not are_offsets(stamps) and sorted(set(stamps)) != stamps:
                self._summed = Summed()
                tally.note("its times were summed, as they count from the line before (candump -td)")

    @staticmethod
    def recognises(line: str) -> bool:
        return any(form.fullmatch(line) for form in (_LOG_LINE, _SCREEN_LINE, _TIMELESS_LINE))

    def parse(self, line: str) -> Entry | None:
        if found := _LOG_LINE.fullmatch(line):
            data = bytes.fromhex(found["data"] or "")
            flags = (FD | int(found["fd"], 16) % 4 * BRS) if found["fd"] else 0
            room = FD_BYTES if flags else CLASSIC_BYTES
            if len(data) > room:
                raise BadLine
            whole = len(data) == room or bool(found["way"] or found["remote"]) or None
            return _entry(
                found, bytes(int(found["remote"][1:] or 0)) if found["remote"] else data, flags, whole
            )
        if found := _SCREEN_LINE.fullmatch(line):
            count = int(found["count"]) if found["count"] else min(int(found["code"], 16), CLASSIC_BYTES)
            flags = (
                FD * (len(found["count"] or "") > 1)
                | BRS * (found["brs"] == "B")
                | ESI * (found["esi"] == "E")
            )
            data = bytes(count) if found["remote"] else bytes.fromhex(found["data"])
            if len(data) != count or count > (FD_BYTES if flags & FD else CLASSIC_BYTES):
                raise BadLine
            return _entry(found, data, flags, whole=True)
        if found := _OVERFLOW.match(line):
            self.tally.dropped_by_logger += int(found[1])
        elif not _REMARK.match(line):
            raise BadLine
        return None

    def finish(self, records: Records) -> Records:
        return self._summed(records) if self._summed else records


def _entry(found: re.Match[str], data: bytes, flags: int, whole: bool | None) -> Entry:
    t_ns, number = decimal_ns(found["time"]), int(found["id"], 16)
    if found["date"]:
        t_ns += date_ns(*map(int, re.split("[- :]", found["date"])))
    flags |= TX * (found["way"] == "T")
    if number & _ERROR_FLAG:
        can_id, flags = number & ID_MASK, flags | ERROR
    else:
        can_id, flags = checked_id(number, len(found["id"]) > 3), flags | REMOTE * bool(found["remote"])
    regular = not flags & (ERROR | REMOTE) and not found["date"]
    layout = Layout(found.span("time"), found.span("id"), found.span("data")) if regular else None
    channel = found["channel"]
    if not channel.isascii():
        channel = channel.encode("latin-1").decode("utf-8", "replace")
    return Entry(Frame(t_ns, can_id, data, channel), flags, whole, layout)


def write(file: TextIO, frames: Frames) -> None:
    write_records(file, Records.of_data(frames))


def write_records(file: TextIO, records: Records) -> None:
    file.writelines(_line(frame, flags) for frame, flags in records)


def _line(frame: Frame, flags: int) -> str:
    t_ns, can_id, data, channel = frame
    seconds, fraction_ns = divmod(abs(t_ns), NS_PER_S)
    if flags & ERROR:
        body = f"{_ERROR_FLAG | (can_id & ID_MASK or _BUS_ERROR):08X}#{data[:CLASSIC_BYTES].hex().upper()}"
    elif flags & REMOTE:
        body = f"{format_id(can_id)}#R{min(len(data), CLASSIC_BYTES) or ''}"
    else:
        body = f"{format_id(can_id)}#{f'#{flags // BRS % 4}' if flags & FD else ''}{data.hex().upper()}"
    stamp = f"{'-' * (t_ns < 0)}{seconds}.{fraction_ns // 1000:06d}"
    return f"({stamp}) {channel or 'can0'} {body}{' T' if flags & TX else ''}\n"
