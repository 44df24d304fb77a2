"""The energy bid, day-ahead or intraday: one curve per step, the same in every scenario."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from solver_core.algebra.expressions import LinearExpression, not_negative
from solver_core.assets.site import site_limits_mw
from solver_core.base.series import Floats
from solver_core.model.builder import PlantBuilder
from solver_core.model.problem import Problem
from solver_core.schema.market import Market


@dataclass(frozen=True)
class Curves:
    prices: list[Floats]
    """The rising price points of each step."""
    volume_mw: LinearExpression
    """Over (step, point); a step with fewer points repeats its last volume."""
    cleared_mw: LinearExpression


def add_bids(model: PlantBuilder) -> Curves:
    """Volumes never fall as the price rises, and each scenario clears them at its own price."""
    problem = model.problem
    market = problem.stage.rules
    scenario_prices = problem.market_price.transpose("scenario", "step").values
    prices, fixed_mw = _points(problem, scenario_prices, market)
    points = max(map(len, prices))
    model.dimension("point", range(points))
    weights = np.zeros((*scenario_prices.shape, points))
    for step, step_prices in enumerate(prices):
        weights[:, step, : len(step_prices)] = _clearing_weights(
            step_prices, scenario_prices[:, step], market
        )
    dims = ("step", "point")
    if fixed_mw is not None:
        padded = [np.pad(volumes, (0, points - len(volumes)), "edge") for volumes in fixed_mw]
        volume = LinearExpression.of(xr.Variable(dims, np.array(padded)))
    else:
        volume = _add_volumes(model, market.volume_step_mw)
        if points > 1:
            _order_points(model, volume, weights.sum(axis=0) > 0)
    cleared = (volume * xr.Variable(("scenario", *dims), weights)).sum("point")
    return Curves(prices, volume, cleared)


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
    model: PlantBuilder, volume: LinearExpression, tested: np.typing.NDArray[np.bool_]
) -> None:
    """A point that no scenario reaches copies its neighbour, so no volume is bid on a whim."""
    point = xr.Variable("point", np.arange(tested.shape[1]))
    rise = volume - volume.take("point", not_negative(point - 1))
    after_a_tested_point = np.cumsum(tested, axis=1) > tested
    free = xr.Variable(("step", "point"), tested & after_a_tested_point)
    model.add_constraints(rise >= 0, name="bid_rises_with_price", mask=free)
    model.add_constraints(rise == 0, name="bid_flat_where_untested", mask=~free & (point > 0))
    # Weighs less than the imbalance that a flat curve would leave in the rarest scenario.
    model.add_tie_break(rise * float(model.problem.probability.min()))


def _points(
    problem: Problem, scenario_prices: Floats, market: Market
) -> tuple[list[Floats], list[Floats] | None]:
    """Each step's price points, and their volumes where those are already decided."""
    fixed = problem.fixed
    if fixed.curves is not None:
        return (
            [np.array([point.price for point in bid.points]) for bid in fixed.curves],
            [np.array([point.volume_mw for point in bid.points]) for bid in fixed.curves],
        )
    if fixed.energy_mw is not None and not problem.stage.intraday:
        prices = [_quantiles(step, problem.probability, 1, market) for step in scenario_prices.T]
        return prices, list(fixed.energy_mw[:, None])
    if market.price_points is not None:
        return [np.array(market.price_points, dtype=float)] * problem.timeline.steps, None
    counts = np.where(problem.stage.open_steps, market.bid_points, 1)
    return [
        _quantiles(step, problem.probability, count, market)
        for step, count in zip(scenario_prices.T, counts, strict=True)
    ], None


def _quantiles(prices: Floats, probability: Floats, count: int, market: Market) -> Floats:
    """Up to `count` points that split the scenarios evenly, on the ticks and within the limits.

    Points of a linear curve sit in the middle of their share, and those of a step curve at its
    lower edge.
    """
    points = np.unique(prices)
    if len(points) > count:
        levels = (np.arange(count) + (0.5 if market.curve == "linear" else 0)) / count
        order = np.argsort(prices, kind="stable")
        # The margin keeps a level that falls exactly between two scenarios on one side.
        points = prices[order][np.searchsorted(np.cumsum(probability[order]), levels + 1e-9)]
    if tick := market.price_step:
        ticks = np.round(points / tick) if market.curve == "linear" else points / tick + 1e-7
        points = np.round(np.floor(ticks) * tick, 10)
    return np.unique(np.clip(points, market.price_min, market.price_max))


def _clearing_weights(points: Floats, prices: Floats, market: Market) -> Floats:
    """The share of each point's volume in what clears at each price; flat beyond the ends."""
    unit_volumes = np.eye(len(points))
    if market.curve == "step":
        reached = np.searchsorted(points, prices, side="right")
        return np.asarray(unit_volumes[(reached - 1).clip(min=0)])
    return np.stack([np.interp(prices, points, volumes) for volumes in unit_volumes], axis=1)
