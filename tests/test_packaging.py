import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from numba.core.caching import UserProvidedCacheLocator
from packaging.utils import canonicalize_name

from controller.compiled import _cache_folder
from tests.support import DATA, ROOT
from tools.pin import declared


def lend_kernels(site, cache):
    """numba files a kernel by its source's folder, and uses it only if that source is the same."""
    name_for, kept = UserProvidedCacheLocator.get_suitable_cache_subpath, Path(_cache_folder())
    for source in site.rglob("__init__.py"):
        ours, theirs = name_for(ROOT / source.relative_to(site)), name_for(source)
        for old, new in ((kept, cache / kept.name), (kept.parent, cache)):
            if (old / ours).is_dir():
                shutil.copytree(old / ours, new / theirs, ignore=shutil.ignore_patterns("*.tmp.*"))


@pytest.mark.slow
def test_the_wheel_works_outside_the_checkout(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        assert {name.split("/")[0] for name in wheel.namelist() if "dist-info" not in name} == {
            "controller",
            "hil",
        }
    script = (
        "import controller, hil.cli; assert 'site' in controller.__file__;"
        "raise SystemExit(hil.cli.main(['test', 'r151', '--only', 'static2', '--report', 'r.html']))"
    )
    lend_kernels(tmp_path / "site", tmp_path / "kernels")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
    assert (
        subprocess.run([sys.executable, "-c", script], cwd=tmp_path / "site", env=environment).returncode == 0
    )


def test_every_dependency_has_a_tested_version_that_suits_it():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pinned = dict(line.split("==") for line in lines if not line.startswith("#"))
    needs = [(need, pinned.get(canonicalize_name(need.name))) for need in declared() if not need.marker]
    assert [str(need) for need, pin in needs if not pin or pin not in need.specifier] == [], "run `make pin`"


@pytest.mark.slow
def test_the_commands_of_the_workflow_for_users(bsis, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, source in {
        "truck.toml": DATA / "right.toml",
        "scenes/turn.toml": ROOT / "examples/scenarios/turn_across_cyclist.toml",
        "drives/turn.log.gz": DATA / "turn2.log.gz",
    }.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copy(source, name)
    workflow = (ROOT / "examples/ci/github-workflow.yml").read_text().replace("$VEHICLE", "truck.toml")
    suite, scenes, drives = map(shlex.split, re.findall(r"run: bsis (.*)", workflow))
    for words in ([*suite, "--only", "static2"], scenes, [*drives, "--update"], drives):
        assert (result := bsis(*words)).status == 0, result.err
    assert len(list(tmp_path.glob("results/*"))) == 4
