"""Settling a schedule made inside the day keeps to what its chain decided and measured."""

import dataclasses

import pytest

from solver_core.base.errors import InvalidRequest
from solver_core.evaluation import parse_actuals, settle
from solver_core.inputs import parse_request
from tests.cases import near, plan_for
from tests.trading.test_setpoints import at, points

BATTERY = {"id": "b", "capacity_mwh": 2, "charge_mw": 1, "discharge_mw": 1}
FIXED = {"bid_points": 1}
MODES = ["hindsight", "causal"]


def settled(plan, dispatch="hindsight", **actuals):
    return settle(plan, parse_actuals(actuals), dispatch=dispatch, threads=1)


def of(settlement, asset, quantity):
    return [getattr(row, quantity) for row in settlement.dispatch if row.asset == asset]


@pytest.fixture(scope="module")
def committed():
    """The engine is committed for the first hour, against a calm, and 1 MW is sold in it."""
    day = plan_for(
        [100] * 3,
        generators=[{"id": "g", "min_mw": 1, "max_mw": 1, "cost_per_mwh": 150}],
        renewables=[{"id": "w", "capacity_mw": 2}],
        shortage_price=400,
        scenarios=[
            {"id": "calm", "probability": 0.5, "power_mw": {"w": [0, 2, 2]}},
            {"id": "windy", "probability": 0.5, "power_mw": {"w": 2}},
        ],
        commitments={"energy_mw": [1, 2, 2]},
        options={"commitment": "day_ahead"},
    )
    assert day.decisions.on == {"g": [True, False, False]}
    return at(at(day, "01:00"), "02:30")


CALM = {"day_ahead_price": 100, "shortage_price": 400, "power_mw": {"w": [0, 2, 2]}}


@pytest.mark.parametrize("dispatch", MODES)
def test_a_past_commitment_stays(committed, dispatch):
    settlement = settled(committed, dispatch, **CALM)
    assert (of(settlement, "g", "on"), settlement.profit) == ([1, 0, 0], near(500 - 150))


def test_a_chain_stored_without_its_decisions_settles_and_says_so(committed):
    stored = committed.request.model_dump(mode="json")
    earliest = ("steps", "profit_breakdown", "state", "counted_on_mw", "forecasts", "commitments")
    stored["elapsed"] = {name: stored["elapsed"][name] for name in earliest}
    old = dataclasses.replace(committed, request=parse_request(stored))
    for plan in (old, at(old, "02:45")):
        settlement = settled(plan, **CALM)
        assert any("decided again" in warning for warning in settlement.warnings)
        assert settlement.profit == near(500 - 400)


def test_a_record_must_fit_the_day(committed):
    stored = committed.request.model_dump(mode="json")
    stored["elapsed"]["on"]["g"].pop()
    with pytest.raises(InvalidRequest, match="elapsed/on/g: has 2 values"):
        parse_request(stored)


@pytest.fixture(scope="module")
def backed():
    """The battery backs the first hour. A call may empty it, so the engine backs the second."""
    terms = {"max_up_mw": 1, "capacity_cost_per_mw_h": 5}
    return plan_for(
        [10, 10],
        generators=[{"id": "g", "max_mw": 1, "cost_per_mwh": 150, "reserve": terms}],
        storages=[BATTERY | {"reserve": {"max_up_mw": 1}}],
        products=[{"id": "up", "direction": "up"}],
        reserve={"up": {"capacity_price": 50}},
        scenarios=[
            {"id": "called", "probability": 0.2, "reserve": {"up": {"call_share": [1, 0]}}},
            {"id": "quiet", "probability": 0.8, "reserve": {"up": {"call_share": 0}}},
        ],
        state={"b": {"energy_mwh": 1, "final_energy_mwh": 0}},
        commitments={"energy_mw": 0, "reserve_mw": {"up": 1}},
        options={"reserve_backing": "per_unit"},
        surplus_price=0,
        shortage_price=900,
    )


@pytest.mark.parametrize("dispatch", MODES)
def test_past_backing_stays(backed, dispatch):
    called = {"up": {"capacity_price": 50, "call_share": [1, 0]}}
    settlement = settled(at(backed, "01:00"), dispatch, day_ahead_price=10, reserve=called)
    assert settlement.profit == near(2 * 50 + 10 - 5)


