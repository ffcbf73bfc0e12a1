"""UN R158: light, sound and the camera request during a backing event."""

from bisect import bisect_left
from collections.abc import Sequence

from controller.config import VehicleConfig
from controller.config.reversing import ReversingConfig
from controller.functions.reversing.event import BackingEvent
from controller.functions.reversing.field import NAME, RearField
from controller.functions.reversing.sound import SoundPause
from controller.functions.situation import Situation
from controller.inputs.adapter import Quantity
from controller.signals import Indication, Signal

_ZONES = (("rear_stop", "continuous"), ("rear_near", "fast"), ("rear_middle", "medium"), ("rear_far", "slow"))
_ZONE_HELD_M = 0.08
_DRIVING_MPS, _GEAR_DUE_S = 0.5, 3.0

_CAMERA = Indication(Signal.REAR_CAMERA, "backing", "a backing event is under way")
_TRAILER = Indication(
    Signal.UNAVAILABLE, "trailer_coupled", "a trailer stands before the rear sensors", functions=(NAME,)
)
_NO_TRAILER = Indication(
    Signal.UNAVAILABLE, "trailer_uncoupled", "the rear sensors are on the trailer", functions=(NAME,)
)
_NO_GEAR = Indication(
    Signal.FAILURE, "gear_missing", "neither gear nor direction is on the bus", functions=(NAME,)
)


class Reversing:
    def __init__(self, vehicle: VehicleConfig, config: ReversingConfig) -> None:
        self._config, self._has_trailer = config, vehicle.trailer is not None
        self._on_trailer = config.rear_m(vehicle.body) < -vehicle.body.length_m and self._has_trailer
        # A bench has no gear lever.
        self._event = BackingEvent(config.ends_by, always_in_reverse=vehicle.motion.protocol == "standing")
        self._field = RearField(vehicle, config)
        self._pause = SoundPause(config.pause_after_s)
        self._zone: int | None = None
        self._muted = False
        self._gear_t: float | None = None
        self._gear_missing = False
        self.reasons: dict[int, str] = {}

    def claim_mute(self) -> bool:
        """While backing, the button is for this sound alone, and only until reverse is next selected."""
        if self._event.backing:
            self._muted = not self._muted
        return self._event.backing

    def decide(self, situation: Situation) -> Sequence[Indication]:
        self.reasons = {}
        if self._event.update(situation):
            self._muted = False
            self._pause.reset()
        if self._lacks_gear(situation):
            return (_NO_GEAR,)
        coupled = self._has_trailer if situation.trailer_coupled is None else situation.trailer_coupled
        if self._event.active and coupled == self._on_trailer:
            return (_CAMERA, *self._signal(situation))
        self._field.forget()
        self._zone = None
        return (_CAMERA, _TRAILER if coupled else _NO_TRAILER) if self._event.active else ()

    def _signal(self, situation: Situation) -> Sequence[Indication]:
        obstacle, edges = self._field.nearest(situation), self._config.zones_m[:-1]
        if obstacle is None:
            self._zone = None
            self._pause.reset()
            return ()
        zone = bisect_left(edges, obstacle.gap_m)
        if self._zone is not None and zone > self._zone:
            zone = max(self._zone, bisect_left(edges, obstacle.gap_m - _ZONE_HELD_M))
        self._zone, (code, pace) = zone, _ZONES[zone]
        self.reasons[obstacle.track] = f"is {obstacle.gap_m:.1f} m behind"
        cause = f"track {obstacle.track} {self.reasons[obstacle.track]}"
        light = Indication(Signal.REVERSING, code, cause, track=obstacle.track)
        if self._pause.paused(situation.t, obstacle.gap_m) or self._muted or not self._event.backing:
            return (light,)
        return light, Indication(Signal.REVERSING_SOUND, pace, cause, track=obstacle.track)

    def _lacks_gear(self, situation: Situation) -> bool:
        """Parked trucks send no valid gear, so its absence counts only once the vehicle moves."""
        t, controls = situation.t, situation.controls
        known = controls.get(Quantity.GEAR, t) is not None or controls.get(Quantity.DIRECTION, t) is not None
        if known or self._gear_t is None:
            self._gear_t, self._gear_missing = t, False
        elif abs(situation.ego.speed) > _DRIVING_MPS and t - self._gear_t > _GEAR_DUE_S:
            self._gear_missing = True
        return self._gear_missing
