"""The Lagrangian relaxation at given duals: a valid bound, however rough the duals are.

Each scenario gets its own copy of the traded volumes, and pays the duals' prices for them and for
its part of the linking rows. The risk terms become fixed weights. What still ties the scenarios
together is a few decisions such as reserve lots, and Benders cuts in those converge quickly.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from solver_core.base.series import Floats
from solver_core.solvers.decomposition.block import Block
from solver_core.solvers.decomposition.cuts import FEASIBILITY, Cuts
from solver_core.solvers.decomposition.first_stage import FirstStage
from solver_core.solvers.decomposition.recourse import Recourse, SubproblemResult
from solver_core.solvers.decomposition.subproblems import Subproblems
from solver_core.solvers.highs import Indices, RowSet
from solver_core.solvers.state import ModelInfeasible

# Cuts are added up within this many groups of scenarios, which keeps the master MILP small.
_GROUPS = 8


@dataclass(frozen=True)
class Prices:
    """The Lagrange multipliers, as read from the duals of the whole relaxation."""

    weights: Floats
    """What a unit of each scenario's profit adds to the objective."""
    linking: Floats
    """What a unit of each column pays for its part in the linking rows."""
    linking_bounds: float
    """The right-hand sides of the linking rows, valued at their duals."""
    shared: Floats
    """By (scenario, shared column): what a unit of the column pays in the scenario's rows."""
    rows: Floats
    """The duals themselves."""

    @classmethod
    def of(cls, stage: FirstStage, rows: RowSet, duals: Floats) -> "Prices":
        decomposition = stage.decomposition
        program = decomposition.program
        weights = stage.nearest_weights(duals[program.profit_rows])
        priced = decomposition.linking_rows[duals[decomposition.linking_rows] != 0]
        sides = np.where(duals[priced] > 0, rows.upper[priced], rows.lower[priced])
        lazy = rows[np.arange(len(program.rows), len(rows))]
        owner = np.append(program.row_scenario, program.scenario_of(lazy))
        owner[program.profit_rows] = -1
        own = np.flatnonzero((owner >= 0) & (duals != 0))
        adding = sparse.csr_array((duals[own], (owner[own], own)), (len(weights), len(rows)))
        shared = (adding @ rows.matrix[:, decomposition.shared]).toarray()
        return cls(
            weights,
            duals[priced] @ rows.matrix[priced],
            duals[priced] @ sides,
            shared,
            duals.copy(),
        )

    def charge(self, block: Block) -> None:
        """Make the scenario pay for its part of the linking rows."""
        block.cost = block.earnings.copy()
        weight = self.weights[block.scenario]
        block.cost[block.own] -= self.linking[block.columns[block.own]] / weight


class Lagrangian:
    """One relaxation, at one set of prices, with the cuts in the capacities found on it so far.

    A first stage follows `Decomposition.shared`. Its volumes and risk terms are ignored.
    """

    def __init__(
        self, stage: FirstStage, subproblems: Subproblems, prices: Prices, start: list[Block]
    ) -> None:
        """`start` has the blocks whose bases and rows to begin with."""
        self._stage, self._subproblems, self._weights = stage, subproblems, prices.weights
        self._duals = prices.rows
        self._program = program = stage.decomposition.program
        self._constant = program.offset + prices.linking_bounds
        self._cost = (program.cost - prices.linking)[stage.decomposition.shared]
        self.blocks: list[Block] = []
        self._slopes: list[Floats] = []
        self.cuts: list[Cuts] = []
        for block in start:
            whole = subproblems.blocks[block.scenario]
            prices.charge(whole)
            cost, weight = whole.cost.copy(), prices.weights[block.scenario]
            slope = cost[whole.links] - prices.shared[block.scenario, whole.places] / weight
            copied = np.isin(whole.places, stage.volumes)
            self._cost[whole.places[copied]] += weight * slope[copied]
            cost[whole.links[copied]] -= slope[copied]
            self.blocks.append(whole.priced(cost, copied, block))
            self._slopes.append(slope)

    def add_cuts_at_prices(self) -> None:
        """Add cuts with the prices as slopes. At optimal duals they give the relaxation's value."""
        blocks = self._subproblems.blocks
        results = self._subproblems.each(self._cut_at_prices, blocks, self._slopes)
        self.cuts.append(Cuts.of(self._stage.decomposition, blocks, results))

    def add_cuts(self, first_stage: Floats) -> bool:
        """Solve every scenario at that first stage. Returns whether all could honour it."""
        subproblems = self._subproblems
        results = subproblems.each(lambda b: subproblems.relaxed(b, first_stage), self.blocks)
        cuts = Cuts.of(self._stage.decomposition, self.blocks, results)
        self.cuts.append(cuts[cuts.scenario != FEASIBILITY])
        return not self._stage.exclude(cuts)

    def rows(self, columns: Indices) -> RowSet:
        """The cuts, as rows over those decisions, the objective and each group's profit."""
        program, count = self._program, len(self._weights)
        groups = min(_GROUPS, count)
        adding = sparse.csr_array((self._weights, (np.arange(count) % groups, np.arange(count))))
        own = sparse.eye_array(groups, groups + 1, k=1)
        matrices = [sparse.csr_array([[*-self._cost[columns], 1, *-np.ones(groups)]])]
        upper = [np.array([self._constant])]
        for cuts in self.cuts:
            rows = cuts.rows(program.parameters)
            matrices.append(sparse.hstack([adding @ rows.matrix[:, columns], own]))
            upper.append(adding @ rows.upper)
        matrix = sparse.csr_array(sparse.vstack(matrices, format="csr"))
        return RowSet(matrix, np.full(matrix.shape[0], -np.inf), np.concatenate(upper))

    def _cut_at_prices(self, block: Block, slopes: Floats) -> SubproblemResult:
        """Pay the duals for every row that holds a link, in place of keeping it.

        That leaves a programme which is many times quicker to solve. Such a row stays only as wide
        as its links could make it. Where a rough dual lets the scenario earn up to that width, as
        through an imbalance, the row's new dual corrects the price.
        """
        program, rows, links = self._program, block.rows, block.links
        on_links = rows.matrix[:, links]
        is_priced = np.diff(on_links.indptr) > 0
        own = rows.matrix - on_links @ sparse.eye_array(len(block.columns), format="csr")[links]
        low, high = (bound[block.columns[links]] for bound in (program.lower, program.upper))
        middle, reach = on_links @ (low + high) / 2, abs(on_links) @ (high - low) / 2
        widened = RowSet(own, rows.lower - middle - reach, rows.upper - middle + reach)
        duals = self._duals[block.row_numbers] * is_priced / self._weights[block.scenario]
        cost = block.cost - duals @ rows.matrix
        cost[links] -= slopes
        active = block.active | is_priced
        recourse = Recourse(
            block.with_rows(widened, cost, active), None, self._subproblems.deadline
        )
        if not recourse.solve():
            raise ModelInfeasible(block.scenario)

        corrections = np.zeros(len(rows))
        corrections[is_priced] = recourse.row_duals()[: active.sum()][is_priced[active]]
        duals += corrections
        sides = np.nan_to_num(np.where(duals > 0, rows.upper, rows.lower), posinf=0, neginf=0)
        found = recourse.result()
        constant = float(found.profit - corrections @ (own @ found.values) + duals @ sides)
        is_copied = np.isin(block.places, self._stage.volumes)
        found.slopes[links], found.asked[links] = slopes * ~is_copied - corrections @ on_links, 0
        return SubproblemResult(constant, found.values, found.asked, found.slopes, refused=False)
