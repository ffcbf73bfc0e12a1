"""The controller's own recordings: the very stream that it consumed."""

from collections.abc import Iterator
from typing import IO

from controller import __version__
from controller.config import VehicleConfig
from controller.errors import InputError, check_version
from controller.runtime.recording import vehicle
from controller.runtime.recording.format import (
    FORMAT_VERSION,
    MAGIC,
    SIGNATURE,
    Chunk,
    DamageError,
    Header,
    read_block,
    read_chunks,
)
from controller.stream import TICK_NS, Input, Tick
from controller.units import NS_PER_S
from hil.logs.tally import Place, Tally

_LONGEST_GAP_NS = 3600 * NS_PER_S


def recognises(head: bytes) -> bool:
    return head.startswith(MAGIC)


def read(file: IO[bytes], tally: Tally) -> Iterator[Input]:
    """`tally.place` comes in as where the file before ended, and is left as where this one does."""
    version = file.read(len(SIGNATURE))[len(MAGIC) :]
    check_version(int.from_bytes(version), FORMAT_VERSION)
    try:
        header = read_block(file, Header)
        for chunk in read_chunks(file) if header else ():
            assert header is not None
            if not 0 <= chunk.end_ns - chunk.start_ns <= _LONGEST_GAP_NS:
                raise DamageError("its times make no sense")
            inputs = chunk.inputs()
            if tally.start_ns is None:
                _introduce(header, chunk, tally)
            yield from _join(header, chunk, tally)
            yield from inputs
    except DamageError as error:
        tally.damage = str(error)


def _introduce(header: Header, first: Chunk, tally: Tally) -> None:
    # On the controller's own grid of ticks, so that a clip's timers fire when they did.
    tally.start_ns = first.start_ns - (first.start_ns - header.start_ns) % TICK_NS
    tally.epoch_ns = header.utc_ns - header.start_ns
    if tally.place is None:
        tally.vehicle = _vehicle(header, tally)
        if header.bsis_version != __version__:
            tally.note(f"bsis {header.bsis_version} recorded it, and may have signalled otherwise")
        if first.number:
            tally.note(
                f"it begins {(tally.start_ns - header.start_ns) / NS_PER_S:.2f} s into its run; "
                "the replay counts from there, and starts with a lamp check and no tracks"
            )


def _vehicle(header: Header, tally: Tally) -> VehicleConfig | None:
    try:
        return vehicle.restore(header.vehicle, header.dbc_files)
    except InputError as error:
        tally.note(f"its own vehicle cannot be used, so pass --vehicle: {error}")
        return None


def _join(header: Header, chunk: Chunk, tally: Tally) -> Iterator[Input]:
    """What bridges the stream from the chunk before."""
    before, tally.place = tally.place, Place(header.run, chunk.end_ns)
    if before is None:
        yield Tick(chunk.start_ns)
        yield from (change.discrete() for change in chunk.switches)
        return
    gap_ns = chunk.start_ns - before.t_ns
    if before.run != header.run:
        raise InputError("it is from another run of the controller. Give the files of one run at a time.")
    if gap_ns < 0:
        raise InputError("it begins before the last file ends. Give the parts in order, or one clip alone.")
    if gap_ns > _LONGEST_GAP_NS:
        raise InputError("over an hour is missing before or inside it. Give it without the files before.")
    if gap_ns:
        tally.note("the recording has {count} gap(s), which replay as silence; later events may differ")
