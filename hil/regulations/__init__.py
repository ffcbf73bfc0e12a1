"""For each regulation, its scenes and its judge. A judge sees ground truth and signals, and nothing else."""

from importlib import import_module

from controller.config.tables import suggest
from controller.errors import InputError
from hil.regulations.trial import Suite

_SUITES = {
    "r151": "hil.regulations.r151.suite",
    "r151-limits": "hil.regulations.r151.limits",
    "r151-turning": "hil.regulations.r151.turning",
    "road": "hil.regulations.road.suite",
    "r158": "hil.regulations.r158.suite",
    "r159": "hil.regulations.r159.suite",
    "r152": "hil.regulations.r152.suite",
    "turn-braking": "hil.regulations.turn_braking.suite",
}


def suite_names() -> list[str]:
    return list(_SUITES)


def find_suite(name: str) -> Suite:
    if name not in _SUITES:
        raise InputError(f"there is no suite '{name}'. {suggest(name, _SUITES)}")
    suite: Suite = import_module(_SUITES[name]).SUITE
    return suite
