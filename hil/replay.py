"""Runs the controller over a recording, as fast as it can."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from controller.config import VehicleConfig
from controller.core import Controller, Decision
from controller.errors import InputError
from controller.frames import Frames, format_id
from controller.inputs.adapter import SourceCounts
from controller.signals import Event
from hil.logs import Recording
from hil.timeline import Timeline

SCHEMA = 1

_IDS_LISTED, _IDS_KEPT = 12, 4096


@dataclass(frozen=True)
class ReplayResult:
    frames: int
    skipped_lines: int
    duration_s: float
    sensors: Mapping[str, SourceCounts]
    events: Sequence[Event]
    warnings: Sequence[str]

    @property
    def signals(self) -> Timeline:
        return Timeline(self.events, self.duration_s)

    def to_json(self) -> dict[str, object]:
        return {
            "schema": SCHEMA,
            "frames": self.frames,
            "skipped_lines": self.skipped_lines,
            "duration_s": round(self.duration_s, 6),
            "sensors": {name: {"lists": c.lists, "objects": c.objects} for name, c in self.sensors.items()},
            "events": [event.to_json() for event in self.events],
            "warnings": list(self.warnings),
        }


def replay(
    recording: Recording,
    vehicle: VehicleConfig,
    *,
    observer: Callable[[Decision], None] | None = None,
    progress: Callable[[float], None] | None = None,
) -> ReplayResult:
    controller = Controller(vehicle, start_ns=0, observer=observer)
    events: list[Event] = []
    held: Counter[tuple[str, int]] = Counter()
    for frames in recording:
        events += controller.process(frames).events
        if controller.unheard_sources:
            _count_ids(frames, held)
        if progress:
            progress(recording.progress)
    if controller.unheard_sources:
        raise InputError(_nothing_from(recording, controller.unheard_sources, held))
    sensors = controller.sensor_counts
    short = [
        f"sensor {name}: dropped {c.dropped_frames} short frames"
        for name, c in sensors.items()
        if c.dropped_frames
    ]
    return ReplayResult(
        recording.frames,
        recording.skipped_lines,
        recording.duration_s,
        sensors,
        events,
        [*recording.warnings, *short],
    )


def _count_ids(frames: Frames, held: Counter[tuple[str, int]]) -> None:
    keys, counts = np.unique(frames.channel << 32 | frames.can_id, return_counts=True)
    for key, count in zip(keys.tolist(), counts.tolist(), strict=True):
        if len(held) < _IDS_KEPT:
            held[frames.channels[key >> 32], key & 0xFFFF_FFFF] += count


def _nothing_from(recording: Recording, unheard: Mapping[str, str], held: Counter[tuple[str, int]]) -> str:
    missing = "; ".join(f"'{name}', which needs {needs}" for name, needs in unheard.items())
    listed = ", ".join(
        f"{channel} {format_id(can_id)}".strip() for (channel, can_id), _ in held.most_common(_IDS_LISTED)
    )
    more = f" and {len(held) - _IDS_LISTED} more ids" if len(held) > _IDS_LISTED else ""
    return (
        f"{recording.paths[0]}: no frame from {missing}. The log holds {listed}{more}. "
        'Pass a --vehicle file that matches it; with no vehicle bus, set motion.protocol = "standing".'
    )
