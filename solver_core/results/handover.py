"""The state that a plan leaves its assets in, for the re-dispatch or the day that follows."""

from dataclasses import replace
from datetime import datetime

from solver_core.results.members import Members, on_average
from solver_core.results.plan import Plan
from solver_core.results.view import PlanView
from solver_core.schema.request import AssetState


def state_after(plan: Plan, steps: int) -> dict[str, AssetState]:
    """The state at the end of the first `steps` steps."""
    if not 1 <= steps <= plan.timeline.steps:
        raise ValueError(f"steps must be from 1 to {plan.timeline.steps}, not {steps}")
    return state_at(plan, plan.timeline.edges[steps])


def state_at(plan: Plan, instant: datetime) -> dict[str, AssetState]:
    """The expected state at an instant of the plan, by id, for each asset whose kind has one.

    Only the fields that the dispatch changes are set. Targets and outages are left to the caller.
    The result is empty if the plan has not begun by then.
    """
    view = PlanView.of(plan)
    if not len(view.setting.hours_until(instant)):
        return {}
    views = dict.fromkeys((unit.id for unit in view.request.portfolio.assets), view)
    if plan.fleets:
        members = Members(plan := on_average(plan))
        ids = [unit.id for unit in members.storages]
        dispatch = replace(plan.dispatch, assets=members.dispatch(ids))
        views |= dict.fromkeys(
            ids, PlanView(plan.request, plan.scenarios, plan.decisions, dispatch)
        )
    return {
        unit.id: AssetState.model_validate(kind.hand_on(views[unit.id], unit, instant))
        for kind, units in plan.request.portfolio.by_kind
        if kind.hand_on
        for unit in units
    }
