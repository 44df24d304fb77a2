"""Profit and risk, worked out from published bids and dispatch rather than by the solver.

Each helper gives money per scenario and step.
"""

from copy import copy

import numpy as np
import xarray as xr

from solver_core.assets.site import site_fees_per_mwh
from solver_core.base.series import Floats, to_steps
from solver_core.results.plan import Dispatch
from solver_core.results.view import DOWN, UP, PlanView
from solver_core.schema.portfolio import KINDS
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.results import Decisions, ProfitBreakdown
from solver_core.schema.setting import unaccounted_h

_SHORTFALLS = ("imbalance", "non_delivery", "lost_load")
_COSTS = {kind.name: kind.load("costs") for kind in KINDS}


def profit_by_component(
    request: ScheduleRequest,
    scenarios: xr.Dataset,
    decisions: Decisions,
    dispatch: Dispatch,
    *,
    true_prices: bool = False,
) -> xr.DataArray:
    """Profit as (scenario, component), with the components of `ProfitBreakdown`.

    Imbalance earns nothing over the open market's price, unless the market allows trading on it or
    `true_prices` asks for the prices as given.
    """
    view = PlanView(request, scenarios, decisions, dispatch)
    components = profit_components(view, true_prices=true_prices)
    return xr.DataArray(
        np.stack(list(components.values()), axis=1),
        coords={"scenario": view.scenario_ids, "component": list(components)},
        dims=("scenario", "component"),
        name="profit",
    )


def profit_components(view: PlanView, *, true_prices: bool) -> dict[str, Floats]:
    """Each component's profit by scenario, with what the day earned before the horizon."""
    earlier = view.request.elapsed.profit_breakdown if view.request.elapsed else {}
    by_step = profit_by_step(view, true_prices=true_prices)
    estimated = profit_before_as_of(view)
    return {
        name: money.sum(axis=1) + earlier.get(name, 0) + estimated.get(name, 0)
        for name, money in by_step.items()
    }


def profit_before_as_of(view: PlanView) -> dict[str, Floats]:
    """Estimates what the running step earned before `as_of`, where no earlier schedule tells.

    That part of the step counts like the rest of it, but with every award delivered.
    """
    if not (hours := unaccounted_h(view.request)):
        return {}
    rates = profit_per_hour(view)
    return {name: hours * rates[name][:, 0] for name in rates if name not in _SHORTFALLS}


def profit_per_hour(view: PlanView) -> dict[str, Floats]:
    """Each component's rate by scenario and step, without one-off sums such as a start's cost."""

    def lasting(hours: float) -> dict[str, Floats]:
        changed = copy(view)
        changed.hours = np.full(view.timeline.steps, hours)
        return profit_by_step(changed, true_prices=False)

    at_once = lasting(0)
    return {name: money - at_once[name] for name, money in lasting(1).items()}


def profit_by_step(view: PlanView, *, true_prices: bool) -> dict[str, Floats]:
    """Each component's profit by scenario and step."""
    portfolio, hours = view.request.portfolio, view.hours
    delivered_mw = view.reserve("delivered_mw")
    activation = view.given_by_product("activation_price") * (
        delivered_mw[:, UP] - delivered_mw[:, DOWN]
    )
    _, capacity = view.awards
    by_step: dict[str, Floats | float] = {
        "day_ahead": hours * view.given("day_ahead_price") * view.cleared_mw,
        "intraday": hours * sum(volume_mw * price for volume_mw, price in view.intraday_trades),
        # Capacity is sold by the block, so a step that has begun earns all of it.
        "reserve_capacity": view.timeline.step_h * capacity.sum(axis=0),
        "reserve_activation": hours * activation.sum(axis=0),
        "imbalance": _imbalance_income(view, true_prices),
        "grid_fees": -_grid_fees(view),
        "backup": -_backup_cost(view),
        "non_delivery": -_non_delivery_cost(view),
    }
    for kind, units in portfolio.by_kind:
        for line, money in _COSTS[kind.name].profit(view, units).items():
            by_step[line] = by_step.get(line, 0) + money
    zeros = np.zeros(view.shape)
    return {name: zeros + by_step.get(name, 0) for name in ProfitBreakdown.model_fields}


def _imbalance_income(view: PlanView, true_prices: bool) -> Floats:
    day_ahead, market = view.given("day_ahead_price"), view.market_price
    shortage, surplus = view.given("shortage_price"), view.given("surplus_price")
    if not (true_prices or view.request.market.allow_imbalance_trading):
        shortage, surplus = np.maximum(shortage, market), np.minimum(surplus, market)
    return view.hours * (
        surplus * view.grid("surplus_mw")
        - shortage * view.grid("shortage_mw")
        + day_ahead * view.grid("backup_used_mw")
    )


def _grid_fees(view: PlanView) -> Floats:
    (on_import, on_export), export_mw = site_fees_per_mwh(view.scenarios), view.grid("export_mw")
    return view.hours * np.where(export_mw > 0, on_export, -on_import) * export_mw


def _backup_cost(view: PlanView) -> Floats | float:
    backup, timeline = view.request.market.backup, view.timeline
    if backup is None:
        return 0
    bought_mw: Floats = np.array(view.decisions.backup_mw)
    return view.hours * to_steps(backup.capacity_price, timeline) * bought_mw


def _non_delivery_cost(view: PlanView) -> Floats:
    """The penalty on each MW of reserve that is not backed, and on any further failed call."""
    unbacked_mw = view.reserve("unbacked_mw")
    beyond_mw = view.reserve("undelivered_mw") - view.call_share * unbacked_mw
    penalised_mw = (unbacked_mw + beyond_mw.clip(min=0)).sum(axis=1)
    penalties = np.array([product.non_delivery_penalty_per_mwh for product in view.products])
    per_hour: Floats = np.tensordot(penalties, penalised_mw, axes=1)
    return view.hours * per_hour
