"""Watches every input for silence and for signs that its data cannot be trusted."""

import math
from collections.abc import Iterator

from controller.config import VehicleConfig
from controller.config.sources import SensorConfig
from controller.health.faults import Fault
from controller.health.motion import MotionWatch
from controller.health.platform import Platform
from controller.health.soiling import Soiling
from controller.health.views import GLANCE_S, View
from controller.inputs.adapter import Diagnosis, Quantity, Scan
from controller.inputs.controls import Controls
from controller.perception.ego import EgoMotion
from controller.perception.measurement import Measurements
from controller.signals import Signal
from controller.stream import Discrete

SILENT_S = 0.4  # five lists or four speed frames, and still inside the 0.5 s that we promise
FROZEN_S = 0.6
HEALING_S = 0.5  # so that a loose contact is one fault, and not a flickering lamp
_RECHECK_S = 0.09
_SCENERY_RANGE_M = 15.0  # a sensor with less reach, such as an ultrasonic one, mostly sees nothing
_BLOCKED = "sensor_blocked"


def sees_scenery(sensor: SensorConfig) -> bool:
    """Only then can soiling be told from what it sees."""
    return max(range_m for _, range_m in sensor.field_of_view) >= _SCENERY_RANGE_M


class _SensorWatch:
    def __init__(self, config: VehicleConfig, sensor: SensorConfig) -> None:
        self._name, self._functions = sensor.name, config.functions_needing(sensor)
        self.view = View(config) if sees_scenery(sensor) else None
        self.diagnosis = Diagnosis()
        self.heard_t = self.alive_t = 0.0
        self.returned_t = -math.inf
        """After a silence. It may well come back with the counter that it had."""
        self.counter: int | None = None

    def fault(self, t: float, soiled: str) -> Fault | None:
        signal = Signal.FAILURE
        unproven = self.alive_t < self.returned_t and t - self.returned_t < FROZEN_S
        if self.diagnosis.code not in ("", _BLOCKED):
            code, what = self.diagnosis
        elif t - self.heard_t > SILENT_S or unproven:
            code, what = "sensor_silent", "sends no object lists"
        elif t - self.alive_t > FROZEN_S:
            code, what = "sensor_frozen", "repeats one measurement counter"
        elif self.diagnosis.code:
            (code, what), signal = self.diagnosis, Signal.UNAVAILABLE
        elif soiled:
            code, what, signal = "sensor_soiled", f"seems soiled: it {soiled}", Signal.UNAVAILABLE
        else:
            return None
        return Fault(code, f"sensor {self._name} {what}", self._functions, self._name, signal)


class Supervisor:
    def __init__(self, config: VehicleConfig, controls: Controls, motion_on_bus: bool) -> None:
        self._controls, self._motion_on_bus, self._body = controls, motion_on_bus, config.body
        self._functions = tuple(config.functions)
        self._sensors = [_SensorWatch(config, sensor) for sensor in config.sensors]
        self._motion = MotionWatch(config.body, controls)
        self._soiling, self._platform = Soiling(config), Platform(config)
        self._started_t, self._ignition = 0.0, True
        self._due_t = 0.0
        """Nothing can have changed before this, which makes most ticks free."""
        self._found: dict[object, tuple[Fault, float]] = {}
        self.faults: tuple[Fault, ...] = ()
        """Those present at the last check, most serious first. The same object until they change."""

    def switch_ignition(self, t: float, on: bool) -> None:
        """Every input gets its time-out afresh, as it may only just have been powered."""
        self._started_t, self._ignition, self._due_t = t, on, t
        self._motion = MotionWatch(self._body, self._controls)
        self._found, self.faults = {}, ()
        for watch in self._sensors:
            watch.heard_t = watch.alive_t = t

    def accept_scan(self, sensor: int, t: float, scan: Scan) -> bool:
        """False for a repeated list, whose objects would seem to keep pace with the vehicle."""
        watch = self._sensors[sensor]
        if t - watch.heard_t > SILENT_S:
            watch.returned_t = t
        watch.heard_t = t
        if scan.counter is not None and scan.counter == watch.counter:
            return False
        watch.alive_t, watch.counter = t, scan.counter
        return True

    def accept_measurements(self, seen: Measurements, ego: EgoMotion) -> None:
        view = self._sensors[seen.sensor].view
        if not (view and self._motion_on_bus and self._ignition):
            return
        self._motion.question_stop(seen, ego)
        if seen.t - view.last_t >= GLANCE_S:
            glance = view.glance(seen, ego.pose_at(seen.t))
            self._motion.compare(glance)
            if self._soiling.accept(glance):
                self._due_t = 0.0

    def accept_motion(self, t: float, values: dict[Quantity, float]) -> None:
        """Removes from `values` what cannot be true."""
        self._motion.accept(t, values)

    def accept_diagnosis(self, sensor: int, diagnosis: Diagnosis) -> None:
        if diagnosis != self._sensors[sensor].diagnosis:
            self._sensors[sensor].diagnosis, self._due_t = diagnosis, 0.0

    def accept_switch(self, t: float, change: Discrete) -> None:
        self._platform.accept(t, change.switch, change.on, change.subject)
        self._due_t = 0.0

    @property
    def overrunning(self) -> bool:
        return self._platform.overrunning

    def check(self, t: float) -> None:
        if (t < self._due_t and not self._motion.alarmed) or not self._ignition:
            return
        self._motion.alarmed = False
        found = {key: (fault, t) for key, fault in self._find(t)}
        if found or self._found:
            healing = {k: v for k, v in self._found.items() if k not in found and t - v[1] < HEALING_S}
            # The order changes only with a new fault, so that the cause that is shown does not jump about.
            present = found | healing
            order = present if found.keys() - self._found.keys() else self._found
            self._found = {key: present[key] for key in order if key in present}
            faults = tuple(fault for fault, _ in self._found.values())
            if faults != self.faults:
                self.faults = faults
        deadlines = [min(w.heard_t + SILENT_S, w.alive_t + FROZEN_S) for w in self._sensors]
        if self._motion_on_bus:
            deadlines += [heard_t + SILENT_S for heard_t in self._motion_heard()]
        self._due_t = min((deadline for deadline in deadlines if deadline >= t), default=math.inf)
        if self._found or self._platform.overrunning:
            self._due_t = min(self._due_t, t + _RECHECK_S)

    def _find(self, t: float) -> Iterator[tuple[object, Fault]]:
        """Each fault with the part that has it. A part has one fault at a time."""
        platform = self._platform.faults(t)
        yield from (((f.code, f.subject), f) for f in platform if f.functions)
        if self._motion_on_bus:
            problems = self._motion.speed_problem(t), self._motion.yaw_rate_problem()
            for name, heard_t, problem in zip(
                ("speed", "yaw_rate"), self._motion_heard(), problems, strict=True
            ):
                if problem or t - heard_t > SILENT_S:
                    code = f"{name}_implausible" if problem else f"{name}_missing"
                    cause = f"the vehicle's {name.replace('_', ' ')} {problem or 'is not on the bus'}"
                    yield name, Fault(code, cause, self._functions)
        for index, watch in enumerate(self._sensors):
            if fault := watch.fault(t, self._soiling.reason(index)):
                yield index, fault
        yield from (((f.code, f.subject), f) for f in platform if not f.functions)

    def _motion_heard(self) -> tuple[float, float]:
        """When the speed and the yaw rate were."""
        heard = self._controls.last_heard
        return (
            max(heard(Quantity.SPEED), heard(Quantity.FRONT_AXLE_SPEED), self._started_t),
            max(heard(Quantity.YAW_RATE), self._started_t),
        )
