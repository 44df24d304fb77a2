"""The linear programme of one scenario, given the first-stage decisions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from solver_core.base.series import Floats
from solver_core.solvers.decomposition.block import FEASIBILITY_TOLERANCE, Block
from solver_core.solvers.highs import ALL_NODES, Indices, MipResult, RowSet, Solver

# Devex pricing needs no set-up after a basis is loaded, which matters in solves this short.
_LP_OPTIONS: dict[str, float | str] = {
    "simplex_dual_edge_weight_strategy": 1,
    "simplex_scale_strategy": 4,
    "presolve": "off",
}
_NONE = np.array([], dtype=np.intp)


@dataclass(frozen=True)
class FeasibilityCut:
    """What a scenario needs to be feasible: `slopes` @ the programme's `columns` ≤ `upper`."""

    columns: Indices
    slopes: Floats
    upper: float
    excess: float
    """Its violation at the point that gave it."""


@dataclass(frozen=True)
class SubproblemResult:
    """A subproblem's solution at given first-stage decisions. The arrays follow `Block.columns`."""

    profit: float
    values: Floats
    """With the links at the values that the scenario could meet."""
    asked: Floats
    """The links and parameters at which `slopes` hold."""
    slopes: Floats
    refused: bool
    """Whether the scenario had to depart from the first stage that it was given."""
    feasibility_cuts: Sequence[FeasibilityCut] = ()

    def moved_to(self, values: Floats, block: Block) -> "SubproblemResult":
        """The result at other feasible values. It is no source of cuts: the slopes are stale."""
        profit = float(block.cost @ values) + block.fixed_profit
        return SubproblemResult(profit, values, values, self.slopes, refused=False)

    def or_better(self, known: "SubproblemResult") -> "SubproblemResult":
        """This result, unless one that is known to honour the same decisions beats it."""
        return known if self.refused or known.profit >= self.profit else self


