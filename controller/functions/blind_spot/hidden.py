"""Carries a signalled cyclist through a swing-out, when the vehicle's own tail hides them (R151 5.3.1)."""

from collections.abc import Container

from controller.functions.blind_spot.flank import Flank
from controller.functions.situation import Situation
from controller.perception.classification import Kind
from controller.perception.road_users import RoadUser

_HIDDEN_S = 5.0  # a swing-out of 15 m at 10 km/h
_FOUND_AGAIN_M = 4.0


class HiddenCyclists:
    def __init__(self, flank: Flank) -> None:
        self._flank = flank
        self._last: dict[int, tuple[float, RoadUser, complex]] = {}  # when, who, and velocity over the ground

    def carry(self, situation: Situation, signalled: Container[int]) -> list[RoadUser]:
        """Those whose track has ended, moved on at their last velocity."""
        t, frame = situation.t, situation.tracks.frame
        present = {user.track: user for user in situation.road_users if user.kind is Kind.CYCLIST}
        before = self._last
        self._last = {
            track: (t, user, user.steady_velocity * frame.forward)
            for track, user in present.items()
            if track in signalled
        }
        carried = []
        for track, (since_t, user, velocity) in before.items():
            unseen_s = user.unseen_s + t - since_t
            if track in present or unseen_s > _HIDDEN_S or not self._flank.swung_out(situation):
                continue
            place = user.ground_position + velocity * (t - since_t)
            if any(
                abs(other.ground_position - place) < _FOUND_AGAIN_M for _, other, _ in self._last.values()
            ):
                continue
            self._last[track] = before[track]
            heading = velocity / frame.forward
            carried.append(
                user._replace(
                    position=frame.to_vehicle(place),
                    ground_position=place,
                    velocity=heading,
                    steady_velocity=heading,
                    turn_rate=0.0,
                    unseen_s=unseen_s,
                )
            )
        return carried
