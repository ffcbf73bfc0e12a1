"""Hands each source its own frames, and merges what they read back into the order of the stream."""

from operator import itemgetter
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from controller.config import VehicleConfig
from controller.config.sources import SourceConfig, SourceKind, adapter_for
from controller.frames import Frames
from controller.inputs.adapter import Adapter, Content, Reading
from controller.inputs.motion_table import NO_MOTION, MotionTable, TabulatingAdapter
from controller.inputs.switches import BusSwitch
from controller.units import Ints

if TYPE_CHECKING:
    from controller.inputs.routing import Router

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
        self._router: Router | None = None
        for name, switch in config.switches.fitted.items():
            self.listen(name, BusSwitch(name, switch), config.channels_of(switch))

    def listen(self, name: str, adapter: Adapter, channels: frozenset[str] | None) -> None:
        """Adds a source that is no sensor."""
        self.all.append(Source(MOTION, name, adapter, channels))
        self._router = None

    def sensors_on(self, channel: str) -> list[Adapter]:
        if channel not in self._listening:
            sensors = (s for s in self.sensors if s.channels is None or channel in s.channels)
            self._listening[channel] = [source.adapter for source in sensors]
        return self._listening[channel]

    def warm_up(self) -> None:
        """Loads the kernels of the router and of a compiled motion adapter."""
        self._share_out(Frames.of(()))
        if isinstance(self.motion.adapter, TabulatingAdapter):
            none = np.zeros(0, np.int64)
            self.motion.adapter.tabulate(Frames.of(())[none], none)

    def read(self, frames: Frames | None, until_ns: int) -> list[Delivery]:
        motion, deliveries = self.read_apart(frames, until_ns)
        return _in_order(deliveries + _delivered(MOTION, motion.readings()))

    def read_apart(self, frames: Frames | None, until_ns: int) -> tuple[MotionTable, list[Delivery]]:
        """The vehicle's motion, and all the rest."""
        motion, deliveries = NO_MOTION, []
        shares = {} if frames is None else self._share_out(frames)
        for place, source in enumerate(self.all):
            adapter, readings = source.adapter, []
            if place in shares:
                own, rows = shares[place]
                adapter.counts.frames += len(rows)
                if isinstance(adapter, TabulatingAdapter):
                    motion = adapter.tabulate(own, rows)
                else:
                    readings = adapter.read(own, rows)
            readings += adapter.expire(until_ns)
            if readings and source is self.motion:
                motion = MotionTable.of(readings)
                readings = [reading for reading in readings if not isinstance(reading.content, dict)]
            if readings:
                deliveries += _delivered(source.sensor, readings)
        return motion, _in_order(deliveries)

    def _share_out(self, frames: Frames) -> dict[int, tuple[Frames, Ints]]:
        if self._router is None:
            # Not at the top: a command that only asks which ids are wanted must not wait for the compiler.
            from controller.inputs.routing import Router

            self._router = Router([(source.adapter, source.channels) for source in self.all])
        return self._router.share_out(frames)


def _delivered(sensor: int, readings: list[Reading]) -> list[Delivery]:
    return [(reading.t_ns, reading.order, sensor, reading.content) for reading in readings]


def _in_order(deliveries: list[Delivery]) -> list[Delivery]:
    deliveries.sort(key=itemgetter(1))  # two sorts by a number are quicker than one by a pair
    deliveries.sort(key=itemgetter(0))
    return deliveries
