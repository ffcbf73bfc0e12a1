"""The live loop: frames and the monotonic clock in, events and status frames out."""

import threading
import time
from collections.abc import Callable

import can

from controller.config import VehicleConfig
from controller.core import Controller, Output
from controller.frames import EXTENDED, ID_MASK, Frame, Frames
from controller.signals import Event
from controller.stream import Tick

_WAIT_S = 0.005
_MAX_BATCH = 256


def run_loop(
    config: VehicleConfig, bus: can.BusABC, name: str, report: Callable[[Event], None], stop: threading.Event
) -> None:
    """`name` is the channel that the frames are said to come from."""
    controller = Controller(config)

    def deliver(output: Output) -> None:
        for frame in output.frames:
            try:
                bus.send(can.Message(arbitration_id=frame.can_id & ID_MASK, data=frame.data), timeout=0)
            except can.CanError:
                break  # nobody acknowledges: a newer frame follows soon
        for event in output.events:
            report(event)

    while not stop.is_set():
        deliver(controller.process(Tick(time.monotonic_ns())))
        deliver(controller.process(Frames.of(_receive(bus, name))))


def _receive(bus: can.BusABC, name: str) -> list[Frame]:
    frames: list[Frame] = []
    for attempt in range(_MAX_BATCH):
        try:
            message = bus.recv(0 if attempt else _WAIT_S)
        except (can.CanError, ValueError, IndexError):
            time.sleep(_WAIT_S)  # the core lights the failure lamp if this goes on
            break
        if message is None:
            break
        if not message.is_error_frame and not message.is_remote_frame:
            can_id = message.arbitration_id | (EXTENDED if message.is_extended_id else 0)
            frames.append(Frame(time.monotonic_ns(), can_id, bytes(message.data), name))
    return frames
