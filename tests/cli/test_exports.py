"""What a trader is told with a plan's files and prices."""

import csv
import io
import json
from pathlib import Path

import pytest

from app.report import schedule_report
from solver_core.results.archive import plan_from_bytes
from tests.report.plants import Page, wind_farm

TICKS = {"price_step": 0.01, "volume_step_mw": 0.1}
ORDER = {"format": "nordpool", "auction_id": "A", "portfolio": "P", "area": "AMP"}
ORDER |= {"contract_ids": "C{n}"}


def flags(options):
    return [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]


def table(vpp, name):
    ending = vpp("export", "plan.zip", "--table", name, "-o", "-")
    return list(csv.DictReader(io.StringIO(ending.out)))


def fcr(horizon, **more):
    """A battery asks 2.50 per MW and hour for 1 MW of German FCR, which pays 10."""
    battery = {"id": "battery", "capacity_mwh": 8, "charge_mw": 2, "discharge_mw": 2}
    product = {"id": "fcr", "offer_price": 2.5, "max_mw": 1}
    return {
        "portfolio": {
            "grid": {"import_limit_mw": 2, "export_limit_mw": 2},
            "storages": [battery | {"reserve": {"max_up_mw": 2, "max_down_mw": 2}}],
        },
        "horizon": horizon | {"timezone": "Europe/Berlin"},
        "market": {"preset": "german", "bid_points": 1, "reserve_products": [product]},
        "forecasts": {"day_ahead_price": 50, "reserve": {"fcr": {"capacity_price": 10}}},
    } | more


@pytest.mark.parametrize(
    ("day", "hours", "asked"),
    [
        ("2026-01-15", 4, "10.00"),
        ("2026-03-29", 3, "7.50 to 10.00"),
        ("2026-10-25", 5, "10.00 to 12.50"),
    ],
)
def test_fcr_is_priced_per_hour_and_per_block_everywhere(vpp, day, hours, asked):
    ending = vpp("solve", fcr({"delivery_day": day}), "-o", "plan.zip")
    assert "EUR/MW/h EUR/MW/block" in ending.line("product")
    assert f" {hours} 1.000 2.50 {2.5 * hours:.2f}" in ending.line(f"fcr      {day} 00:00")

    rows = table(vpp, "reserves")
    assert {(row["price"], row["price_per_mw_h"]) for row in rows} == {("2.5", "2.5")}
    assert [float(row["block_h"]) for row in rows] == [hours] + [4] * 5
    assert [float(row["price_per_mw_block"]) for row in rows] == [2.5 * hours] + [10] * 5

    page = Page(schedule_report(plan_from_bytes(Path("plan.zip").read_bytes())))
    assert f"asking 2.50 EUR/MW/h, tendered as {asked} EUR/MW/block" in page.text("verdict")
    first = [cell.text for cell in page.tree.xpath("//*[@id='reserve']//tbody/tr[1]/td")]
    assert (first[2], first[5], first[6]) == ("2.50", str(hours), f"{2.5 * hours:.2f}")


def test_a_block_that_the_horizon_cuts_keeps_its_whole_length(vpp):
    held = {"reserve_mw": {"fcr": 1}, "reserve_price": {"fcr": 6}, "energy_mw": 0}
    request = fcr({"start": "2026-10-25T03:00:00+01:00", "steps": 2}, commitments=held)
    assert vpp("solve", request, "-o", "plan.zip").status == 0
    assert [
        (row["market"], row["block_h"], row["price_per_mw_block"])
        for row in table(vpp, "positions")
    ] == [("fcr", "5", "30"), ("fcr", "4", "24"), *[("day_ahead", "", "")] * 2]


def test_the_days_page_gives_fcr_in_both_units(service):
    job = service.solve(fcr({"delivery_day": "2026-10-25"}))
    page = Page(service.http.get(f"/ui/days/2026-10-25?job={job}").text)
    assert "2.50 EUR/MW/h, tendered as 10.00 to 12.50 EUR/MW/block" in page.text("gates")


def test_warnings_reach_the_user_from_a_file_and_from_a_service(vpp, service):
    request = wind_farm(market=TICKS)
    vpp("solve", request, "-o", "plan.zip")
    job = service.solve(request)

    options = [*flags(ORDER), "--partial", "-o", "-"]
    local = vpp("export", "plan.zip", *options)
    assert len(local.json["curves"]) == 4
    assert "warning: The contract ids come from a pattern" in local.err
    assert vpp("export", job, "--url", service.url, *options).err == local.err

    path = f"/v1/schedules/{job}/export"
    header = service.http.get(path, params=ORDER | {"partial": True}).headers["Export-Warnings"]
    assert [f"warning: {text}" for text in json.loads(header)] == local.err.splitlines()
    assert "Export-Warnings" not in service.http.get(path).headers
