import math

import pytest

from controller.errors import InputError
from controller.frames import Frames
from controller.inputs.adapter import Quantity
from controller.inputs.sources import Sources
from tests.mapped import MOTION, frame, mapped_vehicle

J1939 = MOTION.replace('["Wheels.Left", "Wheels.Right"]', '"CCVS.Speed"')


def read(frames, motion=MOTION):
    return [values for *_, values in Sources(mapped_vehicle(motion=motion)).read(Frames.of(frames), 10**10)]


def test_units_signs_flags_and_named_values():
    wheels, chassis, unsure, cab = read(
        [
            frame(0, "Wheels", Left=9, Right=11),
            frame(1, "Chassis", Yaw=18, YawOk=1, Wheel=90),
            frame(2, "Chassis", Yaw=18),
            frame(3, "Cab", Lever=1, RightLamp=1, Brake=1, Pedal=40),
        ]
    )
    assert wheels == {"speed": pytest.approx(4.4704)}
    assert chassis == pytest.approx({"yaw_rate": -math.pi / 10, "steering_wheel": math.pi / 2})
    assert Quantity.YAW_RATE not in unsure
    assert cab == {"gear": -1, "indicator": -1, "brake_pedal": 1, "accelerator": 0.4}


def test_a_negative_speed_means_backwards():
    readings = read(frame(t, "Wheels", Left=mph, Right=mph) for t, mph in enumerate((1, -1, 1)))
    assert [values.get("direction") for values in readings] == [None, -1, 1]
    assert [values["speed"] for values in readings] == pytest.approx([0.44704] * 3)


def test_a_flashing_lamp_is_a_steady_indicator_and_hazard_lights_are_none():
    lamps = [(0, 1, 0), (400, 0, 0), (1000, 0, 0), (1100, 1, 1)]
    readings = read(frame(t, "Cab", LeftLamp=left, RightLamp=right) for t, left, right in lamps)
    assert [values["indicator"] for values in readings] == [1, 1, 0, 0]


def test_a_value_sent_on_change_holds():
    frames = [frame(0, "Cab", Lever=1, LeftLamp=1), frame(9000, "Wheels")]
    assert read(frames, MOTION + 'on_change = ["gear", "indicator"]')[1] == {
        "speed": 0,
        "gear": -1,
        "indicator": 1,
    }
    assert read(frames)[1] == {"speed": 0}


@pytest.mark.parametrize(
    ("keys", "speeds"), [("", [10, 10, 20]), ("source_address = 0x0B", [20, 20]), ("j1939 = false", [])]
)
def test_j1939_is_matched_by_pgn_and_stays_with_one_sender_that_has_data(keys, speeds):
    def speed(t_ms, address, kmh):
        return frame(t_ms, "CCVS", Speed=kmh)._replace(can_id=0x8CFEF100 | address)

    frames = [
        speed(0, 0x31, 0xFFFF / 256),
        speed(1, 0, 36),
        speed(2, 0x0B, 72),
        speed(99, 0, 36),
        speed(500, 0x0B, 72),
    ]
    assert [values["speed"] for values in read(frames, J1939 + keys)] == pytest.approx(speeds)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("yaw_rate", "#", "'motion.yaw_rate' is missing"),
        ("speed =", "#", "the speed is not mapped"),
        ("radars.dbc", "radar.dbc", "no such DBC file"),
        ('"YawOk"', '"Brake"', "motion.yaw_rate: Cab.Brake is not in Chassis"),
    ],
)
def test_a_bad_table_is_refused(old, new, words):
    with pytest.raises(InputError, match=words):
        mapped_vehicle(motion=MOTION.replace(old, new))
