"""Measures `bsis review` on a folder of simulated drives: time, memory, a second run, and its page."""

import argparse
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from platformdirs import user_cache_path

from controller.config import load_vehicle
from hil.campaigns.workers import Workers
from hil.logs import Recording, candump
from hil.replay.run import replay
from tools.bench_report import repeated, street

LIMITS = {
    "time_over_replays": 1.3,
    "memory_over_small_folder": 1.1,
    "second_over_first": 0.1,
    "page_opens_s": 2.0,
}

_SMALL_SHARE = 0.2
# A process inherits the peak memory of the one that starts it, so a small one must do that.
_METER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss)
"""


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float
    """Of the largest process."""


def make_folder(folder: Path, drives: int, minutes: int) -> None:
    """Every drive is the same busy street, where a cyclist overtakes once a minute. Each is replayed anew."""
    folder.mkdir()
    first = folder / "drive000.log"
    with first.open("w", encoding="ascii") as file:
        for frames in repeated(street(load_vehicle()), minutes):
            candump.write(file, frames)
    for number in range(1, drives):
        os.link(first, folder / f"drive{number:03}.log")


def cost_of(words: list[object], cache: Path) -> Cost:
    # The kernels stay where they were compiled, though the cache moves.
    kernels = os.environ.get("NUMBA_CACHE_DIR", str(user_cache_path("bsis") / "kernels"))
    environment = os.environ | {"XDG_CACHE_HOME": str(cache), "NUMBA_CACHE_DIR": kernels}
    started = time.perf_counter()
    command = [sys.executable, "-c", _METER, sys.executable, *map(str, words)]
    cpu_s, peak_kb = subprocess.run(
        command, env=environment, stdout=subprocess.PIPE, check=True
    ).stdout.split()
    return Cost(time.perf_counter() - started, float(cpu_s), int(peak_kb) / 1024)


def replay_alone(path: Path) -> None:
    replay(Recording([path]), load_vehicle())


def seconds_to_open(page_path: Path) -> float:
    """Until the list is there and the player has drawn its first entry."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1366, "height": 650})
        started = time.perf_counter()
        page.goto(page_path.as_uri())
        page.wait_for_selector(".entry.current")
        page.wait_for_selector(".player[data-t]")
        seconds = time.perf_counter() - started
        browser.close()
    return seconds


def measure(place: Path, drives: int, minutes: int, jobs: int) -> dict[str, float]:
    folder, page, cache = place / "drives", place / "review.html", place / "cache"
    make_folder(folder, drives, minutes)
    (small := place / "few").mkdir()
    for path in sorted(folder.iterdir())[: max(round(drives * _SMALL_SHARE), 2)]:
        os.link(path, small / path.name)
    review: list[object] = ["-m", "hil.cli", "review", "--report", page, "--jobs", jobs]
    replay_alone(folder / "drive000.log")  # compiles the kernels, if that is still to do
    few, few_again = cost_of([*review, small], cache), cost_of([*review, small], cache)
    alone = cost_of(["-m", "tools.bench_review", "--replay", folder, "--jobs", jobs], cache)
    first, second = cost_of([*review, folder], cache), cost_of([*review, folder], cache)
    return {
        "drives": drives,
        "minutes": minutes,
        "replays_alone_s": alone.wall_s,
        "first_s": first.wall_s,
        "second_s": second.wall_s,
        "time_over_replays": first.wall_s / alone.wall_s,
        "cpu_over_replays": first.cpu_s / alone.cpu_s,
        "second_over_first": second.wall_s / first.wall_s,
        "peak_mb": first.peak_mb,
        "small_folder_peak_mb": few.peak_mb,
        # A second run has no workers, which could hide the growth of the process that makes the page.
        "memory_over_small_folder": max(first.peak_mb / few.peak_mb, second.peak_mb / few_again.peak_mb),
        "page_mb": page.stat().st_size / 1e6,
        "page_opens_s": seconds_to_open(page),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drives", type=int, default=50)
    parser.add_argument("--minutes", type=int, default=10, help="of each drive")
    parser.add_argument("--jobs", type=int, default=os.cpu_count() or 1, help="(default: one a core)")
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--replay", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.replay:
        with Workers(arguments.jobs) as workers:
            workers.map(replay_alone, sorted(arguments.replay.iterdir()))
        return 0
    if arguments.drives < 2 or arguments.minutes < 1:
        parser.error("give at least 2 drives of at least 1 minute")
    with TemporaryDirectory() as place:
        figures = measure(Path(place), arguments.drives, arguments.minutes, arguments.jobs)
    missed = [name for name, limit in LIMITS.items() if figures[name] > limit]
    figures = {name: round(value, 3) for name, value in figures.items()}
    if arguments.json:
        print(json.dumps({**figures, "limits": LIMITS, "missed": missed}, indent=1))
    else:
        for name, value in figures.items():
            limit = f"  at most {LIMITS[name]:g}{': MISSED' * (name in missed)}" if name in LIMITS else ""
            print(f"{name:<26}{value:>10g}{limit}")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
