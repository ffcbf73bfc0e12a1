"""The live loop: it makes one ordered stream of the buses, the devices and the clock, and feeds the core."""

import threading
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from controller.core import Controller
from controller.frames import Frame
from controller.runtime.batch import merge
from controller.runtime.clock import Clock
from controller.runtime.guard import Guard
from controller.runtime.link import Link
from controller.runtime.pacing import CLOSE_PERIOD_NS, Pacer
from controller.runtime.realtime import collect_garbage, controlled_interpreter
from controller.signals import Event, Indication, Signal
from controller.stream import TICK_NS, Discrete, Input, Switch, Tick

_STEPS_WITHOUT_SLEEP = 4  # bounded, so that a flooded bus cannot starve the threads
_SHORTEST_SLEEP_NS = 50_000
_LOOK_NS = TICK_NS // 2
"""Every bus and device is read at least this often."""


class Cycle(NamedTuple):
    """A turn of the loop in which the core was called. There is one at least every tick."""

    t_ns: int
    inputs: Sequence[Input]
    """What the core has consumed, in order."""
    events: Sequence[Event]
    controller: Guard


class Listener(Protocol):
    def note(self, cycle: Cycle) -> None:
        """Called after the signals have gone out. It must not wait."""


class Device(Protocol):
    """Lamps and buttons that are not on a bus. Neither call may wait."""

    def read(self, t_ns: int) -> list[Discrete]:
        """The switches that have changed."""

    def show(self, t_ns: int, shown: Mapping[Signal, Indication]) -> None: ...


