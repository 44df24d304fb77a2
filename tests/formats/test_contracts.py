"""Each curve of an order lands on the contracts of its own step, in an area that exists."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from app.formats.errors import FormatError
from app.formats.exports import ExportOptions, export
from app.formats.exports.auctions import read_auction
from app.formats.exports.contracts import contract_ids
from solver_core.schema.results import Bid
from tests.formats.test_curve_orders import IDS, PART, order

WINTER = datetime(2026, 1, 14, 23, tzinfo=UTC)


def spans(start, minutes, count):
    step = timedelta(minutes=minutes)
    return [(start + n * step, start + (n + 1) * step) for n in range(count)]


def bids(minutes, count, start=WINTER, market="day_ahead"):
    return [
        Bid(start=first, end=last, points=[], expected_volume_mw=0, market=market)
        for first, last in spans(start, minutes, count)
    ]


def auction(*lengths, start=WINTER, hours=24, area="DK1"):
    """Its contracts are named by length and number: `15-1` is the first quarter hour."""
    contracts = [
        {"id": f"{minutes}-{n}", "deliveryStart": str(first), "deliveryEnd": str(last)}
        for minutes in lengths
        for n, (first, last) in enumerate(spans(start, minutes, hours * 60 // minutes), 1)
    ]
    currencies = [{"currencyCode": "EUR", "minPrice": -500, "maxPrice": 4000}]
    areas = [{"areaCode": area, "contracts": contracts[::-1]}]
    return json.dumps({"id": "A", "currencies": currencies, "contracts": areas}).encode()


def ids(bids, given=None, auction=None, area="DK1"):
    warnings = []
    options = ExportOptions(area=area, contract_ids=given)
    found = contract_ids(bids, options, auction and read_auction(auction), warnings.append)
    return found, " ".join(warnings)


@pytest.mark.parametrize("minutes", [15, 30, 60])
@pytest.mark.parametrize("market", ["day_ahead", "intraday"])
@pytest.mark.parametrize(
    ("start", "hours"),
    [("2026-01-14T23:00Z", 24), ("2026-03-28T23:00Z", 23), ("2026-10-24T22:00Z", 25)],
)
def test_all_three_sources_fill_the_day_with_quarter_hours(minutes, market, start, hours):
    start, each = datetime.fromisoformat(start), minutes // 15
    day = bids(minutes, hours * 60 // minutes, start, market)
    names = [f"15-{n}" for n in range(1, 4 * hours + 1)]
    file = auction(15, start=start, hours=hours)

    for given, details in (
        (None, file),
        (",".join(names), None),
        ("15-{n}", None),
        ("15-{n}", file),
    ):
        found, warnings = ids(day, given, details)
        assert found == [names[at : at + each] for at in range(0, len(names), each)]
        assert ("come from a pattern" in warnings) == (given == "15-{n}" and not details)
        assert (f"written for {each} contracts" in warnings) == (each > 1)


def test_the_last_hours_volume_is_ordered_in_the_last_hour(solve):
    """An engine at 50 runs only in the one hour that pays 80."""
    plan = solve(
        {
            "portfolio": {
                "grid": {"import_limit_mw": 0, "export_limit_mw": 2},
                "generators": [{"id": "engine", "max_mw": 2, "cost_per_mwh": 50}],
            },
            "horizon": {"delivery_day": "2026-01-15", "timezone": "Europe/Berlin"},
            "forecasts": {"day_ahead_price": [20] * 23 + [80]},
            "market": {"preset": "german", "bid_points": 1},
        }
    )
    curves = order(plan, auction(15, area="TTG"), area="TTG")["curves"]
    assert [curve["contractId"] for curve in curves] == [f"15-{n}" for n in range(1, 97)]
    assert [curve["curvePoints"][0]["volume"] for curve in curves] == [0] * 92 + [-2] * 4


def test_an_hourly_contract_is_taken_day_ahead_but_never_intraday():
    both = auction(15, 60)
    assert ids(bids(60, 2), auction=both) == ([["60-1"], ["60-2"]], "")
    assert ids(bids(60, 1, market="intraday"), auction=both)[0] == [
        [f"15-{n}" for n in range(1, 5)]
    ]
    found, warnings = ids(bids(60, 2), "a,b")
    assert found == [["a"], ["b"]] and "must be those of 60-minute contracts" in warnings


def test_ids_that_the_auction_lacks_are_named():
    assert "lacks 2 of the ids, first 'x'" in ids(bids(15, 3), "15-1,x,y", auction(15))[1]


def test_hourly_auctions_count_hours():
    before = datetime(2025, 9, 29, 22, tzinfo=UTC)
    assert ids(bids(60, 2, before), "{day}-{n}")[0] == [["20250930-1"], ["20250930-2"]]
    assert len(ids(bids(60, 1, before + timedelta(days=1)), "{n}")[0][0]) == 4
    assert len(ids(bids(60, 1, before, "intraday"), "{n}")[0][0]) == 4
    assert ids(bids(60, 2), "{n}", area="UK")[0] == [["1"], ["2"]]


@pytest.mark.parametrize(
    ("day", "given", "details", "message"),
    [
        (bids(60, 2, market="intraday"), "a,b", None, "expected 8 contract ids"),
        (bids(60, 2, market="intraday"), None, auction(60), "no quarter-hour contracts"),
        (bids(15, 4), None, auction(60), "no contracts that fill"),
        (bids(20, 3), None, auction(15, 60), "no contracts that fill"),
        (bids(60, 2), "15-1,15-2", auction(15), "'15-1' is not the auction's contract"),
        (bids(5, 3), "{n}", None, "whole contracts"),
        (bids(20, 3), "a,b,c", None, "whole contracts"),
        (bids(15, 2, WINTER + timedelta(minutes=5)), "{n}", None, "whole contracts"),
        (bids(60, 1), "{day}", None, "repeated"),
    ],
)
def test_a_curve_never_lands_on_another_time(day, given, details, message):
    with pytest.raises(FormatError, match=message):
        ids(day, given, details)


@pytest.mark.parametrize(
    ("area", "advice"),
    [
        *((name, "'50Hz', 'AMP', 'TBW', 'TTG'") for name in ("DE", "de-lu", "Germany", "Amprion")),
        ("10YDE-VE-------2", "control area"),
        ("DK", "'DK1', 'DK2'"),
        ("10YDK-1--------W", "'DK1'"),
    ],
)
def test_an_area_that_the_exchange_lacks_is_refused(wind_plan, area, advice):
    with pytest.raises(FormatError, match=advice) as refusal:
        order(wind_plan, area=area, contract_ids="{n}", **PART)
    assert refusal.value.option == "area"


@pytest.mark.parametrize("area", ["50Hz", "AMP", "TBW", "TTG", "NO2", "FR", "UK", "TEL", "BZN|X"])
def test_other_areas_are_written_as_given(wind_plan, area):
    file = export(wind_plan, ExportOptions(**IDS | PART | {"area": area, "contract_ids": "{n}"}))
    assert json.loads(file.content)["areaCode"] == area
    assert any("come from a pattern" in warning for warning in file.warnings)
