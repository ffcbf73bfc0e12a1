"""The numbered random trials of a suite. A draw depends on the seed and its number alone."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from controller.config import VehicleConfig
from hil.regulations.dice import Dice
from hil.regulations.trial import Suite, SuiteOptions, Trial
from hil.sensors.simulation import seeded

_NAME = re.compile(r"draw(0|[1-9][0-9]{0,11})")
_RUNS_PER_BUILD = 100  # building a whole suite can cost more than running one of its trials


class Draw(NamedTuple):
    trial: Trial
    """Named after the draw's number, which gives it noise of its own."""
    test: str
    """The name that the suite gave it."""
    dice: Dice


def draw_name(number: int) -> str:
    return f"draw{number}"


def draw_number(name: str) -> int | None:
    match = _NAME.fullmatch(name)
    return int(match[1]) if match else None


@dataclass(eq=False)
class Draws:
    suite: Suite
    vehicle: VehicleConfig
    options: SuiteOptions
    _built: tuple[int, Sequence[Trial]] = field(default=(-1, ()), init=False)

    def draw(self, number: int, fixed: Mapping[str, float] | None = None) -> Draw:
        name = draw_name(number)
        dice = Dice(seeded(self.options.seed, name, "dice"), fixed)
        if self.suite.draw:
            trial = self.suite.draw(self.vehicle, self.options, dice)
        else:
            trials = self._trials(number // _RUNS_PER_BUILD)
            trial = trials[number % len(trials)]
        return Draw(replace(trial, name=name), trial.name, dice)

    def _trials(self, build: int) -> Sequence[Trial]:
        built = self._built
        if built[0] != build:
            seed = int(seeded(self.options.seed, f"build{build}").integers(2**31))
            built = self._built = build, self.suite.trials(self.vehicle, replace(self.options, seed=seed))
        return built[1]
