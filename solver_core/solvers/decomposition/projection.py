"""From a rough first stage to the nearest one that can be bid: integral, and within every rule."""

import numpy as np
from scipy import sparse

from solver_core.base.series import Floats
from solver_core.solvers.decomposition.dive import fractional
from solver_core.solvers.decomposition.first_stage import FirstStage
from solver_core.solvers.decomposition.subproblems import RoundingFailed
from solver_core.solvers.diving import dive_to_integers
from solver_core.solvers.highs import SMALL_MIP, RowSet, Solver

# What moving a unit costs, as a share of the most that one earns. It is small, so that no move is
# spared at the price of a bid that the witness cannot deliver.
_CAPACITY_WEIGHT, _VOLUME_WEIGHT = 1e-2, 1e-4
_GAP, _MAX_NODES = 0.05, 200


def project(
    stage: FirstStage,
    target: Floats,
    deadline: float,
    *,
    bounds: tuple[Floats, Floats] | None = None,
    limits: RowSet | None = None,
    in_lots: bool = True,
) -> Floats:
    """The decisions nearest to `target`, within `bounds` and the further rows `limits`.

    The first stage's own costs count beside the distance, so the witness keeps delivering. Without
    `in_lots` only the capacities are made whole. Raises RoundingFailed.
    """
    decisions, target = stage.decisions, target.copy()
    lower, upper = (bound[decisions] for bound in bounds or (stage.lower, stage.upper))
    integer, decisive = (np.searchsorted(decisions, own) for own in (stage.integer, stage.decisive))
    lower[integer], upper[integer] = np.ceil(lower[integer] - 1e-6), np.floor(upper[integer] + 1e-6)
    if (lower > upper).any():
        raise RoundingFailed
    if in_lots:
        # With a whole target, few lots are left fractional for the dive.
        lots = np.intersect1d(stage.volumes, stage.integer)
        target[lots] = np.round(target[lots])

    measured = np.union1d(stage.volumes, stage.capacities)
    weights = stage.unit_income * np.where(
        np.isin(measured, stage.volumes), _VOLUME_WEIGHT, _CAPACITY_WEIGHT
    )
    rules = stage.feasibility_cuts() if limits is None else stage.feasibility_cuts() + limits
    rules, one = stage.rules + rules.over(decisions), sparse.eye_array(len(measured))
    picked = sparse.eye_array(len(decisions), format="csr")[np.searchsorted(decisions, measured)]
    rows = RowSet(
        sparse.block_array([[rules.matrix, None, None], [picked, one, -one]], format="csr"),
        np.append(rules.lower, target[measured]),
        np.append(rules.upper, target[measured]),
    )
    lower = np.append(lower, np.zeros(2 * len(measured)))
    upper = np.append(upper, np.full(2 * len(measured), np.inf))
    solver = Solver(rows, np.append(stage.cost[decisions], np.tile(-weights, 2)), lower, upper)

    # Capacities that are whole already stay as they are, if they can.
    wanted = target[stage.decisive].round().clip(lower[decisive], upper[decisive])
    is_whole = np.allclose(wanted, target[stage.decisive], rtol=0, atol=1e-6)
    solver.set_bounds(decisive, wanted, wanted)
    if not (is_whole and solver.solve(deadline)):
        solver.set_bounds(decisive, lower[decisive], upper[decisive])
        if not solver.solve(deadline):
            raise RoundingFailed
    found: Floats | None = solver.values()
    if len(fractional(solver.values(), decisive)):
        found = solver.solve_mip(
            decisive, deadline, relative_gap=_GAP, mip_max_nodes=_MAX_NODES, **SMALL_MIP
        ).values
    if found is not None and in_lots:
        solver.set_bounds(decisive, np.round(found[decisive]), np.round(found[decisive]))
        others, slight = np.setdiff1d(integer, decisive), stage.unit_income * _VOLUME_WEIGHT
        # Lots that span steps go first, so that each step's own can make up for their rounding.
        of_one_step = stage.decomposition.program.of_one_step[stage.decomposition.shared[decisions]]
        rules = rules.widened(len(lower))
        for columns in (others[~of_one_step[others]], others[of_one_step[others]]):
            if found is not None:
                found = dive_to_integers(solver, rules, (lower, upper), columns, slight, deadline)
        if found is None:
            # A dive cannot take a rounding back, and branch and bound can.
            solver.set_bounds(others, lower[others], upper[others])
            found = solver.solve_mip(
                others, deadline, relative_gap=1, mip_max_nodes=_MAX_NODES
            ).values
            if found is not None:
                solver.set_bounds(others, np.round(found[others]), np.round(found[others]))
                found = solver.values() if solver.solve(deadline) else None
    if found is None:
        raise RoundingFailed
    target[decisions] = found.clip(lower, upper)[: len(decisions)]
    return target
