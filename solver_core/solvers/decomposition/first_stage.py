"""The columns that all scenarios share: the first-stage decisions, and the terms of the risk."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from solver_core.base.series import Floats
from solver_core.solvers.decomposition.block import FEASIBILITY_TOLERANCE, Block, Decomposition
from solver_core.solvers.decomposition.cuts import FEASIBILITY, Cuts
from solver_core.solvers.decomposition.recourse import SubproblemResult
from solver_core.solvers.highs import Indices, RowSet, Solver


@dataclass(frozen=True)
class Incumbent:
    """Day-ahead decisions with every scenario's solution. `values` covers the whole programme."""

    first_stage: Floats
    results: Sequence[SubproblemResult]
    values: Floats
    objective: float
    weights: Floats
    """What a unit of each scenario's profit adds to the objective."""


class FirstStage:
    """Sorts the shared columns by their role, and holds what is known to limit them.

    Arrays follow `Decomposition.shared`, and `decisions` and the like are places in them. The
    `capacities`, such as reserve offers, change what a scenario can do, and the integers among them
    are `decisive`. The `volumes` are the energy that is bid. Any dispatch can meet them through
    imbalance, so they are rounded last. No scenario sees the other decisions, which are mostly the
    witness that makes the bids deliverable. `rules` are the rows that hold decisions alone.
    """

    def __init__(self, decomposition: Decomposition, blocks: Sequence[Block]) -> None:
        program = self._program = decomposition.program
        self.decomposition, self._shared, self._blocks = decomposition, decomposition.shared, blocks
        self.lower, self.upper = (
            program.lower[decomposition.shared],
            program.upper[decomposition.shared],
        )
        self.decisions = np.flatnonzero(~program.is_risk[decomposition.shared])
        self.cost = program.cost[decomposition.shared]
        self.integer = np.flatnonzero(program.integer[decomposition.shared])
        self.reserves = (program.yields_down & ~program.yields_up)[decomposition.shared]
        self.profits = decomposition.profit_places
        self._risk_rows = program.rows[decomposition.shared_rows[decomposition.about_risk]].over(
            decomposition.shared
        )
        self.rules = program.rows[decomposition.first_stage_rows].over(
            decomposition.shared[self.decisions]
        )
        links = np.unique(np.concatenate([block.places for block in blocks]))
        self.capacities = self._find_capacities(links)
        self.volumes = np.setdiff1d(links, self.capacities)
        self.decisive = np.intersect1d(self.integer, self.capacities)
        self.unit_income = max(abs(b.earnings[b.links]).max(initial=1) for b in blocks)
        """The most that a unit of any decision earns in a scenario: a scale for money."""
        self._feasibility_cuts: list[Cuts] = []

    def exclude(self, cuts: Cuts) -> bool:
        """Keep the feasibility cuts among `cuts`. Returns whether there were any."""
        needed = cuts[cuts.scenario == FEASIBILITY]
        if len(needed.scenario):
            self._feasibility_cuts.append(needed)
        return bool(len(needed.scenario))

    def feasibility_cuts(self) -> RowSet:
        none = RowSet(sparse.csr_array((0, len(self.lower))), np.zeros(0), np.zeros(0))
        return sum((cuts.rows(self._program.parameters) for cuts in self._feasibility_cuts), none)

    @property
    def is_all_in_lots(self) -> bool:
        """Whether each capacity is an integer, or an equation with one settles it."""
        integer = np.isin(self.decisions, self.decisive)
        equations = abs(self.rules.matrix[self.rules.lower == self.rules.upper])
        settled = integer | (equations @ integer @ equations > 0)
        return bool(settled[np.isin(self.decisions, self.capacities)].all())

    def groups(self, places: Indices) -> Indices:
        """A label for each of those capacities, the same where rules tie them together."""
        rules = abs(self.rules.matrix[:, np.searchsorted(self.decisions, self.capacities)])
        _, group = csgraph.connected_components(rules.T @ rules)
        return np.asarray(group[np.searchsorted(self.capacities, places)])

    def _find_capacities(self, links: Indices) -> Indices:
        """The decisions that can make a scenario infeasible, and the integers that size them."""
        program = self._program
        is_yielding = (program.yields_down | program.yields_up)[self._shared][self.decisions]
        rules, others = abs(self.rules.matrix[:, ~is_yielding]), self.decisions[~is_yielding]
        _, group = csgraph.connected_components(rules.T @ rules)
        has_own_use = np.isin(others, links) | ~np.isin(others, self.integer)
        return np.union1d(self.decisions[is_yielding], others[~np.isin(group, group[has_own_use])])

    def objective_at(self, profits: Floats) -> float:
        """The objective at those scenario profits, where no decision is left."""
        return self._risk_solved(self.lower, profits).objective + self._program.offset

    def _risk_solved(self, first_stage: Floats, profits: Floats) -> Solver:
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[self.decisions] = upper[self.decisions] = first_stage[self.decisions]
        lower[self.profits] = upper[self.profits] = profits
        solver = Solver(self._risk_rows, self.cost, lower, upper)
        solver.solve(np.inf)
        return solver

    def point(self, first_stage: Floats, results: Sequence[SubproblemResult]) -> Incumbent:
        """Join those decisions and scenario solutions, and work out the CVaR columns."""
        solved = zip(self._blocks, results, strict=True)
        profits = np.array([block.profit(each.values) for block, each in solved])
        solver = self._risk_solved(first_stage, profits)
        values = np.zeros(len(self._program.cost))
        values[self._shared] = solver.values()
        for block, result in zip(self._blocks, results, strict=True):
            values[block.columns[block.own]] = result.values[block.own]
        weights = solver.reduced_costs()[self.profits]
        return Incumbent(first_stage, results, values, self._program.objective(values), weights)

    def nearest_weights(self, rough: Floats) -> Floats:
        """Scenario weights near `rough` whose weighted profit is never below the objective."""
        lower, upper, cost = self.lower.copy(), self.upper.copy(), self.cost.copy()
        lower[self.decisions] = upper[self.decisions] = 0
        lower[self.profits], upper[self.profits] = -1, 1
        cost[self.profits] -= rough
        solver = Solver(self._risk_rows, cost, lower, upper)
        solver.solve(np.inf)
        return rough + solver.reduced_costs()[self.profits]

    def feasible_bounds(
        self, blocks: Sequence[Block], results: Sequence[SubproblemResult]
    ) -> tuple[Floats, Floats]:
        """Narrow the bounds of the decisions to what each of those scenarios could honour."""
        lower, upper = self.lower.copy(), self.upper.copy()
        for block, result in zip(blocks, results, strict=True):
            given, asked = result.values[block.links], result.asked[block.links]
            columns = block.columns[block.links]
            # Starts and stops follow from the commitment.
            program = self._program
            either_way = program.yields_up[columns] & program.yields_down[columns]
            telling = program.integer[columns] | ~either_way
            less, more = (
                telling & (by > FEASIBILITY_TOLERANCE) for by in (asked - given, given - asked)
            )
            np.minimum.at(upper, block.places[less], given[less])
            np.maximum.at(lower, block.places[more], given[more])
        return lower.clip(max=self.upper), upper.clip(min=self.lower)
