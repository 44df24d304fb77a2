"""What a solve does beyond the ordinary when its devices are grouped."""

from collections import Counter
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace

import numpy as np

from solver_core.audit import member_faults
from solver_core.base.errors import AuditFailed
from solver_core.base.series import Floats
from solver_core.grouping.requests import Grouping
from solver_core.model.build import build_model
from solver_core.model.problem import Problem
from solver_core.planning.formulation import program_of
from solver_core.planning.publish import Candidate
from solver_core.results.plan import Plan
from solver_core.schema.setting import setting_of
from solver_core.solvers.highs import OutOfTime, SolverFault
from solver_core.solvers.select import search
from solver_core.solvers.state import NO_BOUND, Gap, ModelInfeasible, OuterBound, SolveState

# Of the gap asked for, what each of the two searches may leave open. Grouping takes the rest.
SHARE_OF_GAP = 0.15
# Of the time limit, when a search that has a plan makes way for the bound.
SHARE_OF_TIME = 0.75
# Grouping loses more than this, so a settlement need search no further.
SETTLED_GAP = 3e-3
GROUPS_DIFFER = "the devices may earn more on their own than in groups"


class _Proven(Exception):
    """The bound is low enough."""


def relaxation_of(grouping: Grouping, problem: Problem) -> Problem:
    assert grouping.bounding is not None
    return replace(problem, request=grouping.bounding)


def uncounted_objective(grouping: Grouping) -> float:
    return (1 + grouping.given.risk.beta) * grouping.uncounted_profit


def bound_of_devices(
    grouping: Grouping, problem: Problem, best: Candidate, deadline: float, pool: Executor
) -> tuple[OuterBound, str]:
    """A bound on any plan of the real devices, and why it may lie far above `best`."""
    program = program_of(build_model(relaxation_of(grouping, problem)))
    settings, uncounted = problem.request.solver, uncounted_objective(grouping)
    asked = Gap(settings.gap, settings.absolute_gap)
    enough = best.objective_in_solver + 0.99 * asked.money(best.plan.summary.objective) - uncounted
    reason = GROUPS_DIFFER

    def on_change() -> None:
        # A feeder's model counts only once it has been corrected at a plan.
        corrected = state.values is not None or problem.request.portfolio.network is None
        if corrected and state.bound <= enough:
            raise _Proven

    state = SolveState(
        program, asked.scaled(SHARE_OF_GAP), deadline, pool, lambda _: True, on_change
    )
    state.wanted = "both" if problem.request.portfolio.network else "bound"
    try:
        with suppress(_Proven):
            search(state, settings.method)
    except (OutOfTime, SolverFault) as stop:
        reason = f"{stop}, and {GROUPS_DIFFER}"
    except ModelInfeasible:
        return NO_BOUND, "the relaxation of the devices has no solution"
    return OuterBound(state.real_bound + uncounted), reason


def auditing_s(grouping: Grouping, problem: Problem) -> float:
    """The time to leave for the audit of each device."""
    cells = (
        len(grouping.parts) * problem.timeline.steps
        + 10 * problem.scenarios.sizes.get("session", 0) * problem.timeline.steps
    )
    return min(0.1 * problem.request.solver.time_limit_s, 5e-8 * cells * len(problem.probability))


def published(grouping: Grouping, plan: Plan, *, replay: bool) -> Plan:
    """A plan of the groups as that of the request which was given, with each device audited."""
    if (fleets := grouping.fleets) is None:
        return plan
    summary = plan.summary.model_copy(
        update={"warnings": [*plan.summary.warnings, *_notes(grouping)]}
    )
    plan = replace(plan, request=grouping.given, summary=summary, fleets=fleets)
    if findings := member_faults(plan, replay=replay):
        raise AuditFailed("The plan failed its audit: " + "; ".join(findings[:5]))
    return plan


def as_believed(grouping: Grouping, plan: Plan) -> Plan:
    """`plan` for the groups of its settlement, each with any outage planned for a member."""
    if grouping.fleets is None:
        return plan
    planned, setting = plan.request, setting_of(plan.request)
    shares: dict[str, Floats] = {}
    storages = {unit.id for unit in grouping.planned.portfolio.storages}
    for member, group, _ in grouping.parts:
        if group in storages:
            shares[group] = np.minimum(shares.get(group, 1), setting.availability(member))
    state = planned.state | {
        name: grouping.planned.state[name].model_copy(update={"available": share.tolist()})
        for name, share in shares.items()
    }
    request = planned.model_copy(update={"state": state})
    return replace(plan, request=request, scenarios=grouping.scenarios(plan.scenarios), fleets=None)


def _notes(grouping: Grouping) -> list[str]:
    kinds = {
        unit.id: kind.name for kind, units in grouping.planned.portfolio.by_kind for unit in units
    }
    members = Counter(kind for _, kind in {(p.member, kinds[p.group]) for p in grouping.parts})
    groups = Counter(kinds[group] for group in {part.group for part in grouping.parts})
    counts = [f"{members[kind]:,} {kind}s in {groups[kind]}" for kind in sorted(members)]
    if not counts:
        return []
    return [
        f"Devices were planned in groups: {', '.join(counts)}. The dispatch lists the groups; ask "
        "for a device by its id to get its own."
    ]
