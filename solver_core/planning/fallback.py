"""Something safe to send when the search gives no plan: the central forecast, no new reserve."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from solver_core.audit import audit
from solver_core.base.errors import AuditFailed, InvalidRequest, NoPlan, PlanningError
from solver_core.inputs import prepare
from solver_core.markets import modes
from solver_core.planning.run import OnPlan, OnProgress
from solver_core.results.plan import Plan
from solver_core.scenarios import build_scenarios, mean_scenario, outcome_scenario
from solver_core.schema.forecasts import Outcome
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.results import Progress

Solve = Callable[..., Plan]

LABEL = (
    "FALLBACK: the search gave no plan. These bids are made for the central forecast alone and "
    "offer no new reserve. Their profit is that of this one forecast, and says nothing of risk."
)
_SHARE_OF_TIME = 0.25
# Also with a shorter time limit, since that is when a fallback is needed.
_LEAST_TIME_S = 10.0
_LEAST_GAP = 0.01


def solve_or_fall_back(
    solve: Solve,
    request: ScheduleRequest,
    *,
    threads: int | None = None,
    on_progress: OnProgress | None = None,
    on_plan: OnPlan | None = None,
) -> Plan:
    """`solve`, and with `solver.fallback` the fallback where that gives no plan.

    The fallback is made first and handed to `on_plan`, so it outlives a search that hangs or dies.
    """
    if not request.solver.fallback:
        return solve(request, threads=threads, on_progress=on_progress, on_plan=on_plan)
    deadline = time.monotonic() + request.solver.time_limit_s
    if on_progress:
        on_progress(Progress(phase="fallback"))
    fallback = None
    with suppress(PlanningError):  # The search may yet succeed, and else names the cause itself.
        fallback = fallback_plan(solve, request, threads, on_plan)
    if fallback and on_plan:
        on_plan(fallback)

    def as_asked(plan: Plan) -> Plan:
        return replace(plan, request=plan.request.model_copy(update={"solver": request.solver}))

    try:
        if (left_s := deadline - time.monotonic()) <= 0:
            raise NoPlan("The time limit ended before the search began.")
        rest = modes.with_solver(request, time_limit_s=left_s)
        hand_over = on_plan and (lambda plan: on_plan(as_asked(plan)))
        plan = solve(rest, threads=threads, on_progress=on_progress, on_plan=hand_over)
    except PlanningError as error:
        if fallback is None or isinstance(error, InvalidRequest):
            raise
        warnings = [*fallback.summary.warnings, str(error)]
        return replace(fallback, summary=fallback.summary.model_copy(update={"warnings": warnings}))
    return as_asked(plan)


def fallback_plan(
    solve: Solve,
    request: ScheduleRequest,
    threads: int | None = None,
    on_plan: OnPlan | None = None,
) -> Plan:
    """An audited plan for one scenario that keeps what is awarded. Raises a PlanningError."""
    request, _ = prepare(request)
    if request.scenarios:
        central = mean_scenario(build_scenarios(request))
    else:
        central = outcome_scenario(request, Outcome()).assign_coords(scenario=["forecast"])
    quick = modes.with_solver(
        modes.no_new_reserve(request),
        time_limit_s=max(_LEAST_TIME_S, _SHARE_OF_TIME * request.solver.time_limit_s),
        gap=max(_LEAST_GAP, request.solver.gap),
        method="auto",
    )
    hand_over = on_plan and (lambda plan: on_plan(_labelled(plan, request)))
    plan = solve(quick, threads=threads, on_plan=hand_over, scenarios=central)
    return _labelled(plan, request)


def _labelled(plan: Plan, request: ScheduleRequest) -> Plan:
    # Its bound is of the small problem. Its request is the one asked, which a follow-up inherits.
    labels = dict.fromkeys(["bound", "gap", "gap_money"]) | {
        "status": "feasible",
        "fallback": True,
        "warnings": [LABEL, *plan.summary.warnings],
    }
    plan = replace(plan, request=request, summary=plan.summary.model_copy(update=labels))
    if findings := audit(plan):
        raise AuditFailed("The fallback failed its audit: " + "; ".join(findings[:5]))
    return plan
