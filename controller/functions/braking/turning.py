"""Turn braking: stops the vehicle before its swept path meets a cyclist or pedestrian."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from controller.config import VehicleConfig
from controller.functions.braking.intervention import AT_REST_MPS, Intervention
from controller.functions.braking.targets import Evidence, Target, Targets
from controller.functions.situation import Function, Situation
from controller.inputs.adapter import Quantity
from controller.perception.classification import Kind
from controller.perception.swept_path import STEP_S, Meeting, SweptPath, extrapolate
from controller.signals import Indication, Side, Signal, side_sign
from controller.stream import Switch
from controller.units import KMH

NAME = "blind_spot"

_FASTEST_MPS = 22 * KMH  # 20 km/h, with the 2 km/h that the tests allow
_TURN_CURVATURE = 1 / 45  # wider arcs are bends in the road
_JUNCTION_CURVATURE = 1 / 15  # between the two, it may be either
_BEHIND_M, _AHEAD_M, _BESIDE_M = 35.0, 20.0, 30.0
_WARNING_LEAD_S, _WARNING_HOLD_S = 0.5, 0.6
_WARNING_FIRST_S = 0.1
_EVIDENCE_S = 0.1
_SLACK_S, _RELEASE_SLACK_S = 0.6, 1.2  # passing closer than this in time counts as meeting
_MARGIN_M = 0.9  # short of the other's path, for the error in where that path lies
_RELEASE_CLEARANCE_M = 0.6
_DECISION_GAP_S = 0.08
_FOLLOWS_BEND_RAD_S = 0.06  # a smaller turn rate is noise
_CREEP_MPS = 1.0  # a vehicle that is only just rolling is taken to be moving off


class Threat(NamedTuple):
    meeting: Meeting
    target: Target

    @property
    def cause(self) -> str:
        return f"the turn meets track {self.target.track} in {self.meeting.contact_s:.1f} s"


class TurnBraking:
    """Wraps the blind spot function of one side. It never brakes before the warning is on."""

    def __init__(self, vehicle: VehicleConfig, blind_spot: Function, side: Side) -> None:
        brakes, body = vehicle.brakes, vehicle.body
        self._blind_spot, self._side, self._sign = blind_spot, side, side_sign(side)
        self._deceleration, self._delay_s = brakes.deceleration(body), brakes.response(body) + _DECISION_GAP_S
        self._targets, self._evidence = Targets(vehicle, NAME), Evidence()
        self._intervention = Intervention(vehicle, NAME, brakes.demand(body))
        self._warning: Indication | None = None
        self._warned_since_t = self._urgent_t = -math.inf

    @property
    def reasons(self) -> Mapping[int, str]:
        return self._blind_spot.reasons

    def decide(self, situation: Situation) -> Sequence[Indication]:
        shown = self._blind_spot.decide(situation)
        t, intervention = situation.t, self._intervention
        self._targets.remember(situation)
        suspended = not situation.switches.keys().isdisjoint(
            (Switch.BRAKING_INHIBIT, Switch.AUTOMATED_DRIVING)
        )
        if suspended or not intervention.inputs_sound(situation):
            intervention.withdraw()
            self._warning = None
            return shown
        urgent = [] if intervention.demand else self._urgent_threats(situation)
        intervention.watch_driver(situation, bool(urgent))
        self._keep_warning(t, shown, urgent)
        if intervention.demand:
            intervention.sustain(
                situation, bool(self._threats(situation, _RELEASE_SLACK_S, _RELEASE_CLEARANCE_M))
            )
        elif t - self._warned_since_t >= _WARNING_FIRST_S:
            for threat in urgent:
                certain = threat.target.fresh and self._evidence.seconds(threat.target.track) >= _EVIDENCE_S
                if certain and self._spare_s(situation, threat) <= 0:
                    intervention.begin(t, "turn_braking", threat.cause, threat.target.track, self._side)
        return [*shown, *(own for own in (self._warning, intervention.demand) if own)]

    def _keep_warning(self, t: float, shown: Sequence[Indication], urgent: list[Threat]) -> None:
        """Braking is always announced, even if the warning is muted or has other reasons to be off."""
        given = next((request for request in shown if request.signal is Signal.WARNING), None)
        if urgent or self._intervention.demand:
            self._urgent_t = t
        if urgent and given is None and self._warning is None:
            given = Indication(Signal.WARNING, "turning", urgent[0].cause, self._side, urgent[0].target.track)
        if self._warning is None:
            self._warned_since_t = t
        self._warning = given or (self._warning if t - self._urgent_t <= _WARNING_HOLD_S else None)

    def _urgent_threats(self, situation: Situation) -> list[Threat]:
        ego = situation.ego
        turning = self._sign * ego.intended_curvature > _TURN_CURVATURE and self._sign * ego.curvature > 0
        able = turning and AT_REST_MPS < ego.speed <= _FASTEST_MPS
        threats = self._threats(situation, _SLACK_S, 0.0) if able else []
        self._evidence.update(situation.t, {threat.target.track for threat in threats})
        return [threat for threat in threats if self._spare_s(situation, threat) <= _WARNING_LEAD_S]

    def _threats(self, situation: Situation, slack_s: float, clearance_m: float) -> list[Threat]:
        ego = situation.ego
        targets = [
            target
            for target in self._targets.within(situation, (-_BEHIND_M, _AHEAD_M), _BESIDE_M)
            if target.kind in (Kind.CYCLIST, Kind.PEDESTRIAN)
        ]
        if not targets:
            return []
        path, threats = SweptPath.predict(ego, ego.intended_curvature, _CREEP_MPS), []
        for target in targets:
            follows_bend = self._sign * target.turn_rate > _FOLLOWS_BEND_RAD_S
            course = extrapolate(target.position, target.velocity, target.turn_rate * follows_bend)
            half_size_m = complex(target.length_m / 2 + clearance_m, target.width_m / 2 + clearance_m)
            if meeting := path.meet(course, half_size_m, slack_s):
                threats.append(Threat(meeting, target))
        return threats

    def _spare_s(self, situation: Situation, threat: Threat) -> float:
        """For how much longer braking can wait, and still stop the vehicle short of the other's path."""
        ego, meeting = situation.ego, threat.meeting
        speed = max(ego.speed + max(ego.acceleration, 0.0) * self._delay_s, _CREEP_MPS)
        spare_s = (
            meeting.entry_s - STEP_S - self._delay_s - speed / (2 * self._deceleration) - _MARGIN_M / speed
        )
        indicating = situation.controls.get(Quantity.INDICATOR, situation.t) == self._sign
        if indicating or self._sign * ego.intended_curvature > _JUNCTION_CURVATURE:
            return spare_s
        # In a bend, a cyclist behind the front has yet to turn. Wait while a stop still comes before contact.
        return max(spare_s, meeting.contact_s - STEP_S - self._delay_s - speed / self._deceleration)
