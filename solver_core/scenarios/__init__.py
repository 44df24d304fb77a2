"""Scenario sets for a prepared request, laid out as `Plan.scenarios`."""

from solver_core.base.mean_day import mean_scenario
from solver_core.scenarios.building import (
    build_scenarios,
    fresh_scenarios,
    outcome_scenario,
    scenario_warnings,
)

__all__ = [
    "build_scenarios",
    "fresh_scenarios",
    "mean_scenario",
    "outcome_scenario",
    "scenario_warnings",
]
