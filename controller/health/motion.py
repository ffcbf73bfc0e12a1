"""Watches the vehicle's speed and yaw rate, and keeps impossible values from the tracker."""

import math
from typing import NamedTuple

import numpy as np

from controller.config.body import Body
from controller.health.views import Glance
from controller.inputs.adapter import Quantity
from controller.inputs.controls import Controls
from controller.perception.ego import EgoMotion
from controller.perception.measurement import Measurements
from controller.units import KMH

_MAX_SPEED_MPS = 200 * KMH
_MAX_ACCELERATION, _JUMP_MPS = 15.0, 3.0  # the jump allows for a wheel that spins or locks
_MAX_YAW_RATE, _MAX_LATERAL_ACCELERATION = 1.6, 14.0
_LOCK_MARGIN, _YAW_MARGIN = 1.5, 0.15
_STEERED_YAW_RATE, _FOLLOWED_SHARE = 0.2, 0.15  # even on snow a vehicle follows its wheels this much
_DOUBTFUL_S, _FORGIVING = 0.3, 0.25
_LONGEST_STEP_S = 0.15
_AT_REST_MPS, _SWEEP_MPS, _SWEEP_SPREAD_MPS = 0.3, 2.2, 0.8
_SWEEP_OBJECTS, _SWEEP_LENGTH_M, _SWEEP_VALID_S = 5, 12.0, 1.0
_FALL_OBJECTS, _FALL_SPREAD_SHARE = 2, 0.3
_LONGEST_FALL_S = _MAX_SPEED_MPS / _MAX_ACCELERATION  # the zero counts as a jump until then
_SKID_S = 0.3  # wheels that lock read zero for a moment
_YAW_RATE, _STEERING_WHEEL = Quantity.YAW_RATE, Quantity.STEERING_WHEEL  # quicker than through the enum


class _Fall(NamedTuple):
    """A speed that went to zero from one frame to the next."""

    quantity: Quantity
    from_t: float
    accepted_t: float
    speed: float


class _Doubt:
    """Rises while a signal's values are bad, and falls slowly, so that one glitch is no fault."""

    def __init__(self) -> None:
        self.raised = False
        self.level_s = 0.0
        self._t = -math.inf

    def weigh(self, t: float, bad: bool) -> None:
        step_s, self._t = t - self._t, t
        if bad or self.level_s:
            step_s = min(step_s, _LONGEST_STEP_S)
            self.level_s = min(max(self.level_s + step_s * (1 if bad else -_FORGIVING), 0.0), _DOUBTFUL_S)
            self.raised = self.level_s >= _DOUBTFUL_S or (self.raised and self.level_s > 0)


