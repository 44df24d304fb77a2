import json
from datetime import date
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import HTMLResponse
from pydantic import Field
from pydantic_core import to_json

from app.formats.exports import export
from app.formats.exports.schema import WARNINGS_HEADER, ExportedFile, ExportOptions
from app.http import examples
from app.http.bodies import Content
from app.http.callers import Tenant
from app.http.files import download, report_page
from app.http.openapi import FILE, Responses, answers, lists, problems
from app.http.paging import Filters, NamePart, Page, Paging, next_url
from app.jobs.routes import add_job_routes
from app.report import schedule_report
from app.runtime import Service
from app.schedules import outcomes, reading
from app.schedules.intake import draft_schedule
from app.schedules.schemas import DispatchRow, NetworkState, ScenarioResult, Schedule, ScheduleBody
from solver_core.base.fields import Id
from solver_core.dispatch.setpoints import setpoints
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.results import Bid, Decisions, Position, ReserveOffer, Setpoint
from solver_core.trading.positions import positions

router = APIRouter(prefix="/v1/schedules", tags=["schedules"], responses=problems(409))
add_job_routes(router, "schedule", draft_schedule, ScheduleBody, examples.SCHEDULE_REQUEST)

_WARNINGS = {
    "description": "What to know before sending the file, as a JSON list of sentences, the gravest "
    "first. Left out if there is nothing.",
    "schema": {"type": "string"},
}
_ANY_FILE: Responses = {
    200: {
        "description": "The file.",
        "content": {"*/*": FILE},
        "headers": {WARNINGS_HEADER: _WARNINGS},
    }
}


class ScheduleFilters(Paging):
    name: NamePart | None = None
    status: Literal["optimal", "feasible"] | None = None
    follows: Id | None = Field(None, description="Gives the follow-ups of this schedule.")
    portfolio_id: Id | None = None
    delivery_day: date | None = None


class ScenarioFilters(Filters):
    scenario: Id | None = None
    limit: int = Field(1000, ge=1, le=10_000)
    cursor: int = Field(0, ge=0, lt=2**31, description="Taken from `next`.")

    def window(self, places: range) -> tuple[range, int | None]:
        end = self.cursor + self.limit
        return places[self.cursor : end], end if end < len(places) else None


class DispatchFilters(ScenarioFilters):
    asset: Id | None = None
    limit: int = Field(10_000, ge=1, le=100_000)


@router.get("", responses=lists(examples.SCHEDULE))
def list_schedules(
    request: Request, query: Annotated[ScheduleFilters, Query()], tenant: Tenant, runtime: Service
) -> Page[Schedule]:
    """Published schedules, newest first."""
    items, cursor = reading.list_schedules(runtime.database, tenant, **dict(query))
    return Page(items=items, next=next_url(request, cursor))


@router.get("/{id}", responses=answers(examples.SCHEDULE))
def get_schedule(id: str, tenant: Tenant, runtime: Service) -> Schedule:
    """Profit, risk, gap and warnings."""
    return reading.read_schedule(runtime.database, tenant, id)


@router.get("/{id}/bids", responses=lists(examples.BID))
def get_bids(id: str, tenant: Tenant, runtime: Service) -> Page[Bid]:
    """The bid curve of every step."""
    return Page(items=reading.read_bids(runtime.database, tenant, id), next=None)


@router.get("/{id}/reserves", responses=lists(examples.OFFER))
def get_reserves(id: str, tenant: Tenant, runtime: Service) -> Page[ReserveOffer]:
    """The offer of every product and block, and what backs it."""
    return Page(items=reading.read_offers(runtime.database, tenant, id), next=None)


@router.get("/{id}/positions", responses=lists(examples.POSITION))
def get_positions(id: str, tenant: Tenant, runtime: Service) -> Page[Position]:
    """What is held in each market over the schedule's steps. Open bids are not positions."""
    return Page(items=positions(reading.load_plan(runtime.database, tenant, id)), next=None)


