"""Deliverable bids and `undeliverable_mwh`, on cases worked out on paper or by brute force."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from solver_core.audit.deliverability import with_deliverability
from solver_core.schema.results import BidPoint
from tests.cases import equally_likely, near, offers, plan_for, request, solved
from tests.markets.oracle import cleared_mw

BATTERY = {"id": "b", "capacity_mwh": 1, "charge_mw": 1, "discharge_mw": 1}
EMPTY = {"b": {"energy_mwh": 0}}
ENGINE = {"id": "engine", "max_mw": 2, "cost_per_mwh": 150}
BALANCED = {"balanced": True, "price_min": -500, "price_max": 4000}


def priced(*paths):
    return equally_likely(*({"day_ahead_price": path} for path in paths))


def with_curves(plan, volumes_mw):
    """The plan checked again, with each step's curve rising between those two volumes."""
    bids = [
        bid.model_copy(
            update={"points": [BidPoint(price=at, volume_mw=mw) for at, mw in enumerate(ends)]}
        )
        for bid, ends in zip(plan.decisions.bids, volumes_mw, strict=True)
    ]
    decisions = plan.decisions.model_copy(update={"bids": bids})
    return with_deliverability(replace(plan, decisions=decisions)).summary


def either_hour_is_cheap(**market):
    """Buying in whichever hour is cheap earns 90, but both hours may be cheap at once."""
    scenarios = priced([10, 80, 100], [80, 10, 100])
    return plan_for(
        [45, 45, 100], storages=[BATTERY], state=EMPTY, scenarios=scenarios, market=market
    )


def test_a_battery_does_not_count_on_one_price_being_high_when_another_is_low():
    plan = either_hour_is_cheap(**BALANCED)
    assert plan.summary.expected_profit == near(100 - 45)
    assert plan.summary.undeliverable_mwh == 0
    assert plan.summary.undeliverable_warning is None


@pytest.mark.parametrize("market", [{}, {"balanced": True, "deliverable": False}])
def test_curves_that_need_not_be_deliverable_say_first_what_they_risk(market):
    summary = either_hour_is_cheap(price_guards=False, **market).summary
    assert summary.expected_profit >= 90 - 1e-5
    assert summary.undeliverable_mwh >= 1 - 1e-5
    assert summary.warnings[0] == summary.undeliverable_warning
    assert "market.deliverable" in summary.warnings[0]


def test_a_store_follows_the_price_as_far_as_it_has_room():
    # At −20 it fills up. That takes 1 / 0.8 MWh, of which it can draw 1 in the hour.
    battery = BATTERY | {"capacity_mwh": 0.4, "charge_efficiency": 0.8}
    plan = plan_for(10, storages=[battery], state=EMPTY, scenarios=priced(-20, 40), market=BALANCED)
    assert [cleared_mw(plan, [price])[0] for price in (-20, 40)] == near([-0.5, 0])


def test_guards_that_cancel_a_stored_trade_start_outside_the_band():
    market = BALANCED | {"price_band_per_mwh": 120}
    plan = plan_for([20, 100], storages=[BATTERY], state=EMPTY, market=market)
    assert cleared_mw(plan, [140, -20]) == near([-1, 1])
    assert cleared_mw(plan, [140.03, -20.03]) == near([0, 0])


def test_an_engine_and_the_wind_beside_a_battery_still_follow_the_price():
    plan = plan_for(
        [20, 100],
        storages=[BATTERY],
        generators=[ENGINE],
        renewables=[{"id": "wind", "capacity_mw": 3}],
        power_mw={"wind": 3},
        state=EMPTY,
        market=BALANCED,
    )
    for price, others_mw in ((-1, 0), (1, 3), (149, 3), (151, 5)):
        assert cleared_mw(plan, [price, price]) == near([others_mw - 1, others_mw + 1])
    assert plan.summary.undeliverable_mwh == 0


@pytest.mark.parametrize(
    ("limit", "is_slow"), [({}, False), ({"min_up_h": 2}, True), ({"ramp_up_mw_per_h": 1}, True)]
)
def test_a_slow_engine_that_follows_the_price_is_named(limit, is_slow):
    plan = plan_for([100] * 3, generators=[ENGINE | limit], market=BALANCED)
    assert any("minimum times" in warning for warning in plan.summary.warnings) == is_slow


