"""How something moves, sampled in time."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from controller.units import Floats, Points

STEP_S = 0.02


def timeline(duration_s: float) -> Floats:
    """Sample times from 0 to just past `duration_s`."""
    return np.arange(int(duration_s / STEP_S) + 2, dtype=np.float64) * STEP_S


def profile(t: Floats, knots: Sequence[tuple[float, float]]) -> Floats:
    """A value that runs straight between (time, value) knots, and is constant outside them."""
    times, values = zip(*knots, strict=True)
    return np.asarray(np.interp(t, times, values), np.float64)


def integrate(t: Floats, rate: np.ndarray) -> np.ndarray:
    """The running integral, from 0."""
    return np.concatenate(([0], np.cumsum((rate[1:] + rate[:-1]) / 2 * np.diff(t))))


def resample(t: Floats | float, samples_t: Floats, columns: Iterable[np.ndarray]) -> list[np.ndarray]:
    return [np.asarray(np.interp(t, samples_t, column)) for column in columns]


class Motion(NamedTuple):
    position: Points
    heading: Floats
    velocity: Points


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Of an object's centre. It holds its first and last sample outside their times."""

    t: Floats
    position: Points
    heading: Floats
    velocity: Points

    @staticmethod
    def fixed(position: complex, heading: float = 0.0) -> "Trajectory":
        return Trajectory(
            np.zeros(1), np.array([position], complex), np.array([heading]), np.zeros(1, complex)
        )

    @staticmethod
    def steered(t: Floats, start: complex, heading: Floats | float, speed: Floats | float) -> "Trajectory":
        headings = np.broadcast_to(heading, t.shape).astype(np.float64)
        velocity = speed * np.exp(1j * headings)
        return Trajectory(t, start + integrate(t, velocity), headings, velocity)

    @property
    def is_fixed(self) -> bool:
        return len(self.t) == 1

    def at(self, t: Floats | float) -> Motion:
        columns = self.position, self.heading, self.velocity
        return Motion(*resample(t, self.t, columns))
