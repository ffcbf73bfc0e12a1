"""Decides which measurement belongs to which track."""

import lap
import numpy as np

from controller.units import Floats, Ints


def assign(track_of_pair: Ints, measurement_of_pair: Ints, cost: Floats, limit: float) -> Ints:
    """The pairs that minimise the total cost, when leaving a measurement out costs `limit`."""
    pairs = cost.argsort(kind="stable")[: np.count_nonzero(cost < limit)]
    tracks, measurements = track_of_pair[pairs].tolist(), measurement_of_pair[pairs].tolist()
    # If every measurement's cheapest track is a different one, nothing can be better: the usual case.
    cheapest = dict(zip(measurements[::-1], range(len(pairs) - 1, -1, -1), strict=True))
    if len({tracks[index] for index in cheapest.values()}) == len(cheapest):
        return pairs.take(np.fromiter(cheapest.values(), np.int64, len(cheapest)))
    column_of = {track: column for column, track in enumerate(dict.fromkeys(tracks))}
    row_of = {measurement: row for row, measurement in enumerate(cheapest)}
    rows = np.array([row_of[measurement] for measurement in measurements])
    columns = np.array([column_of[track] for track in tracks])
    # Square, with every cell that is no pair meaning "left out" at no gain.
    size = max(len(row_of), len(column_of))
    gain = np.zeros((size, size))
    gain[rows, columns] = cost[pairs] - limit
    column_of_row, _ = lap.lapjv(gain, return_cost=False)
    return np.asarray(pairs[column_of_row[rows] == columns])