def test_every_offer_is_backed_even_if_no_scenario_awards_them_all():
    # Each product wins in one scenario, so 1 MW could back both, until a day on which both win.
    def paid(first, second):
        return {"reserve": {"a": {"capacity_price": first}, "b": {"capacity_price": second}}}

    plan = plan_for(
        0,
        generators=[ENGINE | {"max_mw": 1, "reserve": {"max_up_mw": 1}}],
        products=[{"id": name, "direction": "up", "offer_price": 5} for name in "ab"],
        scenarios=equally_likely(paid(30, 0), paid(0, 20)),
        market=BALANCED,
    )
    assert offers(plan, "a") + offers(plan, "b") == near([1, 0])


def test_a_position_that_cannot_be_met_is_said_and_does_not_stop_the_plan():
    plan = plan_for(
        [50, 50],
        storages=[BATTERY],
        state=EMPTY,
        commitments={"energy_mw": [0.4, 0]},
        market=BALANCED,
    )
    assert plan.summary.undeliverable_mwh == near(0.4)
    assert "position that it holds" in plan.summary.warnings[0]


def test_rounding_to_lots_is_counted_but_not_warned_of():
    market = BALANCED | {"volume_step_mw": 0.1}
    plan = plan_for([50, 50], loads=[{"id": "town"}], power_mw={"town": 1.03}, market=market)
    assert plan.summary.undeliverable_mwh == near(0.06)
    assert plan.summary.undeliverable_warning is None


def test_weather_error_is_not_counted():
    scenarios = equally_likely({"power_mw": {"wind": 1}}, {"power_mw": {"wind": 3}})
    wind = [{"id": "wind", "capacity_mw": 4}]
    for market in ({}, BALANCED):
        plan = plan_for(50, renewables=wind, scenarios=scenarios, shortage_price=51, market=market)
        assert plan.summary.expected_imbalance_mwh > 0.9
        assert plan.summary.undeliverable_mwh == 0


def test_without_stores_a_curve_may_follow_the_weather_that_comes_with_a_price():
    scenarios = equally_likely(
        {"day_ahead_price": 20, "power_mw": {"wind": 1}},
        {"day_ahead_price": 80, "power_mw": {"wind": 3}},
    )
    plan = plan_for(
        50, renewables=[{"id": "wind", "capacity_mw": 4}], scenarios=scenarios, market=BALANCED
    )
    assert plan.summary.expected_profit == near((20 + 240) / 2)
    assert plan.summary.undeliverable_mwh == 0


def test_a_feeders_losses_are_no_room_to_buy_into():
    # Holding all its charging power as down reserve pays best, so it may buy nothing at −20.
    line = {"from_bus": "0", "to_bus": "1", "r_ohm": 0.1, "x_ohm": 0.1}
    plan = plan_for(
        10,
        storages=[BATTERY | {"bus": "1", "capacity_mwh": 10, "reserve": {"max_down_mw": 1}}],
        network={"base_kv": 20, "grid_bus": "0", "lines": [line]},
        products=[{"id": "down", "direction": "down", "offer_price": 50}],
        scenarios=equally_likely(
            {"day_ahead_price": -20, "reserve": {"down": {"capacity_price": 0}}},
            {"day_ahead_price": -20, "reserve": {"down": {"capacity_price": 100}}},
        ),
        market=BALANCED,
    )
    assert offers(plan, "down") == near([1], 1e-3)
    assert cleared_mw(plan, [-20]) == near([0], 1e-3)


def test_reserve_takes_room_from_the_curves():
    # 1 MW held for half an hour leaves 0.5 MWh of the battery's 1 to sell.
    plan = plan_for(
        [0, 0],
        storages=[BATTERY | {"discharge_mw": 2, "reserve": {"max_up_mw": 1}}],
        state={"b": {"energy_mwh": 1}},
        products=[{"id": "up", "direction": "up", "sustain_h": 0.5}],
        reserve={"up": {"capacity_price": 10}},
        market=BALANCED,
    )
    assert with_curves(plan, [(0, 0.3), (0, 0.4)]).undeliverable_mwh == near(0.2)


