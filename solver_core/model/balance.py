"""The connection to the grid: what is exported, and how each part of it is settled."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from solver_core.assets.fleet import choose, larger, smaller
from solver_core.inputs.series import to_steps
from solver_core.model.draft import Draft
from solver_core.model.linear import ZERO, Linear
from solver_core.model.reserve import Reserve

DIMS = ("scenario", "step")


@dataclass(frozen=True)
class Connection:
    export_mw: Linear
    surplus_mw: Linear
    shortage_mw: Linear
    backup_mw: Linear
    backup_used_mw: Linear
    profit: Linear


def add_connection(draft: Draft, cleared_mw: Linear, reserve: Reserve | None) -> Connection:
    """export = cleared + delivered up − delivered down + surplus − shortage + backup used.

    The grid limits hold with the whole of every offer called, and so with any smaller call.
    """
    problem = draft.problem
    grid = problem.request.portfolio.grid
    price = problem.given("day_ahead_price")
    shortage_price, surplus_price = problem.given("shortage_price"), problem.given("surplus_price")
    if not problem.request.market.allow_imbalance_trading:
        shortage_price, surplus_price = larger(shortage_price, price), smaller(surplus_price, price)
    surplus = draft.variable("imbalance_surplus", DIMS)
    shortage = draft.variable("imbalance_shortage", DIMS)
    # Last among equals: an imbalance is worse than cycling, curtailing or using backup.
    draft.prefer_less((surplus + shortage) * 3)
    backup, backup_used, backup_cost = _add_backup(draft, shortage_price, surplus_price)
    over_export = draft.relief("export_limit_mw", "MW", ["grid"])
    over_import = draft.relief("import_limit_mw", "MW", ["grid"])
    within_limits = draft.variable("grid_export", DIMS, -grid.import_limit_mw, grid.export_limit_mw)
    export = within_limits + over_export - over_import

    called_mw = ZERO if reserve is None else (reserve.delivered_mw * problem.leg_sign).sum("leg")
    traded_mw = cleared_mw + surplus - shortage + backup_used
    draft.constrain("grid_market_balance", export.equals(traded_mw + called_mw))
    if reserve is not None:
        uncalled_mw = within_limits - called_mw
        highest = uncalled_mw + (reserve.backed_mw * problem.upward).sum("leg")
        lowest = uncalled_mw - (reserve.backed_mw * (1 - problem.upward)).sum("leg")
        draft.constrain("grid_export_with_full_call", highest <= grid.export_limit_mw, lazy=True)
        draft.constrain("grid_import_with_full_call", lowest >= -grid.import_limit_mw, lazy=True)

    income = (
        (cleared_mw + backup_used) * price + surplus * surplus_price - shortage * shortage_price
    )
    profit = draft.over_day(income) - backup_cost
    return Connection(export, surplus, shortage, backup, backup_used, profit)


def _add_backup(
    draft: Draft, shortage_price: xr.Variable, surplus_price: xr.Variable
) -> tuple[Linear, Linear, Linear]:
    """|backup used| ≤ backup bought. Returns the power bought, the power used and the cost."""
    problem = draft.problem
    terms, grid = problem.request.market.backup, problem.request.portfolio.grid
    if terms is None:
        return ZERO, ZERO, ZERO
    if problem.fixed.backup_mw is None:
        most_mw = (
            grid.import_limit_mw + grid.export_limit_mw if terms.max_mw is None else terms.max_mw
        )
        backup = draft.variable("backup_bought", ("step",), upper=most_mw)
        draft.prefer_less(backup)
    else:
        backup = Linear.of(xr.Variable("step", problem.fixed.backup_mw))
    # Where an imbalance beats the day-ahead price, backup could be traded against it with no
    # deviation at all.
    price = problem.given("day_ahead_price")
    over = draft.variable("backup_surplus", DIMS, upper=choose(shortage_price < price, 0, np.inf))
    under = draft.variable("backup_shortage", DIMS, upper=choose(surplus_price > price, 0, np.inf))
    draft.constrain("backup_within_bought", over + under <= backup)
    draft.prefer_less((over + under) * 2)
    capacity_price = xr.Variable("step", to_steps(terms.capacity_price, problem.timeline))
    return backup, over - under, draft.over_day(backup * capacity_price)
