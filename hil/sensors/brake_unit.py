"""The brake controller's end of the bus: it believes only sound and fresh demand frames."""

from collections.abc import Iterable
from typing import NamedTuple

from controller.config import VehicleConfig
from controller.config.dbc import shipped_dbc
from controller.frames import EXTENDED, ID_MASK, Frame, Frames
from controller.outputs.mapped_demand import MappedDemand
from controller.units import NS_PER_S
from hil.world.brakes import Demand

TIME_OUT_S = 0.2
"""Without a valid frame for this long, the brakes let go."""

_PGN_AND_DESTINATION = EXTENDED | 0x03FF_FF00
_ACTIVE_MODES = (1, 2)
_HIGHEST_VALID_MPS2 = 15.687


class Request(NamedTuple):
    deceleration_mps2: float
    counter: float | None


class XbrReader:
    """Takes XBR from any source, so that anyone's device can close the loop."""

    def __init__(self, address: int) -> None:
        self._message = shipped_dbc("j1939").get_message_by_name("XBR")
        self._wanted = EXTENDED | self._message.frame_id & 0x03FF_0000 | address << 8

    def wants(self, frame: Frame) -> bool:
        return frame.can_id & _PGN_AND_DESTINATION == self._wanted

    def read(self, frame: Frame) -> Request | None:
        if len(frame.data) != self._message.length:
            return None
        values = self._message.decode_simple(frame.data, decode_choices=False)
        acceleration, mode, counter, checksum = (
            float(values[name])  # type: ignore[arg-type]
            for name in ("Acceleration", "Mode", "Counter", "Checksum")
        )
        total = sum(frame.data[:7]) + sum((frame.can_id & ID_MASK).to_bytes(4, "big")) + int(counter)
        if (total // 16 + total) % 16 != checksum:
            return None
        active = mode in _ACTIVE_MODES and acceleration <= _HIGHEST_VALID_MPS2
        return Request(round(max(-acceleration, 0.0), 2) if active else 0.0, int(counter))


class MappedReader:
    def __init__(self, message: MappedDemand) -> None:
        self._message = message

    def wants(self, frame: Frame) -> bool:
        return frame.can_id == self._message.can_id

    def read(self, frame: Frame) -> Request | None:
        message, frames = self._message, Frames.of([frame])
        if len(frame.data) != message.length or message.sealed(frame.data) != frame.data:
            return None
        acceleration = float(message.acceleration.read(frames)[0])
        active = acceleration < 0 and (message.active is None or message.active.read(frames)[0] > 0)
        counter = None if message.counter is None else float(message.counter.read(frames)[0])
        return Request(round(-acceleration, 2) if active else 0.0, counter)


class BrakeUnit:
    def __init__(self, vehicle: VehicleConfig) -> None:
        brakes = vehicle.brakes
        self._reader = (
            XbrReader(brakes.address)
            if brakes.mapping is None
            else MappedReader(MappedDemand(brakes.mapping, brakes.demand(vehicle.body)))
        )
        self.demands: tuple[Demand, ...] = ()
        """Every change so far."""
        self._heard_s = 0.0
        self._counter: float | None = None

    def receive(self, frames: Iterable[Frame], now_s: float) -> None:
        for frame in frames:
            if not self._reader.wants(frame) or (request := self._reader.read(frame)) is None:
                continue
            if request.counter is not None and request.counter == self._counter:
                continue  # a sender that is stuck
            t = max(frame.t_ns / NS_PER_S, self.demands[-1].t if self.demands else 0.0)
            self._time_out(t)
            self._heard_s, self._counter = t, request.counter
            self._change(t, request.deceleration_mps2)
        self._time_out(now_s)

    def _time_out(self, t: float) -> None:
        if t > self._heard_s + TIME_OUT_S:
            self._change(self._heard_s + TIME_OUT_S, 0.0)

    def _change(self, t: float, deceleration_mps2: float) -> None:
        if deceleration_mps2 != (self.demands[-1].deceleration_mps2 if self.demands else 0.0):
            self.demands += (Demand(t, deceleration_mps2),)
