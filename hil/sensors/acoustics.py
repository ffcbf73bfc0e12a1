"""What the transducers of an ultrasonic array hear of a scene, whatever its protocol."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from controller.config.ultrasonic import ArrayConfig
from controller.units import Floats, Points
from hil.world.actors import Actor, Shape
from hil.world.scene import Scene

_POLE_M, _POLE_REACH_M = 0.075, 2.8  # the test pole of ISO 17386, on the axis, heard half of the time
_ADULT_M, _ADULT_REACH_M = 1.8, 3.0  # clothes absorb
_WALL_REACH_M = 5.5
_CORNER_RADIUS_M = 0.25
_EDGE_LOSS_DB = 6.0  # each way, at the edge of the nominal beam
_VERTICAL_SLOPE = math.tan(math.radians(30))
_GROUND_RANGE = (2.0, 3.5)  # in heights of the array: where the beam meets the road
_USUAL_HEIGHT_M = 0.5


@dataclass(frozen=True)
class Acoustics:
    """The conditions of a run. Errors are standard deviations, and rates are per burst."""

    range_m: float = 0.004
    fading_db: float = 3.0
    miss_rate: float = 0.01
    air_c: tuple[float, float] = (-5.0, 35.0)
    """The air's temperature is drawn from this range once a run."""
    thermometer_c: float = 3.0
    ground_rate: float = 0.002
    """At the usual height; a lower array hears the road more often."""
    cross_talk_rate: float = 0.002
    """Of a burst from a neighbour or another vehicle that is taken for an echo."""


def sound_speed(celsius: float) -> float:
    return 331.3 * math.sqrt(1 + celsius / 273.15)


def reach_m(shape: Shape) -> float:
    """Where its echo, on the axis, has faded to the threshold."""
    if shape.category in ("pedestrian", "cyclist"):
        return _ADULT_REACH_M * math.sqrt(shape.height_m / _ADULT_M)
    return min(_POLE_REACH_M * math.sqrt(max(shape.length_m, shape.width_m) / _POLE_M), _WALL_REACH_M)


class _Bodies(NamedTuple):
    """Rounded boxes in vehicle axes: by cycle, transducer and actor."""

    centre: Points
    forward: Points
    core: Points
    """Half the length and width of the box that the radius is added to."""
    radius_m: Floats

    def nearest(self, points: Points) -> Points:
        """The point of each core that is nearest to a point for each transducer."""
        local = (points[:, None] - self.centre) / self.forward
        x = np.clip(local.real, -self.core.real, self.core.real)
        y = np.clip(local.imag, -self.core.imag, self.core.imag)
        return np.asarray(self.centre + (x + 1j * y) * self.forward, np.complex128)


class Array:
    def __init__(self, array: ArrayConfig, conditions: Acoustics, random: np.random.Generator) -> None:
        self._array, self._conditions, self._random = array, conditions, random
        self._positions, self._axes = np.array(array.mounted_transducers).T
        self._radius_m = float(np.abs(self._positions - array.position).max()) + array.range_m
        air_c = random.uniform(*conditions.air_c)
        self.thermometer_c = air_c + random.normal(0, conditions.thermometer_c)
        self._scale = sound_speed(self.thermometer_c) / sound_speed(air_c)

    def listen(self, scene: Scene, fired_s: Floats) -> Floats:
        """Direct, previous and next ranges of bursts fired at those times, by cycle and transducer.

        0 is no echo.
        """
        conditions, random, array = self._conditions, self._random, self._array
        ranges = np.full((3, *fired_s.shape), np.inf)
        if actors := self._within_range(scene, fired_s[:, 0]):
            ranges = self._echoes(scene, actors, fired_s) * self._scale
            ranges += random.normal(0, conditions.range_m, ranges.shape)
            ranges[random.random(ranges.shape) < conditions.miss_rate] = np.inf
        chance, place = random.random((2, *fired_s.shape))
        ground_rate = conditions.ground_rate * (_USUAL_HEIGHT_M / max(array.z_m, 0.1)) ** 2
        ground = array.z_m * np.interp(place, (0, 1), _GROUND_RANGE)
        stray = np.where(chance > 1 - conditions.cross_talk_rate, place * array.range_m, np.inf)
        false = np.where(chance < ground_rate, ground, stray)
        ranges[0] = np.minimum(ranges[0], np.where(false < array.min_range_m, np.inf, false))
        return np.where(ranges <= array.range_m, ranges, 0.0)

    def _within_range(self, scene: Scene, t: Floats) -> list[Actor]:
        if not scene.actors:
            return []
        state = scene.drive.at(t)
        origin = state.front + state.forward * self._array.position
        # Something that stands further from the middle of the way than this is never in range.
        middle = complex(origin[len(t) // 2])
        way_m, near = float(np.abs(origin - middle).max()), []
        for actor in scene.actors:
            limit_m = self._radius_m + math.hypot(actor.shape.length_m, actor.shape.width_m) / 2
            path = actor.trajectory
            if path.is_fixed and abs(path.position[0] - middle) > way_m + limit_m:
                continue
            place = path.position[0] if path.is_fixed else np.interp(t, path.t, path.position)
            if np.abs(place - origin).min() < limit_m:
                near.append(actor)
        return near

    def _echoes(self, scene: Scene, actors: list[Actor], fired_s: Floats) -> Floats:
        array, bodies = self._array, _bodies(scene, actors, fired_s)
        reach, height = np.array([(reach_m(actor.shape), actor.shape.height_m) for actor in actors]).T
        count = len(self._positions)
        ranges = np.empty((3, *fired_s.shape))
        for row, step in enumerate((0, -1, 1)):
            listener = np.clip(np.arange(count) + step, 0, count - 1)
            source = bodies.nearest((self._positions + self._positions[listener]) / 2)
            out = (source - self._positions[:, None]) / self._axes[:, None]
            back = (source - self._positions[listener, None]) / self._axes[listener, None]
            half_path = np.maximum((np.abs(out) + np.abs(back)) / 2 - bodies.radius_m, 1e-3)
            off_axis = np.abs(np.angle([out, back], deg=True))
            level_db = 40 * np.log10(reach / half_path)
            level_db -= _EDGE_LOSS_DB * ((off_axis / (array.beam_deg / 2)) ** 2).sum(axis=0)
            heard = level_db > self._random.normal(0, self._conditions.fading_db, level_db.shape)
            heard &= off_axis.max(axis=0) < min(0.625 * array.beam_deg, 90.0)
            heard &= (half_path >= array.min_range_m) & (height > array.z_m - half_path * _VERTICAL_SLOPE)
            ranges[row] = np.where(heard, half_path, np.inf).min(axis=-1)
        ranges[1, :, 0] = ranges[2, :, -1] = np.inf
        return ranges


def _bodies(scene: Scene, actors: list[Actor], t: Floats) -> _Bodies:
    state = scene.drive.at(t)
    centre, heading = np.empty((*t.shape, len(actors)), complex), np.empty((*t.shape, len(actors)))
    for column, actor in enumerate(actors):
        path = actor.trajectory
        motion = (path.position[0], path.heading[0]) if path.is_fixed else path.at(t)[:2]
        centre[..., column], heading[..., column] = motion
    half = np.array([complex(actor.shape.length_m, actor.shape.width_m) / 2 for actor in actors])
    radius_m = np.minimum(np.minimum(half.real, half.imag), _CORNER_RADIUS_M)
    return _Bodies(
        (centre - state.front[..., None]) / state.forward[..., None],
        np.exp(1j * (heading - state.heading[..., None])),
        half - radius_m * (1 + 1j),
        radius_m,
    )
