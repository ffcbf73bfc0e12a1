import cmath

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec import structs

from controller.config import parse_vehicle
from controller.config.dbc import shipped_dbc
from controller.errors import InputError
from controller.frames import Frame, Frames
from controller.inputs.adapter import Diagnosis, Scan
from controller.inputs.checksum import crc8
from controller.inputs.ultrasonic.locating import Echoes, Locator
from controller.inputs.ultrasonic.mapped import MappedUltrasonic
from controller.inputs.ultrasonic.node import Ultrasonic, UltrasonicConfig
from tests.close_range import parking_aid
from tests.support import DATA

ARRAY = UltrasonicConfig(protocol="ultrasonic", name="a", node_id=1, offsets_m=(0.6, 0.2, -0.2, -0.6))
MS = 1_000_000


def echoes_of(point):
    ranges = [abs(point - transducer.position) for transducer in ARRAY.transducers]
    heard = [abs(cmath.phase(point - transducer.position)) < 1 for transducer in ARRAY.transducers]

    def half_path(first, second):
        both = 0 <= second < len(ranges) and heard[first] and heard[second]
        return (ranges[first] + ranges[second]) / 2 if both else 0.0

    return [Echoes(*(half_path(n, n + step) for step in (0, -1, 1))) for n in range(len(ranges))]


def frame(t_ms, name, **values):
    """Encoded by cantools."""
    message = shipped_dbc("bsis_ultrasonic").get_message_by_name(name)
    data = message.encode({s.name: 0 for s in message.signals} | values)[:7]
    return Frame(t_ms * MS, message.frame_id + 0x10, data + bytes([crc8(data)]))


def cycle(counter, point=0.8 + 0.1j, obstacle=None, status=0, transducers=4):
    t_ms, common = 100 * counter, {"Counter": counter}
    frames = [
        frame(
            t_ms,
            "Echo",
            Transducer=n,
            Direct=d,
            CrossPrevious=p,
            CrossNext=q,
            Status=status * (n == 2),
            **common,
        )
        for n, (d, p, q) in enumerate(echoes_of(point))
    ]
    listed = int(obstacle is not None)
    if listed:
        frames.append(frame(t_ms, "Obstacle", X=obstacle.real, Y=obstacle.imag, **common))
    return [
        *frames,
        frame(t_ms, "Cycle", Transducers=transducers, HasObstacles=listed, Obstacles=listed, **common),
    ]


def read(adapter, frames, kind=Scan):
    readings = adapter.read(Frames.of(frames), np.arange(len(frames)))
    return [reading.content for reading in readings if isinstance(reading.content, kind)]


def places(scan):
    return [complex(x, y) for x, y, _, _ in scan.objects.state]


@given(x=st.floats(0.4, 2.5), y=st.floats(-0.6, 0.6))
def test_cross_echoes_give_the_place_of_a_pole(x, y):
    (found,) = Locator(ARRAY).locate(echoes_of(complex(x, y)))
    assert (found.x, found.y, found.width_m) == pytest.approx((x, y, 0), abs=1e-6)


def test_a_wall_is_one_wide_obstacle():
    (found,) = Locator(ARRAY).locate([Echoes(1.0, *[abs(1 + 0.2j)] * 2)] * 4)
    assert found.x == pytest.approx(1.0, abs=0.03)
    assert 0.9 < found.width_m <= 1.2


def test_a_lone_echo_has_a_sharp_range_and_a_vague_direction():
    (found,) = Locator(ARRAY).locate([Echoes(1.5), Echoes(), Echoes(), Echoes()])
    assert (found.x, found.y) == pytest.approx((1.5, 0.6))
    assert found.across_sigma_m > 0.5


def test_the_nodes_own_obstacles_are_taken_unless_the_file_says_otherwise():
    frames = cycle(0, obstacle=1.5 - 0.4j)
    assert places(*read(Ultrasonic(ARRAY), frames)) == pytest.approx([1.5 - 0.4j])
    by_distances = Ultrasonic(structs.replace(ARRAY, sends="distances"))
    assert places(*read(by_distances, frames)) == pytest.approx([0.8 + 0.1j], abs=0.02)


def test_a_node_that_sends_only_distances_needs_no_setting():
    assert places(*read(Ultrasonic(ARRAY), cycle(0))) == pytest.approx([0.8 + 0.1j], abs=0.02)


