import pytest

from controller.core import Controller
from controller.runtime.loop import Loop
from controller.stream import Discrete, Switch
from tests.controller.runtime.fakes import FakeLink, HandClock, Notes
from tests.support import truck


def looped(extra, names):
    clock, notes = HandClock(), Notes()
    links = [FakeLink(name) for name in names]
    return Loop(Controller(truck(extra)), links, clock, listeners=[notes]), clock, links, notes


def test_frames_go_only_to_the_bus_that_allows_them():
    loop, clock, (quiet, loud), notes = looped("[bus.a]\n[bus.b]\ntransmit = true", "ab")
    clock.turn(loop, 1.0)
    assert [event.code for event in notes.events] == ["lamp_check", "speed_missing"]
    assert not quiet.sent
    assert len(loud.sent) >= 10


@pytest.mark.parametrize(("state", "switch"), [("down", Switch.BUS_DOWN), ("flooded", Switch.BUS_FLOODED)])
def test_the_state_of_a_bus_enters_the_stream_when_it_changes(state, switch):
    loop, clock, (_, link), notes = looped("[bus.a]\n[bus.b]", "ab")
    for on in (True, False):
        setattr(link, state, on)
        clock.turn(loop, 0.1)
    assert [item[1:] for item in notes.inputs if isinstance(item, Discrete)] == [
        (switch, True, "b"),
        (switch, False, "b"),
    ]
