"""The ultrasonic node of `dbc/bsis_ultrasonic.dbc`."""

import math
from functools import cache, lru_cache
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from controller.config.dbc import shipped_dbc
from controller.config.ultrasonic import ArrayConfig
from controller.frames import CLASSIC_BYTES, Frames
from controller.inputs.adapter import Adapter, Diagnosis, Reading, Scan
from controller.inputs.checksum import crc8
from controller.inputs.codec import Field
from controller.inputs.lists import MAX_DELAY_NS
from controller.inputs.ultrasonic.diagnosis import Diagnostician, Status
from controller.inputs.ultrasonic.locating import Echoes, Locator, Obstacle, as_objects
from controller.units import Bools, Ints

ID_STEP = 0x10
"""Each step of the node id adds this to every CAN id."""

_SIGNALS = {
    "Echo": ("Counter", "Transducer", "Status", "Direct", "CrossPrevious", "CrossNext"),
    "Obstacle": ("Counter", "Number", "X", "Y", "Width", "Bearing", "AcrossError"),
    "Cycle": ("Counter", "Transducers", "HasObstacles", "Obstacles"),
}
_ECHO, _OBSTACLE, _CYCLE = range(3)
_STALE_NS = MAX_DELAY_NS  # longer than any cycle or batch, and shorter than a wrap of the counter
_NO_ECHOES = Echoes()


class UltrasonicConfig(ArrayConfig, frozen=True, kw_only=True):
    node_id: Annotated[int, Meta(ge=0, le=15)] = 0
    sends: Literal["obstacles", "distances"] = "obstacles"
    """With "distances" the controller locates the obstacles, as it does whenever a node sends none."""
    firing_order: tuple[Annotated[int, Meta(ge=0, le=3)], ...] = ()
    """For simulation: the slot of the cycle in which each transducer fires. In turn if absent."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.firing_order) not in (0, len(self.offsets_m)):
            raise ValueError("firing_order and offsets_m differ in length. Give a slot for each transducer.")

    @property
    def address(self) -> str:
        return f"node_id = {self.node_id}"


@cache
def _layout(kind: int) -> list[tuple[int, int, float, float]]:
    name = list(_SIGNALS)[kind]
    signals = map(shipped_dbc("bsis_ultrasonic").get_message_by_name(name).get_signal_by_name, _SIGNALS[name])
    return [(Field.of(s).shift, Field.of(s).mask, s.scale, s.offset) for s in signals]


@lru_cache(maxsize=1024)  # an array that hears nothing repeats a few frames for ever
def _decode(kind: int, word: int) -> tuple[float, ...] | None:
    payload = word.to_bytes(CLASSIC_BYTES, "little")
    if crc8(payload[:-1]) != payload[-1]:
        return None
    return tuple([(word >> shift & mask) * scale + offset for shift, mask, scale, offset in _layout(kind)])


class Ultrasonic(Adapter):
    """The `Cycle` frame ends a list, which is made of the frames before it that have its counter."""

    Settings = UltrasonicConfig

    def __init__(self, settings: UltrasonicConfig) -> None:
        super().__init__()
        self._settings, self._locator, self._diagnostician = settings, Locator(settings), Diagnostician()
        database = shipped_dbc("bsis_ultrasonic")
        ids = [database.get_message_by_name(name).frame_id + ID_STEP * settings.node_id for name in _SIGNALS]
        self.expected = f"ultrasonic cycles with node_id {settings.node_id} (ids {ids[0]:X} to {ids[-1]:X})"
        self._kind_of_id = np.full(0x801, -1)
        self._kind_of_id[ids] = range(len(ids))
        self._parts: dict[tuple[int, float], tuple[int, tuple[float, ...]]] = {}  # by kind and number

    def wants(self, can_id: Ints) -> Bools:
        return self._kind_of_id.take(can_id, mode="clip") >= 0

    def advances(self, can_id: Ints) -> Bools:
        return np.asarray(self._kind_of_id.take(can_id, mode="clip") == _CYCLE)

    def read(self, frames: Frames, order: Ints) -> list[Reading]:
        words = np.ascontiguousarray(frames.data[:, :CLASSIC_BYTES]).view("<u8")[:, 0]
        columns = frames.t_ns, order, self._kind_of_id[frames.can_id], frames.length, words
        readings: list[Reading] = []
        for t_ns, place, kind, length, word in zip(*(column.tolist() for column in columns), strict=True):
            values = _decode(kind, word) if length >= CLASSIC_BYTES else None
            if values is None:
                self.counts.dropped_frames += 1
            elif kind == _CYCLE:
                readings += [Reading(t_ns, place, content) for content in self._close(t_ns, *values)]
            else:
                self._parts[kind, values[1]] = t_ns, values
        return readings

    def _close(
        self, t_ns: int, counter: float, transducers: float, has_obstacles: float, count: float
    ) -> list[Scan | Diagnosis]:
        fitted = len(self._settings.offsets_m)
        statuses: list[int] = [Status.UNHEARD] * fitted
        echoes, obstacles = [_NO_ECHOES] * fitted, []
        for (kind, number), (heard_ns, values) in self._parts.items():
            if values[0] != counter or t_ns - heard_ns > _STALE_NS:
                continue
            if kind == _OBSTACLE:
                x, y, width, bearing_deg, sigma = values[2:]
                obstacles.append(Obstacle(x, y, width, math.radians(bearing_deg), sigma))
            elif number < fitted:
                status = statuses[int(number)] = int(values[2])
                if not status and 0 < values[3] <= self._settings.range_m:
                    echoes[int(number)] = Echoes(*values[3:])
        self._parts.clear()
        self.counts.lists += 1
        if transducers != fitted:
            detail = f"has {transducers:g} transducers, and the vehicle file lists {fitted}"
            diagnosis = self._diagnostician.of_finding(Diagnosis("sensor_wrong_mode", detail))
        else:
            diagnosis = self._diagnostician.of_statuses(statuses)
        # The echoes also stand in for an obstacle frame that was lost.
        if self._settings.sends == "distances" or not has_obstacles or len(obstacles) != count:
            obstacles = self._locator.locate(echoes)
        self.counts.objects += len(obstacles)
        scan = Scan(as_objects(obstacles), t_ns, int(counter))
        return [scan] if diagnosis is None else [diagnosis, scan]
