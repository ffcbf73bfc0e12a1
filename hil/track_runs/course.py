"""A run's positions along and across the dummy's line, with the noise of the reference system taken out."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from controller.errors import InputError
from controller.units import Floats, Points
from hil.track_runs.ground import Trace

STEP_S = 0.01
SMOOTHING_S = 1.0
"""A speed is the slope of a line fitted over this long. 2 cm of noise at 10 Hz then gives 0.07 km/h."""

_MOVED_M = 0.5
_LINE_M = 60.0  # of the dummy's path, from its start: beyond the test it may go anywhere


class Path(NamedTuple):
    position: Points
    """Linear between the samples."""
    smooth: Points
    speed: Floats


@dataclass(frozen=True, eq=False)
class Course:
    """The dummy's foremost point starts at x = 0 and rides along the x axis; y is to its left."""

    t: Floats
    truck: Path
    dummy: Path
    gaps: list[tuple[float, float]]
    """Between samples of either."""
    origin: complex
    direction: complex

    def place(self, point: complex) -> complex:
        return (point - self.origin) / self.direction


def lay_course(truck: Trace, dummy: Trace, longest_gap_s: float, towards: complex | None = None) -> Course:
    """The axis is fitted to the dummy's path, or runs from its start `towards` a surveyed point."""
    start_s, end_s = max(truck.t[0], dummy.t[0]), min(truck.t[-1], dummy.t[-1])
    if end_s - start_s < 2 * SMOOTHING_S:
        raise InputError(
            f"the truck's positions run from {truck.t[0]:.2f} to {truck.t[-1]:.2f} s, and the dummy's from "
            f"{dummy.t[0]:.2f} to {dummy.t[-1]:.2f} s. Give both for the whole run, on one clock."
        )
    t = start_s + STEP_S * np.arange(int((end_s - start_s) / STEP_S + 1e-6) + 1, dtype=np.float64)
    trucks, dummies = (_path(np.interp(t, *trace)) for trace in (truck, dummy))
    origin, direction = _line(dummies.smooth, towards)
    turned = (
        Path((path.position - origin) / direction, (path.smooth - origin) / direction, path.speed)
        for path in (trucks, dummies)
    )
    gaps = [
        (float(trace.t[row]), float(trace.t[row + 1]))
        for trace in (truck, dummy)
        for row in np.flatnonzero(np.diff(trace.t) > longest_gap_s + 1e-4)
    ]
    return Course(t, next(turned), next(turned), gaps, origin, direction)


def _path(position: Points) -> Path:
    """At the two ends, the nearest whole window's line is carried on."""
    half = round(SMOOTHING_S / 2 / STEP_S)
    offsets_s, relative = np.arange(-half, half + 1) * STEP_S, position - position[0]
    means = np.correlate(relative, np.full(len(offsets_s), 1 / len(offsets_s)))
    slopes = np.correlate(relative, offsets_s / np.sum(offsets_s**2))
    ends = means[0] + slopes[0] * offsets_s[:half], means[-1] + slopes[-1] * offsets_s[-half:]
    smooth = position[0] + np.concatenate((ends[0], means, ends[1]))
    return Path(position, smooth, np.abs(np.pad(slopes, half, mode="edge")))


def _line(path: Points, towards: complex | None) -> tuple[complex, complex]:
    start, away_m = complex(path[0]), np.abs(path - path[0])
    ridden = path[: np.argmax(away_m >= min(away_m.max(), _LINE_M)) + 1]
    ridden = ridden[np.abs(ridden - start) > _MOVED_M]
    if away_m.max() < 2 * _MOVED_M or len(ridden) < 2:
        raise InputError("the dummy never moves. Check that its columns are the right ones, and their units.")
    if towards is not None and abs(towards - start) > _MOVED_M:
        return start, (towards - start) / abs(towards - start)
    centre = complex(ridden.mean())
    direction = complex(np.exp(0.5j * np.angle(np.sum((ridden - centre) ** 2))))
    direction *= 1 if ((centre - start) / direction).real > 0 else -1
    return centre + ((start - centre) / direction).real * direction, direction
