import json
import os
import shutil
import subprocess
import sys

import pytest

from hil.drives.folder import find_drives
from tests.hil.logs.saved import drive, save
from tests.support import DATA

VEHICLE = DATA / "right.toml"
HEADER = "log,from_s,to_s,signal,expected,note\n"
TURN = "day 1/turn.log.gz"
DARK = """
from hil.api import Output

class Dark:
    def __init__(self, vehicle): ...
    def process(self, item): return Output()
"""


@pytest.fixture
def review(bsis, week):
    return lambda *words: bsis("review", week, "--vehicle", VEHICLE, "--jobs", 1, *words)


def test_totals_labels_a_bad_log_and_replaying_only_what_changed(review, week):
    save("candump", drive(300), week / "yard.log")
    (week / "bad.log").write_text("garbage\n")
    rows = [
        f"{TURN},8,10,information,on,met",
        f"{TURN},0,5,warning,off,met",
        f"{TURN},0,3,failure,off,the lamp check is no failure",
        "DAY 1\\turn.log.gz,8,10,information,off,nuisance",
        f"./{TURN},0,5,warning,on,missed",
        f"{TURN},100,101,warning,off,after the end",
        "bad.log,0,1,warning,off,",
        "gone.log,0,1,warning,off,",
    ]
    (week / "labels.csv").write_text(HEADER + "\n".join(rows))
    result = review("--json")
    found, (bad, turn, yard) = result.json, result.json["drives"]
    assert (result.status, found["labels"]) == (1, {"met": 3, "missed": 1, "nuisance": 1})
    assert [label["result"] for label in found["label_results"][5:]] == ["unscored"] * 3
    assert "3 labels cannot be scored; first line 7" in result.err
    assert set(bad) == {"log", "error"} and (turn["log"], yard["km"]) == (TURN, 0)
    assert found["hours"] == pytest.approx((13.68 + yard["duration_s"]) / 3600, rel=0.01)
    assert found["km"] == pytest.approx(13.68 * 10 / 3600, rel=0.03)  # it drives at 10 km/h
    warning = found["signals"]["warning"]
    on_s = next(event["t"] for event in turn["events"] if event["signal"] == "warning")
    assert warning["count"] == sum(code["count"] for code in warning["codes"].values()) == 1
    assert warning["per_hour"] == pytest.approx(1 / found["hours"], rel=1e-3)
    assert warning["per_100km"] == pytest.approx(100 / found["km"], rel=0.01)
    assert turn["signals"]["warning"]["share_lit"] == pytest.approx(1 - on_s / turn["duration_s"], abs=1e-3)
    assert found["faults"]["count"] == 0 and "failure" not in found["signals"]

    again = review("--json").json
    assert (found["recalled"], again["recalled"], again["drives"]) == (0, 2, found["drives"])
    (week / "bad.log").unlink()
    save("candump", drive(400), week / "yard.log")
    (week / "labels.csv").write_text(HEADER + rows[0])
    result = review("--json")
    assert (result.status, result.json["replayed"], result.json["drives"][1]["frames"]) == (0, 1, 400)
    assert "2 drives: " in (text := review().out) and "1 met, 0 missed" in text


def test_parts_are_one_drive_and_clips_are_not_counted_again(bsis, recorded):
    folder, events = recorded
    names = sorted(path.name for path in folder.iterdir())
    first, last = (name for name in names if name.endswith(("part00001.bsisrec", "part00004.bsisrec")))
    (folder / "labels.csv").write_text(f"{HEADER}{last},0,2.8,warning,on\n{first},0,2.8,warning,off\n")
    result = bsis("review", folder, "--jobs", 1, "--json")
    (only,) = result.json["drives"]
    assert any("clip" in name for name in names) and sorted(only["files"]) == names
    assert (result.status, only["log"], only["events"], only["labels"]["met"]) == (0, first, events, 2)
    assert [round(marker["t"], 1) for marker in only["markers"]] == [9.0]
    assert list(result.json["faults"]["codes"]) == ["lamp_broken"]
    old = {"format": "bsis baseline", "logs": {name: {"frames": 0, "events": []} for name in names}}
    (folder / "bsis-baseline.json").write_text(json.dumps(old))
    assert list(bsis("compare", folder, "--jobs", 1, "--update", "--json").json["logs"]) == [first]
    assert list(json.loads((folder / "bsis-baseline.json").read_text())["logs"]) == [first]


def test_copies_cut_files_and_clips_whose_parts_have_gone(recorded):
    folder, _ = recorded
    parts, clips = sorted(folder.glob("*-part*")), sorted(folder.glob("*-clip*"))
    (folder / "keep").mkdir()
    shutil.copy(parts[1], folder / "keep" / "look at this.bsisrec")
    parts[-1].write_bytes(parts[-1].read_bytes()[:-30])
    assert [len(one.paths) for one in find_drives([folder]).drives] == [4]
    for path in (*parts, folder / "keep" / "look at this.bsisrec"):
        path.unlink()
    assert clips[0] in [one.paths[0] for one in find_drives([folder]).drives]


