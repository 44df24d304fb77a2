"""Bids and offers are tradable as published, because the rules are constraints."""

from datetime import timedelta

import pytest

from solver_core.planning import publish
from tests.cases import (
    curve,
    dispatch,
    equally_likely,
    grid,
    near,
    offers,
    plan_for,
    profits,
    request,
    solved,
)

GENERATOR = {"id": "gen", "max_mw": 4, "cost_per_mwh": 50, "reserve": {"max_up_mw": 2.5}}


def offering(price, capacity_price, parts=None, **rules):
    return request(
        price,
        **{"generators": [GENERATOR]} | (parts or {}),
        products=[{"id": "r", "direction": "up", **rules}],
        reserve={"r": {"capacity_price": capacity_price}},
    )


@pytest.mark.parametrize(
    ("rules", "offer_mw"),
    [
        ({}, 2.5),
        ({"max_mw": 1.2}, 1.2),
        ({"min_mw": 2.5}, 2.5),
        ({"min_mw": 2.6}, 0),
        ({"step_mw": 1}, 2),
        ({"step_mw": 0.1, "max_mw": 0.3, "min_mw": 0.3}, 0.3),
        ({"step_mw": 1, "min_mw": 2.2}, 0),
        ({"step_mw": 0.7, "min_mw": 1}, 2.1),
    ],
)
def test_an_offer_is_nothing_or_whole_lots_between_its_sizes(rules, offer_mw):
    plan = solved(offering(60, 30, **rules))
    assert offers(plan, "r") == [offer_mw]
    assert profits(plan) == near([(4 - offer_mw) * 10 + offer_mw * 30])


@pytest.mark.parametrize("limit_mw", [10, 1e9])
@pytest.mark.parametrize(("capacity_price", "offer_mw"), [(9, 0), (11, 1.5)])
def test_the_minimum_size_is_weighed_and_not_rounded_to(capacity_price, offer_mw, limit_mw):
    # 0.5 MW costs nothing to hold and the next MW costs 15, so 1.5 MW pays from 10 a MW.
    free = {"id": "free", "max_mw": 0.5, "cost_per_mwh": 99, "reserve": {"max_up_mw": 0.5}}
    parts = {"generators": [GENERATOR, free], "grid": grid(limit_mw, limit_mw)}
    assert offers(solved(offering(65, capacity_price, parts, min_mw=1.5)), "r") == near([offer_mw])


@pytest.mark.parametrize(("capacity_price", "offer_mw"), [(8, 1), (10, 2)])
def test_a_lot_is_weighed_and_not_rounded_to(capacity_price, offer_mw):
    # 1.4 MW cost nothing to hold, so the second lot costs 0.6 × 15.
    free = {"id": "free", "max_mw": 1.4, "cost_per_mwh": 99, "reserve": {"max_up_mw": 1.4}}
    document = offering(65, capacity_price, {"generators": [GENERATOR, free]}, step_mw=1)
    assert offers(solved(document), "r") == [offer_mw]


@pytest.mark.parametrize(
    ("rules", "noise_mw", "offer_mw"),
    [({"min_mw": 2.5}, -5e-7, 2.5), ({"min_mw": 2.6}, 5e-7, 0), ({"step_mw": 1}, 5e-7, 2)],
)
def test_the_solvers_tolerance_does_not_reach_an_offer(monkeypatch, rules, noise_mw, offer_mw):
    class Noisy(publish.Readout):
        def __init__(self, model, solution):
            solution[model.reserve.offers.volume_mw.labels] += noise_mw
            super().__init__(model, solution)

    monkeypatch.setattr(publish, "Readout", Noisy)
    assert offers(solved(offering(60, 30, **rules)), "r") == [offer_mw]


def test_an_offer_is_constant_within_its_block():
    # Holding forgoes 0 + 30 in the first block and 0 + 50 in the second, and earns 40 in each.
    plan = solved(offering([50, 80, 50, 100], 20, block_h=2))
    assert offers(plan, "r") == near([2.5, 0])
    assert dispatch(plan, "gen")[1::2] == near([1.5, 4])


