"""The programme's matrix cut into one block for each scenario."""

import copy
from functools import cached_property

import numpy as np

from solver_core.base.series import Floats
from solver_core.solvers.highs import Basis, Flags, Indices, RowSet
from solver_core.solvers.program import LINKING, SHARED, Program, narrowed

FEASIBILITY_TOLERANCE = 1e-7


class Decomposition:
    """Says which rows and columns belong to which scenario.

    `shared` are the first-stage columns, and `shared_rows` hold no others. `linking_rows` add up
    columns of all scenarios, and are in no block.
    """

    def __init__(self, program: Program) -> None:
        self.program = program
        owner = program.row_scenario.copy()
        self.linking_rows = np.flatnonzero(owner == LINKING)
        owner[program.profit_rows] = LINKING
        order = np.argsort(owner, kind="stable")
        ends = np.searchsorted(owner[order], np.arange(SHARED, len(program.profit_rows) + 1))
        self.shared_rows, *self._rows = np.split(order, ends[:-1])[1:]
        self.shared = np.flatnonzero(program.scenario == SHARED)
        self.profit_places = np.searchsorted(self.shared, program.profit_columns)
        self.parameters = np.flatnonzero(program.is_parameter)
        by_scenario = np.argsort(program.scenario, kind="stable")
        ends = np.searchsorted(program.scenario[by_scenario], np.arange(len(self._rows)))
        self._columns = np.split(by_scenario, ends)[1:]
        self.about_risk = abs(program.rows.matrix[self.shared_rows]) @ program.is_risk > 0
        self.first_stage_rows = self.shared_rows[~self.about_risk]

    @cached_property
    def _rules_without_witness(self) -> Indices:
        """A scenario that is known in advance needs no other day to show its bids deliverable."""
        program, rules = self.program, self.first_stage_rows
        is_kept = program.integer | program.yields_down | program.yields_up
        is_kept[program.rows.matrix[program.row_scenario != SHARED].indices] = True
        return np.asarray(rules[abs(program.rows.matrix[rules]) @ ~is_kept == 0])

    def block(self, scenario: int, *, wait_and_see: bool = False) -> "Block":
        """With `wait_and_see`, the block has the first-stage rows too, to decide for itself."""
        rows = self._rows[scenario]
        if wait_and_see:
            rows = np.concatenate([rows, self._rules_without_witness])
        return Block(self, scenario, rows, self._columns[scenario], wait_and_see)


class Block:
    """One scenario's rows, over its `own` columns and the first-stage columns that it uses.

    Columns are numbered locally, and `columns` gives their numbers in the whole programme. The
    first-stage columns are the `links`, and stand at `places` in `Decomposition.shared`.

    The `integer` columns are of two kinds. A `commitment`, such as a unit being on, has costs and
    must be decided. A `mode`, such as a battery's direction, is free and occurs only in lazy rows,
    so it can mostly be set to suit the other columns.
    """

    def __init__(
        self,
        decomposition: Decomposition,
        scenario: int,
        rows: Indices,
        own: Indices,
        wait_and_see: bool,
    ) -> None:
        self.program, self.scenario = decomposition.program, scenario
        program = decomposition.program
        self.row_numbers, whole = rows, program.rows[rows]
        profit_row = program.rows[program.profit_rows[scenario : scenario + 1]]
        earning = profit_row.matrix.indices != program.profit_columns[scenario]
        earners = profit_row.matrix.indices[earning]
        self.columns = columns = np.unique(np.concatenate([own, whole.matrix.indices, earners]))
        self.cost = np.zeros(len(columns))
        self.cost[np.searchsorted(columns, earners)] = -profit_row.matrix.data[earning]
        self.earnings, self.fixed_profit = self.cost.copy(), float(profit_row.upper[0])
        self.rows = RowSet(narrowed(whole.matrix, columns), whole.lower, whole.upper)
        self.lazy_constraints = (
            program.lazy_constraints.of_scenario(scenario, columns)
            if program.lazy_constraints
            else None
        )

        is_own = program.scenario[columns] != SHARED
        self.own, self.links = np.flatnonzero(is_own), np.flatnonzero(~is_own)
        self.places = np.searchsorted(decomposition.shared, columns[self.links])
        self.parameters = np.flatnonzero(program.is_parameter[columns])
        self.integer = np.flatnonzero(program.integer[columns] & (is_own | wait_and_see))
        self.active = ~program.lazy[rows]
        self.loaded = self.rows[self.active]
        self.found = self.rows[self.own[:0]]
        """The lazy constraints that have been violated so far. They are among the `loaded`."""
        self.basis: Basis | None = None
        self.basis_rows = 0
        self._find_modes()
        self.commitment = np.setdiff1d(self.integer, self.modes)

    def priced(self, cost: Floats, copied: Flags, start: "Block") -> "Block":
        """The block at another `cost`, with its own free copy of the `copied` links.

        It begins with the rows and the basis that `start` has.
        """
        block = copy.copy(start)
        block.cost, block.active = cost, start.active.copy()
        block.own = np.union1d(self.own, self.links[copied])
        block.links, block.places = self.links[~copied], self.places[~copied]
        return block

    def with_rows(self, rows: RowSet, cost: Floats, active: Flags) -> "Block":
        """The block with altered `rows`, of which the `active` ones are loaded first."""
        block = copy.copy(self)
        block.rows, block.cost, block.active, block.basis = rows, cost, active.copy(), None
        block.loaded = rows[active] + self.found
        return block

    def profit(self, values: Floats) -> float:
        """The scenario's own profit, without any prices that have been added to `cost`."""
        return float(self.earnings @ values) + self.fixed_profit

    def _find_modes(self) -> None:
        in_use = np.zeros(len(self.columns), dtype=bool)
        in_use[self.loaded.matrix.indices] = True
        idle = ~in_use[self.integer] & (self.cost[self.integer] == 0)
        self.modes = self.integer[idle]
        entries = self.rows.matrix[:, self.modes].tocoo()
        self._mode_entries = (entries.row, entries.col, entries.data)

    def excess(self, values: Floats) -> Floats:
        """How far each row is violated, once each mode that fits has been set in `values`."""
        activity = self.rows.matrix @ values
        rows, modes, coefficients = self._mode_entries
        if len(rows):
            now = values[self.modes]
            settled = now.copy()
            for position in (0, 1):
                moved = activity[rows] + coefficients * (position - now[modes])
                breaks = np.maximum(self.rows.lower[rows] - moved, moved - self.rows.upper[rows])
                fits = np.bincount(modes, breaks > FEASIBILITY_TOLERANCE, len(now)) == 0
                settled[fits] = position
            values[self.modes] = settled
            activity[rows] += coefficients * (settled - now)[modes]
        return np.asarray(np.maximum(self.rows.lower - activity, activity - self.rows.upper))
