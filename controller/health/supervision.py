"""Watches every input for silence and for signs that its data cannot be trusted."""

from controller.config import VehicleConfig
from controller.health.faults import Fault
from controller.inputs.adapter import Diagnosis, Quantity, Scan
from controller.inputs.controls import Controls

_SILENT_S = 0.4  # five lists or four speed frames, and still inside the 0.5 s that we promise
_FROZEN_S = 0.6


class _SensorWatch:
    def __init__(self, name: str, functions: tuple[str, ...]) -> None:
        self._name, self._functions = name, functions
        self.diagnosis = Diagnosis()
        self.heard_t = self.alive_t = 0.0
        self.counter: int | None = None

    def fault(self, t: float) -> Fault | None:
        if self.diagnosis.code:
            code, what = self.diagnosis
        elif t - self.heard_t > _SILENT_S:
            code, what = "sensor_silent", "sends no object lists"
        elif t - self.alive_t > _FROZEN_S:
            code, what = "sensor_frozen", "repeats one measurement counter"
        else:
            return None
        return Fault(code, f"sensor {self._name} {what}", self._functions, self._name)


class Supervisor:
    def __init__(self, config: VehicleConfig, controls: Controls, motion_on_bus: bool) -> None:
        self._controls, self._motion_on_bus = controls, motion_on_bus
        self._functions = tuple(config.functions)
        self._sensors = [
            _SensorWatch(sensor.name, config.functions_needing(sensor)) for sensor in config.sensors
        ]
        self._started_t = 0.0
        self.faults: tuple[Fault, ...] = ()
        """Those present at the last check, most serious first."""

    def restart(self, t: float) -> None:
        """Ignition: every input gets its time-out afresh, as it may only just have been powered."""
        self._started_t = t
        for watch in self._sensors:
            watch.heard_t = watch.alive_t = t

    def accept_scan(self, sensor: int, t: float, scan: Scan) -> bool:
        """False for a repeated list, whose objects would seem to keep pace with the vehicle."""
        watch = self._sensors[sensor]
        watch.heard_t = t
        if scan.counter is not None and scan.counter == watch.counter:
            return False
        watch.alive_t, watch.counter = t, scan.counter
        return True

    def accept_diagnosis(self, sensor: int, diagnosis: Diagnosis) -> None:
        self._sensors[sensor].diagnosis = diagnosis

    def check(self, t: float) -> None:
        faults = self._motion_faults(t) if self._motion_on_bus else []
        self.faults = (*faults, *[fault for watch in self._sensors if (fault := watch.fault(t))])

    def _motion_faults(self, t: float) -> list[Fault]:
        heard, faults = self._controls.last_heard, []
        if t - max(heard(Quantity.SPEED), heard(Quantity.FRONT_AXLE_SPEED), self._started_t) > _SILENT_S:
            faults.append(Fault("speed_missing", "the vehicle's speed is not on the bus", self._functions))
        if t - max(heard(Quantity.YAW_RATE), self._started_t) > _SILENT_S:
            faults.append(
                Fault("yaw_rate_missing", "the vehicle's yaw rate is not on the bus", self._functions)
            )
        return faults
