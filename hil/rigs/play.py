"""Plays a recording onto a bus with its original timing."""

import pickle
import tempfile
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import IO, NamedTuple

import numpy as np

from controller.errors import InputError
from controller.frames import ID_MASK, Frames
from controller.units import NS_PER_MS, NS_PER_S
from hil.rigs.bench_bus import BenchBus, BusRefused, channel_ids, no_collection_pauses

_BATCH_FRAMES = 256
_LEAD_NS = 20 * NS_PER_MS


class Played(NamedTuple):
    frames: int
    duration_s: float
    lateness_s: float
    """Of the latest frame."""


@dataclass
class Spool:
    """A recording that has been read to its end, so that its ids are known and no parser delays a frame."""

    file: IO[bytes]
    ids: set[tuple[str, int]] = field(default_factory=set)
    frames: int = 0
    batches: int = 0
    end_ns: int = 0

    def __iter__(self) -> Iterator[Frames]:
        self.file.seek(0)
        return (pickle.load(self.file) for _ in range(self.batches))


@contextmanager
def spooled(recording: Iterable[Frames], exclude: Collection[int] = ()) -> Iterator[Spool]:
    with tempfile.TemporaryFile() as file:
        spool = Spool(file)
        for batch in recording:
            frames = batch[~np.isin(batch.can_id & ID_MASK, list(exclude))]
            spool.ids |= channel_ids(frames)
            spool.frames += len(frames)
            spool.end_ns = int(frames.t_ns.max(initial=spool.end_ns))
            for first in range(0, len(frames), _BATCH_FRAMES):
                pickle.dump(frames[first : first + _BATCH_FRAMES], file)
                spool.batches += 1
        if not spool.frames:
            raise InputError("every frame of the log is excluded. Leave out some of --exclude.")
        yield spool


def play(spool: Spool, bus: BenchBus, progress: Callable[[float], None] = lambda share: None) -> Played:
    bus.check_free(spool.ids)
    start_ns, latest_ns = bus.clock.now_ns() + _LEAD_NS, 0
    with no_collection_pauses():
        for frames in spool:
            try:
                latest_ns = max(latest_ns, *bus.send(frames, start_ns))
            except BusRefused as error:
                raise InputError(f"{error}. Check that it is up, and that some node acknowledges.") from error
            bus.received()  # nobody wants the answers, and they must not pile up
            progress(int(frames.t_ns[-1]) / max(spool.end_ns, 1))
    return Played(spool.frames, spool.end_ns / NS_PER_S, latest_ns / NS_PER_S)
