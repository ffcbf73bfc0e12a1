"""Writes frames in each format that `bsis convert` offers."""

import gzip
import io
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple, TextIO

import numpy as np

from controller.errors import InputError
from controller.frames import EXTENDED, FD_BYTES, ID_MASK, Frame, padded
from controller.units import NS_PER_MS, NS_PER_S
from hil.logs import candump
from hil.logs.asc import FD_FLAG_BITS
from hil.logs.dialect import DAY_NS
from hil.logs.records import BRS, ERROR, ESI, FD, FD_LENGTHS, REMOTE, TX, Records
from hil.logs.trc import KINDS, UNIX_EPOCH_DAYS

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")  # strftime would follow the locale
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_TRC_KINDS = {flags: kind for kind, flags in KINDS.items()}


class Destination(NamedTuple):
    path: Path
    gzipped: bool
    start_ns: int
    """The date for the header: a whole second, not after any frame."""


class Writer(NamedTuple):
    name: str
    write: Callable[[Destination, Iterable[Records]], None]
    is_text: bool = True
    """Text holds microseconds, and can be gzipped."""
    numbers_channels: bool = True
    """Its channels are numbers from 1, not names."""
    holds_errors: bool = True


@contextmanager
def _text_file(to: Destination, newline: str = "\n") -> Iterator[TextIO]:
    with to.path.open("wb") as raw:
        packed = gzip.GzipFile("", "wb", 6, raw, mtime=0) if to.gzipped else None
        with io.TextIOWrapper(packed or raw, "utf-8", newline=newline) as file:
            yield file


def _decimal(t_ns: int, unit_ns: int = NS_PER_S) -> str:
    """To the microsecond."""
    whole, fraction_ns = divmod(abs(t_ns), unit_ns)
    return f"{'-' * (t_ns < 0)}{whole}.{fraction_ns // 1000:0{len(str(unit_ns)) - 4}d}"


def _date(t_ns: int) -> datetime:
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=t_ns // NS_PER_S)


def _length_code(data: bytes) -> int:
    return bisect_left(FD_LENGTHS, len(data))


def _write_candump(to: Destination, batches: Iterable[Records]) -> None:
    with _text_file(to) as file:
        for records in batches:
            candump.write_records(file, records)


def _write_asc(to: Destination, batches: Iterable[Records]) -> None:
    start = _date(to.start_ns)
    date = f"{_WEEKDAYS[start.weekday()]} {_MONTHS[start.month - 1]} {start:%d %H:%M:%S}.000 {start.year}"
    with _text_file(to, "\r\n") as file:
        file.write(f"date {date}\nbase hex  timestamps absolute\nno internal events logged\n")
        file.write(f"// version 9.0.0\nBegin Triggerblock {date}\n")
        for records in batches:
            file.writelines(
                f"{_decimal(frame.t_ns - to.start_ns):>11} {_asc_event(frame, flags)}\n"
                for frame, flags in records
            )
        file.write("End TriggerBlock\n")


def _asc_event(frame: Frame, flags: int) -> str:
    _, can_id, data, channel = frame
    name, way = f"{can_id & ID_MASK:X}{'x' * bool(can_id & EXTENDED)}", "Tx" if flags & TX else "Rx"
    if flags & ERROR:
        return f"{channel}  ErrorFrame"
    if flags & REMOTE:
        return f"{channel}  {name:<15} {way}   r {len(data)}"
    if not flags & FD:
        return f"{channel}  {name:<15} {way}   d {len(data)} {data.hex(' ').upper()}".rstrip()
    bits = sum(bit for bit, flag in FD_FLAG_BITS.items() if flags & flag)
    return (
        f"CANFD {channel:>3} {way} {name:>10} {bool(flags & BRS):d} {bool(flags & ESI):d} "
        f"{_length_code(data):x} {len(data):>2} {data.hex(' ').upper()} 0 0 {bits:x} 0 0 0 0 0"
    )


def _write_trc(to: Destination, batches: Iterable[Records]) -> None:
    days, rest_ns = divmod(to.start_ns + UNIX_EPOCH_DAYS * DAY_NS, DAY_NS)
    with _text_file(to, "\r\n") as file:
        file.write(f";$FILEVERSION=2.1\n;$STARTTIME={days}.{rest_ns * 10**13 // DAY_NS:013d}\n")
        file.write(";$COLUMNS=N,O,T,B,I,d,R,L,D\n;\n")
        rows = (row for records in batches for row in records)
        file.writelines(
            f"{number:7} {_decimal(frame.t_ns - to.start_ns, NS_PER_MS):>13} {_trc_event(frame, flags)}\n"
            for number, (frame, flags) in enumerate(rows, 1)
        )


def _trc_event(frame: Frame, flags: int) -> str:
    _, can_id, data, channel = frame
    way = "Tx" if flags & TX else "Rx"
    if flags & ERROR:
        return f"ER {channel:<2}        - {way} -  5    08 00 00 00 00"  # of the type "other"
    kind = "RR" if flags & REMOTE else _TRC_KINDS[flags & (FD | BRS | ESI)] if flags & FD else "DT"
    name, code = f"{can_id & ID_MASK:0{8 if can_id & EXTENDED else 4}X}", _length_code(data)
    listed = "" if flags & REMOTE else data.ljust(FD_LENGTHS[code], b"\0").hex(" ").upper()
    return f"{kind} {channel:<2} {name:>8} {way} -  {code:<4} {listed}".rstrip()


