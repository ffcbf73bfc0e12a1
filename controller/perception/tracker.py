"""One Kalman tracker for all sensors: predict, associate, update, delete, initiate, merge.

It works in the ground frame at the time of measurement, so scenery stands still whatever the vehicle does,
and a list from a slower sensor is met by stepping the tracks back a little.
"""

import numpy as np

from controller.config.tracking import TrackerConfig
from controller.inputs.objects import UNKNOWN_SPEED_SIGMA, Trait
from controller.perception.association import assign
from controller.perception.ego import VehicleFrame
from controller.perception.measurement import Measurements, congruence
from controller.perception.tracks import Column, Tracks
from controller.units import Floats, Ints

STIRRING_MPS = 0.5
"""A track with a steady speed above this may be moving, and is looked at more closely."""

_TRAIT_FADE, _VELOCITY_FADE = 0.985, 0.85  # per hit: memories of about 5 s and 0.45 s
_FADE = np.array([_TRAIT_FADE] * (Trait.COUNT + 1) + [_VELOCITY_FADE] * 3)
_DOUBTFUL_HIT = 0.4  # the weight of a hit that the sensor itself does not believe in
_HINT_BONUS = 2.0
_IDS_PER_SENSOR = 1 << 32
_COARSE_GATE = 9.0  # on the summed variances of x and y, so at least three sigma in any direction
_UNSEEN_SPEED_SIGMA = 4.0  # prior for a velocity that the sensor does not measure, in m/s
_MERGE_PERIOD_S, _MERGE_M, _MERGE_MPS = 0.25, 0.7, 0.7
_MOVER_PRIORITY_M = 1000.0

_DRIFT = np.eye(4, k=-2)  # transposed: position gains velocity
_MOTION_TERMS = np.zeros((3, 20, 20))  # state and covariance after dt, as a polynomial in dt
_MOTION_TERMS[0] = np.eye(20)
_MOTION_TERMS[1, :4, :4] = _DRIFT
_MOTION_TERMS[1, 4:, 4:] = np.kron(_DRIFT, np.eye(4)) + np.kron(np.eye(4), _DRIFT)
_MOTION_TERMS[2, 4:, 4:] = congruence(_DRIFT)
_NOISE_TERMS = np.zeros((3, 20))  # white acceleration: the terms in dt, dt^2 and dt^3
_NOISE_TERMS[:, 4:] = [
    np.diag([0, 0, 1, 1]).ravel(),
    (_DRIFT + _DRIFT.T).ravel() / 2,
    np.diag([1, 1, 0, 0]).ravel() / 3,
]


