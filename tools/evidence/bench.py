"""What a section measures with: its size, its seed, and workers whose results outlast a stop."""

import hashlib
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from hil.campaigns.fingerprint import code_fingerprint
from hil.campaigns.workers import Workers
from hil.files.journal import Journal

ROOT = Path(__file__).resolve().parents[2]
SAMPLES = ROOT.parent / "shared" / "samples"

_Task = TypeVar("_Task", bound=tuple[Any, ...])


class CannotMeasure(Exception):
    """Something that the section needs is missing or broke. The other sections go on."""


class _Kept(msgspec.Struct, frozen=True):
    key: str
    result: Any
    seconds: float
    """Of the whole machine, as near as can be told."""
    instruments: str = ""


def build_name() -> str:
    """The code's fingerprint, and that of the shipped data that it runs on."""
    code_fingerprint.cache_clear()
    files = sorted([*ROOT.glob("controller/*/*.toml"), *ROOT.glob("controller/*/*.dbc"), *ROOT.glob("dbc/*")])
    data = hashlib.sha256(b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in files))
    return f"{code_fingerprint()}.{data.hexdigest()[:4]}"


def _instruments_digest() -> str:
    """Of the code that measures or is timed, but changes no verdict, and so has no part in the seeds."""
    files = sorted([*ROOT.glob("tools/**/*.py"), *ROOT.glob("hil/cli/*.py"), *ROOT.glob("hil/report/**/*.*")])
    sources = (path.read_bytes() for path in files if path.suffix != ".pyc")
    return hashlib.sha256(b"".join(sources)).hexdigest()[:12]


def seed_for(build: str, section: str) -> int:
    """Nobody picks it: it changes with any code that can change a verdict."""
    return int(hashlib.sha256(f"{build} {section}".encode()).hexdigest(), 16) % 10_000_000


class Bench:
    def __init__(
        self,
        journal: Journal,
        workers: Workers,
        jobs: int,
        share: float,
        seed: int,
        progress: Callable[[float], None],
    ) -> None:
        self.share, self.seed = share, seed
        self.seconds = 0.0
        """What all that it gave took, now or before a stop."""
        self.findings: list[str] = []
        """Single failures and how to repeat them. They go to a file, not to the page."""
        self._journal, self._workers, self._jobs, self._progress = journal, workers, jobs, progress
        self._instruments = _instruments_digest()
        self._kept = {
            kept.key: kept for kept in journal.records(_Kept) if kept.instruments == self._instruments
        }

    def scaled(self, full: int, least: int = 1) -> int:
        return max(round(full * self.share), least)

    def each(self, function: Callable[[_Task], Any], tasks: Iterable[_Task]) -> list[Any]:
        """On all cores, in the order of the tasks. A task is a tuple of plain values; a result is JSON."""
        keys = {task: f"{function.__name__}{tuple(task)!r}" for task in tasks}
        due = [task for task, key in keys.items() if key not in self._kept]
        for done, (task, (result, cpu_s)) in enumerate(self._workers.run(partial(_timed, function), due), 1):
            self._keep(keys[task], result, cpu_s / self._jobs)
            self._progress(done / len(due))
        return [self._recall(key) for key in keys.values()]

    def alone(self, key: str, measure: Callable[[], Any]) -> Any:
        """With nothing else running, for what is timed or uses every core itself."""
        if key not in self._kept:
            started = time.monotonic()
            result = measure()
            self._keep(key, result, time.monotonic() - started)
        return self._recall(key)

    def tool_text(self, module: str, *words: object) -> str:
        """What `python -m module` prints."""
        command = ["-m", module, *map(str, words)]
        return str(self.alone(" ".join(command), lambda: output_of([sys.executable, *command])))

    def tool(self, module: str, *words: object) -> Any:
        """The JSON that it prints. Status 1 is taken for a missed target, if there is JSON."""
        command = ["-m", module, *map(str, words)]
        return self.alone(" ".join(command), lambda: _json_of([sys.executable, *command]))

    def _keep(self, key: str, result: object, seconds: float) -> None:
        """Through JSON, so that a run that was resumed sees just what an unbroken one does."""
        plain = msgspec.json.decode(msgspec.json.encode(result, enc_hook=lambda number: number.item()))
        self._kept[key] = _Kept(key, plain, round(seconds, 3), self._instruments)
        self._journal.append(self._kept[key])

    def _recall(self, key: str) -> Any:
        self.seconds += self._kept[key].seconds
        return self._kept[key].result


def sample(name: str) -> Path:
    if not (SAMPLES / name).exists():
        raise CannotMeasure(f"../shared/samples/{name} is missing")
    return SAMPLES / name


def output_of(words: Sequence[str | Path], folder: Path = ROOT, **environment: str) -> str:
    done = _finished(words, folder, environment)
    if done.returncode:
        raise _failure(done)
    return done.stdout


def _json_of(words: Sequence[str]) -> Any:
    done = _finished(words, ROOT, {})
    if done.returncode not in (0, 1) or not done.stdout.startswith(("{", "[")):
        raise _failure(done)
    return json.loads(done.stdout)


def _finished(
    words: Sequence[str | Path], folder: Path, environment: dict[str, str]
) -> "subprocess.CompletedProcess[str]":
    return subprocess.run(words, cwd=folder, env=os.environ | environment, capture_output=True, text=True)


def _failure(done: "subprocess.CompletedProcess[str]") -> CannotMeasure:
    command = " ".join(map(str, done.args))
    return CannotMeasure(f"`{command}` ended with status {done.returncode}:\n{done.stderr[-2000:]}")


def _timed(function: Callable[[_Task], Any], task: _Task) -> tuple[Any, float]:
    started = time.process_time()
    return function(task), time.process_time() - started
