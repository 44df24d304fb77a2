"""A delivery day's page, and the forms that take it from gate to gate."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Response
from fastapi.responses import RedirectResponse

from app.database.columns import utc_now
from app.http.callers import Caller
from app.jobs.reading import find_job, job_of
from app.jobs.submission import submit
from app.runtime import Runtime, Service
from app.schedules.intake import draft_schedule
from app.schedules.reading import load_plan
from app.settlements.intake import draft_settlement
from app.web.chains import read_chains
from app.web.desk import Desk
from app.web.entries import Sheet, joined
from app.web.pages import PageRoute, page, sheet_page, to_day
from app.web.sheets import follow_up_sheet, result_entries, settlement_sheet
from app.web.timing import typed_instant
from app.web.visitors import Filled, Posted, Visitor
from solver_core.base.errors import Fault, InvalidRequest
from solver_core.inputs.layers import INTRADAY
from solver_core.results.plan import Plan
from solver_core.trading.standing import Standing, follow_up_as_of, follow_up_deadline, standings

router = APIRouter(route_class=PageRoute)

CHAINS_PER_PAGE = 20
_ONE_DAY = timedelta(days=1)


@router.get("/ui/days")
def go_to_day(day: date, _: Visitor) -> Response:
    return RedirectResponse(f"/ui/days/{day}", 303)


@router.get("/ui/days/{day}")
def day_page(
    day: Annotated[date, Path(gt=date.min, lt=date.max)],
    caller: Visitor,
    runtime: Service,
    job: str | None = None,
    skip: Annotated[int, Query(ge=0)] = 0,
) -> Response:
    """Only one chain is shown in full: that of `job`, or the day's only one."""
    chains, is_cut = read_chains(runtime.database, caller.tenant, day)
    desks = [Desk(runtime.database, caller.tenant, chain, utc_now()) for chain in chains]
    chosen = [desk for desk in desks if desk.chain.has(job) or (len(desks) == 1 and not job)]
    return page(
        "day.html",
        caller,
        day=day,
        days=(day - _ONE_DAY, day + _ONE_DAY),
        desks=desks[skip : skip + CHAINS_PER_PAGE],
        count=len(desks),
        later=skip + CHAINS_PER_PAGE,
        desk=chosen[0] if chosen else None,
        is_cut=is_cut,
    )


@router.get("/ui/jobs/{id}/follow")
def follow_form(id: str, caller: Visitor, runtime: Service) -> Response:
    plan = load_plan(runtime.database, caller.tenant, id)
    sheet = follow_up_sheet(plan.request, standings(plan), utc_now())
    return _form_page("follow.html", id, caller, runtime, sheet)


@router.post("/ui/jobs/{id}/follow")
def follow(id: str, filled: Posted, caller: Visitor, runtime: Service) -> Response:
    plan = load_plan(runtime.database, caller.tenant, id)
    markets = standings(plan)
    sheet = follow_up_sheet(plan.request, markets, utc_now())
    try:
        news = joined(sheet.read(filled), {"follows": id})
        document = _timed(news, plan, markets, filled)
        return to_day(submit(runtime, caller.tenant, "schedule", draft_schedule, document))
    except InvalidRequest as error:
        return _form_page("follow.html", id, caller, runtime, sheet, filled, error.faults)


def _timed(
    news: dict[str, Any], plan: Plan, markets: list[Standing], filled: Filled
) -> dict[str, Any]:
    """With `as_of` and `deadline`, unless it gives them itself."""
    now = utc_now()
    cleared = [
        market
        for market in markets
        if market.bids
        and any(entry.is_in(filled) for entry in result_entries(plan.request, market, False))
    ]
    if typed := filled.texts.get("as_of"):
        news = joined(news, {"as_of": typed_instant(typed, plan.timeline).isoformat()})
    forecasts = news.get("forecasts")
    defaults = {"as_of": follow_up_as_of(plan, cleared, now)}
    if "by_gate" in filled.texts:
        opens = isinstance(forecasts, dict) and INTRADAY.quantity in forecasts
        defaults["deadline"] = follow_up_deadline(markets, cleared, now, opens_intraday=opens)
    return {name: instant.isoformat() for name, instant in defaults.items() if instant} | news


@router.get("/ui/jobs/{id}/settle")
def settle_form(id: str, caller: Visitor, runtime: Service) -> Response:
    plan = load_plan(runtime.database, caller.tenant, id)
    sheet = settlement_sheet(plan.request, standings(plan))
    return _form_page("settle.html", id, caller, runtime, sheet)


@router.post("/ui/jobs/{id}/settle")
def settle(id: str, filled: Posted, caller: Visitor, runtime: Service) -> Response:
    plan = load_plan(runtime.database, caller.tenant, id)
    sheet = settlement_sheet(plan.request, standings(plan))
    try:
        document = joined({"actuals": {}} | sheet.read(filled), {"schedule_id": id})
        if mode := filled.texts.get("dispatch"):
            document = joined(document, {"dispatch": mode})
        return to_day(submit(runtime, caller.tenant, "settlement", draft_settlement, document))
    except InvalidRequest as error:
        return _form_page("settle.html", id, caller, runtime, sheet, filled, error.faults)


def _form_page(
    template: str,
    id: str,
    caller: Caller,
    runtime: Runtime,
    sheet: Sheet,
    filled: Filled | None = None,
    faults: Sequence[Fault] = (),
) -> Response:
    job = job_of(find_job(runtime.database, caller.tenant, id))
    assert job.delivery_day is not None
    chains, _ = read_chains(runtime.database, caller.tenant, job.delivery_day)
    is_latest = not any(chain.has(id) and chain.latest.id != id for chain in chains)
    return sheet_page(template, caller, sheet, filled, faults, job=job, is_latest=is_latest)
