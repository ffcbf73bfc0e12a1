"""UN R159: information and warning for pedestrians and cyclists just ahead of the vehicle."""

import math
from collections.abc import Sequence

from controller.config import VehicleConfig
from controller.config.moving_off import SIDE_PLANE_M, MovingOffConfig
from controller.functions import confidence
from controller.functions.approach import Approach, Progress, Target
from controller.functions.latch import Latch
from controller.functions.situation import Situation
from controller.inputs.adapter import Quantity
from controller.perception.objects import CYCLIST_DOUBT, REMEMBERED, Kind, Thing
from controller.signals import Indication, Signal
from controller.units import KMH

NAME = "moving_off"

_ACTIVE_MPS, _STILL_ACTIVE_MPS = 12 * KMH, 15 * KMH  # R159's 10 km/h, with room for a speedometer's error
_AROUND_M = 6.0  # beyond the zone: room for an approach
_HELD_M = 0.5  # hysteresis
_FAR_MARGIN_M = 0.2
_STANDING_SIDE_M = 0.45  # someone who stays further out than this is on the kerb
_POST_SIDE_M = 0.18  # for what is more likely a post than a person
_BICYCLE_M, _PERSON_M = 1.89 + 0.5j, 0.5 + 0.5j  # R159's targets
_MAY_BE_PERSON, _MAY_BE_STANDING_PERSON = 0.2, 0.035  # one in twelve still things is taken for a person
_LIKELY_PERSON = 0.55
_INWARD_MPS, _ACROSS_SHARE = 0.4, 0.6  # R159's slowest target does 0.83 m/s
_ROLLING_MPS = 0.15
_WARNING_HOLD_S = 0.6
_TAILGATING_M = 0.5  # this close behind someone, a warning lasts even at their pace
_TURNING_CURVATURE = 1 / 25  # the zone is for going straight; a turn sweeps it over the pavement

_REASONS = {"in_zone": "is in the zone ahead", "entering_zone": "is about to enter the zone ahead"}


