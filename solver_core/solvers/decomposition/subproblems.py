"""The scenario subproblems, relaxed or with integers, solved side by side on the cores."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import TypeVar

import numpy as np

from solver_core.base.series import Floats
from solver_core.solvers.decomposition.block import Block, Decomposition
from solver_core.solvers.decomposition.dive import (
    dive,
    fix_integers,
    follow,
    release,
    round_up,
    round_up_then_dive,
)
from solver_core.solvers.decomposition.recourse import FeasibilityCut, Recourse, SubproblemResult
from solver_core.solvers.highs import ALL_NODES, Indices
from solver_core.solvers.state import ModelInfeasible

Result = TypeVar("Result")
Rounding = Callable[[Recourse], bool]
# A search for integers can stop at once on a network row that it did not know.
_EXACT_TRIES = 4
_NODES_FOR_MODES = 200
# The share by which a point keeps clear of a feasibility cut.
_INTERIOR_MARGIN = 1e-3
# Times the most that a unit of reserve earns: a scenario refuses only what it cannot do.
_ELASTIC_PENALTY_FACTOR = 1e4


class RoundingFailed(Exception):
    """A heuristic found no plan near some first stage. That proves nothing about the model."""


class Subproblems:
    """Holds every scenario's block, and solves one at a given first stage."""

    def __init__(self, decomposition: Decomposition, pool: Executor, deadline: float) -> None:
        self.pool, self.deadline = pool, deadline
        program = decomposition.program
        self.blocks = self.each(decomposition.block, range(len(program.profit_rows)))
        income = max(
            abs(b.cost[program.yields_down[b.columns]]).max(initial=1) for b in self.blocks
        )
        self.elastic_penalty = _ELASTIC_PENALTY_FACTOR * income

    def each(self, task: Callable[..., Result], *arguments: Iterable[object]) -> list[Result]:
        return list(self.pool.map(task, *arguments))

    def relaxed(self, block: Block, first_stage: Floats) -> SubproblemResult:
        """Solve the scenario's linear relaxation, which bounds its profit at that first stage.

        An infeasible one gives feasibility cuts, and is solved just inside them: an optimality
        cut taken on one would only repeat it.
        """
        recourse = Recourse(block, first_stage, self.deadline)
        limits: list[FeasibilityCut] | None = None
        if not recourse.solve():
            limits = recourse.feasibility_cuts(self.elastic_penalty)
            if limits is None:
                raise self._failure(block)
            within = recourse.values.copy()
            for limit in limits:
                pressed = (limit.slopes > 0) & block.program.yields_down[limit.columns]
                within[np.searchsorted(block.columns, limit.columns[pressed])] *= (
                    1 - _INTERIOR_MARGIN
                )
            least = block.program.lower[block.columns]
            refusal = recourse.values[block.links]
            recourse.fix_links(np.maximum(within, least)[block.links])
            if not recourse.solve():
                recourse.fix_links(refusal)
                self._solve_elastically(recourse)
        recourse.keep_basis()
        return replace(recourse.result(), feasibility_cuts=limits or ())

    def integral(
        self,
        block: Block,
        first_stage: Floats,
        rounding: Rounding = round_up_then_dive,
        penalty: Floats | None = None,
        guide: Floats | None = None,
    ) -> SubproblemResult:
        """Find an integer dispatch. It may refuse offers at `penalty`, or else only if it must.

        `guide` is a solution of the whole relaxation at about that first stage.
        """
        recourse = Recourse(block, first_stage, self.deadline)
        if guide is not None and len(block.commitment):
            follow(recourse, guide[block.columns])
        if penalty is not None:
            recourse.make_elastic(penalty)
        self._solve_elastically(recourse)
        recourse.keep_basis()
        return self._rounded(recourse, rounding)

    def held(self, block: Block, first_stage: Floats, before: SubproblemResult) -> SubproblemResult:
        """The best dispatch with the commitment as it was `before`, where that still works."""
        recourse = Recourse(block, first_stage, self.deadline)
        fix_integers(recourse, before.values, block.commitment)
        if not recourse.solve():
            recourse.make_elastic(self.elastic_penalty)
            if not recourse.solve():
                return self.integral(block, first_stage)
        return self._rounded(recourse, dive)

    def exact(
        self,
        among: Indices,
        first_stage: Floats,
        known: Sequence[SubproblemResult],
        absolute_gap: float,
        max_nodes: int = ALL_NODES,
    ) -> list[tuple[SubproblemResult, float]]:
        """Branch and bound in those scenarios. Returns each one's best result and its bound."""

        def answer(scenario: int) -> tuple[SubproblemResult, float]:
            recourse = Recourse(self.blocks[scenario], first_stage, self.deadline)
            self._solve_elastically(recourse)
            found, bound = self._branch_and_bound(
                recourse, absolute_gap, known[scenario].values, max_nodes
            )
            return found.or_better(known[scenario]) if found else known[scenario], bound

        return self.each(answer, among)

    def _solve_elastically(self, recourse: Recourse) -> None:
        for everything in (False, True):
            if recourse.solve():
                return
            recourse.make_elastic(self.elastic_penalty, everything=everything)
        if not recourse.solve():
            recourse.contract_more_at(self.elastic_penalty)
            if not recourse.solve():
                raise self._failure(recourse.block)

    def _failure(self, block: Block) -> Exception:
        """A scenario proves the model infeasible only if no first stage at all would suit it."""
        if Recourse(block, None, self.deadline).solve():
            return RoundingFailed()
        return ModelInfeasible(block.scenario)

    def _rounded(self, recourse: Recourse, rounding: Rounding) -> SubproblemResult:
        if rounding(recourse):
            return recourse.result()
        # A caller that only rounds up is in a hurry, so it gets the refusal and no search.
        strict = not recourse.is_elastic and rounding is not round_up
        links = recourse.upper[recourse.block.links]
        recourse.make_elastic(self.elastic_penalty)
        if recourse.solve() and dive(recourse):
            dived = recourse.result()
            if dived.refused and strict:
                return self._without_refusal(recourse.block, links, dived) or dived
            return dived
        recourse.make_elastic(self.elastic_penalty, everything=True)
        found, _ = self._branch_and_bound(recourse, 1e-3 * self.elastic_penalty, None)
        if found is None:
            raise RoundingFailed
        return found

    def _without_refusal(
        self, block: Block, links: Floats, refusing: SubproblemResult
    ) -> SubproblemResult | None:
        """Search for modes that honour the links, which a dive can miss.

        It is worth the time, since a refusal takes a whole lot off an offer.
        """
        recourse = Recourse(block, None, self.deadline)
        recourse.fix_links(links)
        committed = block.commitment
        recourse.lower[committed] = recourse.upper[committed] = refusing.values[committed].round()
        fix_integers(recourse, refusing.values, committed)
        if not recourse.solve():
            return None
        return self._branch_and_bound(recourse, np.inf, None, _NODES_FOR_MODES)[0]

    def _branch_and_bound(
        self,
        recourse: Recourse,
        absolute_gap: float,
        start: Floats | None,
        max_nodes: int = ALL_NODES,
    ) -> tuple[SubproblemResult | None, float]:
        bound = np.inf
        for _ in range(_EXACT_TRIES):
            result = recourse.solve_exactly(absolute_gap, start, max_nodes)
            bound = min(bound, result.bound)
            if result.values is None:
                break
            fix_integers(recourse, result.values, recourse.block.integer)
            if recourse.solve():
                return recourse.result(), bound
            release(recourse)
        return None, bound