class Tracker:
    def __init__(self, config: TrackerConfig, sensor_count: int) -> None:
        self._config = config
        self._table: Floats = np.zeros((0, Column.MEASURED_BY + sensor_count))
        self._t = self._latest_t = self._merged_t = 0.0
        self._next_id = 1
        self.dropped = 0
        """Tracks given up because the table was full."""

    def view(self, t: float, frame: VehicleFrame) -> Tracks:
        return Tracks(t, frame, self._table, self._t)

    def update(self, seen: Measurements) -> None:
        self.expire(seen.t)
        self._predict(seen.t)
        hints = seen.objects.ids + _IDS_PER_SENSOR * seen.sensor
        matched = self._associate_and_correct(seen, hints)
        if len(matched) < len(hints):
            unmatched = np.ones(len(hints), np.bool_)
            unmatched[matched] = False
            self._initiate(seen, hints, np.flatnonzero(unmatched))
        if seen.t - self._merged_t >= _MERGE_PERIOD_S:
            self._merged_t = seen.t
            self._merge()

    def expire(self, t: float) -> None:
        """Deletes the tracks that have coasted for too long."""
        alive = self._table[:, Column.EXPIRES] >= t
        if not alive.all():
            self._table = self._table[alive]

    def _predict(self, t: float) -> None:
        dt, new = t - self._t, max(t - self._latest_t, 0.0)
        self._t, self._latest_t = t, self._latest_t + new
        motion = np.dot((1.0, dt, dt * dt), _MOTION_TERMS.reshape(3, -1)).reshape(20, 20)
        noise = self._config.acceleration_noise * new
        self._table[:, :20] = self._table[:, :20] @ motion + np.dot(
            (noise, noise * new, noise * new**2), _NOISE_TERMS
        )

    def _associate_and_correct(self, seen: Measurements, hints: Ints) -> Ints:
        """Returns the measurements that found a track."""
        table = self._table
        # Only pairs that are near each other get the exact, four-dimensional test.
        dx = table[:, Column.X, None] - seen.state[:, 0]
        dy = table[:, Column.Y, None] - seen.state[:, 1]
        spread = (table[:, Column.VAR_X] + table[:, Column.VAR_Y])[:, None] + (
            seen.covariance[:, 0, 0] + seen.covariance[:, 1, 1]
        )
        tracks, measurements = np.nonzero(dx * dx + dy * dy < _COARSE_GATE * spread)
        if not len(tracks):
            return measurements
        rows = table[tracks]
        covariance = rows[:, Column.COVARIANCE].reshape(-1, 4, 4)
        noise = seen.covariance[measurements]
        weight = np.linalg.inv(covariance + noise)
        innovation = seen.state[measurements] - rows[:, Column.STATE]
        weighted = weight @ innovation[:, :, None]
        distance = (innovation[:, None, :] @ weighted).ravel()
        # A vague track fits anything, so it pays for its vagueness, as in the likelihood.
        vagueness = 2 * np.log(spread[tracks, measurements] / (noise[:, 0, 0] + noise[:, 1, 1]))
        cost = distance + vagueness - _HINT_BONUS * (rows[:, Column.HINT] == hints[measurements])
        chosen = assign(tracks, measurements, cost, self._config.gate)
        rows, covariance, measurements = rows[chosen], covariance[chosen], measurements[chosen]
        rows[:, Column.STATE] += (covariance @ weighted[chosen])[:, :, 0]
        corrected = covariance - covariance @ weight[chosen] @ covariance
        rows[:, Column.COVARIANCE] = (corrected + corrected.transpose(0, 2, 1)).reshape(-1, 16) * 0.5
        self._count_hit(rows, seen, hints, measurements)
        table[tracks[chosen]] = rows
        return measurements

    def _count_hit(self, rows: Floats, seen: Measurements, hints: Ints, measurements: Ints) -> None:
        config, traits = self._config, seen.objects.traits[measurements]
        sums = np.concatenate((traits, np.ones((len(rows), 2)), rows[:, Column.VX : Column.VY + 1]), axis=1)
        sums += rows[:, Column.SUMS] * _FADE
        rows[:, Column.SUMS] = sums
        evidence = _DOUBTFUL_HIT * sums[:, Trait.COUNT] + (1 - _DOUBTFUL_HIT) * sums[:, Trait.EXISTENCE]
        confirmed = evidence >= config.confirm_hits
        stirring = np.hypot(sums[:, -2], sums[:, -1]) > STIRRING_MPS * sums[:, -3]
        coasts = seen.t + np.array([config.tentative_coast_s, config.still_coast_s, config.moving_coast_s])
        rows[:, Column.EXPIRES] = coasts[confirmed * (stirring + 1)]
        rows[:, Column.CONFIRMED] = confirmed
        rows[:, Column.SEEN] = seen.t
        rows[:, Column.HINT] = hints[measurements]
        rows[:, Column.MOVED][stirring & confirmed] = seen.t
        rows[:, Column.MEASURED_BY + seen.sensor][traits[:, Trait.MEASURED] > 0] = seen.t

    def _initiate(self, seen: Measurements, hints: Ints, measurements: Ints) -> None:
        state, covariance = seen.state[measurements], seen.covariance[measurements]
        if covariance.max() > UNKNOWN_SPEED_SIGMA:
            # Where the sensor gives no velocity, start from rest over the ground, not from the vehicle's.
            prior = covariance[:, 2:, 2:] + _UNSEEN_SPEED_SIGMA**2 * np.eye(2)
            gain = covariance[:, :, 2:] @ np.linalg.inv(prior)
            state = state - (gain @ state[:, 2:, None])[:, :, 0]
            covariance = covariance - gain @ covariance[:, 2:, :]
        rows = np.zeros((len(measurements), self._table.shape[1]))
        rows[:, Column.STATE], rows[:, Column.COVARIANCE] = state, covariance.reshape(-1, 16)
        rows[:, Column.ID] = np.arange(self._next_id, self._next_id + len(rows))
        rows[:, Column.BORN] = seen.t
        rows[:, Column.MOVED] = rows[:, Column.MEASURED_BY :] = -np.inf
        self._next_id += len(rows)
        self._count_hit(rows, seen, hints, measurements)
        self._table = np.concatenate((self._table, rows))
        if len(self._table) > self._config.capacity:
            self._drop_least_relevant(seen.viewpoint)

    def _drop_least_relevant(self, viewpoint: complex) -> None:
        table = self._table
        distance = np.hypot(table[:, Column.X] - viewpoint.real, table[:, Column.Y] - viewpoint.imag)
        moves = np.hypot(table[:, Column.VX], table[:, Column.VY]) > 2 * STIRRING_MPS
        keep = np.argsort(distance - _MOVER_PRIORITY_M * moves, kind="stable")[: self._config.capacity]
        self.dropped += len(table) - len(keep)
        self._table = table[np.sort(keep)]

    def _merge(self) -> None:
        """Folds each duplicate, as two sensors or a split echo leave them, into the older track."""
        table = self._table
        dx, dy = (table[:, column, None] - table[:, column] for column in (Column.X, Column.Y))
        older, newer = np.nonzero(dx * dx + dy * dy < _MERGE_M**2)
        if len(older) == len(table):
            return
        gone: set[int] = set()
        for keep, drop in zip(older.tolist(), newer.tolist(), strict=True):
            if keep < drop and keep not in gone and drop not in gone:
                kept, dropped = table[keep], table[drop]
                if (
                    np.hypot(kept[Column.VX] - dropped[Column.VX], kept[Column.VY] - dropped[Column.VY])
                    < _MERGE_MPS
                ):
                    _absorb(kept, dropped)
                    gone.add(drop)
        if gone:
            self._table = np.delete(table, list(gone), axis=0)


def _absorb(kept: Floats, dropped: Floats) -> None:
    if dropped[Column.SEEN] > kept[Column.SEEN] + _MERGE_PERIOD_S:
        kept[:20] = dropped[:20]
    if dropped[Column.HITS] > kept[Column.HITS]:
        kept[Column.SUMS] = dropped[Column.SUMS]
    for columns in (slice(Column.SEEN, Column.HINT), slice(Column.MEASURED_BY, None)):
        kept[columns] = np.maximum(kept[columns], dropped[columns])
