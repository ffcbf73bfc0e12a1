"""UN R159: information and warning for pedestrians and cyclists just ahead of the vehicle."""

import math
from collections.abc import Sequence

from controller.config import VehicleConfig
from controller.config.moving_off import SIDE_PLANE_M, MovingOffConfig
from controller.functions.moving_off.memory import Memory
from controller.functions.moving_off.sightings import Sighting, sightings
from controller.functions.situation import Situation
from controller.inputs.adapter import Quantity
from controller.perception.tracks import Column
from controller.signals import Indication, Signal
from controller.units import KMH

NAME = "moving_off"

_ACTIVE_MPS, _STILL_ACTIVE_MPS = 12 * KMH, 15 * KMH  # R159's 10 km/h, with room for a speedometer's error
_HELD_M = 0.35  # hysteresis
_FAR_MARGIN_M = 0.2
_STANDING_SIDE_M = 0.4  # someone whose centre stays further out than this is on the kerb
_INWARD_MPS, _INWARD_SHARE = 0.45, 0.4  # R159's slowest target does 0.83 m/s
_WALKING_MPS, _PACE_ERROR_MPS = 0.9, 0.8  # a radar gives a walker's pace across its beam only roughly
_FALTER_S, _SLOW_WALK_MPS = 0.6, 0.6  # a slow walker's measured pace sags for moments
_SLOWING_GAIN = 1.2  # the lead fades for someone who is stopping at the kerb
_ACROSS_SHARE = 0.7  # the zone has its full width only for those who head more across than along
_ROLLING_MPS, _CLOSING_MPS = 0.15, 0.1
_WARNING_HOLD_S = 0.6
_LOOK_AGAIN_S = 0.08  # lists from sensors that look elsewhere prompt a new look only this often
_COASTING_S, _REFOUND_S = 0.8, 0.5
_STOPS_SHORT_M = 0.3
_TAILGATING_M = 0.5  # this close behind someone, a warning lasts even at their pace
_TURNING_CURVATURE = 1 / 25  # the zone is for going straight; a turn sweeps it over the pavement
_OFF_PATH_M = 1.0

_REASONS = {"in_zone": "is in the zone ahead", "entering_zone": "is about to enter the zone ahead"}


