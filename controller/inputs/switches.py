"""The ignition and the buttons, where a bus carries them."""

import math

import numpy as np

from controller.config.dbc_files import load_dbc
from controller.config.signal_refs import SignalMap
from controller.config.wiring import SwitchConfig
from controller.frames import Frames
from controller.inputs.adapter import Adapter, Reading
from controller.inputs.dbc_signals import BoundSignal, IdFilter, pgn_filter
from controller.stream import BUTTONS, Discrete, Switch
from controller.units import Bools, Ints


def bind_switch(name: str, settings: SwitchConfig) -> BoundSignal:
    """It reads 1 for on and 0 for off. Raises `InputError` if the table does not fit its DBC file."""
    path, signal = settings.mapping(name)
    return BoundSignal(load_dbc(path), SignalMap(signal=signal, on=settings.on), where=f"switch.{name}")


class BusSwitch(Adapter):
    """Reports changes. Silence changes nothing: a cut wire must not look like the ignition going off."""

    Settings = SwitchConfig

    def __init__(self, name: str, settings: SwitchConfig) -> None:
        super().__init__()
        self._switch, self._signal = Switch(name), bind_switch(name, settings)
        self._j1939, can_id = self._signal.is_j1939, self._signal.can_id
        self._filter = pgn_filter(can_id, settings.source_address) if self._j1939 else IdFilter(can_id)
        # A button that is down from the start is stuck, not pressed.
        self._on: bool | None = True if self._switch in BUTTONS else None

    def wants(self, can_id: Ints) -> Bools:
        return self._filter.matches(can_id)

    def read(self, frames: Frames, order: Ints) -> list[Reading]:
        values, _, undecodable = self._signal.read_fully(frames, self._j1939)
        self.counts.dropped_frames += int(np.count_nonzero(undecodable))
        readings = []
        for t_ns, place, value in zip(frames.t_ns.tolist(), order.tolist(), values.tolist(), strict=True):
            if not math.isnan(value) and bool(value) != self._on:
                self._on = bool(value)
                readings.append(Reading(t_ns, place, Discrete(t_ns, self._switch, self._on)))
        return readings
