"""Drives the serial telltale panel, from a thread of its own because a serial port can hang."""

import threading
from collections.abc import Callable, Iterator, Mapping

import serial

from controller.config.wiring import PanelConfig
from controller.outputs import panel_protocol as protocol
from controller.outputs.lamps import FLASHING, sound_for
from controller.outputs.panel_protocol import Command, Lamp, Report
from controller.runtime.clock import Clock
from controller.runtime.link import FIRST_RETRY_S, LAST_RETRY_S
from controller.signals import Indication, Signal
from controller.stream import Discrete, Switch
from controller.units import NS_PER_S

_LOST_NS = NS_PER_S // 2
_REOPEN_NS = 3 * NS_PER_S
_WAIT_S = 0.05
_MAX_PRESSES = 4  # more between two reports means that the panel has restarted
_COUNTERS = 256


class PanelState:
    """What the panel's reports mean for the stream. It has no I/O."""

    def __init__(self, takes_ignition: bool) -> None:
        self._takes_ignition = takes_ignition
        self._last: Report | None = None
        self._answered_ns: int | None = None
        self._lost = False

    def update(self, t_ns: int, reports: list[Report]) -> list[Discrete]:
        changes = [change for report in reports for change in self._accept(t_ns, report)]
        if self._answered_ns is None:
            self._answered_ns = t_ns
        if (t_ns - self._answered_ns > _LOST_NS) != self._lost:
            self._lost = not self._lost
            changes.append(Discrete(t_ns, Switch.PANEL_LOST, self._lost))
        return changes

    def _accept(self, t_ns: int, report: Report) -> list[Discrete]:
        last, self._last = self._last, report
        # A panel that talks but obeys nothing is lost too: its receive wire may be cut.
        if not report.controller_lost and (last is None or report.acknowledged != last.acknowledged):
            self._answered_ns = t_ns
        changes = []
        if self._takes_ignition and (last is None or report.ignition != last.ignition):
            changes.append(Discrete(t_ns, Switch.IGNITION, report.ignition))
        if changed := report.broken ^ (last.broken if last else Lamp.NONE):
            changes += [
                Discrete(t_ns, Switch.LAMP_BROKEN, lamp in report.broken, name.lower())
                for name, lamp in Lamp.__members__.items()
                if lamp & changed
            ]
        if last is not None and not self._lost:
            for switch, presses in (
                (Switch.MUTE, (report.mute_presses - last.mute_presses) % _COUNTERS),
                (Switch.MARKER, (report.marker_presses - last.marker_presses) % _COUNTERS),
            ):
                if presses <= _MAX_PRESSES:
                    changes += [Discrete(t_ns, switch, True), Discrete(t_ns, switch, False)] * presses
        return changes


class Panel:
    """Only the loop makes commands, so a loop that hangs leaves the panel to light its failure lamp."""

    def __init__(self, config: PanelConfig, clock: Clock, warn: Callable[[str], None]) -> None:
        self._path, self._clock, self._warn = config.port, clock, warn
        self._state = PanelState(config.ignition)
        self._reports: list[Report] = []
        self._port: serial.Serial | None = None
        self._shown: Mapping[Signal, Indication] = {}
        self._command = Command(0)
        self._due_ns = 0
        self._closing, self._posted = threading.Event(), threading.Event()
        self._threads = [
            threading.Thread(target=job, name="panel", daemon=True) for job in (self._keep_open, self._write)
        ]
        for thread in self._threads:
            thread.start()

    def read(self, t_ns: int) -> list[Discrete]:
        return self._state.update(t_ns, [self._reports.pop(0) for _ in range(len(self._reports))])

    def show(self, t_ns: int, shown: Mapping[Signal, Indication]) -> None:
        if t_ns < self._due_ns and shown == self._shown:
            return
        # The panel's own timer runs in real time, whatever the time scale.
        self._shown, self._due_ns = (
            shown,
            t_ns + int(protocol.COMMAND_PERIOD_S * NS_PER_S / self._clock.scale),
        )
        lamps = protocol.lamps_for(shown)
        self._command = Command(
            (self._command.counter + 1) % _COUNTERS, lamps, lamps & FLASHING, sound_for(shown)
        )
        self._posted.set()

    def close(self) -> None:
        self._closing.set()
        self._posted.set()
        for thread in self._threads:
            thread.join(1.0)

    def _write(self) -> None:
        while self._posted.wait() and not self._closing.is_set():
            self._posted.clear()
            try:
                if port := self._port:
                    port.write(protocol.encode(self._command))
            except Exception:  # the reader finds out what is wrong, and a newer command follows
                continue

    def _keep_open(self) -> None:
        retry_s, warned = FIRST_RETRY_S, False
        while not self._closing.is_set():
            try:
                with serial.Serial(
                    self._path, protocol.BAUD_RATE, timeout=_WAIT_S, write_timeout=_WAIT_S
                ) as port:
                    self._port = port
                    for report in self._listen(port):
                        self._reports.append(report)
                        retry_s, warned = FIRST_RETRY_S, False
            except Exception as error:  # pyserial lets each system's own kinds through
                if not warned:
                    self._warn(f"panel {self._path}: {error}. It is tried again until it works.")
                warned = True
            self._port = None
            self._closing.wait(retry_s)
            retry_s = min(2 * retry_s, LAST_RETRY_S)

    def _listen(self, port: serial.Serial) -> Iterator[Report]:
        decoder, heard_ns = protocol.Decoder(), self._clock.now_ns()
        while not self._closing.is_set() and self._clock.now_ns() - heard_ns < _REOPEN_NS:
            for message in decoder.feed(port.read(max(port.in_waiting, 1))):
                if isinstance(message, Report):
                    heard_ns = self._clock.now_ns()
                    yield message
