"""The objective: expected profit plus β times its conditional value at risk."""

import xarray as xr

from solver_core.algebra.expressions import LinearExpression
from solver_core.model.builder import PlantBuilder
from solver_core.model.problem import Purpose

PROFIT = "scenario_profit"
# These variables follow the scenarios, but belong with the day-ahead decisions in a decomposition.
ACROSS_SCENARIOS = (PROFIT, "risk_shortfall")


def add_objective(model: PlantBuilder, profit: LinearExpression) -> None:
    """Maximise Σ π·profit + β·(ζ − Σ π·η / (1 − α)), with η ≥ ζ − profit and η ≥ 0."""
    problem = model.problem
    risk = problem.request.risk
    probability = xr.Variable("scenario", problem.probability)
    penalised = -model.penalty if problem.purpose is Purpose.DIAGNOSE else profit - model.penalty
    scenario_profit = model.add_variables(dims=("scenario",), name=PROFIT)
    model.add_constraints(scenario_profit == penalised, name=PROFIT)
    objective = (scenario_profit * probability).sum("scenario") - model.first_stage_penalty
    if risk.beta > 0:
        threshold = model.add_variables(dims=(), name="risk_threshold")
        shortfall = model.add_variables(lower=0, dims=("scenario",), name="risk_shortfall")
        model.add_constraints(shortfall >= threshold - scenario_profit, name="risk_tail")
        cvar = threshold - (shortfall * (probability / (1 - risk.alpha))).sum("scenario")
        objective += cvar * risk.beta
    model.maximise(objective)
