"""Reserve contracted from the customers of a programme."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from solver_core.algebra.expressions import ZERO, LinearExpression, as_array
from solver_core.assets.context import AssetBuilder
from solver_core.assets.contribution import ReserveProviders, along, choose, larger
from solver_core.assets.load.demand_response import firm_ratio, forecast_demand
from solver_core.assets.load.schema import Load, Programme
from solver_core.assets.reserve_allocation import (
    allocate_reserve,
    eligible,
    held_a_day_ahead,
    hold_as_planned,
)
from solver_core.base.fields import DIRECTIONS, Direction

DIM = "load"
GROUP = "programme"


@dataclass(frozen=True)
class CustomerReserve:
    response_mw: LinearExpression
    """Demand really given up, by load; negative when customers take more."""
    own_response_mw: LinearExpression
    """The part that is given up for the plant's own balance, and not for a call."""
    cost: LinearExpression
    holders: ReserveProviders


def add_customer_reserve(
    model: AssetBuilder, loads: Sequence[Load], demand_mw: xr.Variable, shed_mw: LinearExpression
) -> CustomerReserve | None:
    """Adds the reserve that customers give by changing their demand, if any programme offers it.

    held + own use ≤ contracted ≤ share × forecast; response = ratio × (deployed + own use).

    The response is spread over a programme's loads in proportion to their demand. Demand that is
    shed cannot also be held.
    """
    context = model.context
    offers = {
        each.id: each.reserve for each in context.setting.plant.units(Programme) if each.reserve
    }
    if not offers:
        return None
    ids, terms = list(offers), list(offers.values())
    model.dimension(GROUP, ids)
    member = xr.Variable((GROUP, DIM), [[load.programme == name for load in loads] for name in ids])
    forecast = forecast_demand(context.setting, context.scenarios)
    by_load = forecast.sel(asset=[load.id for load in loads]).transpose("asset", "step").values
    forecast_mw = (xr.Variable((DIM, "step"), by_load) * member).sum(DIM)
    group_demand_mw = (demand_mw * member).sum(DIM)
    shares: dict[Direction, xr.Variable] = {
        "up": along(GROUP, (term.max_up_share for term in terms)),
        "down": along(GROUP, (term.max_down_share for term in terms)),
    }

    contracted: dict[Direction, LinearExpression] = {}
    own_use: dict[Direction, LinearExpression] = {}
    most_mw: dict[Direction, xr.Variable] = {}
    for way in DIRECTIONS:
        contracted[way], most_mw[way] = _contract(model, ids, way, forecast_mw * shares[way])
        own_use[way] = model.add_variables(
            lower=0,
            upper=most_mw[way] * (group_demand_mw > 0),
            dims=("scenario", GROUP, "step"),
            name=f"customer_own_use_{way}",
        )
        model.add_tie_break(own_use[way])
    engaged = dict(own_use)
    asked_mw, net_asked_mw = own_use["up"] + own_use["down"], own_use["up"] - own_use["down"]
    held = deployed = ZERO
    limit_mw = as_array(0)
    if context.legs:
        upward = context.upward
        # Customers with no demand are not there to be called.
        present = group_demand_mw > 0
        if held_a_day_ahead(context):
            present = present.all("scenario")
        limit_mw = upward * most_mw["up"] + (1 - upward) * most_mw["down"]
        limit_mw = limit_mw * eligible(context, GROUP, terms) * present
        allocation = allocate_reserve(model, "customer", GROUP, limit_mw)
        held, deployed = allocation.held_mw, allocation.deployed_mw
        # A plan from an earlier release does not say what its customers held.
        if context.fixed.unit_reserve_mw.keys() >= set(ids):
            hold_as_planned(model, GROUP, ids, held)
        engaged["up"] += allocation.held_up_mw
        engaged["down"] += allocation.held_down_mw
        asked_mw += deployed.sum("leg")
        net_asked_mw += allocation.net_deployed_mw
    for way in DIRECTIONS:
        model.add_constraints(
            engaged[way] <= contracted[way], name=f"customer_within_contract_{way}"
        )

    ratio = context.given_for("response_ratio", GROUP, ids, GROUP)
    group_of = xr.Variable(DIM, member.values.argmax(axis=0))
    whole_mw = group_demand_mw.isel({GROUP: group_of})
    share = demand_mw * member.any(GROUP) / choose(whole_mw > 0, whole_mw, 1)
    given_up_mw = (engaged["up"] * larger(ratio, 1)).take(GROUP, group_of) * share
    model.add_constraints(
        given_up_mw + shed_mw <= demand_mw, name="customer_within_demand", mask=share > 0, lazy=True
    )

    capacity_cost = along(GROUP, (term.capacity_cost_per_mw_h for term in terms))
    deploy_cost = along(GROUP, (term.deploy_cost_per_mwh for term in terms))
    cost = model.over_day((contracted["up"] + contracted["down"]) * capacity_cost)
    cost += model.over_day(asked_mw * ratio * deploy_cost)
    firm = along(GROUP, (firm_ratio(term) for term in terms))
    return CustomerReserve(
        (net_asked_mw * ratio).take(GROUP, group_of) * share,
        (own_use["up"] * ratio).take(GROUP, group_of) * share,
        cost,
        ReserveProviders(GROUP, ids, held, deployed, limit_mw, firm, ratio, own_use, contracted),
    )


def _contract(
    model: AssetBuilder, ids: Sequence[str], way: Direction, most_mw: xr.Variable
) -> tuple[LinearExpression, xr.Variable]:
    """Adds the variable for the MW contracted in one direction, and returns it with its bound."""
    upper = most_mw.transpose(GROUP, "step").values.copy()
    lower = np.zeros_like(upper)
    for row, name in enumerate(ids):
        if contract := model.context.fixed.customer_reserve_mw.get(name):
            lower[row] = upper[row] = contract[way]
    dims = (GROUP, "step")
    low, high = xr.Variable(dims, lower), xr.Variable(dims, upper)
    contracted = model.add_variables(
        lower=low, upper=high, dims=dims, name=f"customer_contracted_{way}", yields="up"
    )
    model.add_tie_break(contracted)
    return contracted, high
