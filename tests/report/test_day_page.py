"""A trader's day in Chromium, against `vpp serve`."""

import csv
import json
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.report.plants import MARKUP, Page, auctioned_engine, hourly, wind_farm
from tests.report.test_front_page import downloaded, forgive_status
from tests.service.harness import serving


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("server")) as service:
        yield service


def file(name, text, encoding="utf-8"):
    return {"name": name, "mimeType": "text/plain", "buffer": text.encode(encoding)}


def tab_to(tab, control):
    """Fails for a control that the keyboard cannot reach."""
    control.wait_for()
    handle = control.element_handle()
    for _ in range(40):
        tab.keyboard.press("Tab")
        if handle.evaluate("element => element === document.activeElement"):
            return
    pytest.fail(f"{control} is not reached by Tab")


def press(tab, role, name):
    tab_to(tab, tab.get_by_role(role, name=name, exact=True))
    tab.keyboard.press("Enter")


def fits(tab):
    return tab.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_day_from_its_portfolio_to_its_settlement_on_a_phone(tab, server, complaints):
    """1 MW wins its own 100 as reserve. 2 MW sell at 60, and are bought back at 20, below cost."""
    tab.set_viewport_size({"width": 375, "height": 700})
    request = auctioned_engine(horizon={"start": "2024-01-15T00:00:00Z", "steps": 1})
    tab.goto(f"{server.url}/ui/portfolios")
    tab.get_by_label("Portfolio id").fill(MARKUP)
    portfolio = file("plant.json", json.dumps(request.pop("portfolio")))
    tab.get_by_label("Portfolio file").set_input_files(portfolio)
    tab.get_by_role("button", name="Store").click()
    expect(tab.get_by_role("group", name="Generators")).to_contain_text("max_up_mw: 1")
    tab.get_by_role("link", name="Upload a request for it").click()
    tab.get_by_label("Name the schedule").fill("Engine")
    tab.get_by_label("Request file").set_input_files(file("day.json", json.dumps(request)))
    tab.get_by_role("button", name="Upload and run").click()
    tab.get_by_role("link", name="Work the day").click()
    next_step, gates = tab.locator("#next h3"), tab.locator("#gates tbody tr")
    expect(next_step).to_have_text("Next: Enter the result of up")

    press(tab, "link", "Enter results and plan again")
    tab_to(tab, tab.get_by_label("up: highest accepted price (EUR/MW/h)", exact=True))
    tab.keyboard.type("120,5")
    assert fits(tab)
    press(tab, "button", "Plan again")
    expect(next_step).to_have_text("Next: Enter the result of Day-ahead")
    expect(gates.first).to_contain_text("expect to win 0.75 MW·h")
    expect(gates.first).to_contain_text("at a mean of 100.00 EUR/MW/h, for 100 EUR")

    tab.get_by_role("link", name="Enter results and plan again").click()
    table = "time,Börsenpreis (ct/kWh)\n2024-01-15 00:00,6\n2024-01-15 01:00,7\n"
    prices = file("prices.csv", table, "cp1252")
    tab.get_by_label("File for Day-ahead: clearing price").set_input_files(prices)
    tab.get_by_label("Intraday price forecast (EUR/MWh)", exact=True).fill("20")
    tab.get_by_role("button", name="Plan again").click()
    expect(tab.get_by_role("alert")).to_contain_text(
        "Day-ahead: clearing price (EUR/MWh): timezone"
    )
    expect(tab.locator("#faults")).to_be_focused()
    forgive_status(complaints, 422)
    tab.get_by_text("How to read the files").click()
    tab.get_by_label("Timezone").fill("UTC")
    tab.get_by_role("button", name="Plan again").click()
    expect(next_step).to_have_text("Next: Enter the result of IDA1")
    expect(gates.nth(1)).to_contain_text("for a net 120 EUR")
    expect(tab.locator("#chain")).to_contain_text("prices.csv: ")

    tab.get_by_role("link", name="Settle", exact=True).click()
    tab.get_by_label("Intraday price (EUR/MWh)", exact=True).fill("15")
    tab.get_by_role("button", name="Settle").click()
    expect(tab.locator("#settled")).to_contain_text("Promised180 EUR")
    expect(tab.locator("#settled")).to_contain_text("Earned190 EUR+10.00")
    assert fits(tab)
    assert tab.locator("img").count() == 0


