"""Stand-ins for the parts of the live loop, so that tests set the time themselves."""

import time

from controller.runtime.batch import Batch, pack
from controller.runtime.clock import Clock
from controller.stream import Discrete


class HandClock(Clock):
    def __init__(self):
        self.scale, self.t_ns = 1.0, 0

    def now_ns(self):
        return self.t_ns

    def sleep_until(self, t_ns):
        self.t_ns = max(self.t_ns, t_ns)

    def turn(self, loop, seconds, step_s=0.01):
        for _ in range(round(seconds / step_s)):
            loop.step()
            self.t_ns += round(step_s * 1e9)


class FakeLink:
    descriptor = None

    def __init__(self, name, frames=(), clock=None):
        self.name, self.down, self.flooded, self.sent = name, False, False, []
        self._frames, self._clock = list(frames)[::-1], clock

    def receive(self):
        due = []
        while self._frames and self._frames[-1].t_ns <= self._clock.now_ns():
            due.append(self._frames.pop())
        return Batch(self.name, [frame.t_ns for frame in due], pack(frame[1:3] for frame in due))

    def send(self, frame):
        self.sent.append(frame)


class Script:
    """A device that works switches at given times."""

    def __init__(self, switches):
        self._switches = sorted(switches, reverse=True)

    def read(self, t_ns):
        due = []
        while self._switches and self._switches[-1][0] * 1e9 <= t_ns:
            due.append(Discrete(t_ns, *self._switches.pop()[1:]))
        return due

    def show(self, t_ns, shown):
        pass


class Notes:
    def __init__(self):
        self.inputs, self.events = [], []

    def note(self, cycle):
        self.inputs += cycle.inputs
        self.events += cycle.events


def eventually(condition, seconds=30):
    """Waits for another thread or process, far longer than it needs."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return result
