"""Where the whole vehicle will be over the next seconds, and when it would meet a road user."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from controller.perception.ego import EgoMotion, articulation_step
from controller.perception.outline import Box
from controller.units import Points

STEP_S = 0.2
TIMES = np.arange(30) * STEP_S
"""A cyclist can reach the side of a slow truck almost 6 s after it turns in."""

_WHOLE_TURN_RAD, _LEAST_TURN_RAD = math.radians(100), math.radians(15)
_SQUARE_RAD = math.radians(89)
_TURNING_CURVATURE = 1 / 60
_WELL_IN_RAD, _UNWINDING_SHARE = math.radians(30), 0.75
_ACCELERATION_S = 2.0  # how long the present acceleration is assumed to last
_MIN_SPEED_SHARE = 0.7  # drivers slow down into a turn, but do not stop in it
_LATER_BY_S = TIMES[None, :] - TIMES[:, None]  # the road user's time less the vehicle's


class Meeting(NamedTuple):
    entry_s: float
    """When the vehicle first enters the road user's path."""
    contact_s: float


class _Sweep(NamedTuple):
    box: Box
    pivot: Points
    forward: Points


@dataclass(frozen=True, slots=True)
class SweptPath:
    """In the vehicle axes of now, at `TIMES`."""

    parts: tuple[_Sweep, ...]

    @staticmethod
    def predict(ego: EgoMotion, intended_curvature: float, min_speed: float = 0.0) -> "SweptPath":
        """The front follows the intended arc until it points down the side road. The rear axle settles in."""
        body = ego.body
        speed = ego.speed + ego.acceleration * np.minimum(TIMES, _ACCELERATION_S)
        step = np.maximum(speed, max(_MIN_SPEED_SHARE * ego.speed, min_speed)) * STEP_S
        step[0] = 0.0
        unsettled = np.exp((step / 2 - step.cumsum()) / body.rear_axle_m)
        curvature = intended_curvature + (ego.curvature - intended_curvature) * unsettled
        turn = np.array(_turns_rad(ego, curvature.tolist(), step.tolist()))
        heading = turn.cumsum()
        axle = (step * np.exp(1j * (heading - turn / 2))).cumsum() - body.rear_axle_m
        forward = np.exp(1j * heading)
        parts = [_Sweep(Box.of_body(body), axle, forward)]
        if trailer := ego.trailer:
            angle, angles = ego.articulation, []
            for distance, swung in zip(step.tolist(), turn.tolist(), strict=True):
                angle += articulation_step(body, trailer, angle, distance, swung)
                angles.append(angle)
            hitch = axle + forward * (trailer.hitch_x_m + body.rear_axle_m)
            parts.append(_Sweep(Box.of_trailer(trailer), hitch, forward * np.exp(1j * np.array(angles))))
        return SweptPath(tuple(parts))

    def meet(
        self, path: Points, half_size_m: complex, slack_s: float, stray_mps: float = 0.0
    ) -> Meeting | None:
        """`path` is a road user's centre at `TIMES`; `half_size_m` is along and across the vehicle.

        They meet if both use one place within `slack_s` of each other. The road user may stray from the path
        at up to `stray_mps`.
        """
        along_m, across_m = half_size_m.real + stray_mps * TIMES, half_size_m.imag + stray_mps * TIMES
        covered = np.zeros((len(TIMES), len(TIMES)), np.bool_)
        for box, pivot, forward in self.parts:
            local = (path[None, :] - pivot[:, None]) / forward[:, None]
            covered |= (
                (local.real < box.ahead_m + along_m)
                & (local.real > -box.behind_m - along_m)
                & (np.abs(local.imag) < box.half_width_m + across_m)
            )
        together = (covered & (np.abs(_LATER_BY_S) <= slack_s + 1e-9)).any(axis=1)
        if not together.any():
            return None
        entered = (covered & (-slack_s - 1e-9 <= _LATER_BY_S)).any(axis=1)
        return Meeting(float(TIMES[entered.argmax()]), float(TIMES[together.argmax()]))


def turn_is_ending(ego: EgoMotion) -> bool:
    """Whether the wheel is on its way back, well into a turn."""
    unwinding = ego.intended_curvature * ego.curvature < _UNWINDING_SHARE * ego.curvature**2
    return unwinding and abs(_turned_rad(ego)) > _WELL_IN_RAD


def _turned_rad(ego: EgoMotion) -> float:
    """How much of the present turn already lies behind the vehicle, positive to the left."""
    if abs(ego.curvature) < _TURNING_CURVATURE:
        return 0.0
    sign, turned = math.copysign(1.0, ego.curvature), 0.0
    # A gentler bend that leads up to the junction is no part of the turn.
    least = max(_TURNING_CURVATURE, max(sign * ego.curvature, sign * ego.intended_curvature) / 2)
    for later, earlier in pairwise((ego.pose, *reversed(ego.trail))):
        step = sign * (later.heading - earlier.heading)
        if step < least * abs(later.position - earlier.position):
            break
        turned += step
    return sign * turned


def _turns_rad(ego: EgoMotion, curvatures: list[float], steps_m: list[float]) -> list[float]:
    """The change of heading in each step. A turn that outlasts a junction's always has a little left."""
    sign, wheelbase_m = math.copysign(1.0, curvatures[-1]), ego.body.wheelbase_m
    wheel_rad = math.atan(sign * ego.curvature * wheelbase_m)
    left_rad = max(_WHOLE_TURN_RAD - max(sign * _turned_rad(ego), 0.0), wheel_rad + _LEAST_TURN_RAD)
    turns = []
    for curvature, step_m in zip(curvatures, steps_m, strict=True):
        tightest = math.tan(min(left_rad, _SQUARE_RAD)) / wheelbase_m
        turn = min(min(sign * curvature, tightest) * step_m, left_rad)
        left_rad -= turn
        turns.append(sign * turn)
    return turns


def extrapolate(position: complex, velocity: complex, turn_rate: float = 0.0) -> Points:
    """A road user's centre at `TIMES`."""
    if abs(turn_rate) < 1e-6:
        return np.asarray(position + velocity * TIMES, np.complex128)
    return np.asarray(
        position + velocity * np.expm1(1j * turn_rate * TIMES) / (1j * turn_rate), np.complex128
    )
