"""vcan interfaces on the machine that this runs on."""

import fcntl
import os
import re
import shutil
import socket
import struct
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager

NEEDED = 2

_GET_FLAGS, _SET_FLAGS, _UP = 0x8913, 0x8914, 1
_REQUEST = struct.Struct("16sH22x")


def _ip_link(*words: str) -> str | None:
    """What `ip link` prints, or None if it fails."""
    ip = shutil.which("ip", path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/sbin"]))
    if ip is None:
        return None
    done = subprocess.run([ip, "-oneline", "link", *words], capture_output=True, text=True)
    return None if done.returncode else done.stdout


@contextmanager
def vcan_interfaces() -> Iterator[list[str]]:
    """New ones, removed afterwards; without the right to add any, those that are up. May be too few."""
    names = [f"bsis{os.getpid()}-{number}" for number in range(NEEDED)]
    added = [name for name in names if _ip_link("add", name, "up", "type", "vcan") is not None]
    try:
        yield (
            added
            or re.findall(r"^\d+: ([^:@]+)", _ip_link("show", "up", "type", "vcan") or "", re.M)[:NEEDED]
        )
    finally:
        for name in added:
            _ip_link("delete", name)


def available() -> bool:
    with vcan_interfaces() as names:
        return len(names) == NEEDED


def switch_interface(name: str, up: bool) -> bool:
    """False without the right to. It starts no program, which could take a guest seconds of a scene."""
    with socket.socket(socket.AF_UNIX) as handle:
        _, flags = _REQUEST.unpack(fcntl.ioctl(handle, _GET_FLAGS, _REQUEST.pack(name.encode(), 0)))
        try:
            fcntl.ioctl(handle, _SET_FLAGS, _REQUEST.pack(name.encode(), flags & ~_UP | up))
        except PermissionError:
            return False
    return True
