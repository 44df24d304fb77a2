"""The prices among which a reserve offer is chosen.

A step that asks exactly some scenario's price wins wherever a slightly cheaper one would, and earns
no less. So only the scenarios' own prices need trying. A small model tries them all, and a large
one a few, which its bound then takes as given.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from solver_core.assets.generator.schema import Generator
from solver_core.base.series import Floats
from solver_core.model.problem import Problem
from solver_core.schema.market import ReserveProduct

OFFER_TICK = 0.01
_FEW_PRICES = 8
# Prices over all blocks. Each is a switch, and with more the search loses more than they gain.
_MOST_CHOICES = 240
# Where all winners earn the same, a price only selects the days, and a coarse choice loses little.
_CHANCES_OF_AWARD = np.array([0.85, 0.65, 0.45, 0.25, 0.1])
# A unit gets a price of its own if the others lose it more than this share of its margin.
_TOLERATED_LOSS, _MOST_OWN_PRICES, _MOST_COSTS = 0.03, 2, 16


class Auction(Protocol):
    """One block of a product, as `price_scope` reads it."""

    @property
    def product(self) -> ReserveProduct: ...
    @property
    def prices(self) -> Floats: ...
    @property
    def clearing_price(self) -> Floats: ...
    @property
    def decided(self) -> object | None: ...


def block_prices(
    problem: Problem, product: ReserveProduct, steps: range, clearing: Floats
) -> Floats:
    """The candidates for one block: every price, if the model has room for them."""
    blocks = sum(
        len(problem.timeline.blocks(each.block_h))
        for each in problem.request.market.reserve_products
        if each.ladder_steps and each.id not in problem.fixed.reserve_mw
    )
    room = _MOST_CHOICES // max(blocks, 1)
    costs = _holding_costs(problem, product, steps)
    return candidate_prices(product, clearing, problem.probability, room, costs)


def price_scope(blocks: Sequence[Auction]) -> list[str]:
    """What a bound takes as given about offer prices; nothing if every price was a candidate."""
    tried: dict[str, list[tuple[int, int]]] = {}
    for block in blocks:
        if block.decided is None and block.product.ladder_steps:
            possible = len(_possible_prices(block.clearing_price))
            if len(block.prices) < possible:
                tried.setdefault(block.product.id, []).append((len(block.prices), possible))
    return [
        f"Offers of {product} ask one of at most {max(own for own, _ in counts)} prices, out of up "
        f"to {max(possible for _, possible in counts)} in the scenarios, in {len(counts)} block(s)."
        for product, counts in tried.items()
    ]


def candidate_prices(
    product: ReserveProduct,
    clearing: Floats,
    probability: Floats,
    room: int = _FEW_PRICES,
    holding_costs: Sequence[Floats] = (),
) -> Floats:
    """Rising prices on the tick, given the block's clearing price in each scenario.

    Where not all fit into `room`, a few are picked with some units' `holding_costs`, by scenario.
    """
    prices, few = _possible_prices(clearing), max(_FEW_PRICES, product.ladder_steps)
    if len(prices) <= max(few, room):
        return prices if len(prices) else np.zeros(1)
    beaten = np.searchsorted(prices, _on_ticks(clearing), side="right")

    def if_won(by_scenario: Floats) -> Floats:
        """For each price, the expectation over the scenarios in which it wins."""
        totals = np.bincount(beaten, probability * by_scenario, len(prices) + 1)
        return np.asarray(totals[::-1].cumsum()[::-1][1:], dtype=float)

    chance = if_won(np.ones(len(clearing)))
    if product.payment == "as_bid":
        income, best = prices * chance, _best_at_some_cost(prices, chance)
        wanted = chance[best[0]] * np.linspace(1, 0, few - 2, endpoint=False)
        # A risk-averse bidder may go below the price that earns most on average.
        picks = [0, best[0] // 2, *np.array(best)[_nearest(chance[best], wanted)]]
    else:
        income, picks = if_won(clearing), [0, *_nearest(chance, _CHANCES_OF_AWARD)]
    margins = [income - if_won(cost) for cost in holding_costs]
    return np.asarray(
        prices[_with_own_prices({*map(int, picks)}, {0, int(income.argmax())}, chance, margins)]
    )


def _on_ticks(clearing: Floats) -> Floats:
    return np.asarray(np.round(np.floor(clearing / OFFER_TICK + 1e-7) * OFFER_TICK, 2))


def _possible_prices(clearing: Floats) -> Floats:
    on_ticks = _on_ticks(clearing)
    return np.unique(on_ticks[on_ticks >= 0])


def _holding_costs(problem: Problem, product: ReserveProduct, steps: range) -> list[Floats]:
    """By scenario, what a MW held for an hour costs each sort of unit that may back `product`.

    A generator also forgoes its margin on the energy, or for down reserve runs at a loss.
    """
    sorts = set()
    for holder in problem.request.portfolio.holders:
        assert holder.reserve is not None
        if holder.reserve.products is None or product.id in holder.reserve.products:
            fuel = (holder.cost_per_mwh,) if isinstance(holder, Generator) else ()
            sorts.add((holder.reserve.capacity_cost_per_mw_h, fuel))
    price = problem.market_price.transpose("scenario", "step").values[:, steps]
    costs = []
    for capacity_cost, fuel in sorted(sorts)[:: 1 + len(sorts) // _MOST_COSTS]:
        margin = price - fuel[0] if fuel else 0 * price
        forgone = sum(
            (margin if way == "up" else -margin).clip(min=0) for way in product.directions
        )
        costs.append(capacity_cost * len(product.directions) + np.mean(forgone, axis=1))
    return costs


def _with_own_prices(
    picks: set[int], kept: set[int], chance: Floats, margins: Sequence[Floats]
) -> list[int]:
    """Brings in the best prices of the units that `picks` serve worst. `margins` are by price.

    Each takes the place of the nearest pick that need not be `kept`, so the model does not grow.
    """
    for _ in range(_MOST_OWN_PRICES):
        losses = [own.max() - max(0, own[list(picks)].max()) for own in margins]
        missed = [
            (loss, int(own.argmax()))
            for loss, own in zip(losses, margins, strict=True)
            if loss > _TOLERATED_LOSS * own.max() > 0
        ]
        if missed:
            _, wanted = max(missed)
            nearest = sorted(picks - kept, key=lambda pick: abs(chance[pick] - chance[wanted]))[:1]
            picks, kept = picks - {*nearest} | {wanted}, kept | {wanted}
    return sorted(picks)


def _best_at_some_cost(prices: Floats, chance: Floats) -> list[int]:
    """The prices that maximise (price − cost) × chance for some cost of holding the reserve."""
    income = prices * chance
    best = [int(income.argmax())]
    while (last := best[-1]) < len(prices) - 1:
        dearer = slice(last + 1, None)
        overtakes_at = (income[last] - income[dearer]) / (chance[last] - chance[dearer])
        best.append(last + 1 + int(overtakes_at.argmin()))
    return best


def _nearest(chance: Floats, wanted: Floats) -> list[int]:
    return [int(np.abs(chance - one).argmin()) for one in wanted]
