import json

import pytest


def test_a_simulated_log_replays_to_the_signals_of_the_test(bsis, tmp_path):
    written = bsis("simulate", "r151/static2", "-o", tmp_path / "s.log.gz", "--seed", 3, "--json").json
    replayed = bsis("replay", written["log"], "--json").json
    tested = bsis("test", "r151", "--only", "static2", "--seed", 3, "--json").json["runs"][0]
    assert replayed["frames"] == written["frames"]
    assert [e["cause"] for e in replayed["events"]] == [e["cause"] for e in tested["events"]]
    # A log's time starts at its first frame, a few milliseconds into the scene.
    assert [e["t"] for e in replayed["events"]] == pytest.approx([e["t"] for e in tested["events"]], abs=0.03)
    truth = json.loads((tmp_path / "s.truth.json").read_text())
    assert (truth["schema"], truth["actors"][0]["kind"]) == (1, "bicycle")


def test_an_unknown_scene_gets_a_suggestion(bsis, tmp_path):
    result = bsis("simulate", "statik1", "-o", tmp_path / "s.log")
    assert result.status == 2
    assert "'static1'" in result.err


def test_an_injected_fault_is_in_the_log(bsis, tmp_path):
    log = bsis(
        "simulate", "road/e_bike", "-o", tmp_path / "s.log", "--inject", "unplug:side_rear@3", "--json"
    ).json["log"]
    events = bsis("replay", log, "--json").json["events"]
    assert [e["sensor"] for e in events if e["signal"] == "failure" and e["on"] and e["t"] > 3] == [
        "side_rear"
    ]
