"""Work that may wait for a disk or a pipe, and so is kept off the control path."""

import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Generic, TypeVar

from controller.runtime.realtime import yield_to_the_loop

_T = TypeVar("_T")
_CLOSE_WAIT_S = 2.0


class Background(Generic[_T]):
    """Hands items to `work` in a thread of its own, in order, and to the end calls `finish`."""

    def __init__(
        self, name: str, work: Callable[[_T], None], capacity: int, finish: Callable[[], None] = lambda: None
    ) -> None:
        self._work, self._finish, self._capacity = work, finish, capacity
        self._queue: SimpleQueue[_T | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)
        self._thread.start()

    def offer(self, item: _T) -> bool:
        """False if the work has fallen too far behind to take it."""
        if self._queue.qsize() >= self._capacity:
            return False
        self._queue.put(item)
        return True

    def close(self) -> None:
        """Waits for the work to be done, but not for ever."""
        self._queue.put(None)
        self._thread.join(_CLOSE_WAIT_S)

    def _run(self) -> None:
        yield_to_the_loop()
        while (item := self._queue.get()) is not None:
            self._work(item)
        self._finish()
