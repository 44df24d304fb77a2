"""Benders' method on the relaxation, kept steady by a move limit for each variable."""

import time
from dataclasses import dataclass

import numpy as np

from solver_core.problem import Floats
from solver_core.search.block import Recourse, Response, Split
from solver_core.search.goal import Goal, Unsolvable
from solver_core.search.highs import Solver
from solver_core.search.master import Cuts, Master
from solver_core.search.scenarios import Scenarios
import os

P = lambda k, d: float(os.environ.get(k, d))
LOG = lambda *a: (
    os.environ.get("LOG")
    and print(f"{time.monotonic() - T0:6.2f} cpu {time.process_time():6.2f}", *a, flush=True)
)
T0 = time.monotonic()

_SCENARIOS_FOR_START = int(P("NS", 24))
_FIRST_MOVE = P("R0", 0.1)
_SHRINK, _GROW = P("SH", 0.6), P("GR", 1.3)
_STEP_PATIENCE, _BOUND_PATIENCE = int(P("SP", 3)), int(P("BP", 8))


@dataclass(frozen=True)
class Point:
    """Day-ahead decisions over all the programme's columns, and how the scenarios answer them."""

    values: Floats
    objective: float
    responses: list[Response]

    @property
    def honoured(self) -> bool:
        return not any(response.refused.any() for response in self.responses)


class Descent:
    """`lower` and `upper` bound the shared columns; a caller narrows them to fix decisions."""

    def __init__(self, goal: Goal, split: Split, scenarios: Scenarios) -> None:
        self._goal, self._split, self._scenarios = goal, split, scenarios
        program = self._program = split.program
        self.shared = shared = split.shared
        self.lower, self.upper = program.lower[shared], program.upper[shared]
        self.decisions = np.flatnonzero(np.isfinite(self.upper - self.lower))
        self._profits = np.searchsorted(shared, program.profit_columns)
        self._rows = program.rows[split.shared_rows].over(shared)
        self._stepper, self.bounder = Master(split, _STEP_PATIENCE), Master(split, _BOUND_PATIENCE)
        self._unsent: list[Cuts] = []
        self.round_s = 0.0
        self._last_move = np.zeros(len(self.decisions))
        start, spread = self._start()
        self._first_radius = spread
        self.radius = spread.copy()
        self.latest = self.best = self.visit(start)

    def complete(self, shared_values: Floats, responses: list[Response]) -> Point:
        """The point with those decisions and answers, and with the risk terms at their best."""
        lower, upper = self._program.lower[self.shared], self._program.upper[self.shared]
        lower[self.decisions] = upper[self.decisions] = shared_values[self.decisions]
        lower[self._profits] = upper[self._profits] = [each.profit for each in responses]
        rows = self._rows[self._split.about_risk]
        solver = Solver(rows, self._program.cost[self.shared], lower, upper)
        solver.solve(np.inf)
        values = np.zeros(len(self._program.cost))
        values[self.shared] = solver.values()
        for block, response in zip(self._scenarios.blocks, responses, strict=True):
            values[block.columns[block.own]] = response.values[block.own]
        return Point(values, self._program.objective(values), responses)

    def spread_out(self, shared_values: Floats) -> Floats:
        values = np.zeros(len(self._program.cost))
        values[self.shared] = shared_values
        return values

    def visit(self, shared_values: Floats) -> Point:
        """Solve the scenarios' relaxations there, and learn their cuts."""
        decided = self.spread_out(shared_values)
        responses = self._scenarios.relaxed(decided)
        cuts = Cuts.of(self._split, self._scenarios.blocks, responses, decided)
        self._stepper.add(cuts)
        self._unsent.append(cuts)
        return self.complete(shared_values, responses)

    def propose(self) -> tuple[Floats, float] | None:
        """The best move that the cuts promise, with wider limits if the bounds call for it."""
        centre = self.latest.values[self.shared][self.decisions]
        centre = centre.clip(self.lower[self.decisions], self.upper[self.decisions])
        for widening in (1, 4, 16, np.inf):
            lower, upper = self.lower.copy(), self.upper.copy()
            reach = self.radius * widening
            lower[self.decisions] = np.maximum(lower[self.decisions], centre - reach)
            upper[self.decisions] = np.minimum(upper[self.decisions], centre + reach)
            if found := self._stepper.solve(lower, upper, self._goal.deadline):
                return found
        return None

    def step(self, *, proving: bool) -> float:
        """One round. Returns the gain on the best point that the cuts had promised."""
        started = time.monotonic()
        proof = self._scenarios.pool.submit(self.prove) if proving else None
        found = self.propose()
        t1 = time.monotonic()
        if found is None:
            raise Unsolvable
        proposal, promised = found
        move = (proposal - self.latest.values[self.shared])[self.decisions]
        at_limit = np.abs(move) > 0.99 * self.radius
        turning = move * self._last_move
        self.radius *= np.where(turning < 0, _SHRINK, np.where((turning > 0) & at_limit, _GROW, 1))
        self.radius = self.radius.clip(self._first_radius * 1e-4)
        self._last_move = np.where(move != 0, move, self._last_move)
        gain = promised - self.best.objective
        self.latest = self.visit(proposal)
        if self.latest.objective > self.best.objective:
            self.best = self.latest
        if proof:
            self._goal.prove(proof.result())
        self.round_s = time.monotonic() - started
        LOG(
            f"step master {t1 - started:.2f} round {self.round_s:.2f} obj {self.latest.objective:.1f} promised {promised:.1f} bound {self._goal.bound:.1f} refused {sum(r.refused.any() for r in self.latest.responses)} rad {np.median(self.radius):.3f} cuts {len(self._stepper._idle)} {len(self.bounder._idle)}"
        )
        return gain

    def prove(self) -> float:
        """The cuts' best objective with no limit on the move: a bound on the whole model."""
        t = time.monotonic()
        while self._unsent:
            self.bounder.add(self._unsent.pop(0))
        program = self._program
        bounds = (program.lower[self.shared], program.upper[self.shared])
        found = self.bounder.solve(*bounds, self._goal.deadline)
        if found is None:
            raise Unsolvable
        LOG(f"   prove {time.monotonic() - t:.2f} {found[1]:.1f}")
        return found[1]

    def restart(self, shared_values: Floats) -> None:
        """Go on from there, forgetting points that the bounds or the model now rule out."""
        self.latest = self.best = self.visit(shared_values)

    def _start(self) -> tuple[Floats, Floats]:
        """The mean of what a few scenarios would each decide, and first move limits."""
        count = len(self._scenarios.blocks)
        sample = np.unique(np.linspace(0, count - 1, _SCENARIOS_FOR_START).astype(int))

        def alone(scenario: int) -> Floats:
            block = self._split.block(scenario, deciding=True)
            recourse = Recourse(block, None, self._goal.deadline)
            if not recourse.solve():
                raise Unsolvable
            values = self.lower.clip(min=0).clip(max=self.upper)
            places = np.searchsorted(self.shared, block.columns[block.links])
            values[places] = recourse.values[block.links]
            return values

        wishes = np.array(self._scenarios.each(alone, sample))
        mean = wishes.mean(axis=0)
        extent = (self.upper - self.lower)[self.decisions]
        size = np.abs(wishes).max(axis=0)[self.decisions]
        spread = (
            P("SD", 0.3) * wishes.std(axis=0)[self.decisions]
            + _FIRST_MOVE * size
            + P("EX", 0.002) * extent
        )
        return mean, spread
