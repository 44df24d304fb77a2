"""Bid curves, imbalance, backup and risk, on cases worked out on paper."""

import pytest

from tests.cases import curve, dispatch, equally_likely, grid, near, plan_for, profits

WIND = [{"id": "wind", "capacity_mw": 4}]
GENERATOR = [{"id": "gen", "max_mw": 2, "cost_per_mwh": 50}]


def calm_or_windy(**parts):
    """Selling q MW earns 70 − 20q when calm and 120 + 10q when windy, for q from 1 to 3."""
    scenarios = [
        {"id": "calm", "probability": 0.25, "power_mw": {"wind": 1}},
        {"id": "windy", "probability": 0.75, "power_mw": {"wind": 3}},
    ]
    prices = {"shortage_price": 70, "surplus_price": 40}
    return plan_for(50, renewables=WIND, grid=grid(5, 5), scenarios=scenarios, **prices | parts)


def at_prices(*prices, **parts):
    scenarios = equally_likely(*({"day_ahead_price": price} for price in prices))
    return plan_for(0, generators=GENERATOR, scenarios=scenarios, **parts)


@pytest.mark.parametrize(
    ("beta", "sold_mw", "expected_profit", "cvar"), [(0, 3, 115, 10), (1, 1, 110, 50)]
)
def test_the_example_of_the_contract(beta, sold_mw, expected_profit, cvar):
    plan = calm_or_windy(risk={"beta": beta, "alpha": 0.9})
    summary = plan.summary
    assert curve(plan) == [(50, near(sold_mw))]
    assert (summary.expected_profit, summary.cvar, summary.var) == near(
        (expected_profit, cvar, cvar)
    )
    assert summary.objective == summary.bound == near(expected_profit + beta * cvar)
    assert (summary.status, summary.gap) == ("optimal", 0)


def test_cvar_takes_part_of_the_scenario_at_the_edge_of_the_tail():
    # The worst half is the calm quarter at 10 and a quarter at 150.
    summary = calm_or_windy(risk={"alpha": 0.5}).summary
    assert (summary.var, summary.cvar) == near((150, 80))


@pytest.mark.parametrize(("beta", "sold_mw"), [(0.12, 3), (0.13, 1)])
def test_the_bid_switches_where_risk_outweighs_the_mean(beta, sold_mw):
    # Each MW adds 2.5 to the mean and takes 20 from the tail, so the switch is at 0.125.
    assert curve(calm_or_windy(risk={"beta": beta, "alpha": 0.9})) == [(50, near(sold_mw))]


def test_a_curve_follows_the_price_and_rises_at_the_units_cost():
    plan = at_prices(20, 80)
    assert curve(plan) == [(20, 0), (49.99, 0), (50, near(2)), (80, near(2))]
    assert profits(plan) == near([0, 60])
    assert plan.decisions.bids[0].expected_volume_mw == near(1)


@pytest.mark.parametrize("shape", ["linear", "step"])
def test_with_a_point_at_its_cost_a_unit_earns_what_foresight_would(shape):
    prices = [7, 13, 24, 31, 44, 49, 52, 58, 71, 95, 140]
    plan = at_prices(*prices, market={"bid_points": 3, "curve": shape})
    assert profits(plan) == near([2 * max(0, price - 50) for price in prices])
    assert len(curve(plan)) <= 3


def test_one_point_is_a_fixed_quantity():
    # Selling 2 MW loses 2 × 2 at 20, where it is bought back at 22. Selling none loses 2 × 8 at 80.
    plan = at_prices(20, 80, market={"bid_points": 1})
    assert [volume for _, volume in curve(plan)] == near([2])
    assert profits(plan) == near([-4, 60])


def test_a_curve_never_falls_as_the_price_rises():
    # Wind is 3 MW at 20 and 1 MW at 80. A flat 1 MW misses by 2 MW where that costs 2 a MW.
    scenarios = equally_likely(
        {"day_ahead_price": 20, "power_mw": {"wind": 3}},
        {"day_ahead_price": 80, "power_mw": {"wind": 1}},
    )
    plan = plan_for(0, renewables=WIND, scenarios=scenarios)
    assert curve(plan) == [(20, near(1)), (80, near(1))]
    assert profits(plan) == near([56, 80])


