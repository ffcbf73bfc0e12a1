import os
import subprocess
import sys
import tomllib
from xml.etree import ElementTree

import pytest

from tests.support import DATA, ROOT

USERS_TESTS = """
import pytest
from hil.world.drive import Drive
from hil.world.scene import Scene
from hil.world.trajectory import timeline

@pytest.mark.bsis_suite("r151", "failure_side_rear", "lamp_*")
def test_suite(bsis_run, bsis_trial):
    assert bsis_run(bsis_trial).verdict.passed

def test_fault(bsis_run):
    assert bsis_run("r151/failure_motion", "unplug:side_rear@1").verdict.passed

def test_own_scene(bsis_run, bsis_vehicle):
    result = bsis_run(Scene(3.5, Drive.steered(bsis_vehicle, timeline(3.5), 0.0)))
    assert result.verdict.passed and result.outcome.signals.events[0].code == "lamp_check"

def test_typo(bsis_scene):
    bsis_scene("r151/statik2")
"""


def users_run(folder, *options):
    """Each test's ending and message, and the properties of the first."""
    (folder / "test_ecu.py").write_text(USERS_TESTS)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    words = [sys.executable, "-m", "pytest", "-p", project["entry-points"]["pytest11"]["bsis"]]
    words += ["--junitxml=r.xml", f"--bsis-vehicle={DATA}/right.toml"]
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    subprocess.run([*words, *options], cwd=folder, env=environment, capture_output=True)
    report = ElementTree.parse(folder / "r.xml")
    endings = {
        case.get("name"): " ".join(f"{e.tag}: {e.get('message')}" for e in case if e.tag != "properties")
        for case in report.iter("testcase")
    }
    return endings, {each.get("name"): each.get("value") for each in report.iter("property")}


@pytest.mark.slow
def test_users_tests_run_in_process_by_default(tmp_path):
    endings, properties = users_run(tmp_path, "--bsis-seed=3")
    passed = ["test_suite[lamp_check]", "test_suite[failure_side_rear]", "test_own_scene"]
    assert [name for name, ending in endings.items() if not ending] == passed
    assert endings["test_fault"].startswith("failure: ")
    assert "Did you mean 'static2'" in endings["test_typo"]
    assert properties == {"bsis_rig": "in process", "bsis_seed": "3"}


@pytest.mark.slow
def test_one_option_moves_them_to_a_bus(tmp_path):
    rig = "virtual:bench --force --time-scale 0.1 --max-lateness-ms 10000"
    endings, properties = users_run(tmp_path, "--bsis-rig", rig, "-k", "test_suite")
    assert endings["test_suite[lamp_check]"].startswith("skipped: not assessed")
    assert endings["test_suite[failure_side_rear]"].startswith("failure: ")  # there is no device
    assert properties["bsis_rig"] == "virtual bench, time scale 0.1, our status frame"


def test_loading_it_imports_nothing_heavy():
    code = "import sys, hil.pytest_plugin; print(*{'numpy', 'can', 'controller'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT).strip() == b""


@pytest.mark.slow
def test_a_project_keeps_its_own_package_named_hil(tmp_path):
    (tmp_path / "tests/hil").mkdir(parents=True)
    (tmp_path / "tests/hil/__init__.py").write_text("OWNER = 'them'")
    (tmp_path / "tests/hil/test_it.py").write_text("import hil\ndef test_it(): assert hil.OWNER == 'them'")
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    words = [sys.executable, "-m", "pytest", "-p", "hil.pytest_plugin"]
    assert subprocess.run(words, cwd=tmp_path, env=environment).returncode == 0
