"""Wherever a plan is shown or exported, bids that cannot be delivered are named first."""

import io
import json
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest

from app.formats.exports import ExportedFile, ExportOptions, export
from app.report import schedule_report
from app.schedules.routes import exported
from solver_core.results.archive import plan_to_bytes
from solver_core.schema.results import UNDELIVERABLE
from tests.cli.test_exports import ORDER, TICKS, flags
from tests.report.plants import Page, auctioned_engine, plan_for

WARNING = f"{UNDELIVERABLE}: <b>Ærø</b> may be left with 6.5 MWh."
SCOPE = "Offers ask one of <i>eight</i> prices."
PARTIES = {"sender": "10X1001A1001A38Y", "receiver": "10X1001A1001A248", "area": "DK1"}


@pytest.fixture(scope="module")
def sound():
    request = auctioned_engine()
    return plan_for(request | {"market": request["market"] | TICKS})


def saying(plan, **fields):
    return replace(plan, summary=plan.summary.model_copy(update=fields))


@pytest.fixture(scope="module")
def plan(sound):
    return saying(sound, warnings=["Other.", WARNING], undeliverable_mwh=6.5, bound_scope=[SCOPE])


@pytest.mark.parametrize(
    "options",
    [
        *({"format": kind, "table": "bids"} for kind in ("csv", "xlsx", "parquet")),
        {"table": "reserves"},
        ORDER,
        PARTIES | {"format": "reserve_bid", "reserve_market": "afrr"},
        PARTIES | {"format": "schedule"},
    ],
)
def test_every_export_says_it_first(vpp, plan, options):
    Path("plan.zip").write_bytes(plan_to_bytes(plan))
    ending = vpp("export", "plan.zip", *flags(options), "--partial")
    assert (ending.status, ending.err.splitlines()[0]) == (0, f"warning: {WARNING}")


def test_a_workbook_opens_on_it_and_keeps_its_first_sheet(plan):
    book = openpyxl.load_workbook(io.BytesIO(export(plan, ExportOptions(format="xlsx")).content))
    assert (book.sheetnames[0], book.active["A2"].value) == ("bids", WARNING)


def test_a_header_carries_any_text():
    warnings = [WARNING, 'a\r\nb: "風"\x7f']
    header = exported(ExportedFile(b"", "text/csv", "a", tuple(warnings))).headers[
        "Export-Warnings"
    ]
    assert header.isascii() and header.isprintable() and json.loads(header) == warnings


def test_the_printed_summary(vpp, plan):
    Path("plan.zip").write_bytes(plan_to_bytes(plan))
    ending = vpp("show", "plan.zip")
    assert ending.out.startswith(WARNING) and ending.err.startswith(f"warning: {WARNING}")
    assert ending.line("Undeliverable") == "Undeliverable 6.500 MWh"
    assert ending.line("takes as given") == f"takes as given: {SCOPE}"
    assert "optimal, with what the gap takes as given" in ending.line("Status")


def assert_says_all(text):
    assert text.count(WARNING) == 1 and text.index(WARNING) < text.index("Other.")
    assert text.index("Undeliverable 6.5 MWh") < text.index(" Gap ") < text.index(SCOPE)


def test_the_reports_verdict(plan):
    verdict = Page(schedule_report(plan)).text("verdict")
    assert_says_all(verdict)
    assert "among the plans that the gap covers" in verdict
    assert Page(schedule_report(saying(plan, fallback=True))).text("verdict").startswith(WARNING)


@pytest.mark.parametrize(
    ("mwh", "note"), [(None, "not checked"), (0.05, "from rounding to lots"), (0, "0 MWh")]
)
def test_a_figure_without_the_warning_raises_no_alarm(sound, mwh, note):
    quiet = saying(sound, warnings=[], undeliverable_mwh=mwh, bound_scope=[])
    verdict = Page(schedule_report(quiet)).text("verdict")
    assert verdict.startswith("Audited, and within the 0% gap asked for. No warnings.")
    assert note in verdict.partition("Undeliverable")[2].partition("Gap")[0]


def test_the_days_page_and_the_jobs(service, plan):
    job = service.solve(auctioned_engine())
    summary = plan.summary.model_dump_json()
    service.sql("UPDATE schedules SET summary = :summary WHERE id = :id", summary=summary, id=job)

    day = Page(service.http.get(f"/ui/days/2026-01-15?job={job}").text).text("chain")
    assert_says_all(day)
    assert day.index(WARNING) < day.index("Next:")
    assert_says_all(Page(service.http.get(f"/ui/jobs/{job}").text).text("live"))
    assert "not deliverable" in service.http.get("/").text
