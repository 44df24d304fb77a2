"""A two-stage stochastic programme as one sparse matrix, presolved."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from solver_core.base.series import Floats
from solver_core.solvers.highs import Flags, Indices, RowSet

SHARED, LINKING = -1, -2
_TOLERANCE = 1e-9


class LazyConstraints(Protocol):
    """Rows that are too many to list, and are made when violated. Each is within one scenario."""

    def violated(self, values: Floats) -> RowSet | None:
        """Rows that `values` violate, over the same columns."""

    def of_scenario(self, scenario: int, columns: Indices) -> "LazyConstraints":
        """One scenario's rows, renumbered to `columns`, which are sorted."""


@dataclass(frozen=True)
class Formulation:
    """Maximise `cost @ x` over `rows` and the bounds. Columns are numbered by label."""

    rows: RowSet
    cost: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    estimate: Floats
    """Nearly the expected profit, in first-stage columns alone; 0 where none is known."""
    of_one_step: Flags
    """Columns that belong to a single step, and not to a block of steps or to the whole day."""
    scenario: Indices
    """Of each column, or `SHARED` in the first stage."""
    probability: Floats
    profit_rows: Indices
    """Row `profit_rows[s]` sets column `profit_columns[s]` to scenario s's profit."""
    profit_columns: Indices
    lazy: Flags
    """Rows that seldom bind, and may be left out until they are violated."""
    yields_down: Flags
    """First-stage columns that a scenario may need lower to be feasible."""
    yields_up: Flags
    """First-stage columns that a scenario may need higher."""
    is_parameter: Flags
    """Fixed columns whose value may be set anew. Cuts follow them exactly."""


class Program:
    """A formulation without its fixed columns and idle rows, and with two optional callbacks.

    `lazy_constraints` gives further rows on demand. `relinearise` is shown each candidate solution:
    it may change the model there, and returns the scenarios in which it did.
    """

    def __init__(self, given: Formulation) -> None:
        parameter = given.is_parameter
        lower, upper = given.lower.copy(), given.upper.copy()
        lower[parameter], upper[parameter] = -np.inf, np.inf
        is_profit = np.zeros(len(given.rows), dtype=bool)
        is_profit[given.profit_rows] = True
        given.rows.matrix.sum_duplicates()
        given.rows.matrix.data[np.abs(given.rows.matrix.data) < _TOLERANCE] = 0
        given.rows.matrix.eliminate_zeros()
        rows, row_kept, free = _presolve(given.rows, lower, upper, given.integer, is_profit)

        self.labels = np.flatnonzero(free)
        self.fixed_values = np.where(free, 0, lower)
        self.rows = rows.over(self.labels)
        self.lower, self.upper, self.cost = lower[free], upper[free], given.cost[free]
        self.offset = float(given.cost @ self.fixed_values)
        self.integer, self.scenario = given.integer[free], given.scenario[free]
        self.of_one_step, self.estimate = given.of_one_step[free], given.estimate[free]
        self.yields_down, self.yields_up = given.yields_down[free], given.yields_up[free]
        self.lazy = given.lazy[row_kept]
        self.row_scenario = self.scenario_of(self.rows)
        self.profit_rows = np.flatnonzero(is_profit[row_kept])
        self.profit_columns = self.columns_of(given.profit_columns)
        sizes = abs(self.rows.matrix)
        self.is_risk = np.zeros(len(self.cost), dtype=bool)
        """The scenarios' profits and the columns of the CVaR."""
        self.is_risk[self.profit_columns] = True
        self.is_risk |= ((sizes @ self.is_risk > 0) & ~is_profit[row_kept]) @ sizes > 0
        self.is_parameter = parameter[free]
        self.probability = given.probability
        self.set_parameters(given.lower[parameter])
        self.lazy_constraints: LazyConstraints | None = None
        self.relinearise: Callable[[Floats], Indices] = lambda _: np.array([], dtype=np.intp)

    def columns_of(self, labels: NDArray[np.integer]) -> Indices:
        """The columns of those variables, or −1 where they are fixed."""
        columns = np.searchsorted(self.labels, labels).clip(max=len(self.labels) - 1)
        return np.where(self.labels[columns] == labels, columns, -1)

    def by_label(self, values: Floats, *, rounded: bool = True) -> Floats:
        """A value for every variable, within its bounds and with the integers rounded."""
        clipped = values.clip(self.lower, self.upper)
        full = self.fixed_values.copy()
        full[self.labels] = np.where(self.integer & rounded, np.round(values), clipped) + 0.0
        return full

    def objective(self, values: Floats) -> float:
        return float(self.cost @ values) + self.offset

    def scenario_of(self, rows: RowSet) -> Indices:
        """Each row's scenario: `SHARED` if it has none, and `LINKING` if it has several."""
        owner, matrix = np.full(len(rows), SHARED), rows.matrix
        filled = np.diff(matrix.indptr) > 0
        starts, scenarios = matrix.indptr[:-1][filled], self.scenario[matrix.indices]
        last = np.maximum.reduceat(scenarios, starts)
        first = np.minimum.reduceat(np.where(scenarios == SHARED, 2**31, scenarios), starts)
        owner[filled] = np.where(first < last, LINKING, last)
        return owner

    @property
    def parameters(self) -> Floats:
        """The values of the parameter columns, in the order of those columns."""
        return self.lower[self.is_parameter]

    def set_parameters(self, values: Floats) -> None:
        self.lower[self.is_parameter] = self.upper[self.is_parameter] = values

    def violated(self, values: Floats) -> RowSet | None:
        """The lazy constraints that `values` violate."""
        return self.lazy_constraints.violated(values) if self.lazy_constraints else None


