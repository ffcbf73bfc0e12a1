"""Faults that the rig causes. They act on the simulated frames, so they are the same on every rig."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from controller.config import VehicleConfig
from controller.config.tables import suggest
from controller.config.ultrasonic import ArrayConfig
from controller.errors import InputError
from controller.frames import CLASSIC_BYTES, Frames
from controller.units import NS_PER_MS, NS_PER_S, Bools, to_ns
from hil.sensors.model import make_frames
from hil.sensors.ultrasonic import transducer_name
from hil.world.scene import EVERY_SENSOR, MOTION_SOURCE, Injection

SYNTAX = "KIND[=AMOUNT]:SOURCE[@START[-END]]"
FLOOD_ID = 0x001
"""It wins every arbitration."""


class _Amount(NamedTuple):
    meaning: str
    default: float
    most: float


KINDS: dict[str, _Amount | None] = {
    "drop": _Amount("the share of frames lost", 0.2, 1.0),
    "delay": _Amount("the delay in seconds", 0.3, 10.0),
    "freeze": None,
    "corrupt": _Amount("the share of frames with a wrong bit", 0.05, 1.0),
    "flood": _Amount("the share of the bus taken", 0.5, 1.0),
    "unplug": None,
    "soil": None,
    "blocked": None,
    "dead": None,
}
_OF_TRANSDUCERS = ("blocked", "dead")

_NUMBER = r"\s*(\d{1,9}(?:\.\d*)?|\.\d+)\s*"
_WRITTEN = re.compile(rf"\s*(\w+)\s*(?:={_NUMBER})?:([^@]+)(?:@{_NUMBER}(?:-{_NUMBER})?)?")
_SLOT_NS = 50 * NS_PER_MS  # about as long as a sensor's send buffer can wait
_BURST_GAP_NS = 5 * NS_PER_MS
_MEMORY_NS = 1200 * NS_PER_MS  # holds one of even the slowest frames
_EARLIEST_FREEZE_S = 0.25  # a source must have said something before it can repeat it


def parse_injection(text: str) -> Injection:
    found = _WRITTEN.fullmatch(text)
    if found is None:
        raise InputError(
            f"cannot read the fault '{text}'. Write {SYNTAX}, with times in seconds, "
            "such as unplug:side_rear@4 or drop=0.3:motion@2-6.5."
        )
    kind, amount, source, start, end = found.groups()
    return Injection(
        kind.lower(),
        source.strip(),
        float(start or 0),
        float(end or math.inf),
        float(amount) if amount else None,
    )


def written(injection: Injection) -> str:
    """As `parse_injection` reads it."""
    amount = "" if injection.amount is None else f"={injection.amount:g}"
    end = "" if injection.end_s == math.inf else f"-{injection.end_s:g}"
    return f"{injection.kind}{amount}:{injection.source}@{injection.start_s:g}{end}"


def check_injections(injections: Iterable[Injection], vehicle: VehicleConfig) -> None:
    for injection in injections:
        if problem := _problem(injection, vehicle):
            raise InputError(f"fault '{written(injection)}': {problem}")


def _problem(injection: Injection, vehicle: VehicleConfig) -> str | None:
    sources = [*(sensor.name for sensor in vehicle.sensors), EVERY_SENSOR]
    if injection.kind != "soil" and vehicle.motion.protocol != "standing":
        sources.append(MOTION_SOURCE)
    if injection.kind in _OF_TRANSDUCERS:
        arrays = [sensor for sensor in vehicle.sensors if isinstance(sensor, ArrayConfig)]
        sources = [array.name for array in arrays]
        sources += [transducer_name(a.name, n) for a in arrays for n in range(len(a.offsets_m))]
        if injection.source not in sources:
            remedy = suggest(injection.source, sources) if sources else "Use unplug or soil."
            return f"{vehicle.name} has no such ultrasonic array or transducer. {remedy}"
    if injection.kind not in KINDS:
        return f"there is no such kind. {suggest(injection.kind, KINDS)}"
    if injection.source not in sources:
        return f"{vehicle.name} has no such source to {injection.kind}. {suggest(injection.source, sources)}"
    if not injection.start_s < injection.end_s:
        return "it ends before it starts. Give the start first, and then a later end."
    if injection.amount is None:
        return None
    if (amount := KINDS[injection.kind]) is None:
        return f"{injection.kind} takes no amount. Leave it out."
    if not 0 < injection.amount <= amount.most:
        return f"the amount is {amount.meaning}. Give one above 0, and at most {amount.most:g}."
    return None


class Injector:
    """Stands between the models and the wires. Soiling is left to the models: see `Scene.soiled`."""

    def __init__(self, injections: Sequence[Injection], random: Callable[[str], np.random.Generator]) -> None:
        self._injections, self._seeded = injections, random
        self._random: dict[str, np.random.Generator] = {}
        self._freezers: dict[tuple[str, Injection], _Freezer] = {}

    def of_source(self, source: str, frames: Frames) -> Frames:
        """What becomes of the next frames of one source."""
        for injection in self._injections:
            if not injection.strikes(source) or not len(frames):
                continue
            frames = frames[np.argsort(frames.t_ns, kind="stable")]
            during = injection.during(frames.t_ns / NS_PER_S)
            if injection.kind == "unplug":
                frames = frames[~during]
            elif injection.kind == "drop":
                frames = frames[~(during & self._chosen(source, len(frames), _amount(injection)))]
            elif injection.kind == "corrupt":
                struck = during & self._chosen(source, len(frames), _amount(injection))
                frames = _with_wrong_bits(frames, struck, self._random[source])
            elif injection.kind == "delay":
                frames = _delayed(frames, during, injection)
            elif injection.kind == "freeze":
                frames = self._freezers.setdefault((source, injection), _Freezer(injection)).apply(frames)
        return frames

    def of_bus(
        self,
        channel: str,
        sources: Iterable[str],
        frames_per_s: float,
        ready: list[Frames],
        window_s: tuple[float, float],
    ) -> list[Frames]:
        """Adds a flood on the bus of those sources. What no longer fits beside it is lost."""
        names = list(sources)
        for injection in self._injections:
            start_s, end_s = max(injection.start_s, window_s[0]), min(injection.end_s, window_s[1])
            if injection.kind != "flood" or start_s >= end_s or not any(map(injection.strikes, names)):
                continue
            rate, frames = frames_per_s * _amount(injection), Frames.join(ready)
            frames = frames[np.argsort(frames.t_ns, kind="stable")]
            slot = frames.t_ns // _SLOT_NS
            room = int((frames_per_s - rate) * min(_SLOT_NS / NS_PER_S, window_s[1] - window_s[0]))
            fits = np.arange(len(slot)) - np.searchsorted(slot, slot) < room
            t = np.arange(math.ceil(start_s * rate), math.ceil(end_s * rate), dtype=np.float64) / rate
            flood = make_frames(t, FLOOD_ID, CLASSIC_BYTES, np.zeros((len(t), 8), np.uint8), channel)
            ready = [flood, frames[fits | ~injection.during(frames.t_ns / NS_PER_S)]]
        return ready

    def _chosen(self, source: str, count: int, share: float) -> Bools:
        if source not in self._random:
            self._random[source] = self._seeded(source)
        return self._random[source].random(count) < share


def _amount(injection: Injection) -> float:
    kind = KINDS[injection.kind]
    assert kind is not None
    return kind.default if injection.amount is None else injection.amount


def _with_wrong_bits(frames: Frames, struck: Bools, random: np.random.Generator) -> Frames:
    """As a faulty gateway would: CAN's own CRC stops what goes wrong on the wire."""
    rows, data = np.flatnonzero(struck & (frames.length > 0)), frames.data.copy()
    bits = random.integers(8 * frames.length[rows].astype(np.int64))
    data[rows, bits // 8] ^= (1 << bits % 8).astype(np.uint8)
    return replace(frames, data=data)


def _delayed(frames: Frames, during: Bools, injection: Injection) -> Frames:
    t_ns = frames.t_ns + during * to_ns(_amount(injection))
    if injection.end_s < math.inf:  # later frames queue behind the delayed ones
        after = frames.t_ns >= to_ns(injection.end_s)
        t_ns[after] = np.maximum(t_ns[after], to_ns(injection.end_s + _amount(injection)))
    return replace(frames, t_ns=t_ns)


class _Freezer:
    """A source that keeps its rhythm and repeats its last data, counters included.

    It knows no protocol. The id that comes most often without coming in bursts sets the beat, as a list's
    header does, and the frames of the last whole beat come again at each new one.
    """

    def __init__(self, injection: Injection) -> None:
        self._injection = injection._replace(start_s=max(injection.start_s, _EARLIEST_FREEZE_S))
        self._past = Frames.of(())

    def apply(self, frames: Frames) -> Frames:
        start_ns = to_ns(self._injection.start_s)
        recent = (frames.t_ns < start_ns) & (frames.t_ns >= start_ns - _MEMORY_NS)
        if recent.any():
            self._past = Frames.join([self._past, frames[recent]]) if len(self._past) else frames[recent]
        during = self._injection.during(frames.t_ns / NS_PER_S)
        if not during.any():
            return frames
        return Frames.join([frames[~during], *self._repeats(frames[during])])

    def _repeats(self, live: Frames) -> Iterable[Frames]:
        past = self._past
        times = {can_id: past.t_ns[past.can_id == can_id] for can_id in np.unique(past.can_id).tolist()}
        single = {i: t for i, t in times.items() if not (np.diff(t) < _BURST_GAP_NS).any()}
        most = max(map(len, single.values()), default=0)
        # The memory may start or end within a beat, which gives its later ids one frame more.
        beat = next((i for i, t in single.items() if len(t) >= max(most - 1, 2)), None)
        slow = [i for i, t in single.items() if beat is None or len(t) < len(single[beat]) - 1]
        for can_id in slow:
            t_ns = live.t_ns[live.can_id == can_id]
            last = np.flatnonzero(past.can_id == can_id)[-1:]
            yield replace(past[last.repeat(len(t_ns))], t_ns=t_ns)
        if beat is not None:
            first_ns, next_ns = single[beat][-2:]
            rows = np.flatnonzero(
                (past.t_ns >= first_ns) & (past.t_ns < next_ns) & ~np.isin(past.can_id, slow)
            )
            beats_ns = live.t_ns[live.can_id == beat]
            t_ns = (beats_ns[:, None] + past.t_ns[rows] - first_ns).ravel()
            yield replace(past[np.tile(rows, len(beats_ns))], t_ns=t_ns)
