"""From one cycle's echoes to obstacles. `firmware_stubs/ultrasonic/locating.c` does the same on the node."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from controller.config.ultrasonic import ArrayConfig
from controller.inputs.objects import Objects, polar_covariance

_RANGE_SIGMA_M = 0.03  # the echo wanders over the surface
_DIFFERENCE_SIGMA_M = 0.015  # between two paths of one burst, which is what gives the direction
_LONE_SIGMA = 0.5  # per metre of range, for an echo that could come from anywhere in the beam
_BEAM_SKIRT = 1.25  # strong echoes come from beyond the nominal beam
_SAME_RANGE_M = 0.08
_POINT_M = 0.3
_STEP_M, _SLOPE = 0.15, 0.2  # how much the depth may change along one surface
_GAP_M, _GAP_SHARE = 0.15, 1.3  # how much further apart than their transducers two of its echoes may lie


class Echoes(NamedTuple):
    """Of one transducer's burst, in metres; 0 is no echo. A cross echo is half its path."""

    direct: float = 0.0
    cross_previous: float = 0.0
    cross_next: float = 0.0


class Obstacle(NamedTuple):
    """In the array's frame."""

    x: float
    y: float
    width_m: float
    bearing_rad: float
    across_sigma_m: float


class _Fix(NamedTuple):
    transducer: int
    point: complex
    sigma_m: float
    lone: bool


class Locator:
    def __init__(self, array: ArrayConfig) -> None:
        self._positions, self._axes = zip(*array.transducers, strict=True)
        self._in_beam = math.cos(min(math.radians(array.beam_deg / 2) * _BEAM_SKIRT, math.pi / 2))

    def locate(self, echoes: Sequence[Echoes]) -> list[Obstacle]:
        fixes = [self._fix(number, echoes) for number, heard in enumerate(echoes) if heard.direct]
        groups: list[list[_Fix]] = []
        for fix in fixes:
            if fix.lone and any(self._explains(other, fix, echoes) for other in fixes):
                continue
            if groups and self._continues(groups[-1][-1], fix):
                groups[-1].append(fix)
            else:
                groups.append([fix])
        return [self._obstacle(group) for group in groups]

    def _fix(self, number: int, echoes: Sequence[Echoes]) -> _Fix:
        direct, *crosses = echoes[number]
        origin = self._positions[number]
        best = _Fix(number, origin + direct * self._axes[number], _RANGE_SIGMA_M + _LONE_SIGMA * direct, True)
        for other, cross in zip((number - 1, number + 1), crosses, strict=True):
            if not 0 <= other < len(echoes):
                continue
            baseline = self._positions[other] - origin
            length = abs(baseline)
            if cross:
                other_range = 2 * cross - direct
            elif not any(crosses) and direct > length:
                # Any nearer, two direct echoes of a wall would put it much too close.
                other_range = echoes[other].direct
            else:
                continue
            along = (direct**2 - other_range**2 + length**2) / (2 * length)
            if other_range <= 0 or abs(along) >= direct:
                continue
            out = math.sqrt(direct**2 - along**2)
            offset = complex(along, -out if baseline.imag > 0 else out) * baseline / length
            sigma_m = _RANGE_SIGMA_M + _DIFFERENCE_SIGMA_M * direct * other_range / (length * out)
            if sigma_m < best.sigma_m and (offset / self._axes[number]).real >= direct * self._in_beam:
                best = _Fix(number, origin + offset, sigma_m, False)
        return best

    def _explains(self, other: _Fix, lone: _Fix, echoes: Sequence[Echoes]) -> bool:
        range_m = abs(other.point - self._positions[lone.transducer])
        return not other.lone and abs(range_m - echoes[lone.transducer].direct) < _SAME_RANGE_M

    def _continues(self, last: _Fix, fix: _Fix) -> bool:
        """Whether they lie on one surface. One transducer between them may have missed it."""
        step = fix.point - last.point
        if abs(step) < _POINT_M + min(last.sigma_m, fix.sigma_m):
            return True
        spacing = abs(self._positions[fix.transducer] - self._positions[last.transducer])
        return (
            fix.transducer - last.transducer <= 2
            and abs(step.imag) < _GAP_M + _GAP_SHARE * spacing
            and abs(step.real) < _STEP_M + _SLOPE * abs(step.imag)
        )

    def _obstacle(self, group: Sequence[_Fix]) -> Obstacle:
        low, high = min(fix.point.imag for fix in group), max(fix.point.imag for fix in group)
        if high - low >= _POINT_M:
            nearest = min(fix.point.real for fix in group)
            return Obstacle(nearest, (low + high) / 2, high - low, 0.0, (high - low) / 4)
        best = min(group, key=lambda fix: fix.sigma_m)
        bearing = cmath.phase(best.point - self._positions[best.transducer])
        return Obstacle(best.point.real, best.point.imag, 0.0, bearing, best.sigma_m)


def as_objects(obstacles: Sequence[Obstacle]) -> Objects:
    """Surfaces, not centres. The width is that between the outermost echoes."""
    if not obstacles:
        return _NOTHING
    x, y, width, bearing, across = np.array(obstacles).T
    state = np.zeros((len(x), 4))
    state[:, 0], state[:, 1] = x, y
    covariance = polar_covariance(bearing, _RANGE_SIGMA_M, np.maximum(across, _RANGE_SIGMA_M))
    return Objects.build(np.arange(len(x)), state, covariance, size_m=(0 * width, width))


_NOTHING = Objects.build(np.zeros(0, np.int64), np.zeros((0, 4)), np.zeros((0, 4, 4)))
