"""Saves a failed run as a scenario file, which outlives any change to the suite's draws."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from controller.config import shipped_vehicles
from controller.errors import InputError
from controller.signals import Signal
from hil.campaigns.draws import parse_draw
from hil.campaigns.journal import Record
from hil.campaigns.suite import run_trial
from hil.campaigns.sweep import Sweep
from hil.regulations.trial import Verdict
from hil.scenarios import Expectation, load_scenario, scenario_text


def save_failure(sweep: Sweep, vehicle: str, folder: Path, record: Record) -> tuple[str, bool]:
    """The file's text, and whether that fails too. `vehicle` is as the user gave it.

    A scenario file can only say when signals are due, so it may pass where the suite's own judge does not.
    """
    draw, options = sweep.draw(*parse_draw(record.name) or (record.run, ()))
    options = replace(options, sensors=record.sensors)
    verdict = run_trial(draw.trial, options, sweep.rig).verdict
    trial = replace(draw.trial, description=f"{draw.trial.description} It failed: {verdict.summary}.".strip())
    expectations = list(_expectations(verdict, trial.scene.duration_s))
    text = scenario_text(trial, expectations, seed=options.seed, sensors=options.sensors, vehicle=vehicle)
    return text, bool(expectations)


def _expectations(verdict: Verdict, duration_s: float) -> Iterator[Expectation]:
    for check in verdict.checks:
        # A scenario's judge checks for faults unasked.
        if check.demand is None or (check.signal in (Signal.FAILURE, Signal.UNAVAILABLE) and not check.demand.on):
            continue
        signal, (on, start_s, end_s) = str(check.signal), check.demand
        start_s, end_s = float(max(start_s, 0.0)), float(min(end_s, duration_s))
        if start_s > end_s or (start_s == end_s and not on):
            continue
        if on:
            yield Expectation(signal=signal, on_by_s=start_s, hold_until_s=end_s if end_s > start_s else None)
        elif start_s == 0:
            whole = end_s == duration_s
            yield Expectation(signal=signal, never=whole, not_before_s=None if whole else end_s)
        elif end_s == duration_s:
            yield Expectation(signal=signal, off_by_s=start_s)
