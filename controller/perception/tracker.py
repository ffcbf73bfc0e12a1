"""One Kalman tracker for all sensors: predict, associate, update, delete, initiate, merge.

It works in the ground frame at the time of measurement, so scenery stands still whatever the vehicle does,
and a list from a slower sensor is met by stepping the tracks back a little.
"""

import math

import numpy as np

from controller.config.tracking import TrackerConfig
from controller.inputs.objects import UNKNOWN_SPEED_SIGMA, Trait
from controller.perception.association import assign, discs, near_pairs
from controller.perception.classification import Looks
from controller.perception.ego import VehicleFrame
from controller.perception.matrices import congruence, invert_symmetric, quadratic_form
from controller.perception.measurement import Measurements
from controller.perception.tracks import Column, Tracks, vectors
from controller.units import Floats, Ints

STIRRING_MPS = 0.5
"""A track with a steady speed above this may be moving, and is looked at more closely."""
BELIEVED = 0.8
"""The sensors doubt a track whose mean probability of existence is less. An ARS408's fourth code is 0.82."""

_TRAIT_FADE, _VELOCITY_FADE = 0.985, 0.85  # per hit: memories of about 5 s and 0.45 s
_DRIFT_MPS = 1.2  # noise gives still clutter no more speed than this
_DOUBTFUL_HIT = 0.4  # the weight of a hit that the sensor itself does not believe in
_RCS, _HAS_RCS = Column.TRAITS.start + Trait.RCS, Column.TRAITS.start + Trait.HAS_RCS
_IDS_PER_SENSOR = 2.0**32
_UNSEEN_SPEED_SIGMA = 4.0  # prior for a velocity that the sensor does not measure, in m/s
_MERGE_PERIOD_S, _MERGE_M, _MERGE_MPS = 0.25, 0.7, 0.7
_SPLIT_AGE_S, _SPLIT_LENGTH_M = 1.0, 0.7
_MOVER_PRIORITY_M = 1000.0

# As arrays, because numpy converts a plain number anew in every call.
_ZERO, _TINY = np.array(0.0), np.array(1e-9)
_COARSE_GATE = np.array(9.0)  # on the summed variances of x and y, so at least three sigma in any direction
_HINT_BONUS, _VAGUENESS_COST = np.array(2.0), np.array(2.0)
_RCS_SIGMA_DB, _MAX_ECHO_COST = np.array(4.5), np.array(15.0)  # capped, because real echoes do flash

# Each sum of products below is one matrix product, because numpy's cost here is per call and not per element.
_FADE = np.diag([_TRAIT_FADE] * (Trait.COUNT + 1) + [_VELOCITY_FADE] * 3)
_EVIDENCE = np.zeros(len(_FADE))
_EVIDENCE[[Trait.COUNT, Trait.EXISTENCE]] = _DOUBTFUL_HIT, 1 - _DOUBTFUL_HIT
_EXCESS = np.zeros((3, len(_FADE)))  # on squared sums; positive for a track that stirs, travels, is believed
_EXCESS[:2, -3:] = (-(STIRRING_MPS**2), 1, 1), (-(_DRIFT_MPS**2), 1, 1)
_EXCESS[2, [Trait.COUNT, Trait.EXISTENCE]] = -(BELIEVED**2), 1
_SYMMETRIC = (np.eye(16) + np.eye(16).reshape(16, 4, 4).transpose(0, 2, 1).reshape(16, 16)) / 2


def _step_terms() -> Floats:
    """One step of constant velocity with white acceleration, on a row of state and covariance.

    Terms 0 to 2 are the transition's, by power of dt; 3 to 5 are the noise's, in the row for `Column.ONE`.
    The step also restores the covariance's symmetry, which rounding in a correction upsets.
    """
    drift, terms = np.eye(4, k=-2), np.zeros((6, 21, 20))
    terms[0, :20] = np.eye(20)
    terms[1, :4, :4] = drift
    terms[1, 4:20, 4:] = np.kron(drift, np.eye(4)) + np.kron(np.eye(4), drift)
    terms[2, 4:20, 4:] = congruence(drift)
    noise = np.diag([0, 0, 1, 1]), (drift + drift.T) / 2, np.diag([1, 1, 0, 0]) / 3
    terms[3:, 20, 4:] = np.reshape(noise, (3, 16))
    terms[:, :, 4:] = terms[:, :, 4:] @ _SYMMETRIC
    return terms.reshape(6, -1)


