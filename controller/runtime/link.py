"""A bus that outlives its faults: it is reopened when it fails, and no call on it ever waits."""

import threading
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any, Self, TypeVar

from controller.errors import InputError
from controller.frames import Frame
from controller.runtime.adapters import open_port, warnings_before
from controller.runtime.batch import RECORD, Batch, pack
from controller.runtime.clock import Clock
from controller.runtime.ports import MAX_BATCH, BusCounts, Port
from controller.units import NS_PER_MS, NS_PER_S

FIRST_RETRY_S, LAST_RETRY_S = 0.1, 2.0

_WAIT_S, _WATCH_S = 0.05, 0.5
_CLOSE_WAIT_S = 1.0
_INBOX_FRAMES = 4096  # a second of a full bus
_OUTBOX_FRAMES = 32
_STALE_NS = 100 * NS_PER_MS  # by then the core has made a newer frame
_FLOODED_NS = 300 * NS_PER_MS
_FRAME_NS = 270_000  # eight bytes at 500 kbit/s, with every stuff bit
_SETTLED_NS = NS_PER_S
# An adapter can hang, or come back dead, with no error. One that never spoke more likely waits for the key.
_SILENT_NS, _NEVER_HEARD_NS = 3 * NS_PER_S, 30 * NS_PER_S
_NO_FRAMES = Batch()
_T = TypeVar("_T")


