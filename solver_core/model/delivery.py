"""What makes a dispatch deliver its position, where the imbalance prices are not yet known."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from solver_core.algebra.expressions import ZERO, not_negative, spread, total
from solver_core.assets.contribution import Contribution, choose
from solver_core.base.series import Floats
from solver_core.model.balance import DIMS, Connection
from solver_core.model.builder import PlantBuilder

# More than a day's prices can repay, and less than it costs to miss a final energy or an award.
SHARE_OF_TARGET_PRICE = 0.4


def deliver_position(
    model: PlantBuilder, parts: Sequence[Contribution], connection: Connection
) -> None:
    """surplus ≤ max(0, error) + excess, and shortage ≤ max(0, −error) + excess.

    Within the error of weather and demand an imbalance costs its price, and the excess costs more.
    In a plan that is the markup: a plan that sees each scenario's imbalance prices would otherwise
    bid what it need not deliver. In a dispatch the excess is a last resort.
    """
    problem, request = model.problem, model.problem.request
    markup = 0 if problem.replay else request.delivery_markup
    if request.market.allow_imbalance_trading or not (markup or problem.counted_on_mw is not None):
        return
    net_mw = weather_mw(model, parts)
    error_mw = net_mw - problem.probability @ net_mw
    prices = abs(problem.market_price.transpose(*DIMS).values)
    price = np.full(problem.timeline.steps, markup * float((problem.probability @ prices).mean()))
    if problem.counted_on_mw is not None:
        is_closed = ~np.array(problem.stage.open_steps) | problem.replay
        since_bid_mw = (net_mw - problem.counted_on_mw) * (not request.market.balanced)
        error_mw = np.where(is_closed, since_bid_mw, error_mw)
        price[is_closed] = SHARE_OF_TARGET_PRICE * model.target_slack_price
        # No customer is cut off to deliver a position.
        shed = (p.published["shed_mw"].sum(p.kind) for p in parts if "shed_mw" in p.published)
        model.add_penalty(total(shed) * xr.Variable("step", price * is_closed))

    excused_mw, mask = xr.Variable(DIMS, error_mw), xr.Variable("step", price > 0)
    excess = model.add_variables(0, choose(mask, np.inf, 0), dims=DIMS, name="imbalance_excess")
    for name, imbalance_mw, sign in (
        ("long", connection.surplus_mw, 1),
        ("short", connection.shortage_mw, -1),
    ):
        rows = imbalance_mw - excess <= not_negative(excused_mw * sign)
        model.add_constraints(rows, name=f"delivery_not_{name}", mask=mask)
    model.add_penalty(excess * xr.Variable("step", price))


def weather_mw(model: PlantBuilder, parts: Sequence[Contribution]) -> Floats:
    """By (scenario, step), the renewable power less demand."""
    sizes = model.sizes(DIMS)
    net_mw = np.zeros(tuple(sizes.values()))
    for part in parts:
        for name, sign in (("available_mw", 1), ("demand_mw", -1)):
            given_mw = part.published.get(name, ZERO).constant
            net_mw += sign * spread(given_mw, {part.kind: len(part.assets), **sizes}).sum(axis=0)
    return net_mw
