"""Dispatch that knows only the past: the rest of a day once, or a whole day step by step."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import xarray as xr

from solver_core.base.timeline import Timeline
from solver_core.dispatch.day_model import DayModel
from solver_core.dispatch.knowledge import Knowledge
from solver_core.dispatch.rolling import RollingDispatch
from solver_core.grouping.requests import Grouping
from solver_core.markets.stage import Stage
from solver_core.model.build import build_model
from solver_core.model.problem import Fixed, Problem, Purpose
from solver_core.planning import fleets
from solver_core.planning.publish import Publisher
from solver_core.results.members import Members
from solver_core.results.plan import Plan
from solver_core.scenarios import build_scenarios, mean_scenario
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.results import Bid, BidPoint
from solver_core.solvers.highs import OutOfTime, SolverFault
from solver_core.solvers.state import OuterBound


def redispatch(
    grouping: Grouping, scenarios: xr.Dataset | None, warnings: Sequence[str], deadline: float
) -> Plan:
    """Dispatches the steps left with no further trade, on the forecasts or the scenarios' mean."""
    request = grouping.planned
    started, timeline = time.monotonic(), Timeline.of(request.horizon)
    if scenarios is None:
        scenarios = build_scenarios(request.model_copy(update={"uncertainty": None}))
    scenarios = grouping.scenarios(scenarios)
    expected = mean_scenario(scenarios) if scenarios.sizes["scenario"] > 1 else scenarios
    fixed = Fixed.by_commitments(request)
    stage = Stage(request)
    if stage.intraday:
        nothing = [BidPoint(price=0, volume_mw=0)]
        curves = [
            Bid(start=start, end=end, points=nothing, expected_volume_mw=0)
            for start, end in pairwise(timeline.edges)
        ]
        fixed = replace(fixed, curves=curves)
    problem = Problem(request, expected, fixed, Purpose.REPLAY, stage.counted_on_mw)
    day = DayModel(build_model(problem))
    dispatch = RollingDispatch(day, deadline)
    dispatch.decide(timeline.steps, request.solver.gap)

    publisher = Publisher(day.model, day.program, "direct", warnings, started)
    candidate = publisher.candidate(day.as_program_values(dispatch.values))
    first_stage = float(day.model.builder.first_stage_penalty.value(dispatch.values))
    bound = (1 + request.risk.beta) * dispatch.bound - first_stage
    reason = "a re-dispatch does not search beyond its first answer"
    if grouping.bounding is not None:
        bound, reason = _bound_of_devices(grouping, problem, deadline), fleets.GROUPS_DIFFER
    plan = fleets.published(
        grouping, publisher.finish(candidate, OuterBound(bound), reason), replay=True
    )
    setpoints = {"setpoints_mw": _setpoints_mw(plan)}
    return replace(plan, decisions=plan.decisions.model_copy(update=setpoints))


def _bound_of_devices(grouping: Grouping, problem: Problem, deadline: float) -> float:
    """An upper bound on what the real devices could earn, were they not planned in groups."""
    relaxed = RollingDispatch(
        DayModel(build_model(fleets.relaxation_of(grouping, problem))), deadline
    )
    try:
        relaxed.decide(problem.timeline.steps, problem.request.solver.gap)
    except (OutOfTime, SolverFault):
        return math.inf
    return (1 + problem.request.risk.beta) * relaxed.bound + fleets.uncounted_objective(grouping)


def _setpoints_mw(plan: Plan) -> dict[str, list[float]]:
    """The power of each real asset by step. A group's power is split among its members."""
    tables = [plan.dispatch.assets]
    if plan.fleets:
        tables.append((members := Members(plan)).dispatch(list(members.shares)))
    power_mw = {
        name: by_step.tolist()
        for table in tables
        for name, by_step in zip(table["asset"].values, table["power_mw"].values[0], strict=True)
    }
    return {asset.id: power_mw[asset.id] for asset in plan.request.portfolio.electric_assets}


def walk_through(plan: Plan, request: ScheduleRequest, actual: xr.Dataset, deadline: float) -> Plan:
    """Runs the day `actual` under the plan's decisions, and decides each step as it comes.

    `request` has the day's true first state and outages. The result is priced as the dispatch
    believed, with the plan's imbalance and activation prices.
    """
    started, knowledge = time.monotonic(), Knowledge(plan, request, actual)
    dispatch: RollingDispatch | None = None
    whole_day: DayModel | None = None
    for step in range(plan.timeline.steps):
        is_rebuilt = dispatch is None or knowledge.outage_changes(step)
        if knowledge.records_change(step):
            is_rebuilt, whole_day = True, None
        # News can move later limits too, such as those of a store that is outside them.
        has_news = knowledge.has_news(step) or whole_day is not None
        if dispatch is not None and not is_rebuilt and has_news:
            if request.portfolio.network is None:
                whole_day = whole_day or knowledge.day_at(plan.timeline.steps - 1, listed_at=step)
            is_rebuilt = whole_day is None or not dispatch.learn(whole_day)
        if dispatch is None or is_rebuilt:
            dispatch = RollingDispatch(knowledge.day_at(step), deadline, dispatch)
        dispatch.decide(1)
    assert dispatch is not None
    day = whole_day or dispatch.day
    publisher = Publisher(day.model, day.program, "direct", [], started)
    return knowledge.with_baselines(
        publisher.candidate(day.as_program_values(dispatch.values_in(day))).plan
    )
