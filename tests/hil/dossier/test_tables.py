"""The dossier's tables must keep up with the suites and the controller."""

import re
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import cache

import pytest
from msgspec import structs

from controller.config import load_vehicle, parse_vehicle
from controller.config.loading import vehicle_path
from controller.outputs.telltales import PRIORITY
from controller.signals import Signal
from hil.campaigns.draws import Draws
from hil.dossier.assessment import names_run
from hil.dossier.faults import KINDS, fault_rows, status_values
from hil.dossier.signals import MEANINGS, signal_rows
from hil.dossier.tables import REGULATIONS, r151
from hil.judging.trial import SuiteOptions
from hil.suites import find_suite
from tests.mapped import mapped_vehicle
from tests.support import ROOT, sample, truck

EVERY_MEANS_OF_VISION = """
[reversing.camera]
x_m = -4.55
z_m = 0.95
horizontal_deg = 120.0
vertical_deg = 100.0
display_width_m = 0.18
eye_distance_m = 0.7
image_delay_s = 1.0

[[reversing.mirror]]
x_m = -4.8
z_m = 1.6
width_m = 0.2
height_m = 0.2
eye_m = [-2.0, 0.4, 1.2]
reflectance_percent = 50.0
radii_m = [[0.3, 0.3], [0.3, 0.3], [0.3, 0.3]]
"""


@cache
def vehicle_for(suite):
    if suite == "r158":
        car = vehicle_path("car").read_text().partition("[reversing.camera]")[0]
        return parse_vehicle(car + EVERY_MEANS_OF_VISION)
    if suite == "r151":
        return truck("lamp_m = [-0.4, -1.1]\neye_m = [-1.2, 0.7]")
    return load_vehicle(find_suite(suite).default_vehicle)


@cache
def run_names(suite):
    return [trial.name for trial in find_suite(suite).trials(vehicle_for(suite), SuiteOptions())]


def stale_patterns(regulation):
    patterns = {pattern for paragraph in regulation.paragraphs for pattern in paragraph.runs}
    suites = {pattern: pattern.partition("/")[0] for pattern in patterns}
    return [p for p, suite in suites.items() if not any(names_run(p, suite, run) for run in run_names(suite))]


@pytest.mark.parametrize("regulation", REGULATIONS, ids=lambda regulation: regulation.name)
def test_every_run_that_a_table_names_exists(regulation):
    assert stale_patterns(regulation) == []


def test_a_run_that_no_longer_exists_is_caught():
    paragraph = replace(r151.REGULATION.paragraphs[0], runs=("r151/static1", "r151/static3"))
    assert stale_patterns(replace(r151.REGULATION, paragraphs=[paragraph])) == ["r151/static3"]


@pytest.mark.parametrize("regulation", REGULATIONS, ids=lambda regulation: regulation.name)
def test_the_swept_tests_that_a_table_names_are_those_that_are_drawn(regulation):
    draws = Draws(find_suite(regulation.suite), vehicle_for(regulation.suite), SuiteOptions())
    drawn = {draws.draw(number).test for number in range(80)}
    patterns = {pattern for paragraph in regulation.paragraphs for pattern in paragraph.swept} - {"*"}
    assert [p for p in patterns if not any(fnmatchcase(test, p) for test in drawn)] == []
    assert [test for test in drawn if not any(fnmatchcase(test, p) for p in patterns)] == []


def test_every_paragraph_has_runs_a_section_or_a_reason():
    for regulation in REGULATIONS:
        numbers = [paragraph.number for paragraph in regulation.paragraphs]
        assert len(set(numbers)) == len(numbers)
        assert [p.number for p in regulation.paragraphs if not (p.runs or p.section or p.unshown)] == []


def without_a_row(regulation, numbers):
    """A row stands for what lies under its number. A heading is covered by the rows under it."""
    rows = {
        number for p in regulation.paragraphs for number in re.findall(r"(?<!Annex )\b\d[\d.]*", p.number)
    }
    rows |= {
        str(n)
        for p in regulation.paragraphs
        for a, b in re.findall(r"\b(\d+) to (\d+)\b(?!\.)", p.number)
        for n in range(int(a), int(b))
    }
    return [n for n in numbers if not any(f"{n}.".startswith(f"{r}.") or r.startswith(f"{n}.") for r in rows)]


def test_every_numbered_paragraph_of_r151_has_a_row():
    text = sample("../regulations/texts/r151_2020.fr.txt").read_text(encoding="utf-8")
    numbers = set(re.findall(r"^\W*(\d+(?:\.\d+)+) ", text, flags=re.MULTILINE))
    assert len(numbers) > 80
    assert without_a_row(r151.REGULATION, [*numbers, "5.8"]) == ["5.8"]


@pytest.mark.parametrize("strict", [False, True])
def test_the_pavement_is_named_as_a_departure_unless_it_is_switched_off(strict):
    vehicle = truck()
    vehicle = structs.replace(
        vehicle, blind_spot=structs.replace(vehicle.blind_spot, inform_on_pavement=strict)
    )
    [row] = [row for row in r151.REGULATION.paragraphs if row.number == "5.3.1.4"]
    assert ("On a pavement" in row.unshown(vehicle)) is not strict


def test_every_clause_that_a_run_names_has_a_row():
    for regulation in REGULATIONS:
        trials = find_suite(regulation.suite).trials(vehicle_for(regulation.suite), SuiteOptions())
        assert without_a_row(regulation, {t.clause for t in trials if t.clause[0].isdigit()}) == []


def test_the_fault_table_has_every_fault_of_the_controller_and_no_other():
    source = "".join(path.read_text() for path in (ROOT / "controller").rglob("*.py"))
    of_functions = re.findall(r'Signal\.(?:FAILURE|UNAVAILABLE),\s*"(\w+)"', source)
    assert set(KINDS) == {*status_values("FaultCause"), *of_functions} - {"none", "lamp_check", "other"}


def test_a_fault_is_claimed_only_for_parts_that_can_show_it():
    rows = {row.code: row for row in fault_rows(truck('[panel]\nport = "COM3"'))}
    assert rows["sensor_silent"].parts == rows["sensor_soiled"].parts == ["side_rear", "side_front"]
    assert rows["sensor_silent"].trouble_codes == [(520200, 9), (520201, 9)]
    assert rows["panel_lost"].parts == ["panel"]
    assert [rows[code].parts for code in ("sensor_blocked", "gpio_failed", "address_lost")] == [[], [], []]
    rows = {row.code: row for row in fault_rows(load_vehicle("car"))}
    assert "rear_array" in set(rows["sensor_blocked"].parts) - set(rows["sensor_soiled"].parts)


def test_the_signals_come_in_the_controllers_order_with_their_real_look_and_sound():
    assert set(MEANINGS) == set(Signal)
    assert signal_rows(truck("turn_braking = true"))[0].signal is PRIORITY[0]
    assert [(row.signal, row.lamp, row.sound) for row in signal_rows(truck())] == [
        ("warning", "flashing", "2000 Hz, every 200 ms"),
        ("information", "steady", "none"),
        ("failure", "steady", "none"),
        ("unavailable", "steady", "none"),
    ]


@pytest.mark.parametrize(("mapping", "codes"), [("repeated", {"error", "blocked"}), ("slotted", set())])
def test_a_mapped_radar_can_show_only_the_faults_whose_signals_are_mapped(mapping, codes):
    shown = {row.code for row in fault_rows(mapped_vehicle(mapping)) if "radar" in row.parts}
    always = {"silent", "frozen", "incomplete", "implausible", "misaligned", "soiled"}
    assert shown == {f"sensor_{code}" for code in always | codes}
