"""Whether a collision with a signalled road user has become likely (R151 5.5.3)."""

from collections.abc import Sequence
from typing import NamedTuple

from controller.config.blind_spot import BlindSpotConfig
from controller.functions.blind_spot.flank import Flank
from controller.functions.situation import Situation
from controller.perception.swept_path import Meeting, SweptPath, extrapolate

_HALF_SIZE_M = 0.9 + 0.3j
_TIMING_SLACK_S = 0.8  # neither holds their speed exactly
_NORMAL_TURN_CURVATURE = 1 / 10
_ROLLING_MPS = 0.3
_MOVING_OFF_MPS = 1.4  # the speed assumed for a vehicle that is about to go
_FOLLOWS_BEND_RAD_S = 0.06  # a smaller turn rate is noise
_CONVERGING_MPS, _CONVERGING_S = 0.8, 1.4
_PEDESTRIAN_S = 1.4  # people stop within a step, so a later meeting says little


class Subject(NamedTuple):
    """Someone for whom the information signal is on."""

    track: int
    position: complex
    velocity: complex = 0j
    turn_rate: float = 0.0
    on_foot: bool = False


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
            subjects = [subject for subject in subjects if abs(subject.velocity) > _ROLLING_MPS]
        threat = None
        if rolling and flank.turning_in(situation):
            threat = self._soonest(
                "turning", SweptPath.predict(ego, ego.intended_curvature, _MOVING_OFF_MPS), subjects
            )
        elif flank.indicating(situation):
            path = SweptPath.predict(ego, flank.sign * _NORMAL_TURN_CURVATURE, _MOVING_OFF_MPS)
            threat = self._soonest(
                "indicating", path, [subject for subject in subjects if not subject.on_foot]
            )
        if threat or not rolling:
            return threat
        converging = [s for s in subjects if flank.place(s.position, s.velocity).inward_mps > _CONVERGING_MPS]
        if not converging:
            return None
        return self._soonest("converging", SweptPath.predict(ego, ego.curvature), converging)

    def _soonest(self, code: str, path: SweptPath, subjects: Sequence[Subject]) -> Threat | None:
        threats = []
        for subject in subjects:
            follows_bend = self._flank.sign * subject.turn_rate > _FOLLOWS_BEND_RAD_S
            course = extrapolate(subject.position, subject.velocity, subject.turn_rate * follows_bend)
            imminent_only = subject.on_foot or code == "converging"
            meeting = path.meet(course, _HALF_SIZE_M, 0.2 if imminent_only else _TIMING_SLACK_S)
            if meeting is None:
                continue
            if imminent_only:
                due = meeting.contact_s <= (_PEDESTRIAN_S if subject.on_foot else _CONVERGING_S)
            else:
                due = meeting.entry_s <= self._config.warning_lead_s
            if due:
                threats.append(Threat(code, subject.track, meeting))
        return min(threats, key=lambda threat: threat.meeting.contact_s, default=None)
