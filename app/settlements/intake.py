"""Checks a request for a settlement."""

from typing import Any

from app.jobs.drafts import Draft, UnitDraft
from app.jobs.reading import find_job, read_result
from app.limits import count_layer_sessions, require_within
from app.parsing import validated
from app.runtime import Runtime
from app.settlements.schemas import SettlementRequest
from solver_core.evaluation import check_settlement
from solver_core.results.archive import plan_from_bytes
from solver_core.schema.request import SolverSettings


def draft_settlement(runtime: Runtime, tenant: str, body: dict[str, Any]) -> Draft:
    sessions = count_layer_sessions(body.get("actuals"))
    require_within(runtime.settings, "sessions", sessions, "#/actuals/sessions")
    settlement = validated(SettlementRequest, body)
    # The unit keeps its own copy of the plan, so the schedule may be deleted meanwhile.
    archive = read_result(runtime.database, tenant, settlement.schedule_id, "schedule")
    request = plan_from_bytes(archive).request
    check_settlement(request, settlement.actuals, settlement.dispatch)
    limit_s = max(request.solver.time_limit_s, SolverSettings().time_limit_s)
    schedule = find_job(runtime.database, tenant, settlement.schedule_id)
    units, links = [UnitDraft(limit_s, archive)], {"schedule_id": schedule.id}
    return Draft(body, units, links, name=schedule.name, delivery_day=schedule.delivery_day)
