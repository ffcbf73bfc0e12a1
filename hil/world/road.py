"""The road that a drive runs along, for placing things by how far along and how far out they are."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from controller.units import Floats, Points
from hil.world.actors import Actor, standing, stretch
from hil.world.drive import Drive
from hil.world.trajectory import Trajectory, integrate

_STEP_M = 0.5
_BEYOND_M = 200.0  # the road runs on straight at both ends, out of any sensor's sight
_SWEEP_SEARCH_M = 32.0
_SMOOTHING_STEPS = 17
_BEND_PER_PIECE_RAD = 0.12


@dataclass(frozen=True, eq=False)
class Lane:
    """A line along the road. A station is a distance along the road, from the bumper's start."""

    stations: Floats
    points: Points
    headings: Floats
    travelled: Floats
    """Along this line, which on the inside of a corner is shorter than the road."""

    @staticmethod
    def through(stations: Floats, points: Points) -> "Lane":
        travelled = np.concatenate(([0.0], np.abs(np.diff(points)).cumsum()))
        return Lane(stations, points, np.unwrap(np.angle(np.gradient(points))), travelled)

    def stand(self, kind: str, station: float, turned: float = 0.0) -> Actor:
        heading = float(np.interp(station, self.stations, self.headings))
        return standing(kind, complex(np.interp(station, self.stations, self.points)), heading + turned)

    def line_with(self, kind: str, start: float, end: float) -> list[Actor]:
        """Long scenery from one station to another, in as many straight pieces as the bends need."""
        rows = np.flatnonzero((self.stations >= start) & (self.stations <= end))
        if len(rows) < 2:
            return []
        bent = np.abs(np.diff(self.headings[rows])).cumsum() // _BEND_PER_PIECE_RAD
        joints = np.unique([rows[0], *rows[1:-1][np.diff(bent) > 0], rows[-1]])
        return [stretch(kind, a, b) for a, b in pairwise(self.points[joints].tolist())]

    def follow(self, t: Floats, speed: Floats | float, station: float, at_s: float = 0.0) -> Trajectory:
        """Along the line, passing `station` at `at_s`. A negative speed goes against the road."""
        speeds = np.broadcast_to(speed, t.shape).astype(np.float64)
        covered = integrate(t, speeds)
        along = covered - np.interp(at_s, t, covered) + np.interp(station, self.stations, self.travelled)
        heading = np.interp(along, self.travelled, self.headings)
        velocity = speeds * np.exp(1j * heading) * ((along > 0) & (along < self.travelled[-1]))
        position = np.asarray(np.interp(along, self.travelled, self.points), np.complex128)
        return Trajectory(t, position, heading + np.pi * (speeds.sum() < 0), velocity)


class Road:
    """Its middle is the path of the rear axle. It is as wide as the vehicle sweeps, trailer and all."""

    def __init__(self, drive: Drive) -> None:
        state, body = drive.samples, drive.vehicle.body
        self._t, self._front = drive.t, integrate(drive.t, state.speed)
        axle_at, axle = self._front - body.rear_axle_m, state.front - state.forward * body.rear_axle_m
        stations = np.arange(-_BEYOND_M, self._front[-1] + _BEYOND_M, _STEP_M, dtype=np.float64)
        forward = np.exp(1j * np.interp(stations, axle_at, state.heading))
        beyond = stations - np.clip(stations, axle_at[0], axle_at[-1])
        self._stations, self._left = stations, 1j * forward
        self._middle = np.interp(stations, axle_at, axle) + forward * beyond
        self._swept = {side: np.full(len(stations), body.width_m / 2) for side in (1.0, -1.0)}
        if np.ptp(state.heading):
            self._sweep(drive)

    def station(self, t: float) -> float:
        """Of the bumper."""
        return float(np.interp(t, self._t, self._front))

    def middle(self) -> Lane:
        return Lane.through(self._stations, self._middle)

    def lane(self, side: float, out_m: float) -> Lane:
        """That far out from what the vehicle sweeps, on the left (1) or the right (-1)."""
        return Lane.through(self._stations, self._middle + self._left * side * (self._swept[side] + out_m))

    def _sweep(self, drive: Drive) -> None:
        state = drive.samples
        bending = np.abs(state.curvature) + np.abs(state.heading - state.trailer_heading) > 1e-3
        moments = np.flatnonzero(bending[1:] & (np.diff(self._front // 1.0) > 0))
        shares = np.linspace(0, 1, 12)[:, None]
        for row in moments.tolist():
            corners = np.array(drive.outlines(float(drive.t[row])))
            sides = corners[:, [0, 3]].ravel() * shares + corners[:, [1, 2]].ravel() * (1 - shares)
            near = np.flatnonzero(np.abs(self._stations - self._front[row] + 12) < _SWEEP_SEARCH_M / 2)
            offsets = sides.reshape(-1, 1) - self._middle[near]
            nearest = np.abs(offsets).argmin(axis=1)
            left_m = (offsets[np.arange(len(nearest)), nearest] / self._left[near[nearest]]).real
            for side, swept in self._swept.items():
                np.maximum.at(swept, near[nearest], side * left_m)
        window = np.hanning(_SMOOTHING_STEPS) / np.hanning(_SMOOTHING_STEPS).sum()
        for side, swept in self._swept.items():
            padded = np.pad(swept, _SMOOTHING_STEPS // 2 + 3, "edge")
            widened = np.lib.stride_tricks.sliding_window_view(padded, 7).max(axis=1)
            self._swept[side] = np.convolve(widened, window, "valid")
