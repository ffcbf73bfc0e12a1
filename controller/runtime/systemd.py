"""Tells systemd that the controller is ready, and that its loop still turns."""

import contextlib
import os
import socket
import sys
import time

from controller.runtime.loop import Cycle

_BEATS_PER_TIMEOUT = 4


class Watchdog:
    """Does nothing outside a service with `Type=notify`."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._socket: socket.socket | None = None
        if address and sys.platform != "win32":
            self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
            self._socket.setblocking(False)
        timeout_us = os.environ.get("WATCHDOG_USEC", "")
        self._period_s = int(timeout_us) / 1e6 / _BEATS_PER_TIMEOUT if timeout_us.isdecimal() else 60.0
        self._due_s: float | None = None

    def note(self, cycle: Cycle) -> None:
        if self._socket is None:
            return
        now_s = time.monotonic()  # systemd knows nothing of a time scale
        if self._due_s is None or now_s >= self._due_s:
            self._notify(b"READY=1" if self._due_s is None else b"WATCHDOG=1")
            self._due_s = now_s + self._period_s

    def close(self) -> None:
        if self._socket is not None:
            self._notify(b"STOPPING=1")
            self._socket.close()

    def _notify(self, state: bytes) -> None:
        assert self._socket is not None
        with contextlib.suppress(OSError):
            self._socket.sendto(state, self._address)
