"""SocketCAN, read many frames at a call: a call for each would cost more than tracking does."""

import contextlib
import ctypes
import errno
import os
import select
import socket
import struct
import sys
from typing import Any

import numpy as np

from controller.runtime.batch import RECORD, pack, unpack
from controller.runtime.ports import MAX_BATCH, BusCounts, Port, Received

_ERROR_FLAG, _REMOTE_FLAG = 0x2000_0000, 0x4000_0000
_BUS_OFF, _CONTROLLER_PROBLEM, _RECEIVE_OVERFLOW = 0x40, 0x04, 0x01
_SO_TIMESTAMPNS, _SO_RXQ_OVFL = 35, 40  # Linux's, which Python does not name
_BUFFER_BYTES = 1 << 20

# An id's flags are in its top byte.
_TOP_BYTES = slice(3 if sys.byteorder == "little" else 0, None, RECORD.size)
_OF_DATA_FRAMES = bytes(top for top in range(256) if not top << 24 & (_ERROR_FLAG | _REMOTE_FLAG))
_DROPS = struct.Struct("@NiiI")  # ancillary data: its size, level and kind, and the socket's total so far


class _Vector(ctypes.Structure):
    _fields_ = (("base", ctypes.c_void_p), ("size", ctypes.c_size_t))


class _Header(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_void_p),
        ("name_size", ctypes.c_uint32),
        ("vectors", ctypes.c_void_p),
        ("vector_count", ctypes.c_size_t),
        ("ancillary", ctypes.c_void_p),
        ("ancillary_size", ctypes.c_size_t),
        ("flags", ctypes.c_int),
    )


class _Message(ctypes.Structure):
    """The `mmsghdr` of recvmmsg(2), which Python's sockets lack."""

    _fields_ = (("header", _Header), ("size", ctypes.c_uint))


class SocketPort(Port):
    blocks = False

    def __init__(self, bus: Any, counts: BusCounts | None = None) -> None:
        super().__init__(bus, counts)
        self._socket: socket.socket = bus.socket
        self._socket.setblocking(False)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
        with contextlib.suppress(OSError):
            self._socket.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 0)
            self._socket.setsockopt(socket.SOL_SOCKET, _SO_RXQ_OVFL, 1)
        self.descriptor, self._drops = self._socket.fileno(), 0
        self._receive_many = ctypes.CDLL(None, use_errno=True).recvmmsg
        rows = np.zeros((MAX_BATCH, RECORD.size), np.uint8)
        self._bytes = rows.reshape(-1).data
        self._vectors = (_Vector * MAX_BATCH)(*(_Vector(row.ctypes.data, RECORD.size) for row in rows))
        self._messages = (_Message * MAX_BATCH)()
        for message, vector in zip(self._messages, self._vectors, strict=True):
            message.header.vectors, message.header.vector_count = ctypes.addressof(vector), 1
        # Every frame carries the total of drops, so the first of each batch is enough.
        self._first, self._ancillary = self._messages[0], ctypes.create_string_buffer(64)
        self._first_header = self._first.header
        self._first_header.ancillary = ctypes.addressof(self._ancillary)

    def receive(self, timeout_s: float) -> Received:
        return unpack(self.receive_packed(timeout_s))

    def receive_packed(self, timeout_s: float) -> bytes:
        if timeout_s:
            select.select([self._socket], [], [], timeout_s)
        self._first_header.ancillary_size = len(self._ancillary)
        count = self._receive_many(self._socket.fileno(), self._messages, MAX_BATCH, 0, None)
        if count < 0 and (number := ctypes.get_errno()) not in (errno.EAGAIN, errno.EINTR):
            raise OSError(number, os.strerror(number))
        if count <= 0:
            return b""
        if not self._first.size:
            raise OSError("the socket has been shut down")
        if self._first_header.ancillary_size:
            self._count_drops()
        records = self._bytes[: count * RECORD.size].tobytes()
        if records[_TOP_BYTES].lstrip(_OF_DATA_FRAMES):
            return pack(self._data_frames(unpack(records)))
        return records

    def _count_drops(self) -> None:
        _, level, kind, total = _DROPS.unpack_from(self._ancillary)
        if (level, kind) == (socket.SOL_SOCKET, _SO_RXQ_OVFL):
            self.counts.lost += (total - self._drops) % (1 << 32)
            self._drops = total

    def _data_frames(self, received: Received) -> Received:
        for classes, details in received:
            if classes & _ERROR_FLAG:
                self.counts.error_frames += 1
                if classes & _CONTROLLER_PROBLEM and details[1:] and details[1] & _RECEIVE_OVERFLOW:
                    self.counts.lost += 1
                if classes & _BUS_OFF:
                    raise OSError("bus-off, which lasts unless the interface has restart-ms")
        return [frame for frame in received if not frame[0] & (_ERROR_FLAG | _REMOTE_FLAG)]
