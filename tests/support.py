"""What many tests share."""

import json
import os
import shutil
from pathlib import Path

import pytest

from controller.config import parse_vehicle
from hil.cli import main
from tools import samples

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
SAMPLES = ROOT.parent / "shared" / "samples"
TRUCK_FILE = (DATA / "right.toml").read_text()
"""A rigid truck with two side radars and the blind spot function, and nothing else."""
FRONT_FILE = (DATA / "front.toml").read_text()
"""The same truck with one front radar and emergency braking."""
RAV4_FILE = samples.RAV4_FILE


def truck(extra=""):
    """That truck; `extra` continues its file, in the `[blind_spot]` table."""
    return parse_vehicle(TRUCK_FILE + extra)


def sample(name):
    """A file of the sample collection, which is kept beside the checkout because of its licences."""
    return shared(f"samples/{name}")


def shared(name):
    """Without it the test skips, except in the project's own CI, where it fails."""
    if not (path := SAMPLES.parent / name).exists():
        (pytest.fail if os.environ.get("BSIS_NEED_SHARED") else pytest.skip)(f"../shared/{name} is missing")
    return path


def program(name, package=None):
    """The path of a program. Without it the test skips, except in CI, where it fails."""
    path = shutil.which(name, path=os.environ["PATH"] + os.pathsep + "/usr/sbin" + os.pathsep + "/sbin")
    if path is None:
        message = f"{name} is missing: sudo apt-get install {package or name}"
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(message)
    return path


class Result:
    def __init__(self, status, out, err):
        self.status, self.out, self.err = status, out, err

    @property
    def json(self):
        return json.loads(self.out)


def run_bsis(capsys, *words):
    try:
        status = main([str(word) for word in words])
    except SystemExit as stop:
        status = stop.code
    return Result(status, *capsys.readouterr())
