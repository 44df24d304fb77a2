"""Ladders, guard points and intraday curves in the files for markets."""

import csv
import io

import pytest

from app.formats.errors import FormatError
from app.formats.exports import ExportOptions, export
from solver_core.trading import solving
from solver_core.trading.following import follow
from tests.formats.test_cim_documents import document, texts
from tests.formats.test_curve_orders import exchange_buys, order
from tests.formats.test_receivers import offering

TICKS = {"price_step": 0.01, "volume_step_mw": 0.1}
LIMITS = {"price_min": -9999, "price_max": 9999}


def rows(plan, table):
    content = export(plan, ExportOptions(table=table)).content
    return list(csv.DictReader(io.StringIO(content.decode())))


def engine(**more):
    """2 MW at a cost of 50, on a day when the day-ahead price is 80."""
    return {
        "portfolio": {
            "grid": {"import_limit_mw": 0, "export_limit_mw": 2},
            "generators": [{"id": "engine", "max_mw": 2, "cost_per_mwh": 50}],
        },
        "horizon": {"delivery_day": "2026-07-15", "timezone": "Europe/Berlin"},
        "forecasts": {"day_ahead_price": 80},
        "market": TICKS | {"price_min": -600, "price_max": 4000},
    } | more


def intraday(solve, **rules):
    """It has sold 1.5 MW, and now expects to buy them back at 20."""
    forecasts = {"day_ahead_price": 80, "intraday_price": 20}
    market = TICKS | {"intraday": rules}
    return solve(engine(forecasts=forecasts, market=market, commitments={"energy_mw": 1.5}))


def curves(plan):
    return {
        curve["contractId"]: [(point["price"], point["volume"]) for point in curve["curvePoints"]]
        for curve in order(plan, contract_ids="{n}")["curves"]
    }


def test_an_order_keeps_the_guards(solve):
    curve = curves(solve(engine()))["1"]
    assert [exchange_buys(curve, price) for price in (-600, 45, 55, 4000)] == [0, 0, -2, -2]


def test_ida3_takes_the_change_in_position_from_noon(solve):
    plan = intraday(solve, auction="ida3", **LIMITS)
    orders = curves(plan)

    assert list(orders) == [str(quarter) for quarter in range(49, 97)]
    assert (orders["49"][0][0], orders["49"][-1][0]) == (-9999, 9999)
    assert exchange_buys(orders["49"], 20) == 1.5
    assert {row["market"] for row in rows(plan, "bids")} == {"intraday"}
    assert {(row["market"], row["volume_mw"]) for row in rows(plan, "positions")} == {
        ("day_ahead", "1.5")
    }
    assert texts(document(plan, "schedule"), "quantity")[:24] == ["1.5"] * 12 + ["0"] * 12


@pytest.mark.parametrize(
    ("rules", "message"),
    [({}, "market.intraday.price_min"), ({"auction": "continuous"}, "takes no curve orders")],
)
def test_an_intraday_order_needs_an_auction_and_its_limits(solve, rules, message):
    with pytest.raises(FormatError, match=message):
        curves(intraday(solve, **rules))


def test_a_ladder_has_a_row_for_each_step(reserve_plan):
    table = rows(offering(reserve_plan, (1, 5), (3, 9)), "reserves")
    assert [(row["step"], row["volume_mw"], row["price"]) for row in table] == [
        ("1", "1", "5"),
        ("2", "3", "9"),
    ]


def test_the_positions_of_a_re_dispatch_keep_the_hours_gone_by(solve):
    day = solve(engine(commitments={"energy_mw": 1.5}))
    rest = solving.solve(follow(day, {"as_of": "2026-07-15T10:00:00Z"}), threads=1)
    assert rest.timeline.steps == 12
    assert [row["volume_mw"] for row in rows(rest, "positions")] == ["1.5"] * 24