class MotionWatch:
    def __init__(self, body: Body, controls: Controls) -> None:
        self._body, self._controls = body, controls
        self._tightest = _LOCK_MARGIN * body.max_curvature
        self._speeds = dict.fromkeys((Quantity.SPEED, Quantity.FRONT_AXLE_SPEED), (0.0, -math.inf))
        self._speed_doubts = {quantity: _Doubt() for quantity in self._speeds}
        self._yaw_doubt = _Doubt()
        self._speed, self._speed_t = 0.0, -math.inf
        self._scenery_t = self._swept_t = -math.inf
        self._fall: _Fall | None = None
        self.alarmed = False
        """Set when a fault may have begun."""

    def speed_problem(self, t: float) -> str:
        """Empty if the speed is believable."""
        rear, front = self._speed_doubts.values()
        if rear.raised or (front.raised and self._controls.get(Quantity.SPEED, t) is None):
            return "is impossible, or jumps"
        if t - self._swept_t < _SWEEP_VALID_S:
            return "is zero while the scenery goes by"
        return ""

    def yaw_rate_problem(self) -> str:
        return "does not fit its speed and steering" if self._yaw_doubt.raised else ""

    def accept(self, t: float, values: dict[Quantity, float]) -> None:
        """Removes from `values` what cannot be true."""
        for quantity in self._speeds:
            if quantity in values and not self._speed_is_possible(t, quantity, values[quantity]):
                del values[quantity]
        yaw_rate = values.get(_YAW_RATE)
        if yaw_rate is not None:
            limit, speed = _MAX_YAW_RATE, self._speed
            known = t - self._speed_t < _DOUBTFUL_S
            if known and abs(yaw_rate) > _YAW_MARGIN:
                grip = _MAX_LATERAL_ACCELERATION / max(speed, 1.0)
                limit = min(limit, speed * self._tightest + _YAW_MARGIN, grip)
            impossible = not abs(yaw_rate) <= limit
            if impossible:
                del values[_YAW_RATE]
            self._yaw_doubt.weigh(t, impossible or (known and self._ignores_steering(t, yaw_rate)))
            self.alarmed |= self._yaw_doubt.raised

    def compare(self, glance: Glance) -> None:
        """A speed that sticks at zero shows as a whole landscape that moves backwards."""
        swept = False
        if abs(glance.speed) < _AT_REST_MPS and len(glance.places):
            if len(glance.scenery):
                self._scenery_t = glance.t
            elif len(glance.places) >= _SWEEP_OBJECTS:
                along = (glance.velocities / glance.frame.forward).real
                together = glance.places[np.abs(along - np.median(along)) < _SWEEP_SPREAD_MPS]
                swept = bool(
                    np.median(along) < -_SWEEP_MPS
                    and len(together) >= _SWEEP_OBJECTS
                    and np.abs(together - together[0]).max() > _SWEEP_LENGTH_M
                )
        if swept and glance.t - self._scenery_t > _SWEEP_VALID_S:
            self._swept_t, self.alarmed = glance.t, True

    def question_stop(self, seen: Measurements, ego: EgoMotion) -> None:
        """After the speed has fallen to zero in one step, one list that still goes by as fast is proof."""
        fall = self._fall
        if fall is None or seen.t < fall.from_t + _SKID_S:
            return
        if seen.t > max(fall.accepted_t, self._swept_t) + 2 * _SWEEP_VALID_S:
            self._fall = None  # it has really stopped, or there is nothing to see
            return
        pose = ego.pose_at(seen.t)
        along = seen.state[:, 2:] @ (math.cos(pose.heading), math.sin(pose.heading))
        passing = np.count_nonzero(np.abs(along / fall.speed + 1) < _FALL_SPREAD_SHARE)
        if abs(pose.speed) < _AT_REST_MPS and passing >= max(_FALL_OBJECTS, len(along) / 2):
            self._swept_t, self.alarmed = seen.t, True

    def _speed_is_possible(self, t: float, quantity: Quantity, speed: float) -> bool:
        last, last_t = self._speeds[quantity]
        possible = abs(speed) <= _MAX_SPEED_MPS and (
            abs(speed - last) <= _JUMP_MPS + _MAX_ACCELERATION * (t - last_t)
        )
        if possible:
            if speed < _AT_REST_MPS and last > _SWEEP_MPS and t - last_t < _LONGEST_FALL_S:
                self._fall = _Fall(quantity, last_t, t, last)
            elif speed >= _AT_REST_MPS and self._fall and self._fall.quantity is quantity:
                self._fall = None
            self._speeds[quantity] = speed, t
            self._speed, self._speed_t = abs(speed), t
        doubt = self._speed_doubts[quantity]
        doubt.weigh(t, not possible)
        self.alarmed |= doubt.raised
        return possible

    def _ignores_steering(self, t: float, yaw_rate: float) -> bool:
        wheel, body = self._controls.get(_STEERING_WHEEL, t), self._body
        if wheel is None:
            return False
        steered = self._speed * wheel / body.steering_ratio / body.wheelbase_m
        # Sizes only: the sign depends on the direction of travel, which not every vehicle tells.
        return abs(steered) > _STEERED_YAW_RATE and abs(yaw_rate) < _FOLLOWED_SHARE * abs(steered)
