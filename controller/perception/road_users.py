"""Picks out the few tracks that move over the ground, and says what each of them is."""

import cmath
from dataclasses import dataclass
from typing import NamedTuple

from controller.perception.classification import Kind, Looks, classify
from controller.perception.ego import EgoMotion
from controller.perception.outline import clearance
from controller.perception.tracker import STIRRING_MPS
from controller.perception.tracks import Column, Tracks

_STOPPED_MEMORY_S = 4.0  # stays on the list this long after its last movement
_PLAINLY_MOVING_MPS, _PLAINLY_RIDING_MPS = 2.0, 1.15
_PROOF_M, _PROOF_PER_M = 0.35, 0.02  # a slow mover must also have got somewhere; more so far away
_SPEED_LAG_S = 0.15  # the bus's speed is this late, which makes scenery creep while the vehicle brakes
_AT_REST_MPS = 0.3
_OWN_ECHO_M, _OWN_ECHO_PER_M = 0.25, 0.03
_OWN_ECHO_TIME_S = 0.7
_OWN_ECHO_LENGTH_M = 0.7  # two wrong labels in a young track's five lists do not make a wheel nut a bicycle
_OWN_ECHO_SLIDE_MPS = 0.9
_FRESH_S = 0.2  # an echo of the body comes and goes, and its track drifts off the body while it coasts
_FRAGMENT_M, _FRAGMENT_MPS = (0.8, 0.25), 0.8  # along and across a vehicle's outline, and in velocity
_TURN_RATE_TIME_S = 0.8


class RoadUser(NamedTuple):
    """In vehicle axes, now."""

    track: int
    kind: Kind
    position: complex
    """Of its centre."""
    velocity: complex
    """Over the ground: the latest speed along the steady heading."""
    steady_velocity: complex
    turn_rate: float
    moving: bool
    """False once it has stopped."""
    top_speed: float
    looks: Looks
    unseen_s: float
    ground_position: complex
    start: complex
    """Over the ground: where it last stood, or else was first seen."""
    start_speed: float


@dataclass(slots=True)
class _History:
    t: float
    start: complex
    start_speed: float
    clearance_m: float
    lagging_velocity: complex
    proven: bool = False
    top_speed: float = 0.0
    free_of_vehicle: bool = False


class RoadUsers:
    def __init__(self, ego: EgoMotion) -> None:
        self._ego = ego
        self._histories: dict[int, _History] = {}
        self.dismissed: dict[int, str] = {}
        """Why tracks that seem to move were left out by the last update."""

    def update(self, tracks: Tracks) -> list[RoadUser]:
        stirred = tracks.table[:, Column.MOVED] > tracks.t - _STOPPED_MEMORY_S
        rows = tracks.table.compress(stirred, 0).tolist()
        before, self._histories, self.dismissed = self._histories, {}, {}
        users = [user for row in rows if (user := self._examine(row, tracks, before))]
        vehicles = [user for user in users if user.kind is Kind.VEHICLE]
        if not vehicles:
            return users
        for user in users:
            if user.kind is not Kind.VEHICLE:
                whole = next((vehicle for vehicle in vehicles if _is_fragment(user, vehicle)), None)
                if whole:
                    self.dismissed[user.track] = f"part of the vehicle that is track {whole.track}"
        return [user for user in users if user.track not in self.dismissed]

    def _examine(self, row: list[float], tracks: Tracks, before: dict[int, _History]) -> RoadUser | None:
        ego, frame, track = self._ego, tracks.frame, int(row[Column.ID])
        latest = complex(row[Column.VX], row[Column.VY])
        steady = complex(row[Column.STEADY_VX], row[Column.STEADY_VY]) / row[Column.STEADY_WEIGHT]
        place = complex(row[Column.X], row[Column.Y]) + latest * (tracks.t - tracks.table_t)
        position, speed = frame.to_vehicle(place), abs(steady)
        gap = clearance(position, ego.body, ego.trailer, ego.articulation)
        history = before.get(track) or _History(tracks.t, place, speed, gap, steady)
        self._histories[track] = history
        dt, history.t = tracks.t - history.t, tracks.t
        if tracks.t - row[Column.SEEN] < _FRESH_S:
            history.clearance_m += (gap - history.clearance_m) * dt / (dt + _OWN_ECHO_TIME_S)
        history.lagging_velocity += (steady - history.lagging_velocity) * dt / (dt + _TURN_RATE_TIME_S)
        if self._is_own_echo(history, abs(position), abs(latest), row[Column.TRAITS]):
            self.dismissed[track] = "an echo of the vehicle's own body"
            return None
        heading = steady / speed if speed else 1.0
        if speed < _AT_REST_MPS:
            history.start, history.start_speed = place, 0.0
        noise = _SPEED_LAG_S * abs(ego.acceleration)
        moving = speed > STIRRING_MPS + (0.0 if history.proven else noise)
        looks = Looks.of(row[Column.TRAITS])
        if moving and not history.proven:
            plainly = _PLAINLY_RIDING_MPS if looks.two_wheeler_share > 0.3 else _PLAINLY_MOVING_MPS
            progress = ((place - history.start) / heading).real
            history.proven = speed > plainly + noise or progress > _PROOF_M + _PROOF_PER_M * abs(position)
        if not history.proven:
            self.dismissed[track] = "has not shown that it moves over the ground"
            return None
        history.top_speed = max(history.top_speed, speed)
        turned = cmath.phase(steady * history.lagging_velocity.conjugate()) if moving else 0.0
        return RoadUser(
            track,
            classify(looks, history.top_speed),
            position,
            heading * max((latest / heading).real, 0.0) / frame.forward,
            steady / frame.forward,
            turned / _TURN_RATE_TIME_S,
            moving,
            history.top_speed,
            looks,
            tracks.t - row[Column.SEEN],
            place,
            history.start,
            history.start_speed,
        )

    def _is_own_echo(self, history: _History, distance_m: float, speed: float, traits: list[float]) -> bool:
        """On the body, and keeping pace with it. Whatever was once clear of the vehicle is not part of it."""
        if history.free_of_vehicle:
            return False
        allowance = _OWN_ECHO_M + _OWN_ECHO_PER_M * distance_m
        if history.clearance_m > 2 * allowance:
            history.free_of_vehicle = True
        if history.clearance_m > allowance:
            return False
        if history.clearance_m < -allowance:
            return True
        ego = self._ego
        slide = abs(speed - abs(ego.speed))
        doubt = _OWN_ECHO_SLIDE_MPS + _SPEED_LAG_S * abs(ego.acceleration) + abs(ego.speed * ego.articulation)
        looks = Looks.of(traits)
        too_small_to_ride = 0 < (looks.length_m or 0.0) < _OWN_ECHO_LENGTH_M
        return slide < doubt and (looks.two_wheeler_share < 0.3 or too_small_to_ride)


def _is_fragment(user: RoadUser, vehicle: RoadUser) -> bool:
    """A radar can report a car's wheel or corner as an object of its own."""
    looks, speed = vehicle.looks, abs(vehicle.steady_velocity)
    if not vehicle.moving or abs(user.steady_velocity - vehicle.steady_velocity) > _FRAGMENT_MPS:
        return False
    offset = (user.position - vehicle.position) * speed / vehicle.steady_velocity
    return (
        user.looks.two_wheeler_share < 0.3
        and abs(offset.real) < (looks.length_m or 4.4) / 2 + _FRAGMENT_M[0]
        and abs(offset.imag) < (looks.width_m or 1.8) / 2 + _FRAGMENT_M[1]
    )
