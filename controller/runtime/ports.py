"""One open CAN interface. python-can opens them all."""

import contextlib
import struct
from dataclasses import dataclass
from typing import Any

import can

from controller.frames import CLASSIC_BYTES, EXTENDED, ID_MASK
from controller.runtime.batch import pack

Received = list[tuple[int, bytes]]
"""The id and the payload of each data frame."""

MAX_BATCH = 256

SEND_WAIT_S = 0.05


@dataclass(slots=True)
class BusCounts:
    received: int = 0
    error_frames: int = 0
    malformed: int = 0
    """Lines or frames that the adapter garbled or cut."""
    dropped: int = 0
    """Received faster than they were taken."""
    lost: int = 0
    """Dropped before we saw them, by the kernel or the adapter. An adapter's overflow counts as one."""
    sent: int = 0
    unsent: int = 0
    reopened: int = 0

    def trouble(self) -> str:
        """In words; empty if there was none."""
        counts = {
            "error frames": self.error_frames,
            "malformed frames": self.malformed,
            "frames dropped": self.dropped,
            "frames lost in the kernel or the adapter": self.lost,
            "frames not sent": self.unsent,
            "times reopened": self.reopened,
        }
        return ", ".join(f"{count} {what}" for what, count in counts.items() if count)


class Port:
    """Any python-can interface. `receive` and `send` raise whatever the interface does."""

    blocks = True
    """Whether a call can hang, and so needs a thread of its own."""
    descriptor: int | None = None
    """One that is ready to read when a frame has come."""
    warning = ""
    """What the user must know of how it opened."""

    def __init__(self, bus: Any, counts: BusCounts | None = None) -> None:
        self.bus, self.counts = bus, counts or BusCounts()

    def receive(self, timeout_s: float) -> Received:
        received: Received = []
        for attempt in range(MAX_BATCH):
            try:
                message = self.bus.recv(0 if attempt else timeout_s)
            except (ValueError, IndexError, struct.error):
                self.counts.malformed += 1
                continue
            if message is None:
                break
            if message.is_error_frame:
                self.counts.error_frames += 1
            elif message.is_remote_frame:
                continue
            elif len(message.data) < min(message.dlc, CLASSIC_BYTES):
                self.counts.malformed += 1
            else:
                can_id = message.arbitration_id & ID_MASK | (EXTENDED if message.is_extended_id else 0)
                received.append((can_id, bytes(message.data)))
        return received

    def receive_packed(self, timeout_s: float) -> bytes:
        """The same as records, for the live loop."""
        return pack(self.receive(timeout_s))

    def send(self, can_id: int, data: bytes) -> None:
        message = can.Message(
            arbitration_id=can_id & ID_MASK,
            is_extended_id=bool(can_id & EXTENDED),
            is_fd=len(data) > CLASSIC_BYTES,
            data=data,
        )
        self.bus.send(message, timeout=SEND_WAIT_S if self.blocks else 0)

    def close(self) -> None:
        with contextlib.suppress(Exception):  # an adapter that has gone cannot be told to stop
            self.bus.shutdown()