def _write_csv(to: Destination, batches: Iterable[Records]) -> None:
    with _text_file(to) as file:
        file.write("TimestampEpoch;BusChannel;ID;IDE;DLC;DataLength;Dir;EDL;BRS;ESI;RTR;DataBytes\n")
        for records in batches:
            for (t_ns, can_id, data, channel), flags in records:
                bits = ";".join(f"{bool(flags & flag):d}" for flag in (TX, FD, BRS, ESI, REMOTE))
                payload = "" if flags & REMOTE else data.hex().upper()
                file.write(
                    f"{_decimal(t_ns)};{channel};{can_id & ID_MASK:X};{bool(can_id & EXTENDED):d};"
                    f"{_length_code(data)};{len(data)};{bits};{payload}\n"
                )


def _write_blf(to: Destination, batches: Iterable[Records]) -> None:
    import can

    with can.BLFWriter(to.path) as writer:
        # It takes times as floats, which hold nanoseconds only while they are small: the date goes in last.
        writer.start_timestamp = 0.0
        for records in batches:
            for (t_ns, can_id, data, channel), flags in records:
                message = can.Message(
                    timestamp=(t_ns - to.start_ns + 0.5) / NS_PER_S,
                    arbitration_id=can_id & ID_MASK,
                    is_extended_id=bool(can_id & EXTENDED),
                    is_remote_frame=bool(flags & REMOTE),
                    is_error_frame=bool(flags & ERROR),
                    channel=int(channel) - 1,
                    dlc=len(data),
                    data=data,
                    is_fd=bool(flags & FD),
                    is_rx=not flags & TX,
                    bitrate_switch=bool(flags & BRS),
                    error_state_indicator=bool(flags & ESI),
                )
                writer.on_message_received(message)
        writer.start_timestamp = to.start_ns / NS_PER_S
        writer.stop_timestamp = writer.start_timestamp + (writer.stop_timestamp or 0.0)


def _write_mf4(to: Destination, batches: Iterable[Records]) -> None:
    try:
        from asammdf import MDF, Signal
        from asammdf.blocks.source_utils import Source
    except ImportError as error:
        raise InputError("writing MF4 needs asammdf. Install it with: pip install 'bsis[mf4]'") from error

    kinds = {"CAN_DataFrame": 0, "CAN_ErrorFrame": ERROR, "CAN_RemoteFrame": REMOTE}
    bus = Source("CAN", "CAN", "", Source.SOURCE_BUS, Source.BUS_TYPE_CAN)
    with MDF(version="4.10") as mdf:
        mdf.header.start_time = _date(to.start_ns)
        for kind in kinds:
            empty = Signal(_mf4_rows(kind, Records.of([])), np.zeros(0), name=kind, source=bus)
            mdf.append(empty, acq_name="CAN", acq_source=bus)
        for records in batches:
            for group, (kind, flag) in enumerate(kinds.items()):
                if part := records[records.flags & (ERROR | REMOTE) == flag]:
                    times = (part.frames.t_ns - to.start_ns) / NS_PER_S
                    mdf.extend(group, [(times, None), (_mf4_rows(kind, part), None)])
        with to.path.open("w+b") as file:
            mdf.save(file, compression=2)


def _mf4_rows(kind: str, records: Records) -> np.ndarray:
    frames = records.frames
    fields = {
        "BusChannel": np.array([int(name or 0) for name in frames.channels], np.uint8)[frames.channel],
        "ID": (frames.can_id & ID_MASK).astype("<u4"),
        "IDE": (frames.can_id & EXTENDED != 0).astype(np.uint8),
        "DLC": np.searchsorted(FD_LENGTHS, frames.length).astype(np.uint8),
        "DataLength": frames.length,
        "DataBytes": padded(frames.data, FD_BYTES),
    }
    for name, flag in {"Dir": TX, "EDL": FD, "BRS": BRS, "ESI": ESI}.items():
        fields[name] = records.having(flag).astype(np.uint8)
    if kind == "CAN_RemoteFrame":
        del fields["DataBytes"]
    layout = [(f"{kind}.{name}", values.dtype, values.shape[1:]) for name, values in fields.items()]
    rows = np.zeros(len(records), layout)
    for name, values in fields.items():
        rows[f"{kind}.{name}"] = values
    return rows


WRITERS = {
    ".log": Writer("candump", _write_candump, numbers_channels=False),
    ".asc": Writer("ASC", _write_asc),
    ".trc": Writer("TRC", _write_trc),
    ".csv": Writer("CANedge CSV", _write_csv, holds_errors=False),
    ".blf": Writer("BLF", _write_blf, is_text=False),
    ".mf4": Writer("MF4", _write_mf4, is_text=False),
}
