"""One scenario's share of the matrix, and the linear programme solved on it."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from solver_core.problem import Floats
from solver_core.search.highs import Basis, Indices, MipResult, RowSet, Solver
from solver_core.search.program import SHARED, Program, narrowed

_BREAKS_AT = 1e-7
# Devex pricing needs no set-up after a basis is loaded, which matters in solves this short.
_LP_OPTIONS = {"simplex_dual_edge_weight_strategy": 1, "presolve": "off"}


class Split:
    """Which rows belong to which scenario. A row with no scenario's column in it is shared."""

    def __init__(self, program: Program) -> None:
        self.program = program
        matrix = program.rows.matrix
        owner = np.full(len(program.rows), SHARED)
        filled = np.diff(matrix.indptr) > 0
        owner[filled] = np.maximum.reduceat(
            program.scenario[matrix.indices], matrix.indptr[:-1][filled]
        )
        owner[program.profit_rows] = SHARED - 1
        order = np.argsort(owner, kind="stable")
        ends = np.searchsorted(owner[order], np.arange(SHARED, len(program.profit_rows) + 1))
        self.shared_rows, *self._rows = np.split(order, ends[:-1])[1:]
        self.shared = np.flatnonzero(program.scenario == SHARED)
        by_scenario = np.argsort(program.scenario, kind="stable")
        ends = np.searchsorted(program.scenario[by_scenario], np.arange(len(self._rows)))
        self._columns = np.split(by_scenario, ends)[1:]
        is_profit = np.zeros(len(program.cost))
        is_profit[program.profit_columns] = 1
        self.about_risk = abs(matrix[self.shared_rows]) @ is_profit > 0
        self._day_ahead_rows = self.shared_rows[~self.about_risk]

    def block(self, scenario: int, *, deciding: bool = False) -> "Block":
        """With `deciding`, the block has the day-ahead rows too, to decide for itself."""
        rows = self._rows[scenario]
        if deciding:
            rows = np.concatenate([rows, self._day_ahead_rows])
        return Block(self.program, scenario, rows, self._columns[scenario], deciding)


class Block:
    """Columns are numbered locally; `columns` gives their numbers in the whole programme."""

    def __init__(
        self, program: Program, scenario: int, rows: Indices, own: Indices, deciding: bool
    ) -> None:
        self.program, self.scenario = program, scenario
        whole = program.rows[rows]
        profit_row = program.rows[program.profit_rows[scenario : scenario + 1]]
        earning = profit_row.matrix.indices != program.profit_columns[scenario]
        earners = profit_row.matrix.indices[earning]
        self.columns = columns = np.unique(np.concatenate([own, whole.matrix.indices, earners]))
        self.cost = np.zeros(len(columns))
        self.cost[np.searchsorted(columns, earners)] = -profit_row.matrix.data[earning]
        self.fixed_profit = float(profit_row.upper[0])
        self.rows = RowSet(narrowed(whole.matrix, columns), whole.lower, whole.upper)
        self.watch = program.watch.of_scenario(scenario, columns) if program.watch else None

        is_own = program.scenario[columns] != SHARED
        self.own, self.links = np.flatnonzero(is_own), np.flatnonzero(~is_own)
        self.parameters = np.flatnonzero(program.is_parameter[columns])
        self.integer = np.flatnonzero(program.integer[columns] & (is_own | deciding))
        self.active = ~program.lazy[rows]
        self.loaded = self.rows[self.active]
        self.basis: Basis | None = None
        self.basis_rows = 0
        self._find_switches()

    def _find_switches(self) -> None:
        """Switches are free binaries in lazy rows alone: they can follow the other columns."""
        in_use = np.zeros(len(self.columns), dtype=bool)
        in_use[self.loaded.matrix.indices] = True
        idle = ~in_use[self.integer] & (self.cost[self.integer] == 0)
        self.switches = self.integer[idle]
        entries = self.rows.matrix[:, self.switches].tocoo()
        self._switch_entries = (entries.row, entries.col, entries.data)

    def excess(self, values: Floats) -> Floats:
        """How far each row is broken, after setting in `values` each switch that can be set."""
        activity = self.rows.matrix @ values
        rows, switches, coefficients = self._switch_entries
        if len(rows):
            now = values[self.switches]
            settled = now.copy()
            for position in (0, 1):
                moved = activity[rows] + coefficients * (position - now[switches])
                breaks = np.maximum(self.rows.lower[rows] - moved, moved - self.rows.upper[rows])
                fits = np.bincount(switches, breaks > _BREAKS_AT, len(now)) == 0
                settled[fits] = position
            values[self.switches] = settled
            activity[rows] += coefficients * (settled - now)[switches]
        return np.asarray(np.maximum(self.rows.lower - activity, activity - self.rows.upper))


