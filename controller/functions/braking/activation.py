"""When automatic braking is switched off, by whom, and what the driver is shown (R152 5.4)."""

import math

from controller.config import VehicleConfig
from controller.functions.situation import Situation
from controller.signals import Indication, Signal
from controller.stream import Switch
from controller.units import KMH

_SECOND_PRESS_S = 3.0
_FASTEST_SWITCH_OFF_MPS = 10 * KMH


class Activation:
    """A new one is made at each ignition, which is what ends a manual deactivation."""

    def __init__(self, vehicle: VehicleConfig) -> None:
        # One button and one telltale serve both kinds of braking.
        functions = vehicle.braking_functions
        self._by_driver, self._automatic = (
            Indication(Signal.UNAVAILABLE, code, f"automatic braking is off: {why}", functions=functions)
            for code, why in (
                ("braking_switched_off", "the driver has switched it off"),
                ("braking_inhibited", "the vehicle inhibits it"),
            )
        )
        self._switched_off = False
        self._pressed_t = self._first_press_t = -math.inf
        self.active = True
        self.telltale: Indication | None = None

    def update(self, situation: Situation) -> None:
        switches = situation.switches
        pressed_t = switches.get(Switch.BRAKING_OFF, self._pressed_t)
        # A button that is held down through the ignition is not a press.
        if pressed_t != self._pressed_t and pressed_t == situation.t:
            self._press(situation)
        self._pressed_t = pressed_t
        inhibited = Switch.BRAKING_INHIBIT in switches
        self.telltale = self._by_driver if self._switched_off else self._automatic if inhibited else None
        # Automated driving avoids collisions itself, so 5.4.4 asks for no telltale.
        self.active = self.telltale is None and Switch.AUTOMATED_DRIVING not in switches

    def _press(self, situation: Situation) -> None:
        """Off takes two presses at low speed, so that it never happens by accident. On takes one."""
        if self._switched_off or abs(situation.ego.speed) > _FASTEST_SWITCH_OFF_MPS:
            self._switched_off, self._first_press_t = False, -math.inf
        elif situation.t - self._first_press_t <= _SECOND_PRESS_S:
            self._switched_off = True
        else:
            self._first_press_t = situation.t