def test_two_plants_on_one_day_keep_their_own_gates_and_bids(tab, server):
    start = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0) + timedelta(4)
    horizon = {"start": start.isoformat(), "steps": 1}
    north = auctioned_engine(name="North", horizon=horizon)
    north["market"]["reserve_products"].append({"id": "down", "direction": "down", "gate": "10:00"})
    north["forecasts"]["reserve"] = {"down": {"capacity_price": 1}}
    server.solve(north)
    server.solve(wind_farm(horizon=horizon) | {"name": "South"})
    tab.goto(f"{server.url}/ui/days/{start.date()}")
    rows = tab.locator(".chains tbody tr")
    expect(rows).to_contain_text(["Send the bids for up", "Send the bids for Day-ahead"])
    assert tab.locator("#chain").count() == 0

    press(tab, "link", "North")
    expect(tab.locator("#next")).to_contain_text("09:00, ")
    expect(tab.locator("#next")).to_contain_text("days left")
    markets = [text.split()[0] for text in tab.locator("#gates tbody th").all_inner_texts()]
    assert markets == ["up", "down", "Day-ahead", "IDA1", "IDA2", "IDA3"]
    offers = downloaded(tab, tab.get_by_role("link", name="Reserve offers (CSV)"))
    assert [row["price"] for row in csv.DictReader(offers.splitlines())] == ["100"]

    tab.get_by_role("link", name="South").click()
    expect(tab.locator("#chain h2")).to_have_text("South")
    tab.get_by_role("link", name="Report").click()
    bids = downloaded(tab, tab.get_by_role("link", name="Bids (CSV)"))
    assert {row["expected_volume_mw"] for row in csv.DictReader(bids.splitlines())} == {"3"}
    curve = tab.locator("#bids .plot").last
    tab.wait_for_selector("body[data-drawn]")
    assert curve.evaluate("plot => plot.layout.xaxis.range[0]") > 40
    tab.get_by_label("All prices").press("Space")
    assert curve.evaluate("plot => plot.layout.xaxis.range[0]") < 0
    tab.get_by_role("link", name="Back to the day").click()
    expect(tab.locator("#chain h2")).to_have_text("South")

    tab.goto(server.url)
    tab.get_by_label("Name", exact=True).fill("orth")
    tab.get_by_label("Delivery day", exact=True).fill(str(start.date()))
    tab.get_by_label("Status").select_option("succeeded")
    tab.get_by_role("button", name="Filter").click()
    expect(tab.locator(".job b").first).to_have_text("North")
    expect(tab.locator(".job")).to_have_count(1)


def test_a_stored_portfolio_is_planned_from_a_price_file(tab, server):
    """1 MW earns 20 over its cost in each of the spring day's 23 hours."""
    plant = {"generators": [{"id": "engine", "max_mw": 1, "cost_per_mwh": 30}]}
    server.http.put("/v1/portfolios/solo", json=hourly([], plant)["portfolio"])
    tab.goto(f"{server.url}/ui/portfolio?id=solo")
    tab.get_by_label("Delivery day").fill("2024-03-31")
    tab.get_by_label("Market").select_option("dk1")
    tab.get_by_label("Steps").select_option("Hours")
    tab.get_by_role("button", name="Enter forecasts").click()
    rows = [f"2024-03-{day}T{hour:02}:00Z,0.05" for day in (30, 31) for hour in range(24)]
    prices = file("prices.csv", "\n".join(["time,EUR/kWh", *rows]))
    tab.get_by_label("File for Day-ahead price forecast").set_input_files(prices)
    tab.get_by_label("Scenarios").fill("")
    tab.get_by_role("button", name="Plan", exact=True).click()
    expect(tab.locator("#chain .figures")).to_contain_text("Expected profit460 EUR")


def test_a_follow_up_is_due_at_its_next_gate_and_a_result_is_never_given_twice(server):
    start = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0) + timedelta(9)
    first = server.solve(auctioned_engine(horizon={"start": start.isoformat(), "steps": 1}))
    form = {"commitments:reserve_mw:up": "0", "by_gate": "on"}
    again = {"rest": "commitments: {reserve_mw: {up: 1}}"}
    refused = server.http.post(f"/ui/jobs/{first}/follow", data=form | again)
    assert (refused.status_code, "is given twice" in refused.text) == (422, True)
    sent = server.http.post(f"/ui/jobs/{first}/follow", data=form)
    job = server.job(sent.headers["location"].rpartition("=")[2])
    assert datetime.fromisoformat(job["deadline"]) == start - timedelta(hours=12)


def test_a_failed_follow_up_leaves_the_plan_before_it_and_says_so(server):
    """Wind holds no reserve. It cannot be curtailed, so a smaller connection has no plan."""
    start = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0) + timedelta(20)
    request = wind_farm(
        horizon={"start": start.isoformat(), "steps": 1},
        market={"reserve_products": [{"id": "up", "direction": "up", "gate": "09:00"}]},
    )
    request["forecasts"]["reserve"] = {"up": {"capacity_price": 5}}
    request["portfolio"]["renewables"][0]["curtailable"] = False
    form = {"rest": "portfolio: {grid: {export_limit_mw: 2}}"}
    day = server.http.post(f"/ui/jobs/{server.solve(request)}/follow", data=form).headers[
        "location"
    ]
    assert server.wait(day.rpartition("=")[2])["status"] == "failed"
    shown = Page(server.http.get(day).text).text("chain")
    for text in ("The last schedule failed", "Nothing to send for up", "Expected profit 115 EUR"):
        assert text in shown
