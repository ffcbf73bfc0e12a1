"""Keeps enough of a replay to draw it, in memory that does not grow with the log."""

from controller.config import VehicleConfig
from controller.core import Decision
from hil.world.actors import rectangle

_MAX_POINTS = 4000


class Trace:
    """Pass it to a replay as the observer."""

    def __init__(self, vehicle: VehicleConfig) -> None:
        body = vehicle.body
        self.first_outline = rectangle(complex(body.rear_axle_m), 0.0, 0.0, body.length_m, body.width_m)
        self.t: list[float] = []
        self.front: list[complex] = []
        self.sightings: dict[str, list[complex]] = {"cyclist": [], "pedestrian": [], "vehicle": []}
        self._step_s = 0.1

    def __call__(self, decision: Decision) -> None:
        situation = decision.situation
        if self.t and situation.t - self.t[-1] < self._step_s:
            return
        self.t.append(situation.t)
        self.front.append(situation.tracks.frame.origin)
        for user in situation.road_users:
            if user.moving:
                self.sightings[user.kind].append(user.ground_position)
        if len(self.t) > _MAX_POINTS or sum(map(len, self.sightings.values())) > 2 * _MAX_POINTS:
            self._step_s *= 2
            del self.t[1::2]
            for points in (self.front, *self.sightings.values()):
                del points[1::2]
