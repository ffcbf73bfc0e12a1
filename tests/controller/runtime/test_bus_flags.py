from argparse import Namespace

import pytest

from controller.config import parse_vehicle
from controller.errors import InputError
from controller.runtime.bus_flags import choose_buses
from tests.support import TRUCK_FILE, truck

TWO_BUSES = (
    TRUCK_FILE.replace('"j1939"', '"j1939"\nbus = "truck"').replace('"ars408"', '"ars408"\nbus = "radar"')
    + '[bus.radar]\ninterface = "slcan"\nchannel = "A"\nrtscts = true\n'
    + '[bus.truck]\ninterface = "slcan"\nchannel = "B"\n'
)
ARMED = TWO_BUSES + 'transmit = true\n[brakes]\narmed = true\nbus = "truck"'


def test_the_trucks_bus_is_only_listened_to_and_the_radars_is_acknowledged():
    _, buses = choose_buses(parse_vehicle(TWO_BUSES), Namespace())
    assert buses == {
        "radar": {"interface": "slcan", "channel": "A", "rtscts": True},
        "truck": {"interface": "slcan", "channel": "B", "listen_only": True},
    }


@pytest.mark.parametrize(("channel", "sends"), [("bench", False), ("A", False), ("B", True)])
def test_one_bus_carries_every_source_and_borrows_no_leave_to_send(channel, sends):
    flags = Namespace(interface="virtual", channel=channel, bus_kwargs={"x": 1})
    config, buses = choose_buses(parse_vehicle(ARMED), flags)
    assert list(buses.values()) == [{"interface": "virtual", "channel": channel, "x": 1}]
    assert {source.bus for source in (config.motion, *config.sensors)} == {None}
    assert ([bus.transmit for bus in config.buses.values()], config.brakes.armed) == ([sends], sends)


def test_transmit_on_the_command_line_does_not_arm_the_brakes_elsewhere():
    config, _ = choose_buses(parse_vehicle(ARMED), Namespace(interface="virtual", channel="bench"), True)
    assert (config.buses["bench"].transmit, config.brakes.armed) == (True, False)


@pytest.mark.parametrize(
    ("text", "flags", "transmit", "words"),
    [
        (TWO_BUSES, {}, True, "which bus"),
        (TWO_BUSES.replace("bus.radar", "bus.radars"), {}, None, "Did you mean 'radars'"),
        (
            TWO_BUSES.replace('"radar"\nsensor_id = 1', '"truck"\nsensor_id = 0'),
            {"channel": "x"},
            None,
            "cannot share one bus",
        ),
    ],
)
def test_what_is_ambiguous_is_refused(text, flags, transmit, words):
    with pytest.raises(InputError, match=words):
        choose_buses(parse_vehicle(text), Namespace(**flags), transmit)


def test_with_no_bus_at_all_it_says_how_to_name_one(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    with pytest.raises(InputError, match="Pass -i and -c"):
        choose_buses(truck(), Namespace())
