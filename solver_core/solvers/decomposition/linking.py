"""Restoring the rows that link scenarios, which the subproblems leave out.

With each scenario's dispatch held, only the traded volumes and the columns of those rows can move.
That problem falls apart into small pieces, about one for each step, and each is solved exactly.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from solver_core.base.series import Floats
from solver_core.solvers.decomposition.block import FEASIBILITY_TOLERANCE
from solver_core.solvers.decomposition.first_stage import FirstStage, Incumbent
from solver_core.solvers.decomposition.subproblems import RoundingFailed, Subproblems
from solver_core.solvers.highs import Indices, RowSet, Solver

_GAP = 1e-4
_MAX_NODES = 200


def restore_linking_rows(
    stage: FirstStage, subproblems: Subproblems, point: Incumbent
) -> Incumbent:
    """`point` at the least cost of keeping those rows. Raises RoundingFailed if it cannot."""
    decomposition = stage.decomposition
    program = decomposition.program
    linking = program.rows[decomposition.linking_rows]
    violated = linking.excess(point.values) > FEASIBILITY_TOLERANCE
    if not violated.any():
        return point
    free = np.union1d(linking.matrix.indices, decomposition.shared[stage.volumes])
    values = point.values.copy()
    rows = _rows_over(program.rows, free, values, program.profit_rows)
    cost = (program.cost - point.weights @ program.rows.matrix[program.profit_rows])[free]

    def solve(piece: tuple[Indices, Indices]) -> None:
        own, columns = rows[piece[0]].over(piece[1]), free[piece[1]]
        solver = Solver(own, cost[piece[1]], program.lower[columns], program.upper[columns])
        integer = np.flatnonzero(program.integer[columns])
        found = solver.solve_and_polish(
            integer, subproblems.deadline, relative_gap=_GAP, max_nodes=_MAX_NODES
        )
        if found is None:
            raise RoundingFailed
        values[columns] = found

    subproblems.each(solve, _pieces(rows, np.isin(free, linking.matrix[violated].indices)))
    results = [
        result.moved_to(values[block.columns], block)
        for block, result in zip(subproblems.blocks, point.results, strict=True)
    ]
    return stage.point(values[decomposition.shared], results)


def _rows_over(rows: RowSet, free: Indices, values: Floats, ignored: Indices) -> RowSet:
    """The rows that hold a `free` column, with all other columns fixed at `values`."""
    is_free = np.zeros(len(values))
    is_free[free] = 1
    touched = abs(rows.matrix) @ is_free > 0
    touched[ignored] = False
    rows = rows[touched]
    fixed = rows.matrix @ (values * (1 - is_free))
    return RowSet(rows.matrix[:, free], rows.lower - fixed, rows.upper - fixed)


def _pieces(rows: RowSet, wanted: np.typing.NDArray[np.bool_]) -> Sequence[tuple[Indices, Indices]]:
    """The rows and columns of each connected component that has a `wanted` column."""
    graph = sparse.block_array([[None, rows.matrix], [rows.matrix.T, None]])
    _, piece_of = csgraph.connected_components(graph, directed=False)
    of_row, of_column = np.split(piece_of, [len(rows)])
    return [
        (np.flatnonzero(of_row == piece), np.flatnonzero(of_column == piece))
        for piece in np.unique(of_column[wanted])
    ]
