import re
from typing import NamedTuple

import pytest

from controller.signals import Event, Signal
from hil.judging import checks
from hil.judging.timeline import Timeline
from hil.judging.trial import Verdict
from hil.suites import suite_names
from tests.support import ROOT
from tools.evidence import __main__ as evidence
from tools.evidence.bench import CannotMeasure, seed_for
from tools.evidence.sections import SECTIONS
from tools.evidence.sections.suites import VEHICLES, has_false_fault
from tools.evidence.sections.sweeps import NEVER_S, lateness_s
from tools.evidence.tables import Table, at_least

PAGE = "# Results\n" + "".join(
    f"## The {name}\nHow.\n<!-- evidence: {name} -->\n<!-- end -->\n"
    for name in ("overview", "even", "broken")
)


class Number(NamedTuple):
    value: int


@pytest.fixture
def run(tmp_path, monkeypatch):
    def is_even(task):
        if len(run.made) == run.stop_after:
            raise KeyboardInterrupt
        run.made.append(task.value)
        return task.value % 2 == 0

    def even(bench):
        found = bench.each(is_even, map(Number, range(bench.seed, bench.seed + bench.scaled(100))))
        cells = [at_least(sum(found), len(found), share) for share in (0.5, 0.6)]
        return [Table(f"{len(found)} numbers.", ("a|b", "c"), [cells])]

    def broken(bench):
        raise CannotMeasure("no data")

    def run(*words):
        places = "--page", str(run.page), "--keep", str(tmp_path / "kept")
        return evidence.main([*words, "--jobs", "1", *places])

    run.made, run.stop_after, run.page = [], None, tmp_path / "page.md"
    run.page.write_text(PAGE)
    monkeypatch.setattr(evidence, "SECTIONS", {"broken": broken, "even": even})
    monkeypatch.setattr(evidence, "warm_up", lambda: None)
    return run


def test_a_table_says_its_size_and_marks_its_misses(run):
    assert run("even", "--share", "0.1") == 0
    text = run.page.read_text()
    assert "| a\\|b | c |" in text and "| 5 of 10, 50.0 % | **5 of 10, 50.0 %, a miss** |" in text
    assert "| `even` | only 10 % of the full run | **1 of 2** |" in text
    assert "| `broken` | not measured |" in text
    assert run("even") == 0
    text = run.page.read_text()
    assert ("only 10 %" in text, text.count("How."), "| `even` | full |" in text) == (False, 3, True)


def test_it_goes_on_after_a_stop_and_repeats_nothing_unless_asked(run):
    run.stop_after = 30
    assert (run("even"), run.page.read_text()) == (130, PAGE)
    run.stop_after = None
    assert (run("even"), len(run.made), len(set(run.made))) == (0, 100, 100)
    assert (run("even", "--again"), run.made[100:]) == (0, run.made[:100])


def test_an_edit_to_what_measures_makes_it_measure_again_on_the_same_seeds(run, monkeypatch):
    assert run("even") == 0
    monkeypatch.setattr("tools.evidence.bench._instruments_digest", lambda: "edited")
    assert (run("even"), run.made[100:]) == (0, run.made[:100])


def test_a_section_that_cannot_run_stops_no_other(run, capsys):
    assert run() == 1
    assert "broken: no data" in capsys.readouterr().out and "100 numbers." in run.page.read_text()


def test_nothing_is_kept_if_the_code_changes_meanwhile(run, monkeypatch, tmp_path):
    monkeypatch.setattr(evidence, "build_name", iter(["before", "after"]).__next__)
    with pytest.raises(SystemExit, match="the code changed"):
        run("even")
    assert (run.page.read_text(), list(tmp_path.rglob("*.jsonl"))) == (PAGE, [])


@pytest.mark.parametrize("words", [["evn"], ["--share", "0"], ["--share", "nan"]])
def test_bad_usage_is_refused_before_any_work(run, words):
    assert (run(*words), run.made) == (2, [])


def test_each_build_and_section_has_seeds_of_its_own():
    assert len({seed_for(build, section) for build in "ab" for section in "ab"}) == 4


def test_every_suite_is_measured():
    assert set(suite_names()) <= {*VEHICLES, *SECTIONS}


def test_the_page_has_a_place_for_every_section_and_no_other():
    places = re.findall(r"<!-- evidence: (\S+) -->", (ROOT / "docs" / "results.md").read_text())
    assert places == ["overview", *SECTIONS]


@pytest.mark.parametrize(("on_s", "late_s"), [(4.0, 0), (5.5, 0.5), (None, NEVER_S)])
def test_only_a_signal_after_its_deadline_is_late(on_s, late_s):
    signals = Timeline([Event(on_s, Signal.INFORMATION, True)] if on_s else [], 10)
    asked = [checks.on_by(signals, Signal.INFORMATION, 5, "C"), checks.quiet(signals, Signal.INFORMATION)]
    assert lateness_s(Verdict(asked)) == late_s


@pytest.mark.parametrize("signal", [Signal.FAILURE, Signal.UNAVAILABLE, Signal.WARNING])
def test_a_false_fault_is_told_from_other_failures(signal):
    signals = Timeline([Event(5, signal, True)], 10)
    verdict = Verdict([*checks.healthy(signals), checks.quiet(signals, Signal.WARNING)])
    assert has_false_fault(verdict) == (signal is not Signal.WARNING)


@pytest.mark.slow
@pytest.mark.parametrize("section", ["sweep", "calibration", "report"])
def test_a_real_section_at_its_smallest(tmp_path, section):
    page = tmp_path / "page.md"
    page.write_text(PAGE.replace("even", section))
    words = [section, "--share", "0.0001", "--jobs", "1", "--page", str(page), "--keep", str(tmp_path)]
    assert evidence.main(words) == 0
    assert f"| `{section}` | only 0.01 % of the full run |" in page.read_text()
