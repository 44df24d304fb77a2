"""Restoring the rows that link scenarios, which the subproblems only pay a price for.

These rows bound each step's expected imbalance. With every scenario's dispatch held, that imbalance
moves linearly with the bids. So the bids are projected onto the rows, and each scenario's imbalance
is then worked out again.
"""

import logging

import numpy as np
from scipy import sparse

from solver_core.base.series import Floats
from solver_core.solvers.decomposition.block import FEASIBILITY_TOLERANCE
from solver_core.solvers.decomposition.first_stage import FirstStage, Incumbent
from solver_core.solvers.decomposition.projection import project
from solver_core.solvers.decomposition.subproblems import RoundingFailed, Subproblems
from solver_core.solvers.highs import Flags, Indices, RowSet, Solver
from solver_core.solvers.program import SHARED, Program

_log = logging.getLogger(__name__)

# The tie-break costs of the first stage stay below this share of what a unit of it earns.
_TIE_BREAKS = 0.02


def restore_linking_rows(
    stage: FirstStage, subproblems: Subproblems, point: Incumbent, *, at_any_price: bool
) -> Incumbent:
    """`point` with the nearest bids that keep those rows. Raises RoundingFailed if none do.

    Bids that the witness delivers less well than before are only taken `at_any_price`.
    """
    decomposition = stage.decomposition
    program, shared = decomposition.program, decomposition.shared
    linking = program.rows[decomposition.linking_rows]
    excess = linking.excess(point.values)
    if not (excess > FEASIBILITY_TOLERANCE).any():
        return point
    is_linked = abs(linking.matrix).sum(axis=0) > 0
    slopes = _slopes(program, linking, is_linked)[:, shared]
    elsewhere = linking.matrix @ point.values - slopes @ point.first_stage
    limits = RowSet(slopes, linking.lower - elsewhere, linking.upper - elsewhere)
    lower, upper = stage.lower.copy(), stage.upper.copy()
    lower[stage.capacities] = upper[stage.capacities] = point.first_stage[stage.capacities]
    first_stage = project(
        stage, point.first_stage, subproblems.deadline, bounds=(lower, upper), limits=limits
    )
    added_penalty = (stage.cost * (point.first_stage - first_stage))[stage.decisions].sum()
    if added_penalty > _TIE_BREAKS * stage.unit_income and not at_any_price:
        raise RoundingFailed
    values = point.values.copy()
    values[shared] = first_stage
    _settle_imbalance(program, is_linked, values, point.weights, subproblems.deadline)
    results = [
        result.moved_to(values[block.columns], block)
        for block, result in zip(subproblems.blocks, point.results, strict=True)
    ]
    restored = stage.point(first_stage, results)
    _log.debug(
        "%d linking rows were missed by up to %.3f; keeping them cost %.2f",
        (excess > FEASIBILITY_TOLERANCE).sum(),
        excess.max(),
        point.objective - restored.objective,
    )
    return restored


def _slopes(program: Program, linking: RowSet, is_linked: Flags) -> sparse.csr_array:
    """How each linking row moves with other columns, through the equations that define its own."""
    rows = program.rows
    is_equation = (rows.lower == rows.upper) & (program.row_scenario >= 0)
    is_equation[program.profit_rows] = False
    equations = rows.matrix[is_equation & (abs(rows.matrix) @ is_linked > 0)]
    linked = np.flatnonzero(is_linked)
    defining = equations[:, linked]
    first = defining.indptr[:-1]
    shares = linking.matrix[:, linked[defining.indices[first]]]
    return sparse.csr_array(shares @ sparse.diags_array(-1 / defining.data[first]) @ equations)


def _settle_imbalance(
    program: Program, is_linked: Flags, values: Floats, weights: Floats, deadline: float
) -> None:
    """Optimise in `values` the linked columns, and those that occur only in rows with them."""
    sizes = abs(program.rows.matrix)
    is_touched, is_profit = sizes @ is_linked > 0, np.zeros(len(program.rows), dtype=bool)
    is_profit[program.profit_rows] = True
    follows = ((~is_touched & ~is_profit) @ sizes == 0) & ((is_touched & ~is_profit) @ sizes > 0)
    free: Indices = np.flatnonzero(
        (is_linked | follows) & (program.scenario != SHARED) & ~program.integer
    )
    held = values.copy()
    held[free] = 0
    rows = program.rows[is_touched & ~is_profit]
    shift = rows.matrix @ held
    rows = RowSet(rows.matrix[:, free], rows.lower - shift, rows.upper - shift)
    cost = (program.cost - weights @ program.rows.matrix[program.profit_rows])[free]
    solver = Solver(rows, cost, program.lower[free], program.upper[free])
    if not solver.solve(deadline):
        raise RoundingFailed
    values[free] = solver.values()
