"""The vehicle's own motion, integrated into a frame that is fixed to the ground."""

import cmath
import math
from bisect import bisect_right
from collections import deque
from typing import NamedTuple

from msgspec import Struct

from controller.config.body import Body, Trailer
from controller.inputs.adapter import Quantity
from controller.inputs.controls import Controls

SPEED_LAG_S = 0.15
"""How late the bus's speed can be, which makes scenery seem to creep while the vehicle brakes."""

_HISTORY = 256  # samples: over a second at 200 Hz, which is twice the longest sensor latency
_TRAIL_STEP_M, _TRAIL_LENGTH_M = 2.0, 80.0
_AT_REST_MPS = 0.02
_SETTLE_S = 0.5  # the body rocks after a stop
_BIAS_TIME_S, _MAX_YAW_BIAS = 2.0, 0.02
_ACCELERATION_TIME_S, _MAX_ACCELERATION = 0.15, 10.0
_SPEED_EXTRAPOLATION_S = 0.12  # bridges the gap between two speed frames
_YAW_TRUSTED_MPS = 1.0  # below this, yaw rate over speed is mostly noise
_CURVATURE_TIME_S, _CURVATURE_RATE_TIME_S = 0.05, 0.2
_MAX_CURVATURE_LEAD_S = 2.2
# Python 3.11 is slow to look up an enum's member, and these are needed for every frame.
_SPEED, _FRONT_AXLE_SPEED = Quantity.SPEED, Quantity.FRONT_AXLE_SPEED
_YAW_RATE, _STEERING_WHEEL = Quantity.YAW_RATE, Quantity.STEERING_WHEEL
_MOTION = frozenset({_SPEED, _FRONT_AXLE_SPEED, _YAW_RATE})


class Pose(Struct, frozen=True, gc=False):
    """The middle of the rear axle over the ground."""

    position: complex
    heading: float
    speed: float
    """Negative when reversing."""
    yaw_rate: float

    def after(self, dt: float) -> "Pose":
        turn = self.yaw_rate * dt
        step = cmath.rect(self.speed * dt, self.heading + turn / 2)
        return Pose(self.position + step, self.heading + turn, self.speed, self.yaw_rate)


