from dataclasses import replace
from itertools import combinations
from statistics import mean

import numpy as np
import pytest

from app.report import schedule_report
from tests.random_requests import random_request
from tests.report.plants import (
    Page,
    hourly,
    plan_for,
    responsive_town,
    unpack,
    wind_farm,
    with_scenarios,
)


@pytest.fixture(scope="module")
def wind_plan():
    return plan_for(wind_farm())


@pytest.fixture(scope="module")
def wind(wind_plan):
    return Page(schedule_report(wind_plan))


@pytest.fixture(scope="module")
def crowded_plan():
    """Four assets of each kind, the most that are drawn one by one, over 96 steps."""
    units = {
        "generators": {"max_mw": 1, "cost_per_mwh": 50},
        "renewables": {"capacity_mw": 1},
        "storages": {"capacity_mwh": 2, "charge_mw": 1, "discharge_mw": 1},
        "loads": {},
    }
    portfolio = {
        kind: [{"id": f"{kind}{n}"} | unit for n in range(4)] for kind, unit in units.items()
    }
    draw = np.random.default_rng(3).uniform
    forecast = [unit["id"] for unit in portfolio["renewables"] + portfolio["loads"]]
    return plan_for(
        hourly(
            draw(20, 90, 96).tolist(),
            portfolio,
            forecasts={"power_mw": {name: draw(0, 1, 96).tolist() for name in forecast}},
            horizon={"delivery_day": "2026-01-15", "step_minutes": 15},
            solver={"gap": 0.05},
        )
    )


def test_the_verdict_comes_first(wind):
    assert wind.tree.xpath("//main/section/@id")[0] == "verdict"
    verdict = wind.text("verdict")
    assert "Expected profit 115 EUR" in verdict
    assert "CVaR 10.00 EUR mean profit of the worst 10%" in verdict
    assert "Gap 0%" in verdict
    assert "sell 3 MWh and buy 0 MWh" in verdict
    assert "0 MWh long and 0.5 MWh short" in verdict
    assert "No warnings" in verdict


def test_dispatch_is_expected_then_from_worst_to_best(wind):
    options = wind.tree.xpath("//select[@id='pick-scenario']/option/text()")
    assert [option.split(":")[0] for option in options] == ["Expected", "calm", "windy"]
    assert unpack(wind.traces("Power")["wind"]["rows"]["y"]).tolist() == [[2.5], [1], [3]]


def test_the_profit_charts_show_the_tail_and_the_components(wind):
    spread = wind.traces("Distribution over the scenarios")
    assert (sum(spread["Tail"]["y"]), sum(spread["Rest"]["y"])) == (25, 75)
    parts = wind.traces("By component")
    assert parts["Expected"]["y"] == ["Day-ahead", "Imbalance"]
    assert parts["Expected"]["x"] == [150, -35]
    assert parts["Worst scenario"]["x"] == [150, -140]


@pytest.mark.parametrize(
    ("changes", "text"),
    [
        ({"gap": 0.2, "gap_money": 23.0}, "another may score up to 23.00 EUR more"),
        ({"gap": None, "gap_money": None, "bound": None}, "ended with no bound"),
        ({"warnings": ["Mind the gate."]}, "1 warning Mind the gate."),
    ],
)
def test_a_doubtful_plan_says_so(wind_plan, changes, text):
    summary = wind_plan.summary.model_copy(update={"status": "feasible"} | changes)
    verdict = Page(schedule_report(replace(wind_plan, summary=summary))).text("verdict")
    assert text in verdict
    assert "Audited, and within the" not in verdict


def test_shed_load_is_never_passed_as_no_warnings():
    """The grid brings 2 MW of the 3 that the town needs."""
    document = hourly(
        [50],
        {"loads": [{"id": "town"}], "grid": {"import_limit_mw": 2, "export_limit_mw": 2}},
        forecasts={"power_mw": {"town": 3}},
    )
    verdict = Page(schedule_report(plan_for(document))).text("verdict")
    assert "Expect to shed 1 MWh of load" in verdict
    assert "No warnings" not in verdict


