"""`bsis play` and `bsis test` on python-can's virtual bus, in real time."""

import threading
from contextlib import contextmanager

import can
import pytest

from hil.rigs import bench_bus
from tests.support import DATA

LOG = """\
(100.000000) can0 18FEF100#0102030405060708
(100.100000) can1 60A#00
(100.400000) can0 18FECAA8#00FF
"""
BUS = ("-i", "virtual", "-c", "play")


@pytest.fixture
def log(tmp_path, monkeypatch):
    monkeypatch.setattr(bench_bus, "LISTEN_S", 0.05)
    (tmp_path / "a.log").write_text(LOG)
    return tmp_path / "a.log"


@contextmanager
def listener(channel="play"):
    heard = []
    with can.Bus(channel, "virtual") as bus:
        yield heard
        heard += iter(lambda: bus.recv(0), None)


@contextmanager
def talker(can_id, monkeypatch):
    """A node that has been heard by the time that the command stops listening, however busy the machine."""
    heard, receive = threading.Event(), bench_bus.Port.receive

    def receive_and_tell(port, timeout_s):
        if port.counts.received:
            heard.set()
        port.counts.received += len(frames := receive(port, timeout_s))
        return frames

    def listen(_):
        bus.send(can.Message(arbitration_id=can_id, is_extended_id=can_id > 0x7FF, data=bytes(8)))
        assert heard.wait(60)

    monkeypatch.setattr(bench_bus.Port, "receive", receive_and_tell)
    monkeypatch.setattr(bench_bus, "sleep", listen)
    with can.Bus("play", "virtual") as bus:
        yield bus


def test_a_log_is_played_in_order_and_no_frame_early(bsis, log):
    with listener() as heard:
        result = bsis("play", log, *BUS, "--time-scale", 2, "--json")
    assert (result.status, result.json["frames"], result.json["duration_s"]) == (0, 3, 0.4)
    assert [(m.arbitration_id, m.is_extended_id, m.data.hex()) for m in heard] == [
        (0x18FEF100, True, "0102030405060708"),
        (0x60A, False, "00"),
        (0x18FECAA8, True, "00ff"),
    ]
    assert heard[2].timestamp - heard[0].timestamp > 0.79 - 2 * result.json["lateness_ms"] / 1000
    assert "share a bus" in result.err


def test_channels_are_routed_and_ids_excluded(bsis, log):
    with listener() as main, listener("radars") as radars:
        assert bsis("play", log, *BUS, "--route", "can1=radars", "--exclude", "18FECAA8").status == 0
    assert [[m.arbitration_id for m in heard] for heard in (main, radars)] == [[0x18FEF100], [0x60A]]


@pytest.mark.parametrize("can_id", [0x60A, 0x0CFEF10B], ids=["the same id", "the same J1939 message"])
@pytest.mark.parametrize("command", ["play", "test"])
def test_a_bus_that_carries_our_ids_is_refused_before_anything_is_sent(
    bsis, log, monkeypatch, can_id, command
):
    words = ("play", log) if command == "play" else ("test", "r151", "--vehicle", DATA / "right.toml")
    with talker(can_id, monkeypatch) as truck:
        result = bsis(*words, *BUS)
        assert truck.recv(0) is None
    assert result.status == 2
    assert f"{can_id:03X}" in result.err
    assert "--force" in result.err


@pytest.mark.parametrize(("can_id", "flags"), [(0x60A, ["--force"]), (0x18FECA00, []), (0x123, [])])
def test_other_traffic_and_force_let_it_play(bsis, log, monkeypatch, can_id, flags):
    with talker(can_id, monkeypatch):
        assert bsis("play", log, *BUS, *flags).status == 0


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        (("play", "{log}"), "both -i and -c"),
        (("play", "{log}", *BUS, "--route", "can7=x"), "Use one of: can0, can1"),
        (("play", "{log}", "-i", "slcan", "-c", "{log}.missing"), "cannot open the bus"),
        (("test", "r151", "--time-scale", "2"), "both -i and -c"),
        (("test", "r151", "--inject", "drop:nothing"), "no such source"),
    ],
)
def test_bad_usage_is_explained(bsis, log, words, remedy):
    result = bsis(*(word.format(log=log) for word in words))
    assert result.status == 2
    assert remedy in result.err


def test_an_injected_fault_fails_a_run_and_is_recorded(bsis):
    words = "--vehicle", DATA / "right.toml", "--only", "lamp_check", "--inject", "freeze:side_rear@1"
    result = bsis("test", "r151", *words, "--json")
    assert (result.status, result.json["injections"]) == (1, ["freeze:side_rear@1"])
