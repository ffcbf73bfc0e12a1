"""UN R151: information and warning for cyclists beside the vehicle."""

import math
from collections.abc import Sequence

from controller.config import VehicleConfig
from controller.config.blind_spot import BlindSpotConfig
from controller.functions.blind_spot.flank import Flank
from controller.functions.blind_spot.hidden import HiddenCyclists
from controller.functions.blind_spot.information import InformationRule
from controller.functions.blind_spot.waiting import WaitingMemory
from controller.functions.blind_spot.warning import Subject, Threat, WarningRule
from controller.functions.situation import Situation
from controller.signals import Indication, Side, Signal

NAME = "blind_spot"

_PUSHED_OFF_MPS = 1.1
_WARNING_HOLD_S = 0.6  # long enough to be heard, and to ride out one noisy prediction


class BlindSpot:
    """Watches one side."""

    def __init__(self, vehicle: VehicleConfig, config: BlindSpotConfig, side: Side) -> None:
        flank = self._flank = Flank(vehicle, side)
        self._config, self._side = config, side
        self._information = InformationRule(config, flank)
        self._warning = WarningRule(config, flank)
        self._hidden = HiddenCyclists(flank)
        self._waiting = WaitingMemory(config, flank)
        self._signalled_t: dict[int, float] = {}
        self._shown: Indication | None = None
        self._threat: Threat | None = None
        self._threat_t = -math.inf
        self.reasons: dict[int, str] = {}

    def decide(self, situation: Situation) -> Sequence[Indication]:
        self.reasons = {}
        if not self._config.inform_during_fault and situation.impaired(NAME):
            self._shown = None
            return ()
        codes, subjects = self._find_subjects(situation)
        self._choose_cause(codes)
        if self._shown is None:
            return ()
        if threat := self._warning.assess(subjects, situation):
            # Keeping the first cause makes one warning one event.
            continues = self._threat and situation.t - self._threat_t <= _WARNING_HOLD_S
            self._threat, self._threat_t = self._threat if continues else threat, situation.t
        if self._threat is None or situation.t - self._threat_t > _WARNING_HOLD_S or situation.muted:
            return (self._shown,)
        threat = self._threat
        return self._shown, Indication(Signal.WARNING, threat.code, threat.cause, self._side, threat.track)

    def _find_subjects(self, situation: Situation) -> tuple[dict[int, str], list[Subject]]:
        t, codes, subjects = situation.t, {}, []
        self._signalled_t = {
            k: since for k, since in self._signalled_t.items() if t - since <= self._config.hold_s
        }
        for user in (*situation.road_users, *self._hidden.carry(situation, self._signalled_t)):
            code, self.reasons[user.track] = self._information.assess(
                user, situation, user.track in self._signalled_t
            )
            if code:
                codes[user.track] = code
                subjects.append(Subject.of(user, self._flank))
        for waiter in self._waiting.update(situation, self._signalled_t):
            if waiter.track not in codes:
                subjects.append(
                    Subject(waiter.track, situation.tracks.frame.to_vehicle(waiter.ground_position))
                )
            elif any(s.track == waiter.track and abs(s.velocity) > _PUSHED_OFF_MPS for s in subjects):
                continue
            codes[waiter.track] = "waiting"
            self.reasons[waiter.track] = "rode up and waits alongside"
        self._signalled_t.update(dict.fromkeys(codes, t))
        return codes, subjects

    def _choose_cause(self, codes: dict[int, str]) -> None:
        """Keeps the cause that lit the lamp for as long as it holds, so that one cyclist is one event."""
        shown = self._shown
        if not self._signalled_t:
            self._shown = None
            return
        if shown is not None and shown.track in self._signalled_t:
            code = codes.get(shown.track, shown.code)
            if (code == "waiting") == (shown.code == "waiting"):
                return
        for track, code in codes.items():
            cause = f"track {track} {self.reasons[track]}"
            self._shown = Indication(Signal.INFORMATION, code, cause, self._side, track)
            return
