"""Diving: rounding a scenario's integers a few at a time, and solving again after each."""

import numpy as np

from solver_core.base.series import Floats
from solver_core.solvers.decomposition.recourse import Recourse
from solver_core.solvers.highs import Indices

INTEGRALITY_TOLERANCE = 1e-6
# A share of the scenario's profit.
_SLIGHT = 3e-4
_LARGE_FRACTION, _NEGLIGIBLE_FRACTION = 0.4, 0.02
_MANY_MODES = 6


def dive(recourse: Recourse) -> bool:
    """Round a solved relaxation one run of steps at a time, taking the side that costs less.

    Returns False at a dead end, with the bounds back as they were.
    """
    batch = np.inf
    while len(open_columns := _open(recourse)):
        values = recourse.values
        if min(batch, len(open_columns)) >= _MANY_MODES and open_columns[0] in recourse.block.modes:
            count = int(min(batch, len(open_columns)))
            batch = batch if _round_together(recourse, open_columns, count) else count // 3
            continue
        run = _longest_run(values, open_columns)
        if not (
            _round(recourse, run, values) or (len(run) > 1 and _round(recourse, run[:1], values))
        ):
            release(recourse)
            return False
    return True


def round_up(recourse: Recourse, least_fraction: float = 0) -> bool:
    """Round up all commitment from `least_fraction` at once, then `dive`. It is rough but quick."""
    while True:
        columns = fractional(recourse.values, recourse.block.commitment)
        columns = columns[recourse.values[columns] % 1 >= least_fraction]
        if not len(columns):
            return dive(recourse)
        above = np.ceil(recourse.values[columns])
        recourse.set_bounds(columns, above, above)
        if not recourse.solve():
            release(recourse)
            return recourse.solve() and dive(recourse)


def round_up_then_dive(recourse: Recourse) -> bool:
    """Large fractions nearly always round up, so this matches a dive in a third of its time."""
    return round_up(recourse, _LARGE_FRACTION)


def follow(recourse: Recourse, relaxed: Floats) -> None:
    """Fix the commitment where a rough solution is clear about it, unless that is infeasible.

    The first solve then takes a third of the time, and leaves little to round.
    """
    columns = recourse.block.commitment
    lower, upper = recourse.lower[columns], recourse.upper[columns]
    least = np.floor(relaxed[columns] + 1 - _LARGE_FRACTION).clip(lower, upper)
    most = np.ceil(relaxed[columns] - _NEGLIGIBLE_FRACTION).clip(least, upper)
    recourse.set_bounds(columns, least, most)
    if not recourse.solve():
        release(recourse)


def fix_integers(recourse: Recourse, values: Floats, columns: Indices) -> None:
    whole = np.round(values[columns])
    recourse.set_bounds(columns, whole, whole)


def release(recourse: Recourse) -> None:
    integer = recourse.block.integer
    recourse.set_bounds(integer, recourse.lower[integer], recourse.upper[integer])


def fractional(values: Floats, columns: Indices) -> Indices:
    return columns[np.abs(values[columns] - np.round(values[columns])) > INTEGRALITY_TOLERANCE]


def _open(recourse: Recourse) -> Indices:
    """The columns to round next. Modes come last, as most of them settle by themselves."""
    commitment = fractional(recourse.values, recourse.block.commitment)
    return commitment if len(commitment) else fractional(recourse.values, recourse.block.modes)


def _longest_run(values: Floats, columns: Indices) -> Indices:
    """Neighbouring columns with one value are one unit's steps, and are best decided together."""
    breaks = (np.diff(columns) != 1) | (np.abs(np.diff(values[columns])) > INTEGRALITY_TOLERANCE)
    runs = np.split(columns, np.flatnonzero(breaks) + 1)
    return max(runs, key=lambda run: float(values[run].sum()))


def _round_together(recourse: Recourse, columns: Indices, count: int) -> bool:
    """Round the `count` clearest modes in one solve, unless that costs more than a little."""
    values, before = recourse.values, recourse.profit
    columns = np.sort(columns[np.argsort(-np.abs(values[columns] - 0.5), kind="stable")[:count]])
    fix_integers(recourse, values, columns)
    if recourse.solve() and before - recourse.profit <= _SLIGHT * abs(before) * count**0.5:
        return True
    recourse.set_bounds(columns, recourse.lower[columns], recourse.upper[columns])
    recourse.solve()
    return False


def _round(recourse: Recourse, run: Indices, values: Floats) -> bool:
    """Fix `run` on the nearer side if that costs little, or else on the better side."""
    nearer = np.round(values[run])
    farther = np.floor(values[run]) + np.ceil(values[run]) - nearer
    before = recourse.profit
    recourse.set_bounds(run, nearer, nearer)
    first = recourse.profit if recourse.solve() else -np.inf
    if before - first <= _SLIGHT * abs(before):
        return True
    recourse.set_bounds(run, farther, farther)
    if recourse.solve() and recourse.profit > first:
        return True
    if first == -np.inf:
        recourse.set_bounds(run, recourse.lower[run], recourse.upper[run])
        return False
    recourse.set_bounds(run, nearer, nearer)
    return recourse.solve()
