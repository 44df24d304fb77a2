"""Where the XML documents fit, and what a complete set of bids withdraws."""

from dataclasses import replace

import pytest

from app.formats.errors import FormatError
from app.formats.exports import ExportOptions, export
from tests.formats.test_cim_documents import NORWAY
from tests.formats.test_receivers import offering

KINDS = ["reserve_bid", "schedule"]


def warnings(plan, kind="reserve_bid", **options):
    options = ExportOptions(format=kind, **NORWAY | {"product": "afrr_up"} | options)
    return " ".join(export(plan, options).warnings)


def with_market(plan, **changes):
    market = plan.request.market.model_copy(update=changes)
    return replace(plan, request=plan.request.model_copy(update={"market": market}))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "options",
    [
        *(
            {"area": name}
            for name in ("DE", "DE-LU", "10Y1001A1001A82H", "10YDE-VE-------2", "TTG")
        ),
        {"domain": "10Y1001A1001A83F"},
        {"receiver": "10XDE-VE-TRANSMK"},
    ],
)
def test_neither_is_written_for_germany(reserve_plan, kind, options):
    with pytest.raises(FormatError, match=r"follows the Nordic system operators.*is German"):
        warnings(reserve_plan, kind, **options)


@pytest.mark.parametrize("kind", KINDS)
def test_a_doubtful_fit_is_named(reserve_plan, kind):
    assert warnings(reserve_plan, kind) == ""
    assert "'NL' is no Nordic bidding zone" in warnings(reserve_plan, kind, area="NL")
    assert "German market's rules" in warnings(with_market(reserve_plan, preset="german"), kind)


def test_continental_fcr_has_another_format_and_unit(reserve_plan):
    assert "per MW and block" in warnings(reserve_plan, product="fcr_n", reserve_market="fcr")


@pytest.mark.parametrize(
    ("other", "is_withdrawn"), [("afrr_down", True), ("mine", True), ("mfrr_up", False)]
)
def test_a_complete_set_names_the_products_that_it_withdraws(reserve_plan, other, is_withdrawn):
    products = reserve_plan.request.market.reserve_products
    more = [*products, products[-1].model_copy(update={"id": other})]
    said = warnings(with_market(reserve_plan, reserve_products=more))
    assert (f"withdraws earlier bids for '{other}'" in said) == is_withdrawn


def test_a_complete_set_names_all_else_that_it_withdraws(reserve_plan):
    one_hour = warnings(offering(reserve_plan, (2, 5)), partial=True)
    assert "hours outside 2025-10-25T22:00Z to 2025-10-25T23:00Z" in one_hour
    assert "holds no bid" in warnings(offering(reserve_plan, hours=25))
    assert "any other portfolio" in warnings(reserve_plan, portfolio="north")
    assert warnings(reserve_plan, partial=True) == ""
    assert warnings(reserve_plan, product="fcr_n", portfolio="north") == ""


@pytest.mark.parametrize(
    "options", [{}, {"reserve_market": "mfrr"}, {"product": "fcr_n", "document_type": "B40"}]
)
def test_a_complete_set_has_no_second_revision(reserve_plan, options):
    with pytest.raises(FormatError, match="always has revision 1") as refusal:
        warnings(reserve_plan, revision=2, **options)
    assert refusal.value.option == "revision"
    assert warnings(reserve_plan, revision=2, **options | {"document_type": "A24"}) == ""
