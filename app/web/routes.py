"""Each page and form calls what the API's own route calls."""

from collections.abc import Sequence
from datetime import date
from typing import Annotated, Any, get_args

from fastapi import APIRouter, Depends, Form, Request, Response
from fastapi.responses import RedirectResponse

from app.auth.origins import is_same_origin
from app.backtests.intake import draft_backtest
from app.database.columns import utc_now
from app.formats.exports import ExportOptions, export
from app.formats.uploads import read_upload
from app.http.callers import KEY_COOKIE, Caller, check_key
from app.http.paging import Filters, NamePart
from app.jobs import lifecycle
from app.jobs.drafts import Intake
from app.jobs.reading import find_job, job_of, list_jobs, read_result
from app.jobs.schemas import Job, Kind, Status
from app.jobs.submission import submit
from app.parsing import validated
from app.portfolios.store import list_portfolios
from app.problems import Problem, invalid
from app.runtime import Runtime, Service
from app.schedules.intake import draft_schedule
from app.schedules.reading import list_schedules, load_plan, read_schedule
from app.schedules.routes import exported
from app.schedules.schemas import Schedule
from app.settlements.intake import draft_settlement
from app.studies.intake import draft_study
from app.web import day_routes, first_plan_routes, portfolio_routes
from app.web.chains import latest_days, read_chains
from app.web.desk import Desk
from app.web.downloads import MARKET_FORMS, TABLES
from app.web.pages import PageRoute, page
from app.web.visitors import Posted, Visitor, typed_query
from solver_core.base.errors import Fault, InvalidRequest
from solver_core.base.fields import Id
from solver_core.examples import paper_plant
from solver_core.schema.evaluation import Settlement

router = APIRouter(include_in_schema=False, route_class=PageRoute)
router.include_router(day_routes.router)
router.include_router(first_plan_routes.router)
router.include_router(portfolio_routes.router)

JOBS_PER_PAGE = 20
LATEST_DAYS = 7
LATEST_CHAINS = 12
PORTFOLIOS_OFFERED = 200
# The key that only a request of that kind has.
_MARKS: dict[str, tuple[Kind, Intake]] = {
    "schedule_id": ("settlement", draft_settlement),
    "vary": ("study", draft_study),
    "history": ("backtest", draft_backtest),
}
_SCHEDULE: tuple[Kind, Intake] = ("schedule", draft_schedule)


class JobFilters(Filters):
    name: NamePart | None = None
    portfolio_id: Id | None = None
    delivery_day: date | None = None
    status: Status | None = None
    cursor: Id | None = None


@router.get("/")
def front_page(request: Request, caller: Visitor, runtime: Service) -> Response:
    database, tenant = runtime.database, caller.tenant
    typed = {k: text for k, text in typed_query(request).items() if k in JobFilters.model_fields}
    jobs, older = list_jobs(
        database, tenant, limit=JOBS_PER_PAGE, **dict(validated(JobFilters, typed))
    )
    days = [] if typed else latest_days(database, tenant, LATEST_DAYS)
    chains = [chain for day in days for chain in read_chains(database, tenant, day)[0][::-1]]
    return page(
        "front.html",
        caller,
        desks=[Desk(database, tenant, chain, utc_now()) for chain in chains[:LATEST_CHAINS]],
        jobs=jobs,
        schedules={job.id: _schedule_of(job, caller, runtime) for job in jobs},
        portfolios=list_portfolios(database, tenant, None, PORTFOLIOS_OFFERED)[0],
        statuses=get_args(Status),
        cursor=typed.pop("cursor", None),
        filters=typed,
        older=older,
    )


@router.get("/ui/jobs/{id}")
def job_page(id: str, request: Request, caller: Visitor, runtime: Service) -> Response:
    """The query fills in the export forms."""
    return _job_page(id, caller, runtime, typed_query(request))