_STEP_TERMS = _step_terms()


class Tracker:
    def __init__(self, config: TrackerConfig, sensor_count: int) -> None:
        self._config = config
        self._table: Floats = np.zeros((0, Column.MEASURED_BY + sensor_count))
        self._blank = np.zeros((1, self._table.shape[1]))
        self._blank[:, Column.ONE] = 1.0
        self._blank[:, Column.MOVED] = self._blank[:, Column.MEASURED_BY :] = -np.inf
        self._t = self._latest_t = self._merged_t = 0.0
        self._next_id = 1
        self._confirm_hits = np.array(config.confirm_hits)
        self._coast_s = np.array([config.tentative_coast_s, config.still_coast_s, config.moving_coast_s])
        self.dropped = 0
        """Tracks given up because the table was full."""

    def view(self, t: float, frame: VehicleFrame) -> Tracks:
        return Tracks(t, frame, self._table, self._t)

    def update(self, seen: Measurements, barred: Ints | None = None) -> None:
        """No measurement goes to a track whose id is in `barred`."""
        self.expire(seen.t)
        if not len(seen.state):
            return
        self._predict(seen.t)
        hints = seen.objects.ids.astype(np.float64) + _IDS_PER_SENSOR * seen.sensor
        tracks, measurements, rows = self._associate_and_correct(seen, hints, barred)
        if len(measurements) == len(hints):
            self._count_hit(rows, seen, hints, measurements)
            self._table[tracks] = rows
        else:
            unmatched = (np.bincount(measurements, minlength=len(hints)) == 0).nonzero()[0]
            rows = np.concatenate((rows, self._initiate(seen, unmatched)))
            self._count_hit(rows, seen, hints, np.concatenate((measurements, unmatched)))
            self._table[tracks] = rows[: len(tracks)]
            self._table = np.concatenate((self._table, rows[len(tracks) :]))
            if len(self._table) > self._config.capacity:
                self._drop_least_relevant(seen.viewpoint)
        if seen.t - self._merged_t >= _MERGE_PERIOD_S:
            self._merged_t = seen.t
            self._merge(seen.viewpoint)

    def expire(self, t: float) -> None:
        """Deletes the tracks that have coasted for too long."""
        expires = self._table[:, Column.EXPIRES]
        if len(expires) and expires[expires.argmin()] < t:
            self._table = self._table.compress(expires >= t, 0)

    def _predict(self, t: float) -> None:
        dt, new = t - self._t, max(t - self._latest_t, 0.0)
        self._t, self._latest_t = t, self._latest_t + new
        noise = self._config.acceleration_noise * new
        terms = np.array((1.0, dt, dt * dt, noise, noise * new, noise * new * new))
        self._table[:, :20] = self._table[:, :21].dot(terms.dot(_STEP_TERMS).reshape(21, 20))

    def _associate_and_correct(
        self, seen: Measurements, hints: Floats, barred: Ints | None
    ) -> tuple[Ints, Ints, Floats]:
        """The tracks and measurements that belong together, and corrected copies of those tracks' rows."""
        table, noise = self._table, seen.covariance.reshape(-1, 16)
        track_spread = table[:, Column.VAR_X] + table[:, Column.VAR_Y]
        seen_spread = noise[:, 0] + noise[:, 5]
        # Only pairs that are near each other get the exact, four-dimensional test.
        places = np.concatenate((table[:, :2], seen.state[:, :2])).ravel().view(np.complex128)
        gates = discs(places - seen.viewpoint, _COARSE_GATE * np.concatenate((track_spread, seen_spread)))
        tracks, measurements = near_pairs(gates[:, : len(table)], gates[:, len(table) :])
        if barred is not None:
            free = (table[tracks, Column.ID, None] != barred).all(axis=1)
            tracks, measurements = tracks[free], measurements[free]
        rows = table.take(tracks, 0)
        if not len(tracks):
            return tracks, measurements, rows
        # Transposed, so that each entry is one run of memory across the pairs.
        error = np.subtract(rows[:, Column.STATE].T, seen.state.take(measurements, 0).T, order="C")
        total = np.add(rows[:, Column.COVARIANCE].T, noise.take(measurements, 0).T, order="C")
        weight = invert_symmetric(total)
        cost = quadratic_form(weight, error)
        # A vague track fits anything, so it pays for its vagueness, as in the likelihood.
        cost += _VAGUENESS_COST * np.log1p(track_spread[tracks] / seen_spread[measurements])
        np.subtract(cost, _HINT_BONUS, out=cost, where=rows[:, Column.HINT] == hints[measurements])
        cost += _echo_mismatch(rows, seen.objects.traits.take(measurements, 0))
        chosen = assign(tracks, measurements, cost, self._config.gate)
        rows = rows.take(chosen, 0)
        _correct(rows, error.take(chosen, 1).T, weight.T.take(chosen, 0))
        return tracks[chosen], measurements[chosen], rows

    def _count_hit(self, rows: Floats, seen: Measurements, hints: Floats, measurements: Ints) -> None:
        t, hit = seen.t, np.empty((len(rows), len(_FADE)))
        hit.fill(1.0)  # the weights
        hit[:, : Trait.COUNT] = seen.objects.traits.take(measurements, 0)
        hit[:, -2:] = rows[:, Column.VX : Column.VY + 1]
        rows[:, Column.SUMS] = sums = rows[:, Column.SUMS].dot(_FADE) + hit
        confirmed = sums.dot(_EVIDENCE) >= self._confirm_hits
        stirring, travelling, believed = (_EXCESS.dot((sums * sums).T) > _ZERO) & confirmed
        # Clutter's track must die with it: left to coast, it would be taken over by whatever is near.
        standing = np.where(stirring & (travelling | believed), 2, believed)  # tentative, still or moving
        rows[:, Column.EXPIRES] = self._coast_s[standing] + t
        rows[:, Column.CONFIRMED] = confirmed
        rows[:, Column.SEEN] = t
        rows[:, Column.HINT] = hints[measurements]
        rows[:, Column.MOVED][stirring] = t
        rows[:, Column.MEASURED_BY + seen.sensor][hit[:, Trait.MEASURED] > _ZERO] = t

    def _initiate(self, seen: Measurements, measurements: Ints) -> Floats:
        """The rows of new tracks, before their first hit."""
        state, covariance = seen.state.take(measurements, 0), seen.covariance.take(measurements, 0)
        if covariance.max() > UNKNOWN_SPEED_SIGMA:
            # Where the sensor gives no velocity, start from rest over the ground, not from the vehicle's.
            prior = covariance[:, 2:, 2:] + _UNSEEN_SPEED_SIGMA**2 * np.eye(2)
            gain = covariance[:, :, 2:] @ np.linalg.inv(prior)
            state = state - (gain @ state[:, 2:, None])[:, :, 0]
            covariance = covariance - gain @ covariance[:, 2:, :]
        rows = self._blank.repeat(len(measurements), 0)
        rows[:, Column.STATE], rows[:, Column.COVARIANCE] = state, covariance.reshape(-1, 16)
        rows[:, Column.ID] = np.arange(self._next_id, self._next_id + len(rows))
        rows[:, Column.BORN] = seen.t
        self._next_id += len(rows)
        return rows

    def _drop_least_relevant(self, viewpoint: complex) -> None:
        table = self._table
        distance = np.hypot(table[:, Column.X] - viewpoint.real, table[:, Column.Y] - viewpoint.imag)
        moves = np.hypot(table[:, Column.VX], table[:, Column.VY]) > 2 * STIRRING_MPS
        keep = np.argsort(distance - _MOVER_PRIORITY_M * moves, kind="stable")[: self._config.capacity]
        self.dropped += len(table) - len(keep)
        self._table = table[np.sort(keep)]

    def _merge(self, viewpoint: complex) -> None:
        """Folds each duplicate, as two sensors or a split echo leave them, into the older track."""
        table = self._table
        reach = discs(vectors(table, Column.X) - viewpoint, _MERGE_M**2 / 2)
        older, newer = near_pairs(reach, reach)
        if len(older) == len(table):
            return
        gone: set[int] = set()
        once = older < newer
        for keep, drop in zip(older[once].tolist(), newer[once].tolist(), strict=True):
            if keep in gone or drop in gone:
                continue
            if _are_one(table[keep].tolist(), table[drop].tolist()):
                _absorb(table[keep], table[drop])
                gone.add(drop)
        if gone:
            self._table = np.delete(table, list(gone), axis=0)


