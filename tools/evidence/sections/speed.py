"""Against the peers: a whole replay, also from a fresh install, and the tracker."""

import os
import re
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from tools.evidence.bench import ROOT, Bench, CannotMeasure, output_of
from tools.evidence.tables import Judged, Table

MINUTES, REPLAY_TARGET = 10, 3
PEERS = ROOT / ".venv-peers" / "bin" / "python"
UPDATE_TARGETS = {"stonesoup": 100, "norfair": 10}
SCENES, GOSPA_WITHIN = 10, 1.05

_SOURCES = "A wheel", "A git URL"
_COLUMNS = "bsis", "python-can and cantools", f"Times as fast (target {REPLAY_TARGET})"
_REPLAY = r"bsis replay: (.+? MB); python-can and cantools: (\S+ s)\nwhole replay: (\S+) times"
_WARM_UP = "from controller.config import load_vehicle as v; import controller.core as c; c.Controller(v())"


def replay(bench: Bench) -> list[Table]:
    minutes = MINUTES * bench.share
    text = bench.tool_text("tools.bench_replay", "--minutes", minutes)
    rate = _found(r"(\d+) a second", text)[0]
    return [Table(f"{minutes:g} busy minute(s), at {int(rate):,} frames a second.", _COLUMNS, _replays(text))]


def installed(bench: Bench) -> list[Table]:
    minutes = MINUTES * bench.share
    text = bench.alone(f"installed {minutes}", partial(_installed_replays, minutes))
    rows = [(source, *row) for source, row in zip(_SOURCES, _replays(text), strict=True)]
    return [Table(f"The same replay of {minutes:g} minute(s).", ("Installed from", *_COLUMNS), rows)]


def tracker(bench: Bench) -> list[Table]:
    if not PEERS.exists():
        raise CannotMeasure("the peers are not installed: `make evidence` does that")
    scenes = bench.scaled(SCENES)
    text = bench.tool_text("tools.bench_tracker", "--peers", PEERS, "--seeds", scenes)
    speeds, qualities = [], []
    for count in (40, 100):
        ours_ms, rest = _found(rf"update at {count} objects: bsis (\S+) ms(.*)", text)
        cells = []
        for name, target in UPDATE_TARGETS.items():
            peer_ms, times = _found(rf"{name} (\S+) ms, (\d+) times", rest)
            cells.append(Judged(f"{peer_ms} ms, {times} times as long", int(times) >= target))
        speeds.append((count, f"{ours_ms} ms", *cells))
    for kind in ("crossing", "occlusion", "clutter"):
        tuned, peer, shipped = (
            _found(rf"{kind} +{name} +GOSPA (\S+) m, (\d+) switches", text)
            for name in ("bsis, tuned", "stonesoup, tuned", "bsis, defaults")
        )
        judged = Judged(", ".join(tuned), float(tuned[0]) <= GOSPA_WITHIN * float(peer[0]))
        qualities.append((kind.title(), judged, ", ".join(peer), ", ".join(shipped)))
    return [
        Table("One update:", ("Objects", "bsis", "Stone Soup (target 100)", "norfair (target 10)"), speeds),
        Table(
            f"Quality over {scenes} scene(s) of each kind. The target is at most 5 % worse than Stone Soup.",
            ("Scene", "bsis, tuned", "Stone Soup, tuned", "bsis, as shipped"),
            qualities,
        ),
    ]


def _installed_replays(minutes: float) -> str:
    """No program but Python's is in reach while they run. They are set up together, and timed in turn."""
    if output_of(["git", "status", "--porcelain", "controller", "hil", "dbc", "pyproject.toml"]):
        raise CannotMeasure("an install from git would lack the changes that are not committed")
    with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor() as pool:
        folder = Path(name)
        first, second = pythons = [folder / venv / "bin" / "python" for venv in ("wheel", "git")]
        path = os.pathsep.join(str(python.parent) for python in pythons)
        bare = {"PATH": path, "PYTHONPATH": "", "NUMBA_CACHE_DIR": str(folder / "kernels")}
        output_of([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder])
        wanted = str(next(folder.glob("*.whl"))), f"git+{ROOT.as_uri()}"
        list(pool.map(partial(_install, folder, bare), pythons, wanted))
        script = ROOT / "tools" / "bench_replay.py"
        return output_of([first, script, "--minutes", str(minutes), "--also", second], folder, **bare)


def _install(folder: Path, bare: dict[str, str], python: Path, wanted: str) -> None:
    """Only wheels may be fetched."""
    output_of([sys.executable, "-m", "venv", python.parents[1]])
    pip = "-m", "pip", "install", "--only-binary=:all:", "--constraint", str(ROOT / "constraints.txt")
    output_of([python, *pip, wanted], folder, PYTHONPATH="", CC="false")
    output_of([python, "-c", _WARM_UP], folder, **bare)


def _replays(text: str) -> list[Sequence[object]]:
    _found(_REPLAY, text)
    found = re.findall(_REPLAY, text)
    return [(ours, peer, Judged(times, float(times) >= REPLAY_TARGET)) for ours, peer, times in found]


def _found(pattern: str, text: str) -> tuple[str, ...]:
    if (found := re.search(pattern, text)) is None:
        raise CannotMeasure(f"the benchmark printed nothing like {pattern!r}:\n{text}")
    return found.groups()
