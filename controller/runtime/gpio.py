"""Lamps, a buzzer and switches on the pins of a Raspberry Pi."""

import contextlib
from collections.abc import Mapping
from typing import Any

from controller.config.wiring import GpioConfig, GpioLamps, Switches
from controller.errors import InputError
from controller.outputs.lamps import FLASHING, sound_for
from controller.outputs.panel_protocol import Lamp, lamps_for
from controller.signals import Indication, Signal
from controller.stream import BUTTONS, Discrete, Switch
from controller.units import NS_PER_MS

HEARTBEAT_NS = 50 * NS_PER_MS
"""Between two edges."""

_FLASH_NS = 125 * NS_PER_MS
_POLL_NS = 10 * NS_PER_MS
_STEADY_POLLS = 3  # contacts bounce for less than this
_INPUTS = Switches.__struct_fields__
_LAMPS = {
    name: Lamp(
        sum(lamp for side in ("", "_LEFT", "_RIGHT") if (lamp := Lamp.__members__.get(name.upper() + side)))
    )
    for name in GpioLamps.__struct_fields__
}


class _Input:
    def __init__(self, switch: Switch, device: Any) -> None:
        self.switch, self._device = switch, device
        # A button that is down from the start is stuck, not pressed.
        self.on: bool | None = True if switch in BUTTONS else None
        self._level, self._polls = False, 0

    def changed(self) -> bool:
        level = bool(self._device.value)
        self._level, self._polls = level, self._polls + 1 if level == self._level else 1
        if self._polls < _STEADY_POLLS or level == self.on:
            return False
        self.on = level
        return True


class Gpio:
    """Everything is timed by the loop, so that the heartbeat stops when the loop does."""

    def __init__(self, config: GpioConfig) -> None:
        try:
            import gpiozero
        except ImportError as error:
            raise InputError("[gpio] needs gpiozero. Install it with: pip install 'bsis[pi]'") from error
        self._inputs: list[_Input] = []
        self._outputs: dict[str, Any] = {}
        self._devices: list[Any] = []
        for name, pin in config.pins.items():
            try:
                if name in _INPUTS:
                    device = gpiozero.InputDevice(pin, pull_up=config.inputs_active_low)
                    self._inputs.append(_Input(Switch(name), device))
                else:
                    device = gpiozero.OutputDevice(pin, active_high=not config.outputs_active_low)
                    self._outputs[name] = device
            except Exception as error:  # each pin library raises its own kinds
                self.close()
                raise InputError(
                    f"gpio.{name}: cannot use pin {pin}: {error}. Check the number, and that this is a "
                    "Raspberry Pi whose user is in the group 'gpio'."
                ) from error
            self._devices.append(device)
        self._levels = dict.fromkeys(self._outputs, False)
        self._shown: Mapping[Signal, Indication] = {}
        self._read_due_ns = self._show_due_ns = self._changed_ns = self._beat_ns = 0
        self._look = Lamp.NONE, sound_for({})
        self._read_failed = self._write_failed = self._reported_failed = False

    def read(self, t_ns: int) -> list[Discrete]:
        if t_ns < self._read_due_ns:
            return []
        self._read_due_ns, self._read_failed, changes = t_ns + _POLL_NS, False, []
        for pin in self._inputs:
            try:
                if pin.changed():
                    changes.append(Discrete(t_ns, pin.switch, bool(pin.on)))
            except Exception:
                self._read_failed = True
        if (self._read_failed or self._write_failed) != self._reported_failed:
            self._reported_failed = not self._reported_failed
            changes.append(Discrete(t_ns, Switch.GPIO_FAILED, self._reported_failed))
        return changes

    def show(self, t_ns: int, shown: Mapping[Signal, Indication]) -> None:
        if t_ns < self._show_due_ns and shown == self._shown:
            return
        self._shown, self._show_due_ns, failed = shown, t_ns + _POLL_NS, False
        for name, level in self._wanted(t_ns, shown).items():
            if name in self._outputs and level != self._levels[name]:
                try:
                    self._outputs[name].value = self._levels[name] = level
                except Exception:
                    failed = True
        self._write_failed = failed

    def close(self) -> None:
        for device in self._devices:
            with contextlib.suppress(Exception):
                device.close()

    def _wanted(self, t_ns: int, shown: Mapping[Signal, Indication]) -> dict[str, bool]:
        lamps, sound = lamps_for(shown), sound_for(shown)
        if (lamps & FLASHING, sound) != self._look:  # a new warning starts lit and loud
            self._look, self._changed_ns = (lamps & FLASHING, sound), t_ns
        age_ns = t_ns - self._changed_ns
        lit = int(lamps) & ~int(FLASHING) if age_ns // _FLASH_NS % 2 else int(lamps)
        levels = {name: bool(lit & lamp.value) for name, lamp in _LAMPS.items()}
        levels["buzzer"] = (
            bool(sound.pitch_hz) and age_ns // NS_PER_MS % max(sound.period_ms, 1) < sound.on_ms
        )
        levels["rear_camera"] = Signal.REAR_CAMERA in shown
        # With a pin that cannot be driven, the relay is the one way left to show the failure.
        if t_ns - self._beat_ns >= HEARTBEAT_NS and not self._write_failed:
            self._beat_ns, levels["heartbeat"] = t_ns, not self._levels.get("heartbeat")
        return levels