class Loop:
    def __init__(
        self,
        controller: Controller,
        links: Sequence[Link],
        clock: Clock,
        *,
        devices: Sequence[Device] = (),
        listeners: Sequence[Listener] = (),
        warn: Callable[[str], None] = print,
    ) -> None:
        self._controller, self._clock = Guard(controller, warn), clock
        self._links = {link.name: link for link in links}
        self._devices, self._listeners = devices, listeners
        self._bus_states = {link.name: (False, False) for link in links}
        self._pacers = {link.name: Pacer() for link in links}
        self._fed_ns: int | None = None
        self._read_ns = self._look_ns = self._tick_ns = 0
        self._heard = self._woken = self._late = False

    @property
    def internal_errors(self) -> int:
        return self._controller.failures

    def run(self, stop: threading.Event) -> None:
        try:
            self._turn_until(stop)
        finally:
            for frame in self._controller.parting_frames():
                self._send(frame)

    def _turn_until(self, stop: threading.Event) -> None:
        first: Collection[str] = self._links
        with controlled_interpreter():
            while not stop.is_set():
                # A list may have ended during a long step, and must not wait for a sleep as well.
                for _ in range(_STEPS_WITHOUT_SLEEP):
                    self.step(first)
                    if not (first := self._overdue()):
                        break
                collect_garbage()
                first = self._wait()

    def _overdue(self) -> Collection[str]:
        """The buses that should have been read during the last step, if that was a long one."""
        now_ns = self._clock.now_ns()
        if now_ns - self._read_ns <= CLOSE_PERIOD_NS:
            return ()
        if now_ns >= self._look_ns:
            return self._links
        return [name for name, pacer in self._pacers.items() if pacer.next_look(False)[0] <= now_ns]

    def _wait(self) -> list[str]:
        """Gives the buses for whose sake it woke."""
        looks_ns, wakers = {}, {}
        for name, link in self._links.items():
            # Error frames wake the loop too, and a storm of them must not keep it from sleeping.
            descriptor = None if self._woken and not self._heard else link.descriptor
            looks_ns[name], wakes = self._pacers[name].next_look(descriptor is not None)
            if wakes and descriptor is not None:
                wakers[descriptor] = name
        # Deadlines that have passed are skipped: hurrying after them would only starve the threads.
        until_ns = max(min([self._look_ns, *looks_ns.values()]), self._clock.now_ns() + _SHORTEST_SLEEP_NS)
        ready = [wakers[descriptor] for descriptor in self._clock.wait(until_ns, list(wakers))]
        self._woken, soon_ns = bool(ready), self._clock.now_ns() + _SHORTEST_SLEEP_NS
        return [name for name, look_ns in looks_ns.items() if look_ns <= soon_ns or name in ready]

    def _read(self, names: Collection[str]) -> bool:
        """True if a list may be complete."""
        urgent = False
        for name in names:
            frames, pacer = self._links[name].receive(), self._pacers[name]
            pacer.add(frames, self._clock.now_ns())
            self._heard |= pacer.busy
            urgent |= pacer.urgent
        return urgent

    def step(self, first: Collection[str] | None = None) -> None:
        """Reads the buses in `first`, by default all. The others are read only if the core may be called."""
        first, self._heard = self._links if first is None else first, False
        due = self._read(first)
        if goes_on := due or self._clock.now_ns() >= self._look_ns:
            due |= self._read([name for name in self._links if name not in first])
        before_ns, t_ns = self._read_ns, self._clock.now_ns()
        self._read_ns = t_ns
        self._late |= self._fed_ns is not None and t_ns - before_ns > TICK_NS
        if not goes_on:
            return
        if self._fed_ns is None:
            self._look_ns = self._tick_ns = t_ns
        self._look_ns += ((t_ns - self._look_ns) // _LOOK_NS + 1) * _LOOK_NS
        changes = self._changes(t_ns)
        if due or changes or t_ns >= self._tick_ns or any(pacer.stalled for pacer in self._pacers.values()):
            self._tick_ns += ((t_ns - self._tick_ns) // TICK_NS + 1) * TICK_NS
            overran, self._late = self._late, False
            self._feed(t_ns, [*self._gather(t_ns, overran), *changes, Tick(t_ns)])
            for name, pacer in self._pacers.items():
                pacer.expect(self._controller.sensors_on(name))
        else:
            for device in self._devices:  # they flash and beep by the clock
                device.show(t_ns, self._controller.shown)

    def _feed(self, t_ns: int, inputs: list[Input]) -> None:
        events: list[Event] = []
        for item in inputs:
            output = self._controller.process(item)
            events += output.events
            for frame in output.frames:
                self._send(frame)
        for device in self._devices:
            device.show(t_ns, self._controller.shown)
        cycle = Cycle(t_ns, inputs, events, self._controller)
        for listener in self._listeners:
            listener.note(cycle)

    def _send(self, frame: Frame) -> None:
        if self._controller.config.buses[frame.channel].transmit:
            self._links[frame.channel].send(frame)

    def _gather(self, t_ns: int, overran: bool) -> list[Input]:
        inputs: list[Input] = []
        held = [batch for pacer in self._pacers.values() for batch in pacer.held]
        if self._fed_ns is None:
            self._fed_ns = t_ns
            inputs.append(Tick(t_ns))
        last_ns, self._fed_ns = self._fed_ns, t_ns
        if overran:
            inputs.append(Discrete(last_ns, Switch.OVERRUN, True))
        if held:
            frames = merge(held)
            # A thread may hand over a frame just after the turn that its stamp belongs to.
            np.maximum(frames.t_ns, last_ns, out=frames.t_ns)
            inputs.append(frames)
        if overran:
            inputs.append(Discrete(t_ns, Switch.OVERRUN, False))
        return inputs

    def _changes(self, t_ns: int) -> list[Discrete]:
        inputs: list[Discrete] = []
        for name, link in self._links.items():
            before, state = self._bus_states[name], (link.down, link.flooded)
            if state != before:
                self._bus_states[name] = state
                changes = zip((Switch.BUS_DOWN, Switch.BUS_FLOODED), before, state, strict=True)
                inputs += [Discrete(t_ns, switch, on, name) for switch, was, on in changes if on != was]
        for device in self._devices:
            inputs += device.read(t_ns)
        return inputs
