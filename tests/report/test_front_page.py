"""The front page, the report and the API docs in Chromium, against `vpp serve`."""

import csv
import json

import pytest
import yaml
from playwright.sync_api import expect

from app.report import backtest_report
from tests.report.plants import MARKUP, SCRIPT, marked_up_plant, wind_farm
from tests.report.results import backtest_of
from tests.service.harness import serving


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("server")) as service:
        yield service


def upload(tab, server, text, name="request.json"):
    tab.goto(server.url)
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": text.encode()}
    tab.get_by_label("Request file").set_input_files(file)
    tab.get_by_role("button", name="Upload and run").click()


def downloaded(tab, control):
    with tab.expect_download() as download:
        control.click()
    return download.value.path().read_text("utf-8-sig")


def forgive_status(complaints, status):
    """Chromium logs every page that comes with an error status."""
    assert [f"status of {status}" in text for text in complaints] == [True]
    complaints.clear()


def test_from_the_front_page_to_a_bid_file(tab, server):
    upload(tab, server, json.dumps(wind_farm(MARKUP)))
    expect(tab.locator(".status")).to_have_text("succeeded")
    expect(tab.locator(".figures")).to_contain_text("115 EUR")

    bids = downloaded(tab, tab.get_by_role("link", name="Bids (CSV)"))
    assert ("50", "3") in [
        (row["price"], row["volume_mw"]) for row in csv.DictReader(bids.splitlines())
    ]

    tab.get_by_role("link", name="Open the report").click()
    tab.wait_for_selector("body[data-drawn]")
    assert MARKUP in tab.locator("#dispatch .legendtext").all_text_contents()
    assert tab.locator("img").count() == 0

    power = tab.locator("#dispatch .plot").first
    assert power.evaluate("plot => plot.data[0].y") == [2.5]
    tab.get_by_role("button", name="Worst scenario").click()
    assert power.evaluate("plot => plot.data[0].y") == [1]


def test_a_market_document_takes_its_ids_from_a_form(tab, server, complaints):
    upload(tab, server, yaml.safe_dump(wind_farm()), "request.yaml")
    tab.get_by_text("Schedule document").click()
    form = tab.locator("details[open]")
    for field, text in {"Sender": "wrong", "Receiver": "10X1001A1001A248", "Area": "DK2"}.items():
        form.get_by_label(field).first.fill(text)
    form.get_by_label("only part of the day").check()
    form.get_by_role("button").click()
    expect(tab.get_by_role("alert")).to_contain_text("#/sender")
    forgive_status(complaints, 422)

    form.get_by_label("Sender").fill("10X1001A1001A418")
    assert "10X1001A1001A418" in downloaded(tab, form.get_by_role("button"))


def test_a_market_file_with_warnings_waits_until_they_are_seen(tab, server):
    ticks = {"price_step": 0.01, "volume_step_mw": 0.1}
    upload(tab, server, yaml.safe_dump(wind_farm(market=ticks)), "request.yaml")
    tab.get_by_text("Nord Pool curve orders").click()
    form = tab.locator("details[open]")
    typed = {"Auction id": "A", "Portfolio": "<P&>", "Area": "AMP", "Contract ids": "C{n}"}
    for field, text in typed.items():
        form.get_by_label(field).first.fill(text)
    form.get_by_label("only part of the day").check()
    form.get_by_role("button").click()

    expect(tab.locator("#export-warnings")).to_contain_text("come from a pattern")
    order = yaml.safe_load(downloaded(tab, tab.get_by_role("link", name="Download anyway")))
    assert (order["portfolio"], len(order["curves"])) == ("<P&>", 4)


