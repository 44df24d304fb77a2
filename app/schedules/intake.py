"""Checks a request for a schedule."""

from typing import Any

from app.jobs.drafts import Draft, UnitDraft
from app.jobs.reading import JobRow, find_job
from app.limits import check_grouped_size, check_sessions, check_size
from app.portfolios.references import with_portfolio
from app.problems import Problem, invalid
from app.runtime import Runtime
from app.schedules.reading import load_plan
from solver_core.base.timeline import Timeline
from solver_core.inputs import parse_request
from solver_core.results.plan import Plan
from solver_core.trading.following import follow

_STORING_S_PER_ROW = 1e-5


def draft_schedule(runtime: Runtime, tenant: str, body: dict[str, Any]) -> Draft:
    check_sessions(runtime.settings, body)
    document, links = with_portfolio(runtime.database, tenant, body)
    day = None
    if document.get("follows") is not None:
        earlier, plan = _followed(runtime, tenant, document["follows"])
        kept = earlier.links if document.get("portfolio") is None else links
        # The horizon of a re-dispatch starts later, perhaps after midnight, but its day stays.
        links, day = kept | {"follows": earlier.id}, earlier.delivery_day
        document = _continued(runtime, plan, document)
    check_size(runtime.settings, document)
    request = parse_request(document)
    storing_s = _STORING_S_PER_ROW * check_grouped_size(runtime.settings, request)
    limit_s = request.solver.time_limit_s
    unit = UnitDraft(time_limit_s=limit_s - min(storing_s, limit_s / 10))
    day = day or Timeline.of(request.horizon).local_starts[0].date()
    return Draft(document, [unit], links, storing_s, request.name, day)


def _continued(runtime: Runtime, plan: Plan, news: dict[str, Any]) -> dict[str, Any]:
    """The whole request, so that the schedule that it follows may be deleted from now on."""
    check_size(runtime.settings, {"horizon": {"steps": plan.timeline.steps}} | news)
    return follow(plan, news).model_dump(mode="json", exclude_unset=True)


def _followed(runtime: Runtime, tenant: str, schedule_id: object) -> tuple[JobRow, Plan]:
    if not isinstance(schedule_id, str):
        raise invalid("#/follows", "must be the id of a schedule")
    try:
        job = find_job(runtime.database, tenant, schedule_id, "schedule")
        if job.status in ("failed", "cancelled"):
            detail = f"names a job whose status is {job.status}; follow the last one that succeeded"
            raise invalid("#/follows", detail)
        return job, load_plan(runtime.database, tenant, job.id)
    except Problem as problem:
        if problem.status != 404:  # Not yet finished: the same request will do later.
            raise
        raise invalid("#/follows", "names no stored schedule") from None
