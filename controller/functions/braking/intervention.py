"""The bounds on a brake demand, whichever function wants it."""

import math

from controller.config import VehicleConfig
from controller.functions.situation import Situation
from controller.inputs.adapter import Quantity
from controller.signals import Indication, Side, Signal

AT_REST_MPS = 0.3
DECISION_GAP_S = 0.08  # the next chance to decide is one list away
DRIVER_BRAKING_MPS2 = 0.7  # less than this is noise in the speed

_RELEASE_S = 0.15  # rides out one noisy prediction
_CLEAR_S = 1.0  # a risk that returns sooner than this is the same risk
_MOTION_FRESH_S = 0.25  # the health monitor waits longer before it calls this a fault
_FLOORED, _PRESSED_FURTHER = 0.8, 0.3  # of the accelerator's travel


class Intervention:
    """Idle, braking, holding at rest, or barred until the risk that was overridden or outlasted has gone."""

    def __init__(self, vehicle: VehicleConfig, function: str, demand_mps2: float) -> None:
        self._brakes, self._function, self._demand_mps2 = vehicle.brakes, function, demand_mps2
        self._risk_t = self._wanted_t = self._began_t = self._moved_t = -math.inf
        self._lightest_pedal = 1.0
        self._barred = self.overridden = False
        self.demand: Indication | None = None

    def inputs_sound(self, situation: Situation) -> bool:
        heard = situation.controls.last_heard
        oldest = min(max(heard(Quantity.SPEED), heard(Quantity.FRONT_AXLE_SPEED)), heard(Quantity.YAW_RATE))
        return situation.t - oldest <= _MOTION_FRESH_S and not situation.impaired(self._function)

    def withdraw(self) -> None:
        self.demand = None

    def watch_driver(self, situation: Situation, at_risk: bool, overridden: bool = False) -> None:
        """Call at every decision, before `begin`. Kick-down or flooring the accelerator overrides."""
        t, controls = situation.t, situation.controls
        if at_risk or self.demand:
            self._risk_t = t
        pedal = controls.get(Quantity.ACCELERATOR, t) or 0.0
        if t - self._risk_t > _CLEAR_S:
            self._barred, self.overridden, self._lightest_pedal = False, False, pedal
            return
        # A laden truck is often driven flat out, so only a pedal that goes down is deliberate.
        self._lightest_pedal = min(self._lightest_pedal, pedal)
        floored = pedal >= _FLOORED and pedal - self._lightest_pedal >= _PRESSED_FURTHER
        if overridden or floored or controls.get(Quantity.KICKDOWN, t):
            self._barred, self.overridden, self.demand = True, True, None

    def begin(self, t: float, code: str, cause: str, track: int, side: Side | None = None) -> None:
        if self._barred or self.demand:
            return
        cause += "" if self._brakes.armed else " (shadow mode: nothing is sent)"
        self.demand = Indication(
            Signal.BRAKE, code, cause, side, track, functions=(self._function,), demand_mps2=self._demand_mps2
        )
        self._wanted_t = self._moved_t = self._began_t = t

    def sustain(self, situation: Situation, still_wanted: bool) -> None:
        t = situation.t
        if self.demand is None:
            return
        at_rest = abs(situation.ego.speed) < AT_REST_MPS
        if still_wanted:
            self._wanted_t = t
        if not at_rest:
            self._moved_t = t
        if t - self._began_t >= self._brakes.max_duration_s:
            self._barred, self.demand = True, None
        elif t - self._moved_t >= self._brakes.hold_s if at_rest else t - self._wanted_t > _RELEASE_S:
            self.demand = None
