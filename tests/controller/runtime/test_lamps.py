"""The serial panel and the GPIO pins."""

from contextlib import closing
from itertools import pairwise

import pytest
from gpiozero import Device
from gpiozero.pins.mock import MockFactory

from controller.config.wiring import GpioConfig
from controller.errors import InputError
from controller.outputs.lamps import sound_for
from controller.outputs.panel_protocol import SILENCE, Lamp, Report
from controller.runtime.gpio import Gpio
from controller.runtime.panel import PanelState
from controller.signals import Indication, Signal
from controller.stream import Switch

MS = 1_000_000
PINS = {
    "information": 5,
    "information_left": 6,
    "warning_right": 13,
    "failure": 19,
    "buzzer": 12,
    "heartbeat": 16,
}


def showing(*signals, code=""):
    return {signal: Indication(signal, code, "", "right") for signal in signals}


def changes(reports, takes_ignition=False):
    """One report, or None, every 100 ms."""
    state = PanelState(takes_ignition)
    found = [state.update(n * 100 * MS, [report] if report else []) for n, report in enumerate(reports)]
    return [
        (change.t_ns // MS, *filter(lambda part: part != "", change[1:]))
        for batch in found
        for change in batch
    ]


@pytest.mark.parametrize("deaf", [None, Report(0, 1), Report(0, 7, controller_lost=True)])
def test_a_panel_that_is_silent_or_obeys_nothing_is_lost_within_a_second(deaf):
    reports = [Report(0, 0), Report(0, 1), *[deaf] * 9, Report(0, 2)]
    assert changes(reports) == [(700, Switch.PANEL_LOST, True), (1100, Switch.PANEL_LOST, False)]


def test_presses_are_counted_once_and_a_restart_of_the_panel_presses_nothing():
    reports = [Report(0, n, mute_presses=presses) for n, presses in enumerate([255, 255, 0, 0, 100])]
    assert changes(reports) == [(200, Switch.MUTE, True), (200, Switch.MUTE, False)]


def test_a_broken_lamp_is_named_and_the_ignition_is_taken_only_if_asked():
    reports = [Report(0, 0, broken=Lamp.WARNING_LEFT), Report(0, 1)]
    lamp = [(0, Switch.LAMP_BROKEN, True, "warning_left"), (100, Switch.LAMP_BROKEN, False, "warning_left")]
    assert changes(reports) == lamp
    assert changes(reports, takes_ignition=True) == [(0, Switch.IGNITION, False), *lamp]


def test_the_most_urgent_signal_has_the_buzzer_and_information_has_none():
    paces = [sound_for(showing(Signal.REVERSING_SOUND, code=pace)) for pace in ("slow", "medium", "fast")]
    assert all(slower.period_ms > faster.period_ms for slower, faster in pairwise(paces))
    assert sound_for(showing(Signal.INFORMATION, Signal.REVERSING, Signal.FAILURE)) == SILENCE
    assert sound_for(showing(Signal.REVERSING_SOUND, Signal.WARNING)) == sound_for(showing(Signal.WARNING))


@pytest.fixture
def board(monkeypatch):
    monkeypatch.setattr(Device, "pin_factory", MockFactory())
    return Device.pin_factory


@pytest.mark.parametrize("active_low", [False, True])
def test_information_is_steady_a_warning_flashes_and_the_heartbeat_toggles(board, active_low):
    levels = {name: [] for name in PINS}
    with closing(Gpio(GpioConfig(**PINS, outputs_active_low=active_low))) as gpio:
        for ms in range(1000, 2000, 10):
            gpio.show(ms * MS, showing(Signal.INFORMATION, Signal.WARNING))
            for name, pin in PINS.items():
                levels[name].append(board.pin(pin).state != active_low)
    edges = {name: sum(a != b for a, b in pairwise(seen)) for name, seen in levels.items()}
    assert [name for name, seen in levels.items() if not seen[0]] == ["information_left", "failure"]
    assert edges == dict.fromkeys(PINS, 0) | {"warning_right": 7, "buzzer": 9, "heartbeat": 19}


def test_inputs_are_debounced(board):
    found = []
    with closing(Gpio(GpioConfig(mute=20, ignition=21))) as gpio:
        board.pin(21).drive_low()
        for step, pressed in enumerate([0, 0, 0, 1, 0, 1, 0, 1, 1, 1, 1, 0, 1, 1, 1]):
            board.pin(20).drive_low() if pressed else board.pin(20).drive_high()
            found += [change[1:3] for change in gpio.read(step * 10 * MS)]
    assert found == [(Switch.IGNITION, True), (Switch.MUTE, False), (Switch.MUTE, True)]


def test_a_pin_that_fails_is_a_fault_and_stops_the_heartbeat(board):
    with closing(Gpio(GpioConfig(**PINS))) as gpio:
        board.pin(PINS["failure"]).function = "input"
        for ms in range(0, 500, 10):
            gpio.show(ms * MS, showing(Signal.FAILURE))
        assert [change[1:3] for change in gpio.read(500 * MS)] == [(Switch.GPIO_FAILED, True)]
        assert not any(state for _, state in board.pin(PINS["heartbeat"]).states)


def test_a_pin_that_does_not_exist_is_bad_input(board):
    with pytest.raises(InputError, match=r"gpio\.failure: cannot use pin 53"):
        Gpio(GpioConfig(failure=53))
