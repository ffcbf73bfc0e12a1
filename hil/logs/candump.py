"""The log format of can-utils' `candump -l`."""

import re
import zlib
from collections.abc import Iterator
from io import BufferedIOBase
from typing import TextIO

from controller.errors import InputError
from controller.frames import CLASSIC_BYTES, EXTENDED, ID_MASK, Frame, Frames, format_id
from controller.units import NS_PER_S
from hil.logs.tally import Tally

MAX_LINE_BYTES = 65_536

_BLOCK_BYTES = 1 << 18
_ERROR_FLAG = 0x2000_0000
_LINE = re.compile(
    r"\s*\((\d{1,10})\.(\d{1,9})\)\s+(\S+)\s+([0-9A-Fa-f]{3}|[0-9A-Fa-f]{8})#"
    r"(?:(R\d?)|#[0-9A-Fa-f]([0-9A-Fa-f]{0,128})|([0-9A-Fa-f]{0,16})(?:_[0-9A-Fa-f])?)(?:\s+[RT])?\s*"
)


def recognises(head: bytes) -> bool:
    return any(_LINE.fullmatch(line) for line in head.decode("utf-8-sig", "replace").splitlines())


def read(file: BufferedIOBase, tally: Tally) -> Iterator[Frames]:
    rest, lines_read = b"", 0
    try:
        while block := file.read1(_BLOCK_BYTES):
            whole, _, rest = (rest + block).rpartition(b"\n")
            rest = rest.rstrip(b"\0")
            if len(rest) > MAX_LINE_BYTES:
                raise InputError(
                    f"a line after line {lines_read} is over {MAX_LINE_BYTES} bytes long. Is it a log?"
                )
            if whole:
                lines = whole.decode("utf-8-sig", "replace").split("\n")
                yield Frames.of(_parse(lines, lines_read, tally))
                lines_read += len(lines)
    except (EOFError, OSError, zlib.error) as error:
        tally.damage = f"it is cut or damaged after line {lines_read} ({error})"
    # With no line end, only a full classic payload shows that the last line is whole.
    last = rest.decode("utf-8-sig", "replace")
    if re.search(r"[^#]#[0-9A-Fa-f]{16}(\s+[RT])?\s*$", last):
        yield Frames.of(_parse([last], lines_read, tally))
    elif last.strip():
        tally.skip(lines_read + 1)


def _parse(lines: list[str], lines_before: int, tally: Tally) -> Iterator[Frame]:
    for number, line in enumerate(lines, lines_before + 1):
        found = _LINE.fullmatch(line)
        if found is None:
            if line.strip():
                tally.skip(number)
            continue
        seconds, fraction, channel, id_text, remote, fd_data, data = found.groups()
        can_id, payload = int(id_text, 16), fd_data or data or ""
        if can_id & _ERROR_FLAG:
            tally.error_frames += 1
        elif remote:
            tally.remote_frames += 1
        elif len(payload) % 2 or can_id > (ID_MASK if len(id_text) > 3 else 0x7FF):
            tally.skip(number)
        else:
            flag = EXTENDED if len(id_text) > 3 else 0
            yield Frame(int(seconds + fraction.ljust(9, "0")), can_id | flag, bytes.fromhex(payload), channel)


def write(file: TextIO, frames: Frames) -> None:
    file.writelines(
        f"({t_ns // NS_PER_S}.{t_ns % NS_PER_S // 1000:06d}) {channel or 'can0'} {format_id(can_id)}"
        f"#{'#0' * (len(data) > CLASSIC_BYTES)}{data.hex().upper()}\n"
        for t_ns, can_id, data, channel in frames
    )
