"""What a tracking radar reports of a scene, whatever its protocol."""

import heapq
from typing import NamedTuple

import numpy as np

from controller.config.sources import SensorConfig
from controller.units import Bools, Floats, Ints, Points
from hil.sensors.grades import Grade
from hil.world.scene import Scene

_CATEGORIES = ("scenery", "cyclist", "pedestrian", "vehicle")
SCENERY, CYCLIST, PEDESTRIAN, VEHICLE = range(4)

_GHOST_SLOTS = 4
_BODY_ECHO_BEHIND_M = 3.2
_LISTS_TO_FIND, _LISTS_TO_FORGET = 2, 3
_MAX_IDS = 256
_RANGE_AT_0_DBSM_M = 110.0  # an echo fades with the fourth power of range


class Detections(NamedTuple):
    """Sorted by list and then by range, in the sensor's frame."""

    list_number: Ints
    ids: Ints
    position: Points
    velocity: Points
    rcs_dbsm: Floats
    length_m: Floats
    width_m: Floats
    category: Ints
    lists_seen: Ints
    is_ghost: Bools


class _Targets(NamedTuple):
    """One row a list, one column a target; `slot` names each column across calls."""

    slot: Ints
    position: Points
    velocity: Points
    visible: Bools
    looks: Floats
    """By column: echo, length, width and category."""


