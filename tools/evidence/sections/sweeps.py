"""Random runs of R151, a search for the worst, and the priors moved."""

import time
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

from controller.config import load_vehicle
from controller.signals import Signal
from hil.campaigns.repeat import repeat_command
from hil.campaigns.statistics import failure_rate_bound
from hil.campaigns.suite import run_trial
from hil.campaigns.sweep import Sweep
from hil.judging.trial import SuiteOptions, Verdict
from hil.suites import find_suite
from tools.evidence.bench import Bench
from tools.evidence.sections.suites import has_false_fault
from tools.evidence.tables import Judged, Table, at_most, part_of

RUNS = {"typical": 3000, "harsh": 500}
TOLERATED_S = {"typical": 0.0, "harsh": 0.3}
SEARCHES = {"The scene alone": (0, 150), "The scene, and the sensors up to `harsh`": (1, 100)}
REAL_TIME_TARGET = 30
NEVER_S = 1e9  # JSON has no infinity


class Draw(NamedTuple):
    sensors: str
    seed: int
    number: int


def lateness_s(verdict: Verdict) -> float:
    """Past any moment at which information was due."""
    due = (c for c in verdict.checks if c.signal is Signal.INFORMATION and c.demand and c.demand.on)
    missed = (c for c in due if not c.passed and c.demand and c.demand.start_s == c.demand.end_s)
    return max((NEVER_S if check.margin_s is None else -check.margin_s for check in missed), default=0.0)


def run_draw(task: Draw) -> dict[str, Any]:
    """As run `number` of `bsis sweep r151`."""
    started = time.process_time()
    draw, options = _sweep(task.sensors, task.seed).draw(task.number)
    verdict, scene = run_trial(draw.trial, options).verdict, draw.trial.scene
    command = repeat_command("r151", draw.trial.name, None, scene.drive.vehicle.body.traffic, options)
    return {
        "finding": "" if verdict.passed else f"{verdict.summary}\n  {command}",
        "late_s": lateness_s(verdict),
        "margin_s": verdict.margin_s,
        "false_fault": has_false_fault(verdict),
        "simulated_s": scene.duration_s,
        "cpu_s": time.process_time() - started,
    }


def sweep(bench: Bench) -> list[Table]:
    made = {
        grade: bench.each(run_draw, (Draw(grade, bench.seed, number) for number in range(bench.scaled(full))))
        for grade, full in RUNS.items()
    }
    rows: list[Sequence[object]] = []
    for grade, runs in made.items():
        bench.findings += [run["finding"] for run in runs if run["finding"]]
        failed, late = sum(bool(run["finding"]) for run in runs), sum(run["late_s"] > 0 for run in runs)
        too_late = sum(run["late_s"] > TOLERATED_S[grade] for run in runs)
        margins = [run["margin_s"] for run in runs if run["margin_s"] is not None]
        rows.append(
            (
                f"`{grade}`",
                part_of(failed, len(runs)),
                f"{100 * failure_rate_bound(failed, len(runs)):.2g} %",
                late,
                Judged(f"{too_late} over {TOLERATED_S[grade]:g} s", not too_late),
                f"{min(margins):.2f}" if margins else "",
                sum(run["false_fault"] for run in runs),
            )
        )
    columns = "Sensors", "Failed, for any reason", "So the rate is at most", "Late", "Too late (target 0)"
    size = f"{len(made['typical']):,} runs with `typical` sensors, and {len(made['harsh']):,} with `harsh`."
    return [Table(size, (*columns, "Least margin, s", "False faults"), rows), _cost(made["typical"])]


def search(bench: Bench) -> list[Table]:
    rows = []
    for label, (harshness, full) in SEARCHES.items():
        words = "--search", "--harshness", harshness, "--runs", bench.scaled(full), "--seed", bench.seed
        result = bench.tool(
            "hil.cli", "sweep", "r151", *words, "--failures", "build/evidence/found", "--json"
        )
        bench.findings += [f"{run['summary']}\n  {run['command']}" for run in result["failures"]]
        broken = "; ".join(f"{requirement} ({count})" for requirement, count in result["broken"].items())
        least = result["margins"]["min"]
        rows.append(
            (label, part_of(result["failed"], result["runs"]), "" if least is None else least, broken)
        )
    columns = "What the search may vary", "Runs that failed", "Least margin, s", "What was not met"
    return [Table("`bsis sweep r151 --search`, with no target.", columns, rows)]


def priors(bench: Bench) -> list[Table]:
    result = bench.tool("tools.vary_priors", "--json", "--share", bench.share, "--seed", bench.seed)
    bench.findings += [f"{kind}: {run}" for kind in ("late", "failed") for run in result[kind]]
    rows = [
        ("Late", at_most(len(result["late"]), 0), 0),
        ("Failed, for any reason", len(result["failed"]), ""),
    ]
    return [Table(f"{result['runs']:,} runs.", ("Runs", "Result", "Target"), rows)]


def _cost(runs: Sequence[dict[str, Any]]) -> Table:
    cpu_s = sum(run["cpu_s"] for run in runs)
    speed, hours = sum(run["simulated_s"] for run in runs) / cpu_s, cpu_s / len(runs) * 1e6 / 3600
    rows = [
        ("CPU time for a run", f"{cpu_s / len(runs):.2f} s"),
        (
            f"Times real time, scene to verdict (target {REAL_TIME_TARGET})",
            Judged(f"{speed:.0f}", speed >= REAL_TIME_TARGET),
        ),
        ("A million runs on one core, worked out from that", f"{hours:.0f} hours"),
        ("On 64 cores, if they scale in proportion", f"{60 * hours / 64:.0f} minutes"),
    ]
    return Table("The cost of those with `typical` sensors:", ("Cost", "Result"), rows)


@cache
def _sweep(sensors: str, seed: int) -> Sweep:
    return Sweep(find_suite("r151"), load_vehicle(), SuiteOptions(seed, sensors))
