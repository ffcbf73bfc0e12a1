"""Remembers cyclists who rode up and stopped, because radars lose what stands still."""

from collections.abc import Container, Sequence
from dataclasses import dataclass

from controller.config.blind_spot import BlindSpotConfig
from controller.functions.blind_spot.flank import Flank
from controller.functions.blind_spot.reach import REACTION_TIME_S, SWING_OUT_M
from controller.functions.situation import Situation
from controller.perception.classification import Kind
from controller.perception.road_users import RoadUser

CAPACITY = 8

_STOPPING_MPS = 0.7
_FADING_MPS, _FADING_S = 1.6, 0.4  # lost while rolling out: slow, and unseen for this long
_RODE_M, _RODE_S = 2.5, 0.9  # longer than a split echo lasts, which would never be seen to leave
_ROLLING_OUT_S = 1.0
_CYCLING_MPS = 2.4  # a person who walks leaves phantoms where they paused, and stays below this
_SAME_PLACE_M = 1.5
_FOUND_AGAIN_M, _FOUND_AGAIN_MPS = 5.0, 3.5  # a radar can take some metres to find one who rides off
_LEFT_M, _LEAVING_S = 2.0, 1.0  # clutter can drag a track that far, but not for that long
_ROLLING_MPS = 0.1
_HIDDEN_AHEAD_M = 4.0


@dataclass(slots=True)
class Waiter:
    track: int
    ground_position: complex
    since_t: float
    surely_cyclist: bool


class WaitingMemory:
    def __init__(self, config: BlindSpotConfig, flank: Flank) -> None:
        self._config, self._flank = config, flank
        self._waiters: list[Waiter] = []
        self._rode_up: dict[int, float] = {}  # the rider's top speed, by track

    def update(self, situation: Situation, signalled: Container[int]) -> list[Waiter]:
        """Returns those to tell the driver of now."""
        users = situation.road_users
        self._note_who_rode_up([u for u in users if u.kind is Kind.CYCLIST and u.track in signalled])
        for user in users:
            if user.track in self._rode_up and _has_stopped(user):
                self._remember(user, situation.t)
        if not self._waiters:
            return []
        for waiter in self._waiters:
            self._follow(waiter, users)
        self._waiters = [waiter for waiter in self._waiters if self._may_still_wait(waiter, situation)]
        return [waiter for waiter in self._waiters if self._matters_now(waiter, situation)]

    def _note_who_rode_up(self, cyclists: Sequence[RoadUser]) -> None:
        before, self._rode_up = self._rode_up, {}
        for user in cyclists:
            if user.track in before or _has_ridden(user):
                self._rode_up[user.track] = max(user.top_speed, before.get(user.track, 0.0))
                continue
            for lost in cyclists:
                if lost.track in before and _is_found_braking(lost, user):
                    self._rode_up[user.track] = before[lost.track]

    def _remember(self, user: RoadUser, t: float) -> None:
        looks = user.looks
        sure = self._rode_up[user.track] >= _CYCLING_MPS or (
            looks.two_wheeler_share > 0.4 and (looks.width_m or 0.0) < 1.0
        )
        for waiter in self._waiters:
            if waiter.track == user.track:
                # Later the radar may lose them, and their track wander off to some other echo.
                if user.unseen_s < _FADING_S and t - waiter.since_t < _ROLLING_OUT_S:
                    waiter.ground_position = user.ground_position
                return
        self._waiters = [*self._waiters[1 - CAPACITY :], Waiter(user.track, user.ground_position, t, sure)]

    def _follow(self, waiter: Waiter, users: Sequence[RoadUser]) -> None:
        """Hands the waiter on to a new track. The old one must not then be remembered as a second."""
        track = next((user.track for user in users if _pushes_off(waiter, user)), waiter.track)
        if track != waiter.track:
            self._rode_up.pop(waiter.track, None)
            waiter.track = track

    def _may_still_wait(self, waiter: Waiter, situation: Situation) -> bool:
        frame, config = situation.tracks.frame, self._config
        at = self._flank.place(frame.to_vehicle(waiter.ground_position))
        return (
            situation.t - waiter.since_t < max(config.waiting_memory_s, config.waiting_lamp_s)
            and -self._flank.length_m - _LEFT_M < at.ahead_m < SWING_OUT_M + _LEFT_M
            and -self._flank.half_width_m < at.out_m < config.max_lateral_m + _LEFT_M
            and not any(_has_left(waiter, user) for user in situation.road_users)
        )

    def _matters_now(self, waiter: Waiter, situation: Situation) -> bool:
        speed = situation.ego.speed
        at = self._flank.place(situation.tracks.frame.to_vehicle(waiter.ground_position))
        if at.ahead_m > _HIDDEN_AHEAD_M + 2 * REACTION_TIME_S * speed:
            return False
        # No radar sees someone push off within half a second, so the lamp stays on while they wait.
        lit = waiter.surely_cyclist and situation.t - waiter.since_t < self._config.waiting_lamp_s
        return lit or speed > _ROLLING_MPS or self._flank.indicating(situation)


def _has_ridden(user: RoadUser) -> bool:
    return user.seen_moving_s > _RODE_S and abs(user.ground_position - user.start) > _RODE_M


def _has_stopped(user: RoadUser) -> bool:
    speed = abs(user.velocity)
    return speed < _STOPPING_MPS or (
        user.unseen_s > _FADING_S and speed < min(_FADING_MPS, user.top_speed / 2)
    )


def _is_found_braking(lost: RoadUser, user: RoadUser) -> bool:
    """Whether `user` is a rider who slowed down unseen, and whose old track has coasted on without them."""
    if not user.unseen_s < _FADING_S < lost.unseen_s or _has_stopped(lost):
        return False
    speed = abs(lost.velocity)
    offset = (user.position - lost.position) * speed / lost.velocity
    return -speed * lost.unseen_s < offset.real < 0 and abs(offset.imag) < _SAME_PLACE_M


def _pushes_off(waiter: Waiter, user: RoadUser) -> bool:
    """Whether `user` is the waiter found again: a new track that gathers speed at the very place."""
    slow = user.moving and user.top_speed < _FADING_MPS and user.unseen_s < _FADING_S
    near = abs(user.ground_position - waiter.ground_position) < _SAME_PLACE_M
    return user.kind is Kind.CYCLIST and slow and near and abs(user.velocity.imag) < user.velocity.real


def _has_left(waiter: Waiter, user: RoadUser) -> bool:
    """Whether `user` is the waiter riding off, and not someone else passing the spot."""
    if (
        not user.moving
        or user.unseen_s > _FADING_S
        or user.seen_moving_s < _LEAVING_S
        or abs(user.ground_position - waiter.ground_position) < _LEFT_M
    ):
        return False
    if user.track == waiter.track:
        return True
    if user.kind is not Kind.CYCLIST or user.start_speed > _FOUND_AGAIN_MPS:
        return False
    ridden = user.ground_position - user.start
    if abs(ridden) < _SAME_PLACE_M:
        return False
    start = (user.start - waiter.ground_position) * abs(ridden) / ridden
    return (
        -_SAME_PLACE_M < start.real < _FOUND_AGAIN_M
        and abs(start.imag) < _SAME_PLACE_M / 2 + 0.1 * start.real
    )