class MovingOff:
    def __init__(self, vehicle: VehicleConfig, config: MovingOffConfig) -> None:
        self._config, self._body, self._half_width_m = config, vehicle.body, vehicle.body.width_m / 2
        self._information = Latch(config.hold_s, _information)
        self._warning = Latch(_WARNING_HOLD_S, _warning)
        self._in_gear = False
        self.reasons: dict[int, str] = {}

    def decide(self, situation: Situation) -> Sequence[Indication]:
        t, information, self.reasons = situation.t, self._information, {}
        too_fast = situation.ego.speed > (_STILL_ACTIVE_MPS if information.shown else _ACTIVE_MPS)
        if too_fast or situation.soiled(NAME):  # R159 5.3
            information.clear()
            self._warning.clear()
            return ()
        front_m, side_m = self._config.far_plane_m + _AROUND_M, self._half_width_m + _AROUND_M
        codes, subjects = {}, []
        for who in situation.objects.within(-_BICYCLE_M.real, front_m, side_m):
            if code := self._assess(who, situation, who.track in information.held):
                codes[who.track] = code
                subjects.append(who)
        # People are followed in any gear, so that the lamp is right the moment a forward one is selected.
        # A signal that is on stays on in neutral (R159 5.2.2.3.2).
        shown, gear = information.update(t, codes), situation.controls.get(Quantity.GEAR, t)
        self._in_gear = shown is not None and (gear in (1, None) or (self._in_gear and gear == 0))
        if shown is None or not self._in_gear:
            self._warning.clear()
            return ()
        threats = {who.track: "moving_off_towards" for who in subjects if self._threatens(who, situation)}
        warning = self._warning.update(t, threats)
        return (shown, warning) if warning else (shown,)

    def _assess(self, who: Thing, situation: Situation, held: bool) -> str | None:
        code = self._zone_code(who, situation, held)
        if code is None:
            if who.kind:
                self.reasons[who.track] = "keeps out of the zone ahead"
            return None
        urgent = who.moving and who.top_speed > _ACTIVE_MPS / 2
        doubt = confidence.HELD if held else confidence.URGENT if urgent else confidence.AT_LEISURE
        person = _MAY_BE_PERSON if who.moved > 0.5 else _MAY_BE_STANDING_PERSON
        if not who.confirmed or who.nothing > doubt:
            self.reasons[who.track] = who.doubt_text
        elif who.person < person / confidence.leniency(held):
            self.reasons[who.track] = "is a motor vehicle" if who.kind else "is too large for a person"
        elif who.state == REMEMBERED and who.unseen_s > self._config.memory_s:
            self.reasons[who.track] = "has not been seen for too long"
        else:
            self.reasons[who.track] = _REASONS[code]
            return code
        return None

    def _zone_code(self, who: Thing, situation: Situation, held: bool) -> str | None:
        config, ego, position, velocity = self._config, situation.ego, who.position, who.steady_velocity
        half = _half_size(who)
        inward = -velocity.imag * math.copysign(1.0, position.imag)
        crossing = abs(velocity.imag) > max(_INWARD_MPS, _ACROSS_SHARE * abs(velocity))
        if ego.speed > _ROLLING_MPS and abs(ego.curvature) > _TURNING_CURVATURE and not held:
            path_m = ego.curvature * position.real * (ego.body.rear_axle_m + position.real / 2)
            if not crossing or abs(position.imag - path_m) > self._half_width_m + 2 * SIDE_PLANE_M:
                return None
        likely = min(max((who.person - _MAY_BE_PERSON) / (_LIKELY_PERSON - _MAY_BE_PERSON), 0.0), 1.0)
        aside_m = _POST_SIDE_M + (_STANDING_SIDE_M - _POST_SIDE_M) * likely
        if crossing and (inward > 0 or held):
            aside_m = SIDE_PLANE_M + half.imag
        out_m = abs(position.imag) - self._half_width_m - aside_m - _HELD_M * held
        beyond_m = position.real - half.real - config.far_plane_m - _FAR_MARGIN_M - _HELD_M * held
        # Beside the cab is for the blind spot function.
        if position.real + half.real * held < 0:
            return None
        if out_m < 0 and beyond_m < 0:
            return "in_zone"
        closing = max(ego.speed - velocity.real, 0.0)
        pace = crossing * max(min(inward, -who.velocity.imag * math.copysign(1.0, position.imag)), 0.0)
        enters = out_m < pace * config.lead_s and beyond_m < closing * config.lead_s
        return "entering_zone" if enters else None

    def _threatens(self, who: Thing, situation: Situation) -> bool:
        ego, held = situation.ego, who.track in self._warning.held
        if ego.speed < _ROLLING_MPS:
            return False
        approach = Approach.of(Target.of(who, Kind.PEDESTRIAN, _size(who)), 0.0, self._body)
        if approach is None:
            return False
        if held and approach.gap_m < _TAILGATING_M and approach.overlap_m(0.0) > -_HELD_M:
            return True
        # Someone who rides off ahead is speeding up too, which cancels the vehicle's own gain.
        gain = min(ego.acceleration, 0.0) if who.velocity.real > 0 else ego.acceleration
        contact_s = approach.contact_s(Progress(ego.speed, -gain), self._config.warning_lead_s)
        if contact_s is None or ego.speed - who.velocity.real < _ROLLING_MPS:
            return False
        return max(approach.overlap_m(0.0), approach.overlap_m(contact_s)) > -_HELD_M * held


def _size(who: Thing) -> complex:
    """Whoever may be on a bicycle has its length."""
    return _BICYCLE_M if who.cyclist >= CYCLIST_DOUBT * who.person else _PERSON_M


def _half_size(who: Thing) -> complex:
    """Along the vehicle's axes, as they last went."""
    size = _size(who)
    along, across = abs(who.heading.real), abs(who.heading.imag)
    return complex(size.real * along + size.imag * across, size.real * across + size.imag * along) / 2


def _information(track: int, code: str) -> Indication:
    return Indication(Signal.MOVING_OFF, code, f"track {track} {_REASONS[code]}", track=track)


def _warning(track: int, code: str) -> Indication:
    return Indication(Signal.COLLISION_WARNING, code, f"the vehicle moves towards track {track}", track=track)
