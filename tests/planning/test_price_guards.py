"""The ends of a curve. Expected prices are the plant's costs, worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest

from solver_core.audit import audit
from solver_core.inputs import parse_request
from solver_core.markets.orders import cleared_volume_mw
from solver_core.planning.price_guards import guards
from solver_core.schema.results import BidPoint
from solver_core.solvers.highs import OutOfTime
from solver_core.trading.solving import solve
from tests.cases import equally_likely, grid, near, plan_for, profits, request, solved, whole_curve
from tests.random_requests import random_request

LIMITS = {"price_min": -600, "price_max": 4000}
SOLAR = {"renewables": [{"id": "pv", "capacity_mw": 10}], "power_mw": {"pv": 10}}
UNIT = {"id": "g", "max_mw": 2, "cost_per_mwh": 50}
BATTERY = {"id": "b", "capacity_mwh": 1, "charge_mw": 1, "discharge_mw": 1}


def priced(*prices):
    return equally_likely(*({"day_ahead_price": price} for price in prices))


def cleared(plan, *prices, step=0):
    bid = plan.decisions.bids[step]
    return cleared_volume_mw(bid, np.array(prices), plan.request.market.curve).tolist()


def all_day(plan, price):
    return [cleared(plan, price, step=step)[0] for step in range(plan.timeline.steps)]


@pytest.mark.parametrize("market", [LIMITS, {"curve": "step", "currency": "DKK"}])
def test_solar_stops_below_zero_and_units_start_in_merit_order(market):
    units = [UNIT | {"cost_per_mwh": 100}, UNIT | {"id": "h", "cost_per_mwh": 300}]
    plan = plan_for(
        50, generators=units, grid=grid(0, 13), scenarios=priced(40, 60), market=market, **SOLAR
    )
    prices = (-500, -0.01, 0, 99.99, 100, 299.99, 300, 4000)
    assert cleared(plan, *prices) == near([0, 0, 10, 10, 12, 12, 13, 13])


def test_a_start_must_pay_for_itself_within_its_hour():
    unit = UNIT | {"min_mw": 1, "no_load_cost_per_h": 20, "start_cost": 100}
    assert cleared(plan_for(30, generators=[unit]), 109.99, 110) == near([0, 2])


def test_a_guard_starts_beyond_the_scenarios_and_not_at_the_last_point():
    scenarios = priced(*range(10, 60, 5))
    plan = plan_for(30, generators=[UNIT], scenarios=scenarios, market={"bid_points": 2})
    assert whole_curve(plan)[:2] == [(20, 0), (45, near(0, 2))]
    assert cleared(plan, 55, 55.01) == [whole_curve(plan)[1][1], 2]


def test_a_battery_buys_while_its_sale_would_cost_more_to_miss():
    state, scenarios = {"b": {"energy_mwh": 0}}, priced([10, 90], [30, 110])
    plan = plan_for([20, 100], storages=[BATTERY], state=state, scenarios=scenarios)
    assert cleared(plan, -500, 109.99, 110, 4000) == near([-1, -1, 0, 0])
    assert cleared(plan, -500, 17.99, 18, 4000, step=1) == near([0, 0, 1, 1])


@pytest.mark.parametrize("efficiency", [1, 0.9])
def test_a_day_of_extremes_empties_or_fills_a_battery_only_once(efficiency):
    losses = {"charge_efficiency": efficiency, "discharge_efficiency": efficiency}
    plan = plan_for([50] * 6, storages=[BATTERY | losses], market=LIMITS)
    assert sum(all_day(plan, 4000)) == near(0.5 * efficiency)
    assert sum(all_day(plan, -600)) == near(-0.5 / efficiency)


def test_a_battery_that_must_fill_up_does_not_do_so_at_the_cap():
    state = {"b": {"energy_mwh": 0, "final_energy_mwh": 1}}
    plan = plan_for([20, 60], storages=[BATTERY], state=state)
    assert cleared(plan, 65.99, 66, 4000) == near([-1, 0, 0])


def test_reserve_stays_backed_at_both_ends():
    unit = UNIT | {"min_mw": 2, "max_mw": 6, "reserve": {"max_up_mw": 3}}
    products = [{"id": "up", "direction": "up", "max_mw": 1}]
    reserve = {"up": {"capacity_price": 500}}
    plan = plan_for(80, generators=[unit], products=products, reserve=reserve)
    assert cleared(plan, -600, 4000) == near([2, 5])


def test_guards_keep_to_ticks_and_to_lots_that_the_plant_can_deliver():
    market = {"price_step": 5, "volume_step_mw": 0.3}
    plan = plan_for(30, generators=[UNIT | {"cost_per_mwh": 52}], market=market)
    assert whole_curve(plan) == [(30, 0), (50, 0), (55, 1.8)]


def test_a_feeder_limits_the_guard():
    line = {"from_bus": "0", "to_bus": "1", "r_ohm": 0.01, "x_ohm": 0.01, "limit_mva": 1}
    network = {"base_kv": 20, "grid_bus": "0", "lines": [line]}
    plan = plan_for(30, generators=[UNIT | {"bus": "1"}], network=network)
    assert cleared(plan, 4000) == near([1], 0.01)


def test_a_margin_against_the_weather_outlasts_the_scenarios_prices():
    scenarios = equally_likely({"power_mw": {"pv": 1}}, {"power_mw": {"pv": 3}})
    plan = plan_for(50, scenarios=scenarios, shortage_price=90, surplus_price=40, **SOLAR)
    assert cleared(plan, -1, 30, 70, 4000) == near([0, 1, 1, 2])


def test_too_few_points_join_guards_and_none_at_all_is_said():
    units = [UNIT | {"id": f"g{cost}", "cost_per_mwh": cost} for cost in (100, 110, 900)]
    plan = plan_for(30, generators=units, market={"bid_points": 2, "max_curve_points": 6})
    assert cleared(plan, 104.99, 105, 899, 900) == near([0, 4, 4, 6])
    market = {"bid_points": 2, "max_curve_points": 4}
    plan = plan_for(
        30, generators=[UNIT], scenarios=priced(30, 40), market=market, **SOLAR, grid=grid(0, 20)
    )
    assert cleared(plan, -600, 4000) == near([0, 10])
    assert "leaves no room for the guards of 1 curve" in plan.summary.warnings[-1]


@pytest.mark.parametrize(
    "market", [{"bid_points": 1, "price_guards": True}, {"price_points": [40, 60]}]
)
def test_a_curve_without_guards_warns_of_its_loss_at_the_limits(market):
    load = {"loads": [{"id": "town"}], "renewables": SOLAR["renewables"]}
    plan = plan_for([50, 50], power_mw={"pv": [10, 0], "town": 1}, market=LIMITS | market, **load)
    exposure = plan.summary.price_exposure
    assert (exposure.guarded, exposure.loss_at_floor, exposure.loss_at_cap) == (False, 5400, 4000)
    assert (
        "5,400.00 EUR at the floor of -600 and 4,000.00 EUR at the cap" in plan.summary.warnings[-1]
    )


def test_listed_prices_get_guards_on_request():
    plan = plan_for(50, market=LIMITS | {"price_points": [40, 60], "price_guards": True}, **SOLAR)
    assert whole_curve(plan) == [(-0.01, 0), (0, 10), (40, 10), (60, 10)]
    assert plan.summary.price_exposure.loss_at_floor == 0


def test_a_plan_handed_over_early_has_its_guards():
    plans = []
    solve(parse_request(request(50, **SOLAR)), threads=1, on_plan=plans.append)
    assert [cleared(plan, -1, 1) for plan in plans] == [[0, 10]]


def test_guards_that_fail_leave_the_plan_with_a_warning(monkeypatch):
    def out_of_time(*_):
        raise OutOfTime

    monkeypatch.setattr(guards, "Response", out_of_time)
    assert "no price guards" in plan_for(50, **SOLAR).summary.warnings[-1]


def test_the_audit_counts_points_among_the_scenarios():
    plan = plan_for(50, scenarios=priced(10, 40, 60, 90), market={"bid_points": 2}, **SOLAR)
    points = [BidPoint(price=price, volume_mw=10) for price in (20, 30, 40)]
    bids = [plan.decisions.bids[0].model_copy(update={"points": points})]
    changed = replace(plan, decisions=plan.decisions.model_copy(update={"bids": bids}))
    assert "bid_points" in audit(changed)[0]


@pytest.mark.parametrize("seed", range(2))
def test_guards_change_nothing_in_the_planning_scenarios(seed):
    document = random_request(seed, off=["price_points", "commitments", "network"])
    document["market"]["bid_points"] = 2
    plan = solved(document)
    document["market"]["price_guards"] = False
    flat = solved(document)
    assert profits(plan) == near(profits(flat))
    assert not any("guards" in warning for warning in plan.summary.warnings)
    for step, prices in enumerate(plan.scenarios["day_ahead_price"].values.T):
        assert cleared(plan, *prices, step=step) == near(cleared(flat, *prices, step=step))