def test_units_share_a_row_only_if_they_reach_the_same_limit_at_the_same_times():
    costs = {"twin1": 30, "twin2": 31, "peaker": 70}
    engines = [{"id": name, "max_mw": 1, "cost_per_mwh": cost} for name, cost in costs.items()]
    engines.append({"id": "large", "max_mw": 2, "cost_per_mwh": 30})
    page = Page(schedule_report(plan_for(hourly([20, 50, 50, 90], {"generators": engines}))))
    for row in (
        "twin1, twin2 , each: at maximum output (1 MW) 75% of the time; likely 01:00–04:00",
        "large : at maximum output (2 MW) 75%",
        "peaker : at maximum output (1 MW) 25% of the time; likely 03:00–04:00",
    ):
        assert row in page.text("why")


def test_stacked_assets_can_be_told_apart_without_hue(crowded_plan):
    """By hatch or by lightness. Loads stand on the other side of zero from generators."""
    looks = [
        (trace["marker"]["pattern"]["shape"], mean(bytes.fromhex(trace["marker"]["color"][1:])))
        for name, trace in Page(schedule_report(crowded_plan)).traces("Power").items()
        if trace["type"] == "bar" and not name.startswith("loads")
    ]
    assert len(looks) == 12
    for (hatch, lightness), (other_hatch, other_lightness) in combinations(looks, 2):
        assert hatch != other_hatch or abs(lightness - other_lightness) > 30


def test_a_symmetric_offer_is_backed_both_ways():
    """Of 3 MW it holds 1 each way, and the award of a second product is beyond it."""
    reserve = {"max_up_mw": 1, "max_down_mw": 1, "products": ["fcr"]}
    products = [{"id": "fcr", "direction": "symmetric"}, {"id": "mfrr", "direction": "up"}]
    document = hourly(
        [50, 50],
        {"generators": [{"id": "engine", "max_mw": 3, "cost_per_mwh": 30, "reserve": reserve}]},
        forecasts={"reserve": {"fcr": {"capacity_price": [100, 0]}, "mfrr": {"capacity_price": 1}}},
        market={"reserve_products": products},
        commitments={"reserve_mw": {"mfrr": [0, 2]}},
    )
    page = Page(schedule_report(plan_for(document)))
    drawn = page.charts["fcr: award and backing"]["traces"]
    assert [(trace["name"], trace["y"]) for trace in drawn] == [
        ("engine", [1, 0]),
        ("Expected award", [1, 0]),
        ("engine", [-1, 0]),
        ("Expected award", [-1, 0]),
    ]
    assert "fcr Offer up to 1 MW , 1 MW·h in all asking 0.00" in page.text("verdict")
    assert "Awards not met in full , with an expected penalty of 2,000" in page.text("verdict")


def test_load_is_shown_before_and_after_the_response():
    page = Page(schedule_report(plan_for(responsive_town())))
    before, after = page.charts["Expected load of all customers"]["traces"]
    assert (before["y"], after["y"]) == ([2, 2], [2, 1.8])
    assert page.traces("What changes it")["Price response"]["y"] == [0, -0.2]


@pytest.mark.parametrize("seed", range(6))
def test_the_charts_of_any_plant_add_up(seed):
    """The stacked dispatch is the export plus losses, and the components are the profit."""
    plan = plan_for(random_request(seed, steps=3, scenarios=2))
    page = Page(schedule_report(plan))
    power = page.charts["Power"]["traces"]
    stacked = sum(unpack(trace["rows"]["y"]) for trace in power if trace["type"] == "bar")
    export = unpack(page.traces("Power")["Export"]["rows"]["y"])
    losses = plan.dispatch.grid.loss_mw.weighted(plan.scenarios.probability).mean("scenario")
    assert stacked[0] - export[0] == pytest.approx(losses.values, abs=0.005)
    parts = page.traces("By component")["Expected"]["x"]
    assert sum(parts) == pytest.approx(plan.summary.expected_profit, abs=0.06)


@pytest.mark.parametrize(("scenarios", "complete"), [(200, True), (2000, False)])
def test_the_page_stays_under_8_mb(crowded_plan, scenarios, complete):
    html = schedule_report(with_scenarios(crowded_plan, scenarios))
    assert len(html.encode()) < 8_000_000
    page = Page(html)
    listed = len(page.tree.xpath("//select[@id='pick-scenario']/option")) - 1
    assert (listed == scenarios) is complete
    assert ("To keep the page small" not in page.text("dispatch")) is complete