class Recourse:
    """A block loaded into HiGHS. Rows that it adds stay with the block, and so can its basis."""

    def __init__(self, block: Block, first_stage: Floats | None, deadline: float) -> None:
        """`first_stage` has a value for each shared column; None leaves the links free."""
        self.block, self._deadline = block, deadline
        program = block.program
        self.lower, self.upper = program.lower[block.columns], program.upper[block.columns]
        if first_stage is not None:
            self.lower[block.links] = self.upper[block.links] = first_stage[block.places]
        known = len(block.loaded) if block.basis is None else block.basis_rows
        rows = block.loaded if known == len(block.loaded) else block.loaded[np.arange(known)]
        self._cost, self._constant = block.cost.copy(), block.fixed_profit
        self._solver = Solver(rows, block.cost, self.lower, self.upper, **_LP_OPTIONS)
        if block.basis is not None:
            self._solver.start_from(block.basis)
        if known < len(block.loaded):
            self._solver.add_rows(block.loaded[np.arange(known, len(block.loaded))])
        self._bounds = np.array([self.lower, self.upper])
        self._penalty = np.zeros(0)
        self._yielding = self._rising = _NONE
        self.values = np.zeros(len(block.columns))

    def set_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        self._solver.set_bounds(columns, lower, upper)
        self._bounds[:, columns] = lower, upper

    def set_costs(self, columns: Indices, cost: Floats) -> None:
        self._cost[columns] = cost
        self._solver.set_costs(columns, cost)

    def make_elastic(self, penalty: float | Floats, *, everything: bool = False) -> None:
        """Let the scenario honour less reserve than was asked, at `penalty` per unit.

        With `everything`, it may also depart from a day-ahead commitment, either way.
        """
        block, program = self.block, self.block.program
        down, up = program.yields_down[block.columns], program.yields_up[block.columns]
        everything = everything or bool(down[self._rising].any())
        yielding = np.flatnonzero(down & (everything | ~up))
        penalties = np.broadcast_to(penalty, len(block.columns))
        self._yielding, self._penalty = yielding, penalties[yielding]
        self._cost[yielding] = block.cost[yielding] + self._penalty
        self._constant = block.fixed_profit - float(self._penalty @ self.upper[yielding])
        self.lower[yielding] = program.lower[block.columns[yielding]]
        self._solver.set_costs(yielding, self._cost[yielding])
        self.set_bounds(yielding, self.lower[yielding], self.upper[yielding])
        if everything:
            self._add_rising(np.flatnonzero(down & up), penalties)

    def contract_more_at(self, penalty: float) -> None:
        """Let the scenario use more than was contracted: the last resort, and seldom needed."""
        columns, program = self.block.columns, self.block.program
        contracts = np.flatnonzero(program.yields_up[columns] & ~program.yields_down[columns])
        self._add_rising(contracts, np.full(len(columns), penalty))

    def solve(self) -> bool:
        """Solve the relaxation, adding the rows that it breaks. False when it is infeasible."""
        while self._solver.solve(self._deadline):
            self.values, risen = np.split(self._solver.values(), [len(self.block.columns)])
            self.values[self._rising] += risen
            if not self._add_violated_rows():
                return True
        return False

    @property
    def is_elastic(self) -> bool:
        return bool(len(self._yielding))

    @property
    def profit(self) -> float:
        return self._solver.objective + self._constant

    def row_duals(self) -> Floats:
        return self._solver.row_duals()

    def result(self) -> SubproblemResult:
        yielding = self._yielding
        slopes = self._solver.reduced_costs()[: len(self.values)]
        # The slope is by the amount asked, which is the upper bound.
        least = np.where(self.lower[yielding] < self.upper[yielding], 0, -np.inf)
        slopes[yielding] = np.maximum(slopes[yielding], least) - self._penalty
        asked = self.values.copy()
        departing = np.append(yielding, self._rising)
        asked[departing] = self.upper[departing]
        refused = bool((abs(asked - self.values) > FEASIBILITY_TOLERANCE).any())
        return SubproblemResult(self.profit, self.values, asked, slopes, refused)

    def feasibility_cuts(self, penalty: float) -> list[FeasibilityCut] | None:
        """Cuts that exclude this first stage. None if no decision that can yield is to blame.

        This finds the least departure and leaves it in `values`. With profit left out, its duals
        are a Farkas certificate, which falls apart into a tighter cut for each stretch of the day.
        """
        block = self.block
        # Sought with no regard to profit from the start, it is so degenerate as to take far longer.
        self.make_elastic(penalty, everything=True)
        if not self.solve():
            self.contract_more_at(penalty)
            if not self.solve():
                return None
        columns = np.arange(len(self._cost))
        earnings = np.append(block.cost, block.cost[self._rising])
        self._solver.set_costs(columns, (self._cost - earnings) / penalty)
        self.solve()
        duals = self._solver.row_duals()
        self._solver.set_costs(columns, self._cost)
        used = np.flatnonzero(abs(duals) > 1e-9)
        rows, duals = block.loaded[used], duals[used]
        inner = np.setdiff1d(block.own, block.parameters, assume_unique=True)
        touching = abs(rows.matrix[:, inner])
        stretches, stretch_of = csgraph.connected_components(touching @ touching.T, directed=False)
        adding = sparse.csr_array(
            (duals, (stretch_of, np.arange(len(used)))), (stretches, len(used))
        )
        slopes = (adding @ rows.matrix).toarray()
        slopes[abs(slopes) < 1e-9] = 0
        least = np.where(slopes > 0, self._bounds[0], np.where(slopes < 0, self._bounds[1], 0))
        upper = adding @ np.where(duals > 0, rows.upper, rows.lower)
        upper -= (slopes * least)[:, inner].sum(axis=1)
        slopes[:, inner] = 0
        excess = slopes @ np.where(np.isfinite(self.upper), self.upper, 0) - upper
        return [
            FeasibilityCut(block.columns[row != 0], row[row != 0], bound, by)
            for row, bound, by in zip(slopes, upper, excess, strict=True)
            if by > FEASIBILITY_TOLERANCE
        ]

    def fix_links(self, links: Floats) -> None:
        """Fix the links at other values, from which the scenario may no longer depart."""
        columns = self.block.links
        self._constant += float(self._penalty @ self.upper[self._yielding])
        self.lower[columns] = self.upper[columns] = links
        self._constant -= float(self._penalty @ self.upper[self._yielding])
        self.set_bounds(columns, links, links)
        self._let_rise(np.zeros(len(self._rising)))

    def keep_basis(self) -> None:
        """Start the block's next solve from here."""
        if not len(self._rising):
            self.block.basis, self.block.basis_rows = self._solver.basis, len(self.block.loaded)

    def solve_exactly(
        self, absolute_gap: float, start: Floats | None, max_nodes: int = ALL_NODES
    ) -> MipResult:
        """Solve the block as a MILP. The objective and the bound are the scenario's profit."""
        block = self.block
        rows = block.loaded + block.rows[~block.active]
        result = Solver(rows, self._cost[: len(self.lower)], self.lower, self.upper).solve_mip(
            block.integer,
            self._deadline,
            absolute_gap=absolute_gap,
            start=start,
            mip_max_nodes=max_nodes,
        )
        objective, bound = result.objective + self._constant, result.bound + self._constant
        return MipResult(result.values, objective, bound, result.finished)

    def _add_rising(self, links: Indices, penalties: Floats) -> None:
        """Let those links exceed what was asked, through copies of them that pay a penalty."""
        if len(links := np.setdiff1d(links, self._rising)):
            cost = (self.block.cost - penalties)[links]
            self._rising, self._cost = np.append(self._rising, links), np.append(self._cost, cost)
            copies = self.block.loaded.matrix[:, links].tocsc()
            self._solver.add_columns(copies, cost, np.zeros(len(cost)))
        self._let_rise(self.block.program.upper[self.block.columns[self._rising]])

    def _let_rise(self, most: Floats) -> None:
        copies = len(self.lower) + np.arange(len(most))
        self._solver.set_bounds(copies, np.zeros(len(most)), most)

    def _add_violated_rows(self) -> bool:
        block = self.block
        violated = (block.excess(self.values) > FEASIBILITY_TOLERANCE) & ~block.active
        if violated.any():
            block.active |= violated
            rows = block.rows[violated]
        elif block.lazy_constraints and (found := block.lazy_constraints.violated(self.values)):
            block.found += (rows := found)
        else:
            return False
        block.loaded += rows
        if len(self._rising):
            widened = sparse.hstack([rows.matrix, rows.matrix[:, self._rising]], format="csr")
            rows = RowSet(widened, rows.lower, rows.upper)
        self._solver.add_rows(rows)
        return True
