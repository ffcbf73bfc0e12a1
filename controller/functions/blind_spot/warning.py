"""Whether a collision with a signalled road user has become likely (R151 5.5.3)."""

from collections.abc import Sequence
from typing import NamedTuple

from controller.config.blind_spot import BlindSpotConfig
from controller.functions import confidence
from controller.functions.blind_spot.flank import Flank
from controller.functions.situation import Situation
from controller.functions.swept_path import Meeting, SweptPath, extrapolate, turn_is_ending
from controller.inputs.adapter import Quantity
from controller.perception.objects import SEEN, Kind, Thing

_HALF_SIZE_M = 0.9 + 0.3j
_TIMING_SLACK_S = 0.8  # neither holds their speed exactly
_STRAY_MPS, _DRIFT_MPS = 0.2, 0.7  # a radar knows little of the speed across its line of sight
_NORMAL_TURN_CURVATURE = 1 / 10
_ROLLING_MPS = 0.3
_MOVING_OFF_MPS = 1.4  # the speed assumed for a vehicle that is about to go
_FOLLOWS_BEND_RAD_S = 0.06  # a smaller turn rate is noise
_BEND_SEEN_WITHIN_M = 10.0  # and so is any turn rate of someone further behind
_CONVERGING_MPS = 0.8
_SETTLED_S, _CLOSE_M = 1.8, 1.0  # a new track this close is a wheel or a mirror image of someone known
_TURNED_FIRST_MPS = 1.2  # outwards; someone who rides straight on seems to come inwards as we turn
_FAR_BEHIND_M, _FAR_BEHIND_S = 24.0, 3.0  # from there a rider sees the turn, and has time to slow
_IMMINENT_S = 1.4  # people stop within a step, so a later meeting says little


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

    def assess(self, subjects: Sequence[Thing], situation: Situation) -> Threat | None:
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
                "indicating", path, [subject for subject in subjects if subject.kind is Kind.CYCLIST]
            )
        if threat or not rolling:
            return threat
        converging = [subject for subject in subjects if self._converges(subject)]
        if not converging:
            return None
        return self._soonest("converging", SweptPath.predict(ego, ego.curvature), converging)

    def _converges(self, who: Thing) -> bool:
        """Whether they head for the vehicle's side by more than the doubt in that speed."""
        inward_mps = -self._flank.sign * who.velocity.imag
        if inward_mps < _CONVERGING_MPS or who.state != SEEN or who.nothing > confidence.AT_LEISURE:
            return False
        if who.age_s < _SETTLED_S and self._flank.place(who.position).out_m < _CLOSE_M:
            return False
        return (
            min(inward_mps, -self._flank.sign * who.steady_velocity.imag)
            > _CONVERGING_MPS + who.across_sigma_mps / 2
        )

    def _turn_is_indicated(self, situation: Situation) -> bool:
        """The indicator outlasts a turn, and then announces no new one."""
        ego, flank = situation.ego, self._flank
        begun = flank.easing_in(situation) or self._config.warn_before_steering
        left_over = flank.sign * ego.curvature > 0 and turn_is_ending(ego)
        return flank.indicating(situation) and begun and not left_over

    def _soonest(self, code: str, path: SweptPath, subjects: Sequence[Thing]) -> Threat | None:
        threats = []
        for subject in subjects:
            follows_bend = self._flank.sign * subject.turn_rate > _FOLLOWS_BEND_RAD_S
            follows_bend &= subject.position.real > -_BEND_SEEN_WITHIN_M
            at = self._flank.place(subject.position, subject.velocity)
            # A slight drift outwards is as likely to be noise, and must not clear anyone.
            velocity = complex(at.forward_mps) if -_DRIFT_MPS < at.inward_mps < 0 else subject.velocity
            course = extrapolate(subject.position, velocity, subject.turn_rate * follows_bend)
            leads_the_way = at.ahead_m > 0 and at.inward_mps < -_TURNED_FIRST_MPS
            on_foot = subject.kind is Kind.PEDESTRIAN
            imminent_only = on_foot or leads_the_way or code == "converging"
            if imminent_only:
                meeting = path.meet(course, _HALF_SIZE_M, 0.2)
            else:
                meeting = path.meet(course, _HALF_SIZE_M, _TIMING_SLACK_S, _STRAY_MPS)
            if meeting is None:
                continue
            if imminent_only:
                due = meeting.contact_s <= (_IMMINENT_S)
            else:
                due = meeting.entry_s <= self._config.warning_lead_s
                due &= at.ahead_m > -_FAR_BEHIND_M or meeting.contact_s <= _FAR_BEHIND_S
            if due:
                threats.append(Threat(code, subject.track, meeting))
        return min(threats, key=lambda threat: threat.meeting.contact_s, default=None)
