"""Paths made of straights and arcs, and of timed points."""

from collections.abc import Sequence

import numpy as np

from controller.units import Floats, Points
from hil.world.trajectory import Trajectory

STEERING_M = 2.0
"""A vehicle's wheel is wound on over this distance, half of it before an arc and half on it."""

_STILL_MPS = 0.05

Legs = Sequence[tuple[float, float]]
"""Lengths in metres, each with its curvature. The path runs straight on after the last."""


def turned(legs: Legs, along_m: Floats) -> Floats:
    """The change of heading after those distances."""
    lengths, curvatures = np.array([(0.0, 0.0), *legs]).T
    return np.asarray(np.interp(along_m, lengths.cumsum(), (lengths * curvatures).cumsum()), np.float64)


def eased_curvature(legs: Legs, along_m: Floats) -> Floats:
    """As a vehicle drives the legs: it turns through the same angles, with no jump of the steering wheel."""
    middle_m = np.maximum(along_m, STEERING_M / 2)
    return (turned(legs, middle_m + STEERING_M / 2) - turned(legs, middle_m - STEERING_M / 2)) / STEERING_M


def through_points(t: Floats, times: Floats, points: Points) -> Trajectory:
    """Straight from each point to the next. It stands at the first before, and at the last after."""
    position = np.asarray(np.interp(t, times, points), np.complex128)
    velocity = np.gradient(position, t)
    moving = np.flatnonzero(np.abs(velocity) > _STILL_MPS)
    if not len(moving):
        return Trajectory(t, position, np.zeros(len(t)), velocity)
    return Trajectory(t, position, np.interp(t, t[moving], np.unwrap(np.angle(velocity[moving]))), velocity)