class Radar:
    def __init__(
        self, sensor: SensorConfig, period_s: float, grade: Grade, random: np.random.Generator
    ) -> None:
        self._sensor, self._grade, self._random, self._period_s = sensor, grade, random, period_s
        self._boresight = sensor.boresight * np.exp(1j * np.radians(random.normal(0, grade.mounting_deg)))
        self.latency_s = max(sensor.latency_s + random.normal(0, grade.latency_s), 0.0)
        self._errors: dict[int, Floats] = {}
        self._ghosts: list[tuple[int, complex, complex]] = [(0, 0j, 0j)] * _GHOST_SLOTS
        self._tracked: dict[int, list[int]] = {}  # by slot: id, lists seen, last list
        self._free_ids = list(range(_MAX_IDS))
        self._lists = 0

    def detect(self, scene: Scene, sent_s: Floats, max_objects: int) -> Detections:
        """The lists that start to be sent at those times."""
        t, grade, random = sent_s - self.latency_s, self._grade, self._random
        parts = self._actors(scene, t), self._body_echo(scene, t), self._ghost_targets(len(t))
        slot, position, velocity, visible, looks = (
            np.concatenate(c, axis=-1) for c in zip(*parts, strict=True)
        )
        distance, bearing = np.abs(position), np.angle(position)
        visible &= self._sensor.covers(self._sensor.position + position * self._sensor.boresight)
        echo = looks[0] + random.normal(0, grade.rcs_db, visible.shape)
        visible &= distance < _RANGE_AT_0_DBSM_M * 10 ** (echo / 40)
        visible &= random.random(visible.shape) >= grade.miss_rate
        errors = self._correlated_errors(slot, len(t))
        rows, columns, ids, seen = self._report(slot, distance, visible, max_objects)
        distance, bearing, errors = distance[rows, columns], bearing[rows, columns], errors[rows, columns].T
        azimuth = np.radians(np.interp(np.abs(np.degrees(bearing)), (0, 45, 60), grade.azimuth_deg))
        place = (distance + grade.range_m * errors[0]) * np.exp(1j * (bearing + azimuth * errors[1]))
        drift = (grade.radial_mps * errors[2] + 1j * grade.across_mps * errors[3]) * np.exp(1j * bearing)
        pace = velocity[rows, columns] + drift
        if self._sensor.upside_down:
            place, pace = place.conj(), pace.conj()
        length, width = looks[1:3, columns] * (1 + random.normal(0, grade.size_share, (2, len(rows))))
        category = looks[3, columns].astype(np.int64)
        return Detections(
            rows, ids, place, pace, echo[rows, columns], length, width, category, seen, slot[columns] < -1
        )

    def _actors(self, scene: Scene, t: Floats) -> _Targets:
        state, body = scene.drive.at(t), scene.drive.vehicle.body
        forward, yaw_rate = state.forward[:, None], state.yaw_rate[:, None]
        origin = state.front[:, None] + forward * self._sensor.position
        own_velocity = forward * (
            state.speed[:, None] + 1j * yaw_rate * (self._sensor.position + body.rear_axle_m)
        )
        reach_m = max(range_m for _, range_m in self._sensor.field_of_view) + abs(
            origin[-1, 0] - origin[0, 0]
        )
        near = [
            (slot, actor)
            for slot, actor in enumerate(scene.actors)
            if not actor.trajectory.is_fixed or abs(actor.trajectory.position[0] - origin[0, 0]) < reach_m
        ]
        place, pace = np.zeros((2, len(t), len(near)), complex)
        for column, (_, actor) in enumerate(near):
            if actor.trajectory.is_fixed:
                place[:, column] = actor.trajectory.position[0]
            else:
                place[:, column], _, pace[:, column] = actor.trajectory.at(t)
        offset, axis = place - origin, forward * self._boresight
        looks = [
            (a.shape.rcs_dbsm, a.shape.length_m, a.shape.width_m, _CATEGORIES.index(a.shape.category))
            for _, a in near
        ]
        return _Targets(
            np.array([slot for slot, _ in near], np.int64),
            offset / axis,
            (pace - own_velocity - 1j * yaw_rate * offset) / axis,
            ~_behind_body(self._sensor.position, offset / forward, body.length_m, body.width_m),
            np.array(looks, np.float64).reshape(-1, 4).T,
        )

    def _body_echo(self, scene: Scene, t: Floats) -> _Targets:
        """A side radar that looks back sees a wheel or a bracket of its own vehicle."""
        body, sensor = scene.drive.vehicle.body, self._sensor
        on_side = (
            abs(abs(sensor.y_m) - body.width_m / 2) < 0.3
            and sensor.x_m - _BODY_ECHO_BEHIND_M > -body.length_m
        )
        offset = complex(-_BODY_ECHO_BEHIND_M, np.sign(sensor.y_m) * body.width_m / 2 - sensor.y_m)
        shape = (len(t), 1)
        position = np.full(shape, offset / self._boresight)
        looks = np.array([[-5.0], [0.4], [0.4], [SCENERY]])
        return _Targets(np.array([-1]), position, np.zeros(shape, complex), np.full(shape, on_side), looks)

    def _ghost_targets(self, lists: int) -> _Targets:
        """Objects that are not there: they appear anywhere near, move plausibly, and soon vanish."""
        grade, random = self._grade, self._random
        position, velocity = np.zeros((2, lists, _GHOST_SLOTS), complex)
        visible = np.zeros((lists, _GHOST_SLOTS), np.bool_)
        for row, born in enumerate(random.random(lists) < grade.ghosts_per_s * self._period_s):
            if born:
                place = random.uniform(2, 25) * np.exp(1j * random.uniform(-1, 1))
                life = _LISTS_TO_FIND - 1 + int(random.integers(1, grade.ghost_lists + 1))
                self._ghosts[int(random.integers(_GHOST_SLOTS))] = (
                    life,
                    place,
                    complex(*random.normal(0, 3, 2)),
                )
            for column, (life, place, pace) in enumerate(self._ghosts):
                if life:
                    position[row, column], velocity[row, column], visible[row, column] = place, pace, True
                    self._ghosts[column] = life - 1, place + pace * self._period_s, pace
        looks = np.tile([[-8.0], [0.4], [0.4], [SCENERY]], _GHOST_SLOTS)
        return _Targets(-2 - np.arange(_GHOST_SLOTS), position, velocity, visible, looks)

    def _correlated_errors(self, slots: Ints, lists: int) -> Floats:
        """Four unit errors for each list and target, each following on from the list before."""
        keep = np.exp(-self._period_s / self._grade.error_memory_s)
        fresh = self._random.normal(size=(lists + 1, len(slots), 4))
        errors = fresh * np.sqrt(1 - keep**2)
        errors[0] = [
            self._errors.get(slot, first) for slot, first in zip(slots.tolist(), fresh[0], strict=True)
        ]
        for row in range(lists):
            errors[row + 1] += keep * errors[row]
        self._errors = dict(zip(slots.tolist(), errors[-1], strict=True))
        return np.asarray(errors[1:], np.float64)

    def _report(self, slots: Ints, distance: Floats, visible: Bools, max_objects: int) -> Ints:
        """The radar's own tracker: slow to report a new object, and quick to hand a freed id to another."""
        reported, slot_of = [], slots.tolist()
        nearest_first = np.argsort(np.where(visible, distance, np.inf), axis=1).tolist()
        for row, count in enumerate(visible.sum(axis=1).tolist()):
            self._lists += 1
            for slot in [
                s for s, (*_, last) in self._tracked.items() if self._lists - last > _LISTS_TO_FORGET
            ]:
                heapq.heappush(self._free_ids, self._tracked.pop(slot)[0])
            for column in nearest_first[row][: min(count, max_objects)]:
                track = self._tracked.get(slot_of[column])
                if track is None:
                    if not self._free_ids:
                        continue
                    track = self._tracked[slot_of[column]] = [heapq.heappop(self._free_ids), 0, 0]
                track[1:] = track[1] + 1, self._lists
                if track[1] >= _LISTS_TO_FIND:
                    reported.append((row, column, track[0], track[1] - _LISTS_TO_FIND + 1))
        return np.array(reported, np.int64).reshape(-1, 4).T


def _behind_body(sensor: complex, offset: Points, length_m: float, width_m: float) -> Bools:
    """Whether the line of sight runs through the vehicle's own body. All in vehicle axes."""
    skin_m = 0.1
    enter, leave = np.zeros(offset.shape), np.ones(offset.shape)
    for start, step, low, high in (
        (sensor.real, offset.real, -length_m + skin_m, -skin_m),
        (sensor.imag, offset.imag, -width_m / 2 + skin_m, width_m / 2 - skin_m),
    ):
        step = np.where(step == 0, 1e-12, step)
        first, second = (low - start) / step, (high - start) / step
        enter, leave = (
            np.maximum(enter, np.minimum(first, second)),
            np.minimum(leave, np.maximum(first, second)),
        )
    # A sensor that is set into the body looks out through a window.
    return np.asarray((enter < leave) & (enter > 0))
