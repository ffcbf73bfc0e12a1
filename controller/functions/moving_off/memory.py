"""Remembers the people in the zone, because radars lose what stands still or comes very close."""

from collections.abc import Container, Sequence
from dataclasses import dataclass

import numpy as np

from controller.config import VehicleConfig
from controller.config.ultrasonic import ArrayConfig
from controller.functions.moving_off.sightings import FRESH_S, Sighting
from controller.functions.situation import Situation

CAPACITY = 32

_SURE_S, _SHAPELESS_SURE_S = 1.5, 4.0  # seen for longer than a ghost lives, or a few in a row
_DOUBLE_M, _DOUBLE_S = 2.5, 5.0  # what appears this near someone is their split or ghost, unless it lasts
_STOPPING_MPS = 0.6
_RECKONING_S = 2.5  # enough to walk through a radar's blind range
_SAME_PLACE_M, _SET_OFF_M = 0.9, 2.0
_EARSHOT_M, _SILENCE_S = 1.6, 2.0  # well inside the range at which a child is heard


@dataclass(slots=True)
class Person:
    sighting: Sighting
    """The last one."""
    seen_t: float
    ground_position: complex
    ground_velocity: complex
    heard_t: float

    def place(self, t: float) -> complex:
        return self.ground_position + self.ground_velocity * (t - self.seen_t)


class Memory:
    def __init__(self, vehicle: VehicleConfig, lasts_s: float) -> None:
        self._lasts_s = lasts_s
        self._arrays = [s for s in vehicle.sensors if isinstance(s, ArrayConfig) and s.facing == "front"]
        self._people: dict[int, Person] = {}
        self._doubles: dict[int, float] = {}
        """By track: until when it is taken for a second echo of someone."""

    def clear(self) -> None:
        self._people.clear()

    def note(self, sighting: Sighting, situation: Situation, signalled: bool) -> None:
        if not signalled or sighting.track in self._doubles:
            self._people.pop(sighting.track, None)
            return
        if sighting.track not in self._people and len(self._people) >= CAPACITY:
            return
        t, frame, user = situation.t, situation.tracks.frame, sighting.user
        known = self._people.get(sighting.track)
        if known and user and user.unseen_s > FRESH_S / 2:
            return
        speed = abs(user.velocity) if user else 0.0
        going = user is not None and speed > max(_STOPPING_MPS, 0.6 * user.top_speed)
        place = frame.origin + sighting.position * frame.forward
        self._people[sighting.track] = Person(
            sighting, t, place, going * sighting.velocity * frame.forward, t
        )

    def recall(
        self, seen: Sequence[Sighting], dismissed: Container[int], situation: Situation
    ) -> list[Sighting]:
        """Those who are no longer seen, and may well still be there."""
        recalled, frame = [], situation.tracks.frame
        self._spot_doubles(seen, situation.t)
        in_sight = {sighting.track for sighting in seen}
        for track, person in list(self._people.items()):
            if track in in_sight:
                continue
            if track in dismissed or not self._remains(person, seen, situation):
                del self._people[track]
                continue
            position, velocity = frame.to_vehicle(person.place(situation.t)), person.ground_velocity
            recalled.append(person.sighting._replace(position=position, velocity=velocity / frame.forward))
        return recalled

    def _spot_doubles(self, seen: Sequence[Sighting], t: float) -> None:
        if self._doubles:
            self._doubles = {track: until_t for track, until_t in self._doubles.items() if t < until_t}
        for new in seen:
            if new.age_s < _SURE_S and any(
                old.age_s > _SURE_S and not old.slight and abs(old.position - new.position) < _DOUBLE_M
                for old in seen
            ):
                self._doubles[new.track] = t - new.age_s + _DOUBLE_S

    def _remains(self, person: Person, seen: Sequence[Sighting], situation: Situation) -> bool:
        lost_s, frame = situation.t - person.seen_t, situation.tracks.frame
        position = frame.to_vehicle(person.place(situation.t))
        if person.sighting.shapeless and person.sighting.age_s < _SHAPELESS_SURE_S:
            return False
        if person.ground_velocity:
            return lost_s < _RECKONING_S
        if lost_s > self._lasts_s or position.real < 0:
            return False
        if person.sighting.age_s < _SURE_S and person.sighting.user is None:
            return False
        for other in seen:
            # Someone who was already being tracked elsewhere is a passer-by, not this person found again.
            if other.user is None or other.age_s > lost_s + _SURE_S:
                continue
            left = abs(other.position - position) > _SET_OFF_M and other.user.moving
            if left and abs(other.user.start - person.ground_position) < _SET_OFF_M:
                return False
        if any(_replaces(other, position) for other in seen):
            return False
        heard = any(echo.distance_m(person.ground_position) < _EARSHOT_M for echo in situation.echoes)
        if heard or not self._within_earshot(position, situation):
            person.heard_t = situation.t
        return situation.t - person.heard_t < _SILENCE_S

    def _within_earshot(self, position: complex, situation: Situation) -> bool:
        failed = {fault.sensor for fault in situation.faults}
        return position.real < _EARSHOT_M and any(
            array.name not in failed and array.covers(np.array(position)) for array in self._arrays
        )


def _replaces(other: Sighting, position: complex) -> bool:
    """A track that stands on the same spot is the same person, and will be remembered in their place."""
    settled = other.age_s > _SURE_S and not other.velocity and not other.slight
    return settled and abs(other.position - position) < _SAME_PLACE_M
