import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.formats.errors import FormatError
from app.formats.exports import ExportOptions, export
from app.formats.exports.curve_orders import CurveRules, exchange_curve
from solver_core.schema.market import Market
from solver_core.schema.request import Commitments
from solver_core.schema.results import Bid

RULES = CurveRules(-600, 4000, 0.01, 0.1, 200)
START = datetime(2026, 1, 15, tzinfo=UTC)
IDS = {"format": "nordpool", "auction_id": "A-1", "portfolio": 'P "1"', "area": "DK1"}
PART = {"delivery_day": "2026-01-15", "partial": True}


def bid(*points):
    points = [{"price": price, "volume_mw": volume} for price, volume in points]
    return Bid(start=START, end=START + timedelta(hours=1), points=points, expected_volume_mw=0)


def exchange_buys(curve, price):
    """Nord Pool's rule: a straight line between the two neighbouring points."""
    for (low, at_low), (high, at_high) in pairwise(curve):
        if low <= price <= high:
            return at_low + (at_high - at_low) * (price - low) / (high - low)
    raise AssertionError(f"the curve does not reach {price}")


def order(plan, auction=None, **options):
    return json.loads(export(plan, ExportOptions(**IDS | options), auction).content)


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        ("linear", [(-600, 2), (10, 2), (50, -3), (4000, -3)]),
        ("step", [(-600, 2), (49.99, 2), (50, -3), (4000, -3)]),
    ],
)
def test_buying_is_positive_and_both_limits_are_points(shape, expected):
    assert exchange_curve(bid((10, -2), (50, 3), (80, 3)), Market(curve=shape), RULES) == expected


CENTS = st.integers(-60_000, 400_000) | st.sampled_from([-60_000, -59_999, 0, 1, 2, 400_000])


@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    st.dictionaries(CENTS, st.integers(-30, 30), min_size=1, max_size=8),
    st.lists(CENTS, max_size=8),
    st.sampled_from(["linear", "step"]),
)
def test_the_exchange_clears_what_the_model_assumed(points, cents, shape):
    prices, sales = np.array(sorted(points)) / 100, np.array(sorted(points.values())) / 10
    curve = exchange_curve(bid(*zip(prices, sales, strict=True)), Market(curve=shape), RULES)
    assert (curve[0][0], curve[-1][0]) == (-600, 4000)
    assert all(a[0] < b[0] and a[1] >= b[1] for a, b in pairwise(curve))
    near = [min(max(cent + way, -60_000), 400_000) for cent in points for way in (-1, 0, 1)]
    for price in np.array([*cents, *near]) / 100:
        reached = [sale for at, sale in zip(prices, sales, strict=True) if at <= price]
        stepped = reached[-1] if reached else sales[0]
        sale = np.interp(price, prices, sales) if shape == "linear" else stepped
        assert -exchange_buys(curve, price) == pytest.approx(sale, abs=1e-7)


@pytest.mark.parametrize("shape", ["linear", "step"])
def test_a_solved_plan_clears_as_planned_in_every_scenario(solve, shape):
    prices = np.random.default_rng(6).uniform(-20, 120, (6, 3)).round(2)
    plan = solve(
        {
            "portfolio": {
                "grid": {"import_limit_mw": 5, "export_limit_mw": 5},
                "generators": [{"id": "gas", "max_mw": 4.27, "cost_per_mwh": 50}],
                "loads": [{"id": "town"}],
            },
            "horizon": {"start": "2026-01-15T11:00Z", "steps": 3},
            "market": {"preset": "nordic", "curve": shape, "bid_points": 3},
            "forecasts": {"power_mw": {"town": 1.33}},
            "scenarios": [
                {"id": str(n), "probability": 1 / 6, "day_ahead_price": row}
                for n, row in enumerate(prices.tolist())
            ],
        }
    )
    curves = order(plan, contract_ids="a,b,c", partial=True)["curves"]
    curves = [[(p["price"], p["volume"]) for p in curve["curvePoints"]] for curve in curves]
    sold = [[-exchange_buys(*pair) for pair in zip(curves, row, strict=True)] for row in prices]
    assert np.ptp(sold) > 3
    planned = plan.dispatch.grid["cleared_mw"].transpose("scenario", "step").values
    assert np.array(sold) == pytest.approx(planned, abs=1e-6)


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ([(50, 1.25)], "off the exchange's ticks"),
        ([(10, 0), (50.005, 1)], "off the exchange's ticks"),
        ([(10, 0), (5000, 1)], "outside -600 to 4000"),
        ([(n, n) for n in range(199)], "needs 201 points"),
    ],
)
def test_a_bid_that_the_exchange_would_refuse_is_never_altered(points, message):
    with pytest.raises(FormatError, match=message):
        exchange_curve(bid(*points), Market(), RULES)


def test_a_pattern_numbers_the_contracts_from_central_european_midnight(wind_plan):
    body = order(wind_plan, contract_ids="NOR_QH_DA_1-{day}-{n:02}", **PART)
    assert (body["auctionId"], body["portfolio"], body["areaCode"]) == ("A-1", 'P "1"', "DK1")
    assert len(body["curves"]) == 92
    assert body["curves"][0] == {
        "contractId": "NOR_QH_DA_1-20260115-05",
        "curvePoints": [{"price": -500, "volume": -3}, {"price": 4000, "volume": -3}],
    }


