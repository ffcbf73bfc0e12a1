"""Turn braking: stops the vehicle before its swept path meets a cyclist or pedestrian."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from controller.config import VehicleConfig
from controller.functions.braking.intervention import AT_REST_MPS, Intervention
from controller.functions.braking.targets import Evidence, Target, Targets
from controller.functions.situation import Function, Situation
from controller.perception.classification import Kind
from controller.perception.swept_path import STEP_S, Meeting, SweptPath, extrapolate
from controller.signals import Indication, Side, Signal, side_sign
from controller.stream import Switch
from controller.units import KMH

NAME = "blind_spot"

_FASTEST_MPS = 22 * KMH  # 20 km/h, with the 2 km/h that the tests allow
_TURN_CURVATURE = 1 / 45  # wider arcs are bends in the road
_BEHIND_M, _AHEAD_M, _BESIDE_M = 35.0, 20.0, 30.0
_WARNING_FIRST_S = 0.1
_EVIDENCE_S = 0.1
_SLACK_S, _RELEASE_SLACK_S = 0.4, 1.2  # passing closer than this in time counts as meeting
_MARGIN_M = 0.6  # short of the other's path, for the error in where that path lies
_DECISION_GAP_S = 0.08
_FOLLOWS_BEND_RAD_S = 0.1
_CREEP_MPS = 1.0  # a vehicle that is only just rolling is taken to be moving off


class Threat(NamedTuple):
    meeting: Meeting
    target: Target


class TurnBraking:
    """Wraps the blind spot function of one side, and acts only after its warning."""

    def __init__(self, vehicle: VehicleConfig, blind_spot: Function, side: Side) -> None:
        brakes, body = vehicle.brakes, vehicle.body
        self._blind_spot, self._side, self._sign = blind_spot, side, side_sign(side)
        self._deceleration, self._delay_s = brakes.deceleration(body), brakes.response(body) + _DECISION_GAP_S
        self._targets, self._evidence = Targets(vehicle, NAME), Evidence()
        self._intervention = Intervention(vehicle, NAME, brakes.demand(body))
        self._warning: Indication | None = None
        self._unwarned_t = -math.inf

    @property
    def reasons(self) -> Mapping[int, str]:
        return self._blind_spot.reasons

    def decide(self, situation: Situation) -> Sequence[Indication]:
        # Muting silences the warning. It does not switch braking off, and braking brings the warning back.
        shown = self._blind_spot.decide(replace(situation, muted=False) if situation.muted else situation)
        warning = next((request for request in shown if request.signal is Signal.WARNING), None)
        if warning is None:
            self._unwarned_t = situation.t
        self._warning = warning or self._warning
        self._intervene(situation, warning is not None)
        others = [request for request in shown if request is not warning]
        if self._intervention.demand and self._warning:
            return [*others, self._warning, self._intervention.demand]
        return others if situation.muted else shown

    def _intervene(self, situation: Situation, warned: bool) -> None:
        t, ego, intervention = situation.t, situation.ego, self._intervention
        self._targets.remember(situation)
        inhibited = (
            Switch.BRAKING_INHIBIT in situation.switches or Switch.AUTOMATED_DRIVING in situation.switches
        )
        if inhibited or not intervention.inputs_sound(situation):
            intervention.withdraw()
            return
        intervention.watch_driver(situation, warned)
        if intervention.demand:
            intervention.sustain(situation, bool(self._threats(situation, _RELEASE_SLACK_S, _MARGIN_M)))
            return
        turning = self._sign * ego.intended_curvature > _TURN_CURVATURE
        able = warned and turning and AT_REST_MPS < ego.speed <= _FASTEST_MPS
        threats = self._threats(situation, _SLACK_S, 0.0) if able else []
        self._evidence.update(t, {threat.target.track for threat in threats})
        if not threats or t - self._unwarned_t < _WARNING_FIRST_S:
            return
        for meeting, target in threats:
            certain = target.fresh and self._evidence.seconds(target.track) >= _EVIDENCE_S
            if certain and self._last_chance(situation, meeting):
                cause = f"the turn meets track {target.track} in {meeting.contact_s:.1f} s"
                intervention.begin(t, "turn_braking", cause, target.track, self._side)

    def _threats(self, situation: Situation, slack_s: float, margin_m: float) -> list[Threat]:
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
            half_size_m = complex(target.length_m / 2 + margin_m, target.width_m / 2 + margin_m)
            if meeting := path.meet(course, half_size_m, slack_s):
                threats.append(Threat(meeting, target))
        return threats

    def _last_chance(self, situation: Situation, meeting: Meeting) -> bool:
        """Whether waiting for the next list would leave too little room to stop short of the other's path."""
        ego = situation.ego
        speed = ego.speed + max(ego.acceleration, 0.0) * self._delay_s
        stopping_m = speed * self._delay_s + speed**2 / (2 * self._deceleration)
        return (meeting.entry_s - STEP_S) * max(speed, _CREEP_MPS) <= stopping_m + _MARGIN_M
