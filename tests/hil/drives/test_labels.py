import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec import structs

from controller.errors import InputError
from controller.signals import Signal
from hil.drives.folder import Drive, Folder
from hil.drives.labels import Label, change_labels, read_labels

HEADER = "log,from_s,to_s,signal,expected,note\n"
NEW = Label("b.log", 1.5, 2.25, Signal.WARNING, "off", "Küche")


def plain(path):
    return [structs.replace(label, line=0) for label in read_labels(path)]


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_a_spreadsheet_s_file_reads_and_keeps_its_form_when_a_label_changes(encoding, tmp_path):
    rows = [
        "Woche 12;;",
        "Signal;Fahrer;Log;From (s);To (s);Expected;Note",
        "Moving off;Jörg;a.log;10,5;12 s;ON;",
    ]
    rows += ['warning;Ann;a.log;20;21;off;"two\nlines; long"', ";;;;;;", "# later"]
    (path := tmp_path / "labels.csv").write_bytes("\r\n".join(rows).encode(encoding))
    kept = Label("a.log", 10.5, 12.0, Signal.MOVING_OFF, "on")
    assert plain(path) == [kept, Label("a.log", 20, 21, Signal.WARNING, "off", "two\nlines; long")]
    change_labels(path, lambda label: label.from_s == 20, NEW)
    assert plain(path) == [kept, NEW]
    assert path.read_text("utf-8-sig").split("\n") == [
        *rows[:3],
        *rows[4:],
        "warning;;b.log;1,50;2,25;off;Küche",
        "",
    ]


@given(st.lists(st.tuples(st.text('ab=+#@-,;" é/', min_size=1), st.integers(0, 10**6)), max_size=4))
def test_what_is_written_reads_back_and_is_no_formula(tmp_path_factory, rows):
    path = tmp_path_factory.mktemp("labels") / "labels.csv"
    for words, t in rows:
        change_labels(
            path, lambda _: False, Label(f"{words}.log", t / 100, t / 100, Signal.BRAKE, "on", words)
        )
    labels = read_labels(path)
    assert [(label.log.removeprefix("./"), label.to_s) for label in labels] == [
        (f"{w}.log", t / 100) for w, t in rows
    ]
    for line in path.read_text("utf-8-sig").splitlines() if rows else ():
        assert not line.lstrip('"').startswith(tuple("=+-@")) and ",on,=" not in line


def test_a_typed_row_needs_no_note_and_no_line_end(tmp_path):
    (path := tmp_path / "labels.csv").write_text(HEADER + "a.log,1,2,brake,off,x\na.log, 3, 4, brake, on")
    assert [label.expected for label in read_labels(path)] == ["off", "on"]


@pytest.mark.parametrize("typed", ["köln süd.LOG", "Ko\u0308ln Su\u0308d.log", "Köln\xa0Süd.log"])
def test_a_log_is_found_by_its_name_as_people_type_or_paste_it(tmp_path, typed):
    drive = Drive("Köln Süd.log", [], {"Köln Süd.log": 0.0})
    assert Folder(tmp_path, [drive], []).find(typed) == (drive, 0.0)


def test_a_note_gets_a_column_where_there_is_none(tmp_path):
    (path := tmp_path / "labels.csv").write_text("log,from_s,to_s,signal,expected\na.log,1,2,brake,off\n")
    change_labels(path, lambda _: False, NEW)
    assert [label.note for label in read_labels(path)] == ["", "Küche"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEADER + "a.log,5,4,warning,on", "line 2: 5 to 4 is no span"),
        (HEADER + "a.log,1:15,80,warning,on", "'from_s': '1:15' is not a number"),
        (HEADER + "a.log,1,2,warnnig,on", "Did you mean 'warning'"),
        (HEADER + "a.log,1,2,warning,", "Write on or off"),
        (HEADER + 'a.log,"1,234","1,240",warning,on', "Write 1234 or 1.234"),
        (HEADER.replace(",", ";") + "a.log;1;1.240;warning;on", "Write 1240 or 1,240"),
        (HEADER + ",1,2,warning,on", "Name the log"),
        ("log,from_s,to_s,signal,expected,schema\na.log,1,2,warning,on,2", "Upgrade"),
        ("log,from_ms,to_ms,signal,expected\n", "no column is headed from_s"),
    ],
)
def test_a_file_with_a_mistake_is_refused_and_never_changed(text, words, tmp_path):
    (path := tmp_path / "labels.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        change_labels(path, lambda _: True, NEW)
    assert path.read_text() == text
