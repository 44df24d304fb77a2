"""A battery through the gates of one short day, worked on paper."""

import functools

import pytest

from solver_core import InvalidRequest, parse_request, solve
from solver_core.evaluation import parse_actuals, settle
from solver_core.markets.gates import gates
from solver_core.markets.stage import Stage
from solver_core.trading.following import follow
from solver_core.trading.positions import positions
from tests.cases import equally_likely, near, request, solved

EVE = "2026-01-14T{}:00Z".format
BATTERY = {"id": "b", "capacity_mwh": 1, "charge_mw": 1, "discharge_mw": 1}
ENGINE = {"id": "g", "max_mw": 1, "cost_per_mwh": 500, "reserve": {"max_up_mw": 1}}
AFRR = {"id": "afrr", "direction": "up", "payment": "as_bid", "gate": "09:00", "block_h": 2}


@functools.cache
def morning():
    """The engine offers 1 MW at 30, and the battery buys at 10 to sell at 100."""
    return solved(
        request(
            [10, 100],
            storages=[BATTERY],
            generators=[ENGINE],
            state={"b": {"energy_mwh": 0}},
            products=[AFRR],
            market={"price_guards": False},
            scenarios=equally_likely(
                *({"reserve": {"afrr": {"capacity_price": p}}} for p in (10, 30))
            ),
        )
    )


def then(previous, clock, **news):
    return solve(follow(previous, {"follows": "earlier", "as_of": EVE(clock), **news}), threads=1)


@functools.cache
def noon():
    return then(morning(), "11:00", clearing_prices={"reserve": {"afrr": {"capacity_price": 45}}})


@functools.cache
def afternoon():
    news = {"forecasts": {"intraday_price": [100, 10]}}
    return then(noon(), "14:00", clearing_prices={"day_ahead_price": [20, 90]}, **news)


def held(plan, market):
    return [(near(p.volume_mw), near(p.price)) for p in positions(plan) if p.market == market]


def faults(previous, **news):
    with pytest.raises(InvalidRequest) as refusal:
        follow(previous, news)
    return {fault.pointer: fault.detail for fault in refusal.value.faults}


def test_the_day_so_far_is_in_the_profit_and_the_positions():
    assert positions(morning()) == []
    assert held(noon(), "afrr") == [(1, 30)]
    assert noon().summary.expected_profit == near(2 * 30 + 90)
    assert held(afternoon(), "day_ahead") == [(-1, 20), (1, 90)]
    bids = afternoon().decisions.bids
    assert [(bid.market, bid.expected_volume_mw) for bid in bids] == [
        ("intraday", near(1)),
        ("intraday", near(-1)),
    ]
    assert afternoon().summary.expected_profit == near(60 + 70 + 90)


def test_an_intraday_result_is_held_and_opens_the_next_auction():
    result = {"clearing_prices": {"intraday_price": [80, 30]}}
    evening = then(afternoon(), "16:00", **result)
    assert held(evening, "intraday") == [(1, 80), (-1, 30)]
    assert evening.stage.intraday is None
    assert evening.summary.expected_profit == near(60 + 70 + 50)
    assert settle(evening, parse_actuals({})).profit == near(60 + 70 + 50)

    again = then(afternoon(), "16:00", **result, forecasts={"intraday_price": [0, 25]})
    assert again.stage.intraday == "ida2"
    assert again.summary.expected_profit == near(60 + 70 + 50 + 25)


def test_open_intraday_curves_settle_at_the_true_price():
    settled = settle(afternoon(), parse_actuals({"intraday_price": [80, 30]}))
    assert settled.profit_breakdown.intraday == near(50)
    assert settled.profit == near(60 + 70 + 50)


def test_a_losing_offer_leaves_nothing_to_back():
    plan = then(morning(), "11:00", clearing_prices={"reserve": {"afrr": {"capacity_price": 29}}})
    assert [position.volume_mw for position in positions(plan)] == [0]
    assert plan.summary.expected_profit == near(90)


def test_an_award_given_as_a_volume_earns_what_was_asked():
    plan = then(morning(), "11:00", commitments={"reserve_mw": {"afrr": 0.5}})
    assert held(plan, "afrr") == [(0.5, 30)]


def test_a_closed_gate_with_no_result_is_refused_by_name():
    found = faults(morning(), as_of=EVE("13:00"))
    assert "'afrr' closed at 2026-01-14T09:00:00Z" in found["#/commitments/reserve_mw/afrr"]
    assert "day-ahead" in found["#/commitments/energy_mw"]
    assert "ida1" in faults(afternoon(), as_of=EVE("16:00"))["#/commitments/intraday_mw"]


