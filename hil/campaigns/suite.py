"""Runs a suite's trials on a rig, and judges them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from controller import __version__
from controller.config import VehicleConfig
from controller.config.tables import suggest
from controller.errors import InputError
from hil.campaigns.draws import Draws, draw_number
from hil.campaigns.workers import Workers
from hil.regulations.trial import Figures, Outcome, Suite, SuiteOptions, Trial, Verdict
from hil.rigs.in_process import InProcessRig
from hil.rigs.rig import Rig
from hil.sensors.grades import GRADES
from hil.sensors.simulation import Simulation

SCHEMA = 1

_WORTH_A_POOL_S = 150.0  # of simulated time: a shorter suite is over before the processes have started


@dataclass(frozen=True, eq=False)
class RunResult:
    trial: Trial
    outcome: Outcome
    verdict: Verdict

    def to_json(self) -> dict[str, object]:
        verdict = self.verdict
        margins = {"margin_s": verdict.margin_s, "margin_m": verdict.margin_m}
        return {
            "name": self.trial.name,
            "clause": self.trial.clause,
            "passed": verdict.passed,
            "measured": _rounded({**verdict.measured, **margins}),
            "limits": _rounded(verdict.limits),
            "summary": verdict.summary,
            "checks": [
                {"requirement": c.requirement, "passed": c.passed, "finding": c.finding}
                for c in verdict.checks
            ],
            "events": [event.to_json() for event in self.outcome.signals.events],
        }


@dataclass(frozen=True, eq=False)
class SuiteResult:
    suite: Suite
    vehicle: VehicleConfig
    options: SuiteOptions
    rig: str
    runs: Sequence[RunResult]

    @property
    def passed(self) -> bool:
        return all(run.verdict.passed for run in self.runs)

    def to_json(self) -> dict[str, object]:
        return {
            "schema": SCHEMA,
            "suite": self.suite.name,
            "passed": self.passed,
            "version": __version__,
            "vehicle": self.vehicle.name,
            "seed": self.options.seed,
            "sensors": self.options.sensors,
            "edition": self.options.edition or next(iter(self.suite.editions), None),
            "rig": self.rig,
            "runs": [run.to_json() for run in self.runs],
        }


def check_fit(suite: Suite, vehicle: VehicleConfig, options: SuiteOptions) -> None:
    if suite.function not in vehicle.functions:
        raise InputError(
            f"{vehicle.name}: suite {suite.name} tests [{suite.function}]. Add that table to the file."
        )
    if vehicle.motion.protocol == "standing":
        raise InputError(
            f'{vehicle.name}: the vehicle must drive in this suite. Set motion.protocol = "j1939".'
        )
    if options.sensors not in GRADES:
        raise InputError(f"there is no sensor grade '{options.sensors}'. {suggest(options.sensors, GRADES)}")
    if options.edition is not None and options.edition not in suite.editions:
        remedy = suggest(options.edition, suite.editions) if suite.editions else "Leave the edition out."
        raise InputError(f"suite {suite.name} has no edition '{options.edition}'. {remedy}")


def select_trials(
    suite: Suite, vehicle: VehicleConfig, options: SuiteOptions, only: Sequence[str] = ()
) -> list[Trial]:
    """The suite's trials, or those whose names match a pattern in `only`. `draw7` is run 7 of a sweep."""
    check_fit(suite, vehicle, options)
    numbers = sorted({number for name in only if (number := draw_number(name)) is not None})
    drawn = [Draws(suite, vehicle, options).draw(number).trial for number in numbers]
    trials = [*suite.trials(vehicle, options), *drawn]
    for pattern in only:
        if not any(fnmatchcase(trial.name, pattern) for trial in trials):
            raise InputError(
                f"suite {suite.name} has no run '{pattern}'. {suggest(pattern, (t.name for t in trials))}"
            )
    return [
        trial for trial in trials if not only or any(fnmatchcase(trial.name, pattern) for pattern in only)
    ]


def simulate(trial: Trial, options: SuiteOptions) -> Simulation:
    return Simulation(trial.scene, options.seed, GRADES[options.sensors], trial.name)


def run_trial(trial: Trial, options: SuiteOptions, rig: Rig | None = None) -> RunResult:
    outcome = (rig or InProcessRig()).run(simulate(trial, options))
    return RunResult(trial, outcome, trial.judge(outcome))


def run_suite(
    suite: Suite,
    vehicle: VehicleConfig,
    options: SuiteOptions | None = None,
    *,
    rig: Rig | None = None,
    only: Sequence[str] = (),
    progress: Callable[[float], None] | None = None,
    workers: Workers | None = None,
) -> SuiteResult:
    options, rig = options or SuiteOptions(), rig or InProcessRig()
    runs = run_trials(select_trials(suite, vehicle, options, only), options, rig, workers, progress)
    return SuiteResult(suite, vehicle, options, rig.description, runs)


def run_trials(
    trials: Sequence[Trial],
    options: SuiteOptions,
    rig: Rig,
    workers: Workers | None = None,
    progress: Callable[[float], None] | None = None,
) -> list[RunResult]:
    """In this process, unless there are workers and the rig can be copied to them."""
    is_short = sum(trial.scene.duration_s for trial in trials) < _WORTH_A_POOL_S
    if workers is None or not rig.parallel or (workers.automatic and is_short):
        workers = Workers(jobs=1)
    ends = workers.map(lambda trial: _ending(run_trial(trial, options, rig)), trials, progress)
    return [RunResult(trial, *end) for trial, end in zip(trials, ends, strict=True)]


def _ending(run: RunResult) -> tuple[Outcome, Verdict]:
    return run.outcome, run.verdict


def _rounded(figures: Figures) -> dict[str, object]:
    return {
        name: round(float(value), 3) if isinstance(value, float) else value for name, value in figures.items()
    }
