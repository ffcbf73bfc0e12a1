import codecs
import gzip
import re
from decimal import Decimal

import can
import pytest

from controller.errors import InputError
from controller.frames import EXTENDED
from hil.logs import text
from hil.logs.records import BRS, ERROR, FD, REMOTE, TX
from tests.hil.logs.saved import (
    BINARY,
    START_US,
    TEXT,
    drive,
    everything,
    expected,
    read,
    save,
    to_the_microsecond,
)

ROWS = drive()


@pytest.mark.parametrize("kind", [*TEXT, *BINARY])
def test_every_kind_gives_the_same_frames_whatever_its_suffix(kind, tmp_path):
    frames, recording = read(save(kind, ROWS, tmp_path / "run.v2.dat"))
    assert to_the_microsecond(frames) == expected(ROWS)
    assert (recording.frames, recording.skipped_lines) == (len(ROWS), 0)
    assert bool(recording.warnings) == ("relative" in kind or kind == "screen_td")


@pytest.mark.parametrize(
    "kind", ["candump", "screen_tA", "asc", "asc_names", "busmaster", "cl2000", "cl2000_short_times"]
)
def test_the_date_is_kept(kind, tmp_path):
    assert read(save(kind, ROWS, tmp_path / "a"))[1].start_ns == START_US * 1000


def test_the_choice_for_relative_times_is_told(tmp_path):
    assert "summed" in read(save("asc_relative", ROWS, tmp_path / "a"))[1].warnings[0]
    assert "offsets" in read(save("asc_relative_offsets", ROWS, tmp_path / "a"))[1].warnings[0]


