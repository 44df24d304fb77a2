"""Totals and expectations of a plan's quantities."""

from typing import TYPE_CHECKING

import numpy as np

from solver_core.base.series import Floats
from solver_core.base.statistics import expectation
from solver_core.results.plan import Plan

if TYPE_CHECKING:
    import xarray as xr


def scenario_profit(plan: Plan) -> Floats:
    return np.asarray(plan.profit.sum("component"), float)


def over_scenarios(plan: Plan, quantities: "xr.Dataset") -> "xr.Dataset":
    """The expectation of each of the plan's `quantities`."""
    return quantities.weighted(plan.scenarios["probability"]).mean("scenario")


def asset_total(plan: Plan, quantity: str, assets: list[str]) -> Floats:
    """Sums a quantity of the dispatch over `assets`, as (scenario, step)."""
    total = plan.dispatch.assets[quantity].sel(asset=assets).sum("asset")
    return np.asarray(total.transpose("scenario", "step"), float)


def loss_probability(plan: Plan) -> float:
    """The probability that the profit is negative by a cent or more."""
    return float(expectation(scenario_profit(plan) <= -0.005, plan.scenarios.probability))


def traded_mwh(plan: Plan, sale_mw: Floats | None = None) -> tuple[float, float]:
    """Expected energy sold and bought. A step may sell in one scenario and buy in another.

    `sale_mw` (scenario, step) is the day-ahead position by default.
    """
    if sale_mw is None:
        sale_mw = plan.dispatch.grid.cleared_mw.transpose("scenario", "step").to_numpy()
    sides = np.stack([sale_mw, -sale_mw], axis=1).clip(min=0).sum(axis=2)
    sold, bought = plan.timeline.step_h * expectation(sides, plan.scenarios.probability)
    return float(sold), float(bought)


def expected_at_grid_mw(plan: Plan, quantity: str) -> Floats:
    """The expectation, in each step, of a quantity at the grid connection."""
    values = plan.dispatch.grid[quantity].transpose("scenario", "step")
    return expectation(values, plan.scenarios.probability)


def counted_on_mw(plan: Plan) -> Floats:
    """The renewable power less demand, in each step, at which the plan has no imbalance.

    A re-dispatch measures the weather's error from this.
    """
    if plan.stage.is_dispatch and plan.stage.counted_on_mw is not None:
        return plan.stage.counted_on_mw.copy()
    assets, grid = plan.dispatch.assets, plan.dispatch.grid
    surplus_mw = grid["surplus_mw"].values - grid["shortage_mw"].values
    available_mw, demand_mw = (
        np.nansum(assets[name].values, axis=1) if name in assets else np.zeros_like(surplus_mw)
        for name in ("available_mw", "demand_mw")
    )
    balancing_mw = expectation(available_mw - demand_mw - surplus_mw, plan.scenarios.probability)
    return np.asarray(balancing_mw.clip(-demand_mw.max(axis=0), available_mw.max(axis=0)).round(9))


def offered_mw(plan: Plan, product: str) -> Floats:
    """A product's offer in each step."""
    timeline = plan.timeline
    volumes = np.zeros(timeline.steps)
    for offer in plan.decisions.reserves:
        if offer.product == product:
            volumes[timeline.steps_between(offer.start, offer.end)] = offer.volume_mw
    return volumes


def expected_price(plan: Plan, name: str, product: str | None = None) -> Floats:
    """The expectation, in each step, of the scenarios' price `name`."""
    prices = plan.scenarios[name] if product is None else plan.scenarios[name].sel(product=product)
    return expectation(prices.transpose("scenario", "step"), plan.scenarios.probability)
