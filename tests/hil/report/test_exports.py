import csv
import io

import pytest
from mcap.reader import make_reader
from mcap_protobuf.decoder import DecoderFactory

from controller.signals import Event, Signal
from hil.report.csv_export import write_events
from tests.support import DATA

WORDS = "replay", DATA / "turn2.log.gz", "--vehicle", DATA / "right.toml"


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_the_exports_agree_with_the_events_and_with_each_other(bsis, tmp_path):
    tracks, events, mcap = (tmp_path / name for name in ("tracks.csv", "events.csv", "run.mcap"))
    result = bsis(*WORDS, "--tracks", tracks, "--events", events, "--mcap", mcap, "--json").json
    assert [(float(r["t_s"]), r["signal"], r["on"] == "1", r["code"]) for r in rows(events)] == [
        (e["t"], e["signal"], e["on"], e["code"]) for e in result["events"]
    ]
    event = next(event for event in result["events"] if event["signal"] == "information")
    (row,) = (r for r in rows(tracks) if (float(r["t_s"]), int(r["track"])) == (event["t"], event["track"]))
    assert row["kind"] == "cyclist" and row["reason"] in event["cause"] and float(row["y_m"]) < -1.3

    with mcap.open("rb") as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
        summary = reader.get_summary()
        messages = list(reader.iter_decoded_messages(["/tracks", "/events"]))
    assert {c.topic: summary.schemas[c.schema_id].name for c in summary.channels.values()} == {
        **dict.fromkeys(("/vehicle", "/objects", "/tracks"), "foxglove.SceneUpdate"),
        "/tf": "foxglove.FrameTransforms",
        "/events": "foxglove.Log",
        "/motion": "bsis.Motion",
    }
    then = {c.topic: body for _, c, message, body in messages if message.log_time == round(event["t"] * 1e9)}
    (cube,) = next(entity.cubes for entity in then["/tracks"].entities if entity.id == row["track"])
    assert (cube.pose.position.x, cube.pose.position.y) == (float(row["x_m"]), float(row["y_m"]))
    assert then["/events"].message == f"on: {event['cause']}"


@pytest.mark.parametrize("name", ["=1+1", " +A1", "\t-2", "@SUM(A1)", "a;=1", "a\r\n=1", 'a",=1'])
def test_a_spreadsheet_finds_no_formula(name):
    file = io.StringIO()
    write_events(file, [Event(1.0, Signal.FAILURE, True, "sensor_silent", name, sensor=name)])
    for separator in ",;\t":
        table = list(csv.reader(file.getvalue().splitlines(), delimiter=separator))
        assert len(table) == 2
        assert not [cell for cell in table[1] if cell.lstrip().startswith(tuple("=+-@"))]


def test_a_failed_replay_replaces_nothing(bsis, tmp_path):
    (tmp_path / "old.csv").write_text("kept")
    assert bsis(*WORDS, "--tracks", tmp_path / "old.csv", "--from", 999).status == 2
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("old.csv", "kept")]


def test_outputs_that_collide_are_refused(bsis, tmp_path):
    assert "same name" in bsis(*WORDS, "--tracks", tmp_path / "a", "--events", tmp_path / "a").err
    (log := tmp_path / "a.log.gz").write_bytes(WORDS[1].read_bytes())
    assert "one of the inputs" in bsis("replay", log, *WORDS[2:], "--mcap", log).err
