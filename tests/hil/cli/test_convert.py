import can
import pytest

from controller.frames import ID_MASK
from hil.logs.records import ERROR, FD, REMOTE, TX
from tests.hil.logs.saved import TEXT, drive, everything, expected, read, save

ODD_FRAMES = (
    "(1710374400.100001) can0 123#R3\n"
    "(1710374400.200002) can1 20000080#\n"
    "(1710374400.300003) can1 00000123##3000102030405060708090A0B T\n"
    "(1710374400.400004) can0 7FF##0AB\n"
    "(1710374400.500005) can0 000#\n"
    "(1710370000.000000) can0 001#FF T\n"
)


@pytest.fixture
def log(tmp_path):
    (tmp_path / "in.log").write_text(TEXT["candump"](drive(200)) + ODD_FRAMES)
    return tmp_path / "in.log"


@pytest.mark.parametrize("suffix", ["log", "asc", "ASC.gz", "trc", "blf", "mf4", "csv"])
def test_there_and_back_loses_nothing_that_the_format_can_hold(suffix, log, bsis, tmp_path):
    there = bsis("convert", log, "-o", tmp_path / f"a.{suffix}", "--json")
    assert (there.json["frames"], there.json["remote_frames"]) == (204, 1)
    assert ("error frame" in there.err) == (suffix == "csv")
    assert bsis("convert", tmp_path / f"a.{suffix}", tmp_path / "back.log").status == 0
    kept = [line for line in log.read_text().splitlines() if suffix != "csv" or "20000080" not in line]
    back = (tmp_path / "back.log").read_text().splitlines()
    assert sorted(back) == sorted(kept) if suffix == "mf4" else back == kept


@pytest.mark.parametrize("suffix", ["log", "asc", "trc", "blf", "mf4"])
def test_python_can_reads_what_was_written(suffix, log, bsis, tmp_path):
    log.write_text(log.read_text().rpartition("(")[0])
    bsis("convert", log, "-o", tmp_path / f"a.{suffix}")
    with can.LogReader(tmp_path / f"a.{suffix}") as reader:
        theirs = [m for m in reader if not m.is_error_frame and not m.is_remote_frame]
    ours = [row for row in everything(log) if not row[4] & (ERROR | REMOTE)]
    assert [(m.arbitration_id, m.data, m.is_fd, not m.is_rx) for m in theirs] == [
        (can_id & ID_MASK, data, bool(flags & FD), bool(flags & TX)) for _, can_id, data, _, flags in ours
    ]
    assert theirs[-1].timestamp - theirs[0].timestamp == pytest.approx(1.500005, abs=2e-6)


@pytest.mark.parametrize("suffix", ["log", "asc", "trc", "blf", "csv"])
def test_a_log_with_no_date_no_channel_or_negative_times(suffix, bsis, tmp_path):
    for kind in ("trc_1_1", "asc_negative", "savvycan", "savvycan_unsigned"):
        bsis("convert", save(kind, drive(50), tmp_path / "in"), "-o", tmp_path / f"a.{suffix}")
        assert read(tmp_path / f"a.{suffix}")[0] == expected(drive(50)), kind


def test_from_and_to_keep_the_log_s_own_times(log, bsis, tmp_path):
    bsis("convert", log, "-o", tmp_path / "a.log", "--from", "0.1", "--to", "0:00.2")
    inside = [row for row in drive(200) if 100_000 <= row[0] <= 200_000]
    assert (tmp_path / "a.log").read_text() == TEXT["candump"](inside)


def test_what_is_left_out_is_told(bsis, tmp_path):
    result = bsis("convert", save("asc_other_events", drive(50), tmp_path / "in"), "-o", tmp_path / "a.log")
    assert "left out 50 events" in result.err and "channel 2 is now can1" in result.out


def test_no_file_is_harmed(log, bsis, tmp_path):
    (tmp_path / "old.asc").write_text("kept")
    (tmp_path / "junk").write_text("no log")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for words in (
        [log, "-o", log],
        [log, tmp_path / "old.asc"],
        [log, "-o", tmp_path / "a.xlsx"],
        [log, "-o", tmp_path / "old.asc", "--from", "99"],
        [log, tmp_path / "junk", "-o", tmp_path / "old.asc"],
    ):
        assert bsis("convert", *words).status == 2
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