def auction_json(currency="EUR", **more):
    contract = {"deliveryStart": "2026-01-15T23:00:00Z", "deliveryEnd": "2026-01-16T00:00:00Z"}
    return json.dumps(
        {
            "id": "from-file",
            **more,
            "currencies": [{"currencyCode": currency, "minPrice": -700, "maxPrice": 5000}],
            "contracts": [
                {"areaCode": area, "contracts": [contract | {"id": f"{area}-1"}]}
                for area in ("DK1", "DK2")
            ],
        }
    ).encode()


def test_the_auctions_json_gives_ids_and_limits(wind_plan):
    body = order(
        wind_plan, auction_json(), auction_id=None, delivery_day="2026-01-16", partial=True
    )
    points = [{"price": -700, "volume": 1}, {"price": 5000, "volume": 1}]
    assert body["auctionId"] == "from-file"
    assert body["curves"] == [{"contractId": "DK1-1", "curvePoints": points}]


@pytest.mark.parametrize(
    ("auction", "options", "message"),
    [
        (None, {}, "needs contract_ids"),
        (None, {"contract_ids": "a,b"}, "expected 92 contract ids.*or 23 of 60-minute"),
        (None, {"contract_ids": "a," * 23}, "repeated"),
        (None, {"contract_ids": "{n.__class__}"}, "may hold"),
        (None, {"contract_ids": "{n}", "delivery_day": None}, "2026-01-15 or 2026-01-16"),
        (auction_json(), {}, "no contracts that fill 2026-01-15T00:00Z"),
        (auction_json(), {"area": "FI"}, "'DK1', 'DK2'"),
        (auction_json("NOK"), {}, "takes 'NOK'"),
        (None, {"contract_ids": "{n}", "partial": False}, "covers 23 of the 24 hours"),
        (b"{}", {}, "id: Field required"),
    ],
)
def test_missing_or_wrong_ids_are_named(wind_plan, auction, options, message):
    with pytest.raises(FormatError, match=message):
        order(wind_plan, auction, **PART | options)


def test_awarded_energy_is_not_ordered_again(wind_plan):
    request = wind_plan.request.model_copy(update={"commitments": Commitments(energy_mw=3)})
    with pytest.raises(FormatError, match="already awarded"):
        order(replace(wind_plan, request=request), contract_ids="{n}")


def portfolio(currency="EUR", lowest=-3, highest=1):
    area = {"code": "DK1", "curveMinVolumeLimit": lowest, "curveMaxVolumeLimit": highest}
    return auction_json(portfolios=[{"name": 'P "1"', "currency": currency, "areas": [area]}])


@pytest.mark.parametrize(
    ("auction", "day", "options", "option", "message"),
    [
        (None, 15, {"currency": "DKK"}, "currency", "trades in DKK.*are in EUR"),
        (None, 15, {"max_sell_mw": 2.9}, "max_sell_mw", "volume limits.*would sell 3 MW"),
        (None, 16, {"max_buy_mw": 0}, "max_buy_mw", "volume limits.*would buy 1 MW"),
        (portfolio("NOK"), 15, {}, "currency", "trades in NOK"),
        (portfolio(lowest=-2), 15, {}, "max_sell_mw", "may sell 2"),
        (portfolio(highest=0.5), 16, {}, "max_buy_mw", "may buy 0.5"),
    ],
)
def test_the_portfolios_currency_and_limits(wind_plan, auction, day, options, option, message):
    part = {"contract_ids": "{n}", "delivery_day": f"2026-01-{day}", "partial": True}
    assert order(wind_plan, portfolio(), **part, currency="EUR", max_sell_mw=3)["curves"]
    with pytest.raises(FormatError, match=message) as refusal:
        order(wind_plan, auction, **part | options)
    assert refusal.value.option == option


@pytest.mark.parametrize("kind", ["nordpool", "schedule", "reserve_bid"])
def test_a_helsinki_day_lacks_an_hour_of_the_auctions(reserve_plan, kind):
    hour = timedelta(hours=1)

    def earlier(items):
        return [x.model_copy(update={"start": x.start - hour, "end": x.end - hour}) for x in items]

    request, decisions = reserve_plan.request, reserve_plan.decisions
    horizon = request.horizon.model_copy(update={"timezone": "Europe/Helsinki"})
    moved = {"bids": earlier(decisions.bids), "reserves": earlier(decisions.reserves)}
    plan = replace(
        reserve_plan,
        request=request.model_copy(update={"horizon": horizon}),
        decisions=decisions.model_copy(update=moved),
    )
    parties = {"sender": "10X1001A1001A38Y", "receiver": "10X1001A1001A264", "product": "fcr_n"}
    options = IDS | parties | {"format": kind, "contract_ids": "{n}", "delivery_day": "2025-10-26"}

    with pytest.raises(FormatError, match="covers 24 of the 25 hours"):
        export(plan, ExportOptions(**options))
    assert export(plan, ExportOptions(**options, partial=True)).content
