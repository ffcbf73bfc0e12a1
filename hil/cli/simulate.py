"""Write a scene as a bus log, with its ground truth beside it."""

import argparse
import gzip
import json
from pathlib import Path

from controller.config.tables import suggest
from controller.errors import InputError
from controller.frames import Frames
from hil.campaigns.suite import check_fit, select_trials, simulate
from hil.cli import _scenario, _shared
from hil.logs import candump
from hil.regulations import find_suite, suite_names
from hil.regulations.road.streets import STREETS, street_trial
from hil.regulations.trial import SuiteOptions, Trial
from hil.scenarios import Scenario
from hil.sensors.injection import parse_injection
from hil.truth import ground_truth


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario",
        metavar="SCENARIO",
        help="a scenario FILE.toml, a run of a suite such as r151/table1_case1, or street/N",
    )
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="LOG", help="a candump log; .gz compresses"
    )
    _shared.add_vehicle_flag(parser)
    _shared.add_simulation_flags(parser)
    _scenario.defer_defaults(parser)
    _shared.add_injection_flag(parser)
    _shared.add_json_flag(parser)


def run(arguments: argparse.Namespace) -> int:
    scenario = _scenario.chosen_scenario(arguments, arguments.scenario)
    faults = tuple(map(parse_injection, arguments.inject))
    options = SuiteOptions(arguments.seed, arguments.sensors, arguments.edition, injections=faults)
    trial, log = _find_trial(arguments, options, scenario), arguments.output
    truth = log.with_name(Path(log.name.removesuffix(".gz")).stem + ".truth.json")
    for path in (log, truth):
        _shared.check_output(path, [arguments.vehicle, *(scenario.inputs if scenario else ())])
    simulation, count = simulate(trial, options), 0
    with (gzip.open if log.suffix == ".gz" else open)(log, "wt", encoding="utf-8", newline="\n") as file:
        for item in simulation.inputs():
            if isinstance(item, Frames):
                candump.write(file, item)
                count += len(item)
    truth.write_text(json.dumps(ground_truth(trial, options.seed)), encoding="utf-8")
    if trial.scene.switchings:
        _shared.warn("a bus log cannot hold the ignition or buttons: they are only in the ground truth")
    duration_s = round(trial.scene.duration_s, 3)
    if arguments.json:
        _shared.print_json(
            {"schema": 1, "log": str(log), "truth": str(truth), "frames": count, "duration_s": duration_s}
        )
    else:
        print(f"{log}: {count} frames over {duration_s:.1f} s\n{truth}: ground truth")
    return 0


def _find_trial(arguments: argparse.Namespace, options: SuiteOptions, scenario: Scenario | None) -> Trial:
    """A run's name without its suite means a run of the first suite."""
    if scenario is not None:
        return select_trials(scenario.suite, _shared.chosen_vehicle(arguments, scenario.vehicle), options)[0]
    suite_name, _, name = arguments.scenario.rpartition("/")
    if suite_name == "street" and name.isdecimal():
        vehicle = _shared.chosen_vehicle(arguments)
        check_fit(STREETS, vehicle, options)
        return street_trial(vehicle, options.seed, int(name))
    suite = find_suite(suite_name or suite_names()[0])
    vehicle = _shared.chosen_vehicle(arguments, suite.default_vehicle)
    trials = {trial.name: trial for trial in select_trials(suite, vehicle, options, [name])}
    if name not in trials:
        raise InputError(f"suite {suite.name} has no run '{name}'. {suggest(name, trials)}")
    return trials[name]
