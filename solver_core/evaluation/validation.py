"""Adds to a plan's summary how it does on scenarios that it has not seen."""

from collections.abc import Callable
from dataclasses import replace

from solver_core.base.errors import PlanningError
from solver_core.evaluation.out_of_sample import OutOfSampleTest
from solver_core.results.plan import Plan
from solver_core.schema.request import ValidationSettings
from solver_core.schema.results import Progress, Validation


def validated(
    plan: Plan,
    settings: ValidationSettings,
    deadline: float,
    threads: int | None,
    on_progress: Callable[[Progress], None] | None,
) -> Plan:
    """Whatever stops the validation leaves the plan as it is, with a warning.

    `deadline` is on the monotonic clock.
    """
    if plan.summary.fallback:
        return _with_validation(plan, None, ["No validation is made of a fallback."])
    test = OutOfSampleTest(plan.grouped, settings, deadline, threads)
    try:
        return _with_validation(plan, *test.run(on_progress))
    except PlanningError as error:
        return _with_validation(plan, None, [f"No validation was made: {error}"])


def not_yet_validated(plan: Plan) -> Plan:
    """The plan as it is published if its job ends before the validation that was asked for."""
    if plan.request.validation is None:
        return plan
    warning = "No validation was made: the job ended before it was complete."
    return _with_validation(plan, None, [warning])


def _with_validation(plan: Plan, validation: Validation | None, warnings: list[str]) -> Plan:
    changes = {"validation": validation, "warnings": [*plan.summary.warnings, *warnings]}
    return replace(plan, summary=plan.summary.model_copy(update=changes))
