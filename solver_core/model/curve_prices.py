"""The prices of a curve's points: the units' own costs, and quantiles of the scenarios' prices."""

from collections.abc import Sequence

import numpy as np

from solver_core.algebra.expressions import spread
from solver_core.assets.contribution import Contribution
from solver_core.base.series import Floats
from solver_core.markets.orders import DEFAULT_TICK
from solver_core.model.builder import PlantBuilder
from solver_core.model.problem import Problem
from solver_core.schema.market import Market


def chosen_prices(
    model: PlantBuilder, parts: Sequence[Contribution]
) -> tuple[list[Floats], list[Floats]]:
    """Each step's prices, at most `bid_points`, and those of them at which a unit starts to pay.

    The best volume jumps at such a cost, which takes two points on a linear curve, a tick apart.
    Only costs between the scenarios' prices count, the nearest to their mean first; price guards
    see to the others. Where each scenario can have its own point, it keeps it.
    """
    problem, rules = model.problem, model.problem.stage.rules
    by_step = problem.market_price.transpose("step", "scenario").values
    follows = problem.stage.open_steps & _may_follow_price(problem, parts, by_step)
    tick, points_per_jump = rules.price_step or DEFAULT_TICK, 1 + (rules.curve == "linear")
    costs = np.round(np.ceil(_own_costs(model, parts) / tick - 1e-7) * tick, 10) + 0.0
    found, turns = [], []
    for step, prices in enumerate(by_step):
        count, distinct = rules.bid_points if follows[step] else 1, len(np.unique(prices))
        spare = count - (distinct if distinct <= count else 1)
        lowest, highest = np.clip([prices.min(), prices.max()], rules.price_min, rules.price_max)
        own = np.unique(costs[:, step])
        own = own[(own - tick > lowest) & (own < highest)]
        nearest = np.argsort(abs(own - problem.probability @ prices), kind="stable")
        own = own[nearest[: spare // points_per_jump]]
        jumps = np.round([own - tick * below for below in range(points_per_jump)], 10).ravel()
        found.append(
            np.union1d(jumps, quantiles(prices, problem.probability, count - len(jumps), rules))
        )
        turns.append(own)
    return found, turns


def _own_costs(model: PlantBuilder, parts: Sequence[Contribution]) -> Floats:
    """Over (unit, step), on the scenarios' mean; NaN for a unit that has none."""
    by_kind = (spread(p.turning_price, model.sizes(("scenario", p.kind, "step"))) for p in parts)
    means = (np.tensordot(model.problem.probability, own, 1) for own in by_kind)
    return np.concatenate([np.zeros((0, model.problem.timeline.steps)), *means])


def _may_follow_price(
    problem: Problem, parts: Sequence[Contribution], prices: Floats
) -> np.typing.NDArray[np.bool_]:
    """By step, whether more than one volume can pay.

    Stores must deliver the top of their curves, so whatever they buy beyond it is left over at the
    end. With nothing else in the plant, that pays only below the worth of such energy.
    """
    has_others = any(np.any(np.asarray(part.memoryless)) for part in parts)
    if has_others or not problem.request.market.is_deliverable:
        return np.ones(problem.timeline.steps, dtype=bool)
    states = problem.request.state.values()
    worth = max([0, *(getattr(state, "end_value_per_mwh", 0) or 0 for state in states)])
    return np.asarray(prices.min(axis=1) < worth)


def quantiles(prices: Floats, probability: Floats, count: int, market: Market) -> Floats:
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