@pytest.mark.parametrize(
    ("day", "block_h", "hours"),
    [
        ("2026-03-29", 4, [3, 4, 4, 4, 4, 4]),
        ("2026-10-25", 4, [5, 4, 4, 4, 4, 4]),
        ("2026-10-25", 1, [1] * 25),
        ("2026-03-29", 24, [23]),
    ],
)
def test_blocks_follow_the_local_clock(day, block_h, hours):
    document = offering(60, 30, block_h=block_h, step_mw=1)
    document["horizon"] = {"delivery_day": day, "timezone": "Europe/Berlin", "step_minutes": 30}
    document["forecasts"]["day_ahead_price"] = 60
    plan = solved(document)
    spans = [(offer.end - offer.start) / timedelta(hours=1) for offer in plan.decisions.reserves]
    assert spans == hours
    assert plan.summary.profit_breakdown.reserve_capacity == near(2 * 30 * sum(hours))


def test_an_offer_carries_its_asking_price_and_its_break_even_price():
    # A MW held forgoes a margin of 10 and of 30 in the two hours of the block.
    plan = solved(offering([60, 80, 200, 200], 25, block_h=2, offer_price=3))
    made, declined = plan.decisions.reserves
    assert (made.volume_mw, made.price, made.break_even_price) == near((2.5, 3, 20))
    assert (declined.volume_mw, declined.break_even_price) == (0, None)


def test_the_break_even_price_counts_what_calls_earn_and_is_a_mean_over_scenarios():
    # Holding forgoes 0 or 30. A quarter is called, at 8 above the cost of fuel.
    scenarios = equally_likely({"day_ahead_price": 40}, {"day_ahead_price": 80})
    document = offering(0, 25, {"scenarios": scenarios, "step_minutes": 15})
    document["forecasts"]["reserve"]["r"] |= {"call_share": 0.25, "activation_price": 58}
    (offer,) = solved(document).decisions.reserves
    assert offer.break_even_price == near(15 - 2)


def test_an_asking_price_above_the_forecast_is_not_offered():
    assert offers(solved(offering(60, 30, offer_price=30)), "r") != [0]
    assert offers(solved(offering(60, 30, offer_price=31)), "r") == [0]


@pytest.mark.parametrize(("surplus_price", "sold_mw", "profit"), [(45, 1, 66.65), (20, 1.5, 65.9)])
def test_profit_is_that_of_the_volume_as_stepped(surplus_price, sold_mw, profit):
    # 1.37 MW of wind: sell 1 and spill 0.37, or sell 1.5 and buy 0.13 back at 70.
    plan = plan_for(
        50,
        renewables=[{"id": "wind", "capacity_mw": 2}],
        power_mw={"wind": 1.37},
        shortage_price=70,
        surplus_price=surplus_price,
        market={"volume_step_mw": 0.5},
    )
    assert (curve(plan), profits(plan)) == ([(50, sold_mw)], near([profit]))


def test_stepped_volumes_stay_within_the_grid_limit():
    market = {"volume_step_mw": 1}
    plan = plan_for(80, generators=[GENERATOR], grid=grid(0, 2.9), market=market)
    assert (curve(plan), dispatch(plan, "gen")) == ([(80, 2)], near([2.9]))


@pytest.mark.parametrize(
    ("shape", "prices"), [("linear", [-20, 33.5, 70]), ("step", [-20, 33, 70])]
)
def test_prices_lie_on_ticks_and_within_the_limits(shape, prices):
    # A step must start at or below the price that it is meant for.
    scenarios = equally_likely(*({"day_ahead_price": price} for price in (-45, 33.4, 90.1)))
    market = {"curve": shape, "price_min": -20, "price_max": 70, "price_step": 0.5}
    market["bid_points"] = 3
    plan = plan_for(0, generators=[GENERATOR], scenarios=scenarios, market=market)
    assert curve(plan) == list(zip(prices, map(near, [0, 0, 4]), strict=True))


def test_a_preset_is_enforced():
    # German aFRR comes in whole megawatts and four-hour blocks.
    document = request(
        60,
        generators=[GENERATOR | {"max_mw": 4.02}],
        reserve={"afrr_up": {"capacity_price": 30}},
        market={"preset": "german"},
    )
    document["horizon"] = {"delivery_day": "2026-01-15", "timezone": "Europe/Berlin"}
    document["forecasts"]["day_ahead_price"] = 60.004
    plan = solved(document)
    assert offers(plan, "afrr_up") == [2] * 6
    assert curve(plan) == [(60, 2)]
