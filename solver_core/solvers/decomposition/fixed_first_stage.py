"""The search for a replay or the like, where no decision is left to tie the scenarios."""

from collections.abc import Iterator

import numpy as np

from solver_core.solvers.decomposition.cuts import Cuts
from solver_core.solvers.decomposition.first_stage import FirstStage
from solver_core.solvers.decomposition.heuristics import Move, PrimalHeuristics
from solver_core.solvers.decomposition.subproblems import Subproblems
from solver_core.solvers.state import OuterBound, SolveState

_BRANCHED_AT_A_TIME = 8
# Branching goes on while it promises to close this share of the gap.
_WORTH_BRANCHING = 0.1


class FixedFirstStageSearch:
    """The objective rises with each scenario's profit, so bounds on the profits bound it."""

    def __init__(self, state: SolveState, stage: FirstStage, subproblems: Subproblems) -> None:
        self._state, self._stage, self._subproblems = state, stage, subproblems
        self._primal = PrimalHeuristics(state, stage, subproblems, self._follow_correction)
        self._nothing = np.zeros(len(stage.lower))
        blocks = subproblems.blocks
        relaxed = subproblems.each(lambda block: subproblems.relaxed(block, self._nothing), blocks)
        self._cuts = Cuts.of(stage.decomposition, blocks, relaxed)
        self._most_profits = np.full(len(blocks), np.inf)

    def moves(self, *, persist: bool) -> Iterator[Move]:
        yield self._update_bound
        if self._state.wanted != "bound":
            yield self._dive
            if persist:
                yield self._branch

    def _dive(self) -> None:
        self._primal.by_diving(self._nothing)

    def _branch(self) -> None:
        """Branch and bound in single scenarios, those first that can gain most, while it pays."""
        state, subproblems = self._state, self._subproblems
        waiting = np.ones(len(subproblems.blocks), dtype=bool)
        while (best := self._primal.best) is not None and waiting.any() and not state.gap_reached:
            before, results = state.bound - state.objective, list(best.results)
            hoped = best.weights * (self._most_profits - [each.profit for each in results])
            order = np.argsort(-hoped, kind="stable")
            chosen = order[waiting[order]][:_BRANCHED_AT_A_TIME]
            waiting[chosen] = False
            slack = state.allowance(best.objective) / 4 / best.weights.sum()
            answers = subproblems.exact(chosen, self._nothing, results, slack)
            for scenario, (found, bound) in zip(chosen, answers, strict=True):
                results[scenario] = found
                self._most_profits[scenario] = min(self._most_profits[scenario], bound)
            self._update_bound()
            self._primal.submit(self._nothing, results)
            gained = before - (state.bound - state.objective)
            if gained * waiting.sum() / len(chosen) < _WORTH_BRANCHING * before:
                return

    def _follow_correction(self, scenarios: list[int]) -> None:
        """The cuts follow a relinearisation; what branch and bound had proven does not."""
        self._most_profits[scenarios] = np.inf
        self._update_bound()

    def _update_bound(self) -> None:
        relaxed = self._cuts.rows(self._state.program.parameters).upper
        self._most_profits = np.minimum(self._most_profits, relaxed)
        self._state.update_bound(OuterBound(self._stage.objective_at(self._most_profits)))
