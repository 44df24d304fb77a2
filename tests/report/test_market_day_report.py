"""What the report says of offers, positions, batteries and price limits."""

import base64
import csv
from dataclasses import replace
from pathlib import Path

import pytest

from app.report import schedule_report
from solver_core.results.archive import plan_from_bytes
from solver_core.trading.following import follow
from solver_core.trading.solving import solve
from tests.report.plants import Page, auctioned_engine, hourly, plan_for


@pytest.fixture(scope="module")
def morning():
    return plan_for(auctioned_engine(input_warnings=["prices.xlsx: read as ct/kWh."]))


@pytest.fixture(scope="module")
def page(morning):
    return Page(schedule_report(morning))


def files_in(page):
    return {
        link.text: list(csv.DictReader(base64.b64decode(content).decode().splitlines()))
        for link in page.tree.xpath("//*[@id='downloads']/a[@href]")
        for content in [link.get("href").partition(",")[2]]
    }


def test_a_ladder_shows_its_chance_and_only_the_award_is_backed(page):
    assert "00:00–01:00 1 100.00 75%" in page.text("reserve")
    assert "asking 100.00 EUR/MW/h; expect to win 0.75 MW·h" in page.text("verdict")
    drawn = {name: trace["y"] for name, trace in page.traces("up: award and backing").items()}
    assert drawn == {"engine": [0.75], "Expected award": [0.75], "Offered": [1]}


def test_the_file_carries_its_bids_and_the_warnings_from_reading(page):
    files = files_in(page)
    assert list(files) == ["Bids (CSV)", "Reserve offers (CSV)"]
    assert [row["price"] for row in files["Reserve offers (CSV)"]] == ["100"]
    assert "prices.xlsx: read as ct/kWh." in page.text("verdict")


def test_an_intraday_report_has_the_positions_and_curves_on_the_intraday_price(morning):
    """It wins 1 MW at its own 100 and sells 2 MW at 50, which it buys back at 20."""
    results = {"day_ahead_price": 50, "reserve": {"up": {"capacity_price": 120}}}
    news = {"clearing_prices": results, "forecasts": {"intraday_price": 20}}
    page = Page(schedule_report(solve(follow(morning, news), threads=1)))
    for line in (
        "up Awarded up to 1 MW , 1 MW·h in all at a mean of 100.00 EUR/MW/h, for 100 EUR",
        "Day-ahead Sold 2 MWh and bought 0 MWh for a net 100 EUR",
        "IDA1 Expect to sell 0 MWh and buy 2 MWh",
    ):
        assert line in page.text("verdict")
    position = page.traces("Energy position")
    assert (position["Day-ahead"]["y"], position["Intraday, expected"]["y"]) == ([2], [-2])
    assert page.traces("Bids over the price fan")["Median price"]["y"] == [20]
    assert list(files_in(page)) == ["Bids (CSV)", "Positions (CSV)"]


def test_a_plan_made_during_delivery_still_shows_what_the_whole_day_holds():
    """3 MW are sold in each of two hours, at 50 and 70."""
    engine = {"generators": [{"id": "engine", "max_mw": 3, "cost_per_mwh": 30}]}
    news = {"as_of": "2026-01-15T01:00:00Z", "clearing_prices": {"day_ahead_price": [50, 70]}}
    plan = solve(follow(plan_for(hourly([50, 70], engine)), news), threads=1)
    page = Page(schedule_report(plan))
    assert "Sold 6 MWh and bought 0 MWh for a net 360 EUR" in page.text("verdict")
    assert list(files_in(page)) == ["Positions (CSV)"]


def test_price_guards_stay_out_of_view_and_the_loss_at_the_limits_is_named():
    """Wind that cannot be curtailed sells 2 MWh at −500. A generator's guard lies at 900."""
    plant = {
        "renewables": [{"id": "wind", "capacity_mw": 2, "curtailable": False}],
        "generators": [{"id": "peaker", "max_mw": 1, "cost_per_mwh": 900}],
    }
    market = {"price_min": -500, "price_max": 4000}
    plan = plan_for(hourly([50], plant, forecasts={"power_mw": {"wind": 2}}, market=market))
    page = Page(schedule_report(plan))
    assert "Loss at the price floor 1,000 EUR" in page.text("verdict")
    assert "Loss at the price cap 0 EUR" in page.text("verdict")
    assert plan.decisions.bids[0].points[-1].price >= 900
    [[low, high]] = page.charts["One step's curve"]["x_ranges"]
    assert 30 < low < 50 < high < 70
    assert max(page.traces("Bids over the price fan")["Sell"]["y"]) < 70


def test_a_fallback_plan_says_so_before_anything_else(morning):
    summary = morning.summary.model_copy(update={"fallback": True})
    page = Page(schedule_report(replace(morning, summary=summary)))
    assert page.tree.findtext(".//title").startswith("FALLBACK")
    assert page.text("verdict").startswith("Fallback plan")


def test_the_batteries_that_cycle_most_are_listed_with_their_starting_charge():
    """Each fills at 10 and returns to its start at 90: from empty, that is a whole cycle."""
    unit = {"capacity_mwh": 2, "charge_mw": 2, "discharge_mw": 2, "discharge_efficiency": 0.8}
    storages = [unit | {"id": f"b{n}"} for n in range(14)]
    document = hourly([10, 90], {"storages": storages}, state={"b13": {"energy_mwh": 0}})
    page = Page(schedule_report(plan_for(document | {"market": {"bid_points": 1}})))
    assert "b13 0 MWh (0%) 0 MWh 1.00 1.00 b0 1 MWh (50%) 1 MWh 0.50 0.50" in page.text("batteries")
    assert len(page.tree.xpath("//*[@id='batteries']//tbody/tr")) == 12
    assert "the 12 of 14 that cycle most" in page.text("verdict")


def test_a_plan_of_the_first_release_has_a_report():
    plan = plan_from_bytes((Path(__file__).parents[1] / "results/plan_v1.zip").read_bytes())
    page = Page(schedule_report(plan))
    assert len(files_in(page)["Bids (CSV)"]) == sum(len(bid.points) for bid in plan.decisions.bids)
    assert "Loss at the price" not in page.text("verdict")
