"""Another maker's ultrasonic node, through the user's DBC file."""

import math
from pathlib import Path
from typing import Annotated, NamedTuple, Self

import numpy as np
from msgspec import Meta, structs

from controller.config.dbc_files import load_dbc, locate
from controller.config.signal_refs import Dimension, SignalRef
from controller.config.ultrasonic import ArrayConfig
from controller.frames import Frames, format_id
from controller.inputs.adapter import Adapter, Reading, Scan
from controller.inputs.dbc_signals import BoundSignal, IdFilter, pgn_filter
from controller.inputs.lists import MAX_DELAY_NS
from controller.inputs.ultrasonic.diagnosis import Diagnostician, Status
from controller.inputs.ultrasonic.locating import Echoes, Locator, as_objects
from controller.units import Bools, Ints

_PER_TRANSDUCER: dict[str, Dimension] = {"distances": "length", "blocked": "plain", "dead": "plain"}
_STALE_NS = MAX_DELAY_NS  # a list may straddle two batches


class _Binding(NamedTuple):
    key: str
    number: int
    signal: BoundSignal
    ids: IdFilter


class MappedUltrasonicConfig(ArrayConfig, frozen=True, kw_only=True):
    dbc: Annotated[str, Meta(min_length=1)]
    distances: tuple[SignalRef, ...]
    """The direct echo of each transducer. 0, no value, and anything beyond `range_m` are no echo."""
    blocked: tuple[SignalRef, ...] = ()
    dead: tuple[SignalRef, ...] = ()
    """Flags, one a transducer."""
    counter: SignalRef | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for key in _PER_TRANSDUCER:
            count = len(getattr(self, key))
            if count != len(self.offsets_m) and (count or key == "distances"):
                raise ValueError(
                    f"{key} has {count} signals and offsets_m has {len(self.offsets_m)} values. "
                    "Give one for each transducer."
                )

    @property
    def address(self) -> str:
        return f"the distance signal {self.bindings()[0].signal.name} of {Path(self.dbc).name}"

    def resolve(self, folder: Path) -> Self:
        resolved = structs.replace(self, dbc=locate(self.dbc, folder))
        resolved.bindings()
        return resolved

    def bindings(self) -> list[_Binding]:
        references = [(key, n, ref) for key in _PER_TRANSDUCER for n, ref in enumerate(getattr(self, key))]
        if self.counter is not None:
            references.append(("counter", 0, self.counter))
        dbc, bindings = load_dbc(self.dbc), []
        for key, number, reference in references:
            signal = BoundSignal(
                dbc, reference, _PER_TRANSDUCER.get(key, "plain"), f"sensor '{self.name}', {key}"
            )
            ids = pgn_filter(signal.can_id) if signal.is_j1939 else IdFilter(signal.can_id)
            bindings.append(_Binding(key, number, signal, ids))
        return bindings


class MappedUltrasonic(Adapter):
    """A list ends when every distance has come, or when one comes again before the others have."""

    Settings = MappedUltrasonicConfig

    def __init__(self, settings: MappedUltrasonicConfig) -> None:
        super().__init__()
        self._bindings, self._range_m = settings.bindings(), settings.range_m
        self._filters = {binding.ids for binding in self._bindings}
        self._locator, self._diagnostician = Locator(settings), Diagnostician()
        ids = ", ".join(sorted({format_id(ids.can_id) for ids in self._filters}))
        self.expected = f"ultrasonic distances (ids {ids})"
        count = len(settings.distances)
        self._values = {key: [0.0] * count for key in _PER_TRANSDUCER} | {"counter": [math.nan]}
        self._heard_ns = [-_STALE_NS - 1] * count
        self._in_list: set[int] = set()

    def wants(self, can_id: Ints) -> Bools:
        return np.asarray(np.any([ids.matches(can_id) for ids in self._filters], axis=0))

    def read(self, frames: Frames, order: Ints) -> list[Reading]:
        updates: list[list[tuple[str, int, float]]] = [[] for _ in range(len(frames))]
        undecodable = np.zeros(len(frames), np.bool_)
        for key, number, signal, ids in self._bindings:
            rows = np.flatnonzero(ids.matches(frames.can_id))
            if len(rows):
                values, carried, broken = signal.read_fully(frames[rows], signal.is_j1939)
                undecodable[rows] |= broken
                for row, value in zip(rows[carried].tolist(), values[carried].tolist(), strict=True):
                    updates[row].append((key, number, value))
        self.counts.dropped_frames += int(undecodable.sum())
        readings = []
        for row in np.flatnonzero(~undecodable).tolist():
            t_ns, place = int(frames.t_ns[row]), int(order[row])
            numbers = {number for key, number, _ in updates[row] if key == "distances"}
            if numbers & self._in_list:
                readings += self._close(t_ns, place)
            for key, number, value in updates[row]:
                self._values[key][number] = value
            for number in numbers:
                self._heard_ns[number] = t_ns
            self._in_list |= numbers
            if len(self._in_list) == len(self._heard_ns):
                readings += self._close(t_ns, place)
        return readings

    def _close(self, t_ns: int, place: int) -> list[Reading]:
        self._in_list = set()
        statuses = [self._status(number, t_ns) for number in range(len(self._heard_ns))]
        echoes = [
            Echoes(distance if not status and 0 < distance <= self._range_m else 0.0)
            for status, distance in zip(statuses, self._values["distances"], strict=True)
        ]
        obstacles, counter = self._locator.locate(echoes), self._values["counter"][0]
        self.counts.lists += 1
        self.counts.objects += len(obstacles)
        scan = Scan(as_objects(obstacles), t_ns, None if math.isnan(counter) else round(counter))
        diagnosis = self._diagnostician.of_statuses(statuses)
        return [Reading(t_ns, place, content) for content in (diagnosis, scan) if content is not None]

    def _status(self, number: int, t_ns: int) -> Status:
        if t_ns - self._heard_ns[number] > _STALE_NS:
            return Status.UNHEARD
        if self._values["dead"][number] > 0:
            return Status.DEAD
        return Status.BLOCKED if self._values["blocked"][number] > 0 else Status.OK
