"""Finds the mounting under which most of a radar's objects stand still. Traffic and ghosts are outliers."""

import math
from typing import NamedTuple

import numpy as np

from controller.units import Floats, Points
from hil.setup.calibration.survey import Motion, RadarSurvey, Sightings
from hil.world.trajectory import integrate

ANGLE, LATENCY, SPEED_SCALE, YAW_BIAS, DEPTH = range(5)
"""The depth is how far behind its echo, along the beam, the middle of a typical object lies."""

# Loose beliefs, which only hold a parameter where the drive says nothing of it.
_PRIOR_SIGMAS = np.array([math.inf, 0.2, 0.05, math.radians(1.0), 0.5])
_STEPS = np.array(
    [1e-4, 0.05, 1e-4, 1e-5, 1e-3]
)  # for slopes; latency's spans the steps between motion frames
_SEARCH_ANGLES = np.radians(np.arange(0, 360, 2))
_SEARCH_ROWS = 600
_SEARCH_WIDTH = 2.0  # in standard deviations, as are the next
_WIDTHS = (3.0, 3.0, 2.0, 2.0, 1.5, 1.5, 1.5, 1.5, 1.2, 1.2, 1.2, 1.2)
_BLOCK_S = 3.0  # an object's errors last about as long as it is in view
_LIVELY_MPS, _LIVELY_RAD_S = 2.0, 0.08
_MIN_INLIER_WEIGHT = 0.3


class Signs(NamedTuple):
    """-1 where the data is to be mirrored."""

    lateral: int = 1
    yaw_rate: int = 1


class Fit(NamedTuple):
    signs: Signs
    values: Floats
    sigmas: Floats
    support: float
    """About how many sightings stand still."""
    share: float
    blocks: int
    """How many stretches of the drive have scenery."""


class SceneryModel:
    def __init__(self, motion: Motion, radar: RadarSurvey, lever: complex) -> None:
        """`lever` leads from the rear axle to the radar."""
        self._motion, self._radar, self._lever = motion, radar, lever
        # Without real changes of motion, latency would be fitted to the noise on the bus.
        self._lively = np.ptp(motion.speed) > _LIVELY_MPS or np.ptp(motion.yaw_rate) > _LIVELY_RAD_S
        self._distance, self._heading = (
            integrate(motion.t, rate) for rate in (motion.speed, motion.yaw_rate)
        )
        moved = radar.earlier.position_covariance + radar.later.position_covariance
        self._whitening = whitening(np.concatenate((radar.single.velocity_covariance, moved)))
        self._t = np.concatenate((radar.single.t, radar.later.t))

    def fit(self, signs: Signs, latency_s: float) -> Fit:
        prior = np.array([0.0, latency_s, 1.0, 0.0, 0.0])
        values = prior.copy()
        values[ANGLE] = self._search(signs, prior)
        stiffness = np.diag(_PRIOR_SIGMAS**-2.0)
        for width in _WIDTHS:
            errors = self._errors(signs, values)
            weights = closeness(errors, width)
            slopes = np.stack([self._slope(signs, values, n) for n in range(len(values))], axis=-1)
            pulls = np.einsum("n,nij,ni->nj", weights, slopes, errors)
            inverse = np.linalg.pinv(np.einsum("n,nij,nik->jk", weights, slopes, slopes) + stiffness)
            values = values - inverse @ (pulls.sum(axis=0) + stiffness @ (values - prior))
        # The radar's stated noise may be far off, and its errors are not independent. So the doubt comes from
        # how much single sightings disagree, and whole stretches of the drive.
        block = np.unique(self._t // _BLOCK_S, return_inverse=True)[1]
        block_pulls = np.column_stack([np.bincount(block, pull) for pull in pulls.T])
        scatter = 2 * (pulls.T @ pulls + block_pulls.T @ block_pulls) + stiffness
        sigmas = np.sqrt(np.diag(inverse @ scatter @ inverse))
        blocks = len(np.unique(block[weights > _MIN_INLIER_WEIGHT]))
        return Fit(signs, values, sigmas, float(weights.sum()), float(weights.mean()), blocks)

    def _search(self, signs: Signs, values: Floats) -> float:
        few = RadarSurvey(*(part.thinned(_SEARCH_ROWS) for part in self._radar))
        model = SceneryModel(self._motion, few, self._lever)
        fixed, turning = model._terms(signs, values)
        support = [
            closeness(
                whitened(model._whitening, fixed + turning * _unturn(angle, signs)), _SEARCH_WIDTH
            ).sum()
            for angle in _SEARCH_ANGLES
        ]
        return float(_SEARCH_ANGLES[np.argmax(support)])

    def _slope(self, signs: Signs, values: Floats, index: int) -> Floats:
        if index == LATENCY and not self._lively:
            return np.zeros((len(self._t), 2))
        step = np.eye(len(values))[index] * _STEPS
        return np.asarray(
            (self._errors(signs, values + step) - self._errors(signs, values - step)) / (2 * _STEPS[index])
        )

    def _errors(self, signs: Signs, values: Floats) -> Floats:
        fixed, turning = self._terms(signs, values)
        return whitened(self._whitening, fixed + turning * _unturn(values[ANGLE], signs))

    def _terms(self, signs: Signs, values: Floats) -> tuple[Points, Points]:
        """What was seen less what scenery would show: a part in the radar's axes, one in the vehicle's."""
        (single, earlier, later), motion, lever = self._radar, self._motion, self._lever
        _, latency_s, scale, bias, depth_m = values

        def at(sightings: Sightings, column: Floats) -> Floats:
            return np.asarray(np.interp(sightings.t - latency_s, motion.t, column), np.float64)

        yaw_rate = signs.yaw_rate * at(single, motion.yaw_rate) - bias
        own_velocity = scale * at(single, motion.speed) + 1j * yaw_rate * lever
        turn = signs.yaw_rate * (at(later, self._heading) - at(earlier, self._heading))
        turn -= bias * (later.t - earlier.t)
        chord = scale * (at(later, self._distance) - at(earlier, self._distance)) * np.exp(0.5j * turn)
        own_shift = (chord - lever) * np.exp(-1j * turn) + lever
        # An echo comes from the near face, so it creeps round an object as the vehicle passes.
        before, after = (part.position + depth_m * _beam(part.position) for part in (earlier, later))
        fixed = (
            single.velocity + 1j * signs.lateral * yaw_rate * single.position,
            after - before * np.exp(-1j * signs.lateral * turn),
        )
        turning = np.concatenate((own_velocity, own_shift))
        return np.concatenate(fixed), turning if signs.lateral > 0 else turning.conj()


def whitening(covariance: Floats) -> Floats:
    return np.asarray(np.linalg.inv(np.linalg.cholesky(covariance)), np.float64)


def whitened(matrices: Floats, errors: Points) -> Floats:
    """In standard deviations. A component that the radar does not measure comes out near 0."""
    return np.asarray(matrices[:, :, 0] * errors.real[:, None] + matrices[:, :, 1] * errors.imag[:, None])


def closeness(errors: Floats, width: float) -> Floats:
    """1 for a perfect match, falling to 0 for an outlier."""
    return np.asarray(np.exp(-0.5 * (errors**2).sum(axis=1) / width**2))


def _beam(places: Points) -> Points:
    return np.asarray(places / np.maximum(np.abs(places), 1e-9))


def _unturn(angle: float, signs: Signs) -> complex:
    return complex(np.exp(-1j * signs.lateral * angle))
