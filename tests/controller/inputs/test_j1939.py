import pytest

from controller.frames import EXTENDED, Frame, Frames
from controller.inputs.adapter import Quantity
from controller.inputs.sources import Sources
from hil.logs import Recording
from tests.support import sample, truck


def values(quantity, *timed):
    frames = [Frame(int(s * 1e9), int(text[:8], 16) | EXTENDED, bytes.fromhex(text[9:])) for s, text in timed]
    readings = Sources(truck()).read(Frames.of(frames), frames[-1].t_ns)
    return [content[quantity] for *_, content in readings if quantity in content]


def test_any_priority_and_source_is_understood():
    assert values(Quantity.SPEED, (0, "0CFEF17B#FF0024FFFFFFFFFF")) == pytest.approx([10.0])


@pytest.mark.parametrize("data", ["FFFFFFFFFFFFFFFF", "FF00FEFFFFFFFFFF", "FF00FBFFFFFFFFFF", "FF00"])
def test_errors_missing_values_and_short_frames_are_no_speed(data):
    assert values(Quantity.SPEED, (0, f"18FEF100#{data}")) == []


def test_it_stays_with_one_sender_until_that_falls_silent():
    first, second = "18FEF100#FF0024FFFFFFFFFF", "18FEF131#FF0048FFFFFFFFFF"
    heard = values(Quantity.SPEED, (0, first), (0.05, second), (0.1, first), (0.15, second), (0.4, second))
    assert heard == pytest.approx([10, 10, 20])


@pytest.mark.parametrize(("raw", "gear"), [("7C", [-1]), ("7D", [0]), ("80", [1]), ("FB", [0]), ("00", [])])
def test_gears(raw, gear):
    assert values(Quantity.GEAR, (0, f"18F00503#{raw}FFFFFFFFFFFFFF")) == gear


@pytest.mark.parametrize(("raw", "side"), [("C0", [0]), ("C1", [1]), ("C2", [-1]), ("CC", [])])
def test_the_turn_switch(raw, side):
    assert values(Quantity.INDICATOR, (0, f"0CFDCC27#FF{raw}FFFFFFFFFFFF")) == side


def test_a_flashing_lamp_is_a_steady_indicator_and_hazard_lights_are_none():
    right, dark, both = (f"0CFE4121#FF{bits}FFFFFFFFFFFF" for bits in ("1F", "0F", "5F"))
    heard = values(Quantity.INDICATOR, (0, right), (0.4, dark), (0.8, right), (2, dark), (3, both))
    assert heard == [-1, -1, -1, 0, 0]


def test_the_real_parked_truck():
    sources, heard = Sources(truck()), {}
    for frames in Recording([sample("real/j1939/parked_steering.log.gz")]):
        for *_, content in sources.read(frames, int(frames.t_ns[-1])):
            for quantity, value in content.items():
                heard.setdefault(quantity, []).append(value)
    steering, yaw = heard[Quantity.STEERING_WHEEL], heard[Quantity.YAW_RATE]
    assert set(heard[Quantity.SPEED]) == {0.0}
    assert (min(steering), max(steering)) == pytest.approx((-1.22, 0.44), abs=0.01)
    assert sum(yaw) / len(yaw) == pytest.approx(0.0022, abs=0.0002)