SAVINGS = {
    "bom and crlf": lambda t: codecs.BOM_UTF8 + t.replace("\n", "\r\n").encode(),
    "utf-16": lambda t: t.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 big-endian, no bom": lambda t: t.encode("utf-16-be"),
    "cr": lambda t: t.replace("\n", "\r").encode(),
    "blank lines and ctrl-z": lambda t: b"\n" + t.replace("\n", "\n \n").encode() + b"\x1a",
    "no last line end": lambda t: t.rstrip("\n").encode(),
    "gzip members": lambda t: gzip.compress(t[:999].encode()) + gzip.compress(t[999:].encode()) + bytes(512),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("kind", ["candump", "asc_names", "trc_1_1", "busmaster", "savvycan", "cl2000"])
def test_encodings_and_line_ends_make_no_difference(kind, saving, tmp_path):
    (tmp_path / "a").write_bytes(SAVINGS[saving](TEXT[kind](ROWS)))
    frames, recording = read(tmp_path / "a")
    assert (frames, recording.warnings) == (expected(ROWS), [])


@pytest.mark.parametrize("kind", ["candump", "asc_relative", "screen_td", "canedge"])
def test_the_size_of_a_block_makes_no_difference(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 1501)
    (tmp_path / "a").write_bytes(TEXT[kind](ROWS).encode("utf-16"))
    assert read(tmp_path / "a")[0] == expected(ROWS)


def test_candump_flags_errors_and_notices(tmp_path):
    (tmp_path / "a").write_text(
        "(1.000000) can0 123#R2\n"
        "(1.100000) can0 2000060B#0001020304050607\n"
        "DROPCOUNT: dropped 3 CAN frames on 'can0' socket (total drops 3)\n"
        "(1.200000) can0 00000123##1000102030405060708090A0B T\n"
        "(1.300000) can0 123#1122334455667788_E\n"
        " (1.400000)  can0  20000004   [8]  00 04 00 00 00 00 00 00   ERRORFRAME\n"
        "\tcontroller-problem{rx-error-warning}\n"
        " (1.500000)  can0  7FF   [1]  remote request\n"
        " (1.600000)  can0  7FF  [00]\n"
    )
    assert [(can_id, len(data), flags) for _, can_id, data, _, flags in everything(tmp_path / "a")] == [
        (0x123, 2, REMOTE),
        (0x60B, 8, ERROR),
        (0x123 | EXTENDED, 12, FD | BRS | TX),
        (0x123, 8, 0),
        (4, 8, ERROR),
        (0x7FF, 1, REMOTE),
        (0x7FF, 0, FD),
    ]
    frames, recording = read(tmp_path / "a")
    assert (len(frames), recording.error_frames, recording.remote_frames, recording.skipped_lines) == (
        3,
        2,
        2,
        0,
    )
    assert "lost 3 frames" in recording.warnings[0]


def test_trc_events(tmp_path):
    (tmp_path / "a").write_text(
        ";$FILEVERSION=2.1\n;$COLUMNS=N,O,T,B,I,d,R,L,D\n"
        "1 1059.900 FB 1 0300 Tx - 9 00 01 02 03 04 05 06 07 08 09 0A 0B\n"
        "2 1283.231 ST 1 - Rx - 4 00 00 00 08\n"
        "3 1298.945 ER 2 - Rx - 5 04 00 02 00 00\n"
        "4 1323.201 RR 1 0100 Rx - 3\n"
        "5 1334.416 EV 1 the driver waved\n"
    )
    assert [row[3:] for row in everything(tmp_path / "a")] == [
        ("1", FD | BRS | TX),
        ("2", ERROR),
        ("1", REMOTE),
    ]
    assert read(tmp_path / "a")[1].warnings == []


@pytest.mark.parametrize("kind", ["savvycan", "python_can_csv", "canedge"])
def test_a_spreadsheet_with_semicolons_and_decimal_commas(kind, tmp_path):
    lines = [line.replace(",", ";").replace(".", ",").split(";") for line in TEXT[kind](ROWS).splitlines()]
    cells = [
        [(cell.lstrip("0") or "0") if cell.isdigit() and len(cell) < 16 else cell for cell in line]
        for line in lines
    ]
    saved = (
        "\r\n".join(";".join(line) + ";" for line in cells).replace("true", "WAHR").replace("false", "FALSCH")
    )
    (tmp_path / "a").write_text(f"sep=;\nDrive of 13 March;;\n{saved}\n;;;;\n")
    assert read(tmp_path / "a")[0] == expected(ROWS)


@pytest.mark.parametrize(
    ("kind", "spelling"),
    [
        ("savvycan", "{:,}"),
        ("savvycan", "{:.1f}"),
        ("savvycan", "{:.9E}"),
        ("savvycan_negative", "{:,}"),
        ("python_can_csv", "{:,.6f}"),
        ("canedge", "{:,.6f}"),
        ("canedge", "{:.15E}"),
    ],
)
@pytest.mark.parametrize("marks", [",.-", ".,-", "\u202f,\u2212"])
def test_a_number_format_makes_no_difference(kind, spelling, marks, tmp_path):
    heading, *lines = (line.replace(",", ";").split(";") for line in TEXT[kind](ROWS).splitlines())
    length = next(n for n, name in enumerate(heading) if name.lower() in ("len", "dlc"))
    for cells in lines:
        cells[0], cells[length] = spelling.format(Decimal(cells[0])), f"{cells[length]}.0"
    saved = "".join(
        ";".join(cells).translate(str.maketrans(",.-", marks)) + "\n" for cells in [heading, *lines]
    )
    (tmp_path / "a").write_text(saved, "utf-8")
    frames, recording = read(tmp_path / "a")
    assert (frames, recording.warnings) == (expected(ROWS), [])


def test_savvycan_times_in_another_unit_are_not_taken_for_microseconds(tmp_path):
    (tmp_path / "a").write_text("Time Stamp,ID,Extended,Bus,LEN,D1\n0.125,60A,false,0,1,00\n")
    with pytest.raises(InputError, match="not in whole microseconds"):
        read(tmp_path / "a")


def test_candump_s_colours_and_a_column_of_remarks_make_no_difference(tmp_path):
    (tmp_path / "a").write_text(re.sub(r"can\d", "\x1b[1;31m\\g<0>\x1b[0m", TEXT["screen_ta"](ROWS)))
    (tmp_path / "b").write_text(TEXT["cl2000"](ROWS).replace(";Data", ";Data;Remark"))
    assert read(tmp_path / "a")[0] == read(tmp_path / "b")[0] == expected(ROWS)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("1710374399,5;1;1,00E+02;0;1;1;0;0;0;AB", "destroyed its id"),
        ("1710374399,5;1;60B;0;8;8;0;0;0;1,23457E+15", "destroyed its data"),
        ("1,71037E+09;1;60B;0;1;1;0;0;0;AB", "destroyed its time"),
    ],
)
def test_what_a_spreadsheet_destroyed_is_named(line, words, tmp_path):
    (tmp_path / "a").write_text(TEXT["canedge"](ROWS[:3]) + line + "\n")
    frames, recording = read(tmp_path / "a")
    assert frames == expected(ROWS[:3])
    assert words in recording.warnings[0] and "first line 5" in recording.warnings[0]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("  can0  60A   [4]  03 FB F7 10\n" * 3, "no times"),
        ("base hex  timestamps absolute\n 0.1 1 ErrorFrame\n", "only 1 error frame"),
        ("base hex\n 0.1 1 EEC1 Rx d 1 00\n", "numeric ids"),
        ("base hex\n 0.1 1 10 Rx d 1 10\nbase dec\n 0.1 1 10 Rx d 1 10\n", "line 3: a second log"),
        (";$FILEVERSION=9.0\n", "version 9.0"),
        ("TimestampEpoch;ID;IDE;DataBytes\n" + "1710374399;60A;0;AB\n" * 50, "rounded its times"),
        ("PK\3\4", "zip archive"),
        ("time,speed\n0,1\n", "starts with 'time,speed'"),
    ],
)
def test_a_log_that_cannot_be_used_says_why(content, words, tmp_path):
    (tmp_path / "a.log").write_text(content)
    with pytest.raises(InputError, match=r"a\.log") as error:
        read(tmp_path / "a.log")
    assert words in str(error.value)


def test_a_sorted_mf4_is_merged_by_time(tmp_path):
    with can.MF4Writer(tmp_path / "a") as writer:
        for n in range(30):
            kinds = {"is_remote_frame": n % 3 == 1, "is_error_frame": n % 3 == 2}
            writer.on_message_received(can.Message(timestamp=n, arbitration_id=n, channel=1, **kinds))
    assert [row[-1] for row in everything(tmp_path / "a")] == [0, REMOTE, ERROR] * 10


def test_split_files_are_one_recording_even_with_an_empty_part(tmp_path):
    rows = drive(2000)
    save("asc", rows[:1500], tmp_path / "1")
    (tmp_path / "2").write_text(
        TEXT["asc"](rows[1500:]).replace("Wed Mar 13 11:59:59.000 pm", "Thu Mar 14 00:00:02")
    )
    (tmp_path / "3").touch()
    frames, recording = read(tmp_path / "1", tmp_path / "2", tmp_path / "3")
    assert frames == expected(rows)
    assert recording.warnings == [f"{tmp_path / '3'}: it holds no CAN data frame"]
