"""No cut or damaged log makes a reader crash, hang or invent a frame."""

import gzip
import random
import struct
import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.errors import InputError
from hil.logs import Recording, blf, bulk, text
from tests.hil.logs.saved import BINARY, TEXT, drive, everything, expected, read, save

ROWS = drive(90)
KINDS = [*TEXT, *BINARY, "gzip"]
pytestmark = pytest.mark.timeout(60)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("damage")


def original(kind, folder):
    path = save("candump" if kind == "gzip" else kind, ROWS, folder / "original")
    return (gzip.compress(path.read_bytes(), mtime=0) if kind == "gzip" else path.read_bytes()), everything(
        path
    )


def salvage(content, folder):
    """Everything that is read from it, and the warnings; or None if it is refused."""
    (folder / "damaged").write_bytes(content)
    try:
        recording = Recording([folder / "damaged"])
        return [
            (*frame, flags) for records in recording.records() for frame, flags in records
        ], recording.warnings
    except InputError:
        return None


def frames_only(rows):
    return [row[1:3] for row in rows]


@pytest.mark.parametrize("kind", KINDS)
def test_a_cut_log_gives_its_start_and_a_warning(kind, folder):
    (content, whole), draw = original(kind, folder), random.Random(kind)
    line_start = content.rfind(b"\n", 0, len(content) - 1) + 1
    inside_a_line = draw.sample(range(line_start, len(content)), 12) if kind in TEXT else []
    for cut in [*draw.sample(range(1, len(content)), 12), *inside_a_line]:
        found = salvage(content[:cut] + bytes(draw.choice([0, 0, 700, 4096])), folder)
        if found is None:
            assert cut < 300 or kind.startswith("mf4"), cut  # asammdf describes the records after them
            continue
        rows, warnings = found
        assert frames_only(rows) == frames_only(whole[: len(rows)]), cut
        if cut > 1000:  # enough to tell how its times count
            assert rows == whole[: len(rows)], cut
        if kind in TEXT and kind != "asc_other_events":
            header_lines = content.count(b"\n") - len(whole)
            assert len(rows) >= content[:cut].count(b"\n") - header_lines, cut
            begun = len([line for line in content[:cut].split(b"\n") if line.strip()]) - header_lines
            assert warnings or len(rows) >= begun, cut
        elif kind not in TEXT:
            assert warnings or rows == whole, cut


@pytest.mark.parametrize("kind", TEXT)
def test_garbled_lines_are_skipped_and_counted(kind, folder):
    (content, whole), draw = original(kind, folder), random.Random(kind)
    for _ in range(6):
        lines = content.split(b"\n")
        step = 2 if kind == "asc_other_events" else 1
        header_lines = len(lines) - 1 - step * len(whole)
        hit = sorted(draw.sample(range(1, len(whole)), 5))
        for row in hit:
            line = lines[header_lines + step * row]
            place = draw.randrange(len(line))
            junk = draw.choice(
                [
                    bytes(draw.randrange(1, 300)),
                    b"\xff\x00\xfe",
                    b"\0" + draw.randbytes(9).replace(b"\n", b""),
                ]
            )
            lines[header_lines + step * row] = line[:place] + junk + line[place + draw.randrange(4) :]
        rows, warnings = salvage(b"\n".join(lines), folder)
        assert frames_only(rows) == frames_only(row for n, row in enumerate(whole) if n not in hit)
        assert f"skipped 5 lines, first line {header_lines + step * hit[0] + 1}:" in warnings[0]


def mutated(content, draw):
    damaged = bytearray(content)
    for _ in range(draw.choice([1, 1, 3, 20])):
        place = draw.randrange(len(damaged))
        size = draw.choice([1, 1, 1, 4, 8, 40])
        new = draw.choice(
            [
                draw.randbytes(size),
                bytes(size),
                b"\xff" * size,
                b"9" * size,
                draw.choice(b' ,;"#\r.-').to_bytes(),
            ]
        )
        damaged[place : place + (len(new) if draw.random() < 0.7 else draw.randrange(9))] = new
    return bytes(damaged)


@pytest.mark.parametrize("kind", KINDS)
def test_random_damage_crashes_nothing_and_a_checksum_keeps_wrong_frames_out(kind, folder):
    """Without a checksum, a digit that became another digit cannot be told from a true one."""
    (content, whole), draw = original(kind, folder), random.Random(kind)
    for _ in range(12 if kind in TEXT else 60):
        found = salvage(mutated(content, draw), folder)
        if found and kind in ("gzip", "blf"):
            assert set(frames_only(found[0])) <= set(frames_only(whole))
            assert found[1] or len(found[0]) == len(whole)


