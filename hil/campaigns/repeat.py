"""The command that repeats one run."""

import os
import shlex
import subprocess
from collections.abc import Sequence

from hil.regulations.trial import SuiteOptions


def repeat_command(suite: str, run: str, vehicle: str | None, traffic: str, options: SuiteOptions) -> str:
    """`vehicle` is as the user gave it."""
    flags = {
        "--only": run,
        "--seed": str(options.seed),
        "--vehicle": vehicle,
        "--traffic": traffic,
        "--edition": options.edition,
        "--sensors": options.sensors,
    }
    return command_line(["bsis", "test", suite, *(word for f in flags.items() if f[1] for word in _flag(*f))])


def _flag(name: str, value: str | None) -> list[str]:
    return [f"{name}={value}"] if str(value).startswith("-") else [name, str(value)]


def command_line(words: Sequence[str]) -> str:
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
