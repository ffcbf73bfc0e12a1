"""One open CAN interface. python-can opens them all; the two common kinds are read in bulk."""

import contextlib
import re
import select
import socket
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import can

from controller.frames import CLASSIC_BYTES, EXTENDED, ID_MASK, MAX_STANDARD_ID

Received = list[tuple[int, bytes]]
"""The id and the payload of each data frame."""

MAX_BATCH = 256

_ERROR_FLAG, _REMOTE_FLAG, _BUS_OFF = 0x2000_0000, 0x4000_0000, 0x40
_SOCKET_HEAD = struct.Struct("=IB")
_SOCKET_DATA, _SOCKET_FRAME_BYTES = 8, 72
_SOCKET_BUFFER_BYTES = 1 << 20
_SEND_WAIT_S = 0.05

_SLCAN_FRAME = re.compile(rb"(?:([tdb])(H{3})|([TxDB])(H{8}))(H)(H*)".replace(b"H", b"[0-9A-Fa-f]"))
_SLCAN_REPLY = re.compile(rb"[zZ]?|[FVvN]\w+")
_SLCAN_STAMP_DIGITS = (0, 4, 8)
_SLCAN_LONGEST_LINE = 160


@dataclass(slots=True)
class BusCounts:
    received: int = 0
    error_frames: int = 0
    malformed: int = 0
    """Lines or frames that the adapter garbled or cut."""
    dropped: int = 0
    """Received faster than they were taken."""
    sent: int = 0
    unsent: int = 0
    reopened: int = 0

    def trouble(self) -> str:
        """In words; empty if there was none."""
        counts = {
            "error frames": self.error_frames,
            "malformed frames": self.malformed,
            "frames dropped": self.dropped,
            "frames not sent": self.unsent,
            "times reopened": self.reopened,
        }
        return ", ".join(f"{count} {what}" for what, count in counts.items() if count)


class Port:
    """Any python-can interface. `receive` and `send` raise whatever the interface does."""

    blocks = True
    """Whether a call can hang, and so needs a thread of its own."""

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

    def send(self, can_id: int, data: bytes) -> None:
        message = can.Message(
            arbitration_id=can_id & ID_MASK,
            is_extended_id=bool(can_id & EXTENDED),
            is_fd=len(data) > CLASSIC_BYTES,
            data=data,
        )
        self.bus.send(message, timeout=_SEND_WAIT_S if self.blocks else 0)

    def close(self) -> None:
        with contextlib.suppress(Exception):  # an adapter that has gone cannot be told to stop
            self.bus.shutdown()


class SocketPort(Port):
    """SocketCAN, read without a `Message` for each frame, which would cost more than tracking does."""

    blocks = False

    def __init__(self, bus: Any, counts: BusCounts | None = None) -> None:
        super().__init__(bus, counts)
        self._socket: socket.socket = bus.socket
        self._socket.setblocking(False)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _SOCKET_BUFFER_BYTES)

    def receive(self, timeout_s: float) -> Received:
        if timeout_s:
            select.select([self._socket], [], [], timeout_s)
        received: Received = []
        read, unpack = self._socket.recv, _SOCKET_HEAD.unpack_from
        with contextlib.suppress(BlockingIOError):
            for _ in range(MAX_BATCH):
                raw = read(_SOCKET_FRAME_BYTES)
                can_id, length = unpack(raw)
                if not can_id & (_ERROR_FLAG | _REMOTE_FLAG):
                    received.append((can_id, raw[_SOCKET_DATA : _SOCKET_DATA + length]))
                elif can_id & _ERROR_FLAG:
                    self.counts.error_frames += 1
                    if can_id & _BUS_OFF:
                        raise OSError("bus-off, which lasts unless the interface has restart-ms")
        return received


class SlcanPort(Port):
    """Reads the serial line itself: python-can's reader takes a byte at a time, and one bad byte stops it."""

    def __init__(self, bus: Any, counts: BusCounts | None = None) -> None:
        super().__init__(bus, counts)
        self._serial = bus.serialPortOrig
        self._serial.write_timeout = _SEND_WAIT_S
        self._rest = b""

    def receive(self, timeout_s: float) -> Received:
        if self._serial.timeout != timeout_s:
            self._serial.timeout = timeout_s
        text = self._serial.read(1)
        return self.parse(text + self._serial.read(self._serial.in_waiting)) if text else []

    def parse(self, text: bytes) -> Received:
        *lines, rest = re.split(rb"[\r\n\a]", self._rest + text)
        self._rest = rest[-_SLCAN_LONGEST_LINE:]
        received: Received = []
        for line in lines:
            if frame := _slcan_frame(line):
                received.append(frame)
            elif line[:1] not in (b"r", b"R") and not _SLCAN_REPLY.fullmatch(line):
                self.counts.malformed += 1
        return received

    def close(self) -> None:
        super().close()
        with contextlib.suppress(Exception):  # python-can leaves it open when the peer has gone
            self._serial.close()


def _slcan_frame(line: bytes) -> tuple[int, bytes] | None:
    found = _SLCAN_FRAME.fullmatch(line.lstrip(b"\0\xff"))
    if found is None:
        return None
    short_kind, short_id, long_kind, long_id, code, digits = found.groups()
    kind, can_id = short_kind or long_kind, int(short_id or long_id, 16)
    if can_id > (MAX_STANDARD_ID if short_kind else ID_MASK):
        return None
    length = can.util.dlc2len(int(code, 16)) if kind in b"dbDB" else min(int(code, 16), CLASSIC_BYTES)
    if len(digits) - 2 * length not in _SLCAN_STAMP_DIGITS:
        return None
    return can_id | (0 if short_kind else EXTENDED), bytes.fromhex(digits[: 2 * length].decode())


def open_port(options: Mapping[str, Any], counts: BusCounts | None = None) -> Port:
    """`options` are the arguments of `can.Bus`."""
    bus = can.Bus(**options)
    kind = type(bus).__name__
    if kind == "SocketcanBus":
        return SocketPort(bus, counts)
    return SlcanPort(bus, counts) if kind == "slcanBus" and not bus.filters else Port(bus, counts)
