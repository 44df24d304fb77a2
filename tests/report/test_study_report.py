import json

import pytest

from app.report import study_report
from tests.report.plants import Page, hourly, responsive_town, wind_farm
from tests.report.results import study_of


def page_of(request, vary):
    return Page(study_report(study_of(request, vary)))


def test_the_frontier_runs_along_beta_with_a_line_for_each_other_setting():
    """At a shortage price of 50 the calm day costs nothing extra, so it always sells 3 MW."""
    page = page_of(wind_farm(), {"risk.beta": [1, 0], "forecasts.shortage_price": [70, 50]})
    lines = page.traces("Risk frontier")
    dear, free = (lines[f"forecasts.shortage_price = {price}"] for price in (70, 50))
    assert (dear["x"], dear["y"], dear["text"]) == ([10, 50], [115, 110], ["0", "1"])
    assert (free["x"], free["y"], free["text"]) == ([50, 50], [125, 125], ["0, 1", ""])
    assert page.traces("Sold")["forecasts.shortage_price = 70"]["y"] == [3, 1]
    assert "Bought" not in page.charts
    assert "Highest expected profit 125 EUR" in page.text("verdict")


def test_each_price_response_is_drawn_once():
    request = responsive_town()
    page = page_of(request, {"options.demand_response": ["none", "curtail"], "risk.beta": [0, 1]})
    assert {name: trace["y"] for name, trace in page.traces("Expected load").items()} == {
        "Before the response": [2, 2],
        "demand_response = none": [2, 2],
        "demand_response = curtail": [2, 1.8],
    }


def test_reserve_is_split_by_what_backs_it():
    engine = {"id": "engine", "max_mw": 3, "reserve": {"max_up_mw": 1}}
    request = hourly(
        [50, 50],
        {"generators": [engine]},
        forecasts={"reserve": {"up": {"capacity_price": 100}}},
        market={"reserve_products": [{"id": "up", "direction": "up"}]},
    )
    page = page_of(request, {"portfolio.generators.engine.reserve.max_up_mw": [1, 2]})
    assert page.traces("What backs the up reserve")["Generators"]["x"] == [2, 4]
    assert "What backs the down reserve" not in page.charts


def test_each_case_keeps_its_own_clock():
    page = page_of(wind_farm(), {"horizon.step_minutes": [60, 30], "risk.beta": [0, 1]})
    clocks = json.loads(page.tree.get_element_by_id("clocks").text)
    steps = [clocks[index]["steps"] for index in page.charts["Expected dispatch"]["clocks"]]
    assert steps == [["00:00–01:00"]] * 2 + [["00:00–00:30"]] * 2


@pytest.mark.parametrize(("limits_mw", "drawn"), [([0.5, 5], True), ([0.5], False)])
def test_a_failed_case_is_named_with_its_reason(limits_mw, drawn):
    request = wind_farm()
    request["portfolio"]["renewables"][0]["curtailable"] = False
    page = page_of(request, {"portfolio.grid.export_limit_mw": limits_mw})
    assert "export_limit_mw = 0.5: The request is infeasible" in page.text("verdict")
    assert "0.5 Failed: infeasible" in page.text("cases")
    assert ("Risk frontier" in page.charts) is drawn
