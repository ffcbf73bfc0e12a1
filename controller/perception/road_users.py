"""Picks out the few tracks that move over the ground, and says what each of them is."""

import cmath
import math
from dataclasses import dataclass, field
from typing import NamedTuple

from controller.inputs.objects import Trait
from controller.perception.classification import Kind, Looks, classify
from controller.perception.ego import SPEED_LAG_S, EgoMotion
from controller.perception.false_echoes import (
    Suspicion,
    belongs_to,
    is_bounce,
    is_fragment,
    is_in_queue,
    is_off_own_body,
    is_on_own_body,
)
from controller.perception.tracker import BELIEVED, STIRRING_MPS
from controller.perception.tracks import Column, Tracks

FRESH_S = 0.3
"""A track that has gone unseen for longer is coasting: it is no evidence, and starts no signal."""

_STOPPED_MEMORY_S = 4.0  # stays on the list this long after its last movement
_PLAINLY_MOVING_MPS, _PLAINLY_RIDING_MPS = 2.0, 1.15
_PROOF_M, _PROOF_PER_M = 0.35, 0.02  # a slow mover must also have got somewhere; more so far away
_AT_REST_MPS = 0.3
_TURN_RATE_TIME_S = 0.8
_SUSTAINED_S, _TOP_SPEED_FADE_MPS2 = 0.8, 0.05  # one burst of noise must not make a walker a cyclist
_OWN_BODY_SHARE, _SURELY_SHARE, _PART_SHARE = 0.4, 0.8, 0.35
_SHORTEST_BICYCLE_M = 0.95
_ARRIVED_S = 1.5  # whoever was clear of the vehicle for this long is not part of it
_FRESH_START_HITS = 5  # what a new track needs
_LABELLED_SHARE = 0.35
_ALIKE_MPS = 1.3
_EXISTENCE = Column.TRAITS.start + Trait.EXISTENCE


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
    seen_moving_s: float
    """For how long it has been both seen and moving, without a pause."""
    doubted: bool = False
    """By the sensors themselves, whose probability of existence has been low."""


