"""Primal heuristics, which turn rough first-stage decisions into feasible plans."""

import logging
import time
from collections.abc import Callable, Sequence
from itertools import repeat

import numpy as np

from solver_core.base.series import Floats
from solver_core.solvers.decomposition.block import Block
from solver_core.solvers.decomposition.dive import round_up, round_up_then_dive
from solver_core.solvers.decomposition.first_stage import FirstStage, Incumbent
from solver_core.solvers.decomposition.linking import restore_linking_rows
from solver_core.solvers.decomposition.projection import project
from solver_core.solvers.decomposition.recourse import SubproblemResult
from solver_core.solvers.decomposition.subproblems import RoundingFailed, Subproblems
from solver_core.solvers.state import MAX_RELINEARISATIONS, SolveState

_log = logging.getLogger(__name__)

Move = Callable[[], object]
_MAX_REPAIRS = 12
_BRANCHED_AT_A_TIME, _MAX_NODES = 6, 50


class PrimalHeuristics:
    """`best` is the best plan for the model as it stands. All methods may raise RoundingFailed."""

    def __init__(
        self,
        state: SolveState,
        stage: FirstStage,
        subproblems: Subproblems,
        on_correction: Callable[[list[int]], object],
    ) -> None:
        self._state, self._stage, self._subproblems = state, stage, subproblems
        self._on_correction = on_correction
        self.weights = state.program.probability
        """What a unit of each scenario's profit is thought to add to the objective."""
        self.best: Incumbent | None = None
        self._rounding_s = 0.0

    def by_rounding(self, target: Floats, guide: Floats | None = None) -> None:
        """Make a plan in the least time, by rounding every commitment up."""
        started = time.monotonic()
        first_stage = project(self._stage, target, self._state.deadline)
        subproblems = self._subproblems
        answers = subproblems.each(
            lambda block: subproblems.integral(block, first_stage, round_up, guide=guide),
            subproblems.blocks,
        )
        self.submit(first_stage, answers)
        self._rounding_s = time.monotonic() - started

    def by_diving(self, first_stage: Floats, guide: Floats | None = None) -> None:
        """Dive in every scenario, the weightiest first; those that time is short for round up."""
        subproblems = self._subproblems

        def answer(block: Block) -> SubproblemResult:
            hurried = self._state.time_left_s < 1.2 * self._rounding_s
            return subproblems.integral(
                block, first_stage, round_up if hurried else round_up_then_dive, guide=guide
            )

        order = np.argsort(-self.weights, kind="stable")
        answers = subproblems.each(answer, [subproblems.blocks[scenario] for scenario in order])
        self.submit(first_stage, [answers[place] for place in np.argsort(order)])

    def with_commitment(self, first_stage: Floats, results: Sequence[SubproblemResult]) -> None:
        """Make a plan for other decisions, with each scenario's commitment as in `results`."""
        self.submit(first_stage, self._held(first_stage, results, range(len(results))))

    def by_branching(self, negligible: float) -> None:
        """Branch and bound in the few scenarios whose dives have lost most."""
        subproblems, best = self._subproblems, self.best
        if best is None:
            return
        solved = zip(subproblems.blocks, best.results, strict=True)
        results = [result.moved_to(result.values, block) for block, result in solved]
        relaxed = subproblems.each(
            subproblems.relaxed, subproblems.blocks, repeat(best.first_stage)
        )
        lost = best.weights * [a.profit - b.profit for a, b in zip(relaxed, results, strict=True)]
        worst = np.argsort(-lost, kind="stable")[:_BRANCHED_AT_A_TIME]
        worst = worst[lost[worst] > negligible]
        slack = negligible / best.weights.sum()
        found = subproblems.exact(worst, best.first_stage, results, slack, _MAX_NODES)
        for scenario, (result, _) in zip(worst, found, strict=True):
            results[scenario] = result
        if len(worst):
            self.submit(best.first_stage, results)

    def submit(self, first_stage: Floats, results: Sequence[SubproblemResult]) -> None:
        """Repair a solution, correct the network model at it, and offer it as the incumbent."""
        state = self._state
        point = self._repaired(first_stage, results)
        if point.objective <= state.objective:
            return
        for _ in range(MAX_RELINEARISATIONS):
            if not (changed := state.relinearise(point.values)):
                break
            self.best = None
            self._on_correction(changed)
            point = self._repaired(
                point.first_stage, self._held(point.first_stage, point.results, changed)
            )
        if state.update_incumbent(point.values):
            self.best = point

    def _repaired(self, first_stage: Floats, results: Sequence[SubproblemResult]) -> Incumbent:
        """Project the first stage onto what the scenarios can meet, until all are feasible."""
        stage = self._stage
        lower, upper = stage.lower, stage.upper
        for _ in range(_MAX_REPAIRS):
            if not any(result.refused for result in results):
                point, has_no_plan = stage.point(first_stage, results), self.best is None
                return restore_linking_rows(
                    stage, self._subproblems, point, at_any_price=has_no_plan
                )
            low, high = stage.feasible_bounds(self._subproblems.blocks, results)
            _log.debug("%d scenarios refuse the first stage", sum(r.refused for r in results))
            lower, upper = np.maximum(lower, low), np.minimum(upper, high)
            first_stage = project(stage, first_stage, self._state.deadline, bounds=(lower, upper))
            results = self._held(first_stage, results, range(len(results)))
        raise RoundingFailed

    def _held(
        self, first_stage: Floats, results: Sequence[SubproblemResult], among: Sequence[int]
    ) -> list[SubproblemResult]:
        subproblems = self._subproblems

        def answer(scenario: int) -> SubproblemResult:
            return subproblems.held(subproblems.blocks[scenario], first_stage, results[scenario])

        renewed = dict(zip(among, subproblems.each(answer, among), strict=True))
        return [renewed.get(scenario, before) for scenario, before in enumerate(results)]