@pytest.mark.parametrize(
    "kind", [kind for kind in TEXT if kind.startswith(("candump", "screen", "asc", "trc"))]
)
def test_reading_in_bulk_equals_reading_line_by_line(kind, folder, monkeypatch):
    content, draw = TEXT[kind](drive(300)).encode("cp1252"), random.Random(kind)
    damaged = bytearray(content)
    for _ in range(150):
        damaged[draw.randrange(200, len(content))] = draw.choice(b"0189AaFfGx .-#")
    in_bulk = [salvage(version, folder) for version in (content, damaged)]
    monkeypatch.setattr(bulk, "_WORTHWHILE_LINES", 10**9)
    assert in_bulk == [salvage(version, folder) for version in (content, damaged)]
    assert len(in_bulk[1][0]) > 100


@given(
    st.sampled_from([b"", b"LOGG", b"MDF     4.10", b"\x1f\x8b", b"\xff\xfe", b"base hex\n"]),
    st.binary(max_size=400),
)
def test_noise_gives_no_frame(folder, start, noise):
    found = salvage(start + noise, folder)
    assert found is None or found[0] == []


def test_a_last_line_counts_only_if_it_is_as_long_as_its_id_always_is(tmp_path):
    lines = "".join(f"(1.00000{n}) can0 60A#03FBF710\n" for n in range(4))
    for last, count in (("60A#03FBF710", 5), ("60A#03FBF7", 4), ("60B#03FBF710", 4), ("60B#" + "11" * 8, 5)):
        (tmp_path / "a").write_text(f"{lines}(1.100000) can0 {last}")
        recording = read(tmp_path / "a")[1]
        assert (recording.frames, recording.skipped_lines) == (count, 5 - count)


def test_half_a_byte_is_no_byte(tmp_path):
    (tmp_path / "a").write_text(" 0.1 1 60A Rx d 2 03 FB\n 0.2 1 60A Rx d 2 7D F\n 0.3 1 60A Rx d 2 03 FB\n")
    assert read(tmp_path / "a")[1].skipped_lines == 1
    (tmp_path / "a").write_text("base dec\n" + " 0.1 1 60 Rx d 2 3 251\n" * 5 + " 0.2 1 60 Rx d 2 3 25")
    assert read(tmp_path / "a")[1].skipped_lines == 1


def blf_with(containers):
    header = b"LOGG" + struct.pack("<I", 144) + bytes(136)
    return header + b"".join(
        struct.pack("<4sHHIIH6xI4x", b"LOBJ", 16, 1, 32 + len(packed), 10, 2, size) + packed
        for size, packed in containers
    )


def test_a_blf_object_of_size_zero_stops_the_reading_and_is_located(tmp_path):
    content = bytearray(save("blf_stored", ROWS, tmp_path / "a").read_bytes())
    first_object = 144 + 32
    struct.pack_into("<I", content, first_object + 10 * 48 + 8, 0)
    (tmp_path / "a").write_bytes(content)
    frames, recording = read(tmp_path / "a")
    assert len(frames) == 10 and "container at byte 144 gives its size as 0" in recording.warnings[0]


def test_a_blf_cut_between_containers_is_told_by_its_header(tmp_path):
    content = save("blf", ROWS, tmp_path / "a").read_bytes()
    (tmp_path / "a").write_bytes(content[: content.rfind(b"LOBJ")])
    assert f"of the {len(content)} that its header gives" in read(tmp_path / "a")[1].warnings[0]


def test_a_corrupt_blf_container_costs_only_its_own_frames(tmp_path):
    content = bytearray(save("blf", ROWS, tmp_path / "a").read_bytes())
    content[250] ^= 0xFF
    (tmp_path / "a").write_bytes(content)
    frames, recording = read(tmp_path / "a")
    assert frames_only(frames) == frames_only(expected(ROWS[2000 // 48 + 1 :]))
    assert "1 of its compressed containers" in recording.warnings[0]


def test_input_beyond_the_limits_is_refused(tmp_path, monkeypatch):
    start = TEXT["candump"](ROWS).encode()
    (tmp_path / "long").write_bytes(gzip.compress(start + b"A" * (4 * text.MAX_LINE_BYTES)))
    with pytest.raises(InputError, match="line 91 is over 1 MiB"):
        read(tmp_path / "long")
    monkeypatch.setattr(blf, "MAX_BLOCK_BYTES", 1 << 20)
    (tmp_path / "bomb").write_bytes(blf_with([(2**32 - 1, zlib.compress(bytes(4 << 20)))]))
    with pytest.raises(InputError, match="byte 144 unpacks to over"):
        read(tmp_path / "bomb")
    (tmp_path / "many").write_text("".join(f"(1.000000) can{n} 123#11\n" for n in range(300)))
    with pytest.raises(InputError, match="over 256 channels"):
        read(tmp_path / "many")


def test_a_long_tail_of_zeros_is_no_long_line(tmp_path):
    (tmp_path / "a").write_bytes(TEXT["candump"](ROWS).encode() + bytes(3 * text.MAX_LINE_BYTES))
    frames, recording = read(tmp_path / "a")
    assert frames == expected(ROWS) and "zero bytes at line 91" in recording.warnings[0]