def test_a_small_quick_battery_does_not_hide_behind_a_large_slow_one():
    # Of 3 MW for an hour, the slow one gives 1 MWh and the quick one the 0.5 that it holds.
    quick = BATTERY | {"id": "quick", "discharge_mw": 5}
    plan = plan_for([0, 0], storages=[BATTERY | {"capacity_mwh": 20}, quick], market=BALANCED)
    assert with_curves(plan, [(0, 3), (0, 0)]).undeliverable_mwh == near(1.5)


@pytest.mark.parametrize("seed", range(12))
def test_for_one_battery_the_figure_is_that_of_the_worst_of_all_clearings(seed):
    random, steps = np.random.default_rng(seed), 7
    into, out_of, capacity = *random.uniform(0.8, 1, 2), random.uniform(1, 3)
    battery = BATTERY | {"capacity_mwh": capacity}
    battery |= {"charge_efficiency": into, "discharge_efficiency": out_of}
    ends_mw = np.sort(random.uniform(-1.2, 1.2, (steps, 2)))

    def missed_mwh(positions_mw):
        energy, missed = capacity / 2, 0
        for wanted in positions_mw:
            given = np.clip(wanted, -min(1, (capacity - energy) / into), min(1, energy * out_of))
            energy -= given / out_of if given > 0 else given * into
            missed += abs(wanted - given)
        return missed

    plan = plan_for([0] * steps, storages=[battery], market=BALANCED)
    worst_mwh = max(map(missed_mwh, product(*ends_mw)))
    assert with_curves(plan, ends_mw).undeliverable_mwh == near(worst_mwh)


@pytest.mark.parametrize("seed", range(4))
def test_a_deliverable_battery_earns_the_most_that_any_fixed_volumes_do(seed):
    prices = np.random.default_rng(seed).uniform(5, 150, (6, 5)).round(2)
    battery, mean = BATTERY | {"capacity_mwh": 2, "cycle_cost_per_mwh": 3}, prices.mean(axis=0)
    plan = plan_for(
        mean.tolist(), storages=[battery], scenarios=priced(*prices.tolist()), market=BALANCED
    )
    best = max(
        mean @ sold - 3 * np.abs(sold).sum()
        for sold in product((-1, 0, 1), repeat=5)
        if np.abs(np.cumsum(sold)).max() <= 1 and sum(sold) <= 0
    )
    assert plan.summary.expected_profit == near(best, 1e-3)
    assert plan.summary.expected_imbalance_mwh == near(0)


def test_the_bound_says_what_it_takes_as_given():
    assert plan_for([20, 100], storages=[BATTERY]).summary.bound_scope == []
    scope = either_hour_is_cheap(**BALANCED).summary.bound_scope
    assert any("deliverable" in given for given in scope)
    many = priced(*range(100, 200, 10))
    (given,) = plan_for(150, generators=[ENGINE], scenarios=many).summary.bound_scope
    assert "points" in given


def test_the_bound_says_when_only_some_offer_prices_were_tried():
    def scope(scenarios):
        paid = ({"reserve": {"up": {"capacity_price": 1 + at}}} for at in range(scenarios))
        return plan_for(
            [0] * 12,
            generators=[ENGINE | {"reserve": {"max_up_mw": 1}}],
            products=[{"id": "up", "direction": "up", "payment": "as_bid"}],
            scenarios=equally_likely(*paid),
        ).summary.bound_scope

    assert scope(3) == []
    assert "Offers of up" in scope(25)[0]


@pytest.mark.parametrize("seed", range(3))
def test_the_decomposition_rounds_a_battery_to_lots_that_it_can_deliver(seed):
    random = np.random.default_rng(seed)
    prices = 100 - 40 * np.cos(np.arange(24) * np.pi / 5.5) + random.normal(0, 10, (4, 24))
    battery = {"id": "b", "capacity_mwh": 10, "charge_mw": 5, "discharge_mw": 5}
    battery |= {"charge_efficiency": 0.95, "discharge_efficiency": 0.95, "cycle_cost_per_mwh": 4}
    mean = prices.mean(axis=0).tolist()
    market = BALANCED | {"volume_step_mw": 0.1}
    document = request(mean, storages=[battery], scenarios=priced(*prices.tolist()), market=market)
    summary = solved(document, method="decomposed", gap=0.02).summary
    without_lots = plan_for(mean, storages=[battery]).summary.expected_profit
    assert summary.undeliverable_mwh == 0
    assert 0.985 * without_lots <= summary.expected_profit <= without_lots