def test_backing_moves_only_when_its_unit_fails(backed):
    def held_by_battery(**engine):
        plan = at(backed, "01:00", state={"b": {"energy_mwh": 1}, "g": engine})
        return plan, plan.decisions.unit_reserve_mw["b"]["up"]["up"]

    assert held_by_battery(on=True)[1] == near([0])
    plan, held_mw = held_by_battery(available=0)
    assert held_mw == near([1])
    quiet = {"up": {"capacity_price": 50, "call_share": 0}}
    settlement = settled(plan, day_ahead_price=10, reserve=quiet, available={"g": [1, 0]})
    assert (settlement.profit, settlement.unmet_awards) == (near(100), [])


PRICES = {"day_ahead_price": [20, 100], "shortage_price": [30, 300], "surplus_price": [5, 0]}


@pytest.fixture(scope="module")
def arbitrage():
    """Buys 1 MWh at 20 and sells it at 100."""
    imbalance = {name: PRICES[name] for name in ("shortage_price", "surplus_price")}
    state, held = {"b": {"energy_mwh": 0}}, {"energy_mw": [-1, 1]}
    return plan_for([20, 100], storages=[BATTERY], state=state, commitments=held, **imbalance)


@pytest.mark.parametrize("dispatch", MODES)
@pytest.mark.parametrize(("clock", "measured_mwh"), [("01:00", 0.75), ("00:30", 0.25)])
def test_the_day_passes_through_a_measured_charge(arbitrage, dispatch, clock, measured_mwh):
    """The battery took 0.25 MWh too little: that is a surplus at 5, and then a shortage at 300."""
    plan = at(arbitrage, clock, state={"b": {"energy_mwh": measured_mwh}})
    for last in (plan, at(at(plan, "00:45" if clock < "01" else "01:10"), "01:30")):
        settlement = settled(last, dispatch, **PRICES)
        assert of(settlement, "b", "energy_mwh") == near([0.75, 0])
        assert settlement.profit == near(80 + 0.25 * 5 - 0.25 * 300)


def test_a_charge_that_was_only_expected_binds_nothing(arbitrage):
    plan = at(arbitrage, "01:00")
    settlement = settled(plan, available={"b": [0.5, 1]}, **PRICES)
    assert of(settlement, "b", "energy_mwh") == near([0.5, 0])
    assert not any("measured" in warning for warning in settlement.warnings)


def test_a_charge_measured_at_the_start_of_the_day_is_the_first(arbitrage):
    plan = at(at(arbitrage, "00:00", state={"b": {"energy_mwh": 0.5}}), "01:00")
    settlement = settled(plan, **PRICES)
    # Half of the purchase fills it, and the other half is a surplus at 5.
    assert (of(settlement, "b", "power_mw"), settlement.profit) == (near([-0.5, 1]), near(82.5))


def test_a_charge_that_cannot_have_been_reached_is_reported(arbitrage):
    settlement = settled(at(arbitrage, "01:00", state={"b": {"energy_mwh": 1.5}}), **PRICES)
    assert any("0.5 MWh from what a re-dispatch measured" in each for each in settlement.warnings)


def test_no_customer_goes_cold_to_explain_a_reading():
    town = {"id": "town", "store_mwh": 4, "boiler_mw": 2, "boiler_cost_per_mwh": 10}
    state = {"town": {"energy_mwh": 0}}
    day = plan_for([50, 50], heat_networks=[town], heat_mw={"town": 1}, state=state, market=FIXED)
    cleared = {"day_ahead_price": 50}
    plan = at(day, "01:00", state={"town": {"energy_mwh": 1.5}}, clearing_prices=cleared)
    settlement = settled(plan, **cleared)
    assert of(settlement, "town", "energy_mwh") == near([1, 0])
    assert settlement.profit == near(-20)


def test_a_chain_that_began_inside_a_step_is_settled_from_there():
    state = {"b": {"energy_mwh": 1.5, "final_energy_mwh": 0}}
    first = plan_for(
        [100, 100],
        storages=[BATTERY],
        state=state,
        commitments={"energy_mw": 1},
        as_of="2026-01-15T00:30:00Z",
    )
    plan = at(first, "01:00")
    assert (points(plan, "b"), plan.summary.expected_profit) == (near([1]), near(200))
    assert settled(plan, day_ahead_price=100).profit == near(200)