def test_a_frame_with_a_wrong_crc_is_dropped_and_the_echoes_stand_in():
    adapter, frames = Ultrasonic(ARRAY), cycle(0, obstacle=1.5 - 0.4j)
    frames[4] = frames[4]._replace(
        data=bytes([frames[4].data[0], frames[4].data[1] ^ 1]) + frames[4].data[2:]
    )
    assert places(*read(adapter, frames)) == pytest.approx([0.8 + 0.1j], abs=0.02)
    assert adapter.counts.dropped_frames == 1


def test_echoes_of_another_cycle_are_not_used():
    (scan,) = read(Ultrasonic(ARRAY), [*cycle(3)[:-1], cycle(4)[-1]])
    assert (places(scan), scan.counter) == ([], 4)


@pytest.mark.parametrize(
    ("keys", "code", "words"),
    [
        ({"status": 1}, "sensor_blocked", "transducer 2 as blocked"),
        ({"status": 2}, "sensor_error", "transducer 2 as dead"),
        ({"transducers": 6}, "sensor_wrong_mode", "has 6 transducers"),
    ],
)
def test_a_fault_comes_after_three_cycles_and_goes_after_three(keys, code, words):
    adapter = Ultrasonic(ARRAY)
    said = [read(adapter, cycle(n, **(keys if n < 4 else {})), Diagnosis) for n in range(8)]
    assert [n for n, found in enumerate(said) if found] == [2, 6]
    assert (said[2][0].code, said[6]) == (code, [Diagnosis()])
    assert words in said[2][0].detail


def test_a_fault_that_keeps_changing_its_kind_is_still_a_fault():
    adapter = Ultrasonic(ARRAY)
    assert read(adapter, [f for n in range(4) for f in cycle(n, status=1 + n % 2)], Diagnosis)


def test_another_makers_distances_are_located_in_their_own_unit():
    point, (array,) = 0.9 - 0.3j, parking_aid().sensors
    centimetres = [round(100 * abs(point - transducer.position)) for transducer in array.transducers[:3]]
    (scan,) = read(MappedUltrasonic(array), [Frame(0, 1104, bytes([*centimetres, 255, 9, 0, 0, 0]))])
    assert places(scan) == pytest.approx([point], abs=0.04)
    assert scan.counter == 9


@pytest.mark.parametrize(("state", "code"), [(1, "sensor_blocked"), (2, "sensor_error")])
def test_another_makers_flags_are_faults(state, code):
    frames = [Frame(0, 1105, bytes([state << 2])), *(Frame(n * 100 * MS, 1104, bytes(8)) for n in range(3))]
    (found,) = read(MappedUltrasonic(parking_aid().sensors[0]), frames, Diagnosis)
    assert (found.code, "transducer 1" in found.detail) == (code, True)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[-0.72, -0.24, 0.24, 0.72]", "[-0.72, 0.24, -0.24, 0.72]", "from one end of the array"),
        ("[-0.72, -0.24, 0.24, 0.72]", "[-0.72, 0.72]", "one for each transducer"),
        ("range_m = 2.5", "angles_deg = [10]", "one for each transducer"),
        ("range_m = 2.5", "range_m = 0.5\nmin_range_m = 0.6", "not below range_m"),
        ("Ranges.Left", "Ranges.Lft", "Left"),
    ],
)
def test_a_wrong_table_is_refused(old, new, words):
    path = DATA / "parking_aid.toml"
    with pytest.raises(InputError, match=words):
        parse_vehicle(path.read_text().replace(old, new), path)


@pytest.mark.parametrize("upside_down", [False, True])
def test_a_mirrored_array_has_mirrored_transducers(upside_down):
    array = structs.replace(
        ARRAY, x_m=-1, y_m=-1.2, yaw_deg=-80, angles_deg=(40, 0, 0, -10), upside_down=upside_down
    )
    assert np.array(array.mirrored().mounted_transducers) == pytest.approx(np.conj(array.mounted_transducers))


def test_a_cycle_that_straddles_two_batches_keeps_its_echoes():
    *echoes, end = cycle(0)
    (scan,) = read(Ultrasonic(ARRAY), [*echoes, end._replace(t_ns=350 * MS)])
    assert places(scan) == pytest.approx([0.8 + 0.1j], abs=0.02)
