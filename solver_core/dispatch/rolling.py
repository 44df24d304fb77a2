"""Rolling dispatch: one scenario is decided step by step, and a decided step never changes."""

import numpy as np
from scipy import sparse

from solver_core.base.series import Floats
from solver_core.dispatch.day_model import DayModel
from solver_core.dispatch.rounding import IntegerRounding
from solver_core.planning.columns import (
    ABSENT,
    labels_in,
    steps_of_rows,
)
from solver_core.solvers.highs import Flags, Indices, RowSet, Solver

# These variables follow from the assets' power. On a feeder they stay free in past steps, because
# they move when its linear model is corrected.
_AT_THE_CONNECTION = ("network_", "grid_", "imbalance_", "backup_", "slack_")
_MOST_CORRECTIONS = 12


class RollingDispatch:
    """Optimises the rest of the day as it is expected to go, and keeps only the next steps.

    One solver lives through the day, so each solve starts from the last one's basis. `before` is
    a dispatch of an earlier model of the same day, whose decided steps are taken over.
    """

    def __init__(
        self, day: DayModel, deadline: float, before: "RollingDispatch | None" = None
    ) -> None:
        self.day, self._deadline = day, deadline
        self._solver = Solver(day.rows, day.cost, day.lower, day.upper)
        self._rows = day.rows
        self._step_of_row = day.step_of_row
        self._is_live = np.ones(len(day.rows), dtype=bool)
        self._rounding = IntegerRounding(day, self._solver, self._solve, deadline)
        self._stays_free = day.named(_AT_THE_CONNECTION if day.model.network else ())
        self._is_fixed = np.zeros(len(day.lower), dtype=bool)
        self.values = np.zeros(len(day.lower))
        self.decided_steps = 0
        self._is_current = False
        self._learnt_from: tuple[DayModel, Indices] | None = None
        if before is not None:
            places = labels_in(day.model, before.day.model)
            self.values = np.where(places == ABSENT, 0, before.values[places])
            self._stays_free |= (places == ABSENT) & (day.lower < day.upper)
            self.decided_steps = before.decided_steps

    @property
    def bound(self) -> float:
        """No dispatch of the day as it was first solved has a higher objective."""
        return self._rounding.bound + float(self.day.objective.constant.values.sum())

    def decide(self, steps: int, gap: float = 0) -> None:
        """Decides the next `steps` steps. Nothing is solved if the last answer still serves."""
        wanted = (self.day.step_of >= self.decided_steps) & (
            self.day.step_of < self.decided_steps + steps
        )
        if not self._is_current or self._rounding.fractional(self.values, wanted).any():
            self._fix_the_past()
            if not self._is_current:
                self._rounding.release(~self._is_fixed)
            self.values = self._rounding.solve(wanted, ~self._is_fixed, gap)
        self.values = self._rounding.rounded(self.values, wanted)
        self.decided_steps, self._is_current = self.decided_steps + steps, True

    def learn(self, actual: DayModel) -> bool:
        """Takes the next step's rows, bounds and costs from `actual`, and nothing later.

        Returns False, and changes nothing, if that step has variables which this model lacks.
        """
        if self._learnt_from is None or self._learnt_from[0] is not actual:
            self._learnt_from = actual, labels_in(actual.model, self.day.model)
        step, (_, places) = self.decided_steps, self._learnt_from
        own = np.flatnonzero(actual.step_of == step)
        is_used = (actual.lower[own] != 0) | (actual.upper[own] != 0)
        if (is_used & (places[own] == ABSENT)).any():
            return False
        day, own = self.day, own[is_used]
        columns = np.flatnonzero(day.step_of == step)
        for mine, theirs in zip(
            (day.lower, day.upper, day.cost), (actual.lower, actual.upper, actual.cost), strict=True
        ):
            mine[columns], mine[places[own]] = 0, theirs[own]
        self._solver.set_bounds(columns, day.lower[columns], day.upper[columns])
        self._solver.set_costs(columns, day.cost[columns])
        self._drop_rows(self._step_of_row == step)
        rows = actual.rows[actual.step_of_row == step]
        is_zero = (actual.lower == 0) & (actual.upper == 0)
        rows = self._on_own_columns(rows, np.where(is_zero, ABSENT, places))
        self._add_rows(rows[np.diff(rows.matrix.indptr) > 0])
        self._is_current = False
        return True

    def values_in(self, other: DayModel) -> Floats:
        """The dispatch by the columns of another model of the same day."""
        places = labels_in(other.model, self.day.model)
        return np.where(places == ABSENT, 0, self.values[places])

    def _fix_the_past(self) -> None:
        """Fixes the decided steps, and drops their rows, which round-off could make infeasible."""
        step_of = self.day.step_of
        past = (step_of >= 0) & (step_of < self.decided_steps) & ~self._stays_free
        columns = np.flatnonzero(past & ~self._is_fixed)
        if len(columns):
            self._solver.set_bounds(columns, self.values[columns], self.values[columns])
            self._is_fixed = past
            is_open = ~past & (self.day.lower < self.day.upper)
            settled = abs(self._rows.matrix) @ is_open == 0
            self._drop_rows(settled & (self._step_of_row < self.decided_steps))

    def _solve(self) -> Floats | None:
        """Solves the linear programme, correcting a feeder's model. None if it is infeasible."""
        corrections = 0
        while self._solver.solve(self._deadline):
            values = self._solver.values()
            if self.day.model.network is None:
                return values
            program, own = self.day.program, self.day.as_program_values(values)
            if (broken := program.violated(own)) is not None:
                self._add_rows(self._on_own_columns(broken, program.labels))
            elif corrections < _MOST_CORRECTIONS and len(program.relinearise(own)):
                corrections, set_to = corrections + 1, program.lower[program.is_parameter]
                self._solver.set_bounds(program.labels[program.is_parameter], set_to, set_to)
            else:
                return values
        return None

    def _on_own_columns(self, rows: RowSet, places: Indices) -> RowSet:
        """Rewrites `rows` over this model's columns. A variable that it lacks counts as zero."""
        entries = rows.matrix.tocoo()
        columns = places[entries.col]
        kept = columns != ABSENT
        matrix = sparse.csr_array(
            (entries.data[kept], (entries.row[kept], columns[kept])), (len(rows), len(self.values))
        )
        return RowSet(matrix, rows.lower, rows.upper)

    def _add_rows(self, rows: RowSet) -> None:
        self._solver.add_rows(rows)
        self._rows += rows
        self._step_of_row = np.append(self._step_of_row, steps_of_rows(rows, self.day.step_of)[1])
        self._is_live = np.append(self._is_live, np.ones(len(rows), dtype=bool))
        self._rounding.check_against(self._rows[self._is_live])

    def _drop_rows(self, rows: Flags) -> None:
        """Removes the rows' bounds and not the rows, so that the solver keeps its basis."""
        if len(dropped := np.flatnonzero(rows & self._is_live)):
            self._solver.relax_rows(dropped)
            self._is_live[dropped] = False
