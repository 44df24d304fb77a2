"""The few figures of a plan that a study's tables and plots need."""

import xarray as xr

from solver_core.assets.asset import Asset
from solver_core.results.plan import Plan
from solver_core.results.statistics import traded_mwh
from solver_core.schema.evaluation import CaseFigures, ReserveSource
from solver_core.schema.market import DIRECTIONS, Direction

# Every study names these. Another kind goes by its own name, where it holds reserve.
_SOURCES = {"generator": "generators", "storage": "storage", "programme": "customers"}


def case_figures(plan: Plan) -> CaseFigures:
    plan = plan.grouped
    probability = plan.scenarios["probability"]
    assets, grid, timeline = plan.dispatch.assets, plan.dispatch.grid, plan.timeline

    def profile(values: xr.DataArray) -> list[float]:
        return [float(mean) for mean in (values * probability).sum("scenario").to_numpy()]

    def load_profile(name: str) -> list[float]:
        return profile(assets[name].sum("asset")) if name in assets else [0.0] * timeline.steps

    power_mw = {
        str(kind): profile(assets["power_mw"].where(assets["kind"] == kind).sum("asset"))
        for kind in dict.fromkeys(assets["kind"].to_numpy())
    }
    sold_mwh, bought_mwh = traded_mwh(plan)
    return CaseFigures(
        starts=timeline.starts,
        end=timeline.end,
        timezone=plan.request.horizon.timezone,
        day_ahead_price=profile(plan.scenarios["day_ahead_price"]),
        baseline_mw=load_profile("baseline_mw"),
        demand_mw=load_profile("demand_mw"),
        cleared_mw=profile(grid["cleared_mw"]),
        export_mw=profile(grid["export_mw"]),
        power_mw=power_mw,
        bought_mwh=bought_mwh,
        sold_mwh=sold_mwh,
        generated_mwh=timeline.step_h * sum(power_mw.get("generator", [])),
        demand_mwh=timeline.step_h * sum(load_profile("demand_mw")),
        offered_mw_h=_offered_mw_h(plan),
        reserve_mw_h=_reserve_mw_h(plan),
        reserve_cost=_reserve_cost(plan),
    )


def _offered_mw_h(plan: Plan) -> dict[Direction, float]:
    return {
        direction: sum(
            offer.volume_mw * offer.duration_h
            for offer in plan.decisions.reserves
            if offer.direction in (direction, "symmetric")
        )
        for direction in DIRECTIONS
    }


def _reserve_mw_h(plan: Plan) -> dict[ReserveSource, dict[Direction, float]]:
    portfolio = plan.request.portfolio
    holders: dict[ReserveSource, set[str]] = {source: set() for source in _SOURCES.values()}
    kinds = {unit.id: kind.name for kind, units in portfolio.by_kind for unit in units}
    for holder in portfolio.holders:
        kind = kinds[holder.id] if isinstance(holder, Asset) else "programme"
        holders.setdefault(_SOURCES.get(kind, kind), set()).add(holder.id)
    return {
        source: {
            direction: sum(
                backing.volume_mw * offer.duration_h
                for offer in plan.decisions.reserves
                for backing in offer.backing
                if backing.asset in ids and backing.direction == direction
            )
            for direction in DIRECTIONS
        }
        for source, ids in holders.items()
    }


def _reserve_cost(plan: Plan) -> float:
    """Units' reserve costs lie inside their profit components, so they are added up here."""
    portfolio, breakdown = plan.request.portfolio, plan.summary.profit_breakdown
    terms = {unit.id: unit.reserve for unit in portfolio.holders if isinstance(unit, Asset)}
    cost = 0.0 - breakdown.customer_reserve - breakdown.backup
    for unit, rates in terms.items():
        if rates and plan.request.market.reserve_products:
            own = plan.dispatch.reserve.sel(holder=unit)
            per_h = rates.capacity_cost_per_mw_h * own["held_mw"]
            per_h += rates.deploy_cost_per_mwh * own["deployed_mw"]
            cost += plan.timeline.step_h * float((per_h * plan.scenarios["probability"]).sum())
    return cost
