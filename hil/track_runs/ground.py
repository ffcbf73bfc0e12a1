"""Reference positions on flat ground, from metres or from latitude and longitude."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from controller.errors import InputError
from controller.units import Floats, Points
from hil.track_runs.tables import Series

MAX_SPREAD_M = 5000.0
MAX_DURATION_S = 3600.0

_EQUATOR_M, _ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669437999014  # WGS 84
_COARSE_DEG = 1e-6  # 11 cm: too coarse for a tolerance of 20 cm


class Trace(NamedTuple):
    t: Floats
    position: Points


class Ground:
    """East and north of one of the truck's positions, or the files' own metres."""

    def __init__(self, series: Mapping[str, Series]) -> None:
        self._series = series
        kinds = [(x, y) for x, y in (("x", "y"), ("lon", "lat")) if not self._missing(x, y)]
        if not kinds:
            missing = min(self._missing("x", "y"), self._missing("lon", "lat"), key=len)
            files = ", ".join(dict.fromkeys(str(column.path) for column in series.values()))
            raise InputError(
                f"{files or 'the files'}: no values for {', '.join(missing)}. Give truck and dummy both in "
                "metres or both in degrees, and name other headings with --column ROLE=HEADING."
            )
        self._axes = kinds[0]
        self.in_degrees = self._axes[0] == "lon"
        across, up = (series[f"truck_{axis}"].values for axis in self._axes)
        self._centre = complex(np.sort(across)[len(across) // 2], np.median(up))

    def trace(self, party: str) -> Trace:
        across, up = (self._series[f"{party}_{axis}"] for axis in self._axes)
        t, rows, up_rows = np.intersect1d(across.t, up.t, return_indices=True)
        if len(t) < 2 or not 1 <= t[-1] - t[0] <= MAX_DURATION_S:
            span = f"{t[-1] - t[0]:g} s" if len(t) else "no time"
            raise InputError(
                f"{across.path}: the {party}'s positions span {span}. Give one run, of at most an hour, "
                "and state a unit other than seconds in the heading, as in t_ms."
            )
        given = across.values[rows] + 1j * up.values[up_rows]
        if self.in_degrees:
            _check_degrees(given, across, across.lines[rows])
        position = self._flatten(given)
        for row in np.flatnonzero(np.abs(position - self._flatten(np.array(self._centre))) > MAX_SPREAD_M)[
            :1
        ]:
            raise InputError(
                f"{across.path}, line {across.lines[rows[row]]:.0f}: the {party} is over {MAX_SPREAD_M:g} m "
                "from the middle of the run. Check the units, and leave cells empty where there was no fix."
            )
        return Trace(t, position)

    def point(self, first: float, second: float) -> complex:
        """From x and y, or latitude and longitude."""
        given = complex(second, first) if self.in_degrees else complex(first, second)
        return complex(self._flatten(np.array(given)))

    def _flatten(self, given: Points) -> Points:
        if not self.in_degrees:
            return given
        sine = math.sin(math.radians(self._centre.imag))
        normal_m = _EQUATOR_M / math.sqrt(1 - _ECCENTRICITY_SQUARED * sine**2)
        meridian_m = normal_m**3 * (1 - _ECCENTRICITY_SQUARED) / _EQUATOR_M**2
        east = np.radians((given.real - self._centre.real + 180) % 360 - 180) * np.cos(np.radians(given.imag))
        north = np.radians(given.imag - self._centre.imag)
        return np.asarray(normal_m * east + 1j * meridian_m * north, np.complex128)

    def _missing(self, *axes: str) -> list[str]:
        roles = (f"{party}_{axis}" for party in ("truck", "dummy") for axis in axes)
        return [role for role in roles if role not in self._series]


def _check_degrees(given: Points, source: Series, lines: Floats) -> None:
    for row in np.flatnonzero((np.abs(given.imag) > 90) | (np.abs(given.real) > 360))[:1]:
        raise InputError(
            f"{source.path}, line {lines[row]:.0f}: {given[row].imag:g}, {given[row].real:g} is not a "
            "latitude and longitude. Write decimal degrees, negative to the south and west."
        )
    steps = given / _COARSE_DEG
    if np.ptp(given.real) + np.ptp(given.imag) > 0 and np.abs(steps - np.round(steps)).max() < 1e-3:
        raise InputError(
            f"{source.path}: the degrees have six decimals or fewer, which is too coarse for R151's "
            "tolerances. Export at least seven; a spreadsheet saves only those that it shows."
        )
