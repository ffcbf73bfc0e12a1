"""Scenario files: a scene and the signals expected of it, in TOML."""

from hil.scenarios.loading import Scenario, is_scenario, load_scenario
from hil.scenarios.tables import Expectation
from hil.scenarios.writing import scenario_text

__all__ = ["Expectation", "Scenario", "is_scenario", "load_scenario", "scenario_text"]
