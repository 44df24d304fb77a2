"""A dive on any MILP: fix integers a few at a time, and solve the linear programme after each.

It finds a good solution in a fraction of the time that branch and bound takes to find its first,
where there are many integers that each matter little: bid lots, and the directions of batteries.
"""

import numpy as np

from solver_core.base.series import Floats
from solver_core.solvers.highs import Indices, RowSet, Solver

_TOLERANCE = 1e-7


def dive_to_integers(
    solver: Solver,
    rows: RowSet,
    bounds: tuple[Floats, Floats],
    integer: Indices,
    slight: float,
    deadline: float,
) -> Floats | None:
    """A solution with whole `integer` columns, or None at a dead end. They are left fixed.

    `solver` holds `bounds` and at least the `rows`, by which a side is chosen. Columns are fixed
    together, or without trying their other side, while that costs at most `slight` for each.
    """
    if not solver.solve(deadline):
        return None
    lower, upper = (bound[integer] for bound in bounds)
    entries = rows.matrix[:, integer].tocoo()
    is_open, batch = np.ones(len(integer), dtype=bool), len(integer)

    def fixed(places: Indices, at: Floats) -> float:
        solver.set_bounds(integer[places], at[places], at[places])
        return solver.objective if solver.solve(deadline) else -np.inf

    while is_open.any():
        values, before = solver.values(), solver.objective
        own = values[integer]
        sides = np.array([np.floor(own + _TOLERANCE), np.ceil(own - _TOLERANCE)])
        activity = (rows.matrix @ values)[entries.row] + entries.data * (sides - own)[
            :, entries.col
        ]
        broken = np.maximum(rows.lower[entries.row] - activity, activity - rows.upper[entries.row])
        damage = np.array([np.bincount(entries.col, by.clip(min=0), len(own)) for by in broken])
        is_up = damage[1] - damage[0] < _TOLERANCE * (2 * own - sides.sum(axis=0))
        first, second = np.where(is_up, sides[::-1], sides)
        # A column that can be rounded without breaking a row waits, and stays free to adapt.
        is_torn = is_open & (damage.min(axis=0) > 10 * _TOLERANCE)
        binaries = is_torn & (upper - lower <= 1)
        places = np.flatnonzero(
            binaries if binaries.any() else is_torn if is_torn.any() else is_open
        )
        places = places[: batch if is_torn.any() or batch == 1 else None]
        reached = fixed(places, first)
        if before - reached <= slight * len(places):
            batch = 2 * len(places)
        elif len(places) > 1:
            solver.set_bounds(integer[places], lower[places], upper[places])
            solver.solve(deadline)
            batch = max(1, min(batch, len(places)) // 4)
            continue
        elif fixed(places, second) <= reached and fixed(places, first) == -np.inf:
            return None
        is_open[places] = False
    return solver.values()
