"""What makes the bids deliverable at every combination of prices within the band.

Each step of a curve clears alone, so the scenarios try only a few of the combinations. The proof
for all of them is one more dispatch, the *witness*: it delivers the top of every curve on the
scenarios' mean day, with every reserve offer awarded. From there each kind has a *leeway*: how much
less it can inject in any steps at once. No curve falls further within the band than that.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from solver_core.algebra.builder import TIE_BREAK
from solver_core.algebra.expressions import ZERO, LinearExpression, as_array, spread, total
from solver_core.assets.context import AssetBuilder
from solver_core.assets.contribution import Contribution, along
from solver_core.assets.site import site_limits_mw
from solver_core.model.balance import DIMS
from solver_core.model.bids import Curves
from solver_core.model.builder import PlantBuilder
from solver_core.model.delivery import SHARE_OF_TARGET_PRICE, weather_mw
from solver_core.model.kinds import add_assets
from solver_core.model.network.feeder import NetworkModel
from solver_core.model.problem import Purpose
from solver_core.model.reserve import Reserve
from solver_core.model.witness_builder import WitnessBuilder

_LOSS_MARGIN = 1.5


@dataclass(frozen=True)
class Witness:
    """The kinds' dispatch at the top of the curves, and their leeway by kind."""

    parts: Sequence[Contribution]
    less_mw: dict[str, LinearExpression]
    running_profit: LinearExpression | None
    """What the assets earn and cost in it, where every scenario is dispatched nearly alike."""


def add_witness(
    model: PlantBuilder,
    parts: Sequence[Contribution],
    curves: Curves,
    reserve: Reserve | None,
    network: NetworkModel | None,
    traded_mw: LinearExpression,
) -> Witness | None:
    """`traded_mw` is what each scenario exports before any call."""
    problem = model.problem
    market, stage = problem.request.market, problem.stage
    if not market.is_deliverable or problem.purpose is not Purpose.PLAN:
        return None
    lowest, highest = stage.price_band(problem.scenarios)
    top_mw = curves.at(highest)
    width_mw = top_mw - curves.at(lowest)
    # Until an intraday market opens, the curves themselves repeat the day-ahead result.
    top_mw += xr.Variable("step", stage.position_mw - stage.day_ahead_mw * (not stage.intraday))
    if not any(part.has_memory for part in parts):
        top_mw, width_mw = _less_weather(model, parts, top_mw, width_mw)

    day: AssetBuilder = model
    # A single scenario is its own mean day, unless it may leave its position on purpose.
    if len(problem.probability) > 1 or market.allow_imbalance_trading:
        day = WitnessBuilder(model)
        parts, _ = add_assets(day, problem.request.portfolio)
        traded_mw = _add_export(model, day, parts, reserve)
        if network:
            # The scenarios pay for the true losses. The witness need only leave room for them.
            most_mw = xr.Variable(
                "step", _LOSS_MARGIN * problem.probability @ network.typical_loss_mw
            )
            traded_mw -= day.add_variables(0, most_mw, dims=DIMS, name="loss")
    _deliver(day, parts, traded_mw, top_mw, stage.rules.volume_step_mw or 0, _range_mw(model))
    _serve_customers(day, float(highest.max()))
    is_flat = max(map(len, curves.prices)) == 1
    less_mw = {} if is_flat else _add_leeway(day, width_mw, on_feeder=network is not None)
    _keep_grid_limits(model, day, parts, traded_mw, width_mw)
    running_profit = None
    if isinstance(day, WitnessBuilder):
        model.first_stage_penalty += day.in_parent(day.penalty)
        is_awarded = reserve is None or all(b.decided is not None for b in reserve.offers.blocks)
        if is_awarded and all(part.has_memory for part in parts):
            running_profit = day.in_parent(total(part.profit for part in day.parts))
    return Witness(day.parts, less_mw, running_profit)


def _less_weather(
    model: PlantBuilder,
    parts: Sequence[Contribution],
    top_mw: LinearExpression,
    width_mw: LinearExpression,
) -> tuple[LinearExpression, LinearExpression]:
    """With no store to drain, each end of a curve may count on any scenario's weather."""
    net_mw = weather_mw(model, parts)
    mean_mw = model.problem.probability @ net_mw
    above, below = (
        model.add_variables(0, xr.Variable("step", mw.clip(min=0)), dims=("step",), name=name)
        for name, mw in (
            ("witness_weather_above", net_mw.max(axis=0) - mean_mw),
            ("witness_weather_below", mean_mw - net_mw.min(axis=0)),
        )
    )
    return top_mw - above + below, width_mw - above


def _range_mw(model: PlantBuilder) -> float:
    """More than any dispatch can differ from any position."""
    grid = model.problem.request.portfolio.grid
    held_mw = float(np.abs(model.problem.stage.position_mw).max())
    return 2 * (grid.import_limit_mw + grid.export_limit_mw) + held_mw


