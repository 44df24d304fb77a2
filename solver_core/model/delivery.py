"""What makes a dispatch deliver its position, where the imbalance prices are not yet known."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from solver_core.algebra.expressions import ZERO, LinearExpression, not_negative, spread, total
from solver_core.assets.contribution import Contribution, choose
from solver_core.base.series import Floats
from solver_core.model.balance import DIMS, Connection
from solver_core.model.builder import PlantBuilder

# More than a day's prices can repay, and less than it costs to miss a final energy or an award.
_SHARE_OF_TARGET_PRICE = 0.4


def deliver_position(
    model: PlantBuilder, parts: Sequence[Contribution], connection: Connection
) -> None:
    """Within the error of weather and demand an imbalance costs its price, and beyond it more."""
    problem = model.problem
    if problem.request.market.allow_imbalance_trading:
        return
    if problem.counted_on_mw is not None:
        _in_dispatch(model, parts, connection, problem.counted_on_mw)
    elif (markup := problem.request.options.delivery_markup) and not problem.replay:
        _in_plan(model, parts, connection, markup)


def _in_dispatch(
    model: PlantBuilder, parts: Sequence[Contribution], connection: Connection, counted_on: Floats
) -> None:
    """The excess is a last resort, so nothing is traded on it.

    Steps that are being bid for have no position to deliver yet.
    """
    problem = model.problem
    error_mw = (_net_mw(model, parts) - counted_on) * (not problem.request.market.balanced)
    is_closed = xr.Variable("step", ~np.array(problem.stage.open_steps) | problem.replay)
    excess = _add_excess(model, connection, error_mw, is_closed)
    # No customer is cut off to deliver a position.
    shed = (
        part.published["shed_mw"].sum(part.kind) for part in parts if "shed_mw" in part.published
    )
    price = _SHARE_OF_TARGET_PRICE * model.target_slack_price * is_closed
    model.add_penalty((excess + total(shed)) * price)


def _in_plan(
    model: PlantBuilder, parts: Sequence[Contribution], connection: Connection, markup: float
) -> None:
    """A plan that sees each scenario's imbalance prices would bid what it need not deliver."""
    problem, net_mw = model.problem, _net_mw(model, parts)
    everywhere = xr.Variable("step", np.ones(problem.timeline.steps, dtype=bool))
    excess = _add_excess(model, connection, net_mw - problem.probability @ net_mw, everywhere)
    prices = abs(problem.market_price.transpose(*DIMS).values)
    model.add_penalty(excess * (markup * float((problem.probability @ prices).mean())))


def _net_mw(model: PlantBuilder, parts: Sequence[Contribution]) -> Floats:
    """By (scenario, step), the renewable power less demand."""
    sizes = model.sizes(DIMS)
    net_mw = np.zeros(tuple(sizes.values()))
    for part in parts:
        for name, sign in (("available_mw", 1), ("demand_mw", -1)):
            given_mw = part.published.get(name, ZERO).constant
            net_mw += sign * spread(given_mw, {part.kind: len(part.assets), **sizes}).sum(axis=0)
    return net_mw


def _add_excess(
    model: PlantBuilder, connection: Connection, error_mw: Floats, mask: xr.Variable
) -> LinearExpression:
    """surplus ≤ max(0, error) + excess, and shortage ≤ max(0, −error) + excess."""
    excused_mw = xr.Variable(DIMS, error_mw)
    excess = model.add_variables(
        lower=0, upper=choose(mask, np.inf, 0), dims=DIMS, name="imbalance_excess"
    )
    model.add_constraints(
        connection.surplus_mw - excess <= not_negative(excused_mw),
        name="delivery_not_long",
        mask=mask,
    )
    model.add_constraints(
        connection.shortage_mw - excess <= not_negative(-excused_mw),
        name="delivery_not_short",
        mask=mask,
    )
    return excess
