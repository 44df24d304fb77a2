"""One run of the solver: its clock and cores, the search, and the plan that it publishes."""

import logging
import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from solver_core.audit.deliverability import with_deliverability
from solver_core.base.errors import AuditFailed, Infeasible, NoPlan, PlanningError
from solver_core.base.series import Floats
from solver_core.grouping.requests import Grouping, has_groups
from solver_core.model.build import PlantModel, build_model
from solver_core.model.problem import Problem, Purpose
from solver_core.planning import fleets
from solver_core.planning.break_even import with_break_even_prices
from solver_core.planning.formulation import program_of
from solver_core.planning.price_guards.guards import PriceGuards, guarding_s
from solver_core.planning.price_guards.stored_trades import StoredTrades
from solver_core.planning.publish import Candidate, Publisher
from solver_core.planning.shortfalls import breaches
from solver_core.results.plan import Plan
from solver_core.schema.request import ScheduleRequest
from solver_core.schema.results import Progress
from solver_core.solvers.decomposition.wait_and_see import marginal_profits
from solver_core.solvers.highs import OutOfTime, SolverFault
from solver_core.solvers.program import Program
from solver_core.solvers.select import search
from solver_core.solvers.state import NO_BOUND, Gap, ModelInfeasible, OuterBound, SolveState

OnProgress = Callable[[Progress], None]
OnPlan = Callable[[Plan], None]

_log = logging.getLogger(__name__)
_LIBRARY_THREADS = ThreadpoolController()
_NO_BREAK_EVEN = "The reserve offers have no break-even prices: {}."


