"""What must hold between a plan and its settlements, on seeded random plants."""

import random

import pytest

from solver_core.evaluation import parse_actuals, settle
from solver_core.trading.following import follow
from solver_core.trading.solving import solve
from tests.cases import near, profits, solved
from tests.random_requests import random_request


def actuals_of(scenario, **more):
    series = {name: one for name, one in scenario.items() if name not in ("id", "probability")}
    return parse_actuals(series | more)


def with_ladders(document, draw):
    """Each product is auctioned, at prices that differ by scenario."""
    for product in document["market"]["reserve_products"]:
        product["payment"] = draw.choice(["marginal", "as_bid"])
        product["gate"] = draw.choice(["09:00", "12:00"])
        product["offer_steps"] = draw.randint(1, 2)
        for scenario in document["scenarios"]:
            scenario["reserve"][product["id"]]["capacity_price"] = draw.randint(0, 60)


def with_intraday(document, draw):
    document.setdefault("commitments", {})["energy_mw"] = [
        draw.choice([-0.5, 0, 1]) for _ in range(3)
    ]
    auction = draw.choice(["ida1", "continuous"])
    document["market"]["intraday"] = {"auction": auction, "spread_per_mwh": 3}
    for scenario in document["scenarios"]:
        scenario["intraday_price"] = [
            each + draw.randint(-9, 9) for each in scenario["day_ahead_price"]
        ]


def drawn(seed, off=("network",)):
    document, draw = random_request(seed, steps=3, scenarios=2, off=off), random.Random(seed)
    for product in document["market"]["reserve_products"]:
        product["non_delivery_penalty_per_mwh"] = draw.choice([0, 2, 1000])
    if seed % 2:
        with_ladders(document, draw)
    if seed % 3 == 0:
        with_intraday(document, draw)
    return document


@pytest.mark.parametrize("seed", [3, 19, 31])
def test_a_planning_scenario_settles_at_its_planned_profit(seed):
    document = drawn(seed)
    if not document["market"]["allow_imbalance_trading"]:
        # A settlement pays imbalance prices that beat the market's, which a plan does not count on.
        for scenario in document["scenarios"]:
            scenario.pop("shortage_price", None), scenario.pop("surplus_price", None)
    plan = solved(document)
    settled = [settle(plan, actuals_of(one), threads=1).profit for one in document["scenarios"]]
    assert settled == near(profits(plan), 0.02)


@pytest.mark.parametrize("seed", [4])
def test_the_meters_of_a_causal_day_settle_at_its_profit(seed):
    document = random_request(seed, off=["network", "reserve", "customer_reserve"])
    for unit in document["portfolio"]["generators"]:
        unit["min_mw"] = unit["min_mw"] or 0.01
    for load in document["portfolio"]["loads"]:
        load["lost_load_cost_per_mwh"] = 10_000
    plan, day = solved(document), document["scenarios"][0]
    causal = settle(plan, actuals_of(day), dispatch="causal")
    meters = {}
    for row in causal.dispatch:
        meters.setdefault(row.asset, []).append(row.power_mw * (-1 if row.kind == "load" else 1))
    metered = settle(plan, actuals_of(day, power_mw=meters), dispatch="metered")
    assert metered.profit == near(causal.profit, 0.02)


@pytest.mark.parametrize("seed", [3])
def test_a_redispatch_that_learns_nothing_changes_nothing(seed):
    document = random_request(seed, scenarios=1, off=["network", "commitments"])
    document["market"]["price_guards"] = False
    prices = {"day_ahead_price": document["scenarios"][0]["day_ahead_price"]}
    news = {"follows": "x", "as_of": document["horizon"]["start"]}
    news["clearing_prices"] = prices | {"reserve": document["forecasts"]["reserve"]}
    whole = solve(follow(solved(document), news), threads=1)
    rest = solve(
        follow(whole, {"follows": "x", "as_of": whole.timeline.edges[2].isoformat()}), threads=1
    )
    assert rest.summary.expected_profit == near(whole.summary.expected_profit, 0.02)
