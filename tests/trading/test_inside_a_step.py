"""A state measured inside a step: the first set point holds from then to the step's end."""

import numpy as np
import pytest

from solver_core.evaluation import parse_actuals, settle
from tests.cases import dispatch, near, plan_for
from tests.trading.test_setpoints import at, points

BATTERY = {"id": "b", "capacity_mwh": 1, "charge_mw": 1, "discharge_mw": 1}
ENGINE = {"id": "g", "max_mw": 2, "cost_per_mwh": 30}
FIXED = {"bid_points": 1}


def held(prices, sold_mw, clock, **parts):
    """A request that follows no schedule."""
    as_of = f"2026-01-15T{clock}:00Z"
    return plan_for(prices, as_of=as_of, commitments={"energy_mw": sold_mw}, **parts)


def emptied(energy_mwh):
    return {"b": {"energy_mwh": energy_mwh, "final_energy_mwh": 0}}


@pytest.mark.parametrize(
    ("clock", "energy_mwh", "power_mw", "short_mwh"),
    [
        ("00:30", 0.625, 1, 0),
        ("00:45", 0.3125, 1, 0),
        ("00:30", 0.25, 0.4, 0.3),
        ("00:15", 0, 0, 0.75),
    ],
)
def test_a_battery_gives_what_it_has_in_the_time_left(clock, energy_mwh, power_mw, short_mwh):
    lossy = BATTERY | {"discharge_efficiency": 0.8}
    plan = held([100], 1, clock, storages=[lossy], state=emptied(energy_mwh), shortage_price=300)
    assert dispatch(plan, "b") == near([power_mw])
    assert plan.summary.expected_imbalance_mwh == near(short_mwh)
    assert plan.summary.expected_profit == near(100 - 300 * short_mwh)


def test_a_battery_takes_no_more_than_it_has_room_for():
    plan = held([10], -1, "00:30", storages=[BATTERY], state=emptied(0.8), surplus_price=0)
    assert dispatch(plan, "b") == near([-0.4])


def test_energy_is_worth_no_more_in_a_short_step():
    """Shortage costs 60 now and 100 next, so it fills up now and delivers the second hour."""
    prices = {"shortage_price": [60, 100], "surplus_price": 0}
    plan = held([50, 50], 1, "00:30", storages=[BATTERY], state=emptied(0.5), **prices)
    assert dispatch(plan, "b") == near([-1, 1])
    assert plan.summary.expected_profit == near(100 - 2 * 0.5 * 60)


def test_an_engine_on_plan_pays_for_the_whole_step():
    state = {"g": {"on": True, "power_mw": 1}}
    plan = held([50], 1, "00:40", generators=[ENGINE], state=state, surplus_price=0)
    assert (dispatch(plan, "g"), plan.summary.expected_profit) == (near([1]), near(20))


def test_an_engine_ramps_only_for_the_time_left():
    slow, state = ENGINE | {"ramp_up_mw_per_h": 1}, {"g": {"on": True, "power_mw": 0.5}}
    plan = held([50, 50], 2, "00:45", generators=[slow], state=state)
    assert dispatch(plan, "g") == near([0.75, 1.75])


@pytest.mark.parametrize(
    ("state", "on"),
    [
        ({"on": True, "for_h": 0.5}, [1, 1, 0, 0]),
        ({"on": True, "for_h": 0.25}, [1, 1, 1, 0]),
        ({"on": True, "for_h": 1.5}, [1, 0, 0, 0]),
        ({"on": False}, [1, 1, 1, 0]),
    ],
)
def test_a_minimum_run_counts_from_the_reading(state, on):
    engine = ENGINE | {"min_up_h": 2, "no_load_cost_per_h": 1}
    prices = {"shortage_price": 500, "surplus_price": 0}
    plan = held([50] * 4, [1, 0, 0, 0], "00:30", generators=[engine], state={"g": state}, **prices)
    assert dispatch(plan, "g", "on") == on