@dataclass(slots=True)
class _History:
    t: float
    start: complex
    start_speed: float
    lagging_velocity: complex
    seen_t: float = -math.inf
    since_hit_s: float = 0.0
    """Between its last two hits, if the latest is new in this update; else 0."""
    proven: bool = False
    top_speed: float = 0.0
    seen_moving_s: float = 0.0
    clear_s: float = 0.0
    was_body: bool = False
    far_hits: int = 0
    """In a row, where no echo of the body can be."""
    suspect: bool = False
    """Of being a part, at its latest hit."""
    own_body: Suspicion = field(default_factory=Suspicion)
    part: Suspicion = field(default_factory=Suspicion)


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
        return [user for user in users if user.kind is Kind.VEHICLE or not self._is_part(user, users)]

    def _examine(self, row: list[float], tracks: Tracks, before: dict[int, _History]) -> RoadUser | None:
        frame, track = tracks.frame, int(row[Column.ID])
        latest = complex(row[Column.VX], row[Column.VY])
        steady = complex(row[Column.STEADY_VX], row[Column.STEADY_VY]) / row[Column.STEADY_WEIGHT]
        place = complex(row[Column.X], row[Column.Y]) + latest * (tracks.t - tracks.table_t)
        position, speed = frame.to_vehicle(place), abs(steady)
        history = self._histories[track] = before.get(track) or _History(tracks.t, place, speed, steady)
        dt, history.t = tracks.t - history.t, tracks.t
        history.since_hit_s, history.seen_t = (
            min(row[Column.SEEN] - history.seen_t, FRESH_S),
            row[Column.SEEN],
        )
        history.lagging_velocity += (steady - history.lagging_velocity) * dt / (dt + _TURN_RATE_TIME_S)
        if history.since_hit_s > 0:
            self._weigh_hit(history, position, place, steady, abs(latest), Looks.of(row[Column.TRAITS]))
        # A wheel's track that strays off after some clutter has not become a cyclist.
        strayed = history.was_body and history.clear_s < _SUSTAINED_S
        if history.own_body.share > _OWN_BODY_SHARE or strayed:
            self.dismissed[track] = "an echo of the vehicle's own body"
            return None
        if not history.proven:
            self.dismissed[track] = "has not shown that it moves over the ground"
            return None
        looks, moving, heading = Looks.of(row[Column.TRAITS]), speed > STIRRING_MPS, steady / (speed or 1.0)
        turned = cmath.phase(steady * history.lagging_velocity.conjugate()) if moving else 0.0
        top_speed = max(history.top_speed, min(speed, abs(latest)))
        return RoadUser(
            track,
            classify(looks, top_speed),
            position,
            heading * max((latest * heading.conjugate()).real, 0.0) / frame.forward,
            steady / frame.forward,
            turned / _TURN_RATE_TIME_S,
            moving,
            top_speed,
            looks,
            tracks.t - row[Column.SEEN],
            place,
            history.start,
            history.start_speed,
            history.seen_moving_s,
            row[_EXISTENCE] < BELIEVED * row[Column.HITS],
        )

    def _weigh_hit(
        self,
        history: _History,
        position: complex,
        place: complex,
        steady: complex,
        latest_speed: float,
        looks: Looks,
    ) -> None:
        dt, speed = history.since_hit_s, abs(steady)
        if history.clear_s < _ARRIVED_S or looks.misshapen or _is_short(looks):
            self._weigh_own_body(history, position, latest_speed, looks)
        if history.seen_moving_s > _SUSTAINED_S:
            history.top_speed = max(history.top_speed - _TOP_SPEED_FADE_MPS2 * dt, speed)
        steadily = dt < FRESH_S and latest_speed > STIRRING_MPS and history.part.share <= _PART_SHARE
        history.seen_moving_s = history.seen_moving_s + dt if steadily else 0.0
        if speed < _AT_REST_MPS:
            history.start, history.start_speed = place, 0.0
        true_speed = speed - SPEED_LAG_S * abs(self._ego.acceleration)
        if true_speed > STIRRING_MPS and not history.proven:
            plainly = (
                _PLAINLY_RIDING_MPS if looks.two_wheeler_share > _LABELLED_SHARE else _PLAINLY_MOVING_MPS
            )
            progress_m = ((place - history.start) * speed / steady).real
            history.proven = true_speed > plainly or progress_m > _PROOF_M + _PROOF_PER_M * abs(position)

    def _weigh_own_body(self, history: _History, position: complex, speed: float, looks: Looks) -> None:
        dt, on_body = history.since_hit_s, is_on_own_body(position, speed, looks, self._ego)
        history.own_body.add(on_body, dt)
        history.was_body |= history.own_body.share > _SURELY_SHARE and _is_short(looks)
        suspect = on_body or history.own_body.share > _OWN_BODY_SHARE
        history.clear_s = 0.0 if suspect else history.clear_s + dt
        far = (suspect or history.was_body) and is_off_own_body(position, self._ego)
        history.far_hits = history.far_hits + 1 if far else 0
        if history.far_hits >= _FRESH_START_HITS:
            # Someone else has taken over a wheel's track, and must not inherit its record.
            history.own_body, history.was_body = Suspicion(), False

    def _is_part(self, user: RoadUser, users: list[RoadUser]) -> bool:
        history = self._histories[user.track]
        if history.since_hit_s > 0:
            history.suspect = any(_echoes(user, other) for other in users if other is not user)
            history.part.add(history.suspect, history.since_hit_s)
        # A track's old record is no defence when a fragment has only just taken it over.
        if history.part.share <= _PART_SHARE and not (history.suspect and user.seen_moving_s < _SUSTAINED_S):
            return False
        self.dismissed[user.track] = "a part or a mirror image of another road user"
        return True


def _is_short(looks: Looks) -> bool:
    return 0 < (looks.length_m or 0.0) < _SHORTEST_BICYCLE_M


def _echoes(user: RoadUser, whole: RoadUser) -> bool:
    """Whether `user` looks like one more echo of `whole`."""
    if whole.kind is Kind.CYCLIST:
        alike = abs(user.velocity - whole.velocity) < _ALIKE_MPS
        heading = whole.steady_velocity / abs(whole.steady_velocity) if whole.moving else 1.0
        return alike and (
            is_bounce(user.position, user.looks, whole.position, whole.looks)
            or is_fragment(user.position - whole.position, heading, user.looks, whole.looks)
        )
    if whole.kind is not Kind.VEHICLE or not whole.moving or user.looks.two_wheeler_share >= _LABELLED_SHARE:
        return False
    velocity = min(user.velocity, user.steady_velocity, key=lambda own: abs(own - whole.steady_velocity))
    return belongs_to(
        user.position, velocity, whole.position, whole.steady_velocity, whole.looks
    ) or is_in_queue(user.position, velocity, user.looks, whole.position, whole.steady_velocity)