@dataclass(frozen=True)
class Response:
    """A scenario's answer to day-ahead decisions. `values` and `slopes` follow `Block.columns`."""

    profit: float
    values: Floats
    slopes: Floats
    refused: Floats
    """By link: how much less (or, if negative, more) the scenario could honour than was asked."""


class Recourse:
    """A block loaded into HiGHS. Rows that it adds stay with the block, and so can its basis."""

    def __init__(self, block: Block, decided: Floats | None, deadline: float) -> None:
        """`decided` has a value for each column of the programme; None leaves the links free."""
        self.block, self._deadline = block, deadline
        program = block.program
        self.lower, self.upper = program.lower[block.columns], program.upper[block.columns]
        if decided is not None:
            self.lower[block.links] = self.upper[block.links] = decided[block.columns[block.links]]
        known = len(block.loaded) if block.basis is None else block.basis_rows
        rows = block.loaded if known == len(block.loaded) else block.loaded[np.arange(known)]
        self._solver = Solver(rows, block.cost, self.lower, self.upper, **_LP_OPTIONS)
        if block.basis is not None:
            self._solver.start_from(block.basis)
        if known < len(block.loaded):
            self._solver.add_rows(block.loaded[np.arange(known, len(block.loaded))])
        self._penalty = 0.0
        self._yielding = self._rising = np.array([], dtype=np.intp)
        self.values = np.zeros(len(block.columns))

    def set_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        self._solver.set_bounds(columns, lower, upper)

    def solve(self) -> bool:
        """Solve the relaxation, adding the rows that it breaks. False when it is infeasible."""
        while self._solver.solve(self._deadline):
            self.values, risen = np.split(self._solver.values(), [len(self.block.columns)])
            self.values[self._rising] += risen
            if not self._add_broken_rows():
                return True
        return False

    def yield_at(self, penalty: float) -> None:
        """Let the scenario depart from the day-ahead decisions, at `penalty` per unit."""
        block, program = self.block, self.block.program
        self._penalty = penalty
        self._yielding = np.flatnonzero(program.yields_down[block.columns])
        self._rising = np.flatnonzero(program.yields_up[block.columns])
        lowest = program.lower[block.columns[self._yielding]]
        self._solver.set_bounds(self._yielding, lowest, self.upper[self._yielding])
        self._solver.set_costs(self._yielding, block.cost[self._yielding] + penalty)
        if len(self._rising):
            copies = block.loaded.matrix[:, self._rising].tocsc()
            cost = block.cost[self._rising] - penalty
            self._solver.add_columns(copies, cost, np.ones(len(cost)))

    @property
    def profit(self) -> float:
        refund = self._penalty * self.upper[self._yielding].sum()
        return float(self._solver.objective + self.block.fixed_profit - refund)

    def response(self) -> Response:
        slopes = self._solver.reduced_costs()[: len(self.values)]
        slopes[self._yielding] = slopes[self._yielding].clip(min=0) - self._penalty
        links = self.block.links
        refused = self.upper[links] - self.values[links] if self._penalty else np.zeros(len(links))
        return Response(self.profit, self.values, slopes, np.where(abs(refused) > 1e-7, refused, 0))

    def keep_basis(self) -> None:
        """Start the block's next solve from here."""
        self.block.basis = None if len(self._rising) else self._solver.basis
        self.block.basis_rows = len(self.block.loaded)

    def solve_exactly(
        self, absolute_gap: float, start: Floats | None, **options: float
    ) -> MipResult:
        """The block with whole numbers; objective and bound are the scenario's profit."""
        block = self.block
        rows = block.loaded + block.rows[~block.active]
        lower, cost = self.lower.copy(), block.cost.copy()
        lower[self._yielding] = block.program.lower[block.columns[self._yielding]]
        cost[self._yielding] += self._penalty
        free = block.program.integer[block.columns] & (self.lower < self.upper)
        result = Solver(rows, cost, lower, self.upper).solve_mip(
            np.flatnonzero(free), self._deadline, absolute_gap=absolute_gap, start=start, **options
        )
        shift = block.fixed_profit - self._penalty * self.upper[self._yielding].sum()
        return MipResult(
            result.values, result.objective + shift, result.bound + shift, result.finished
        )

    def _add_broken_rows(self) -> bool:
        block = self.block
        broken = (block.excess(self.values) > _BREAKS_AT) & ~block.active
        if broken.any():
            block.active |= broken
            rows: RowSet | None = block.rows[broken]
        else:
            rows = block.watch.broken_rows(self.values) if block.watch else None
        if rows is None:
            return False
        block.loaded += rows
        if len(self._rising):
            widened = sparse.hstack([rows.matrix, rows.matrix[:, self._rising]], format="csr")
            rows = RowSet(widened, rows.lower, rows.upper)
        self._solver.add_rows(rows)
        return True
