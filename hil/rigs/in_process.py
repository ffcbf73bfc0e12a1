"""The device under test is a Python object, and runs as fast as it can."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from controller.config import VehicleConfig
from controller.core import Controller, Output
from controller.stream import Input
from hil.regulations.trial import Outcome
from hil.sensors.simulation import Simulation
from hil.timeline import Timeline


class Device(Protocol):
    def process(self, item: Input) -> Output: ...


def our_controller(vehicle: VehicleConfig) -> Device:
    return Controller(vehicle, start_ns=0)


@dataclass(frozen=True)
class InProcessRig:
    make_device: Callable[[VehicleConfig], Device] = our_controller
    description: str = "in process"
    parallel: bool = True

    def run(self, simulation: Simulation) -> Outcome:
        device = self.make_device(simulation.scene.drive.vehicle)
        events = [event for item in simulation.inputs() for event in device.process(item).events]
        return Outcome(simulation.scene, Timeline(events, simulation.scene.duration_s))