@pytest.mark.parametrize(
    ("news", "place"),
    [
        ({"as_of": EVE("10:00")}, "#/as_of"),
        ({"as_of": "noon"}, "#/as_of"),
        ({"as_of": "2026-01-16T00:00:00Z"}, "#/as_of"),
        ({"clearing_prices": {"day_ahead_price": [1, 2, 3]}}, "#/clearing_prices/day_ahead_price"),
        ({"clearing_prices": {"surplus_price": 1}}, "#/clearing_prices/surplus_price"),
        ({"clearing_prices": {"intraday_price": 1}}, "#/commitments/intraday_mw"),
        ({"clearing_prices": 5}, "#/clearing_prices"),
        ({"horizon": {"start": "2026-01-15T02:00:00Z", "steps": 2}}, "#/horizon"),
        ({"forcasts": {}}, "#/forcasts"),
        ({"forecasts": 3}, "#/forecasts"),
        ({"market": {"gate_timezone": "Mars"}}, "#/market/gate_timezone"),
    ],
)
def test_a_bad_follow_up_names_its_field(news, place):
    assert place in faults(noon(), **news)


def test_a_fresh_forecast_is_not_hidden_by_inherited_scenarios():
    plan = then(morning(), "08:00", forecasts={"reserve": {"afrr": {"capacity_price": 7}}})
    assert plan.decisions.reserves[0].price == 7
    assert plan.request.portfolio == morning().request.portfolio


def test_a_known_price_is_the_same_in_every_drawn_scenario():
    news = {"forecasts": {"intraday_price": [100, 10]}, "uncertainty": {"scenarios": 6}}
    plan = then(noon(), "14:00", clearing_prices={"day_ahead_price": [20, 90]}, **news)
    assert (plan.scenarios["day_ahead_price"] == [20, 90]).all()
    assert (plan.scenarios["capacity_price"] == 45).all()
    assert plan.scenarios["intraday_price"].std("scenario").min() > 0


def intraday(as_of=None, **rules):
    document = request(
        [10, 100],
        storages=[BATTERY],
        state={"b": {"energy_mwh": 0}},
        commitments={"energy_mw": [-1, 1]},
        market={"intraday": rules},
        as_of=as_of,
    )
    document["forecasts"]["intraday_price"] = [100, 10]
    return document


@pytest.mark.parametrize(
    ("rules", "profit"),
    [
        ({}, 180),
        ({"volume_step_mw": 0.4}, 90 + 0.8 * 90),
        ({"auction": "continuous", "spread_per_mwh": 4}, 180 - 4),
        ({"auction": "ida3"}, 90),
    ],
)
def test_the_spread_turns_round(rules, profit):
    document = intraday(**rules)
    document["forecasts"] |= {"shortage_price": 1000, "surplus_price": -1000}
    assert solved(document).summary.expected_profit == near(profit)


def test_gates_follow_their_own_zone_and_the_time_names_the_auction():
    def at(as_of):
        document = intraday(as_of) | {"horizon": {"delivery_day": "2026-03-29"}}
        document["horizon"]["timezone"] = "Europe/Helsinki"
        document["market"]["gate_timezone"] = "Europe/Berlin"
        document["forecasts"] = {"day_ahead_price": 50, "intraday_price": 50}
        return parse_request(document | {"commitments": {"energy_mw": 0}})

    # The clocks go forward in the night before IDA3.
    closes = [f"{gate.closes:%d %H:%M}" for gate in gates(at(None))]
    assert closes == ["28 11:00", "28 14:00", "28 21:00", "29 08:00"]
    times = ("28T13:00", "28T15:00", "28T21:30", "29T09:30")
    requests = [at(f"2026-03-{time}:00Z") for time in times]
    assert [Stage(each).intraday for each in requests] == ["ida1", "ida2", "ida3", "continuous"]
    assert [sum(Stage(each).open_steps) for each in requests] == [23, 23, 11, 10]


@pytest.mark.parametrize("drawn", [{}, {"uncertainty": {"scenarios": 3}}])
def test_an_intraday_price_gives_no_cheap_shortage_where_it_cannot_be_traded(drawn):
    """IDA3 leaves the night alone, so the unit runs at 30 for what it sold at 50."""
    document = request(
        [50, 50],
        generators=[{"id": "g", "max_mw": 1, "cost_per_mwh": 30}],
        commitments={"energy_mw": 1},
        market={"intraday": {"auction": "ida3"}},
    )
    document["forecasts"]["intraday_price"] = 20
    assert solved(document | drawn).summary.expected_profit == near(2 * (50 - 30))
