"""What a request asks for at its stage: set points inside the day, and bids while any are open."""

import xarray as xr

from solver_core.audit.deliverability import with_deliverability
from solver_core.dispatch.causal import redispatch
from solver_core.grouping.requests import grouped
from solver_core.inputs import prepare
from solver_core.planning.planner import plan_ahead
from solver_core.planning.run import OnPlan, OnProgress, working
from solver_core.results.plan import Plan
from solver_core.schema.request import ScheduleRequest


def solve(
    request: ScheduleRequest,
    *,
    threads: int | None = None,
    on_progress: OnProgress | None = None,
    on_plan: OnPlan | None = None,
    scenarios: xr.Dataset | None = None,
) -> Plan:
    """The best audited plan found within the request's gap or time limit.

    `on_plan` gets each better plan as it is found. `threads` defaults to every core that this
    process may use. `scenarios` replace those of the request. Raises a PlanningError.
    """
    with working(request, threads, on_progress, on_plan) as run:
        run.report("scenarios")
        request, warnings = prepare(request)
        if request.elapsed is not None:
            run.report("solving")
            dispatched = redispatch(grouped(request, 1), scenarios, warnings, run.deadline)
            if dispatched.stage.is_dispatch:
                return with_deliverability(dispatched)
            run.setpoints_mw = dispatched.decisions.setpoints_mw
        return plan_ahead(run, request, warnings, scenarios)