@contextmanager
def working(
    request: ScheduleRequest,
    threads: int | None,
    on_progress: OnProgress | None,
    on_plan: OnPlan | None,
) -> Iterator["Run"]:
    """The clock and the cores of one call. Library threads would only compete with the solver's."""
    limit_s = request.solver.time_limit_s
    with _LIBRARY_THREADS.limit(limits=1), ThreadPoolExecutor(threads or _cores()) as pool:
        try:
            yield Run(pool, limit_s, on_progress, on_plan)
        except OutOfTime:
            raise NoPlan(
                f"No plan was found within the time limit of {limit_s:g} s. Allow more time in "
                "solver.time_limit_s, or use fewer scenarios or steps."
            ) from None
        except SolverFault as fault:
            raise NoPlan(f"The solver failed: {fault}. Check for extreme numbers.") from None


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Run:
    def __init__(
        self, pool: Executor, limit_s: float, on_progress: OnProgress | None, on_plan: OnPlan | None
    ) -> None:
        self.pool, self._on_progress, self._on_plan = pool, on_progress, on_plan
        self._started = time.monotonic()
        self._limit_s = limit_s
        self.setpoints_mw: dict[str, list[float]] = {}
        self.deadline = self._started + limit_s

    def report(self, phase: str, plan: Plan | None = None) -> None:
        if self._on_progress is not None:
            figures = plan.summary.model_dump(include={"objective", "bound", "gap"}) if plan else {}
            self._on_progress(Progress(phase=phase, **figures))

    def plan(
        self,
        grouping: Grouping,
        problem: Problem,
        warnings: Sequence[str],
        true_prices: bool = False,
    ) -> Plan:
        if time.monotonic() >= self.deadline:
            raise OutOfTime
        self.report("building")
        model = build_model(problem)
        program = program_of(model)
        publisher = Publisher(model, program, "direct", warnings, self._started, true_prices)
        publisher.setpoints_mw = self.setpoints_mw

        def published(plan: Plan) -> Plan:
            publisher.require_sound(plan)
            plan = plan if problem.replay else with_deliverability(plan)
            return fleets.published(grouping, plan, replay=problem.replay)

        guards = PriceGuards(self.deadline, self._on_plan, published)
        is_restricted = grouping.bounding is not None and not problem.replay
        try:
            best, bound, reason = self._search(publisher, guards, is_restricted)
        except ModelInfeasible as infeasible:
            raise self._diagnosis(problem, infeasible.scenario) from None
        if is_restricted:
            self.report("bounding", publisher.finish(best, bound, reason))
            guards.hand_over()
            deadline = self._search_deadline(program, problem) - fleets.auditing_s(
                grouping, problem
            )
            bound, reason = fleets.bound_of_devices(grouping, problem, best, deadline, self.pool)
        self.report("checking", publisher.finish(best, bound, reason))
        try:
            best = self._with_break_even_prices(model, program, best)
        except (OutOfTime, SolverFault) as stop:
            best = best.with_warning(_NO_BREAK_EVEN.format(stop))
        plan = publisher.finish(best, bound, reason)
        if problem.purpose is Purpose.PLAN:
            plan = guards.applied(plan)
        return published(plan)

    def _search(
        self, publisher: Publisher, guards: PriceGuards, is_restricted: bool
    ) -> tuple[Candidate, OuterBound, str]:
        """The best plan, the solver's bound on the model that it was made for, and why we stop.

        The bound of a model that restricts its devices says nothing of them, and is not given.
        """
        program, problem = publisher.program, publisher.model.builder.problem
        best: Candidate | None = None
        rejection: AuditFailed | None = None
        bound = NO_BOUND

        def on_solution(values: Floats) -> bool:
            nonlocal best, bound, rejection
            publisher.method = state.method
            try:
                best, bound, rejection = publisher.candidate(values), state.real_bound, None
            except AuditFailed as failure:
                # Routine for `direct`, whose early solutions may pay costs that they could avoid.
                _log.info("a plan failed its audit and was rejected")
                rejection = failure
                return False
            guards.stored = StoredTrades.of(publisher.model, program.by_label(values))
            state.penalties = best.plan.summary.objective - best.objective_in_solver
            if self._on_plan is not None:
                guards.hand_over(publisher.finish(best, bound, "the search was cut short"))
            return True

        def on_change() -> None:
            nonlocal bound
            if best is not None and state.values is not None:
                bound = state.real_bound
                self.report("solving", publisher.finish(best, bound, ""))
                guards.hand_over()
                if is_restricted:
                    for_bound = self._started + fleets.SHARE_OF_TIME * self._limit_s
                    state.deadline = min(state.deadline, for_bound)
                    if state.has_passed(for_bound):
                        raise OutOfTime

        deadline = self._search_deadline(program, problem)
        settled = problem.purpose is Purpose.REPLAY and len(program.probability) == 1
        exact = fleets.SETTLED_GAP if has_groups(problem.request) else 1e-5
        asked = problem.request.solver
        gap = Gap(min(asked.gap, exact)) if settled else Gap(asked.gap, asked.absolute_gap)
        gap = gap.scaled(fleets.SHARE_OF_GAP if is_restricted else 1)
        state = SolveState(program, gap, deadline, self.pool, on_solution, on_change)
        state.wanted = "plan" if is_restricted else "both"
        self.report("solving")
        reason = "the search could not close the gap"
        try:
            search(state, asked.method)
        except (OutOfTime, SolverFault) as stop:
            if best is None:
                raise rejection or stop from None
            reason = str(stop)
        except ModelInfeasible:
            if best is None:
                raise
            reason = "no plan meets the network's limits once they are corrected by AC power flow"
        if best is None:
            raise rejection or NoPlan("The search ended with no plan that every scenario can meet.")
        if rejection is not None:
            reason += ", and a better plan failed its audit"
        if state.values is None:
            best = best.with_warning(
                "This plan and its bound predate the last correction of the network model by AC "
                f"power flow: {reason}."
            )
        return best, bound, reason

    def _search_deadline(self, program: Program, problem: Problem) -> float:
        guarding = guarding_s(problem.request) if problem.purpose is Purpose.PLAN else 0
        return self.deadline - self._closing_s(program) - guarding

    def _closing_s(self, program: Program) -> float:
        """Time to audit what the search holds when it is stopped, and for break-even prices."""
        columns = len(program.cost)
        return min(0.15 * self._limit_s, 0.5 + 3e-6 * columns + 3e-5 * min(columns, 100_000))

    def _diagnosis(self, problem: Problem, scenario: int | None) -> PlanningError:
        """Solve again with every limit allowed to give way, and name those that must."""
        self.report("diagnosing")
        scenarios = problem.scenarios
        if scenario is not None:
            scenarios = scenarios.isel(scenario=[scenario]).assign(probability=("scenario", [1.0]))
        model = build_model(replace(problem, scenarios=scenarios, purpose=Purpose.DIAGNOSE))
        program = program_of(model)
        state = SolveState(program, Gap(0.01), self.deadline, self.pool, lambda values: True)
        with suppress(OutOfTime, ModelInfeasible):
            search(state, problem.request.solver.method)
        found = [] if state.values is None else breaches(model, program.by_label(state.values))
        if found:
            return Infeasible(found)
        return NoPlan("The search found no plan, and could name no limit that rules one out.")

    def _with_break_even_prices(
        self, model: PlantModel, program: Program, best: Candidate
    ) -> Candidate:
        def margins_of(labels: NDArray[np.int32]) -> Floats:
            columns = program.columns_of(labels)
            free, margins = columns[columns >= 0], np.full(len(columns), np.nan)
            deadline = self.deadline - self._closing_s(program) / 4
            found = marginal_profits(program, free, best.values[free], self.pool, deadline)
            margins[columns >= 0] = found
            return margins

        decisions = best.plan.decisions
        offers = with_break_even_prices(model, decisions.reserves, margins_of)
        decisions = decisions.model_copy(update={"reserves": offers})
        return replace(best, plan=replace(best.plan, decisions=decisions))
