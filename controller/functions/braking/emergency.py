"""UN R152: collision warning and emergency braking for what is ahead."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from controller.config import VehicleConfig
from controller.config.emergency_braking import EmergencyBrakingConfig
from controller.functions.approach import Approach, Progress, Target
from controller.functions.braking.activation import Activation
from controller.functions.braking.intervention import DECISION_GAP_S, DRIVER_BRAKING_MPS2, Intervention
from controller.functions.braking.targets import Evidence, Targets
from controller.functions.braking.warning_lead import (
    SHORT_LEAD_S,
    is_in_parked_row,
    lateral_doubt_m,
    warning_lead_s,
)
from controller.functions.situation import Situation
from controller.inputs.adapter import Quantity
from controller.perception.objects import Kind
from controller.signals import Indication, Signal
from controller.units import KMH

NAME = "emergency_braking"

_HORIZON_S = 4.5
_CROSSING_REACH_M = 16.0  # 15 km/h for the whole horizon, nearly
_EVIDENCE_S = 0.2
_OVERLAP_M = 0.25  # a smaller overlap may be sensor error; for someone who is crossing, any counts
_ROW_OVERLAP_M = 0.6  # drivers steer late for a row of parked cars that bends
_NEAR_MISS_M = 0.6  # whoever will cross this close is watched, so that no time is lost if they come closer
_RELEASE_CLEARANCE_M = 0.4
_RELEASE_RESERVE_M = 4.0
_STILL_CLOSING_MPS = 0.2
_CROSSING_HORIZON_S = 2.1  # with more time than this, they can still stop short of the path
_ATTENTIVE_LEAD_S, _ATTENTIVE_S = 0.2, 1.2  # a driver who is braking or steering needs no time to react
_STEERING_CURVATURE = 1 / 150  # between the arc being driven and the one being steered for
_SWERVE_MPS2, _SWERVE_DELAY_S = 1.5, 0.6  # the unhurried way round, which any driver can take
_NUDGE_M = 0.7  # a smaller overlap takes no swerve, only the steering that a driver does all the time
_OVERRIDE_WHEEL_RAD = math.radians(60)
_WARNING_HOLD_S = 0.5


class Threat(NamedTuple):
    contact_s: float
    target: Target
    warn: bool
    brake: bool

    @property
    def code(self) -> str:
        return f"{self.target.kind or 'object'}_ahead"

    @property
    def cause(self) -> str:
        what = self.target.kind or "object"
        return f"the path meets the {what} that is track {self.target.track} in {self.contact_s:.1f} s"


class EmergencyBraking:
    def __init__(self, vehicle: VehicleConfig, config: EmergencyBrakingConfig) -> None:
        brakes, body = vehicle.brakes, vehicle.body
        self._config, self._body = config, body
        self._deceleration, self._delay_s = brakes.deceleration(body), brakes.response(body) + DECISION_GAP_S
        self._activation = Activation(vehicle)
        self._targets, self._evidence = Targets(vehicle, NAME), Evidence()
        self._intervention = Intervention(vehicle, NAME, brakes.demand(body))
        self._warning: Indication | None = None
        self._warned_t = self._attentive_t = -math.inf
        self._indicator_before = self._wheel_before = 0.0
        self.reasons: dict[int, str] = {}

    def decide(self, situation: Situation) -> Sequence[Indication]:
        self.reasons = {}
        t, intervention = situation.t, self._intervention
        self._activation.update(situation)
        if not self._activation.active or not intervention.inputs_sound(situation):
            self._warning = None
            intervention.withdraw()
            return (self._activation.telltale,) if self._activation.telltale else ()
        around = self._find_around(situation)
        targets = [target for target in around if target.kind or self._config.any_still_object]
        threats = [threat for threat in self._assess(targets, around, situation) if threat.warn]
        intervention.watch_driver(situation, bool(threats), self._driver_takes_over(situation))
        for threat in threats:
            if threat.brake:
                intervention.begin(t, threat.code, threat.cause, threat.target.track)
        if intervention.demand:
            wanted = any(threat.brake for threat in threats) or self._risk_remains(targets, situation)
            intervention.sustain(situation, wanted)
        if threats and self._warning is None:
            first = threats[0]
            self._warning = Indication(
                Signal.COLLISION_WARNING, first.code, first.cause, track=first.target.track, functions=(NAME,)
            )
        if threats or intervention.demand:
            self._warned_t = t
        if intervention.overridden or t - self._warned_t > _WARNING_HOLD_S:
            self._warning = None
        return [shown for shown in (self._warning, intervention.demand) if shown]

    def _find_around(self, situation: Situation) -> list[Target]:
        speed = situation.ego.speed
        if speed < self._config.min_speed_kmh * KMH and not self._intervention.demand:
            return []
        reach_m = speed * _HORIZON_S + 2 * _RELEASE_RESERVE_M
        side_m = _CROSSING_REACH_M + min(abs(situation.ego.curvature) * reach_m**2 / 2, reach_m)
        return self._targets.within(situation, (0.0, reach_m), side_m)

    def _assess(self, targets: list[Target], around: list[Target], situation: Situation) -> list[Threat]:
        """Those on a collision course, soonest first."""
        ego, t = situation.ego, situation.t
        steering = abs(ego.intended_curvature - ego.curvature) > _STEERING_CURVATURE
        if steering or situation.controls.get(Quantity.BRAKE_PEDAL, t):
            self._attentive_t = t
        own = Progress(ego.speed, -ego.acceleration if ego.acceleration < -DRIVER_BRAKING_MPS2 else 0.0)
        threats = [threat for target in targets if (threat := self._threat(target, around, own, situation))]
        self._evidence.update(t, {threat.target.track for threat in threats})
        certain = [
            threat
            for threat in threats
            if threat.target.fresh and self._evidence.seconds(threat.target.track) >= _EVIDENCE_S
        ]
        return sorted(certain, key=lambda threat: threat.contact_s)

    def _threat(
        self, target: Target, others: list[Target], own: Progress, situation: Situation
    ) -> Threat | None:
        # It must lie both on the arc being driven and on the arc being steered for.
        ego, overlap_m = situation.ego, math.inf
        for curvature in (ego.intended_curvature, ego.curvature):
            approach = Approach.of(target, curvature, self._body)
            if approach is None or (not approach.crossing and approach.overlap_m(0.0) < _OVERLAP_M):
                self.reasons[target.track] = "is not in the path ahead"
                return None
            contact_s = approach.contact_s(own, _HORIZON_S)
            if contact_s is None or (overlap_m := min(overlap_m, approach.overlap_m(contact_s))) < (
                -_NEAR_MISS_M if approach.crossing else _OVERLAP_M
            ):
                self.reasons[target.track] = "will not be met ahead"
                return None
        assert approach is not None and contact_s is not None
        if overlap_m < 0 or approach.gives_way:
            self.reasons[target.track] = "is giving way" if approach.gives_way else "will cross close by"
            return Threat(contact_s, target, False, False)
        in_row = is_in_parked_row(target, others)
        if in_row and overlap_m < _ROW_OVERLAP_M:
            self.reasons[target.track] = "is one of a row, at the edge of the path"
            return Threat(contact_s, target, False, False)
        lead_s = warning_lead_s(self._config.warning_lead_s, ego.speed, target, approach, in_row)
        if situation.t - self._attentive_t < _ATTENTIVE_S:
            lead_s = _ATTENTIVE_LEAD_S
        # Before this, the driver can still steer round, or someone who is crossing can still stop.
        escape_s = _CROSSING_HORIZON_S
        if not approach.crossing:
            # Its echo may come from its edge. Unless it is parked, it is more likely further in the lane.
            overlap_m += lateral_doubt_m(approach) * (not in_row)
            delay_s = _SWERVE_DELAY_S * min(overlap_m / _NUDGE_M, 1.0)
            if target.kind is Kind.VEHICLE and not target.velocity and overlap_m < _ROW_OVERLAP_M:
                delay_s = 0.0  # parked at the edge of the path, where drivers steer late
            escape_s = delay_s + math.sqrt(2 * overlap_m / _SWERVE_MPS2)
        warn, brake = (
            contact_s <= escape_s + early_s
            and approach.reserve_m(own, self._delay_s + early_s, self._deceleration) < self._config.margin_m
            for early_s in (lead_s, 0.0)
        )
        left = "too late to leave to the driver" if brake else "the driver can still avoid it"
        self.reasons[target.track] = f"will be met in {contact_s:.1f} s: {left}"
        return Threat(contact_s, target, warn, brake)

    def _risk_remains(self, targets: list[Target], situation: Situation) -> bool:
        """Whether letting go now would lead straight back to braking."""
        ego = situation.ego
        coasting = Progress(ego.speed, 0.0)
        for target in targets:
            approach = Approach.of(target, ego.curvature, self._body)
            if approach is None or self._intervention.demand is None or not target.sure:
                continue
            cause = target.track == self._intervention.demand.track
            closing = ego.speed - approach.target.speed
            if closing < _STILL_CLOSING_MPS and not approach.target.deceleration:
                continue
            reserve_m = approach.reserve_m(coasting, self._delay_s + SHORT_LEAD_S, self._deceleration)
            contact_s = approach.contact_s(coasting, _HORIZON_S) or _HORIZON_S * (approach.gap_m > 0)
            needed_m = -_RELEASE_CLEARANCE_M if cause else _OVERLAP_M
            if reserve_m < _RELEASE_RESERVE_M and approach.overlap_m(contact_s) > needed_m:
                return True
        return False

    def _driver_takes_over(self, situation: Situation) -> bool:
        """Setting the indicator or swerving once the warning is on (R152 5.3.2)."""
        controls, t = situation.controls, situation.t
        indicator = controls.get(Quantity.INDICATOR, t) or 0.0
        wheel = controls.get(Quantity.STEERING_WHEEL, t)
        newly_set, self._indicator_before = indicator not in (0.0, self._indicator_before), indicator
        if self._warning is None:
            self._wheel_before = wheel or 0.0
            return False
        return newly_set or (wheel is not None and abs(wheel - self._wheel_before) > _OVERRIDE_WHEEL_RAD)
