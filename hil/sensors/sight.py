"""Where everything is as seen from the vehicle, and what hides what. Geometry only, with no noise."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from controller.config import VehicleConfig
from controller.config.sources import SensorConfig
from controller.units import Bools, Floats, Ints, Points
from hil.world.actors import Actor
from hil.world.drive import Drive
from hil.world.scene import Scene

BODY, TRAILER = 0, 1
FIRST_ACTOR = 2
"""Things are numbered: the vehicle's body, its trailer, and then the scene's actors."""

SAMPLES = np.array([-0.4, 0.0, 0.4])
"""The points of an object that a sensor looks for, in lengths ahead of its centre."""
SEEN_HEIGHT = 0.75
"""Of its height. A head that shows above a hedge is not enough."""

_SKIN_M = 0.1  # a sensor on the vehicle's side looks along that side
_OWN_HEIGHT_M = 4.0
_PAIRS_AT_ONCE = 200_000  # bounds the memory that a crowded scene takes


class View(NamedTuple):
    """In vehicle axes: one row a moment, and one column for each thing in reach."""

    things: Ints
    centre: Points
    forward: Points
    velocity: Points
    """Over the ground."""
    spin: Floats
    """The yaw rate; known for the vehicle's own parts only."""

    def own_velocity(self, rows: Ints, points: Points) -> Points:
        """How fast points that are fixed in vehicle axes move over the ground."""
        own = self.velocity[rows, BODY] + 1j * self.spin[rows, BODY] * (points - self.centre[rows, BODY])
        return np.asarray(own, np.complex128)