def narrowed(matrix: sparse.csr_array, columns: Indices) -> sparse.csr_array:
    """`matrix[:, columns]`, quickly, where `columns` are sorted and hold all its entries."""
    indices = np.searchsorted(columns, matrix.indices).astype(np.int32)
    entries = (matrix.data, indices, matrix.indptr.astype(np.int32))
    return sparse.csr_array(entries, shape=(matrix.shape[0], len(columns)))


def _presolve(
    rows: RowSet, lower: Floats, upper: Floats, integer: Flags, protected: Flags
) -> tuple[RowSet, Indices, Flags]:
    """Fold fixed columns into the rows, turn one-column rows into bounds, drop idle rows.

    Tightens `lower` and `upper` in place. Returns the rows that remain, their numbers, and which
    columns are still free. Rows that cannot be met remain, for the solver to find.
    """
    kept = np.arange(len(rows))
    free = np.ones(len(lower), dtype=bool)
    for last_pass in (False, False, True):
        newly_fixed = free & (lower == upper)
        free &= ~newly_fixed
        matrix = rows.matrix
        shift = matrix @ np.where(newly_fixed, lower, 0)
        matrix.data[newly_fixed[matrix.indices]] = 0
        matrix.eliminate_zeros()
        rows = RowSet(matrix, rows.lower - shift, rows.upper - shift)
        if not last_pass:
            _bound_by_single_rows(rows, lower, upper, integer, protected[kept])
        entry_ends = (matrix.data * lower[matrix.indices], matrix.data * upper[matrix.indices])
        least, most = (
            sparse.csr_array((ends, matrix.indices, matrix.indptr), matrix.shape).sum(axis=1)
            for ends in (np.minimum(*entry_ends), np.maximum(*entry_ends))
        )
        needed = (least < rows.lower - _TOLERANCE) | (most > rows.upper + _TOLERANCE)
        needed |= protected[kept]
        rows, kept = rows[needed], kept[needed]
    return rows, kept, free


def _bound_by_single_rows(
    rows: RowSet, lower: Floats, upper: Floats, integer: Flags, protected: Flags
) -> None:
    single = np.flatnonzero((np.diff(rows.matrix.indptr) == 1) & ~protected)
    entries = rows.matrix.indptr[single]
    columns, coefficients = rows.matrix.indices[entries], rows.matrix.data[entries]
    ends = (rows.lower[single] / coefficients, rows.upper[single] / coefficients)
    low, high = np.minimum(*ends), np.maximum(*ends)
    low = np.where(integer[columns], np.ceil(low - 1e-7), low)
    high = np.where(integer[columns], np.floor(high + 1e-7), high)
    new_lower, new_upper = lower.copy(), upper.copy()
    np.maximum.at(new_lower, columns, low)
    np.minimum.at(new_upper, columns, high)
    consistent = new_lower <= new_upper
    lower[consistent], upper[consistent] = new_lower[consistent], new_upper[consistent]