class EgoMotion:
    def __init__(self, body: Body, trailer: Trailer | None) -> None:
        self.body, self.trailer = body, trailer
        self.speed = self.acceleration = 0.0
        self.curvature = 0.0
        """Of the rear axle's path, in 1/m and positive to the left."""
        self.articulation = 0.0
        """The trailer's heading less the tractor's, inferred from the path driven."""
        self.trail: deque[Pose] = deque(maxlen=round(_TRAIL_LENGTH_M / _TRAIL_STEP_M))
        """Where the vehicle has been, oldest first."""
        self._max_curvature, self._lock = body.max_curvature, math.radians(body.max_wheel_angle_deg)
        self._times = [0.0]
        self._poses = [Pose(0j, 0.0, 0.0, 0.0)]
        self._speed, self._speed_t = 0.0, -math.inf
        self._moved_t = -math.inf
        self._yaw_bias, self._bias_time = 0.0, 0.0
        self._trend = self._lagging_trend = 0.0
        self._trend_from_steering: bool | None = None

    @property
    def pose(self) -> Pose:
        """The latest that was measured."""
        return self._poses[-1]

    @property
    def intended_curvature(self) -> float:
        """The arc that the front is being steered along, which the rear axle only settles into later."""
        rate = (self._trend - self._lagging_trend) / _CURVATURE_RATE_TIME_S
        lead_s = min(self.body.rear_axle_m / max(self.speed, 0.1), _MAX_CURVATURE_LEAD_S)
        return _within(self.curvature + rate * lead_s, self._max_curvature)

    def pose_at(self, t: float) -> Pose:
        index = max(bisect_right(self._times, t) - 1, 0)
        return self._poses[index].after(t - self._times[index])

    def update(self, t: float, values: dict[Quantity, float], controls: Controls) -> None:
        """Call after `controls` has taken `values`."""
        if _MOTION.isdisjoint(values):
            return
        dt = t - self._times[-1]
        pose = self._poses[-1].after(dt)
        if self.trailer is not None:
            self._follow_trailer(self.trailer, pose, dt)
        self._read_speed(t, values, controls, pose.yaw_rate)
        speed = self._speed + self.acceleration * min(t - self._speed_t, _SPEED_EXTRAPOLATION_S)
        if speed * self._speed <= 0:
            speed = 0.0
        steering = controls.get(_STEERING_WHEEL, t)
        steered = None if steering is None else self._steered_curvature(steering)
        yaw_rate = self._yaw_rate(t, dt, speed, controls.get(_YAW_RATE, t), steered)
        self._follow_curvature(dt, yaw_rate / speed if abs(speed) > _YAW_TRUSTED_MPS else steered, steered)
        self._remember(t, Pose(pose.position, pose.heading, speed, yaw_rate))

    def _read_speed(
        self, t: float, values: dict[Quantity, float], controls: Controls, yaw_rate: float
    ) -> None:
        speed = values.get(_SPEED)
        if speed is None:
            front = values.get(_FRONT_AXLE_SPEED)
            if front is None or controls.get(_SPEED, t) is not None:
                return
            speed = math.sqrt(max(front**2 - (yaw_rate * self.body.wheelbase_m) ** 2, 0.0))
        direction = (
            controls.get(Quantity.DIRECTION, t) or controls.get(Quantity.GEAR, t) or self._speed or 1.0
        )
        speed = math.copysign(speed, direction)
        dt = t - self._speed_t
        if dt > 0:
            measured = _within((speed - self._speed) / dt, _MAX_ACCELERATION)
            self.acceleration += (measured - self.acceleration) * (1 - math.exp(-dt / _ACCELERATION_TIME_S))
        self._speed, self._speed_t = speed, t

    def _steered_curvature(self, steering_wheel: float) -> float:
        return (
            math.tan(_within(steering_wheel / self.body.steering_ratio, self._lock)) / self.body.wheelbase_m
        )

    def _yaw_rate(
        self, t: float, dt: float, speed: float, measured: float | None, steered: float | None
    ) -> float:
        if abs(speed) > _AT_REST_MPS:
            self._moved_t = t
            return speed * (steered or 0.0) if measured is None else measured - self._yaw_bias
        if (
            measured is not None
            and dt > 0
            and t - self._moved_t > _SETTLE_S
            and abs(measured) < _MAX_YAW_BIAS
        ):
            self._bias_time = min(self._bias_time + dt, _BIAS_TIME_S)
            self._yaw_bias += (measured - self._yaw_bias) * min(dt / self._bias_time, 1.0)
        return 0.0

    def _follow_curvature(self, dt: float, curvature: float | None, steered: float | None) -> None:
        quick = dt / (dt + _CURVATURE_TIME_S)
        if curvature is not None:
            self.curvature += (curvature - self.curvature) * quick
        # The wheel leads the yaw rate and is less noisy, and its offset cancels in a rate of change.
        trend = self.curvature if steered is None else steered
        if self._trend_from_steering is not (steered is not None):
            self._trend_from_steering = steered is not None
            self._trend = self._lagging_trend = trend
        self._trend += (trend - self._trend) * quick
        self._lagging_trend += (self._trend - self._lagging_trend) * dt / (dt + _CURVATURE_RATE_TIME_S)

    def _follow_trailer(self, trailer: Trailer, pose: Pose, dt: float) -> None:
        step = articulation_step(self.body, trailer, self.articulation, pose.speed * dt, pose.yaw_rate * dt)
        self.articulation = _within(self.articulation + step, math.pi / 2)

    def _remember(self, t: float, pose: Pose) -> None:
        self.speed = pose.speed
        self._times.append(t)
        self._poses.append(pose)
        if len(self._times) > 2 * _HISTORY:
            del self._times[:_HISTORY], self._poses[:_HISTORY]
        if pose.speed < 0:
            self.trail.clear()
        elif not self.trail or abs(pose.position - self.trail[-1].position) >= _TRAIL_STEP_M:
            self.trail.append(pose)


def _within(value: float, limit: float) -> float:
    return -limit if value < -limit else value if value < limit else limit


def articulation_step(
    body: Body, trailer: Trailer, articulation: float, distance: float, turn: float
) -> float:
    """How the articulation changes while the rear axle covers `distance` and the tractor turns by `turn`."""
    hitch_ahead_m = trailer.hitch_x_m + body.rear_axle_m
    sideways = hitch_ahead_m * turn * math.cos(articulation) - distance * math.sin(articulation)
    return sideways / trailer.wheelbase_m - turn


class VehicleFrame(NamedTuple):
    """Converts between the ground frame and vehicle axes at one instant."""

    origin: complex
    """The middle of the front bumper, over the ground."""
    forward: complex

    @staticmethod
    def of(pose: Pose, body: Body) -> "VehicleFrame":
        forward = cmath.rect(1.0, pose.heading)
        return VehicleFrame(pose.position + forward * body.rear_axle_m, forward)

    def to_vehicle(self, point: complex) -> complex:
        return (point - self.origin) / self.forward
