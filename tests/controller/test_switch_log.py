"""A clip starts from a fresh controller, which must be left as the driver left the live one."""

import pytest

from controller.config import load_vehicle
from controller.core import Controller
from controller.frames import Frames
from controller.signals import Signal
from controller.stream import Discrete, Switch
from tests.controller.health.test_supervision import frame


def restored(vehicle, inputs):
    """The signals of a controller after the inputs, and of a fresh one after its switch log."""
    live, fresh = Controller(vehicle, start_ns=0), Controller(vehicle, start_ns=0)
    for item in inputs:
        live.process(item)
    changes = live.switch_log.restoring(0)
    for change in changes:
        fresh.process(change)
    return live.shown, fresh.shown, changes


def presses(button, *times_s):
    return [Discrete(round(t * 1e9), button, on) for t in times_s for on in (True, False)]


@pytest.mark.parametrize(
    ("times_s", "off"), [([1], False), ([1, 2], True), ([1, 5], False), ([1, 2, 3], False)]
)
def test_braking_stays_as_the_driver_switched_it(times_s, off):
    live, fresh, changes = restored(load_vehicle("car"), presses(Switch.BRAKING_OFF, *times_s))
    assert (Signal.UNAVAILABLE in live, Signal.UNAVAILABLE in fresh, bool(changes)) == (off, off, off)


@pytest.mark.parametrize(("gear", "muted"), [(1, True), (-1, False)])
def test_a_press_that_silenced_the_reversing_sound_mutes_no_warning(gear, muted):
    lever = Frames.of([frame(0.5, "j1939", "ETC2", SelectedGear=gear, CurrentGear=gear)])
    *_, changes = restored(load_vehicle("rigid_truck"), [lever, *presses(Switch.MUTE, 1)])
    assert bool(changes) == muted
