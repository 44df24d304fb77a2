"""Hand-written bids and offers against prices, worked on paper. Nothing is solved."""

import numpy as np
import pytest

from solver_core.inputs import parse_request
from solver_core.markets.clearing import Clearing, cleared_mw, intraday_trade
from solver_core.schema.forecasts import Forecasts
from solver_core.schema.request import Commitments
from solver_core.schema.results import Decisions
from tests.cases import request

ENGINE = {"id": "g", "max_mw": 5, "cost_per_mwh": 50, "reserve": {"max_up_mw": 5}}
HOURS = [f"2026-01-15T0{hour}:00:00Z" for hour in range(3)]
CURVE = [{"price": 0, "volume_mw": -2}, {"price": 100, "volume_mw": 2}]
LADDER = [
    {"price": 10, "volume_mw": 1, "award_probability": 1},
    {"price": 40, "volume_mw": 2, "award_probability": 0.5},
]
OFFER = {"product": "r", "direction": "up", "volume_mw": 3, "price": 10, "steps": LADDER}
DECISIONS = Decisions(
    bids=[
        {"start": HOURS[step], "end": HOURS[step + 1], "points": CURVE, "expected_volume_mw": 0}
        for step in range(2)
    ],
    reserves=[OFFER | {"start": HOURS[0], "end": HOURS[2], "break_even_price": 0, "backing": []}],
    backup_mw=[0, 0],
    customer_reserve_mw={},
    unit_reserve_mw={},
    on={},
)


def asked(payment="marginal", **parts):
    product = {"id": "r", "direction": "up", "payment": payment, "block_h": 2}
    parts = {"reserve": {"r": {"capacity_price": 20}}} | parts
    return parse_request(request([50, 50], generators=[ENGINE], products=[product], **parts))


def intraday(auction):
    market = {"intraday": {"auction": auction, "spread_per_mwh": 4}}
    return asked(
        market=market, intraday_price=50, commitments={"energy_mw": 0, "reserve_mw": {"r": 0}}
    )


def clearing(of, given=None, **prices):
    expected = lambda name, product: np.full(2, 60.0)  # noqa: E731
    return Clearing(of, DECISIONS, Forecasts(**prices), expected, Commitments(**given or {}))


@pytest.mark.parametrize(
    ("curve", "volumes_mw"), [("linear", [[-1, 1], [-2, 2]]), ("step", [[-2, -2], [-2, 2]])]
)
def test_curves_clear_on_one_day_or_on_many(curve, volumes_mw):
    prices, of = np.array([[25, 75], [-500, 500]]), asked(market={"curve": curve})
    assert cleared_mw(of, DECISIONS, prices).tolist() == volumes_mw
    assert clearing(of, day_ahead_price=[25, 75]).commitments().energy_mw == volumes_mw[0]


@pytest.mark.parametrize(
    ("payment", "price", "award_mw", "paid"),
    [
        ("marginal", 39, 1, 39),
        ("marginal", 40, 3, 40),
        ("as_bid", 39, 1, 10),
        ("as_bid", 70, 3, 30),
    ],
)
def test_a_ladder_wins_up_to_the_auctions_price(payment, price, award_mw, paid):
    awards = clearing(asked(payment), reserve={"r": {"capacity_price": price}}).awards()
    assert [each.tolist() for each in awards["r"]] == [[award_mw] * 2, [paid] * 2]


def test_a_reported_award_beats_the_price_and_fills_the_cheapest_steps_first():
    result = clearing(
        asked("as_bid"), {"reserve_mw": {"r": 2}}, reserve={"r": {"capacity_price": 5}}
    )
    assert result.commitments().reserve_price == {"r": [25, 25]}
    assert not result.warnings


@pytest.mark.parametrize(("auction", "paid"), [("ida1", [25, 75]), ("continuous", [27, 73])])
def test_only_continuous_trading_loses_half_the_spread(auction, paid):
    trade = intraday_trade(intraday(auction), DECISIONS, np.array([25.0, 75.0]))
    assert (trade.auction, trade.volume_mw, trade.price) == (auction, [-1, 1], paid)


def test_a_fill_with_no_price_counts_at_the_expected_quote_and_says_so():
    result = clearing(intraday("continuous"), {"intraday_mw": [-1, 1]})
    assert result.commitments().intraday_trades[0].price == [62, 58]
    assert "price that the schedule before it expected" in result.warnings[0]
