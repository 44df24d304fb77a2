"""The energy bid, day-ahead or intraday: one curve per step, the same in every scenario."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from solver_core.algebra.expressions import LinearExpression, not_negative
from solver_core.assets.contribution import Contribution
from solver_core.assets.site import site_limits_mw
from solver_core.base.series import Floats
from solver_core.model.builder import PlantBuilder
from solver_core.model.curve_prices import chosen_prices, quantiles
from solver_core.schema.market import Market

Flags = np.typing.NDArray[np.bool_]


@dataclass(frozen=True)
class Curves:
    prices: list[Floats]
    """The rising price points of each step."""
    volume_mw: LinearExpression
    """Over (step, point); a step with fewer points repeats its last volume."""
    cleared_mw: LinearExpression
    rules: Market

    def at(self, price: Floats) -> LinearExpression:
        """What each step's curve clears at its own one of the prices."""
        weights = _weights(self.prices, price[None], self.rules)[0]
        return (self.volume_mw * xr.Variable(("step", "point"), weights)).sum("point")


def add_bids(model: PlantBuilder, parts: Sequence[Contribution]) -> Curves:
    """Volumes never fall as the price rises, and each scenario clears them at its own price."""
    problem = model.problem
    market = problem.stage.rules
    scenario_prices = problem.market_price.transpose("scenario", "step").values
    prices, turns, fixed_mw = _points(model, parts)
    points = max(map(len, prices))
    model.dimension("point", range(points))
    weights = _weights(prices, scenario_prices, market)
    dims = ("step", "point")
    if fixed_mw is not None:
        padded = [np.pad(volumes, (0, points - len(volumes)), "edge") for volumes in fixed_mw]
        volume = LinearExpression.of(xr.Variable(dims, np.array(padded)))
    else:
        volume = _add_volumes(model, market.volume_step_mw)
        if points > 1:
            is_turn = [np.isin(*pair) for pair in zip(prices, turns, strict=True)]
            turning = np.array([np.pad(row, (0, points - len(row))) for row in is_turn])
            _order_points(model, volume, weights.sum(axis=0) > 0, turning)
    cleared = (volume * xr.Variable(("scenario", *dims), weights)).sum("point")
    return Curves(prices, volume, cleared, market)


def _add_volumes(model: PlantBuilder, lot_mw: float | None) -> LinearExpression:
    """With what is already held, no volume passes the step's widest grid limits.

    Closed steps have none.
    """
    problem = model.problem
    grid, held_mw = problem.request.portfolio.grid, problem.stage.position_mw
    import_mw, export_mw = (mw.max(axis=0) for mw in site_limits_mw(grid, problem.scenarios))
    is_open = xr.Variable("step", problem.stage.open_steps)
    lowest = is_open * np.minimum(-import_mw - held_mw, 0)
    highest = is_open * np.maximum(export_mw - held_mw, 0)
    dims = ("step", "point")
    if not lot_mw:
        return model.add_variables(lowest, highest, dims=dims, name="bid_volume")
    least, most = -((1e-9 - lowest / lot_mw) // 1), (1e-9 + highest / lot_mw) // 1
    return lot_mw * model.add_variables(least, most, dims=dims, name="bid_lots", integer=True)


def _order_points(
    model: PlantBuilder, volume: LinearExpression, tested: Flags, turning: Flags
) -> None:
    """A point that no scenario reaches copies its neighbour, so no volume is bid on a whim.

    That is the point below it. A unit's turning price copies the one above, so that a rise between
    two scenarios comes at that price.
    """
    point = xr.Variable("point", np.arange(tested.shape[1]))
    rise = volume - volume.take("point", not_negative(point - 1))
    after_a_tested_point = np.cumsum(tested, axis=1) > tested
    rises = tested & after_a_tested_point
    early = np.roll(rises, -1, axis=1) & turning & ~tested
    free = xr.Variable(("step", "point"), rises & ~np.roll(early, 1, axis=1) | early)
    model.add_constraints(rise >= 0, name="bid_rises_with_price", mask=free)
    model.add_constraints(rise == 0, name="bid_flat_where_untested", mask=~free & (point > 0))
    # Weighs less than the imbalance that a flat curve would leave in the rarest scenario.
    model.add_tie_break(rise * float(model.problem.probability.min()))


def _points(
    model: PlantBuilder, parts: Sequence[Contribution]
) -> tuple[list[Floats], list[Floats], list[Floats] | None]:
    """Each step's price points, those at a unit's own cost, and any volumes already decided."""
    problem = model.problem
    fixed, market = problem.fixed, problem.stage.rules
    no_turns = [np.empty(0)] * problem.timeline.steps
    if fixed.curves is not None:
        return (
            [np.array([point.price for point in bid.points]) for bid in fixed.curves],
            no_turns,
            [np.array([point.volume_mw for point in bid.points]) for bid in fixed.curves],
        )
    if fixed.energy_mw is not None and not problem.stage.intraday:
        by_step = problem.market_price.transpose("step", "scenario").values
        prices = [quantiles(step, problem.probability, 1, market) for step in by_step]
        return prices, no_turns, list(fixed.energy_mw[:, None])
    if market.price_points is not None:
        return [np.array(market.price_points, dtype=float)] * len(no_turns), no_turns, None
    return *chosen_prices(model, parts), None


def _weights(points: Sequence[Floats], prices: Floats, market: Market) -> Floats:
    """Over (..., step, point), for `prices` over (..., step)."""
    weights = np.zeros((*prices.shape, max(map(len, points))))
    for step, own in enumerate(points):
        weights[:, step, : len(own)] = _clearing_weights(own, prices[:, step], market)
    return weights


def _clearing_weights(points: Floats, prices: Floats, market: Market) -> Floats:
    """The share of each point's volume in what clears at each price; flat beyond the ends."""
    unit_volumes = np.eye(len(points))
    if market.curve == "step":
        reached = np.searchsorted(points, prices, side="right")
        return np.asarray(unit_volumes[(reached - 1).clip(min=0)])
    return np.stack([np.interp(prices, points, volumes) for volumes in unit_volumes], axis=1)
