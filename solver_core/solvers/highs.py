"""The one place that talks to HiGHS and reads its verdicts. Every objective is maximised."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from solver_core.base.series import Floats

Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]
Basis = highspy.HighsBasis
_Status = highspy.HighsModelStatus
_INFEASIBLE = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)
ALL_NODES = 2**31 - 1
# These cost a small MILP more time than they save.
SMALL_MIP: dict[str, Any] = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
}


class OutOfTime(Exception):
    """The deadline passed before a solve could finish."""

    def __str__(self) -> str:
        return "the time limit was reached"


class SolverFault(Exception):
    """HiGHS ended without a verdict, even from a fresh start."""


@dataclass(frozen=True)
class RowSet:
    """lower ≤ matrix @ x ≤ upper."""

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, rows: Indices | Flags) -> "RowSet":
        return RowSet(self.matrix[rows], self.lower[rows], self.upper[rows])

    def __add__(self, other: "RowSet") -> "RowSet":
        return RowSet(
            sparse.vstack([self.matrix, other.matrix], format="csr"),
            np.concatenate([self.lower, other.lower]),
            np.concatenate([self.upper, other.upper]),
        )

    def over(self, columns: Indices) -> "RowSet":
        return RowSet(self.matrix[:, columns], self.lower, self.upper)

    def widened(self, columns: int) -> "RowSet":
        """The same rows with empty columns appended, so that there are `columns` in all."""
        entries = (self.matrix.data, self.matrix.indices, self.matrix.indptr)
        return RowSet(sparse.csr_array(entries, (len(self), columns)), self.lower, self.upper)

    def excess(self, values: Floats) -> Floats:
        activity = self.matrix @ values
        return np.asarray(np.maximum(self.lower - activity, activity - self.upper))


@dataclass(frozen=True)
class MipResult:
    """How branch and bound ended. `bound` holds for the problem as the solver had it."""

    values: Floats | None
    objective: float
    bound: float
    """−inf when the problem is infeasible."""
    finished: bool


class Solver:
    """A linear programme held in HiGHS, which restarts from its last basis after each change."""

    def __init__(
        self, rows: RowSet, cost: Floats, lower: Floats, upper: Floats, **options: float | str
    ) -> None:
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self._set(output_flag=False, threads=1, **options)
        matrix = rows.matrix
        self._check(
            self._highs.passModel(
                len(cost),
                len(rows),
                matrix.nnz,
                int(highspy.MatrixFormat.kRowwise),
                int(highspy.ObjSense.kMaximize),
                0.0,
                cost,
                lower,
                upper,
                rows.lower,
                rows.upper,
                matrix.indptr,
                matrix.indices,
                matrix.data,
                np.zeros(len(cost), dtype=np.int32),
            )
        )

    def set_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        if len(columns):
            self._check(self._highs.changeColsBounds(len(columns), columns, lower, upper))

    def set_costs(self, columns: Indices, cost: Floats) -> None:
        self._check(self._highs.changeColsCost(len(columns), columns, cost))

    def set_row_upper(self, rows: Indices, upper: Floats) -> None:
        lower = np.full(len(rows), -np.inf)
        change = self._highs.changeRowsBounds  # type: ignore[attr-defined]
        self._check(change(len(rows), rows, lower, upper))

    def relax_rows(self, rows: Indices) -> None:
        if len(rows):
            self.set_row_upper(rows, np.full(len(rows), np.inf))

    def add_rows(self, rows: RowSet) -> None:
        matrix = rows.matrix
        entries = (matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
        self._check(self._highs.addRows(len(rows), rows.lower, rows.upper, *entries))

    def add_columns(self, matrix: sparse.csc_array, cost: Floats, upper: Floats) -> None:
        entries = (matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
        self._check(self._highs.addCols(len(cost), cost, np.zeros(len(cost)), upper, *entries))

    @property
    def basis(self) -> Basis | None:
        basis = self._highs.getBasis()
        return basis if basis.valid else None

    def start_from(self, basis: Basis) -> None:
        self._check(self._highs.setBasis(basis))

    def solve(self, deadline: float) -> bool:
        """Solve as a linear programme. Returns False when it is infeasible."""
        for fresh_start in (False, True):
            if fresh_start:
                self._highs.clearSolver()
            # The limit is on the object's clock, which runs on across solves.
            status = self._run(self._highs.getRunTime() + _time_left_s(deadline))
            if status in (_Status.kOptimal, _Status.kModelEmpty):
                return True
            if status in _INFEASIBLE:
                return False
            if status == _Status.kTimeLimit:
                raise OutOfTime
        raise SolverFault(f"HiGHS ended with status {self._highs.modelStatusToString(status)}")

    def solve_mip(
        self,
        integer: Indices,
        deadline: float,
        *,
        relative_gap: float = 0,
        absolute_gap: float = 1e-6,
        start: Floats | None = None,
        on_solution: Callable[[Floats, float], None] | None = None,
        **options: float | str,
    ) -> MipResult:
        """Solve with `integer` columns. `on_solution` gets each better solution and the bound."""
        if not len(integer):
            if self.solve(deadline):
                return MipResult(self.values(), self.objective, self.objective, True)
            return MipResult(None, -np.inf, -np.inf, True)
        self._set(mip_rel_gap=relative_gap, mip_abs_gap=absolute_gap, **options)
        # HiGHS would take an earlier fractional solution as a start, and first spend up to a whole
        # time limit on completing it.
        self._highs.clearSolver()
        self._mark(integer, highspy.HighsVarType.kInteger)
        if start is not None:
            self._highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        if on_solution is not None:

            def pass_on(event: Any) -> None:
                on_solution(np.array(event.data_out.mip_solution), event.data_out.mip_dual_bound)

            self._highs.cbMipImprovingSolution.subscribe(pass_on)
        status = self._run(_time_left_s(deadline))
        info = self._highs.getInfo()
        if status in _INFEASIBLE:
            result = MipResult(None, -np.inf, -np.inf, True)
        elif status in (_Status.kOptimal, _Status.kTimeLimit, _Status.kSolutionLimit):
            found = info.primal_solution_status == int(
                highspy.SolutionStatus.kSolutionStatusFeasible
            )
            # Stopped before its first bound, HiGHS reports one that means nothing.
            bound = info.mip_dual_bound if np.isfinite(info.mip_dual_bound) else np.inf
            values, objective = (self.values(), self.objective) if found else (None, -np.inf)
            result = MipResult(values, objective, max(bound, objective), status == _Status.kOptimal)
        else:
            raise SolverFault(f"HiGHS ended with status {self._highs.modelStatusToString(status)}")
        self._highs.cbMipImprovingSolution.clear()  # type: ignore[no-untyped-call]
        self._mark(integer, highspy.HighsVarType.kContinuous)
        return result

    @property
    def objective(self) -> float:
        return float(self._highs.getObjectiveValue())

    def values(self) -> Floats:
        return np.array(self._highs.getSolution().col_value)

    def reduced_costs(self) -> Floats:
        return np.array(self._highs.getSolution().col_dual)

    def row_duals(self) -> Floats:
        return np.array(self._highs.getSolution().row_dual)

    def _run(self, time_limit_s: float) -> highspy.HighsModelStatus:
        self._set(time_limit=time_limit_s)
        # Each thread keeps the worker count of its first solve, and refuses any other.
        if self._highs.getThreadSchedulerNumThreads() > 1:
            self._highs.resetThreadScheduler(True)
        self._highs.run()
        return self._highs.getModelStatus()

    def _mark(self, columns: Indices, kind: highspy.HighsVarType) -> None:
        kinds = np.full(len(columns), int(kind), dtype=np.uint8)
        self._check(self._highs.changeColsIntegrality(len(columns), columns, kinds))

    def _set(self, **options: float | str) -> None:
        for name, value in options.items():
            self._check(self._highs.setOptionValue(name, value))

    @staticmethod
    def _check(status: highspy.HighsStatus) -> None:
        if status == highspy.HighsStatus.kError:
            raise SolverFault("HiGHS refused a change to the model or an option")


def _time_left_s(deadline: float) -> float:
    left_s = deadline - time.monotonic()
    if left_s <= 0:
        raise OutOfTime
    return left_s
