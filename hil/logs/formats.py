"""Tells a log's format by its content, and hands it to that format's reader."""

import io
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, NamedTuple

from controller.errors import InputError
from controller.frames import Frames
from controller.stream import Discrete, Tick
from hil.logs import blf, files, mf4, pcap, recorder, text
from hil.logs.asc import Asc
from hil.logs.busmaster import BusMaster
from hil.logs.candump import Candump
from hil.logs.canking import CanKing
from hil.logs.carbus import CarBus
from hil.logs.cells import COMMENT
from hil.logs.dialect import LEAST_FRAME_SHARE, Dialect, head_stamps
from hil.logs.home_made import HomeMade
from hil.logs.records import Records
from hil.logs.tables import Table
from hil.logs.tally import Tally
from hil.logs.trc import Trc
from hil.logs.vehicle_spy import VehicleSpy

Item = Records | Frames | Discrete | Tick

_HEAD_BYTES = 1 << 18


class Format(NamedTuple):
    name: str
    recognises: Callable[[bytes], bool]
    read: Callable[[IO[bytes], Tally], Iterator[Item]]


_BINARY = (
    Format("bsis recording", recorder.recognises, recorder.read),
    Format("BLF", blf.recognises, blf.read),
    Format("MF4", mf4.recognises, mf4.read),
    Format("pcap", pcap.recognises, pcap.read),
)
_TEXT: tuple[type[Dialect], ...] = (
    Candump,
    Asc,
    Trc,
    BusMaster,
    CanKing,
    CarBus,
    VehicleSpy,
    Table,
    HomeMade,
)
_ARCHIVES = {
    b"PK\3\4": "zip",
    b"BZh": "bzip2",
    b"\xfd7zXZ": "xz",
    b"7z\xbc\xaf": "7z",
    b"\x28\xb5\x2f\xfd": "zstd",
}
_NOT_READ = {
    b"icsbin": "a binary Vehicle Spy buffer. Save it from Vehicle Spy as CSV or ASC",
    b"\x89MCAP": "an MCAP file. Play its CAN topic onto a virtual bus, and record that with `candump -l`",
    b"#ROSBAG": "a ROS bag. Play its CAN topic onto a virtual bus, and record that with `candump -l`",
    b"SQLite format 3": "an SQLite database. If python-can wrote it, convert it with `can_logconvert`",
    b"TDSm": "an NI TDMS file. Export its frames as ASC, or as CSV with a time, an id and the data",
    b'VERSION "': "a DBC file, which describes frames and holds none. Name it in the vehicle file",
}


def read(raw: io.BufferedReader, tally: Tally) -> Iterator[Item]:
    head = files.unpacked(raw, tally).read(_HEAD_BYTES)
    raw.seek(0)
    file = files.unpacked(raw, tally)
    for known in _BINARY:
        if known.recognises(head):
            tally.format = known.name
            return known.read(file, tally)
    for mark, archive in _ARCHIVES.items():
        if head.startswith(mark):
            raise InputError(f"it is a {archive} archive, not a log. Unpack it, or save a workbook as CSV.")
    for mark, words in _NOT_READ.items():
        if head.startswith(mark):
            raise InputError(f"it is {words}.")
    lines = text.head_lines(head)
    kind = _dialect_of(lines)
    if kind is None:
        first = next((line.strip() for line in lines if line.strip()), "")
        raise InputError(
            f"not a CAN log that bsis recognises ({tally.damage or f'it starts with {first[:40]!a}'}). "
            "Give a candump, ASC, TRC, BLF, MF4, pcap, BusMaster or CanKing log, a logger's CSV, or a CSV "
            "with the headings time_s, id_hex and data."
        )
    dialect = kind(lines, tally)
    tally.format = dialect.name
    return text.read(file, dialect, tally)


def holds_a_log(path: Path) -> bool:
    """A file that cannot be opened may be one, and reading it will say what is wrong."""
    head = _head_of(path)
    return head is None or _is_binary_log(head) or bool(_dialect_of(text.head_lines(head)))


def is_a_log(path: Path) -> bool:
    """As `holds_a_log`, but not for notes or source code that quote a few lines of one."""
    head = _head_of(path)
    if head is None or _is_binary_log(head):
        return True
    lines = text.head_lines(head)
    if (kind := _dialect_of(lines)) is None:
        return False
    content = [line for line in lines if line.strip() and not COMMENT.match(line)]
    if not content or kind.recognises(content[0]):
        return True
    try:
        return len(head_stamps(kind(lines, Tally()), lines)) >= LEAST_FRAME_SHARE * len(content)
    except InputError:  # it asks for a unit or a base
        return True


def _head_of(path: Path) -> bytes | None:
    try:
        with path.open("rb") as raw:
            return files.unpacked(raw, Tally()).read(_HEAD_BYTES)
    except (InputError, OSError):
        return None


def _is_binary_log(head: bytes) -> bool:
    """A text can begin with a format's mark, as `LOGGER = ` does with BLF's."""
    return b"\0" in head and any(known.recognises(head) for known in _BINARY)


def _dialect_of(lines: list[str]) -> type[Dialect] | None:
    kinds = list(_TEXT)
    for line in lines:
        for kind in [kind for kind in kinds if kind.recognises(line)]:
            if kind.confirms(lines):
                return kind
            kinds.remove(kind)
    return None
