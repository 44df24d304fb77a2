"""Solves a request and, when it asks, tries the plan on scenarios that it has not seen."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from solver_core.base.errors import PlanningError
from solver_core.results.plan import Plan
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.results import Progress, Validation

_INTERRUPTED = "No validation was made: the job ended before it was complete."


def schedule(
    request: ScheduleRequest,
    *,
    threads: int | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    on_plan: Callable[[Plan], None] | None = None,
) -> Plan:
    """The best audited plan found within `solver.time_limit_s`.

    The search has first call on the time; a validation gets what is left, and whatever
    stops it leaves the plan as it is, with a warning. `on_plan` gets each better plan.
    """
    started = time.monotonic()
    from solver_core.planning.fallback import solve_or_fall_back
    from solver_core.trading import solving

    solve = partial(solve_or_fall_back, solving.solve)

    if request.validation is None:
        return solve(request, threads=threads, on_progress=on_progress, on_plan=on_plan)

    def keep(plan: Plan) -> None:
        if on_plan:
            on_plan(_with_validation(plan, None, [_INTERRUPTED]))

    plan = solve(request, threads=threads, on_progress=on_progress, on_plan=on_plan and keep)
    if plan.summary.fallback:
        return _with_validation(plan, None, ["No validation is made of a fallback."])
    keep(plan)

    from solver_core.evaluation.out_of_sample import OutOfSampleTest

    test = OutOfSampleTest(
        plan.grouped, request.validation, started + request.solver.time_limit_s, threads
    )
    try:
        return _with_validation(plan, *test.run(on_progress))
    except PlanningError as error:
        return _with_validation(plan, None, [f"No validation was made: {error}"])


def _with_validation(plan: Plan, validation: Validation | None, warnings: list[str]) -> Plan:
    changes = {"validation": validation, "warnings": [*plan.summary.warnings, *warnings]}
    return replace(plan, summary=plan.summary.model_copy(update=changes))
