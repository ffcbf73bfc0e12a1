"""Decides which measurement belongs to which track."""

import lap
import numpy as np

from controller.units import Bools, Floats, Ints, Points

_PAIRING = np.array([[-2.0, 0, 0, 0], [0, -2, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0]])


def discs(centres: Points, radius_squared: Floats | float) -> Floats:
    """For `near_pairs`, one column each. Give the centres from a point nearby, to keep their digits."""
    terms = np.empty((4, len(centres)))
    terms[0], terms[1], terms[3] = centres.real, centres.imag, 1.0
    terms[2] = np.square(np.abs(centres)) - radius_squared
    return terms


def near_pairs(one: Floats, other: Floats) -> tuple[Ints, Ints]:
    """The pairs of `discs` whose squared distance is less than the sum of their squared radii."""
    # |a - b|^2 = |a|^2 - 2 a.b + |b|^2, so one matrix product tests every pair.
    near = one.T.dot(_PAIRING.dot(other)) < 0.0
    return np.divmod(near.ravel().nonzero()[0], other.shape[1])


def assign(track_of_pair: Ints, measurement_of_pair: Ints, cost: Floats, limit: float) -> Ints:
    """The pairs that minimise the total cost, when leaving a measurement out costs `limit`."""
    order = cost.argsort(kind="stable")
    pairs = order[: cost.searchsorted(limit, sorter=order)]
    measurements = measurement_of_pair[pairs]
    cheapest = np.bincount(measurements)
    wanted = cheapest.nonzero()[0]
    cheapest[measurements[::-1]] = pairs[::-1]  # of several values for one place, the last stays
    cheapest = cheapest[wanted]
    # If every measurement's cheapest track is a different one, nothing can be better: the usual case.
    if np.count_nonzero(np.bincount(track_of_pair[cheapest])) == len(cheapest):
        return cheapest
    tracks = track_of_pair[pairs]
    # A pair that shares neither its track nor its measurement is settled, and the solver's time is cubic.
    chosen = np.bincount(tracks)[tracks] + np.bincount(measurements)[measurements] == 2
    contested = (~chosen).nonzero()[0]
    chosen[contested] = _solve(tracks[contested], measurements[contested], cost[pairs[contested]] - limit)
    return np.asarray(pairs[chosen])


def _solve(tracks: Ints, measurements: Ints, gain: Floats) -> Bools:
    rows, columns = _renumbered(measurements), _renumbered(tracks)
    # Square, with every cell that is no pair meaning "left out" at no gain.
    size = max(rows.max(), columns.max()) + 1
    cells = np.zeros((size, size))
    cells[rows, columns] = gain
    column_of_row, _ = lap.lapjv(cells, return_cost=False)
    return np.asarray(column_of_row[rows] == columns)


def _renumbered(numbers: Ints) -> Ints:
    """From 0 and without gaps."""
    return np.asarray((np.bincount(numbers) > 0).cumsum()[numbers] - 1)
