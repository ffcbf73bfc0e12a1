"""The vehicle's true motion: a single-track model whose axles do not slip, with its trailer."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from controller.config import VehicleConfig
from controller.units import Floats, Points
from hil.world.actors import rectangle
from hil.world.trajectory import integrate, resample


class DriveState(NamedTuple):
    front: Points
    """The middle of the front bumper."""
    heading: Floats
    speed: Floats
    """Of the rear axle; negative when reversing."""
    curvature: Floats
    """Of the rear axle's path, positive to the left."""
    trailer_heading: Floats

    @property
    def yaw_rate(self) -> Floats:
        return self.speed * self.curvature

    @property
    def forward(self) -> Points:
        return np.asarray(np.exp(1j * self.heading), np.complex128)


@dataclass(frozen=True, eq=False)
class Drive:
    vehicle: VehicleConfig
    t: Floats
    samples: DriveState

    @staticmethod
    def steered(
        vehicle: VehicleConfig,
        t: Floats,
        speed: Floats | float,
        curvature: Floats | float = 0.0,
        front: complex = 0j,
        heading: float = 0.0,
    ) -> "Drive":
        """From the speed and curvature at each time, starting with the bumper at `front`."""
        body = vehicle.body
        speeds = np.broadcast_to(speed, t.shape).astype(np.float64)
        curvatures = np.clip(np.broadcast_to(curvature, t.shape), -body.max_curvature, body.max_curvature)
        headings = heading + integrate(t, speeds * curvatures)
        forward = np.exp(1j * headings)
        fronts = front + integrate(t, speeds * forward) + body.rear_axle_m * (forward - forward[0])
        trailer = trailer_headings(vehicle, fronts, headings)
        return Drive(vehicle, t, DriveState(fronts, headings, speeds, curvatures, trailer))

    def at(self, t: Floats | float) -> DriveState:
        """Before the first sample the vehicle is taken to have come at its first speed."""
        state = DriveState(*resample(t, self.t, self.samples))
        earlier_m = np.minimum(t - self.t[0], 0.0) * self.samples.speed[0]
        return state._replace(front=state.front + earlier_m * np.exp(1j * self.samples.heading[0]))

    def outlines(self, t: float) -> list[Points]:
        """The corners of the body, and of the trailer if there is one."""
        state, body, trailer = self.at(t), self.vehicle.body, self.vehicle.trailer
        front = complex(state.front)
        outlines = [rectangle(front, float(state.heading), 0.0, body.length_m, body.width_m)]
        if trailer is not None:
            hitch, ahead_m = front + complex(state.forward) * trailer.hitch_x_m, trailer.front_overhang_m
            heading = float(state.trailer_heading)
            outlines.append(rectangle(hitch, heading, ahead_m, trailer.length_m - ahead_m, trailer.width_m))
        return outlines


def trailer_headings(vehicle: VehicleConfig, fronts: Points, headings: Floats) -> Floats:
    """The axle group is dragged straight towards the hitch."""
    trailer = vehicle.trailer
    if trailer is None or np.ptp(headings) == 0:
        return headings
    hitches = (fronts + np.exp(1j * headings) * trailer.hitch_x_m).tolist()
    pointing = complex(math.cos(headings[0]), math.sin(headings[0]))
    axle, pointings = hitches[0] - pointing * trailer.wheelbase_m, []
    for hitch in hitches:
        pointing = (hitch - axle) / abs(hitch - axle)
        axle = hitch - pointing * trailer.wheelbase_m
        pointings.append(pointing)
    return np.asarray(headings + np.angle(np.array(pointings) * np.exp(-1j * headings)), np.float64)
