"""Follow-ups inside the delivery day."""

import pytest

from solver_core.base.errors import InvalidRequest
from solver_core.dispatch.setpoints import setpoints
from solver_core.evaluation import parse_actuals, settle
from solver_core.inputs import parse_request
from solver_core.trading.following import follow
from solver_core.trading.solving import solve
from tests.cases import dispatch, equally_likely, near, plan_for

BATTERY = {"id": "b", "capacity_mwh": 1, "charge_mw": 1, "discharge_mw": 1, "cycle_cost_per_mwh": 1}
UNIT = {"id": "g", "max_mw": 2, "cost_per_mwh": 150}
PRICES = [20, 50, 50, 100]
CLEARED = {"clearing_prices": {"day_ahead_price": PRICES}}


def at(previous, clock, **news):
    document = {"follows": "earlier", "as_of": f"2026-01-15T{clock}:00Z", **news}
    return solve(follow(previous, document), threads=1)


def points(plan, asset):
    return [each.power_mw for each in setpoints(plan) if each.asset == asset]


@pytest.fixture(scope="module")
def day_ahead():
    """Buys 1 MW at 20 and sells it at 100, for 78."""
    return plan_for(
        PRICES,
        storages=[BATTERY],
        generators=[UNIT],
        state={"b": {"energy_mwh": 0}},
        market={"bid_points": 1},
    )


def test_a_day_that_goes_as_planned_keeps_its_profit(day_ahead):
    first = at(day_ahead, "01:00", state={"b": {"energy_mwh": 1}}, **CLEARED)
    assert (points(first, "b"), first.summary.expected_profit) == ([0, 0, 1], near(78))
    assert setpoints(first)[0].start.hour == 1 and setpoints(day_ahead) == []
    assert first.summary.status == "optimal" and len(first.summary.warnings) == 1
    assert "No measured state is given for g," in first.summary.warnings[0]
    last = at(first, "03:20", state={"b": {"energy_mwh": 2 / 3}, "g": {"on": False}})
    assert (points(last, "b"), last.summary.expected_profit) == (near([1]), near(78))
    assert last.summary.profit_breakdown.day_ahead == near(80)
    (warning,) = last.summary.warnings
    assert "The state is that at 2026-01-15T03:20:00Z" in warning
    assert parse_request(last.request.model_dump(mode="json")) == last.request


def test_the_position_is_delivered_from_the_measured_state(day_ahead):
    plan = at(day_ahead, "02:00", state={"b": {"energy_mwh": 0.25}}, **CLEARED)
    assert [sum(pair) for pair in zip(points(plan, "b"), points(plan, "g"), strict=True)] == near(
        [0, 1]
    )
    assert plan.summary.expected_profit == near(80 - 1.25 - 0.75 * 150)


def test_a_closed_gate_needs_its_result(day_ahead):
    with pytest.raises(InvalidRequest, match="day_ahead"):
        at(day_ahead, "02:00")


@pytest.mark.parametrize(
    "fresh",
    [
        [9, 9, 1, 3],
        [1, 3],
        [{"start": f"2026-01-15T0{hour}:00:00Z", "value": mw} for hour, mw in ((2, 1), (3, 3))],
    ],
)
def test_fresh_forecasts_cover_the_day_or_the_steps_left(fresh):
    previous = plan_for(
        PRICES,
        renewables=[{"id": "wind", "capacity_mw": 9}],
        scenarios=equally_likely({"power_mw": {"wind": 2}}, {"power_mw": {"wind": [2, 2, 4, 4]}}),
        market={"bid_points": 1, "balanced": True},
    )
    plan = at(previous, "02:00", forecasts={"power_mw": {"wind": fresh}}, **CLEARED)
    assert points(plan, "wind") == near([1, 3])
    assert plan.summary.expected_profit == near(2 * 70 + 3 * 150 - 2 * 55)


def test_an_award_stays_backed_before_the_position_is_delivered():
    previous = plan_for(
        PRICES,
        generators=[UNIT | {"cost_per_mwh": 10, "reserve": {"max_up_mw": 1}}],
        products=[{"id": "up", "direction": "up", "block_h": 4}],
        reserve={"up": {"capacity_price": 200}},
        market={"bid_points": 1},
    )
    prices = {"day_ahead_price": PRICES, "reserve": {"up": {"capacity_price": 200}}}
    plan = at(previous, "03:00", clearing_prices=prices, state={"g": {"available": 0.75}})
    assert points(plan, "g") == near([0.5])
    assert [award.product for award in plan.summary.unmet_awards] == ["energy"]
    assert plan.summary.expected_profit == near(800 + 220 - 35 - 0.5 * 110)


def test_customers_shift_their_load_as_they_do_in_the_whole_day():
    programme = {
        "id": "homes",
        "participation": 1,
        "periods": ["low"] * 3 + ["high"] * 21,
        "elasticity": {"low": {"high": 0.05}, "high": {"low": 0.05}},
    }
    previous = plan_for(
        PRICES,
        loads=[{"id": "town", "programme": "homes"}],
        programmes=[programme],
        power_mw={"town": 2},
        tariff={"town": [100, 100, 100, 200]},
        base_tariff={"town": 100},
        market={"bid_points": 1},
    )
    plan = at(previous, "02:00", **CLEARED)
    assert points(plan, "town") == near(dispatch(previous, "town")[2:])
    assert plan.summary.expected_profit == near(previous.summary.expected_profit)


def test_a_trade_inside_the_day_is_bid_held_and_settled(day_ahead):
    quotes = {"forecasts": {"intraday_price": [50, 300, 100]}, "state": {"b": {"energy_mwh": 1}}}
    market = {"intraday": {"auction": "continuous"}}
    bidding = at(day_ahead, "01:00", market=market, **quotes, **CLEARED)
    # The battery's sale moves to the dear hour, and the unit runs there. Nothing is traded yet.
    assert [bid.expected_volume_mw for bid in bidding.decisions.bids] == near([0, 3, -1])
    assert points(bidding, "b") == near([0, 0, 1])
    whole_day = 78 + 900 - 100 - 300
    assert bidding.summary.expected_profit == near(whole_day)
    held = at(
        bidding,
        "02:00",
        commitments={"intraday_mw": [3, -1]},
        clearing_prices={"intraday_price": [300, 100]},
    )
    assert (points(held, "b"), held.summary.expected_profit) == ([1, 0], near(whole_day))
    actuals = parse_actuals({"day_ahead_price": PRICES})
    for plan in (bidding, held):
        settlement = settle(plan, actuals, dispatch="causal", threads=1)
        assert (len(settlement.steps), settlement.profit) == (4, near(whole_day))


def test_bids_inside_the_day_count_on_no_imbalance_in_the_steps_that_are_closed(day_ahead):
    # Emptying the battery as surplus at 01:00 would earn 270, and make room to buy at 50.
    quotes = {"forecasts": {"intraday_price": [300, 50, 100]}, "state": {"b": {"energy_mwh": 1}}}
    plan = at(
        day_ahead, "01:00", market={"intraday": {"auction": "continuous"}}, **quotes, **CLEARED
    )
    assert [bid.expected_volume_mw for bid in plan.decisions.bids] == near([0, 0, 0])
    assert plan.summary.expected_profit == near(78)
