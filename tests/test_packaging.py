import subprocess
import sys
import zipfile

import pytest

from tests.support import ROOT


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
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path / "site").returncode == 0