def _add_export(
    model: PlantBuilder, day: AssetBuilder, parts: Sequence[Contribution], reserve: Reserve | None
) -> LinearExpression:
    """Backs every offer and delivers its mean call. Returns the export before that call."""
    export_mw = total(part.power_mw.sum(part.kind) for part in parts)
    if reserve is None:
        return export_mw
    context, dims = day.context, ("scenario", "leg", "step")
    holders = [part.holders for part in parts if part.holders]
    backed_mw = reserve.offers.offered_mw
    if model.problem.fixed.reserve_mw:
        awarded_mw = reserve.offers.held_awards_mw.isel(scenario=0, missing_dims="ignore")
        unbacked = day.add_variables(0, awarded_mw, dims=dims, name="reserve_unbacked")
        day.add_penalty(unbacked * (day.limit_slack_price / 8))
        backed_mw -= unbacked
    held_mw = total((each.held_mw * each.firm_ratio).sum(each.dim) for each in holders)
    day.add_constraints(day.everywhere(held_mw - backed_mw, *dims) >= 0, name="reserve_backing")
    deployed_mw = total((each.deployed_mw * each.firm_ratio).sum(each.dim) for each in holders)
    delivery = day.everywhere(deployed_mw - backed_mw * context.call_share, *dims) == 0
    day.add_constraints(delivery, name="reserve_delivery", mask=context.call_share > 0)
    delivered_mw = total((each.deployed_mw * each.response_ratio).sum(each.dim) for each in holders)
    return export_mw - (day.everywhere(delivered_mw, *dims) * context.leg_sign).sum("leg")


def _deliver(
    day: AssetBuilder,
    parts: Sequence[Contribution],
    traded_mw: LinearExpression,
    top_mw: LinearExpression,
    lot_mw: float,
    range_mw: float,
) -> None:
    """traded + short − long = the top of the curve.

    Weather, demand and cars do not come in whole lots, so beside them half a lot is nearly free.
    Beyond that a miss costs more than any trade earns. It is possible at all because a position
    that is already held may be out of reach.
    """
    is_uneven = np.zeros(day.context.timeline.steps, dtype=bool)
    for part in parts:
        is_uneven |= spread(part.typical_mw, day.sizes((part.kind, *DIMS))).any(axis=(0, 1))
    missed_mw = ZERO
    for name, most_mw, price in (
        ("rounding", xr.Variable("step", is_uneven * lot_mw / 2), 10 * TIE_BREAK),
        ("undelivered", as_array(range_mw), SHARE_OF_TARGET_PRICE * day.target_slack_price),
    ):
        short, long = (
            day.add_variables(0, most_mw, dims=DIMS, name=f"{name}_{side}")
            for side in ("short", "long")
        )
        day.add_penalty((short + long) * price)
        missed_mw += short - long
    day.add_constraints(traded_mw + missed_mw == top_mw, name="delivers_top_of_curve")


def _serve_customers(day: AssetBuilder, highest_price: float) -> None:
    """No customer goes without for a bid's sake, unless a price in the band pays for that."""
    for part in day.parts:
        unserved_mw = part.published.get("shed_mw", ZERO)
        unserved_mw += part.published.get("unmet_mwh", ZERO) / day.hours
        if unserved_mw.terms:
            is_firm = (unit.unserved_cost_per_mwh > highest_price for unit in part.assets)
            day.add_penalty(unserved_mw * (along(part.kind, is_firm) * 2 * day.target_slack_price))


def _add_leeway(
    day: AssetBuilder, width_mw: LinearExpression, *, on_feeder: bool
) -> dict[str, LinearExpression]:
    """width ≤ Σ leeway. On a feeder, the losses leave a storage's room uncertain."""
    less_mw: dict[str, LinearExpression] = {}
    for part in day.parts:
        if part.leeway is None or (on_feeder and part.kind == "storage"):
            continue
        if (own_mw := part.leeway(less_mw)).terms:
            less_mw[part.kind] = own_mw
    leeway_mw = total(own_mw.sum(kind) for kind, own_mw in less_mw.items())
    rows = day.everywhere(width_mw - leeway_mw, *DIMS) <= 0
    day.add_constraints(rows, name="curve_within_leeway")
    return less_mw


def _keep_grid_limits(
    model: PlantBuilder,
    day: AssetBuilder,
    parts: Sequence[Contribution],
    traded_mw: LinearExpression,
    width_mw: LinearExpression,
) -> None:
    """Both ends of each curve stay within the connection, with all that is held called."""
    context = day.context
    limits_mw = site_limits_mw(model.problem.request.portfolio.grid, context.scenarios)
    import_mw, export_mw = (xr.Variable(DIMS, mw) for mw in limits_mw)
    highest_mw, lowest_mw = traded_mw, traded_mw - width_mw
    for holders in (part.holders for part in parts if part.holders and context.legs):
        held_mw = (holders.held_mw * holders.firm_ratio).sum(holders.dim)
        highest_mw += (held_mw * context.upward).sum("leg")
        lowest_mw -= (held_mw * (1 - context.upward)).sum("leg")
    day.add_constraints(highest_mw <= export_mw, name="top_within_export_limit")
    day.add_constraints(lowest_mw >= -import_mw, name="bottom_within_import_limit")
