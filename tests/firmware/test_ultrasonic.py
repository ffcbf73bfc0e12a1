import math
import os
import select

import numpy as np
import pytest

from controller.config import load_vehicle
from controller.config.dbc import shipped_dbc
from controller.frames import Frame, Frames
from controller.inputs.adapter import Diagnosis, Scan
from controller.inputs.ultrasonic.locating import Echoes, Locator
from controller.inputs.ultrasonic.node import ID_STEP, Ultrasonic
from hil.sensors.acoustics import sound_speed
from tests.firmware.bench import PATIENCE_S, TARGETS, running

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("ultrasonic_firmware")]

RINGING_US = 800


@pytest.fixture(scope="module")
def array():
    return next(sensor for sensor in load_vehicle("rigid_truck").sensors if sensor.name == "rear_array")


@pytest.fixture(scope="module", params=TARGETS)
def node(request, tmp_path_factory):
    with running(tmp_path_factory.mktemp("firmware"), "ultrasonic", request.param) as board:
        yield board


def echoes_of(array, poles):
    """Each transducer hears the nearest of the poles that are in its beam."""
    positions = [transducer.position for transducer in array.transducers]

    def half_path(first, second):
        if not 0 <= second < len(positions):
            return 0.0
        ways = [(pole - positions[first], pole - positions[second]) for pole in poles]
        heard = [sum(map(abs, way)) / 2 for way in ways if np.abs(np.angle(way, deg=True)).max() < 60]
        return min(heard, default=0.0)

    return [Echoes(*(half_path(n, n + step) for step in (0, -1, 1))) for n in range(len(positions))]


def cycle(node, echoes, celsius=20, ringing=None, before=b""):
    times = [
        (
            ringing.get(n, RINGING_US) if ringing else RINGING_US,
            *(2e6 * r / sound_speed(celsius) for r in heard),
        )
        for n, heard in enumerate(echoes)
    ]
    os.write(
        node.link, before + " ".join(str(round(n)) for n in [celsius, *np.ravel(times)]).encode() + b"\n"
    )
    text = b""
    while not (b"t522" in text and text.endswith(b"\r")):
        assert select.select([node.link], [], [], PATIENCE_S)[0], "the node does not answer"
        text += os.read(node.link, 4096)
    return [Frame(0, int(line[1:4], 16), bytes.fromhex(line[5:])) for line in text.decode().split()]


def read(adapter, frames):
    return [reading.content for reading in adapter.read(Frames.of(frames), np.arange(len(frames)))]


def test_the_node_finds_what_the_python_locator_finds(node, array):
    random, adapter, counters = np.random.default_rng(0), Ultrasonic(array), []
    for _ in range(40):
        poles = [
            complex(random.uniform(0.2, 2), random.uniform(-1.5, 1.5)) for _ in range(random.integers(4))
        ]
        echoes, celsius = echoes_of(array, poles), int(random.integers(-30, 50))
        frames = cycle(node, echoes, celsius)
        database = shipped_dbc("bsis_ultrasonic")
        decoded = [database.decode_message(f.can_id - ID_STEP * array.node_id, f.data) for f in frames]
        ranges = [[frame[name] for name in ("Direct", "CrossPrevious", "CrossNext")] for frame in decoded[:6]]
        assert np.array(ranges) == pytest.approx(np.array(echoes), abs=0.0015)
        expected = Locator(array).locate(echoes)
        assert (decoded[-1]["Temperature"], decoded[-1]["Obstacles"]) == (celsius, len(expected))
        (scan,) = read(adapter, frames)
        for found, obstacle in zip(scan.objects.state, expected, strict=True):
            assert math.dist(found[:2], obstacle[:2]) < 0.015
        counters.append(scan.counter)
    assert set(np.diff(counters) % 16) == {1}
    assert adapter.counts.dropped_frames == 0


@pytest.mark.parametrize(("ringing_us", "code"), [(0, "sensor_error"), (300, "sensor_blocked")])
def test_a_membrane_that_does_not_ring_is_reported_and_the_others_go_on(node, array, ringing_us, code):
    adapter, echoes = Ultrasonic(array), echoes_of(array, [0.8 + 0.2j])
    readings = [
        content for _ in range(3) for content in read(adapter, cycle(node, echoes, 20, {2: ringing_us}))
    ]
    assert [r.code for r in readings if isinstance(r, Diagnosis)] == [code]
    assert all(len(r.objects) for r in readings if isinstance(r, Scan))


def test_a_line_that_is_not_a_cycle_sends_nothing(node, array):
    junk = b"20 1 2\n" + b"7 " * 26 + b"\n" + b"20" + b" 99999" * 24 + b"\n\xff\x00x\n"
    frames = cycle(node, echoes_of(array, []), before=junk)
    assert [frame.can_id for frame in frames] == [0x520] * 6 + [0x522]
    assert {frame.data[1:7] for frame in frames[:6]} == {bytes(6)}
