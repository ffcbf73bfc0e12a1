"""The suites on fresh seeds: as shipped, with each habit of real radars alone, and with other radars."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from msgspec import structs

from controller.config import VehicleConfig, load_vehicle
from controller.signals import HEALTH_SIGNALS, Side
from hil.campaigns.repeat import repeat_command
from hil.campaigns.suite import run_suite, select_trials
from hil.judging.trial import SuiteOptions, Verdict
from hil.sensors.grades import HABITS
from hil.suites import find_suite
from tools.evidence.bench import Bench, sample
from tools.evidence.tables import Table, at_least, at_most, named, part_of

SEEDS, SEEDS_FOR_THE_OTHERS = 10, 2
PASSING, PASSING_WITH_A_HABIT = 0.99, 0.97
VEHICLES = {
    "r151": ("rigid_truck", "city_bus", "tractor_semitrailer"),
    "r151-limits": ("rigid_truck",),
    "r151-turning": ("rigid_truck", "city_bus", "tractor_semitrailer"),
    "road": ("rigid_truck", "city_bus", "tractor_semitrailer"),
    "r158": ("rigid_truck", "van", "car"),
    "r159": ("rigid_truck", "city_bus"),
    "r152": ("car", "van"),
    "turn-braking": ("rigid_truck",),
}
"""The first has all the seeds."""
RADARS = {
    **{f"`{habit}` alone": f"plain+{habit}" for habit in HABITS},
    **{f"Every echo {offset:+} dB": f"typical+echo_offset_db={offset}" for offset in (-6, 6)},
    "No class, size or quality frames": "typical+bare",
    "Error codes that always say settled": "typical+error_codes=off",
}


class Task(NamedTuple):
    suite: str
    vehicle: str
    sensors: str = "typical"
    clusters: bool = False
    seed: int = 0
    traffic: Side = "right"
    step: int = 1
    """Only one run in this many is made."""


class Batch(NamedTuple):
    runs: list[dict[str, Any]]
    naive: list[bool]

    @property
    def passed(self) -> int:
        return sum(run["passed"] for run in self.runs)

    @property
    def failed_names(self) -> str:
        return named(run["name"] for run in self.runs if not run["passed"])

    @property
    def false_faults(self) -> int:
        return sum(run["false_fault"] for run in self.runs)


def has_false_fault(verdict: Verdict) -> bool:
    asked_off = (c for c in verdict.checks if c.signal in HEALTH_SIGNALS and c.demand and not c.demand.on)
    return not all(check.passed for check in asked_off)


def run_task(task: Task) -> dict[str, Any]:
    suite, options = find_suite(task.suite), SuiteOptions(task.seed, task.sensors)
    vehicle = _vehicle(task).for_traffic(task.traffic)
    names = [trial.name for trial in select_trials(suite, vehicle, options)] if task.step > 1 else []
    only = names[task.seed % min(task.step, len(names)) :: task.step] if names else ()
    result = run_suite(suite, vehicle, options, only=only)
    runs = [
        {
            "name": run.trial.name,
            "passed": run.verdict.passed,
            "summary": "" if run.verdict.passed else run.verdict.summary,
            "margin_s": run.verdict.margin_s,
            "false_fault": has_false_fault(run.verdict),
        }
        for run in result.runs
    ]
    return {"runs": runs, "naive": [verdict.passed for verdict in result.baseline.values()]}


def all_suites(bench: Bench) -> list[Table]:
    firsts = [Task(suite, vehicles[0]) for suite, vehicles in VEHICLES.items()]
    others = [Task(suite, vehicle) for suite, vehicles in VEHICLES.items() for vehicle in vehicles[1:]]
    size, batches = _measure(bench, firsts, SEEDS)
    their_size, theirs = _measure(bench, others, SEEDS_FOR_THE_OTHERS)
    size, batches = (
        f"Each suite's first vehicle: {size.lower()} The others: {their_size.lower()}",
        batches + theirs,
    )
    order = list(VEHICLES)
    rows: list[Sequence[object]] = []
    for case, batch in sorted(
        zip(firsts + others, batches, strict=True), key=lambda p: order.index(p[0].suite)
    ):
        margins = [run["margin_s"] for run in batch.runs if run["margin_s"] is not None]
        least, passed = f"{min(margins):.2f}" if margins else "", part_of(batch.passed, len(batch.runs))
        rows.append((f"`{case.suite}`", f"`{case.vehicle}`", passed, least, batch.failed_names))
    whole = _joined(batches)
    totals = [
        ("Runs passed", at_least(whole.passed, len(whole.runs), PASSING), f"{PASSING:.0%}"),
        ("Runs with a false fault", at_most(whole.false_faults, 0), 0),
        ("`road` runs that a fixed-zone alarm passes", part_of(sum(whole.naive), len(whole.naive)), ""),
    ]
    return [
        Table(size, ("All suites", "Result", "Target"), totals),
        Table("By suite:", ("Suite", "Vehicle", "Runs passed", "Least margin, s", "Runs that failed"), rows),
    ]


def habits(bench: Bench) -> list[Table]:
    cases = [Task(suite, "rigid_truck", grade) for grade in RADARS.values() for suite in ("r151", "road")]
    size, batches = _measure(bench, cases, 1)
    rows: list[Sequence[object]] = [
        (label, *(part_of(b.passed, len(b.runs)) for b in pair), _joined(pair).failed_names)
        for label, *pair in zip(RADARS, batches[::2], batches[1::2], strict=True)
    ]
    whole = _joined(batches)
    together = at_least(whole.passed, len(whole.runs), PASSING_WITH_A_HABIT)
    rows.append((f"Both suites with all of these (target {PASSING_WITH_A_HABIT:.0%})", together, "", ""))
    return [Table(size, ("Radar", "`r151`", "`road`", "Runs that failed"), rows)]


def other_radars(bench: Bench) -> list[Table]:
    folder = sample("users_files/one_wide_radar")
    cases = {
        "The shipped `tipper`: one 180 degree radar": Task("r151", "tipper"),
        "`rigid_truck`, its radars in cluster mode": Task("r151", "rigid_truck", clusters=True),
        "A user's tipper: one wide radar through a mapping": Task("r151", str(folder / "tipper.toml")),
        "The same with Doppler speed alone": Task("r151", str(folder / "doppler_only.toml")),
    }
    size, batches = _measure(bench, list(cases.values()), SEEDS)
    rows = [
        (label, at_least(b.passed, len(b.runs), PASSING), at_most(b.false_faults, 0), b.failed_names)
        for label, b in zip(cases, batches, strict=True)
    ]
    columns = "Vehicle", f"`r151` runs passed (target {PASSING:.0%})", "False faults", "Runs that failed"
    return [Table(size, columns, rows)]


def _measure(bench: Bench, cases: Sequence[Task], full_seeds: int) -> tuple[str, list[Batch]]:
    """Less than one seed is a part of one seed's runs. No two cases share their noise."""
    seeds, step = bench.scaled(full_seeds), max(round(1 / (full_seeds * bench.share)), 1)
    sides: tuple[Side, Side] = ("right", "left")
    tasks = [
        case._replace(seed=bench.seed + (full_seeds + 1) * number + n, traffic=sides[n % 2], step=step)
        for number, case in enumerate(cases)
        for n in range(seeds)
    ]
    batches = [Batch(**result) for result in bench.each(run_task, tasks)]
    for task, batch in zip(tasks, batches, strict=True):
        for run in (run for run in batch.runs if not run["passed"]):
            options = SuiteOptions(task.seed, task.sensors)
            command = repeat_command(task.suite, run["name"], task.vehicle, task.traffic, options)
            bench.findings.append(
                f"{run['summary']}\n  {command}" + '  # output = "clusters"' * task.clusters
            )
    size = (
        f"{seeds} seeds a row, by turns in right-hand and left-hand traffic"
        if seeds > 1
        else "One seed a row"
    )
    size += f", and only one run in {step}." if step > 1 else "."
    return size, [_joined(batches[start : start + seeds]) for start in range(0, len(batches), seeds)]


def _joined(batches: Sequence[Batch]) -> Batch:
    return Batch([run for b in batches for run in b.runs], [passed for b in batches for passed in b.naive])


def _vehicle(task: Task) -> VehicleConfig:
    vehicle = load_vehicle(task.vehicle)
    if not task.clusters:
        return vehicle
    sensors = (
        structs.replace(s, output="clusters") if s.protocol == "ars408" else s for s in vehicle.sensors
    )
    return structs.replace(vehicle, sensors=tuple(sensors))
