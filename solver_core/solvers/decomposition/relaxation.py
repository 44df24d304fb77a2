"""The LP relaxation of the whole model, by restarted Halpern PDHG (Lu and Yang, 2024).

An iteration is two sparse products, so the work grows linearly with scenarios and assets, and a
solve goes on from the last one after any change of bounds. The answer is approximate, and only
guides the search: plans and bounds come from HiGHS.
"""

import copy
import time
from concurrent.futures import Executor

import numpy as np
from scipy import sparse

from solver_core.base.series import Floats
from solver_core.solvers.decomposition.halpern import Iterate, Rows, ScaledLp, run_epoch
from solver_core.solvers.highs import Indices, RowSet
from solver_core.solvers.program import SHARED, Program
from solver_core.solvers.state import Gap

_SHORTEST_EPOCH, _LONGEST_EPOCH, _EPOCH_SHARE = 50, 250, 0.2
# After a change the error looks small until the iterates have felt it.
_LEAST_ITERATIONS = 250
_ITERATIONS_BETWEEN_LAZY_ROWS, _ITERATIONS_BETWEEN_WORKING_SETS = 300, 100
# At each restart a step size moves this far toward how much its variable has moved, plus a floor.
_ADAPTATION, _FLOOR = 0.3, 0.05
_PRIMAL_WEIGHTS = (0.1, 30)
# Longer steps in the first stage leave less dual infeasibility there, where it weakens the bound.
_FIRST_STAGE_STEP = 4
# A row leaves the working set after this many restarts with slack. Each return multiplies that.
_ROW_AGE, _ROW_AGE_GROWTH = 2, 10
# A cost below the first is a tie-break; one above the second times the lower quartile, a penalty.
_TIE_BREAK, _PENALTY = 1e-2, 30

_WorkingSet = tuple[Indices, Indices, Rows]


