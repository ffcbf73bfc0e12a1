"""The controller: one ordered stream in, events and frames out. It has no I/O and no clock of its own."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from controller.config import VehicleConfig
from controller.frames import Frame, Frames
from controller.functions import build_functions
from controller.functions.situation import Function, HasOwnMute, Situation
from controller.health.faults import Fault
from controller.health.platform import PLATFORM_SWITCHES
from controller.health.supervision import Supervisor
from controller.inputs.adapter import Adapter, Diagnosis, Scan, SourceCounts
from controller.inputs.controls import Controls
from controller.inputs.sources import Sources
from controller.outputs.j1939_node import NetworkListener
from controller.outputs.telltales import LAMP_CHECK, LAMP_CHECK_S, Telltales
from controller.outputs.transmitter import Transmitter
from controller.perception.ego import EgoMotion
from controller.perception.measurement import Measurements
from controller.perception.objects import Thing
from controller.perception.pipeline import Perception
from controller.perception.priors import PRIORS, Prior
from controller.signals import Event, Indication, Signal
from controller.stream import TICK_NS, Discrete, Input, Switch
from controller.switches import Switches, SwitchLog
from controller.units import NS_PER_S

_IDLE_DECISION_S, _FRESH_DECISION_S = 0.1, 0.06
# Once every input has been dead this long, and the failure is shown, few ticks can change anything.
_DEAD_NS, _DEAD_TICK_NS = 3 * NS_PER_S, 5 * NS_PER_S


@dataclass(slots=True)
class Output:
    events: list[Event] = field(default_factory=list)
    frames: list[Frame] = field(default_factory=list)
    """To be sent, each on the bus that its `channel` names. Only for buses with `transmit = true`."""


class Decision(NamedTuple):
    """A look inside, for tools that show what the controller saw. Valid only during the call."""

    situation: Situation
    measurements: Measurements | None
    """The list that prompted it, if one did."""
    functions: Sequence[Function]
    shown: Mapping[Signal, Indication]

    def reason(self, thing: Thing) -> str:
        """Why it was or was not signalled. Completes "track 12 ..."."""
        track = thing.track
        reasons = [reason for function in self.functions if (reason := function.reasons.get(track))]
        return "; ".join(dict.fromkeys(reasons)) if reasons else thing.verdict


class Controller:
    """However the stream is cut into calls of `process`, the events and frames are the same.

    The stream starts, with the ignition on, at `start_ns`, or else at its first input.
    """

    def __init__(
        self,
        config: VehicleConfig,
        *,
        start_ns: int | None = None,
        observer: Callable[[Decision], None] | None = None,
        priors: Mapping[str, Prior] = PRIORS,
    ) -> None:
        self.config = config
        self._observer = observer
        self._sources = Sources(config)
        self._sources.warm_up()
        self._controls = Controls()
        self._ego = EgoMotion(config.body, config.trailer)
        self._perception = Perception(config, self._ego, priors)
        motion_on_bus = bool(self._sources.motion.adapter.expected)
        self._health = Supervisor(
            config, self._controls, self._ego, motion_on_bus, self._perception.turn_mount
        )
        self._motion = self._health.motion
        self._functions = build_functions(config)
        self._telltales = Telltales()
        self._transmitter = Transmitter(config)
        for name in self._transmitter.nodes:
            self._sources.listen(name, NetworkListener(name), config.channels_of_bus(name))
        self._switches = Switches()
        self.switch_log = SwitchLog()
        self._started = start_ns is not None
        self._start_ns = self._now_ns = self._tick_ns = start_ns or 0
        self._heard_ns = self._start_ns
        self._decided_t = -math.inf
        self._requests: list[Indication] = []
        self._output = Output()
        self._faults_shown: Sequence[Fault] = ()
        self._fault_requests: list[Indication] = []
        self._lamp_check_over = False

    @property
    def shown(self) -> Mapping[Signal, Indication]:
        """The signals that are on."""
        return self._telltales.shown

    @property
    def ignition_on(self) -> bool:
        return self._switches.ignition_t is not None

    @property
    def faults(self) -> Sequence[Fault]:
        return self._health.faults

    @property
    def sensor_counts(self) -> Mapping[str, SourceCounts]:
        return {source.name: source.adapter.counts for source in self._sources.sensors}

    def sensors_on(self, channel: str) -> Sequence[Adapter]:
        """Their adapters tell the live loop how many more frames it can gather before passing them in."""
        return self._sources.sensors_on(channel)

    def process(self, item: Input) -> Output:
        """Consumes the next piece of the stream. A time earlier than the one before counts as that one."""
        if isinstance(item, Frames):
            if len(item):
                self._start(item.t_ns.item(0))
                times = np.maximum.accumulate(np.maximum(item.t_ns, self._now_ns))
                self._advance(times.item(-1), item.at(times))
        else:
            self._start(item.t_ns)
            self._advance(max(item.t_ns, self._now_ns), None)
            if isinstance(item, Discrete):
                self._switch(item._replace(t_ns=self._now_ns))
        output, self._output = self._output, Output()
        return output

    def parting_frames(self) -> list[Frame]:
        """For when the stream ends: they withdraw a brake demand that still stands."""
        return self._transmitter.parting_frames(self._now_ns)

    def _start(self, t_ns: int) -> None:
        if not self._started:
            self._started = True
            self._start_ns = self._now_ns = self._tick_ns = self._heard_ns = t_ns

    def _seconds(self, t_ns: int) -> float:
        return (t_ns - self._start_ns) / NS_PER_S

    def _advance(self, until_ns: int, frames: Frames | None) -> None:
        motion, deliveries = self._sources.read_apart(frames, until_ns)
        self._motion.queue(motion, self._start_ns)
        for t_ns, order, sensor, content in deliveries:
            while self._tick_ns <= t_ns:
                self._tick()
            self._motion.catch_up(t_ns, order)
            t, self._heard_ns = self._seconds(t_ns), t_ns
            if isinstance(content, Diagnosis):
                self._health.accept_diagnosis(sensor, content)
            elif isinstance(content, Discrete):
                self._switch(content)
            elif isinstance(content, Frame):
                self._transmitter.nodes[content.channel].hear(content)
                self._note_address(t_ns, content.channel)
            elif isinstance(content, Scan):
                started_t = self._seconds(content.started_ns)
                if self._health.accept_scan(sensor, t, started_t, content) and self._perception.listens(
                    sensor
                ):
                    self._perceive(t_ns, sensor, content)
        while self._tick_ns <= until_ns:
            self._tick()
        self._motion.catch_up(until_ns + 1)
        self._now_ns = until_ns

    def _is_dead(self, t_ns: int) -> bool:
        self._motion.catch_up(t_ns)
        if t_ns - self._motion.taken_ns <= _DEAD_NS:
            return False
        shown = self._telltales.shown
        return len(shown) == 1 and Signal.FAILURE in shown and not self._transmitter.sends

    def _tick(self) -> None:
        t_ns, health = self._tick_ns, self._health
        self._tick_ns += TICK_NS
        if (
            t_ns - self._heard_ns > _DEAD_NS
            and (t_ns - self._start_ns) % _DEAD_TICK_NS
            and self._is_dead(t_ns)
        ):
            return
        t = (t_ns - self._start_ns) / NS_PER_S
        if t >= health.due_t:
            self._motion.catch_up(t_ns)
            health.check(t)
        # A new fault must withdraw a brake demand now, and not at the next list.
        if t - self._decided_t >= _IDLE_DECISION_S or health.faults is not self._faults_shown:
            self._motion.catch_up(t_ns)
            self._decide(t_ns, None)
        elif self._transmitter.sends or not self._lamp_check_over:
            self._show(t_ns, t)

    def _perceive(self, t_ns: int, sensor: int, scan: Scan) -> None:
        config = self.config.sensors[sensor]
        healthy = self._health.sound_sensors[sensor]
        measured_t = self._seconds(scan.started_ns) - config.latency_s
        measurements = self._perception.see(sensor, scan.objects, measured_t, healthy)
        # An empty list changes no track, so a decision that was only just made still stands.
        stale = not config.hears_echoes and self._seconds(t_ns) - self._decided_t >= _FRESH_DECISION_S
        if stale or len(scan.objects):
            self._decide(t_ns, measurements)

    def _decide(self, t_ns: int, measurements: Measurements | None) -> None:
        t = self._decided_t = self._seconds(t_ns)
        switches = self._switches
        situation = Situation(
            t,
            self._ego,
            self._controls,
            self._perception.objects(t),
            self._health.faults,
            switches.muted,
            switches.on_since,
            switches.trailer_coupled,
        )
        self._requests = [request for function in self._functions for request in function.decide(situation)]
        self._show(t_ns, t)
        if self._observer is not None:
            self._observer(Decision(situation, measurements, self._functions, self.shown))

    def _show(self, t_ns: int, t: float) -> None:
        if self._health.faults is not self._faults_shown:
            self._faults_shown = self._health.faults
            self._fault_requests = [fault.indication() for fault in self._faults_shown]
        ignition_t = self._switches.ignition_t
        self._lamp_check_over = ignition_t is None or t - ignition_t >= LAMP_CHECK_S
        requests = [] if ignition_t is None else self._fault_requests + self._requests
        if not self._lamp_check_over:
            requests.append(LAMP_CHECK)
        self._output.events += self._telltales.show(t, requests)
        if self._transmitter.sends:
            self._send(t_ns)

    def _send(self, t_ns: int) -> None:
        health = self._health
        self._output.frames += self._transmitter.frames(
            t_ns, self.shown, health.faults, late=health.overrunning
        )
        pose = self._ego.pose
        self._output.frames += self._transmitter.radar_frames(t_ns, pose.speed, pose.yaw_rate, health.faults)

    def _switch(self, change: Discrete) -> None:
        t_ns, switch, on, _ = change
        t, self._heard_ns = self._seconds(t_ns), t_ns
        claimed = switch is Switch.MUTE and on and self._offer_mute()
        if not claimed:
            self.switch_log.note(change)
        if switch in PLATFORM_SWITCHES:
            self._health.accept_switch(t, change)
            if switch is Switch.OVERRUN and not on and self._transmitter.demands_braking:
                self._send(t_ns)
        elif switch is not Switch.MARKER:
            if self._switches.set(t, switch, on, mute_claimed=claimed):
                self._turn_ignition(t_ns, on)
            self._decide(t_ns, None)
            if switch is Switch.BRAKING_OFF:
                self.switch_log.braking_off = any(r.code == "braking_switched_off" for r in self._requests)

    def _offer_mute(self) -> bool:
        return any(isinstance(f, HasOwnMute) and f.claim_mute() for f in self._functions)

    def _turn_ignition(self, t_ns: int, on: bool) -> None:
        self._functions = build_functions(self.config)
        self._health.switch_ignition(self._seconds(t_ns), on)
        if on:
            for bus, node in self._transmitter.nodes.items():
                node.restart()
                self._note_address(t_ns, bus)

    def _note_address(self, t_ns: int, bus: str) -> None:
        change = Discrete(t_ns, Switch.ADDRESS_LOST, self._transmitter.nodes[bus].lost, bus)
        self._health.accept_switch(self._seconds(t_ns), change)
