"""The recorder's end in the loop: it copies what the core consumed, and leaves the disk to a thread."""

import time
import uuid
from collections.abc import Callable, Sequence
from pathlib import Path

from controller import __version__
from controller.config import VehicleConfig
from controller.health.faults import Fault
from controller.runtime.background import Background
from controller.runtime.loop import Cycle
from controller.runtime.recording.format import Change, Chunk, Header
from controller.runtime.recording.store import Store
from controller.runtime.recording.vehicle import embed
from controller.signals import Signal
from controller.stream import Tick
from controller.units import NS_PER_MS

CHUNK_NS = 500 * NS_PER_MS
"""About what a power cut loses."""

_BACKLOG = 60  # an SD card can pause for seconds
_CLIPPED = (Signal.WARNING, Signal.COLLISION_WARNING, Signal.BRAKE)


class Recorder:
    def __init__(self, config: VehicleConfig, folder: Path, warn: Callable[[str], None]) -> None:
        tables, files = embed(config)
        self._header = Header(
            run=uuid.uuid4().hex,
            bsis_version=__version__,
            start_ns=0,
            utc_ns=0,
            vehicle=tables,
            dbc_files=files,
        )
        store = Store(config.recorder, folder, self._header, warn)
        self._writer = Background[Chunk]("recorder", store.write, _BACKLOG, store.close)
        self._warn = warn
        self._chunk: Chunk | None = None
        self._faults: Sequence[Fault] = ()
        self._markers = 0
        self._behind = False

    def note(self, cycle: Cycle) -> None:
        chunk = self._chunk or self._begin(cycle)
        for item in cycle.inputs:
            chunk.add(item)
        self._mark(cycle, chunk.marks)
        if chunk.end_ns - chunk.start_ns >= CHUNK_NS:
            t_ns = chunk.end_ns
            switches = [Change(*change) for change in cycle.controller.switch_log.restoring(t_ns)]
            self._chunk = Chunk(number=chunk.number + 1, start_ns=t_ns, end_ns=t_ns, switches=switches)
            taken = self._writer.offer(chunk)
            if not taken and not self._behind:
                self._warn("the disk is too slow, so the recording has a gap. The signals are not affected.")
            self._behind = not taken

    def close(self) -> None:
        if self._chunk is not None:
            self._writer.offer(self._chunk)
        self._writer.close()

    def _begin(self, cycle: Cycle) -> Chunk:
        start = cycle.inputs[0]
        assert isinstance(start, Tick), "the loop starts the stream with a tick"
        self._header.start_ns, self._header.utc_ns = start.t_ns, time.time_ns()
        self._chunk = Chunk(number=0, start_ns=start.t_ns, end_ns=start.t_ns)
        return self._chunk

    def _mark(self, cycle: Cycle, marks: list[str]) -> None:
        marks += [event.signal.value for event in cycle.events if event.on and event.signal in _CLIPPED]
        controller = cycle.controller
        if controller.faults is not self._faults:
            marks += [fault.code for fault in controller.faults if fault not in self._faults]
            self._faults = controller.faults
        if controller.switch_log.markers != self._markers:
            self._markers = controller.switch_log.markers
            marks.append("marker")
