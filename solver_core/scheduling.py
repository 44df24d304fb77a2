"""The entry point: from a request to its plan. The package exports it as `solve`."""

import time
from collections.abc import Callable

from solver_core.results.plan import Plan
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.results import Progress


def schedule(
    request: ScheduleRequest,
    *,
    threads: int | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    on_plan: Callable[[Plan], None] | None = None,
) -> Plan:
    """The best audited plan found within `solver.time_limit_s`. Raises a PlanningError.

    Where the request asks for them, a fallback is made before the search, and a validation in the
    time that the search leaves. `on_plan` gets each better plan.
    """
    deadline = time.monotonic() + request.solver.time_limit_s
    # Imported here, so that checking a request loads no solver.
    from solver_core.evaluation.validation import not_yet_validated, validated
    from solver_core.planning.fallback import solve_or_fall_back
    from solver_core.trading.solving import solve

    keep = on_plan and (lambda plan: on_plan(not_yet_validated(plan)))
    plan = solve_or_fall_back(
        solve, request, threads=threads, on_progress=on_progress, on_plan=keep
    )
    if request.validation is None:
        return plan
    if keep and not plan.summary.fallback:
        keep(plan)
    return validated(plan, request.validation, deadline, threads, on_progress)
