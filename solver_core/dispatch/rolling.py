"""One scenario's dispatch, decided from the first step on. What is decided stays as it is."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from solver_core.base.series import Floats
from solver_core.dispatch.rounding import WholeNumbers
from solver_core.model.build import PlantModel
from solver_core.model.risk import ACROSS_SCENARIOS, PROFIT
from solver_core.planning.columns import (
    ABSENT,
    coefficients_of,
    labels_in,
    step_of_variables,
    steps_of_rows,
)
from solver_core.planning.formulation import formulation_of, program_of
from solver_core.solvers.highs import Flags, Indices, RowSet, Solver
from solver_core.solvers.program import Program

# These follow from the assets' power, and move when a feeder's model is corrected.
_AT_THE_CONNECTION = ("network_", "grid_", "imbalance_", "backup_", "slack_")
_MOST_CORRECTIONS = 12


@dataclass
class Day:
    """A one-scenario model by linopy label. Presolving would let later data reach a step."""

    model: PlantModel

    def __post_init__(self) -> None:
        given, builder = formulation_of(self.model), self.model.builder
        self.labels = {name: each.labels.values for name, each in builder.linopy.variables.items()}
        self.lower, self.upper, self.integer = given.lower.copy(), given.upper.copy(), given.integer
        self.objective = builder.everywhere(self.model.profit - builder.penalty, "scenario")
        self.cost = coefficients_of(self.objective, len(self.lower))
        self.step_of = step_of_variables(self.model)
        matrix = given.rows.matrix
        matrix.eliminate_zeros()
        totals = self.named((*ACROSS_SCENARIOS, "risk_threshold"))
        self.lower[totals] = self.upper[totals] = 0
        kept = abs(matrix) @ totals == 0
        self.rows, self.lazy = given.rows[kept], given.lazy[kept]
        _, self.step_of_row = steps_of_rows(self.rows, self.step_of)

    @cached_property
    def program(self) -> Program:
        return program_of(self.model)

    def named(self, starts: tuple[str, ...]) -> Flags:
        found = np.zeros(len(self.lower), dtype=bool)
        for name, labels in self.labels.items():
            found[labels] = name.startswith(starts)
        return found

    def profit(self, values: Floats) -> float:
        return float(
            self.model.builder.everywhere(self.model.profit, "scenario").value(values, "scenario")[
                0
            ]
        )

    def as_program_values(self, values: Floats) -> Floats:
        """With one scenario, its profit is also its value at risk."""
        values, profit = values.copy(), self.objective.value(values, "scenario")[0]
        values[self.named((PROFIT, "risk_threshold"))] = profit
        return values[self.program.labels]


class RollingDispatch:
    """The day as it is believed to go. Each `decide` sees the rest of it, and keeps one part."""

    def __init__(self, day: Day, deadline: float, before: "RollingDispatch | None" = None) -> None:
        self.day, self._deadline = day, deadline
        self._solver = Solver(day.rows, day.cost, day.lower, day.upper)
        self._rows = day.rows
        self._step_of_row = day.step_of_row
        self._is_live = np.ones(len(day.rows), dtype=bool)
        self._whole = WholeNumbers(day, self._solver, self._solve, deadline)
        self._floats = day.named(_AT_THE_CONNECTION if day.model.network else ())
        self._is_fixed = np.zeros(len(day.lower), dtype=bool)
        self.values = np.zeros(len(day.lower))
        self.decided_steps = 0
        self._is_current = False
        self._learnt_from: tuple[Day, Indices] | None = None
        if before is not None:
            places = labels_in(day.model, before.day.model)
            self.values = np.where(places == ABSENT, 0, before.values[places])
            self._floats |= (places == ABSENT) & (day.lower < day.upper)
            self.decided_steps = before.decided_steps

    @property
    def bound(self) -> float:
        """No dispatch of the day as it was first solved has a higher objective."""
        return self._whole.bound + float(self.day.objective.constant.values.sum())

    def decide(self, steps: int, gap: float = 0) -> None:
        """Decides the next `steps` steps. Nothing is solved if the last answer still serves."""
        wanted = (self.day.step_of >= self.decided_steps) & (
            self.day.step_of < self.decided_steps + steps
        )
        if not self._is_current or self._whole.undecided(self.values, wanted).any():
            self._fix_the_past()
            if not self._is_current:
                self._whole.release(~self._is_fixed)
            self.values = self._whole.solve(wanted, ~self._is_fixed, gap)
        self.values = self._whole.rounded(self.values, wanted)
        self.decided_steps, self._is_current = self.decided_steps + steps, True

    def learn(self, actual: Day) -> bool:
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
        rows = self._moved(rows, np.where(is_zero, ABSENT, places))
        self._add_rows(rows[np.diff(rows.matrix.indptr) > 0])
        self._is_current = False
        return True

    def values_in(self, other: Day) -> Floats:
        places = labels_in(other.model, self.day.model)
        return np.where(places == ABSENT, 0, self.values[places])

    def _fix_the_past(self) -> None:
        """Rows that hold only fixed columns go, since rounding could make them infeasible."""
        step_of = self.day.step_of
        past = (step_of >= 0) & (step_of < self.decided_steps) & ~self._floats
        columns = np.flatnonzero(past & ~self._is_fixed)
        if len(columns):
            self._solver.set_bounds(columns, self.values[columns], self.values[columns])
            self._is_fixed = past
            is_open = ~past & (self.day.lower < self.day.upper)
            settled = abs(self._rows.matrix) @ is_open == 0
            self._drop_rows(settled & (self._step_of_row < self.decided_steps))

    def _solve(self) -> Floats | None:
        """The linear programme, with a feeder's rows and corrections. None if it is infeasible."""
        corrections = 0
        while self._solver.solve(self._deadline):
            values = self._solver.values()
            if self.day.model.network is None:
                return values
            program, own = self.day.program, self.day.as_program_values(values)
            if (broken := program.violated(own)) is not None:
                self._add_rows(self._moved(broken, program.labels))
            elif corrections < _MOST_CORRECTIONS and len(program.relinearise(own)):
                corrections, set_to = corrections + 1, program.lower[program.is_parameter]
                self._solver.set_bounds(program.labels[program.is_parameter], set_to, set_to)
            else:
                return values
        return None

    def _moved(self, rows: RowSet, places: Indices) -> RowSet:
        """`rows` over this model's columns. Those that it lacks are zero."""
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
        self._whole.judge_by(self._rows[self._is_live])

    def _drop_rows(self, rows: Flags) -> None:
        """They are left without bounds, which keeps the solver's basis."""
        if len(dropped := np.flatnonzero(rows & self._is_live)):
            self._solver.relax_rows(dropped)
            self._is_live[dropped] = False