class Pdhg:
    """`values` and `duals` are the latest iterate, and `objective` estimates the optimum."""

    _owner: Indices
    _row_scale: Floats

    def __init__(self, program: Program, pool: Executor) -> None:
        self._program, self._pool = program, pool
        self._lower, self._upper = program.lower.copy(), program.upper.copy()
        self.rows = program.rows
        self.values = np.zeros(len(program.cost)).clip(self._lower, self._upper)
        self.duals = np.zeros(len(self.rows))
        self.duals[program.profit_rows] = self._weights = program.probability.clip(min=1e-9)
        self.iterations, self.objective, self.error = 0, -np.inf, np.inf
        self._primal_weight = 1.0
        self._set_scales()
        self._column_boost, self._row_boost = np.ones(len(self.values)), np.ones(len(self.rows))
        self._row_age = np.where(program.lazy, _ROW_AGE, 0)
        self._max_row_age = np.full(len(self.rows), float(_ROW_AGE))

    def solve(self, tolerance: Gap, max_iterations: int, stop: float) -> None:
        """Iterate until `error` is within `tolerance`, or until the moment `stop`."""
        program = self._program
        parameters = program.is_parameter
        self._lower[parameters] = self._upper[parameters] = program.lower[parameters]
        self.values = self.values.clip(self._lower, self._upper)
        done = checked = chosen = 0
        working = self._working_set()
        while done < max_iterations and not (done and time.monotonic() >= stop):
            length = int(np.clip(_EPOCH_SHARE * self.iterations, _SHORTEST_EPOCH, _LONGEST_EPOCH))
            length = min(length, _SHORTEST_EPOCH + done // 2)
            if done >= chosen + _ITERATIONS_BETWEEN_WORKING_SETS:
                working, chosen = self._working_set(), done
            self._epoch(length, *working)
            done += length
            self._measure()
            if done >= _LEAST_ITERATIONS and self.error <= tolerance.money(self.objective):
                return
            if checked + _ITERATIONS_BETWEEN_LAZY_ROWS <= done < max_iterations:
                checked = done
                if (violated := program.violated(self.values)) is not None:
                    self._add_rows(violated)

    def fixed(self, columns: Indices, values: Floats) -> "Pdhg":
        """A copy that goes on from here, with those columns fixed and no others."""
        program, other = self._program, copy.copy(self)
        other.duals, other._max_row_age = self.duals.copy(), self._max_row_age.copy()
        other._lower, other._upper = program.lower.copy(), program.upper.copy()
        values = np.where(program.integer[columns], np.round(values), values)
        other._lower[columns] = other._upper[columns] = values
        other._column_boost, other._row_boost = self._column_boost**0.5, self._row_boost**0.5
        other._primal_weight **= 0.5
        return other

    def _add_rows(self, rows: RowSet) -> None:
        self.rows += rows
        count = len(rows)
        self.duals = np.append(self.duals, np.zeros(count))
        self._row_boost = np.append(self._row_boost, np.full(count, 0.3))
        self._row_age = np.append(self._row_age, np.zeros(count, dtype=int))
        self._max_row_age = np.append(self._max_row_age, np.full(count, _ROW_AGE))
        self._owner = np.append(self._owner, self._program.scenario_of(rows))
        self._row_scale = np.append(self._row_scale, self._price / self._largest_terms(rows))

    def _set_scales(self) -> None:
        """The likely size of each value, and of each dual per unit of its scenario's weight."""
        program, sizes = self._program, abs(self.rows.matrix)
        is_risk = program.is_risk
        about_risk = sizes @ is_risk > 0
        largest = (sparse.diags_array(~about_risk * 1.0) @ sizes).max(axis=0).toarray()
        self._column_scale = 1 / np.where(largest > 0, largest, 1).clip(0.01, 10)
        earnings = sizes[program.profit_rows]
        prices = (earnings.data * self._column_scale[earnings.indices])[~is_risk[earnings.indices]]
        prices = prices[prices > _TIE_BREAK]
        prices = (
            prices.clip(max=_PENALTY * np.quantile(prices, 0.25)) if len(prices) else np.ones(1)
        )
        self._price = float(np.sqrt(np.mean(prices**2)))
        profit_scale = float(np.sqrt((prices**2).sum() / len(program.probability)))
        self._column_scale[is_risk] = profit_scale
        self._row_scale = self._price / self._largest_terms(self.rows)
        self._row_scale[about_risk] = 3 * self._price / profit_scale
        self._risk_rows = np.flatnonzero(about_risk)
        self._owner = program.row_scenario.copy()
        self._owner[about_risk] = sizes[about_risk][:, program.profit_columns].argmax(axis=1)

    def _largest_terms(self, rows: RowSet) -> Floats:
        terms = abs(rows.matrix) @ sparse.diags_array(self._column_scale)
        return np.asarray(terms.max(axis=1).toarray().clip(min=1e-9))

    def _working_set(self) -> _WorkingSet:
        """The rows that have lately bound, the columns that can move, and their matrix."""
        rows = np.flatnonzero(self._row_age < self._max_row_age)
        rows = _grouped(rows, self._owner, np.diff(self.rows.matrix.indptr))
        working = self.rows[rows]
        counts = np.bincount(working.matrix.indices, minlength=len(self.values))
        moving = (self._lower < self._upper) & ((counts > 0) | (self._program.cost != 0))
        columns = _grouped(np.flatnonzero(moving), self._program.scenario, counts)
        shift = working.matrix @ np.where(moving, 0, self.values)
        matrix = working.matrix[:, columns]
        return rows, columns, Rows(RowSet(matrix, working.lower - shift, working.upper - shift))

    def _epoch(self, length: int, rows: Indices, columns: Indices, working: Rows) -> None:
        """Iterate up to a restart, and adapt the step sizes to the moves."""
        program = self._program
        # The last two are for the linking rows and those of the first stage.
        weights = np.append(self._weights, [self._weights.sum() / len(self._weights) ** 0.5] * 2)
        longer = np.where(program.scenario[columns] == SHARED, _FIRST_STAGE_STEP, 1)
        value_scale = self._column_scale[columns]
        dual_scale = self._row_scale[rows] * weights[self._owner[rows]]
        lp = ScaledLp(
            working,
            program.cost[columns],
            self._lower[columns],
            self._upper[columns],
            value_scale * self._column_boost[columns] * longer,
            dual_scale * self._row_boost[rows] * self._primal_weight,
        )
        start = Iterate(self.values[columns], self.duals[rows])
        end, dual_over_primal = run_epoch(lp, start, length, self._pool)
        self.values[columns], self.duals[rows] = end.values, end.duals
        self.iterations += length
        balanced = self._primal_weight * np.clip(dual_over_primal, 0.1, 10) ** 0.5
        self._primal_weight = float(np.clip(balanced, *_PRIMAL_WEIGHTS))
        _adapt(self._column_boost, columns, abs(end.values - start.values) / value_scale)
        _adapt(self._row_boost, rows, abs(end.duals - start.duals) / dual_scale)
        weights = np.maximum(self.duals[program.profit_rows], program.probability)
        self._weights = np.sqrt(self._weights * weights).clip(min=1e-9)

    def _measure(self) -> None:
        """Age the rows, and set `error`: the money that infeasibility puts in doubt."""
        rows, values, duals = self.rows, self.values, self.duals
        activity = rows.matrix @ values
        excess = np.maximum(rows.lower - activity, activity - rows.upper)
        binding = (duals != 0) | (excess > 1e-6) | (rows.lower == rows.upper)
        binding[self._risk_rows] = True
        self._max_row_age[binding & (self._row_age >= self._max_row_age)] *= _ROW_AGE_GROWTH
        self._row_age = np.where(binding, 0, self._row_age + 1)
        reduced = self._program.cost - duals @ rows.matrix
        room = np.where(reduced > 0, self._upper - values, values - self._lower)
        sides = np.where(duals > 0, rows.upper, np.where(duals < 0, rows.lower, activity))
        slackness = duals * (sides - activity)
        self.objective = self._program.objective(values) + float(slackness.sum())
        self.error = float(abs(slackness).sum() + abs(reduced) @ room.clip(max=self._column_scale))


def _grouped(chosen: Indices, scenario: Indices, lengths: Indices) -> Indices:
    """Sort rows or columns by scenario and length, which suits the processor's cache."""
    keys = scenario[chosen] % 2048 * 32 + lengths[chosen].clip(max=31)
    return chosen[np.argsort(keys.astype(np.uint16), kind="stable")]


def _adapt(boost: Floats, among: Indices, moves: Floats) -> None:
    if (typical := np.sqrt(moves @ moves / len(boost))) > 0:
        boost[among] *= ((moves / typical + _FLOOR) / boost[among]) ** _ADAPTATION
