"""The one clock of a live run."""

import time

from controller.units import NS_PER_S


class Clock:
    """Monotonic nanoseconds since it was made. One of its seconds takes `scale` real ones."""

    def __init__(self, scale: float = 1.0) -> None:
        self.scale = scale
        self._zero_ns = time.monotonic_ns()

    def now_ns(self) -> int:
        return int((time.monotonic_ns() - self._zero_ns) / self.scale)

    def sleep_until(self, t_ns: int) -> None:
        time.sleep(max(t_ns - self.now_ns(), 0) * self.scale / NS_PER_S)
