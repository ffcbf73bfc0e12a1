import gzip
import re

import can
import pytest

from controller.config.loading import vehicle_path
from tests.support import DATA, TRUCK_FILE

LOG, VEHICLE = DATA / "static2.log.gz", DATA / "right.toml"


def test_the_json_and_the_timeline(bsis):
    result = bsis("replay", LOG, "--vehicle", VEHICLE, "--json").json
    assert (result["schema"], result["frames"], result["skipped_lines"]) == (1, 8847, 0)
    assert result["events"][0] == {
        "t": 0.0,
        "signal": "failure",
        "on": True,
        "code": "lamp_check",
        "cause": "lamp check",
    }
    assert (result["events"][2]["code"], result["events"][2]["side"]) == ("approaching", "right")
    assert result["events"][2]["cause"] in bsis("replay", LOG, "--vehicle", VEHICLE).out


def test_several_files_are_one_recording(bsis, tmp_path):
    lines = gzip.decompress(LOG.read_bytes()).splitlines(keepends=True)
    (tmp_path / "a.log").write_bytes(b"".join(lines[:4001]))
    (tmp_path / "b.log").write_bytes(b"".join(lines[4001:]))
    parts = bsis("replay", tmp_path / "a.log", tmp_path / "b.log", "--vehicle", VEHICLE, "--json")
    assert parts.json == bsis("replay", LOG, "--vehicle", VEHICLE, "--json").json


def test_a_blf_log_gives_the_same_signals(bsis, tmp_path):
    with can.LogReader(LOG) as reader, can.Logger(tmp_path / "a.blf") as writer:
        for message in reader:
            writer.on_message_received(message)
    ours, theirs = (
        bsis("replay", log, "--vehicle", VEHICLE, "--json").json for log in (LOG, tmp_path / "a.blf")
    )
    assert [e["code"] for e in ours["events"]] == [e["code"] for e in theirs["events"]]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "no such file"),
        (b"", "empty"),
        (b"Dear diary,\nno frames today.\n", "log"),
        (b"(1.000000) can0 123#11\n(1.100000) can0 123#11\n", "can0 123"),
    ],
)
def test_a_useless_log_is_exit_2(bsis, tmp_path, content, words):
    if content is not None:
        (tmp_path / "a.log").write_bytes(content)
    result = bsis("replay", tmp_path / "a.log", "--vehicle", VEHICLE, "--json")
    assert (result.status, result.out) == (2, "")
    assert "a.log" in result.err and words in result.err


def test_one_missing_sensor_is_exit_2(bsis, tmp_path):
    (tmp_path / "v.toml").write_text(TRUCK_FILE.replace("sensor_id = 1", "sensor_id = 5"))
    result = bsis("replay", LOG, "--vehicle", tmp_path / "v.toml")
    assert result.status == 2
    assert "side_front" in result.err and "61B" in result.err


def test_a_report_never_overwrites_the_log(bsis, tmp_path):
    log = tmp_path / "a.log.gz"
    log.write_bytes(LOG.read_bytes())
    assert bsis("replay", log, "--vehicle", VEHICLE, "--report", log).status == 2
    assert log.read_bytes() == LOG.read_bytes()


@pytest.mark.slow
def test_a_log_that_lacks_sensors_is_told_how_to_go_without(bsis, tmp_path):
    (tmp_path / "own.toml").write_text(vehicle_path().read_text())
    words = "replay", LOG, "--vehicle", tmp_path / "own.toml", "--json"
    refusal = bsis(*words)
    assert refusal.status == 2 and "rear_array needs ultrasonic" in refusal.err
    result = bsis(*words, *re.search(r"add: (.*)", refusal.err)[1].split()).json
    assert list(result["sensors"]) == ["side_rear", "side_front"]
    assert result["warnings"] == ["no sensor is left for reversing or moving_off: switched off"]
    assert [e["code"] for e in result["events"] if e["signal"] == "failure"] == ["lamp_check", "cleared"]
    assert "Did you mean 'front'" in bsis(*words, "--without", "frnt").err


@pytest.mark.slow
def test_with_no_vehicle_named_the_side_radars_are_enough_and_are_needed(bsis, tmp_path):
    result = bsis("replay", LOG, "--json").json
    assert "front, side_array" in result["warnings"][0]
    assert result["events"] == bsis("replay", LOG, "--vehicle", VEHICLE, "--json").json["events"]
    lines = gzip.decompress(LOG.read_bytes()).decode().splitlines(keepends=True)
    (tmp_path / "a.log").write_text("".join(line for line in lines if not re.search(" (61.|211)#", line)))
    refusal = bsis("replay", tmp_path / "a.log")
    assert refusal.status == 2 and "'side_front'" in refusal.err and "was assumed" in refusal.err
