"""Cars, heat and a battery's cycles in a re-dispatch, a backtest, a study and the report."""

import pytest

from app.report import schedule_report
from solver_core.evaluation.backtest import parse_backtest, run_backtest
from solver_core.evaluation.studies.figures import case_figures
from solver_core.trading.following import follow
from solver_core.trading.solving import solve
from tests.assets.test_cars import car
from tests.cases import dispatch, near, plan_for
from tests.evaluation.backtest.histories import small_backtest

PRICES = [10, 100, 20, 90]
BATTERY = {"id": "b", "capacity_mwh": 1, "charge_mw": 1, "discharge_mw": 1, "max_cycles_per_day": 1}
PUMP = {"id": "pump", "heat_network": "town", "max_mw": 1, "cop": 2}


@pytest.fixture(scope="module")
def plan():
    """Each fills up at 10 and, where that is not enough, at 20. The battery has one cycle."""
    return plan_for(
        PRICES,
        storages=[BATTERY],
        ev_fleets=[{"id": "cars", "reserve": {"max_up_mw": 0.25}}],
        heat_pumps=[PUMP],
        heat_networks=[{"id": "town", "store_mwh": 5}],
        sessions={"cars": [car(0, 4, 1.5)]},
        heat_mw={"town": [0, 1, 1, 1]},
        state={"b": {"energy_mwh": 0}, "town": {"energy_mwh": 0}},
        market={"bid_points": 1},
        products=[{"id": "up", "direction": "up"}],
        reserve={"up": {"capacity_price": [5, 0, 0, 0]}},
    )


def test_a_redispatch_starts_from_what_the_day_has_left(plan):
    news = {"follows": "earlier", "as_of": "2026-01-15T02:00:00Z"}
    news["clearing_prices"] = {"day_ahead_price": PRICES, "reserve": {"up": {"capacity_price": 5}}}
    rest = solve(follow(plan, news), threads=1)
    state = rest.request.state
    assert (state["b"].cycles_today, state["town"].energy_mwh) == near((1, 1))
    assert [session.energy_mwh for session in state["cars"].sessions] == near([0.5])
    for asset, power_mw in (("b", [0, 0]), ("cars", [-0.5, 0]), ("pump", [-0.5, 0])):
        assert dispatch(rest, asset) == near(power_mw)


def test_the_report_and_a_study_name_the_kinds(plan):
    page = schedule_report(plan)
    for label in (
        "Plugged in",
        "Pumps and generators",
        "Stored energy: heat",
        "the day&#39;s cycles",
    ):
        assert label in page
    assert case_figures(plan).reserve_mw_h["ev_fleet"]["up"] == near(0.25)


def test_a_backtest_carries_a_car_and_the_heat_over_midnight():
    # The car stays from 20:00 to 02:00, and can take only 2 of its 3 MWh after midnight.
    stay = {"arrive": "2024-01-06T20:00:00Z", "depart": "2024-01-07T02:00:00Z"}
    document = small_backtest(strategies=["mean_forecast"])
    document["request"]["portfolio"] |= {
        "storages": [],
        "ev_fleets": [{"id": "cars"}],
        "heat_pumps": [PUMP],
        "heat_networks": [{"id": "town", "store_mwh": 4}],
    }
    document["request"] |= {
        "forecasts": {"sessions": {"cars": [stay | {"energy_mwh": 3, "charge_mw": 1}]}},
        "market": {"price_guards": False},
        "uncertainty": {"samples": 2, "scenarios": 2},
    }
    document["history"]["columns"]["heat"] = [1] * len(document["history"]["start"])
    for part in ("forecasts", "actuals"):
        document[part]["heat_mw"] = {"town": "heat"}
    results = []
    run_backtest(parse_backtest(document), threads=1, on_result=results.append)
    first, second = (result.settled for result in results)
    (owed,) = second.start_state["cars"].sessions
    assert owed == first.end_state["cars"].sessions[0] and owed.energy_mwh <= 2 + 1e-6
    assert second.start_state["town"].energy_mwh == first.end_state["town"].energy_mwh >= 2 - 1e-6
    assert (second.end_state["cars"].sessions, second.profit_breakdown.ev_fleets) == ([], near(0))
