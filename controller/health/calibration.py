"""Learns, on the move, by how much the bus's speed is off and how far each radar is turned."""

import math

from controller.units import Floats

_SCALE_SIGMA, _TURN_SIGMA_RAD = 0.03, math.radians(2.0)  # how far off they usually are
_SECONDS_PER_SAMPLE = 0.25  # a radar's successive lists repeat its errors
_MEMORY_S = 6.0  # of driving past scenery: short enough to follow a knock within 20 s
_SURE_SIGMA_RAD = math.radians(1.2)
_MOST_SCALE = math.log(1.35)


class Calibration:
    """Least squares over the recent scenery, with one unknown for the speed and one for each radar."""

    def __init__(self, sensors: int) -> None:
        self.scale = 1.0
        """The true speed over the bus's."""
        self.turns = [0.0] * sensors
        """How far to the left of the vehicle file each radar points, in radians."""
        self._scale_centre, self._centres = 0.0, [0.0] * sensors
        self._sums = [[0.0] * 5 for _ in range(sensors)]

    def start_from(self, sensor: int, turn_rad: float) -> None:
        """For a radar that is found far from where it was."""
        self.turns[sensor] = self._centres[sensor] = math.remainder(turn_rad, math.tau)
        self._sums[sensor] = [0.0] * 5

    def is_sure_of(self, sensor: int) -> bool:
        """Whether that radar's recent scenery lay where Doppler speeds tell its turn."""
        return self._sums[sensor][2] > _SURE_SIGMA_RAD**-2

    def learn(self, new_sums: Floats, dt: float) -> None:
        """Takes each radar's normal equations of the last `dt` seconds. Without news nothing is forgotten."""
        keep = math.exp(-dt / _MEMORY_S)
        for sensor, new in enumerate(new_sums.tolist()):
            if new[0]:
                # What is forgotten moves the starting guess, so that the guess holds nothing back for good.
                self._centres[sensor] += (1 - keep) * (self.turns[sensor] - self._centres[sensor])
                self._sums[sensor] = [
                    keep * old + more / _SECONDS_PER_SAMPLE
                    for old, more in zip(self._sums[sensor], new, strict=True)
                ]
        self._scale_centre += (1 - keep) * (math.log(self.scale) - self._scale_centre)
        rows = [
            (ss, st, tt + _TURN_SIGMA_RAD**-2, s, t + centre * _TURN_SIGMA_RAD**-2)
            for (ss, st, tt, s, t), centre in zip(self._sums, self._centres, strict=True)
        ]
        weight = _SCALE_SIGMA**-2 + sum(ss - st * st / tt for ss, st, tt, _, _ in rows)
        pull = self._scale_centre * _SCALE_SIGMA**-2 + sum(s - st * t / tt for _, st, tt, s, t in rows)
        log_scale = min(max(pull / weight, -_MOST_SCALE), _MOST_SCALE)
        self.scale = math.exp(log_scale)
        self.turns = [(t - st * log_scale) / tt for _, st, tt, _, t in rows]
