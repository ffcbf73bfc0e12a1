"""A bus whose time moves only when the rig waits, so that real-time logic is tested without real time."""

from controller.core import Controller
from controller.frames import Frame, Frames
from controller.stream import Tick
from hil.rigs.bench_bus import BenchBus

_TICK_NS = 20_000_000


class LockstepBus(BenchBus):
    """It is its own clock and port. One controller runs on it from scene to scene, as on a bench.

    `answer` turns each frame of that controller into those that reach the bus.
    """

    scale = 1.0

    def __init__(self, vehicle, answer=lambda frame: [frame], routes=None):
        super().__init__({"interface": "lockstep", "channel": "bench"}, routes, force=True)
        self.clock, self.device, self.answer = self, Controller(vehicle, start_ns=0), answer
        self.t_ns = self._ticked_ns = 0
        self.sent, self._unread = [], []
        self.stalls = []
        """How many frames will have been sent each time that the machine hangs for a while."""

    def now_ns(self):
        return self.t_ns

    def sleep_until(self, t_ns):
        while self._ticked_ns + _TICK_NS <= t_ns:
            self._ticked_ns += _TICK_NS
            for item in (Frames.of(self._unread), Tick(self._ticked_ns)):
                for frame in self.device.process(item).frames:
                    self._inbox.extend(self.answer(frame._replace(channel="bench")))
            self._unread = []
        self.t_ns = max(self.t_ns, t_ns)

    def close(self):
        pass

    def _open(self, channel):
        self._ports[channel] = self

    def _send(self, frame):
        if len(self.sent) in self.stalls:
            self.sleep_until(self.t_ns + 200_000_000)
        self.sent.append(Frame(self.t_ns, frame.can_id, frame.data, self.route(frame.channel)))
        self._unread.append(self.sent[-1])
