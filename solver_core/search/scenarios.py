"""All scenarios' blocks, answered side by side on the cores allowed."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from typing import TypeVar

import numpy as np

from solver_core.problem import Floats
from solver_core.search.block import Block, Recourse, Response, Split
from solver_core.search.dive import dive, hold_whole_numbers, release
from solver_core.search.goal import Unsolvable

Answer = TypeVar("Answer")
# A search for whole numbers can stop at once on a network row that it did not know.
_EXACT_TRIES = 4


class Scenarios:
    def __init__(self, split: Split, pool: Executor, deadline: float) -> None:
        self.pool, self.deadline = pool, deadline
        program = self.program = split.program
        self.blocks = self.each(split.block, range(len(program.profit_rows)))
        # What a unit of a day-ahead decision can earn over all scenarios: a scenario that cannot
        # honour it must object more strongly than that.
        stakes = (abs(b.cost[program.yields_down[b.columns]]).max(initial=1) for b in self.blocks)
        self.penalty = 2 * max(stakes) / program.probability.clip(min=1e-3)

    def each(self, task: Callable[..., Answer], *arguments: Iterable[object]) -> list[Answer]:
        return list(self.pool.map(task, *arguments))

    def relaxed(self, decided: Floats) -> list[Response]:
        """Each scenario's relaxation, which bounds its profit at any day-ahead decisions."""

        def answer(block: Block) -> Response:
            recourse = self._solved(block, decided)
            recourse.keep_basis()
            return recourse.response()

        return self.each(answer, self.blocks)

    def whole(self, decided: Floats) -> list[Response]:
        """A dispatch with whole numbers for each scenario, found by diving."""

        def answer(block: Block) -> Response:
            recourse = self._solved(block, decided)
            recourse.keep_basis()
            return self._dived(recourse)

        return self.each(answer, self.blocks)

    def held(self, decided: Floats, previous: Sequence[Response]) -> list[Response]:
        """The best dispatch with each scenario's commitment as it was, where that still works."""

        def answer(block: Block, before: Response) -> Response:
            recourse = Recourse(block, decided, self.deadline)
            hold_whole_numbers(recourse, before.values, np.setdiff1d(block.integer, block.switches))
            if not recourse.solve():
                recourse = self._solved(block, decided)
            return self._dived(recourse)

        return self.each(answer, self.blocks, previous)

    def exact(
        self, block: Block, decided: Floats, best: Response, absolute_gap: float
    ) -> tuple[Response, float]:
        """The better of `best` and a branch-and-bound search, and a bound on the scenario."""
        recourse = self._solved(block, decided)
        found, bound = self._searched(recourse, absolute_gap, best.values)
        return found if found and found.profit > best.profit else best, bound

    def _solved(self, block: Block, decided: Floats) -> Recourse:
        recourse = Recourse(block, decided, self.deadline)
        if not recourse.solve():
            recourse.yield_at(self.penalty[block.scenario])
            if not recourse.solve():
                raise Unsolvable
        return recourse

    def _dived(self, recourse: Recourse) -> Response:
        if dive(recourse):
            return recourse.response()
        found, _ = self._searched(recourse, np.inf, None)
        if found is None:
            recourse.yield_at(self.penalty[recourse.block.scenario])
            found, _ = self._searched(recourse, 1, None)
        if found is None:
            raise DeadEnd
        return found

    def _searched(
        self, recourse: Recourse, absolute_gap: float, start: Floats | None
    ) -> tuple[Response | None, float]:
        bound = np.inf
        for _ in range(_EXACT_TRIES):
            result = recourse.solve_exactly(absolute_gap, start)
            bound = min(bound, result.bound)
            if result.values is None:
                break
            hold_whole_numbers(recourse, result.values, recourse.block.integer)
            if recourse.solve():
                return recourse.response(), bound
            release(recourse)
        return None, bound


class DeadEnd(Exception):
    """A scenario has no dispatch with whole numbers near these day-ahead decisions."""
