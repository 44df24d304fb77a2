"""Loads: demand after price response, less customer reserve and shedding."""

import math
from collections.abc import Sequence

import xarray as xr

from solver_core.algebra.expressions import ZERO, LinearExpression, not_negative
from solver_core.assets.context import AssetBuilder
from solver_core.assets.contribution import Contribution, along
from solver_core.assets.load.customer_reserve import DIM, add_customer_reserve
from solver_core.assets.load.demand_response import responsive_demand
from solver_core.assets.load.schema import Load

DIMS = ("scenario", DIM, "step")


def add(model: AssetBuilder, loads: Sequence[Load]) -> Contribution:
    """Adds the loads, their shedding and their customers' reserve to the model.

    served = demand − response − shed ≥ 0. Customers pay the tariff on what is served.
    """
    context = model.context
    ids = [load.id for load in loads]
    responsive = responsive_demand(context.setting, context.scenarios).sel(asset=ids)
    demand_mw = xr.Variable(DIMS, responsive.transpose("scenario", "asset", "step").values)
    # A meter may show a load feeding in, which can be neither shed nor called.
    drawn_mw = not_negative(demand_mw)
    shed = model.add_variables(lower=0, upper=drawn_mw, dims=DIMS, name="load_shed")
    model.add_tie_break(shed)
    reserve = add_customer_reserve(model, loads, drawn_mw, shed)
    response_mw = reserve.response_mw if reserve else ZERO
    served_mw = -shed - response_mw + demand_mw

    tariff = context.given_for("tariff", "load", ids, DIM)
    lost_load_cost = along(DIM, (load.lost_load_cost_per_mwh for load in loads))
    profit = model.over_day(served_mw * tariff - shed * lost_load_cost)
    mvar_per_mw = along(DIM, (math.tan(math.acos(load.power_factor)) for load in loads))
    baseline_mw = context.given_for("power_mw", "asset", ids, DIM)

    def leeway(_: object) -> LinearExpression:
        """Returns how much more the loads can draw: what is shed, or given up for own balance."""
        less = model.add_variables(0, drawn_mw, dims=DIMS, name="load_less")
        given_up_mw = shed + (reserve.own_response_mw if reserve else ZERO)
        model.add_constraints(less <= given_up_mw, name="load_less_within_given_up")
        return less

    return Contribution(
        DIM,
        loads,
        power_mw=-served_mw,
        profit=profit - reserve.cost if reserve else profit,
        reactive_mvar=served_mw * -mvar_per_mw,
        typical_mw=-demand_mw,
        typical_mvar=-demand_mw * mvar_per_mw,
        holders=reserve.holders if reserve else None,
        published={
            "baseline_mw": LinearExpression.of(baseline_mw * context.availability(loads, DIM)),
            "demand_mw": LinearExpression.of(demand_mw),
            "shed_mw": shed,
            "response_mw": response_mw,
        },
        leeway=leeway,
        memoryless=1,
    )
