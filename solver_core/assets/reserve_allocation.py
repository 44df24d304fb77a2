"""Holding and deploying reserve, as every kind that backs an offer does it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import xarray as xr

from solver_core.algebra.expressions import Factor, LinearExpression
from solver_core.assets.asset import ReserveTerms, UnitReserve
from solver_core.assets.context import AssetBuilder, Context
from solver_core.assets.contribution import along, choose


class ReserveUnit(Protocol):
    @property
    def id(self) -> str: ...
    @property
    def reserve(self) -> UnitReserve | None: ...


@dataclass(frozen=True)
class ReserveAllocation:
    """The variables for the reserve that a kind holds and deploys: by leg, and as totals."""

    held_mw: LinearExpression
    deployed_mw: LinearExpression
    most_mw: xr.Variable
    held_up_mw: LinearExpression
    held_down_mw: LinearExpression
    net_deployed_mw: LinearExpression


def held_a_day_ahead(context: Context) -> bool:
    """Whether each unit's reserve is one decision for all scenarios, as with `per_unit` backing.

    In a replay it is not: a unit holds at most what was planned, and may fall short in some
    scenarios.
    """
    per_unit = context.setting.options.reserve_backing == "per_unit"
    return per_unit and not context.replay


def eligible(context: Context, dim: str, terms: Sequence[ReserveTerms]) -> xr.Variable:
    """Whether each holder may back each leg."""
    allowed = [
        [term.products is None or leg.product.id in term.products for leg in context.legs]
        for term in terms
    ]
    return xr.Variable((dim, "leg"), np.array(allowed, dtype=bool))


def allocate_reserve(
    model: AssetBuilder, name: str, dim: str, limit_mw: xr.Variable
) -> ReserveAllocation:
    """Add held reserve up to `limit_mw` per leg. Deployed ≤ held, and only on a call."""
    context = model.context
    dims = ("scenario", dim, "leg", "step")
    held_dims = dims[1:] if held_a_day_ahead(context) else dims
    held = model.add_variables(
        lower=0, upper=limit_mw, dims=held_dims, name=f"{name}_held", yields="down"
    )
    most_deployed = choose(context.call_share > 0, limit_mw, 0)
    deployed = model.add_variables(lower=0, upper=most_deployed, dims=dims, name=f"{name}_deployed")
    model.add_constraints(
        deployed <= held, name=f"{name}_deploys_what_it_holds", mask=most_deployed > 0
    )
    model.add_tie_break(held)
    return ReserveAllocation(
        held,
        deployed,
        limit_mw,
        (held * context.upward).sum("leg"),
        (held * (1 - context.upward)).sum("leg"),
        (deployed * context.leg_sign).sum("leg"),
    )


def kept_free_mw(
    context: Context, held_mw: LinearExpression
) -> tuple[LinearExpression, LinearExpression]:
    """A battery's power kept free upward and downward for the reserve that it holds by leg.

    Each is Σ headroom × held in that direction + Σ opposite_headroom × held in the other.
    """
    own = along("leg", (leg.product.headroom for leg in context.legs))
    other = along("leg", (leg.product.opposite_headroom for leg in context.legs))
    upward = context.upward > 0
    return (
        (held_mw * choose(upward, own, other)).sum("leg"),
        (held_mw * choose(upward, other, own)).sum("leg"),
    )


def hold_as_planned(
    model: AssetBuilder, dim: str, ids: Sequence[str], held_mw: LinearExpression
) -> None:
    """In a replay of per-unit backing, makes each unit hold what the plan gave it, if it can.

    It may hold no more. The plan has paid for that reserve in every scenario, also where an offer
    lost.
    """
    context = model.context
    if not context.fixed.unit_reserve_mw:
        return
    planned = np.zeros((len(ids), len(context.legs), context.timeline.steps))
    for row, name in enumerate(ids):
        products = context.fixed.unit_reserve_mw.get(name, {})
        for column, leg in enumerate(context.legs):
            planned[row, column] = products.get(leg.product.id, {}).get(leg.direction, 0)
    planned_mw = xr.Variable((dim, "leg", "step"), planned)
    model.add_constraints(held_mw <= planned_mw, name=f"{dim}_holds_as_planned")
    model.add_penalty((-held_mw + planned_mw) * (0.9 * model.target_slack_price))


class UnitTerms:
    """The reserve terms of the units of one kind, as arrays."""

    def __init__(self, model: AssetBuilder, dim: str, units: Sequence[ReserveUnit]) -> None:
        self._model, self._dim, self._units = model, dim, units
        terms = [unit.reserve or UnitReserve() for unit in units]
        self.offered = bool(model.context.legs) and any(unit.reserve for unit in units)
        self.eligible = eligible(model.context, dim, terms)
        self.max_up_mw = along(dim, (term.max_up_mw for term in terms))
        self.max_down_mw = along(dim, (term.max_down_mw for term in terms))
        self.max_standby_mw = along(dim, (term.max_standby_mw for term in terms))
        self._capacity_cost = along(dim, (term.capacity_cost_per_mw_h for term in terms))
        self._deploy_cost = along(dim, (term.deploy_cost_per_mwh for term in terms))

    def limit_by_leg(self, up_mw: Factor, down_mw: Factor) -> xr.Variable:
        upward = self._model.context.upward
        return self.eligible * (upward * up_mw + (1 - upward) * down_mw)

    def cost(self, held_mw: LinearExpression, deployed_mw: LinearExpression) -> LinearExpression:
        capacity = self._model.over_day(held_mw * self._capacity_cost)
        return capacity + self._model.over_day(deployed_mw * self._deploy_cost)

    def keep_within_plan(self, held_mw: LinearExpression) -> None:
        hold_as_planned(self._model, self._dim, [unit.id for unit in self._units], held_mw)
