"""Reserve contracted from the customers of a programme."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from solver_core.assets.fleet import Holders, along, choose, larger
from solver_core.assets.holding import eligible, held_a_day_ahead, hold
from solver_core.demand_response import firm_ratio, forecast_demand
from solver_core.model.draft import Draft
from solver_core.model.linear import ZERO, Linear, as_array
from solver_core.schema.market import DIRECTIONS, Direction
from solver_core.schema.portfolio import Load

DIM = "load"
GROUP = "programme"


@dataclass(frozen=True)
class CustomerReserve:
    response_mw: Linear
    """Demand really given up, by load; negative when customers take more."""
    cost: Linear
    holders: Holders


def add_customer_reserve(
    draft: Draft, loads: Sequence[Load], demand_mw: xr.Variable, shed_mw: Linear
) -> CustomerReserve | None:
    """held + own use ≤ contracted ≤ share × forecast; response = ratio × (deployed + own use).

    The response is spread over a programme's loads in proportion to their demand. Demand that is
    shed cannot also be held.
    """
    problem = draft.problem
    offers = {
        each.id: each.reserve for each in problem.request.portfolio.programmes if each.reserve
    }
    if not offers:
        return None
    ids, terms = list(offers), list(offers.values())
    draft.dimension(GROUP, ids)
    member = xr.Variable((GROUP, DIM), [[load.programme == name for load in loads] for name in ids])
    forecast = forecast_demand(problem.request, problem.scenarios)
    by_load = forecast.sel(asset=[load.id for load in loads]).transpose("asset", "step").values
    forecast_mw = (xr.Variable((DIM, "step"), by_load) * member).sum(DIM)
    group_demand_mw = (demand_mw * member).sum(DIM)
    shares: dict[Direction, xr.Variable] = {
        "up": along(GROUP, (term.max_up_share for term in terms)),
        "down": along(GROUP, (term.max_down_share for term in terms)),
    }

    contracted: dict[Direction, Linear] = {}
    own_use: dict[Direction, Linear] = {}
    most_mw: dict[Direction, xr.Variable] = {}
    for way in DIRECTIONS:
        contracted[way], most_mw[way] = _contract(draft, ids, way, forecast_mw * shares[way])
        own_use[way] = draft.variable(
            f"customer_own_use_{way}",
            ("scenario", GROUP, "step"),
            upper=most_mw[way] * (group_demand_mw > 0),
        )
        draft.prefer_less(own_use[way])
    engaged = dict(own_use)
    asked_mw, net_asked_mw = own_use["up"] + own_use["down"], own_use["up"] - own_use["down"]
    held = deployed = ZERO
    limit_mw = as_array(0)
    if problem.legs:
        upward = problem.upward
        # Customers with no demand are not there to be called.
        present = group_demand_mw > 0
        if held_a_day_ahead(problem):
            present = present.all("scenario")
        limit_mw = upward * most_mw["up"] + (1 - upward) * most_mw["down"]
        limit_mw = limit_mw * eligible(problem, GROUP, terms) * present
        holding = hold(draft, "customer", GROUP, limit_mw)
        held, deployed = holding.held_mw, holding.deployed_mw
        engaged["up"] += holding.held_up_mw
        engaged["down"] += holding.held_down_mw
        asked_mw += deployed.sum("leg")
        net_asked_mw += holding.net_deployed_mw
    for way in DIRECTIONS:
        draft.constrain(f"customer_within_contract_{way}", engaged[way] <= contracted[way])

    ratio = problem.given_for("response_ratio", GROUP, ids, GROUP)
    group_of = xr.Variable(DIM, member.values.argmax(axis=0))
    whole_mw = group_demand_mw.isel({GROUP: group_of})
    share = demand_mw * member.any(GROUP) / choose(whole_mw > 0, whole_mw, 1)
    given_up_mw = (engaged["up"] * larger(ratio, 1)).take(GROUP, group_of) * share
    draft.constrain(
        "customer_within_demand", given_up_mw + shed_mw <= demand_mw, where=share > 0, lazy=True
    )

    capacity_cost = along(GROUP, (term.capacity_cost_per_mw_h for term in terms))
    deploy_cost = along(GROUP, (term.deploy_cost_per_mwh for term in terms))
    cost = draft.over_day((contracted["up"] + contracted["down"]) * capacity_cost)
    cost += draft.over_day(asked_mw * ratio * deploy_cost)
    firm = along(GROUP, (firm_ratio(term) for term in terms))
    return CustomerReserve(
        (net_asked_mw * ratio).take(GROUP, group_of) * share,
        cost,
        Holders(GROUP, ids, held, deployed, limit_mw, firm, ratio, own_use, contracted),
    )


def _contract(
    draft: Draft, ids: Sequence[str], way: Direction, most_mw: xr.Variable
) -> tuple[Linear, xr.Variable]:
    """The power contracted in one direction, and the most that it can be."""
    upper = most_mw.transpose(GROUP, "step").values.copy()
    lower = np.zeros_like(upper)
    for row, name in enumerate(ids):
        if contract := draft.problem.fixed.customer_reserve_mw.get(name):
            lower[row] = upper[row] = contract[way]
    dims = (GROUP, "step")
    low, high = xr.Variable(dims, lower), xr.Variable(dims, upper)
    contracted = draft.variable(f"customer_contracted_{way}", dims, low, high, yields="up")
    draft.prefer_less(contracted)
    return contracted, high
