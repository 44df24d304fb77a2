"""The prices that an offer may ask, against trying each of the scenarios' own."""

import numpy as np
import pytest

from solver_core.inputs import parse_request
from solver_core.model import offer_prices
from solver_core.model.build import build_model
from solver_core.model.problem import Fixed, Problem
from solver_core.scenarios import build_scenarios
from tests.cases import near, solved
from tests.model.test_offers import auction


def one_hour(seed, payment, capacity_cost, energy_price=0):
    """Fifty prices, and what the best of them earns. Energy above 50 is a margin to forgo."""
    prices = np.random.default_rng(seed).lognormal(3, 0.5, 50).round(2)
    document = auction(prices.tolist(), energy_price=energy_price, payment=payment, gate="09:00")
    document["portfolio"]["generators"][0]["reserve"]["capacity_cost_per_mw_h"] = capacity_cost
    margin = max(0, energy_price - 50)
    document["forecasts"] |= dict.fromkeys(("shortage_price", "surplus_price"), energy_price)
    gains = (
        (
            (prices >= ask) * ((ask if payment == "as_bid" else prices) - capacity_cost - margin)
        ).mean()
        for ask in prices
    )
    return document, margin + max(0, *gains)


def scope(document):
    request = parse_request(document)
    problem = Problem(request, build_scenarios(request), Fixed.by_commitments(request))
    return offer_prices.price_scope(build_model(problem).reserve.offers.blocks)


@pytest.mark.parametrize("payment", ["as_bid", "marginal"])
@pytest.mark.parametrize(("seed", "capacity_cost"), [(0, 12), (1, 25), (2, 38)])
def test_a_small_model_tries_every_price(seed, capacity_cost, payment):
    document, best = one_hour(seed, payment, capacity_cost)
    summary = solved(document).summary
    assert (summary.objective, summary.bound) == near((best, best), 1e-3)
    assert scope(document) == []


@pytest.mark.parametrize("payment", ["as_bid", "marginal"])
@pytest.mark.parametrize(("seed", "capacity_cost", "energy_price"), [(0, 38, 0), (1, 5, 80)])
def test_a_large_one_tries_the_price_that_suits_its_unit_and_says_what_it_left_out(
    monkeypatch, seed, capacity_cost, energy_price, payment
):
    monkeypatch.setattr(offer_prices, "_MOST_CHOICES", 0)
    document, best = one_hour(seed, payment, capacity_cost, energy_price)
    margin = max(0, energy_price - 50)
    assert solved(document).summary.objective - margin >= 0.97 * (best - margin) > 0
    (given,) = scope(document)
    assert given.startswith("Offers of up ask") and "in 1 block(s)" in given


def test_a_price_that_is_given_or_awarded_is_no_part_of_the_scope(monkeypatch):
    monkeypatch.setattr(offer_prices, "_MOST_CHOICES", 0)
    document, _ = one_hour(0, "as_bid", 0)
    assert scope(document | {"commitments": {"reserve_mw": {"up": 1}}}) == []
    document["market"]["reserve_products"][0]["offer_price"] = 20
    assert scope(document) == []
