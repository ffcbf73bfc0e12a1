"""Builds the firmware, and runs it on the host or under QEMU with its link on a pty."""

import os
import select
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress

import pytest

from tests.support import ROOT, program

TARGETS = ("host", "cortex-m")
PATIENCE_S = 60


def build(folder, product):
    """Makes, for example, `host/panel` or `cortex-m/panel.elf` in the folder. A warning is a failure."""
    program("arm-none-eabi-gcc", "gcc-arm-none-eabi") if product.endswith(".elf") else program("cc", "gcc")
    path = folder / product
    words = [program("make"), "-C", ROOT / "firmware_stubs", f"BUILD={folder}", f"PYTHON={sys.executable}"]
    plain = {name: value for name, value in os.environ.items() if not name.startswith(("MAKE", "MFLAGS"))}
    done = subprocess.run([*words, path], capture_output=True, text=True, env=plain)
    assert (done.returncode, done.stderr) == (0, "")
    return path


class Board:
    """`link` is the controller's end of the serial line, as a file descriptor."""

    def __init__(self, process, link):
        self.link, self._process, self._partial = link, process, b""
        self.outputs, self.tones = [(0, 0)], [(0, 0)]
        """Each change, as the board's time in ms and the new value."""
        self.now_ms, self.pid = 0, process.pid

    def tell(self, letter, value):
        """Gives a command of board/bench.c, and waits until it is done."""
        self._process.stdin.write(f"{letter}{value:x}\n".encode())
        deadline = time.monotonic() + PATIENCE_S
        while ord(letter) not in self.listen(1.0):
            assert time.monotonic() < deadline, "the board does not answer"

    def listen(self, wait_s):
        """Takes in what the probe says, and gives the commands that it has finished."""
        if not select.select([self._process.stdout], [], [], wait_s)[0]:
            return []
        data = os.read(self._process.stdout.fileno(), 4096)
        assert data, "the board has stopped"
        *lines, self._partial = (self._partial + data).split(b"\n")
        finished = []
        for line in lines:
            value, self.now_ms = (int(word, 16) for word in line[1:].split())
            if line.startswith(b"k"):
                finished.append(value)
            else:
                (self.outputs if line.startswith(b"o") else self.tones).append((self.now_ms, value))
        return finished

    def wait_for_outputs(self, wanted, patience_s=PATIENCE_S):
        deadline = time.monotonic() + patience_s
        self.tell("?", 0)
        while not wanted(self.outputs[-1][1]):
            assert time.monotonic() < deadline, f"the outputs were {self.outputs}"
            self.listen(0.2)


@contextmanager
def running(folder, name, target, patience_s=PATIENCE_S):
    if os.name != "posix":
        pytest.skip("the firmware's bench needs ptys")
    import tty

    link, port = os.openpty()
    tty.setraw(port)
    if target == "host":
        words = [build(folder, f"host/{name}"), os.ttyname(port)]
    else:
        words = [program("qemu-system-arm"), "-M", "lm3s6965evb", "-display", "none", "-monitor", "none"]
        words += ["-nic", "none", "-serial", os.ttyname(port), "-serial", "stdio"]
        words += ["-kernel", build(folder, f"cortex-m/{name}.elf")]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
        try:
            board = Board(process, link)
            # What is sent before the board has set up its ports is lost, so wait for its first word.
            assert select.select([link, process.stdout], [], [], patience_s)[0], "the board did not start"
            yield board
        finally:
            process.kill()
            os.close(link)
            os.close(port)


@contextmanager
def as_serial_port(link):
    """The path of a serial port that is wired to that file descriptor."""
    import tty

    (near, port), (stopped, stop) = os.openpty(), os.pipe()
    tty.setraw(port)
    os.set_blocking(near, False)

    def carry():
        while stopped not in (ready := select.select([link, near, stopped], [], [])[0]):
            for source in ready:
                with suppress(BlockingIOError):  # as on a wire, what nobody reads is lost
                    os.write(near if source == link else link, os.read(source, 4096))

    wire = threading.Thread(target=carry, daemon=True)
    wire.start()
    try:
        yield os.ttyname(port)
    finally:
        os.write(stop, b".")
        wire.join()
        for descriptor in (near, port, stopped, stop):
            os.close(descriptor)