def test_the_list_follows_a_job_and_its_saved_report_works_offline(tab, server, tmp_path):
    tab.goto(server.url)
    job = server.submit(marked_up_plant())
    row = tab.locator(f"#job-{job}")
    expect(row.locator(".status")).to_have_text("succeeded")
    row.get_by_role("link", name="Downloads").click()
    saved = tmp_path / "report.html"
    saved.write_text(downloaded(tab, tab.get_by_role("link", name="Report (HTML)")), "utf-8")

    tab.context.set_offline(True)
    tab.set_viewport_size({"width": 375, "height": 700})
    tab.goto(saved.as_uri())
    tab.wait_for_selector("body[data-drawn]")
    sections = tab.locator("section").evaluate_all("all => all.map(section => section.id)")
    assert sections == [
        "verdict",
        "bids",
        "reserve",
        "dispatch",
        "profit",
        "load",
        "network",
        "why",
    ]
    assert tab.locator(".plot").count() == tab.locator(".plot:has(.trace)").count()
    assert tab.evaluate("document.documentElement.scrollWidth") == 375
    drawn = {text.replace("\u200b", "") for text in tab.locator("svg text").all_text_contents()}
    assert {f"{MARKUP}1", SCRIPT, "<i>town</i>", "<i>bus</i>", "Line grid–<i>bus</i>"} <= drawn
    expect(tab.locator("#verdict")).to_contain_text("<i>up</i>")
    expect(tab.locator("#why")).to_contain_text(SCRIPT)
    assert tab.locator("main img, main i").count() == 0

    tab.get_by_label("Step", exact=True).select_option("00:00–01:00")
    # The price fan lies under the layer that takes the pointer.
    tab.locator("#bids .plot").first.locator(".bars .point").last.click(force=True)
    expect(tab.get_by_label("Step", exact=True)).to_have_value("2")


def test_a_study_is_recognised_and_has_its_report(tab, server):
    vary = {"risk.beta": [0, 1], "scenarios.calm.id": [MARKUP, "calm"]}
    upload(tab, server, json.dumps({"request": wind_farm(), "vary": vary}))
    cases = downloaded(tab, tab.get_by_role("link", name="Cases (CSV)"))
    assert len(list(csv.DictReader(cases.splitlines()))) == 4
    tab.get_by_role("link", name="Open the report").click()
    tab.wait_for_selector("body[data-drawn]")
    assert tab.locator("#verdict .point").count() == 4
    assert (
        f"scenarios.calm.id = {MARKUP}" in tab.locator("#verdict .legendtext").all_text_contents()
    )


def test_a_backtest_report_is_drawn_offline(tab, tmp_path):
    saved = tmp_path / "backtest.html"
    profits = {"mean_forecast": [10, -20], "risk_neutral": [12, -5]}
    saved.write_text(backtest_report(backtest_of(profits)), "utf-8")
    tab.context.set_offline(True)
    tab.goto(saved.as_uri())
    tab.wait_for_selector("body[data-drawn]")
    assert tab.locator(".plot").first.locator(".point").count() == 4


@pytest.mark.parametrize(
    ("text", "faults"),
    [
        ('{"portfolio": ', ["line 1, column 15"]),
        (json.dumps(wind_farm(risk={"beta": -1, MARKUP: 1})), ["#/risk/beta", f"#/risk/{MARKUP}"]),
    ],
    ids=["broken", "invalid"],
)
def test_a_refused_request_shows_every_fault(tab, server, complaints, text, faults):
    upload(tab, server, text)
    expect(tab.get_by_role("alert").get_by_role("listitem")).to_have_count(len(faults))
    for fault in faults:
        expect(tab.get_by_role("alert")).to_contain_text(fault)
    forgive_status(complaints, 422)


def test_an_infeasible_request_shows_its_shortfall(tab, server):
    request = wind_farm()
    request["portfolio"]["renewables"][0]["curtailable"] = False
    request["portfolio"]["grid"]["export_limit_mw"] = 2
    upload(tab, server, json.dumps(request))
    expect(tab.get_by_role("alert")).to_contain_text("by 1 MW in the step from 2026-01-15T00:00")


def test_the_api_docs_need_no_other_host(tab, server):
    tab.goto(server.url)
    tab.get_by_role("link", name="API docs").click()
    tab.locator("[data-path='/healthz']").click()
    tab.get_by_role("button", name="Try it out").click()
    tab.get_by_role("button", name="Execute").click()
    expect(tab.locator(".live-responses-table tbody .response-col_status")).to_have_text("200")