@router.get("/{id}/setpoints", responses=lists(examples.SETPOINT))
def get_setpoints(id: str, tenant: Tenant, runtime: Service) -> Page[Setpoint]:
    """What each asset should do in the steps left. Empty unless the schedule is a re-dispatch."""
    return Page(items=setpoints(reading.load_plan(runtime.database, tenant, id)), next=None)


@router.get("/{id}/decisions")
def get_decisions(id: str, tenant: Tenant, runtime: Service) -> Decisions:
    """All that is decided a day ahead: also backup bought, customer reserve and commitment."""
    return reading.load_plan(runtime.database, tenant, id).decisions


@router.get(
    "/{id}/dispatch", response_model=Page[DispatchRow], responses=lists(examples.DISPATCH_ROW)
)
def get_dispatch(
    id: str,
    request: Request,
    query: Annotated[DispatchFilters, Query()],
    tenant: Tenant,
    runtime: Service,
) -> Response:
    """What each asset does, by scenario, asset and step."""
    items, cursor = reading.read_dispatch(runtime.database, tenant, id, **dict(query))
    page = {"items": items, "next": next_url(request, cursor)}
    return Response(to_json(page), media_type="application/json")


@router.get("/{id}/scenarios")
def get_scenarios(
    id: str,
    request: Request,
    query: Annotated[ScenarioFilters, Query()],
    tenant: Tenant,
    runtime: Service,
) -> Page[ScenarioResult]:
    """Each scenario's probability, profit, inputs and exchange with the grid."""
    plan = reading.load_plan(runtime.database, tenant, id)
    chosen, cursor = query.window(outcomes.scenario_positions(plan, query.scenario))
    return Page(items=outcomes.scenario_results(plan, chosen), next=next_url(request, cursor))


@router.get("/{id}/network")
def get_network(
    id: str,
    request: Request,
    query: Annotated[ScenarioFilters, Query()],
    tenant: Tenant,
    runtime: Service,
) -> Page[NetworkState]:
    """Voltages and flows by scenario and step. Empty when the portfolio has no network."""
    plan = reading.load_plan(runtime.database, tenant, id)
    chosen = outcomes.scenario_positions(plan, query.scenario)
    steps = 0 if plan.network is None else plan.timeline.steps
    cells, cursor = query.window(range(chosen.start * steps, chosen.stop * steps))
    return Page(items=outcomes.network_states(plan, cells), next=next_url(request, cursor))


@router.get("/{id}/request")
def get_request(id: str, tenant: Tenant, runtime: Service) -> ScheduleRequest:
    """The request with its portfolio, defaults and seed filled in."""
    return reading.load_plan(runtime.database, tenant, id).request


@router.get("/{id}/export", response_class=Response, responses=_ANY_FILE)
def export_schedule(
    id: str, options: Annotated[ExportOptions, Query()], tenant: Tenant, runtime: Service
) -> Response:
    """Bids, offers or dispatch in a market's format."""
    return export_for_auction(id, options, b"", tenant, runtime)


@router.post(
    "/{id}/export",
    response_class=Response,
    responses=_ANY_FILE | problems(413, 415),
    openapi_extra={"requestBody": {"content": {"application/json": {"schema": {}}}}},
)
def export_for_auction(
    id: str,
    options: Annotated[ExportOptions, Query()],
    auction: Content,
    tenant: Tenant,
    runtime: Service,
) -> Response:
    """The same, taking contract ids from Nord Pool's description of the auction in the body."""
    plan = reading.load_plan(runtime.database, tenant, id)
    return exported(export(plan, options, auction or None))


def exported(file: ExportedFile) -> Response:
    response = download(file.content, file.media_type, file.filename)
    if file.warnings:
        # JSON spells out line breaks and all else that a header cannot hold.
        response.headers[WARNINGS_HEADER] = json.dumps(file.warnings)
    return response


@router.get("/{id}/report", response_class=HTMLResponse)
def get_schedule_report(id: str, tenant: Tenant, runtime: Service) -> HTMLResponse:
    """One HTML page that works offline."""
    plan = reading.load_plan(runtime.database, tenant, id)
    return report_page(schedule_report(plan, reference=id))