class Link:
    """As a context manager it opens the bus, or raises `InputError`. Frames carry `name` as their channel."""

    def __init__(
        self,
        name: str,
        options: Mapping[str, Any],
        clock: Clock,
        warn: Callable[[str], None],
        *,
        expects_traffic: bool = True,
        opener: Callable[[Mapping[str, Any], BusCounts], Port] = open_port,
    ) -> None:
        self.name, self.clock = name, clock
        self.counts = BusCounts()
        self.down = False
        """From an error until the next frame, as a bus that opens may still be dead."""
        self._options, self._opener, self._warn = options, opener, warn
        self._expects_traffic = expects_traffic
        self._port: Port | None = None
        self._error: Exception | None = None
        self._inbox: deque[tuple[int, tuple[int, bytes]]] = deque(maxlen=_INBOX_FRAMES)
        self._outbox: deque[tuple[int, Frame]] = deque(maxlen=_OUTBOX_FRAMES)
        self._closing, self._posted = threading.Event(), threading.Event()
        self._attention = threading.Event()
        """Set on an error or at the end, so that the watcher of a port that the loop reads can sleep long."""
        self._last_call = False
        self._threads: list[threading.Thread] = []
        self._heard_ns = self._opened_ns = 0
        self._patience_ns = _NEVER_HEARD_NS
        self._behind_since_ns: int | None = None
        self._retry_s = FIRST_RETRY_S
        self._told: set[str] = set()
        for warning in warnings_before(options):
            self._tell(warning)

    def __enter__(self) -> Self:
        self.open()
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def flooded(self) -> bool:
        """Frames keep coming faster than they are taken."""
        since_ns = self._behind_since_ns
        return since_ns is not None and self.clock.now_ns() - since_ns > _FLOODED_NS

    @property
    def descriptor(self) -> int | None:
        """One that is ready to read when `receive` has work, if the bus has any such."""
        port = self._port
        return port.descriptor if port and not port.blocks and self._error is None else None

    def open(self) -> None:
        try:
            port = self._opener(self._options, self.counts)
        except Exception as error:  # each interface raises its own kinds
            self.down = True
            raise InputError(
                f"cannot open the bus '{self.name}': {_words(error)}. Check -i and -c, or the [bus] table."
            ) from error
        self._opened_ns = self._heard_ns = self.clock.now_ns()
        self._port, self._error = port, None
        if port.warning:
            self._tell(port.warning)

    def start(self) -> None:
        """Starts receiving and sending. If `open` has failed, it is tried until it succeeds."""
        for job in (self._keep_open, self._keep_sending):
            self._threads.append(threading.Thread(target=job, name=f"bus {self.name}", daemon=True))
            self._threads[-1].start()

    def close(self) -> None:
        self._last_call = True
        self._posted.set()
        for sender in self._threads[1:]:
            sender.join(_CLOSE_WAIT_S)  # what is left to send may be the end of a brake demand
        self._closing.set()
        self._attention.set()
        for thread in self._threads:
            thread.join(_CLOSE_WAIT_S)  # a driver that hangs must not keep the program alive
        if not self._threads and self._port:
            self._port.close()

    def receive(self) -> Batch:
        """The frames that have come, or the oldest few hundred of them."""
        port, inbox, frames = self._port, self._inbox, _NO_FRAMES
        if port and not port.blocks and self._error is None:
            if records := self._read(port, port.receive_packed, 0):
                frames = Batch(self.name, self._stamp(len(records) // RECORD.size), records)
        elif inbox:
            stamps, received = zip(*[inbox.popleft() for _ in range(min(len(inbox), MAX_BATCH))], strict=True)
            frames = Batch(self.name, stamps, pack(received))
        if len(frames) < MAX_BATCH:
            self._behind_since_ns = None
        elif self._behind_since_ns is None:
            self._behind_since_ns = self.clock.now_ns()
        return frames

    def send(self, frame: Frame) -> None:
        """A frame that the bus does not take soon is counted and dropped."""
        port = self._port
        if port and port.blocks:
            self.counts.unsent += len(self._outbox) == _OUTBOX_FRAMES
            self._outbox.append((self.clock.now_ns(), frame))
            self._posted.set()
        else:
            self._write(frame)

    def _read(self, port: Port, receive: Callable[[float], _T], timeout_s: float) -> _T | None:
        try:
            return receive(timeout_s)
        except Exception as error:
            if port is self._port:
                self._error = error
                self._attention.set()
            return None

    def _stamp(self, count: int) -> range:
        """Notes that so many frames have just been read, and gives their times."""
        t_ns = self.clock.now_ns()
        # They came one after another. With one stamp for all, the time between reads would seem a silence.
        step_ns = max(min((t_ns - self._heard_ns) // count, _FRAME_NS), 1)
        self._heard_ns = t_ns
        self._patience_ns = _SILENT_NS
        self.counts.received += count
        if self.down:
            self._recover()
        return range(t_ns - (count - 1) * step_ns, t_ns + 1, step_ns)

    def _write(self, frame: Frame) -> None:
        port = self._port
        try:
            if port is None:
                raise OSError("closed")
            port.send(frame.can_id, frame.data)
        except Exception as error:  # mostly, nobody acknowledges
            if port and not self.counts.unsent:
                self._warn(f"bus '{self.name}' takes no frames: {_words(error)}. Does any node acknowledge?")
            self.counts.unsent += 1
        else:
            self.counts.sent += 1

    def _tell(self, warning: str) -> None:
        """Once, however often the bus is reopened."""
        if warning not in self._told:
            self._told.add(warning)
            self._warn(f"bus '{self.name}': {warning}")

    def _recover(self) -> None:
        if self.down:
            self.down, self._retry_s = False, FIRST_RETRY_S
            self._warn(f"bus '{self.name}' works again")

    def _keep_sending(self) -> None:
        last_call = False
        while not last_call and self._posted.wait():
            self._posted.clear()
            last_call = self._last_call
            while self._outbox:
                posted_ns, frame = self._outbox.popleft()
                if self.clock.now_ns() - posted_ns > _STALE_NS:
                    self.counts.unsent += 1
                else:
                    self._write(frame)

    def _keep_open(self) -> None:
        while True:
            if port := self._port:
                self._serve(port)
                self._port = None
                port.close()
            if self._closing.wait(self._retry_s):
                return
            self._retry_s = min(2 * self._retry_s, LAST_RETRY_S) if self.down else FIRST_RETRY_S
            try:
                self.open()
            except InputError:
                continue
            self.counts.reopened += 1

    def _serve(self, port: Port) -> None:
        """Returns when the port is to be closed."""
        while not self._closing.is_set():
            if port.blocks:
                if received := self._read(port, port.receive, _WAIT_S):
                    self.counts.dropped += max(len(self._inbox) + len(received) - _INBOX_FRAMES, 0)
                    self._inbox.extend(list(zip(self._stamp(len(received)), received, strict=True)))
            else:
                self._attention.wait(_WATCH_S)
                self._attention.clear()
            if self.counts.lost:
                self._tell("frames were lost in the kernel or the adapter. They are counted until the end.")
            if self._error is not None:
                if not self.down:
                    self._warn(f"bus '{self.name}' failed: {_words(self._error)}. Reopening it.")
                self.down, self._patience_ns = True, _SILENT_NS
                return
            now_ns = self.clock.now_ns()
            if not self._expects_traffic:
                if now_ns - self._opened_ns > _SETTLED_NS:
                    self._recover()
            elif now_ns - self._heard_ns > self._patience_ns:
                self._patience_ns = min(2 * self._patience_ns, _NEVER_HEARD_NS)
                return


def _words(error: BaseException) -> str:
    """python-can wraps the error that says what happened in one that does not."""
    cause = error.__cause__
    words = f"{error}: {cause}" if cause and str(cause) not in str(error) else str(error)
    return words.strip(": .") or type(error).__name__
