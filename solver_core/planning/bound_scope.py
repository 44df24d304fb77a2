"""What a plan's bound takes as given, so that `optimal` reads as no more than it is."""

from collections.abc import Iterator

import numpy as np

from solver_core.model.build import PlantModel
from solver_core.model.offer_prices import price_scope


def bound_scope(model: PlantModel) -> list[str]:
    """A replay chooses no bids, and so restricts none."""
    problem = model.builder.problem
    scope = [] if problem.replay else list(_of_bids(model))
    if model.network:
        scope.append("The feeder is taken by tangents to the AC power flow at the plans found.")
    return scope


def _of_bids(model: PlantModel) -> Iterator[str]:
    problem = model.builder.problem
    request, stage = problem.request, problem.stage
    prices = problem.market_price.transpose("step", "scenario").values
    varies = np.ptp(prices, axis=1) * stage.open_steps > 0
    follows_price = varies.any() and max(map(len, model.curves.prices)) > 1
    if follows_price and not stage.rules.price_points:
        by_step = zip(prices[varies], np.flatnonzero(varies), strict=True)
        if any(not np.isin(own, model.curves.prices[step]).all() for own, step in by_step):
            yield (
                "A curve's points lie at quantiles of the scenarios' prices and at the units' own "
                "costs. Other points may earn more."
            )
    if model.witness and varies.any() and stage.rules.bid_points > 1:
        yield (
            "The curves are deliverable by one dispatch of the mean day and the room beside it. "
            "Other deliverable curves may earn more."
        )
    if model.reserve:
        yield from price_scope(model.reserve.offers.blocks)
    if model.resale.rule_mw.terms:
        yield "What loses a reserve auction is sold as energy by a fixed rule for each hour."
    is_steered = request.delivery_markup and not request.market.allow_imbalance_trading
    if is_steered and len(problem.probability) > 1:
        yield "Imbalance that the weather does not explain costs options.delivery_markup on top."