class Surroundings:
    def __init__(self, vehicle: VehicleConfig, actors: Sequence[Actor]) -> None:
        self.actors, self._vehicle = actors, vehicle
        body, trailer = vehicle.body, vehicle.trailer
        own = [(body.length_m, body.width_m), (trailer.length_m, trailer.width_m) if trailer else (0.0, 0.0)]
        sizes = np.array([*own, *((actor.shape.length_m, actor.shape.width_m) for actor in actors)])
        self.half_length, self.half_width = sizes.T / 2
        self.height = np.array([_OWN_HEIGHT_M] * 2 + [actor.shape.height_m for actor in actors])
        self.solid = np.array([True, trailer is not None, *(actor.shape.blocks_sight for actor in actors)])
        self.moves = np.array([True, True, *(not actor.trajectory.is_fixed for actor in actors)])
        self._start = np.array([0j, 0j, *(actor.trajectory.position[0] for actor in actors)])
        self._facing = np.exp(1j * np.array([0.0, 0.0, *(actor.trajectory.heading[0] for actor in actors)]))
        self._skin = _SKIN_M * (np.arange(len(sizes)) < FIRST_ACTOR)

    def view(self, drive: Drive, t: Floats, reach_m: float) -> View:
        state, body, trailer = drive.at(t), self._vehicle.body, self._vehicle.trailer
        front, back, yaw_rate = state.front, np.exp(-1j * state.heading), state.yaw_rate
        reach_m += abs(front[-1] - front[0])
        things = np.flatnonzero(self.moves | (np.abs(self._start - front[0]) < reach_m + self.half_length))
        centre, forward, velocity = np.zeros((3, len(t), len(things)), complex)
        centre[:], forward[:] = self._start[things], self._facing[things]
        for column in np.flatnonzero(self.moves[things])[FIRST_ACTOR:].tolist():
            trajectory = self.actors[things[column] - FIRST_ACTOR].trajectory
            centre[:, column] = np.interp(t, trajectory.t, trajectory.position)
            if abs(centre[0, column] - front[0]) < reach_m + abs(centre[-1, column] - centre[0, column]):
                forward[:, column] = np.exp(1j * np.interp(t, trajectory.t, trajectory.heading))
                velocity[:, column] = np.interp(t, trajectory.t, trajectory.velocity)
        centre -= front[:, None]
        for vectors in (centre, forward, velocity):
            vectors *= back[:, None]
        spin = np.zeros(centre.shape)
        centre[:, :FIRST_ACTOR], forward[:, :FIRST_ACTOR], spin[:, BODY] = -body.length_m / 2, 1.0, yaw_rate
        velocity[:, BODY] = state.speed + 1j * yaw_rate * (body.rear_axle_m - body.length_m / 2)
        if trailer is not None:
            pointing = np.exp(1j * state.trailer_heading) * back
            hitch = state.speed + 1j * yaw_rate * (trailer.hitch_x_m + body.rear_axle_m)
            arm = pointing * (trailer.front_overhang_m - trailer.length_m / 2)
            spin[:, TRAILER] = (hitch / pointing).imag / trailer.wheelbase_m
            centre[:, TRAILER], forward[:, TRAILER] = trailer.hitch_x_m + arm, pointing
            velocity[:, TRAILER] = hitch + 1j * spin[:, TRAILER] * arm
        return View(things, centre, forward, velocity, spin)

    def hidden(
        self, view: View, sensor: SensorConfig, rows: Ints, points: Points, height: Floats, owner: Ints
    ) -> Bools:
        """Which `points` (one row a target, seen in that row of the view) lie behind something solid.

        A target's `owner` does not hide it.
        """
        columns = np.flatnonzero(self.solid[view.things])
        if len(rows) > 1 and len(rows) * len(columns) > _PAIRS_AT_ONCE:
            halves = slice(len(rows) // 2), slice(len(rows) // 2, None)
            return np.concatenate(
                [self.hidden(view, sensor, rows[h], points[h], height[h], owner[h]) for h in halves]
            )
        hidden = np.zeros(points.shape, np.bool_)
        things, rays = view.things[columns], points - sensor.position
        # Most pairs of a target and a box are nowhere near in line: drop those first.
        middle = rays[:, rays.shape[1] // 2]
        distance = np.abs(middle) + 1e-9
        offset = (view.centre[:, columns] - sensor.position)[rows] * (middle.conj() / distance)[:, None]
        radius = np.hypot(self.half_length[things], self.half_width[things]) + np.abs(
            rays[:, :1] - middle[:, None]
        )
        target, box = np.nonzero(
            (np.abs(offset.imag) < radius)
            & (offset.real > -radius)
            & (offset.real < distance[:, None] + radius)
            & (things != owner[:, None])
        )
        if not len(target):
            return hidden
        thing, at = things[box], (rows[target], columns[box])
        back = view.forward[at].conj()
        eye, ray = ((sensor.position - view.centre[at]) * back)[:, None], rays[target] * back[:, None]
        enter, leave = _crossing(eye.real, ray.real, (self.half_length - self._skin)[thing, None])
        across = _crossing(eye.imag, ray.imag, (self.half_width - self._skin)[thing, None])
        enter, leave = np.maximum(enter, across[0]), np.minimum(np.minimum(leave, across[1]), 1.0)
        climb = (height[target] - sensor.z_m)[:, None]
        lowest = sensor.z_m + np.minimum(climb * enter, climb * leave)
        # A sensor that is set into the body, so that the ray starts inside, looks out through a window.
        pair, sample = np.nonzero((enter < leave) & (enter > 0) & (lowest < self.height[thing, None]))
        hidden[target[pair], sample] = True
        return hidden


def in_sight(scene: Scene, actor: Actor, t: Floats, sensors: Sequence[SensorConfig] | None = None) -> Bools:
    """At which times some sensor has the actor's middle in its field of view, with nothing in between."""
    vehicle = scene.drive.vehicle
    surroundings = Surroundings(vehicle, scene.actors)
    view = surroundings.view(scene.drive, t, np.inf)
    thing, rows = FIRST_ACTOR + list(scene.actors).index(actor), np.arange(len(t))
    middle, seen = view.centre[:, thing], np.zeros(len(t), np.bool_)
    height, owner = np.full(len(t), SEEN_HEIGHT * actor.shape.height_m), np.full(len(t), thing)
    for sensor in vehicle.sensors if sensors is None else sensors:
        hidden = surroundings.hidden(view, sensor, rows, middle[:, None], height, owner)
        seen |= sensor.covers(middle) & ~hidden[:, 0]
    return seen


def _crossing(start: Floats, step: Floats, half: Floats) -> tuple[Floats, Floats]:
    """At what shares of `step` a ray enters and leaves the band from -half to half."""
    inverse = 1 / np.where(step == 0, 1e-12, step)
    middle, spread = -start * inverse, half * np.abs(inverse)
    return middle - spread, middle + spread
