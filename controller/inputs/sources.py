"""Hands each source its own frames, and merges what they read back into the order of the stream."""

import math
from operator import itemgetter
from typing import NamedTuple

from controller.config import VehicleConfig
from controller.config.sources import SourceConfig, SourceKind, adapter_for
from controller.frames import Frames
from controller.inputs.adapter import Adapter, Content
from controller.inputs.switches import BusSwitch
from controller.units import Bools

MOTION = -1
"""In place of a sensor's index."""


class Source(NamedTuple):
    sensor: int
    """Its index among the sensors, or `MOTION`."""
    name: str
    adapter: Adapter
    channels: frozenset[str] | None


Delivery = tuple[int, int, int, Content]
"""A reading's time and order, its source's `sensor`, and its content."""


class Sources:
    def __init__(self, config: VehicleConfig) -> None:
        def source(index: int, name: str, kind: SourceKind, settings: SourceConfig) -> Source:
            return Source(
                index, name, adapter_for(kind, settings.protocol)(settings), config.channels_of(settings)
            )

        self.motion = source(MOTION, "motion", "motion", config.motion)
        self.sensors = [source(n, sensor.name, "sensor", sensor) for n, sensor in enumerate(config.sensors)]
        self.all = [self.motion, *self.sensors]
        self._listening: dict[str, list[Adapter]] = {}  # the sensors, by channel
        for name, switch in config.switches.fitted.items():
            self.listen(name, BusSwitch(name, switch), config.channels_of(switch))

    def listen(self, name: str, adapter: Adapter, channels: frozenset[str] | None) -> None:
        """Adds a source that is no sensor."""
        self.all.append(Source(MOTION, name, adapter, channels))

    def frames_to_go(self, channel: str) -> float:
        """How many frames that channel must bring before any sensor's list can be complete."""
        if channel not in self._listening:
            sensors = (s for s in self.sensors if s.channels is None or channel in s.channels)
            self._listening[channel] = [source.adapter for source in sensors]
        return min([math.inf, *[adapter.frames_to_go for adapter in self._listening[channel]]])

    def read(self, frames: Frames | None, until_ns: int) -> list[Delivery]:
        deliveries: list[Delivery] = []
        heard_on: dict[frozenset[str], Bools] = {}
        for sensor, _, adapter, channels in self.all:
            readings = []
            if frames is not None and (channels is None or not channels.isdisjoint(frames.channels)):
                wanted = adapter.wants(frames.can_id)
                if channels is not None and not channels.issuperset(frames.channels):
                    if channels not in heard_on:
                        heard_on[channels] = frames.on_channels(channels)
                    wanted = wanted & heard_on[channels]
                if len(rows := wanted.nonzero()[0]):
                    adapter.counts.frames += len(rows)
                    readings = adapter.read(frames[rows], rows)
            readings += adapter.expire(until_ns)
            if readings:
                deliveries += [(r.t_ns, r.order, sensor, r.content) for r in readings]
        deliveries.sort(key=itemgetter(1))  # two sorts by a number are quicker than one by a pair
        deliveries.sort(key=itemgetter(0))
        return deliveries
