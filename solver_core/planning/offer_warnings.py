"""What a trader must know about a plan's reserve offers before sending them."""

from collections.abc import Iterator

import numpy as np

from solver_core.markets.gates import clears_before_day_ahead, gates
from solver_core.markets.orders import is_accepted
from solver_core.model.problem import Problem
from solver_core.schema.results import Decisions


def offer_warnings(problem: Problem, decisions: Decisions) -> list[str]:
    market = problem.request.market
    offered = {offer.product for offer in decisions.reserves if offer.steps}
    awarded = problem.fixed.reserve_mw
    auctioned = [each for each in market.reserve_products if each.id not in awarded]
    priced = [each for each in auctioned if each.ladder_steps or each.offer_price]
    warnings = [
        f"{each.id} is paid as bid and asks 0, so an award earns nothing. Leave out offer_price "
        "and offer_steps to have a price chosen."
        for each in auctioned
        if each.payment == "as_bid" and each not in priced
    ]
    names = [each.id for each in priced if each.id in offered]
    if names and len(problem.probability) == 1:
        warnings.append(
            f"With one scenario, the risk of losing the auction is not priced: {', '.join(names)} "
            "is offered as if the forecast capacity_price were certain."
        )
    early = {each.id for each in priced if clears_before_day_ahead(each, market)}
    uncertain = {
        offer.product: None
        for offer in decisions.reserves
        if offer.product in early and any(step.award_probability < 1 for step in offer.steps)
    }
    if uncertain and problem.fixed.energy_mw is None:
        warnings.append(
            f"The day-ahead curves are for the case that every offer of {', '.join(uncertain)} "
            "wins. Once the awards are known, plan again with `follows` and send those curves."
        )
    return [*warnings, *_overbooked(problem, decisions)]


def _overbooked(problem: Problem, decisions: Decisions) -> Iterator[str]:
    """Offers at one gate that each win in some scenario, and all together in none."""
    timeline, probability = problem.timeline, problem.probability
    for gate in gates(problem.request):
        open_ids = [name for name in gate.products if name not in problem.fixed.reserve_mw]
        all_win = np.ones((len(probability), timeline.steps), dtype=bool)
        for offer in decisions.reserves:
            if offer.product in open_ids and offer.steps:
                steps = timeline.steps_between(offer.start, offer.end)
                prices = problem.given_for("capacity_price", "product", [offer.product], "leg")
                wins = is_accepted(offer.steps[-1], prices.values[:, 0, steps])
                all_win[:, steps] &= wins[:, None]
        if untested := np.count_nonzero(~all_win.any(axis=0)):
            yield (
                f"In {untested} step(s) no scenario awards all offers of {', '.join(open_ids)} at "
                "once. Should the auction do so, the plant may be unable to back them."
            )