class MovingOff:
    def __init__(self, vehicle: VehicleConfig, config: MovingOffConfig) -> None:
        self._config, self._half_width_m = config, vehicle.body.width_m / 2
        self._memory = Memory(vehicle, config.memory_s)
        self._other_sensors = {
            n for n, sensor in enumerate(vehicle.sensors) if NAME not in vehicle.functions_needing(sensor)
        }
        self._subjects: list[tuple[Sighting, str]] = []
        self._looked_t = -math.inf
        self._crossed_t: dict[int, float] = {}
        self._coasted_t: dict[int, float] = {}
        self._signalled_t: dict[int, float] = {}
        self._shown: Indication | None = None
        self._warning: Indication | None = None
        self._warning_t = -math.inf
        self.reasons: dict[int, str] = {}

    def decide(self, situation: Situation) -> Sequence[Indication]:
        t = situation.t
        if situation.ego.speed > (_STILL_ACTIVE_MPS if self._shown else _ACTIVE_MPS):
            self._memory.clear()
            self.reasons, self._subjects, self._signalled_t, self._shown = {}, [], {}, None
            return ()
        # People are followed in any gear, so that the lamp is right the moment a forward one is selected.
        if situation.sensor not in self._other_sensors or t - self._looked_t > _LOOK_AGAIN_S:
            self.reasons, self._looked_t = {}, t
            self._subjects = self._find_subjects(situation)
        subjects = self._subjects
        if not self._signalled_t:
            self._shown = None
        elif subjects and (self._shown is None or self._shown.track not in self._signalled_t):
            track, code = subjects[0][0].track, subjects[0][1]
            self._shown = Indication(Signal.MOVING_OFF, code, f"track {track} {_REASONS[code]}", track=track)
        if self._shown is None or situation.controls.get(Quantity.GEAR, t) not in (1, None):
            return ()
        threat = next((subject for subject, _ in subjects if self._threatens(subject, situation)), None)
        if threat:
            cause = f"the vehicle moves towards track {threat.track}"
            self._warning = Indication(
                Signal.COLLISION_WARNING, "moving_off_towards", cause, track=threat.track
            )
            self._warning_t = t
        if self._warning is None or t - self._warning_t > _WARNING_HOLD_S:
            return (self._shown,)
        return self._shown, self._warning

    def _find_subjects(self, situation: Situation) -> list[tuple[Sighting, str]]:
        t, config, subjects = situation.t, self._config, []
        self._signalled_t = {k: since for k, since in self._signalled_t.items() if t - since <= config.hold_s}
        self._crossed_t = {k: when for k, when in self._crossed_t.items() if t - when < _FALTER_S}
        seen = list(sightings(situation, config.far_plane_m, self._half_width_m, self.reasons))
        seen = self._without_refound(seen, situation)
        recalled = self._memory.recall(seen, self.reasons, situation)
        for number, sighting in enumerate(seen + recalled):
            code = self._assess(sighting, situation, sighting.track in self._signalled_t)
            self.reasons[sighting.track] = _REASONS.get(code or "", "keeps out of the zone ahead")
            if code:
                subjects.append((sighting, code))
                self._signalled_t[sighting.track] = t
            if number < len(seen):
                self._memory.note(sighting, situation, signalled=sighting.track in self._signalled_t)
        return subjects

    def _without_refound(self, seen: list[Sighting], situation: Situation) -> list[Sighting]:
        """A track that has coasted for long takes any object nearby, so it must prove itself as if new."""
        t, before, self._coasted_t = situation.t, self._coasted_t, {}
        for track, seen_t in situation.tracks.table[:, (Column.ID, Column.SEEN)].tolist():
            coasted_t = t if t - seen_t > _COASTING_S else before.get(track, -math.inf)
            if seen_t - coasted_t < _REFOUND_S:
                self._coasted_t[int(track)] = coasted_t
        return [who for who in seen if who.track not in self._coasted_t or who.track in self._signalled_t]

    def _assess(self, who: Sighting, situation: Situation, held: bool) -> str | None:
        config, ego, (position, velocity, half) = self._config, situation.ego, who[1:4]
        inward = -velocity.imag * math.copysign(1.0, position.imag)
        crossing = abs(velocity.imag) > max(_INWARD_MPS, _INWARD_SHARE * abs(velocity))
        squarely = crossing and inward > _ACROSS_SHARE * abs(velocity)
        if squarely and who.user:
            self._crossed_t[who.track] = situation.t
        if who.track in self._crossed_t and inward >= 0:
            crossing, squarely, inward = True, True, max(inward, _SLOW_WALK_MPS)
        turning = ego.speed > _ROLLING_MPS and abs(ego.curvature) > _TURNING_CURVATURE
        if turning and not held:
            path_m = ego.curvature * position.real * (ego.body.rear_axle_m + position.real / 2)
            if not (crossing and who.user) or abs(position.imag - path_m) > self._half_width_m + _OFF_PATH_M:
                return None
        if squarely or (crossing and held):
            side_m = self._half_width_m + SIDE_PLANE_M + half.imag
        elif who.slight:
            side_m = self._half_width_m
        else:
            side_m = self._half_width_m + _STANDING_SIDE_M
        slack_m = _HELD_M * held
        out_m = abs(position.imag) - side_m - slack_m
        beyond_m = position.real - half.real - config.far_plane_m - _FAR_MARGIN_M - slack_m
        # Beside the cab is for the blind spot function.
        if position.real + half.real * held < 0:
            return None
        if out_m < 0 and beyond_m < 0:
            return "in_zone"
        closing = max(ego.speed - velocity.real, 0.0)
        pace = crossing * max(inward - _PACE_ERROR_MPS, min(_SLOWING_GAIN * inward, _WALKING_MPS), 0.0)
        enters = out_m < pace * config.lead_s and beyond_m < closing * config.lead_s
        return "entering_zone" if enters else None

    def _threatens(self, who: Sighting, situation: Situation) -> bool:
        ego, lead_s = situation.ego, self._config.warning_lead_s
        closing, gap_m = ego.speed - who.velocity.real, max(who.position.real - who.half_size.real, 0.0)
        held = situation.t - self._warning_t < _WARNING_HOLD_S
        in_line_m = self._half_width_m + who.half_size.imag + _HELD_M * held
        if ego.speed < _ROLLING_MPS:
            return False
        if held and gap_m < _TAILGATING_M and abs(who.position.imag) < in_line_m:
            return True
        if closing < _CLOSING_MPS:
            return False
        # Someone who rides off ahead is speeding up too, which cancels the vehicle's own gain.
        acceleration = min(ego.acceleration, 0.0) if who.velocity.real > 0 else ego.acceleration
        span_s = min(lead_s, closing / -acceleration) if acceleration < 0 else lead_s
        covered_m = closing * span_s + acceleration * span_s**2 / 2
        if covered_m < gap_m - _STOPS_SHORT_M * (span_s < lead_s) or covered_m <= 0:
            return False
        then = who.position.imag + who.velocity.imag * span_s * min(gap_m / covered_m, 1.0)
        return min(abs(then), abs(who.position.imag)) < in_line_m
