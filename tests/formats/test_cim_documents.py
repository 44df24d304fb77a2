from functools import cache

import pytest
from lxml import etree

from app.formats.areas import EIC_OF_ZONE
from app.formats.errors import FormatError
from app.formats.exports import ExportOptions, cim, export
from app.formats.exports.reserve_bids import split_offer
from app.formats.exports.reserve_prices import market_named_by
from solver_core.schema.market import ReserveProduct

STATNETT, FINGRID = "10X1001A1001A38Y", "10X1001A1001A264"
PARTIES = {"sender": STATNETT, "receiver": FINGRID, "area": "FI"}
NORWAY = {"sender": FINGRID, "receiver": STATNETT, "area": "NO2"}


def document(plan, kind, **options):
    options = ExportOptions(format=kind, **PARTIES | options)
    return etree.fromstring(export(plan, options).content)


def texts(root, tag):
    return [element.text for element in root.iter(f"{{*}}{tag}")]


@cache
def schema(shared, version):
    (path,) = (shared / "markets" / "cim").glob(f"iec62325*_v{version.replace('.', '_')}.xsd")
    return etree.XMLSchema(file=str(path))


@pytest.mark.parametrize("version", ["7.4", "7.2"])
@pytest.mark.parametrize(
    "options",
    [
        {"product": "fcr_n"},
        {"product": "fcr_n", "reserve_market": "fcr"},
        {"product": "fcr_n", "reserve_market": "fcr_d", "include_zero": True} | NORWAY,
        {"reserve_market": "afrr", "acquiring_domain": "10Y1001A1001A91G"},
        {"product": "afrr_up", "reserve_market": "mfrr", "divisible": False, "resource": FINGRID},
        {"product": "afrr_up", "document_id": "<a>&" * 15, "sender": "7080003195234"},
    ],
)
def test_reserve_bids_are_valid(shared, reserve_plan, version, options):
    root = document(reserve_plan, "reserve_bid", schema_version=version, **options)
    schema(shared, version).assertValid(root)
    assert texts(root, "quantity.quantity")


@pytest.mark.parametrize(
    "options", [{}, {"counterparty": FINGRID}, {"counterparty": FINGRID, "business_type": "A08"}]
)
def test_schedules_are_valid(shared, reserve_plan, options):
    root = document(reserve_plan, "schedule", **options)
    schema(shared, "5.2").assertValid(root)
    assert texts(root, "position")[-1] == "25"


def test_fcr_bids_keep_within_five_megawatts(reserve_plan):
    root = document(
        reserve_plan, "reserve_bid", product="fcr_n", created_at="2025-10-25T09:30+02:00"
    )
    assert texts(root, "quantity.quantity") == ["3.9", "3.8", "3.8"]
    assert texts(root, "price.amount") == ["2.5"] * 3
    assert texts(root, "type") + texts(root, "process.processType") == ["A24", "A52"]
    assert set(texts(root, "businessType") + texts(root, "flowDirection.direction")) == {
        "C26",
        "A03",
    }
    assert texts(root, "createdDateTime") == ["2025-10-25T07:30:00Z"]
    assert texts(root, "start")[0] == "2025-10-25T22:00Z"
    assert texts(root, "end")[:2] == ["2025-10-26T23:00Z", "2025-10-25T23:00Z"]


def test_the_block_with_the_clock_change_has_five_hours(reserve_plan):
    root = document(reserve_plan, "reserve_bid", product="afrr_up", include_zero=True)
    volumes = [texts(bid, "quantity.quantity") for bid in root.iter("{*}Bid_TimeSeries")]
    assert volumes == [["0"] * 5] + [["7"] * 4] * 5
    assert set(texts(root, "resolution")) == {"PT60M"}


def test_a_second_export_updates_the_same_bids(reserve_plan):
    first, second, other = (
        texts(document(reserve_plan, "reserve_bid", product="fcr_n", portfolio=name), "mRID")
        for name in ("north", "north", "south")
    )
    assert first[0] != second[0]
    assert first[1:] == second[1:]
    assert len({*first, *other}) == 8


def test_a_schedule_states_the_position_without_negative_quantities(wind_plan):
    sold = document(wind_plan, "schedule", delivery_day="2026-01-15", partial=True)
    assert texts(sold, "quantity") == ["3"] * 23 + ["0"] * 23
    bought = document(
        wind_plan, "schedule", delivery_day="2026-01-16", scenario="@calm", partial=True
    )
    assert texts(bought, "businessType") == ["A01", "A04"]
    assert texts(bought, "quantity") == ["0", "1"]


def test_a_net_trade_is_positive_from_seller_to_buyer(wind_plan):
    trade = {"counterparty": FINGRID, "business_type": "A08"}
    root = document(wind_plan, "schedule", delivery_day="2026-01-16", partial=True, **trade)
    assert texts(root, "out_MarketParticipant.mRID") == [STATNETT]
    assert texts(root, "quantity") == ["-1"]


@pytest.mark.parametrize(
    ("options", "option", "message"),
    [
        ({"sender": None}, "sender", "needs sender"),
        ({"sender": "10X1001A1001A265"}, "sender", "check character"),
        ({"receiver": "10YFI-1--------U"}, "receiver", "of an area"),
        ({"sender": "7080003195235"}, "sender", "check digit"),
        ({"area": FINGRID}, "area", "not the EIC of an area"),
        ({"area": "XX9"}, "area", "unknown area"),
        ({}, "reserve_market", "'fcr_n', 'afrr'"),
        ({"product": "fcr"}, "product", "'fcr_n', 'afrr_up'"),
        ({"reserve_market": "mfrr"}, "reserve_market", "nothing in mfrr"),
        ({"product": "afrr_up", "max_bid_mw": 0.5}, "max_bid_mw", "cannot be split"),
        ({"product": "fcr_n", "delivery_day": "2025-10-27"}, "delivery_day", "2025-10-26"),
    ],
)
def test_a_refusal_names_its_setting(reserve_plan, options, option, message):
    with pytest.raises(FormatError, match=message) as refusal:
        document(reserve_plan, "reserve_bid", **options)
    assert refusal.value.option == option


def test_a_split_leaves_no_bid_below_the_minimum():
    product = ReserveProduct(id="fcr_d_up", direction="up", min_mw=1, step_mw=0.1)
    assert split_offer(10.3, product, 10) == pytest.approx([5.2, 5.1])


def test_every_known_zone_has_a_valid_eic():
    assert [cim.area(zone, "area").code for zone in EIC_OF_ZONE] == list(EIC_OF_ZONE.values())


def test_numbers_are_plain_decimals():
    assert [cim.decimal(x) for x in (1e-5, 0.1 + 0.2, -1e-9, 100)] == ["0.00001", "0.3", "0", "100"]


@pytest.mark.parametrize(
    ("product_id", "market"),
    [
        *(("FCR-D down", "fcr_d"), ("fcrn", "fcr_n"), ("aFRRUp", "afrr"), ("fcr_down", "fcr")),
        *(("fcr_de", "fcr"), ("fcr_dk1", "fcr"), ("fcr_nl", "fcr"), ("fcrown", None)),
    ],
)
def test_a_market_is_named_by_whole_words(product_id, market):
    assert market_named_by(product_id) == market
