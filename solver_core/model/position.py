"""The plant's position in the energy markets: what it holds, and what the open curves add."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from solver_core.algebra.expressions import ZERO, LinearExpression
from solver_core.model.bids import Curves
from solver_core.model.builder import PlantBuilder


@dataclass(frozen=True)
class Position:
    """Sale is positive. The volumes are over (scenario, step), and `profit` is by scenario."""

    day_ahead_mw: LinearExpression
    intraday_mw: LinearExpression
    profit: LinearExpression


def add_position(model: PlantBuilder, curves: Curves, resold_mw: LinearExpression) -> Position:
    """Each trade is paid at the price of its own market."""
    problem = model.problem
    day_ahead_mw, intraday_mw, income = curves.cleared_mw + resold_mw, ZERO, ZERO
    if problem.stage.intraday:
        day_ahead_mw = LinearExpression.of(xr.Variable("step", problem.stage.day_ahead_mw))
        intraday_mw = curves.cleared_mw
        income = intraday_mw * problem.given("intraday_price")
    for volume_mw, price in problem.intraday_trades:
        intraday_mw += volume_mw
        income += volume_mw * price
    income += day_ahead_mw * problem.given("day_ahead_price")
    spread = problem.request.market.intraday.spread_per_mwh
    if problem.stage.intraday == "continuous" and spread:
        income -= _traded_mw(model, curves) * (spread / 2)
    profit = model.over_day(model.everywhere(income, "scenario", "step"))
    return Position(day_ahead_mw, intraday_mw, profit)


def _traded_mw(model: PlantBuilder, curves: Curves) -> LinearExpression:
    """The size of each step's order, which has one volume at any price."""
    if (decided := model.problem.fixed.curves) is not None:
        sizes_mw = [abs(bid.points[0].volume_mw) for bid in decided]
        return LinearExpression.of(xr.Variable("step", np.array(sizes_mw)))
    grid = model.problem.request.portfolio.grid
    order_mw = curves.volume_mw.take("point", xr.Variable((), 0))
    most_mw = grid.import_limit_mw + grid.export_limit_mw
    most_mw += np.abs(model.problem.stage.position_mw).max()
    traded_mw = model.add_variables(0, most_mw, dims=("step",), name="intraday_traded")
    model.add_constraints(traded_mw >= order_mw, name="intraday_spread_on_sales")
    model.add_constraints(traded_mw >= -order_mw, name="intraday_spread_on_purchases")
    return traded_mw