def _job_page(
    id: str,
    caller: Caller,
    runtime: Runtime,
    typed: dict[str, str],
    faults: Sequence[Fault] = (),
    export_warnings: Sequence[str] = (),
) -> Response:
    """With `faults` or `export_warnings`, the export form is shown again as it was `typed`."""
    database, tenant = runtime.database, caller.tenant
    job = job_of(find_job(database, tenant, id))
    settlement = None
    if job.kind == "settlement" and job.result_url:
        stored = read_result(database, tenant, id, "settlement")
        settlement = Settlement.model_validate_json(stored)
    return page(
        "job.html",
        caller,
        422 if faults else 200,
        typed=typed,
        faults=faults,
        export_warnings=export_warnings,
        job=job,
        schedule=_schedule_of(job, caller, runtime),
        settlement=settlement,
        is_followed=bool(list_schedules(database, tenant, cursor=None, limit=1, follows=id)[0]),
        tables=TABLES,
        market_forms=MARKET_FORMS,
    )


def _schedule_of(job: Job, caller: Caller, runtime: Runtime) -> Schedule | None:
    published = job.kind == "schedule" and job.result_url
    return read_schedule(runtime.database, caller.tenant, job.id) if published else None


@router.get("/ui/jobs/{id}/export")
def export_form(id: str, request: Request, caller: Visitor, runtime: Service) -> Response:
    """A browser shows no headers, so a market's file waits until its warnings have been seen."""
    typed = typed_query(request)
    is_warned = typed.pop("warned", None) is not None
    try:
        options = validated(ExportOptions, typed)
        file = export(load_plan(runtime.database, caller.tenant, id), options)
    except InvalidRequest as error:
        return _job_page(id, caller, runtime, typed, error.faults)
    is_for_market = any(form.format == options.format for form in MARKET_FORMS)
    if file.warnings and is_for_market and not is_warned:
        return _job_page(id, caller, runtime, typed, export_warnings=file.warnings)
    return exported(file)


@router.post("/ui/example")
def run_example(
    caller: Visitor, runtime: Service, scenarios: Annotated[int, Form()] = 200
) -> Response:
    return _show(submit(runtime, caller.tenant, *_SCHEDULE, paper_plant(scenarios=scenarios)))


@router.post("/ui/upload")
def upload(filled: Posted, caller: Visitor, runtime: Service) -> Response:
    if (file := filled.files.get("request")) is None:
        raise invalid("#", "choose a file to upload")
    document = read_upload(file.content)
    kind, intake = _kind_of(document)
    for name in filled.texts.keys() & {"name", "portfolio_id"}:
        if kind != "schedule":
            raise invalid(f"#/{name}", f"is asked only of a schedule; leave it empty for a {kind}")
        document[name] = filled.texts[name].strip() if name == "name" else filled.texts[name]
    return _show(submit(runtime, caller.tenant, kind, intake, document))


def _kind_of(document: dict[str, Any]) -> tuple[Kind, Intake]:
    return next((kind for key, kind in _MARKS.items() if key in document), _SCHEDULE)


@router.post("/ui/jobs/{id}/cancel")
def cancel(id: str, caller: Visitor, runtime: Service) -> Response:
    return _show(lifecycle.cancel(runtime.database, caller.tenant, id))


def _show(job: Job) -> Response:
    return RedirectResponse(f"/ui/jobs/{job.id}", 303)


def _from_our_page(request: Request) -> None:
    """Or another site could sign a visitor in to its own tenant, and read what they upload."""
    if not is_same_origin(request):
        raise Problem(403, "cross_site", "Sign in and out on the service's own page.")


@router.post("/ui/sign-in", dependencies=[Depends(_from_our_page)])
def sign_in(request: Request, runtime: Service, key: Annotated[str, Form()] = "") -> Response:
    check_key(runtime, key.strip())
    # Behind a proxy, only the browser knows that it spoke HTTPS.
    secure = request.headers.get("origin", str(request.url)).startswith("https:")
    response = RedirectResponse("/", 303)
    response.set_cookie(KEY_COOKIE, key.strip(), httponly=True, samesite="lax", secure=secure)
    return response


@router.post("/ui/sign-out", dependencies=[Depends(_from_our_page)])
def sign_out() -> Response:
    response = RedirectResponse("/", 303)
    response.delete_cookie(KEY_COOKIE)
    return response
