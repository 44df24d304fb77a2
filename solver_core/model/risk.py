"""The objective: expected profit plus β times its conditional value at risk."""

import numpy as np
import xarray as xr

from solver_core.model.draft import Draft
from solver_core.model.linear import Linear
from solver_core.problem import Purpose

PROFIT = "scenario_profit"
# These variables follow the scenarios, but belong with the day-ahead decisions in a decomposition.
ACROSS_SCENARIOS = (PROFIT, "risk_shortfall")


def add_objective(draft: Draft, profit: Linear) -> None:
    """Maximise Σ π·profit + β·(ζ − Σ π·η / (1 − α)), with η ≥ ζ − profit and η ≥ 0."""
    problem = draft.problem
    risk = problem.request.risk
    probability = xr.Variable("scenario", problem.probability)
    steered = -draft.steering if problem.purpose is Purpose.DIAGNOSE else profit - draft.steering
    scenario_profit = draft.variable(PROFIT, ("scenario",), -np.inf)
    draft.constrain(PROFIT, scenario_profit.equals(steered))
    objective = (scenario_profit * probability).sum("scenario") - draft.day_ahead_steering
    if risk.beta > 0:
        threshold = draft.variable("risk_threshold", (), -np.inf)
        shortfall = draft.variable("risk_shortfall", ("scenario",))
        draft.constrain("risk_tail", shortfall >= threshold - scenario_profit)
        cvar = threshold - (shortfall * (probability / (1 - risk.alpha))).sum("scenario")
        objective += cvar * risk.beta
    draft.maximise(objective)
