"""The connection to the grid: what is exported, and how each part of it is settled."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from solver_core.algebra.expressions import ZERO, LinearExpression
from solver_core.assets.contribution import choose, larger, smaller
from solver_core.assets.site import site_limits_mw
from solver_core.base.series import to_steps
from solver_core.model.builder import PlantBuilder
from solver_core.model.fees import fees_per_h
from solver_core.model.reserve import Reserve

DIMS = ("scenario", "step")


@dataclass(frozen=True)
class Connection:
    export_mw: LinearExpression
    traded_mw: LinearExpression
    """The export before any call: the position and the deviation from it."""
    surplus_mw: LinearExpression
    shortage_mw: LinearExpression
    backup_mw: LinearExpression
    backup_used_mw: LinearExpression
    profit: LinearExpression


def add_connection(
    model: PlantBuilder, position_mw: LinearExpression, reserve: Reserve | None
) -> Connection:
    """export = position + delivered up − delivered down + surplus − shortage + backup used.

    The grid limits hold with the whole of every award called, and so with any smaller call.
    """
    problem = model.problem
    limits_mw = site_limits_mw(problem.request.portfolio.grid, problem.scenarios)
    import_limit_mw, export_limit_mw = (xr.Variable(DIMS, mw) for mw in limits_mw)
    price = problem.market_price
    shortage_price, surplus_price = problem.given("shortage_price"), problem.given("surplus_price")
    if not problem.request.market.allow_imbalance_trading:
        shortage_price, surplus_price = larger(shortage_price, price), smaller(surplus_price, price)
    surplus = model.add_variables(lower=0, dims=DIMS, name="imbalance_surplus")
    shortage = model.add_variables(lower=0, dims=DIMS, name="imbalance_shortage")
    # Last among equals: an imbalance is worse than cycling, curtailing or using backup.
    model.add_tie_break((surplus + shortage) * 3)
    backup, backup_used, backup_cost = _add_backup(model, shortage_price, surplus_price)
    over_export = model.add_slack("export_limit_mw", "MW", ["grid"])
    over_import = model.add_slack("import_limit_mw", "MW", ["grid"])
    within_limits = model.add_variables(
        lower=-import_limit_mw, upper=export_limit_mw, dims=DIMS, name="grid_export"
    )
    export = within_limits + over_export - over_import

    called_mw = ZERO if reserve is None else (reserve.delivered_mw * problem.leg_sign).sum("leg")
    deviation_mw = surplus - shortage + backup_used
    _keep_balanced(model, deviation_mw)
    traded_mw = position_mw + deviation_mw
    model.add_constraints(export == traded_mw + called_mw, name="grid_market_balance")
    if reserve is not None:
        uncalled_mw = within_limits - called_mw
        highest = uncalled_mw + (reserve.backed_mw * problem.upward).sum("leg")
        lowest = uncalled_mw - (reserve.backed_mw * (1 - problem.upward)).sum("leg")
        model.add_constraints(
            highest <= export_limit_mw, name="grid_export_with_full_call", lazy=True
        )
        model.add_constraints(
            lowest >= -import_limit_mw, name="grid_import_with_full_call", lazy=True
        )

    income = surplus * surplus_price - shortage * shortage_price
    income += backup_used * problem.given("day_ahead_price")
    profit = (
        model.over_day(income - fees_per_h(model, export, over_import, over_export)) - backup_cost
    )
    return Connection(export, traded_mw, surplus, shortage, backup, backup_used, profit)


def _keep_balanced(model: PlantBuilder, deviation_mw: LinearExpression) -> None:
    """|Σ π·deviation| ≤ one lot, in each step whose position is still open."""
    problem = model.problem
    if not problem.request.market.balanced or problem.fixed.curves is not None:
        return
    lot_mw = problem.stage.rules.volume_step_mw or 0
    is_open = xr.Variable("step", problem.stage.open_steps)
    expected_mw = (deviation_mw * xr.Variable("scenario", problem.probability)).sum("scenario")
    model.add_constraints(expected_mw <= lot_mw, name="market_balanced_long", mask=is_open)
    model.add_constraints(expected_mw >= -lot_mw, name="market_balanced_short", mask=is_open)


def _add_backup(
    model: PlantBuilder, shortage_price: xr.Variable, surplus_price: xr.Variable
) -> tuple[LinearExpression, LinearExpression, LinearExpression]:
    """|backup used| ≤ backup bought. Returns the power bought, the power used and the cost."""
    problem = model.problem
    terms, grid = problem.request.market.backup, problem.request.portfolio.grid
    if terms is None:
        return ZERO, ZERO, ZERO
    if problem.fixed.backup_mw is None:
        most_mw = (
            grid.import_limit_mw + grid.export_limit_mw if terms.max_mw is None else terms.max_mw
        )
        backup = model.add_variables(lower=0, upper=most_mw, dims=("step",), name="backup_bought")
        model.add_tie_break(backup)
    else:
        backup = LinearExpression.of(xr.Variable("step", problem.fixed.backup_mw))
    # Where an imbalance beats the day-ahead price, backup could be traded against it with no
    # deviation at all.
    price = problem.given("day_ahead_price")
    over = model.add_variables(
        lower=0, upper=choose(shortage_price < price, 0, np.inf), dims=DIMS, name="backup_surplus"
    )
    under = model.add_variables(
        lower=0, upper=choose(surplus_price > price, 0, np.inf), dims=DIMS, name="backup_shortage"
    )
    model.add_constraints(over + under <= backup, name="backup_within_bought")
    model.add_tie_break((over + under) * 2)
    capacity_price = xr.Variable("step", to_steps(terms.capacity_price, problem.timeline))
    return backup, over - under, model.over_day(backup * capacity_price)