@pytest.mark.parametrize(("shape", "cleared_mw"), [("linear", 0.5), ("step", 0)])
def test_a_curve_clears_by_its_shape_and_is_flat_beyond_its_ends(shape, cleared_mw):
    plan = at_prices(10, 30, 40, 70, 200, market={"curve": shape, "price_points": [30, 70]})
    assert curve(plan) == [(30, 0), (70, near(2))]
    assert plan.dispatch.grid["cleared_mw"].values.ravel() == near([0, 0, cleared_mw, 2, 2])


def test_points_that_no_scenario_reaches_copy_their_neighbour():
    plan = at_prices(20, 80, market={"curve": "step", "price_points": [-99, 0, 30, 60, 500]})
    assert [volume for _, volume in curve(plan)] == near([0, 0, 0, 2, 2])


def test_default_points_are_quantiles_of_the_scenario_prices():
    plan = at_prices(*range(110, 200, 10), market={"bid_points": 3})
    assert [price for price, _ in curve(plan)] == [120, 150, 180]


def test_default_imbalance_prices_do_not_cross_at_a_negative_price():
    # At −50 a shortage is paid 45 and a surplus pays 55. Bidding 3 MW: −150 + 2 × 45, and −150.
    scenarios = [
        {"id": "calm", "probability": 0.25, "power_mw": {"wind": 1}},
        {"id": "windy", "probability": 0.75, "power_mw": {"wind": 3}},
    ]
    plan = plan_for(-50, renewables=[WIND[0] | {"curtailable": False}], scenarios=scenarios)
    assert profits(plan) == near([-60, -150])


@pytest.mark.parametrize("imbalance_price", [20, 50, 90])
def test_a_single_imbalance_price_is_no_source_of_profit(imbalance_price):
    prices = {"shortage_price": imbalance_price, "surplus_price": imbalance_price}
    plan = plan_for(50, renewables=WIND, power_mw={"wind": 2}, **prices)
    assert curve(plan) == [(50, near(2))]
    assert (plan.summary.expected_profit, plan.summary.expected_imbalance_mwh) == near((100, 0))


def test_a_free_imbalance_is_avoided_even_in_a_rare_scenario():
    free = [{"day_ahead_price": p, "shortage_price": p, "surplus_price": p} for p in (20, 80)]
    scenarios = [
        {"id": "usual", "probability": 0.95, **free[0]},
        {"id": "rare", "probability": 0.05, **free[1]},
    ]
    plan = plan_for(0, generators=GENERATOR, scenarios=scenarios)
    assert curve(plan) == [(20, 0), (49.99, 0), (50, near(2)), (80, near(2))]


def test_imbalance_trading_goes_as_far_as_the_grid_limit():
    # Buy 3 MW at 50 and leave them, with the wind's 2 MW, as surplus at 90.
    plan = plan_for(
        50,
        renewables=WIND,
        power_mw={"wind": 2},
        grid=grid(3, 10),
        shortage_price=90,
        surplus_price=90,
        market={"allow_imbalance_trading": True},
    )
    assert curve(plan) == [(50, near(-3))]
    assert plan.summary.expected_profit == near(300)


@pytest.mark.parametrize(
    ("backup", "bought_mw", "profit"),
    [
        ({"capacity_price": 4}, 1, 121),
        ({"capacity_price": 4, "max_mw": 0.5}, 0.5, 118),
        ({"capacity_price": 11}, 0, 115),
    ],
)
def test_backup_settles_deviations_either_way_at_the_day_ahead_price(backup, bought_mw, profit):
    # b MW of backup around a bid of 3 − b spare the calm scenario 2b MW at 20: worth 10 a MW.
    plan = calm_or_windy(market={"backup": backup})
    assert plan.decisions.backup_mw == near([bought_mw])
    assert plan.summary.expected_profit == near(profit)


def test_backup_cannot_be_traded_against_an_imbalance():
    market = {"allow_imbalance_trading": True, "backup": {"capacity_price": 1}}
    becalmed = {"renewables": WIND, "power_mw": {"wind": 0}, "grid": grid(1, 1)}
    plan = plan_for(50, shortage_price=90, surplus_price=90, market=market, **becalmed)
    assert (*plan.decisions.backup_mw, plan.summary.expected_profit) == near((0, 40))


def test_the_export_limit_caps_bid_and_output():
    plan = plan_for(80, generators=GENERATOR, grid=grid(0, 1.5))
    assert curve(plan) == [(80, near(1.5))]
    assert dispatch(plan, "gen") == near([1.5])
