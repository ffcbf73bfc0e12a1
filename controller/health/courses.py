"""Which way a radar points, by the course that still things take through its view.

Doppler speeds say little of that where the scenery lies along the line of travel, as a row of cones does, or
where the vehicle is slow. But over a straight leg, all that stands still is seen to move by the leg's length,
and against its direction. The angle between the two is the radar's turn.
"""

import cmath
import math
from collections import deque
from collections.abc import Iterator
from itertools import pairwise
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from controller.config.sources import SensorConfig
from controller.health.scenery import YAW_BIAS
from controller.inputs.objects import Trait
from controller.perception.ego import Pose
from controller.units import Floats, Ints

_STEP_M, _STEP_S = 4.0, 0.5  # between looks, at least; a leg is two of these
_LEAST_MPS, _FARTHEST_M = 2.0, 40.0
_ROADSIDE_M = 12.0  # those who move within this go along the road; further out they head for it
_LENGTH_ERROR = 0.12  # what seems to go further or less far than that has moved
_REVERSED_RAD = math.radians(150.0)  # a wrong gear looks the same, and so does traffic at twice our speed
_MOST_SWAY_RAD = math.radians(2.5)
_STRAY_RAD = math.radians(2.0)  # of one object's course, at least: its echo strays over it
_LEAST_LEGS, _LEAST_OBJECTS, _LEG_LIFE_S = 6, 7, 30.0
_MOST_LEGS, _SCATTER_COURSES = 30, 100
_SIGMAS, _OUTVOTED = 4.0, 6


class _Look(NamedTuple):
    t: float
    origin: complex
    heading: float
    offsets: dict[int, complex]
    """By id, from the radar in the ground's axes, if it points as the vehicle file says."""


class _Course(NamedTuple):
    id: int
    turn_rad: float
    sway_rad: float
    """How much of that an error of the yaw rate could explain."""


class _Leg(NamedTuple):
    end_t: float
    known_rad: float
    courses: list[_Course]


class Courses:
    """For one radar that keeps its objects' ids."""

    def __init__(self, sensor: SensorConfig, rear_axle_m: float) -> None:
        self._sensor, self._lever = sensor, sensor.position + rear_axle_m
        self._looks: deque[_Look] = deque(maxlen=2)
        self._legs: deque[_Leg] = deque(maxlen=_MOST_LEGS)
        self._turns: deque[float] = deque(maxlen=_SCATTER_COURSES)
        self.due_t = math.inf if sensor.sends_detections else 0.0
        """Of the next look."""

    def interrupt(self, t: float) -> None:
        """While the vehicle's path is not to be trusted."""
        self._looks.clear()
        self.due_t = t + _STEP_S

    def forget(self) -> None:
        """The radar is found to have turned since."""
        self._looks.clear()
        self._legs.clear()

    def look(
        self, t: float, pose: Pose, ids: Ints, state: Floats, traits: Floats, born_t: Floats, known_rad: float
    ) -> bool:
        """True if that ends a leg past scenery. `born_t` says since when each object has kept its id."""
        if pose.speed < _LEAST_MPS:
            self.interrupt(t)
            return False
        self.due_t = t + max(_STEP_M / pose.speed, _STEP_S)
        forward, flip = cmath.rect(1.0, pose.heading), -1j if self._sensor.upside_down else 1j
        offsets = (state[:, 0] + flip * state[:, 1]) * (self._sensor.boresight * forward)
        used = (np.abs(offsets) < _FARTHEST_M) & (traits[:, Trait.MEASURED] > 0)
        seen = dict(zip(ids[used].tolist(), offsets[used].tolist(), strict=True))
        now, courses = _Look(t, pose.position + self._lever * forward, pose.heading, seen), []
        if len(self._looks) == self._looks.maxlen:
            before = self._looks[0]
            courses = _courses(before, now, ids[used & (born_t <= before.t)].tolist())
        self._looks.append(now)
        if courses:
            self._legs.append(_Leg(t, known_rad, courses))
            self._turns.extend(course.turn_rad for course in courses)
        return bool(courses)

    def new_turn(self, t: float) -> float | None:
        """The turn from the vehicle file that the last legs show, if it is surely not the one known before.

        The turn known since would not do: Doppler speeds creep after a knock, and would hide it.
        """
        for known_rad, objects in self._latest_objects(t):
            # Each has one vote, as a walker's every leg is wrong in the same way.
            turns = [median(math.remainder(c.turn_rad - known_rad, math.tau) for c in one) for one in objects]
            # Traffic can explain those that ask for another turn, but not those that fit the known one.
            fitting = sum(abs(turn) < 1.5 * _STRAY_RAD for turn in turns)
            if len(turns) - fitting < _OUTVOTED * fitting:
                continue
            middle, sway_rad = median(turns), median(course.sway_rad for one in objects for course in one)
            # A few objects can agree by chance, so they count as no better than this radar's courses are.
            usual_rad = self._scatter_rad() * math.sqrt(fmean(1 / len(one) for one in objects))
            sigma = max(1.48 * median(abs(turn - middle) for turn in turns), usual_rad, _STRAY_RAD)
            chance_rad = _SIGMAS * 1.25 * sigma / math.sqrt(len(turns))  # a median is noisier than a mean
            if abs(middle) > chance_rad + sway_rad:
                return known_rad + middle
        return None

    def _scatter_rad(self) -> float:
        """The standard deviation of one course. It is taken from one to the next, which no turn changes."""
        steps = [abs(math.remainder(after - before, math.tau)) for before, after in pairwise(self._turns)]
        # Few steps may well understate it, which is allowed for as Student's t does.
        return 1.48 * median(steps) / math.sqrt(2) * (1 + _SIGMAS / len(steps))

    def _latest_objects(self, t: float) -> Iterator[tuple[float, list[list[_Course]]]]:
        """The turn known then, and each one's courses: from as few legs as are enough, then from more."""
        objects: dict[int, list[_Course]] = {}
        for count, leg in enumerate(reversed(self._legs), 1):
            if t - leg.end_t > _LEG_LIFE_S:
                break
            for course in leg.courses:
                objects.setdefault(course.id, []).append(course)
            if count >= _LEAST_LEGS and len(objects) >= _LEAST_OBJECTS:
                yield leg.known_rad, list(objects.values())


def _courses(before: _Look, now: _Look, followed: list[int]) -> list[_Course]:
    leg, courses = now.origin - before.origin, []
    # Twice the change of heading, as the yaw rate may have the wrong sign.
    swing_rad = YAW_BIAS * (now.t - before.t) + 2 * abs(
        math.remainder(now.heading - before.heading, math.tau)
    )
    for number in followed:
        if (first := before.offsets.get(number)) is None or not leg:
            continue
        last = now.offsets[number]
        seen = (first - last) / leg
        if abs(abs(seen) - 1) > _LENGTH_ERROR or abs((last / (first - last)).imag * leg) > _ROADSIDE_M:
            continue
        turn_rad, sway_rad = -cmath.phase(seen), swing_rad * abs(first + last) / 2 / abs(leg)
        if abs(turn_rad) < _REVERSED_RAD and sway_rad < _MOST_SWAY_RAD:
            courses.append(_Course(number, turn_rad, sway_rad))
    return courses
