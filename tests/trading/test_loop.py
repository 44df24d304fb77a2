"""The day's loop, driven one gate at a time with the caller's own clock and results."""

from datetime import UTC, date, datetime

import numpy as np
import pytest

from solver_core import InvalidRequest
from solver_core.evaluation.backtest import parse_backtest
from solver_core.inputs.layers import DAY_AHEAD, Key
from solver_core.results.archive import plan_from_bytes, plan_to_bytes
from solver_core.schema.backtest import BacktestRequest
from solver_core.schema.request import Commitments
from solver_core.trading.loop import GateResult, TradingDay
from solver_core.trading.outlook import Outlook
from solver_core.trading.standing import due, next_gate, standings
from solver_core.trading.strategies import STRATEGIES, strategy_named
from tests.evaluation.backtest.test_market_day import PAST_DAYS, market_day

DAY = date(2024, 1, 6)
CAPACITY = Key("capacity_price", "up")


def eve(hour, minute=0):
    return datetime(2024, 1, 5, hour, minute, tzinfo=UTC)


def trading_day(*published, strategy="mean_forecast"):
    """Its history holds nothing of the day but the `published` columns."""
    document = market_day([strategy])
    for name, values in document["history"]["columns"].items():
        if name not in published:
            values[24 * PAST_DAYS :] = [None] * 24
    backtest = parse_backtest(document)
    return TradingDay(Outlook(backtest.request, backtest), DAY, strategy_named(strategy), True)


def names(turn):
    return [gate.name for gate in turn.closing.gates], turn.closing.closes


@pytest.fixture(scope="module")
def morning():
    day = trading_day()
    turn = day.first_turn({})
    assert names(turn) == (["up"], eve(9))
    return day.plan(turn, threads=1)


def test_a_day_goes_on_from_its_stored_plan_with_the_awards_that_were_reported(morning):
    def stored(plan):
        return plan_from_bytes(plan_to_bytes(plan))

    award = GateResult({CAPACITY: np.full(24, 99.0)}, Commitments(reserve_mw={"up": 0}))
    turn = trading_day().next_turn(stored(morning), award, eve(9, 30))
    assert names(turn) == (["day_ahead"], eve(12))
    assert (turn.request.as_of, turn.request.commitments.reserve_mw) == (eve(9, 30), {"up": 0})
    noon = trading_day().plan(turn, threads=1)

    day = trading_day("price")
    result = GateResult({DAY_AHEAD: day.outlook.yesterday(DAY_AHEAD, date(2024, 1, 7))})
    turn = day.next_turn(stored(noon), result, eve(13))
    assert names(turn) == (["ida1"], eve(15))
    # The usual day is cheap at 03:00 and dear at 18:00.
    assert np.flatnonzero(turn.request.commitments.energy_mw).tolist() == [3, 18]
    assert day.next_turn(day.plan(turn, threads=1), GateResult()) is None
    assert names(day.next_turn(noon, result, eve(16))) == (["ida2"], eve(22))


def test_a_gate_that_has_closed_needs_its_result(morning):
    assert names(trading_day().next_turn(morning, GateResult(), eve(8))) == (["up"], eve(9))
    with pytest.raises(InvalidRequest, match="up"):
        trading_day().next_turn(morning, GateResult(), eve(10))


def test_the_page_is_told_the_gate_that_the_loop_bids_at(morning):
    markets, end = standings(morning), morning.timeline.end
    assert [(market.name, market.closes) for market in next_gate(markets)] == [("up", eve(9))]
    assert [due(markets, end, now) for now in (eve(8, 59), eve(9))] == ["send", "results"]


def test_the_schema_names_every_strategy_of_the_table():
    description = BacktestRequest.model_fields["strategies"].description
    assert [name for name in STRATEGIES if name not in description] == []


@pytest.mark.parametrize("name", ["lucky", "risk_neutral:up", ":up"])
def test_only_a_reserve_rule_takes_products_after_its_name(name):
    with pytest.raises(KeyError):
        strategy_named(name)