def _correct(rows: Floats, error: Floats, weight: Floats) -> None:
    """The Kalman update: the state loses `error` W P and the covariance P W P, in one product."""
    gain = weight.reshape(-1, 4, 4) @ rows[:, Column.COVARIANCE].reshape(-1, 4, 4)  # transposed
    before = rows[:, :20].copy()
    stacked = before.copy()
    stacked[:, Column.STATE] = error
    rows[:, :20] = before - (stacked.reshape(-1, 5, 4) @ gain).reshape(-1, 20)


def _echo_mismatch(rows: Floats, traits: Floats) -> Floats:
    """Keeps a faint track from being taken over by a strong echo nearby. 0 where either has no strength."""
    weight = rows[:, _HAS_RCS]
    excess = traits[:, Trait.RCS] * weight - traits[:, Trait.HAS_RCS] * rows[:, _RCS]
    cost: Floats = np.minimum(np.square(excess / (_RCS_SIGMA_DB * weight + _TINY)), _MAX_ECHO_COST)
    return cost


def _are_one(older: list[float], newer: list[float]) -> bool:
    """Of two tracks at one place. A cyclist who squeezes past an echo of the body must stay a cyclist."""
    if math.dist(older[Column.VX : Column.VY + 1], newer[Column.VX : Column.VY + 1]) > _MERGE_MPS:
        return False
    times = list(zip(older[Column.MEASURED_BY :], newer[Column.MEASURED_BY :], strict=True))
    latest = max(older[Column.SEEN], newer[Column.SEEN])
    both_t = max(map(min, times))  # since when one sensor has measured both, perhaps in different lists
    in_one_list = (both_t, both_t) in times
    if min(older[Column.SEEN], newer[Column.SEEN]) > both_t + _MERGE_PERIOD_S:
        return True  # each sensor sees one object, and feeds another track with it
    lengths = [Looks.of(row[Column.TRAITS]).length_m or 0.0 for row in (older, newer)]
    if 0 < lengths[1] < lengths[0] - _SPLIT_LENGTH_M and not in_one_list:
        return True  # a wheel's track that outlives its echo would take the rider's
    if both_t > newer[Column.BORN] + _SPLIT_AGE_S:
        return False  # two who have long been told apart stay two, even while one hides the other
    if both_t <= latest - _MERGE_PERIOD_S:
        return True
    # One sensor reports both: only a new track of the same size, beside one that came first, is a split echo.
    if newer[Column.BORN] - older[Column.BORN] < _MERGE_PERIOD_S:
        return False
    return latest - newer[Column.BORN] < _SPLIT_AGE_S and abs(lengths[0] - lengths[1]) < _SPLIT_LENGTH_M


def _absorb(kept: Floats, dropped: Floats) -> None:
    if dropped[Column.SEEN] > kept[Column.SEEN] + _MERGE_PERIOD_S:
        kept[:20] = dropped[:20]
    if dropped[Column.HITS] > kept[Column.HITS]:
        kept[Column.SUMS] = dropped[Column.SUMS]
    for columns in (slice(Column.SEEN, Column.HINT), slice(Column.MEASURED_BY, None)):
        kept[columns] = np.maximum(kept[columns], dropped[columns])
