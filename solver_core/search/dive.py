"""From a scenario's relaxed solution to one with whole numbers."""

import numpy as np

from solver_core.problem import Floats
from solver_core.search.block import Recourse
from solver_core.search.highs import Indices

WHOLE = 1e-6


def dive(recourse: Recourse) -> bool:
    """Round a solved relaxation one run of steps at a time, taking the side that costs less.

    Returns False at a dead end, with the bounds back as they were.
    """
    block = recourse.block
    decisive = np.setdiff1d(block.integer, block.switches)
    while True:
        values = recourse.values
        open_columns = _fractional(values, decisive)
        if not len(open_columns):
            open_columns = _fractional(values, block.switches)
        if not len(open_columns):
            return True
        run = _longest_run(values, open_columns)
        if not (
            _round(recourse, run, values) or (len(run) > 1 and _round(recourse, run[:1], values))
        ):
            release(recourse)
            return False


def hold_whole_numbers(recourse: Recourse, values: Floats, columns: Indices) -> None:
    whole = np.round(values[columns])
    recourse.set_bounds(columns, whole, whole)


def release(recourse: Recourse) -> None:
    integer = recourse.block.integer
    recourse.set_bounds(integer, recourse.lower[integer], recourse.upper[integer])


def _fractional(values: Floats, columns: Indices) -> Indices:
    return columns[np.abs(values[columns] - np.round(values[columns])) > WHOLE]


def _longest_run(values: Floats, columns: Indices) -> Indices:
    """Neighbouring columns with one value are one unit's steps, and are best decided together."""
    breaks = (np.diff(columns) != 1) | (np.abs(np.diff(values[columns])) > WHOLE)
    runs = np.split(columns, np.flatnonzero(breaks) + 1)
    return max(runs, key=lambda run: float(values[run].sum()))


def _round(recourse: Recourse, run: Indices, values: Floats) -> bool:
    """Fix `run` on its better side. The likelier side goes last, so it is seldom solved twice."""
    nearer = np.round(values[run])
    farther = np.floor(values[run]) + np.ceil(values[run]) - nearer
    profits = []
    for side in (farther, nearer):
        recourse.set_bounds(run, side, side)
        profits.append(recourse.profit if recourse.solve() else -np.inf)
    if max(profits) == -np.inf:
        recourse.set_bounds(run, recourse.lower[run], recourse.upper[run])
        return False
    if profits[0] > profits[1]:
        recourse.set_bounds(run, farther, farther)
        return recourse.solve()
    return True
