"""Awarded reserve: its backing and its delivery on call."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from solver_core.algebra.expressions import (
    ZERO,
    LinearExpression,
    as_array,
    not_negative,
    spread,
    total,
)
from solver_core.assets.contribution import ReserveProviders, along
from solver_core.assets.reserve_allocation import held_a_day_ahead
from solver_core.base.series import Floats
from solver_core.model.builder import PlantBuilder
from solver_core.model.offers import Offers, add_offers

DIMS = ("scenario", "leg", "step")


@dataclass(frozen=True)
class Reserve:
    """The volumes are over (scenario, leg, step), `profit` by scenario."""

    offers: Offers
    backed_mw: LinearExpression
    unbacked_mw: LinearExpression
    delivered_mw: LinearExpression
    undelivered_mw: LinearExpression
    profit: LinearExpression


def add_reserve(model: PlantBuilder, holders: Sequence[ReserveProviders]) -> Reserve | None:
    """Σ firm·held + unbacked ≥ award, and Σ ratio·deployed + undelivered = call × award.

    Only an offer that is already fixed can be unbacked. Its missing megawatts are penalised once,
    and their share of a call may go undelivered. Otherwise the only undelivered energy is what
    called customers fall short of their firm ratio.
    """
    problem = model.problem
    if not problem.legs:
        return None
    offers = add_offers(model, _most_backed_mw(model, holders))
    awarded, most = offers.awarded_mw, offers.held_awards_mw
    unbacked = ZERO
    if problem.fixed.reserve_mw:
        unbacked = model.add_variables(lower=0, upper=most, dims=DIMS, name="reserve_unbacked")
    # What is held a day ahead must back the scenario in which every step wins.
    to_back = offers.offered_mw if held_a_day_ahead(problem) else awarded
    backing = total((each.held_mw * each.firm_ratio).sum(each.dim) for each in holders)
    model.add_constraints(backing + unbacked >= to_back, name="reserve_backing")

    call = problem.call_share
    delivered = total((each.deployed_mw * each.response_ratio).sum(each.dim) for each in holders)
    shortfall = _customer_shortfall(model, holders)
    excused = ZERO
    if problem.fixed.reserve_mw:
        excused = model.add_variables(lower=0, upper=most * call, dims=DIMS, name="reserve_excused")
        model.add_constraints(
            excused <= unbacked * call, name="reserve_excused_if_unbacked", mask=call > 0
        )
    undelivered = shortfall + excused
    delivery = model.everywhere(delivered + undelivered, *DIMS) == awarded * call
    model.add_constraints(delivery, name="reserve_delivery", mask=call > 0)

    legs = problem.legs
    penalty = along("leg", (leg.product.non_delivery_penalty_per_mwh for leg in legs))
    income = delivered * (problem.given_by_leg("activation_price") * problem.leg_sign)
    if problem.fixed.reserve_mw:
        # Whatever the market's penalty, an award gives way only to a physical limit.
        model.add_penalty((unbacked + excused) * (model.limit_slack_price / 8))
    return Reserve(
        offers,
        backed_mw=awarded - unbacked,
        unbacked_mw=unbacked,
        delivered_mw=model.everywhere(delivered, *DIMS),
        undelivered_mw=undelivered,
        profit=offers.income + model.over_day(income - (unbacked + shortfall) * penalty),
    )


def _most_backed_mw(model: PlantBuilder, holders: Sequence[ReserveProviders]) -> Floats:
    """By (leg, step), the most that the holders could back in any scenario."""
    most_mw = np.zeros(tuple(model.sizes(DIMS).values()))
    for each in holders:
        firm_mw = as_array(each.most_mw) * each.firm_ratio
        most_mw += spread(firm_mw, model.sizes((each.dim, *DIMS))).sum(axis=0)
    return np.asarray(most_mw.max(axis=0))


def _customer_shortfall(
    model: PlantBuilder, holders: Sequence[ReserveProviders]
) -> LinearExpression:
    """shortfall ≤ Σ max(0, firm − ratio) × deployed. Other holders may cover it instead."""
    gaps = [not_negative(as_array(each.firm_ratio) - each.response_ratio) for each in holders]
    weak = [(each, gap) for each, gap in zip(holders, gaps, strict=True) if gap.values.any()]
    if not weak:
        return ZERO
    possible = (sum(gap.sum(each.dim) for each, gap in weak) > 0) & (model.problem.call_share > 0)
    most = xr.Variable(possible.dims, np.where(possible.values, np.inf, 0))
    shortfall = model.add_variables(lower=0, upper=most, dims=DIMS, name="reserve_shortfall")
    below_firm = total((each.deployed_mw * gap).sum(each.dim) for each, gap in weak)
    model.add_constraints(
        shortfall <= below_firm, name="reserve_shortfall_of_customers", mask=possible
    )
    model.add_tie_break(shortfall)
    return shortfall
