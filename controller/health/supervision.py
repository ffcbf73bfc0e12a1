"""Watches every input for silence and for signs that its data cannot be trusted."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from controller.config import VehicleConfig
from controller.config.sources import SensorConfig
from controller.health.faults import Fault
from controller.health.freshness import FRESHNESS, is_frozen
from controller.health.intake import FROM_RADARS
from controller.health.motion import MotionWatch
from controller.health.platform import Platform
from controller.health.soiling import Soiling
from controller.health.views import GLANCE_S, View, is_noise
from controller.health.witness import Witness
from controller.inputs.adapter import Diagnosis, Quantity, Scan
from controller.inputs.controls import Controls
from controller.perception.ego import EgoMotion
from controller.signals import Signal
from controller.stream import Discrete

SILENT_S = 0.46
"""A batch of 0.35 s may begin just as a 0.1 s cycle ends. With a tick, this is inside the promised 0.5 s."""
FROZEN_S = 0.6
HEALING_S = 0.5  # so that a loose contact is one fault, and not a flickering lamp
NO_SCENERY_S = 2.0
"""Of driving with no yaw rate, where the radars are to give it."""
_LIST_WAIT_S = 0.03  # an adapter waits this long for the rest of a list, which is silence already
_NOISY_GLANCES = 3
_RECHECK_S = 0.09
_SCENERY_RANGE_M = 15.0  # a sensor with less reach, such as an ultrasonic one, mostly sees nothing
_SILENCES = ("sensor_silent", "speed_missing", "yaw_rate_missing")
_BLOCKED, _ABSENT = "sensor_blocked", "is not on the bus"


def sees_scenery(sensor: SensorConfig) -> bool:
    """Only then can soiling be told from what it sees."""
    return max(range_m for _, range_m in sensor.field_of_view) >= _SCENERY_RANGE_M


class _SensorWatch:
    def __init__(self, config: VehicleConfig, sensor: SensorConfig, view: View) -> None:
        self._name, self._functions = sensor.name, config.functions_needing(sensor)
        self.view, self.latency_s = view if sees_scenery(sensor) else None, sensor.latency_s
        self.diagnosis = Diagnosis()
        self.heard_t = self.alive_t = 0.0
        self.returned_t = -math.inf
        """After a silence. It may well come back with the counter that it had."""
        self.counter: int | None = None
        self.stale, self.noisy_glances = False, 0

    def fault(self, t: float, soiled: str, askew: str) -> Fault | None:
        signal = Signal.FAILURE
        unproven = self.alive_t < self.returned_t and t - self.returned_t < FROZEN_S
        if self.diagnosis.code not in ("", _BLOCKED):
            code, what = self.diagnosis
        elif t - self.heard_t > SILENT_S or unproven:
            code, what = "sensor_silent", "sends no object lists"
        elif t - self.alive_t > FROZEN_S:
            code, what = "sensor_frozen", "repeats one measurement counter"
        elif self.stale:
            code, what = "sensor_frozen", "repeats the contents of one list"
        elif self.noisy_glances >= _NOISY_GLANCES:
            code, what = "sensor_implausible", "sends noise for objects: check its mapping and its ids"
        elif askew:
            code, what = "sensor_misaligned", askew
        elif self.diagnosis.code:
            (code, what), signal = self.diagnosis, Signal.UNAVAILABLE
        elif soiled:
            code, what, signal = "sensor_soiled", f"seems soiled: it {soiled}", Signal.UNAVAILABLE
        else:
            return None
        return Fault(code, f"sensor {self._name} {what}", self._functions, self._name, signal)


class Supervisor:
    def __init__(
        self,
        config: VehicleConfig,
        controls: Controls,
        ego: EgoMotion,
        motion_on_bus: bool,
        turn_mount: Callable[[int, float], None],
    ) -> None:
        """`turn_mount` is told how far to the left of the vehicle file a sensor is found to point."""
        self._controls, self._motion_on_bus = controls, motion_on_bus
        self._functions = tuple(config.functions)
        self.motion = MotionWatch(config, controls, ego)
        self._witness = Witness(config, self.motion, controls, ego, turn_mount)
        self._sensors = [
            _SensorWatch(config, sensor, View(index, self._witness.radars, ego))
            for index, sensor in enumerate(config.sensors)
        ]
        self._freshness = np.zeros(len(config.sensors), FRESHNESS)
        self._soiling, self._platform = Soiling(config), Platform(config)
        self._started_t, self._ignition = 0.0, True
        self.due_t = 0.0
        """There is no need to call `check` before this, which makes most ticks free."""
        self._quiet_until_t = 0.0
        self._found: dict[object, tuple[Fault, float]] = {}
        self._silent: set[object] = set()  # the parts that were at the last check
        self.faults: tuple[Fault, ...] = ()
        """Those present at the last check, most serious first. The same object until they change."""
        self.sound_sensors = np.ones(len(config.sensors), np.bool_)
        """By index, which have no fault, and so can be trusted to see what is there. Updated in place."""
        if config.sensors:
            self._warm_up(ego)

    def _warm_up(self, ego: EgoMotion) -> None:
        state, covariance, traits = np.zeros((0, 4)), np.zeros((0, 4, 4)), np.zeros((0, 1))
        is_frozen(self._freshness, 0, 0.0, state, covariance, traits)
        self._witness.hear(0, 0.0, np.zeros(0, np.int64), state, covariance, traits)
        View(0, self._witness.radars, ego).glance(0.0, state, covariance)

    def switch_ignition(self, t: float, on: bool) -> None:
        """Every input gets its time-out afresh, as it may only just have been powered."""
        if on:
            self._soiling.resume(t - self._started_t)
        self._started_t, self._ignition = t, on
        self._look_again()
        self.motion.restart()
        self._found, self.faults = {}, ()
        self.sound_sensors.fill(True)
        self._freshness["new_t"] = self._freshness["changed_t"] = t
        for watch in self._sensors:
            watch.heard_t = watch.alive_t = t

    def accept_scan(self, sensor: int, t: float, started_t: float, scan: Scan) -> bool:
        """False for a repeated list, whose objects would seem to keep pace with the vehicle."""
        watch = self._sensors[sensor]
        if t - watch.heard_t > SILENT_S:
            watch.returned_t = t
            self._look_again()
        watch.heard_t = max(started_t, t - _LIST_WAIT_S)
        if scan.counter is not None and scan.counter == watch.counter:
            return False
        watch.alive_t, watch.counter = t, scan.counter
        view, objects, measured_t = watch.view, scan.objects, started_t - watch.latency_s
        if view is None or not self._ignition:
            return True
        # A plug-in's arrays may be of any layout, and nothing must compile in the loop.
        state = np.ascontiguousarray(objects.state, np.float64)
        covariance = np.ascontiguousarray(objects.covariance, np.float64)
        traits = np.ascontiguousarray(objects.traits, np.float64)
        if is_frozen(self._freshness, sensor, t, state, covariance, traits) != watch.stale:
            watch.stale = not watch.stale
            self._look_again()
        if watch.stale:
            return False
        if self._motion_on_bus:
            self._witness.hear(
                sensor, measured_t, np.ascontiguousarray(objects.ids, np.int64), state, covariance, traits
            )
        if measured_t - view.last_t >= GLANCE_S:
            glance = view.glance(measured_t, state, covariance)
            noisy = watch.noisy_glances + (1 if is_noise(glance, state) else -1)
            watch.noisy_glances = min(max(noisy, 0), _NOISY_GLANCES + 1)
            if self._soiling.accept(glance) or watch.noisy_glances >= _NOISY_GLANCES:
                self._look_again()
        return True

    def _look_again(self) -> None:
        self.due_t = self._quiet_until_t = 0.0

    def accept_diagnosis(self, sensor: int, diagnosis: Diagnosis) -> None:
        if diagnosis != self._sensors[sensor].diagnosis:
            self._sensors[sensor].diagnosis = diagnosis
            self._look_again()

    def accept_switch(self, t: float, change: Discrete) -> None:
        self._platform.accept(t, change.switch, change.on, change.subject)
        self._look_again()

    @property
    def overrunning(self) -> bool:
        return self._platform.overrunning

    def check(self, t: float) -> None:
        """Call with the motion caught up to `t`."""
        self.due_t = t + _RECHECK_S
        if not self._ignition:
            return
        if t >= self._quiet_until_t or self._witness.alarmed or self.motion.doubtful:
            self._witness.alarmed = False
            self._update_faults(t)
            self._quiet_until_t = t + _RECHECK_S if self._found or self.overrunning else math.inf
            deadlines = [min(w.heard_t + SILENT_S, w.alive_t + FROZEN_S) for w in self._sensors]
            deadlines += self._motion_deadlines() if self._motion_on_bus else ()
            self._quiet_until_t = min([self._quiet_until_t, *[due_t for due_t in deadlines if due_t >= t]])
        self.due_t = min(self.due_t, self._quiet_until_t)

    def _update_faults(self, t: float) -> None:
        found = {key: (fault, t) for key, fault in self._find(t)}
        if found or self._found:
            # A silence heals from the check that finds it over, so it is held until the next could be found.
            self._found |= {key: (self._found[key][0], t) for key in self._silent & self._found.keys()}
            self._silent = {key for key, (fault, _) in found.items() if fault.code in _SILENCES}
            healing = {k: v for k, v in self._found.items() if k not in found and t - v[1] < HEALING_S}
            # The order changes only with a new fault, so that the cause that is shown does not jump about.
            present = found | healing
            order = present if found.keys() - self._found.keys() else self._found
            self._found = {key: present[key] for key in order if key in present}
            faults = tuple(fault for fault, _ in self._found.values())
            if faults != self.faults:
                self.faults = faults
                self.sound_sensors[:] = [index not in self._found for index in range(len(self._sensors))]

    def _find(self, t: float) -> Iterator[tuple[object, Fault]]:
        """Each fault with the part that has it. A part has one fault at a time."""
        platform = self._platform.faults(t)
        yield from (((f.code, f.subject), f) for f in platform if f.functions)
        if self._motion_on_bus:
            yield from self._find_in_motion(t)
        for index, watch in enumerate(self._sensors):
            if fault := watch.fault(t, self._soiling.reason(index), self._witness.mounting_problems[index]):
                yield index, fault
        yield from (((f.code, f.subject), f) for f in platform if not f.functions)

    def _find_in_motion(self, t: float) -> Iterator[tuple[object, Fault]]:
        motion, witness = self.motion, self._witness
        speed_due_t, yaw_due_t = self._motion_deadlines()
        no_yaw = "cannot be found: no radar sees scenery" if motion.yaw_source == FROM_RADARS else _ABSENT
        for name, impossible, missing, contradicted in (
            ("speed", motion.speed_problem(t), _ABSENT * (t > speed_due_t), witness.speed_problem),
            ("gear", "", "", witness.gear_problem),
            ("yaw_rate", motion.yaw_rate_problem(), no_yaw * (t > yaw_due_t), witness.yaw_rate_problem),
        ):
            if problem := impossible or missing or contradicted:
                code = f"{name}_missing" if problem == missing else f"{name}_implausible"
                yield name, Fault(code, f"the vehicle's {name.replace('_', ' ')} {problem}", self._functions)

    def _motion_deadlines(self) -> tuple[float, float]:
        """After which the speed and the yaw rate are missing."""
        speed_t, yaw_t = self.motion.heard()
        if self.motion.yaw_source == FROM_RADARS:
            steering_t = self._controls.last_heard(Quantity.STEERING_WHEEL)
            yaw_t = max(self._witness.radar_yaw.found_t + NO_SCENERY_S - SILENT_S, steering_t)
        return max(speed_t, self._started_t) + SILENT_S, max(yaw_t, self._started_t) + SILENT_S
