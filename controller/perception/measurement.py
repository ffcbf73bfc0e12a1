"""Takes a sensor's objects into the ground frame, undoing its mounting and the vehicle's motion."""

import cmath
from typing import NamedTuple

import numpy as np

from controller.config.body import Body
from controller.config.sources import SensorConfig
from controller.inputs.objects import Objects
from controller.perception.ego import Pose
from controller.units import Floats


class Measurements(NamedTuple):
    t: float
    """When they were measured, which is before they arrived."""
    sensor: int
    state: Floats
    covariance: Floats
    objects: Objects
    viewpoint: complex
    """Where the sensor was."""


class Mount:
    def __init__(self, index: int, sensor: SensorConfig, body: Body) -> None:
        self._index = index
        self._lever = sensor.position + body.rear_axle_m
        self._boresight = sensor.boresight
        self._flip = -1.0 if sensor.upside_down else 1.0

    def to_ground(self, objects: Objects, t: float, pose: Pose) -> Measurements:
        forward = cmath.rect(1.0, pose.heading)
        place = pose.position + forward * self._lever
        if not len(objects):
            return Measurements(t, self._index, objects.state, objects.covariance, objects, place)
        velocity = forward * (pose.speed + 1j * pose.yaw_rate * self._lever)
        x_axis = forward * self._boresight
        y_axis = x_axis * 1j * self._flip
        # A sensor that yaws sees still objects sweep past, which adds to their velocity in its frame.
        x_sweep, y_sweep = 1j * pose.yaw_rate * x_axis, 1j * pose.yaw_rate * y_axis
        transposed = (
            np.array([x_axis, x_sweep, y_axis, y_sweep, 0, x_axis, 0, y_axis]).view(np.float64).reshape(4, 4)
        )
        state = objects.state @ transposed + (place.real, place.imag, velocity.real, velocity.imag)
        covariance = objects.covariance.reshape(-1, 16) @ congruence(transposed)
        return Measurements(t, self._index, state, covariance.reshape(-1, 4, 4), objects, place)


def congruence(transposed: Floats) -> Floats:
    """The matrix that turns rows of flattened covariances P into A P A', given A'."""
    return (transposed[:, None, :, None] * transposed[None, :, None, :]).reshape(16, 16)
