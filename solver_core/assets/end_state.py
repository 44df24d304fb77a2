"""The rows for how a store ends its horizon: on a target, or with a value on its energy."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from solver_core.algebra.expressions import ZERO, Factor, LinearExpression
from solver_core.assets.asset import Asset
from solver_core.assets.context import AssetBuilder
from solver_core.assets.contribution import along, choose, larger
from solver_core.assets.default_target import excused_mwh
from solver_core.assets.site import site_fees_per_mwh
from solver_core.assets.store import final_target_mwh

# A default target gives way before one that the user gave, and well before a customer does.
_SHARE_OF_TARGET_PRICE, _SHARE_OF_UNSERVED_COST = 0.95, 0.5
_MARGIN_OVER_MARKET = 1.1


@dataclass(frozen=True)
class Stores:
    """The stores of one kind, with what a MWh in each of them stands for."""

    dim: str
    units: Sequence[Asset]
    min_mwh: Factor
    serves_mwh: Factor
    """The least demand, in MWh, that a stored MWh can serve or free power for."""
    refill_cost: xr.Variable
    """By scenario and store, the most that it can cost to put a MWh back."""


def add_end_state(
    model: AssetBuilder, stores: Stores, energy: LinearExpression
) -> LinearExpression:
    """Adds energy + missing ≥ target in the last step, and returns the value of the energy gained.

    In a plan, only a default target may be missed, and by no more than `excused_mwh`.
    """
    context, dim = model.context, stores.dim
    states = [context.state(unit) for unit in stores.units]
    steps = context.timeline.steps
    target_mwh = along(dim, map(final_target_mwh, states))
    by_default = along(dim, (state.final_energy_mwh is None for state in states)) > 0
    # A target within the lower limit asks for no more than the recovery toward that limit.
    wanted = xr.Variable("step", np.arange(steps) == steps - 1) & (target_mwh > stores.min_mwh)
    if context.limits_give_way and not context.replay:
        # A default target is never the reason why a request is infeasible.
        wanted = wanted & ~by_default
    price = choose(by_default, _default_price(model, stores), model.target_slack_price)
    missing = model.add_slack(
        "final_energy_mwh",
        "MWh",
        [unit.id for unit in stores.units],
        dim,
        price=price / model.hours,
        upper=choose(wanted, np.inf, 0),
    )
    if not context.limits_give_way:
        excused = excused_mwh(context.setting, context.scenarios, stores.units)
        if (most_mwh := xr.Variable(("scenario", dim), excused) * wanted).values.any():
            dims = ("scenario", dim, "step")
            missing = model.add_variables(0, most_mwh, dims=dims, name=f"{dim}_below_default")
            model.add_penalty(missing * (price / model.hours))
    model.add_constraints(energy + missing >= target_mwh, name=f"{dim}_final_energy", mask=wanted)
    value = along(dim, (state.end_value_per_mwh or 0 for state in states))
    if not value.values.any():
        return ZERO
    initial_mwh = along(dim, (state.energy_mwh for state in states))
    return ((energy.take("step", xr.Variable((), steps - 1)) - initial_mwh) * value).sum(dim)


def dearest_power_price(model: AssetBuilder) -> xr.Variable:
    """By scenario, the most that a MWh at the connection can cost or earn, with its fees."""
    scenarios = model.context.scenarios
    names = ("day_ahead_price", "intraday_price", "shortage_price", "surplus_price", "cost_per_mwh")
    prices = (
        scenarios.variables[name].transpose("scenario", ...) for name in names if name in scenarios
    )
    highest = [np.abs(one.values).reshape(len(one), one.size // len(one)) for one in prices]
    fees = np.abs(site_fees_per_mwh(scenarios)).max(axis=(0, 2))
    return xr.Variable("scenario", np.hstack(highest).max(axis=1) + fees)


def _default_price(model: AssetBuilder, stores: Stores) -> xr.Variable:
    """The penalty per MWh below a default target: above any price, and below unserved demand."""
    unserved = (unit.unserved_cost_per_mwh for unit in model.context.setting.plant.units(Asset))
    cheapest = min((cost for cost in unserved if cost > 0), default=np.inf)
    price = min(
        _SHARE_OF_TARGET_PRICE * model.target_slack_price, _SHARE_OF_UNSERVED_COST * cheapest
    )
    return larger(stores.refill_cost * _MARGIN_OVER_MARKET, stores.serves_mwh * price)
