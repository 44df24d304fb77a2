"""From a rough first stage to the nearest one that can be bid: integral, and within every rule."""

from typing import Any

import numpy as np
from scipy import sparse

from solver_core.base.series import Floats
from solver_core.solvers.decomposition.dive import fractional
from solver_core.solvers.decomposition.first_stage import FirstStage
from solver_core.solvers.decomposition.subproblems import RoundingFailed
from solver_core.solvers.diving import dive_to_integers
from solver_core.solvers.highs import SMALL_MIP, Indices, RowSet, Solver

# What moving a unit costs, as a share of the most that one earns. It is small, so that no move is
# spared at the price of a bid that the witness cannot deliver.
_CAPACITY_WEIGHT, _VOLUME_WEIGHT = 1e-2, 1e-4
_GAP, _MAX_NODES = 0.05, 200
# Branch and bound on the lots looks this far from the relaxation, and ends once it could gain no
# more than this share of what a unit earns.
_NEAR_LOTS, _NEGLIGIBLE_SHARE = 10, 0.01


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
        relaxed = found
        others, slight = np.setdiff1d(integer, decisive), stage.unit_income * _VOLUME_WEIGHT
        # Lots that span steps go first, so that each step's own can make up for their rounding.
        of_one_step = stage.decomposition.program.of_one_step[stage.decomposition.shared[decisions]]
        rules = rules.widened(len(lower))
        for columns in (others[~of_one_step[others]], others[of_one_step[others]]):
            if found is not None:
                found = dive_to_integers(solver, rules, (lower, upper), columns, slight, deadline)
        found = _branched(stage, solver, others, (lower, upper), relaxed, found, deadline)
    if found is None:
        raise RoundingFailed
    target[decisions] = found.clip(lower, upper)[: len(decisions)]
    return target


def _branched(
    stage: FirstStage,
    solver: Solver,
    lots: Indices,
    bounds: tuple[Floats, Floats],
    relaxed: Floats,
    dived: Floats | None,
    deadline: float,
) -> Floats | None:
    """The better of a dive's solution and what a short branch and bound finds near `relaxed`.

    A dive cannot go back, so it may end on a lot that the witness cannot deliver. Nor does it know
    what a lot earns, which the programme's `estimate` tells for some plants.
    """
    decisions, (lower, upper) = stage.decisions, bounds
    estimate = stage.decomposition.program.estimate[stage.decomposition.shared[decisions]]
    worth = np.pad(stage.cost[decisions] + estimate, (0, len(lower) - len(decisions)))
    negligible = _NEGLIGIBLE_SHARE * stage.unit_income
    if dived is not None and not estimate.any() and worth @ (relaxed - dived) <= negligible:
        return dived
    near = (np.floor(relaxed[lots]) - _NEAR_LOTS, np.ceil(relaxed[lots]) + _NEAR_LOTS)
    solver.set_bounds(lots, *(end.clip(lower[lots], upper[lots]) for end in near))
    if dived is not None:
        # Left free, a battery's direction lets every node burn what rounding leaves over.
        directions = lots[~np.isin(decisions[lots], stage.volumes)]
        solver.set_bounds(directions, dived[directions].round(), dived[directions].round())
        # Offered a slack at a price, the search settles for near misses.
        slacks = np.flatnonzero(stage.cost[decisions] < -stage.unit_income)
        solver.set_bounds(slacks, lower[slacks], relaxed[slacks].clip(lower[slacks]))
    solver.set_costs(np.arange(len(decisions)), worth[: len(decisions)])
    # After a dive's dead end, any solution will do, and HiGHS's heuristics help to find one.
    effort: dict[str, Any] = {"relative_gap": 1} if dived is None else SMALL_MIP
    branched = solver.solve_mip(
        lots, deadline, absolute_gap=negligible, mip_max_nodes=_MAX_NODES, **effort
    ).values
    if branched is not None:
        # Branch and bound keeps the rows less exactly than the scenarios need.
        solver.set_bounds(lots, branched[lots].round(), branched[lots].round())
        branched = solver.values() if solver.solve(deadline) else None
    return max((one for one in (dived, branched) if one is not None), key=worth.dot, default=None)
