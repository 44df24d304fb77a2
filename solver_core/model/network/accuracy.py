"""Decides how closely the model must follow the AC power flow, given the request's gap."""

import numpy as np
import xarray as xr

from solver_core.base.series import Floats
from solver_core.model.problem import Problem

# Up to this many scenario steps a fine answer costs no more than a rough one.
_FEW_CASES = 100
_GAP_OF_FEW_CASES = 1e-3
_FINEST_GAP, _USUAL_GAP = 1e-6, 1e-2
# The share of the gap that the model's remaining error may be worth.
SHARE_OF_GAP = 0.2
# A plan that earns next to nothing is measured against this share of its turnover.
_LEAST_MARGIN = 0.01
# An offer with no capacity price may still earn by its calls.
_LEAST_RESERVE_WORTH = 0.1


def working_gap(problem: Problem) -> float:
    """The gap that sets the feeder's precision.

    It is the request's own, but tighter for a small request, unless that asks for a rough answer.
    """
    few = len(problem.probability) * problem.timeline.steps <= _FEW_CASES
    gap = max(problem.request.solver.gap, _FINEST_GAP)
    return min(gap, _GAP_OF_FEW_CASES) if few and gap <= _USUAL_GAP else gap


def energy_price(problem: Problem) -> xr.Variable:
    """By (scenario, step), the largest size of any energy price, and at least 1.

    It is what an error of one MWh in the feeder's model can cost.
    """
    names = ("day_ahead_price", "shortage_price", "surplus_price")
    prices = [abs(problem.given(name).transpose("scenario", "step").values) for name in names]
    return xr.Variable(("scenario", "step"), np.max(prices, axis=0).clip(min=1))


def reserve_worth(problem: Problem) -> Floats:
    """By (scenario, step), how many MW of energy a MW of reserve is worth on the feeder.

    An offer is worth its capacity price. An award counts as 1, since it must be held whatever
    energy that displaces.
    """
    price = energy_price(problem).values
    if not problem.legs or problem.fixed.reserve_mw:
        return np.ones(price.shape)
    capacity_price = abs(problem.given_by_leg("capacity_price").values).max(axis=1)
    return np.asarray(np.maximum(capacity_price / price, _LEAST_RESERVE_WORTH))


class ErrorBudget:
    """Puts a price on the feeder model's errors, and says how much of them the gap allows.

    The risk term is counted as if the worst scenarios had average errors.
    """

    def __init__(self, problem: Problem) -> None:
        weight = (1 + problem.request.risk.beta) * problem.timeline.step_h * problem.probability
        self._stake = weight[:, None] * energy_price(problem).values
        self._gap = working_gap(problem)

    def worth(self, power_mw: Floats) -> float:
        """The expected money at stake in power given over (scenario, step)."""
        return float((self._stake * power_mw).sum())

    def allowed(self, objective: float, moved_mw: Floats) -> float:
        """The money that the errors may be worth: a share of the gap, times the objective.

        The objective counts as no more than the turnover, since the penalty for a breach can swamp
        it.
        """
        turnover = self.worth(moved_mw)
        size = min(max(abs(objective), _LEAST_MARGIN * turnover), turnover)
        return SHARE_OF_GAP * self._gap * size
