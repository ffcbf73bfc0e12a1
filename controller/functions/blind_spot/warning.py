"""Whether a collision with a signalled road user has become likely (R151 5.5.3)."""

from collections.abc import Sequence
from typing import NamedTuple

from controller.config.blind_spot import BlindSpotConfig
from controller.functions.blind_spot.flank import Flank
from controller.functions.situation import Situation
from controller.inputs.adapter import Quantity
from controller.perception.classification import Kind
from controller.perception.road_users import FRESH_S, RoadUser
from controller.perception.swept_path import Meeting, SweptPath, extrapolate, turn_is_ending

_HALF_SIZE_M = 0.9 + 0.3j
_TIMING_SLACK_S = 0.8  # neither holds their speed exactly
_STRAY_MPS, _DRIFT_MPS = 0.2, 0.7  # a radar knows little of the speed across its line of sight
_NORMAL_TURN_CURVATURE = 1 / 10
_ROLLING_MPS = 0.3
_MOVING_OFF_MPS = 1.4  # the speed assumed for a vehicle that is about to go
_FOLLOWS_BEND_RAD_S = 0.06  # a smaller turn rate is noise
_BEND_SEEN_WITHIN_M = 10.0  # and so is any turn rate of someone further behind
_CONVERGING_MPS, _CONVERGING_S = 0.8, 1.4
_SETTLED_S, _DARTING_MPS = 0.8, 2.0
_TURNED_FIRST_MPS = 1.2  # outwards; someone who rides straight on seems to come inwards as we turn
_PEDESTRIAN_S = 1.4  # people stop within a step, so a later meeting says little


class Subject(NamedTuple):
    """Someone for whom the information signal is on."""

    track: int
    position: complex
    velocity: complex = 0j
    turn_rate: float = 0.0
    on_foot: bool = False
    converging: bool = False
    """Has been seen to head for the vehicle's side for longer than noise lasts."""

    @staticmethod
    def of(user: RoadUser, flank: Flank) -> "Subject":
        inward_mps = min(flank.place(0j, v).inward_mps for v in (user.velocity, user.steady_velocity))
        plain = user.seen_moving_s > _SETTLED_S or (inward_mps > _DARTING_MPS and not user.looks.misshapen)
        converging = inward_mps > _CONVERGING_MPS and plain and user.unseen_s < FRESH_S
        on_foot = user.kind is Kind.PEDESTRIAN
        return Subject(user.track, user.position, user.velocity, user.turn_rate, on_foot, converging)


class Threat(NamedTuple):
    code: str
    track: int
    meeting: Meeting

    @property
    def cause(self) -> str:
        how = {
            "turning": "the turn",
            "indicating": "the indicated turn",
            "converging": "the vehicle's path",
        }[self.code]
        return f"{how} meets track {self.track} in {self.meeting.contact_s:.1f} s"


class WarningRule:
    def __init__(self, config: BlindSpotConfig, flank: Flank) -> None:
        self._config, self._flank = config, flank

    def assess(self, subjects: Sequence[Subject], situation: Situation) -> Threat | None:
        ego, flank = situation.ego, self._flank
        if not subjects or ego.speed < -_ROLLING_MPS:
            return None
        rolling = ego.speed > _ROLLING_MPS
        if not rolling:
            if situation.controls.get(Quantity.BRAKE_PEDAL, situation.t):
                return None  # the driver is giving way
            subjects = [subject for subject in subjects if abs(subject.velocity) > _ROLLING_MPS]
        threat = None
        if rolling and flank.turning_in(situation):
            threat = self._soonest(
                "turning", SweptPath.predict(ego, ego.intended_curvature, _MOVING_OFF_MPS), subjects
            )
        elif self._turn_is_indicated(situation):
            path = SweptPath.predict(ego, flank.sign * _NORMAL_TURN_CURVATURE, _MOVING_OFF_MPS)
            threat = self._soonest(
                "indicating", path, [subject for subject in subjects if not subject.on_foot]
            )
        if threat or not rolling:
            return threat
        converging = [subject for subject in subjects if subject.converging]
        if not converging:
            return None
        return self._soonest("converging", SweptPath.predict(ego, ego.curvature), converging)

    def _turn_is_indicated(self, situation: Situation) -> bool:
        """The indicator outlasts a turn, and then announces no new one."""
        ego, flank = situation.ego, self._flank
        begun = flank.easing_in(situation) or self._config.warn_before_steering
        left_over = flank.sign * ego.curvature > 0 and turn_is_ending(ego)
        return flank.indicating(situation) and begun and not left_over

    def _soonest(self, code: str, path: SweptPath, subjects: Sequence[Subject]) -> Threat | None:
        threats = []
        for subject in subjects:
            follows_bend = self._flank.sign * subject.turn_rate > _FOLLOWS_BEND_RAD_S
            follows_bend &= subject.position.real > -_BEND_SEEN_WITHIN_M
            at = self._flank.place(subject.position, subject.velocity)
            # A slight drift outwards is as likely to be noise, and must not clear anyone.
            velocity = complex(at.forward_mps) if -_DRIFT_MPS < at.inward_mps < 0 else subject.velocity
            course = extrapolate(subject.position, velocity, subject.turn_rate * follows_bend)
            leads_the_way = at.ahead_m > 0 and at.inward_mps < -_TURNED_FIRST_MPS
            imminent_only = subject.on_foot or leads_the_way or code == "converging"
            if imminent_only:
                meeting = path.meet(course, _HALF_SIZE_M, 0.2)
            else:
                meeting = path.meet(course, _HALF_SIZE_M, _TIMING_SLACK_S, _STRAY_MPS)
            if meeting is None:
                continue
            if imminent_only:
                due = meeting.contact_s <= (_PEDESTRIAN_S if subject.on_foot else _CONVERGING_S)
            else:
                due = meeting.entry_s <= self._config.warning_lead_s
            if due:
                threats.append(Threat(code, subject.track, meeting))
        return min(threats, key=lambda threat: threat.meeting.contact_s, default=None)