def test_markers_are_in_the_replay_and_its_exports(bsis, recorded, tmp_path):
    parts, table = sorted(recorded[0].glob("*-part*"))[:3], tmp_path / "events.csv"
    (marker,) = bsis("replay", *parts, "--json", "--events", table).json["markers"]
    assert f"{marker['t']:.6f},marker,1," in table.read_text()
    clip = DATA / "released/0.1.0/recordings/000001-20261225T112450Z-clip00002-marker.bsisrec"
    assert "s  marker" in bsis("replay", clip, "--vehicle", VEHICLE).out


def test_each_value_is_scored_and_so_is_a_device(review, week, bsis, tmp_path):
    (week / "labels.csv").write_text(f"{HEADER}{TURN},6,7,information,on\n{TURN},6,7,information,off\n")
    # Mounted on the other side, the radars put the cyclist where no signal is due.
    grid = "--set", "vehicle.traffic=right,left"
    same, blind = review(*grid, "--json").json["combinations"]
    assert (same["set"], same["gained"], same["lost"]) == ({"vehicle.traffic": "right"}, [], [])
    assert [[label["line"] for label in blind[key]] for key in ("gained", "lost")] == [[3], [2]]
    assert "vehicle.traffic=left loses line 2" in review(*grid, "--report", tmp_path / "r.html").out
    assert "Did you mean 'traffic'" in review("--set", "vehicle.trafic=left").err
    (tmp_path / "dark.py").write_text(DARK)
    device = f"{tmp_path / 'dark.py'}:Dark"
    dark = review("--device", device, "--json").json
    assert (dark["labels"], dark["signals"]["information"]["count"]) == (
        {"met": 1, "missed": 1, "nuisance": 0},
        0,
    )
    assert dark["km"] > 0.03


def test_compare_takes_two_devices_or_settings(bsis, tmp_path):
    save("candump", drive(300), tmp_path / "a.log")
    (tmp_path / "dark.py").write_text(DARK)
    words = "compare", tmp_path, "--vehicle", VEHICLE, "--jobs", 1, "--json"
    both = bsis(
        *words, "--device", "hil.api:reference_controller", "--device", f"{tmp_path / 'dark.py'}:Dark"
    )
    assert (both.status, both.json["logs"]["a.log"]["changes"][0]["change"]) == (1, "vanished")
    tried = bsis(*words, "--set", "vehicle.length_m=10,10.1")
    assert (tried.status, [one["changed"] for one in tried.json["combinations"]]) == (0, [False, False])


def test_a_cache_that_cannot_be_written_costs_only_the_resuming(bsis, tmp_path, monkeypatch):
    save("candump", drive(300), tmp_path / os.fsdecode(b"caf\xc3\xa9.log"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "café.log"))
    result = bsis("review", tmp_path, "--vehicle", VEHICLE, "--report", tmp_path / "r.html")
    assert result.status == 0 and "cannot be kept" in result.err
    assert 'id="drive-0"' in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--labels", "nowhere.csv"), "no such file"),
        (("--port", "1"), "--serve"),
        (("--report", "labels.csv"), "input"),
    ],
)
def test_mistakes(review, week, words, message, monkeypatch):
    monkeypatch.chdir(week)
    (week / "labels.csv").write_text(HEADER)
    assert (result := review(*words)).status == 2 and message in result.err


def test_source_code_and_notes_are_no_drives(tmp_path):
    row, prose = "0.01,1A0,0102\n", "It was raining, and the yard was full.\n" * 20
    logs = {
        "own.csv": "time_s,id_hex,data\n" + row,
        "titled.txt": "Monday's drive\ntime_s,id_hex,data\n" + row,
        "garbled.csv": "time_s,id_hex,data\n" + prose,
        "asks.csv": "Monday's drive\ntime,id,data\n1,100,0102\n",
        "serial.txt": "booting\n" + "ok\n(1.000000) can0 123#01\n" * 5,
    }
    others = {
        "loop.py": "import can\n\nfor t_ns, can_id, data, _ in frames:\n    print(data)\n",
        "logger.py": "LOGGER = None\n",
        "notes.md": prose + "(1.000000) can0 123#01\n",
        "readme.txt": prose + "time_s,id_hex,data\n" + row,
    }
    for name, content in (logs | others).items():
        (tmp_path / name).write_text(content)
    folder = find_drives([tmp_path])
    assert ([one.name for one in folder.drives], folder.ignored) == (sorted(logs), sorted(others))
    assert len(find_drives([tmp_path / "notes.md"]).drives) == 1


def test_a_review_and_its_workers_do_without_matplotlib():
    code = "import sys, hil.cli.review; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
