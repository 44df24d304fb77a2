"""Settling a day with a dispatch that knows only the past, or by its meters."""

import numpy as np
import pytest

from solver_core.base.errors import InvalidRequest
from solver_core.evaluation import parse_actuals, settle
from solver_core.inputs import parse_request
from solver_core.scheduling import schedule
from tests.cases import near, plan_for, request, solved
from tests.random_requests import random_request

BATTERY = {"id": "b", "capacity_mwh": 1, "charge_mw": 1, "discharge_mw": 1}
UNIT = {"id": "g", "max_mw": 2, "cost_per_mwh": 80}
WIND = {"id": "wind", "capacity_mw": 4}
EMPTY, FIXED = {"b": {"energy_mwh": 0}}, {"bid_points": 1}


def settled(plan, dispatch="causal", **actuals):
    return settle(plan, parse_actuals(actuals), dispatch=dispatch, threads=1)


def power(settlement, asset):
    return [row.power_mw for row in settlement.dispatch if row.asset == asset]


def test_a_battery_follows_its_bid_where_hindsight_trades_on_imbalance():
    plan = plan_for([20, 100, 50], storages=[BATTERY], state=EMPTY, market=FIXED)
    day = {"day_ahead_price": [20, 30, 200]}
    causal = settled(plan, **day)
    assert (causal.dispatch_mode, causal.profit, power(causal, "b")) == ("causal", 10, [-1, 1, 0])
    hindsight = settle(plan, parse_actuals(day), threads=1)
    assert (hindsight.dispatch_mode, hindsight.profit) == ("hindsight", near(10 - 33 + 180))


def test_a_lack_of_wind_is_covered_by_the_expected_price_and_paid_at_the_true_one():
    plan = plan_for(
        [50, 50],
        renewables=[WIND],
        generators=[UNIT],
        power_mw={"wind": 2},
        shortage_price=[70, 90],
        market=FIXED,
    )
    day = settled(plan, power_mw={"wind": 1}, shortage_price=[500, 50])
    assert (power(day, "g"), day.profit) == ([0, 1], near(200 - 500 - 80))


@pytest.mark.parametrize(("balanced", "wind_mw"), [(False, 3), (True, 2)])
def test_more_wind_than_was_sold_is_exported_unless_the_market_is_balanced(balanced, wind_mw):
    market = FIXED | {"balanced": balanced}
    plan = plan_for(50, renewables=[WIND], power_mw={"wind": 2}, market=market)
    assert power(settled(plan, power_mw={"wind": 3}), "wind") == near([wind_mw])


def test_an_outage_is_not_seen_coming():
    units = {"generators": [UNIT | {"cost_per_mwh": 10}], "storages": [BATTERY]}
    plan = plan_for([50, 50], state=EMPTY, market=FIXED, **units)
    day = settled(plan, available={"g": [1, 0]})
    assert (power(day, "g"), power(day, "b")) == ([2, 0], [0, 0])
    assert day.profit == near(200 - 20 - 2 * 55)


def test_a_trip_ends_a_minimum_run():
    unit = UNIT | {"cost_per_mwh": 10, "min_up_h": 3, "min_mw": 1}
    plan = plan_for([50, 50, 50], generators=[unit], market=FIXED)
    assert power(settled(plan, available={"g": [1, 0, 1]}), "g") == [2, 0, 2]


@pytest.mark.parametrize("seed", [0, 4, 7])
def test_nothing_before_a_moment_depends_on_what_comes_after_it(seed):
    """Day-ahead prices are published before the day, so they are no news."""
    switch = {"on" if seed == 0 else "off": ["network"]}
    document = random_request(seed, scenarios=2, **switch)
    document["market"]["price_guards"] = False
    plan, moment = solved(document, gap=0.05), 1 + seed % 3
    day, other = (
        {k: v for k, v in one.items() if k not in ("id", "probability")}
        for one in document["scenarios"]
    )

    def spliced(before, after):
        if isinstance(before, dict):
            return {name: spliced(before[name], after.get(name, before[name])) for name in before}
        return [
            *np.broadcast_to(before, 4)[:moment].tolist(),
            *np.broadcast_to(after, 4)[moment:].tolist(),
        ]

    known = {name: day[name] for name in ("day_ahead_price",) if name in day}
    changed = spliced(day, other) | known | {"shortage_price": 900, "surplus_price": -900}
    for product, series in changed.get("reserve", {}).items():
        if "capacity_price" in series:
            series["capacity_price"] = day["reserve"][product]["capacity_price"]
    asset = plan.request.portfolio.assets[seed % len(plan.request.portfolio.assets)].id
    planned = plan.request.state[asset].available
    changed["available"] = {asset: spliced(1.0 if planned is None else planned, 0.0)}

    def before_the_moment(actuals):
        rows = settled(plan, **actuals).dispatch
        return [row.power_mw for row in rows if row.start < plan.timeline.edges[moment]]

    assert before_the_moment(changed) == near(before_the_moment(day), 1e-9)


def test_a_validation_can_be_free_of_hindsight():
    document = request([20, 60, 60], storages=[BATTERY], state=EMPTY, market=FIXED)
    document["uncertainty"] = {
        "samples": 2,
        "day_ahead_price": {"relative_sd": 0.5, "persistence": 0},
    }

    def validation(dispatch):
        asked = document | {"validation": {"scenarios": 4, "dispatch": dispatch}}
        return schedule(parse_request(asked), threads=1).summary.validation

    causal, hindsight = validation("causal"), validation("hindsight")
    assert causal.dispatch == "causal"
    assert causal.expected_profit.value < hindsight.expected_profit.value - 0.1


class TestMetered:
    @pytest.fixture
    def plan(self):
        return plan_for(
            [20, 100],
            generators=[UNIT | {"min_mw": 1, "start_cost": 5}],
            storages=[BATTERY | {"cycle_cost_per_mwh": 1}],
            renewables=[WIND],
            loads=[{"id": "town"}],
            power_mw={"wind": 1, "town": 1},
            state=EMPTY,
            market=FIXED,
        )

    def test_the_meters_stand_even_beyond_a_rating(self, plan):
        # It bought 1 MW and then sold 3. The meters add up to -0.5 MW and 2.5 MW.
        meters = {"g": [0, 1.5], "b": [-0.5, 1.2], "wind": [1, 0.8], "town": 1}
        day = settled(plan, "metered", power_mw=meters)
        assert (day.dispatch_mode, power(day, "b"), power(day, "town")) == (
            "metered",
            [-0.5, 1.2],
            [-1, -1],
        )
        assert day.profit == near(280 + 0.5 * 18 - 0.5 * 110 - (1.5 * 80 + 5) - 1.7)
        assert "The meter of 'b' is up to" in day.warnings[-1]

    def test_every_meter_is_needed(self, plan):
        with pytest.raises(InvalidRequest) as refusal:
            settled(plan, "metered", power_mw={"wind": 1, "town": 1, "g": [1]})
        pointers = [fault.pointer for fault in refusal.value.faults]
        assert pointers == ["#/actuals/power_mw/g", "#/actuals/power_mw/b"]
