"""Profit and risk, worked out from published bids and dispatch rather than by the solver.

Each helper gives money per scenario and step.
"""

import numpy as np
import xarray as xr

from solver_core.inputs.series import to_steps
from solver_core.plan import Dispatch
from solver_core.readings import DOWN, UP, Array, Readings
from solver_core.schema.portfolio import Generator, Programme, Storage
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.results import Decisions, ProfitBreakdown


def profit_by_component(
    request: ScheduleRequest,
    scenarios: xr.Dataset,
    decisions: Decisions,
    dispatch: Dispatch,
    *,
    true_prices: bool = False,
) -> xr.DataArray:
    """Profit as (scenario, component), with the components of `ProfitBreakdown`.

    Imbalance earns nothing over the day-ahead price, unless the market allows trading on it or
    `true_prices` asks for the prices as given.
    """
    readings = Readings(request, scenarios, decisions, dispatch)
    components = profit_components(readings, true_prices=true_prices)
    return xr.DataArray(
        np.stack(list(components.values()), axis=1),
        coords={"scenario": readings.scenario_ids, "component": list(components)},
        dims=("scenario", "component"),
        name="profit",
    )


def profit_components(readings: Readings, *, true_prices: bool) -> dict[str, Array]:
    """Each component's profit by scenario."""
    portfolio, hours = readings.request.portfolio, readings.timeline.step_h
    delivered_mw = readings.reserve("delivered_mw")
    activation = readings.given_by_product("activation_price") * (
        delivered_mw[:, UP] - delivered_mw[:, DOWN]
    )
    capacity = readings.given_by_product("capacity_price") * readings.offer_mw
    by_step: dict[str, Array | float] = {
        "day_ahead": hours * readings.given("day_ahead_price") * readings.cleared_mw,
        "customer_revenue": -sum(
            hours * readings.given("tariff", load=load.id) * readings.asset("power_mw", load.id)
            for load in portfolio.loads
        ),
        "reserve_capacity": hours * capacity.sum(axis=0),
        "reserve_activation": hours * activation.sum(axis=0),
        "imbalance": _imbalance_income(readings, true_prices),
        "generators": -sum(_generator_cost(readings, unit) for unit in portfolio.generators),
        "storage": -sum(_storage_cost(readings, unit) for unit in portfolio.storages),
        "customer_reserve": -sum(_programme_cost(readings, each) for each in portfolio.programmes),
        "backup": -_backup_cost(readings),
        "lost_load": -sum(
            hours * load.lost_load_cost_per_mwh * readings.asset("shed_mw", load.id)
            for load in portfolio.loads
        ),
        "non_delivery": -_non_delivery_cost(readings),
    }
    zeros = np.zeros(readings.shape)
    return {name: (zeros + by_step[name]).sum(axis=1) for name in ProfitBreakdown.model_fields}


def risk_figures(profit: Array, probability: Array, alpha: float) -> tuple[float, float, float]:
    """Expected profit, VaR and CVaR.

    VaR is the lowest profit at which the cumulative probability reaches 1 − α, and CVaR is the
    mean profit of that worst share.
    """
    order = np.argsort(profit)
    tail = 1 - alpha
    # 1 − 0.95 exceeds 0.05 by round-off, which must not move VaR to the next scenario.
    edge = np.searchsorted(np.cumsum(probability[order]), tail * (1 - 1e-9))
    var = float(profit[order[min(int(edge), len(order) - 1)]])
    cvar = var - float(probability @ np.maximum(var - profit, 0)) / tail
    return float(probability @ profit), var, cvar


def _imbalance_income(readings: Readings, true_prices: bool) -> Array:
    day_ahead = readings.given("day_ahead_price")
    shortage, surplus = readings.given("shortage_price"), readings.given("surplus_price")
    if not (true_prices or readings.request.market.allow_imbalance_trading):
        shortage, surplus = np.maximum(shortage, day_ahead), np.minimum(surplus, day_ahead)
    return readings.timeline.step_h * (
        surplus * readings.grid("surplus_mw")
        - shortage * readings.grid("shortage_mw")
        + day_ahead * readings.grid("backup_used_mw")
    )


def _generator_cost(readings: Readings, unit: Generator) -> Array:
    switching = readings.switching(unit.id)
    per_hour = unit.no_load_cost_per_h * readings.asset("on", unit.id)
    per_hour += unit.cost_per_mwh * readings.asset("power_mw", unit.id)
    switches: Array = unit.start_cost * (switching > 0.5) + unit.stop_cost * (switching < -0.5)
    return readings.timeline.step_h * per_hour + switches + _unit_reserve_cost(readings, unit)


def _storage_cost(readings: Readings, unit: Storage) -> Array:
    cycled_mw = readings.asset("charge_mw", unit.id) + readings.asset("discharge_mw", unit.id)
    wear = readings.timeline.step_h * unit.cycle_cost_per_mwh * cycled_mw
    return wear + _unit_reserve_cost(readings, unit)


def _unit_reserve_cost(readings: Readings, unit: Generator | Storage) -> Array | float:
    if unit.reserve is None:
        return 0
    per_hour: Array = (
        unit.reserve.capacity_cost_per_mw_h * readings.reserve("held_mw", holder=unit.id)
        + unit.reserve.deploy_cost_per_mwh * readings.reserve("deployed_mw", holder=unit.id)
    ).sum(axis=(0, 1))
    return readings.timeline.step_h * per_hour


def _programme_cost(readings: Readings, programme: Programme) -> Array | float:
    if programme.reserve is None:
        return 0
    ratio = readings.given("response_ratio", programme=programme.id)
    per_hour: Array = (
        programme.reserve.capacity_cost_per_mw_h * readings.contracted_mw(programme.id)
        + programme.reserve.deploy_cost_per_mwh * ratio * readings.customers_called_mw(programme.id)
    ).sum(axis=0)
    return readings.timeline.step_h * per_hour


def _backup_cost(readings: Readings) -> Array | float:
    backup, timeline = readings.request.market.backup, readings.timeline
    if backup is None:
        return 0
    bought_mw: Array = np.array(readings.decisions.backup_mw)
    return timeline.step_h * to_steps(backup.capacity_price, timeline) * bought_mw


def _non_delivery_cost(readings: Readings) -> Array:
    """Every MW that is not backed pays, called or not, and so does any further failed call."""
    unbacked_mw = readings.reserve("unbacked_mw")
    beyond_mw = readings.reserve("undelivered_mw") - readings.call_share * unbacked_mw
    penalised_mw = (unbacked_mw + beyond_mw.clip(min=0)).sum(axis=1)
    penalties = np.array([product.non_delivery_penalty_per_mwh for product in readings.products])
    per_hour: Array = np.tensordot(penalties, penalised_mw, axes=1)
    return readings.timeline.step_h * per_hour
