"""A day that has happened, run under a plan's decisions: step by step, or as metered."""

import xarray as xr

from solver_core.base.series import Floats
from solver_core.base.timeline import Timeline
from solver_core.dispatch.causal import walk_through
from solver_core.dispatch.metered import as_metered
from solver_core.grouping.requests import grouped
from solver_core.inputs import prepare
from solver_core.markets import modes
from solver_core.model.problem import Fixed, Problem, Purpose
from solver_core.planning import fleets
from solver_core.planning.run import working
from solver_core.results.plan import Plan
from solver_core.results.repricing import repriced
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.results import Decisions


def replay_causally(
    plan: Plan, request: ScheduleRequest, actual: xr.Dataset, *, true_prices: bool = False
) -> Plan:
    """One day under the plan's decisions, each step dispatched knowing nothing of the next.

    `request` is the plan's, with the day's true first state and outages.
    """
    with working(request, 1, None, None) as run:
        grouping = grouped(prepare(request)[0], 1, sessions=False)
        actual, believed = grouping.scenarios(actual), fleets.as_believed(grouping, plan)
        day = walk_through(believed, grouping.planned, actual, run.deadline)
        day = repriced(day, actual, day.dispatch, true_prices=true_prices)
        return fleets.published(grouping, day, replay=True)


def replay_meters(
    request: ScheduleRequest, decisions: Decisions, actual: xr.Dataset, meters_mw: dict[str, Floats]
) -> Plan:
    """One day under `decisions`, with each asset's injection as it was metered."""
    with working(request, 1, None, None) as run:
        request, _ = prepare(modes.no_imbalance_trading(request))
        fixed = Fixed.by_decisions(decisions, Timeline.of(request.horizon))
        return as_metered(Problem(request, actual, fixed, Purpose.REPLAY), meters_mw, run.deadline)
