"""Loads: demand after price response, less customer reserve and shedding."""

import math

import xarray as xr

from solver_core.assets.customers import DIM, add_customer_reserve
from solver_core.assets.fleet import Fleet, along
from solver_core.demand_response import responsive_demand
from solver_core.model.draft import Draft
from solver_core.model.linear import ZERO, Linear

DIMS = ("scenario", DIM, "step")


def add_loads(draft: Draft) -> Fleet | None:
    """served = demand − response − shed ≥ 0. Customers pay the tariff on what is served."""
    problem = draft.problem
    loads = problem.request.portfolio.loads
    if not loads:
        return None
    ids = [load.id for load in loads]
    draft.dimension(DIM, ids)
    responsive = responsive_demand(problem.request, problem.scenarios).sel(asset=ids)
    demand_mw = xr.Variable(DIMS, responsive.transpose("scenario", "asset", "step").values)
    shed = draft.variable("load_shed", DIMS, upper=demand_mw)
    draft.prefer_less(shed)
    reserve = add_customer_reserve(draft, loads, demand_mw, shed)
    response_mw = reserve.response_mw if reserve else ZERO
    served_mw = -shed - response_mw + demand_mw

    tariff = problem.given_for("tariff", "load", ids, DIM)
    lost_load_cost = along(DIM, (load.lost_load_cost_per_mwh for load in loads))
    profit = draft.over_day(served_mw * tariff - shed * lost_load_cost)
    mvar_per_mw = along(DIM, (math.tan(math.acos(load.power_factor)) for load in loads))
    baseline_mw = problem.given_for("power_mw", "asset", ids, DIM)
    return Fleet(
        DIM,
        loads,
        power_mw=-served_mw,
        profit=profit - reserve.cost if reserve else profit,
        reactive_mvar=served_mw * -mvar_per_mw,
        typical_mw=-demand_mw,
        typical_mvar=-demand_mw * mvar_per_mw,
        holders=reserve.holders if reserve else None,
        published={
            "baseline_mw": Linear.of(baseline_mw * problem.availability(loads, DIM)),
            "demand_mw": Linear.of(demand_mw),
            "shed_mw": shed,
            "response_mw": response_mw,
        },
    )