def test_a_heat_store_lasts_for_the_time_left():
    """Half an hour of 2 MW takes 1 MWh. The store has 0.75, so the boiler gives 0.5 MW."""
    town = {"id": "town", "store_mwh": 4, "boiler_mw": 5, "boiler_cost_per_mwh": 40}
    state = {"town": {"energy_mwh": 0.75, "final_energy_mwh": 0}}
    plan = held([50], 0, "00:30", heat_networks=[town], heat_mw={"town": 2}, state=state)
    assert dispatch(plan, "town", "boiler_mw") == near([0.5])


def test_a_state_for_a_later_step_is_not_guessed_at():
    plan = held([50, 50], 0, "01:30", storages=[BATTERY])
    assert any("taken as that at 2026-01-15T00:00:00Z" in each for each in plan.summary.warnings)


def test_an_engine_started_inside_a_step_burns_fuel_from_then_on():
    engine = ENGINE | {"cost_per_mwh": 150, "start_cost": 7, "min_mw": 0.1}
    day = plan_for([100], storages=[BATTERY], generators=[engine], state=emptied(1), market=FIXED)
    cleared = {"day_ahead_price": 100}
    plan = at(day, "00:30", state={"b": {"energy_mwh": 0.25}}, clearing_prices=cleared)
    assert (points(plan, "b"), points(plan, "g")) == (near([0.5]), near([0.5]))
    assert plan.summary.expected_profit == near(100 - 7 - 0.25 * 150)
    later = at(plan, "00:45")
    assert (points(later, "b"), points(later, "g")) == (near([0.5]), near([0.5]))
    assert later.summary.expected_profit == near(plan.summary.expected_profit)


@pytest.mark.parametrize("seed", range(4))
def test_a_plant_on_plan_keeps_its_profit_whenever_it_is_asked(seed):
    random = np.random.default_rng(seed)
    prices = random.uniform(0, 90, 4).round().tolist()
    limits = {"min_mw": 0.5, "min_up_h": 2, "min_down_h": 2, "ramp_up_mw_per_h": 1}
    battery = BATTERY | {"charge_efficiency": 0.9, "cycle_cost_per_mwh": 1, "max_cycles_per_day": 1}
    day = plan_for(
        prices,
        storages=[battery | {"reserve": {"max_up_mw": 0.25}}],
        generators=[ENGINE | limits | {"start_cost": 9, "no_load_cost_per_h": 4}],
        heat_networks=[{"id": "town", "store_mwh": 3, "boiler_mw": 2, "boiler_cost_per_mwh": 20}],
        heat_pumps=[{"id": "pump", "heat_network": "town", "max_mw": 1, "cop": 2}],
        heat_mw={"town": 1},
        products=[{"id": "up", "direction": "up"}],
        reserve={"up": {"capacity_price": 30, "call_share": 0.2}},
        state={"b": {"energy_mwh": 0.5, "end_value_per_mwh": 3}},
        market=FIXED,
    )
    cleared = {"day_ahead_price": prices, "reserve": {"up": {"capacity_price": 30}}}
    plan, news = day, {"clearing_prices": cleared}
    for minute in sorted(random.integers(1, 240, 4)):
        plan, news = at(plan, f"{minute // 60:02}:{minute % 60:02}", **news), {}
        assert plan.summary.expected_imbalance_mwh == near(0)
        assert plan.summary.expected_profit == near(day.summary.expected_profit, 1e-3)
    assert (
        settle(plan, parse_actuals(cleared), threads=1).profit >= day.summary.expected_profit - 1e-3
    )


def test_grouped_batteries_have_only_the_time_left():
    units = [BATTERY | {"id": f"b{number}"} for number in range(6)]
    state = {unit["id"]: emptied(0.5)["b"] for unit in units}
    plan = held([100], 6, "00:30", storages=units, state=state, options={"storage_groups": 1})
    assert plan.fleets is not None
    assert plan.summary.expected_profit == near(600)
