"""Rounds the integer variables of a dispatch, much faster than a full MILP search would."""

from collections.abc import Callable

import numpy as np

from solver_core.base.series import Floats
from solver_core.dispatch.day_model import DayModel
from solver_core.solvers.highs import Flags, Indices, RowSet, Solver, SolverFault

_TOLERANCE = 1e-6
# With up to this many open on/off columns, branch and bound costs no more than a few dives.
_MOST_COLUMNS_SEARCHED = 50
_MOST_NODES = 200
_MOST_DIVES = 3
# In each round, the on/off columns with at least this value are rounded up.
_ROUND_UP_THRESHOLDS = (0.6, 0.4, 0.3, 0.2, 0.1, 0, 0, 0, 0, 0, 0)


class IntegerRounding:
    """Turns the linear relaxation of a dispatch into a solution with whole integer columns.

    An on/off column, such as a generator's commitment, appears in ordinary rows. It is fixed, and
    the relaxation is solved again. An indicator, such as a battery's direction, appears only in
    lazy rows, and needs no solve as long as rounding it breaks none of them.

    `bound` is an upper bound on the objective of the model as it was first solved.
    """

    def __init__(
        self, day: DayModel, solver: Solver, solve: Callable[[], Floats | None], deadline: float
    ) -> None:
        self._day, self._solver, self._solve, self._deadline = day, solver, solve, deadline
        self._is_on_off = day.integer & (abs(day.rows[~day.lazy].matrix).sum(axis=0) > 0)
        self._indicators = np.flatnonzero(day.integer & ~self._is_on_off)
        self._is_fixed = np.zeros(len(day.integer), dtype=bool)
        self.bound = np.inf
        self.check_against(day.rows)

    def check_against(self, rows: RowSet) -> None:
        """Sets the rows that a rounded indicator must keep."""
        entries = rows.matrix[:, self._indicators].tocoo()
        self._rows, self._entries = rows, entries

    def release(self, columns: Flags) -> None:
        """Frees those of `columns` that earlier rounding has fixed."""
        fixed = np.flatnonzero(self._is_fixed & columns)
        self._solver.set_bounds(fixed, self._day.lower[fixed], self._day.upper[fixed])
        self._is_fixed[fixed] = False

    def fractional(self, values: Floats, wanted: Flags) -> Flags:
        """Marks the `wanted` columns that cannot be rounded without another solve."""
        found: Flags = self._is_on_off & (np.abs(values - values.round()) > _TOLERANCE)
        found[self._indicators] = self._violation_if_rounded(values).min(axis=0) > _TOLERANCE
        return found & wanted

    def rounded(self, values: Floats, wanted: Flags) -> Floats:
        """`values` with the `wanted` integers rounded, each indicator the less harmful way."""
        whole = values.round()
        whole[self._indicators] = self._down_and_up(values[self._indicators])[
            self._violation_if_rounded(values).argmin(axis=0), np.arange(len(self._indicators))
        ]
        return np.where(self._day.integer & wanted, whole, values)

    def solve(self, wanted: Flags, is_open: Flags, gap: float) -> Floats:
        """Finds a dispatch with the `wanted` columns whole. A `gap` trades profit for speed."""
        day, values, is_first = self._day, self._solve_or_fail(), np.isinf(self.bound)
        if is_first:
            self.bound = self._solver.objective
        on_off = self._is_on_off & is_open & ~self._is_fixed & (day.lower < day.upper)
        if (
            on_off.sum() <= _MOST_COLUMNS_SEARCHED
            and (self.fractional(values, wanted) & on_off).any()
        ):
            values = self._branch_and_bound(np.flatnonzero(on_off), values, is_first)
        if gap:
            values = self._round_up_quickly(
                wanted, values, self.bound - 0.9 * gap * abs(day.profit(values))
            )
        while len(columns := self._left_to_round(values, wanted)):
            values = self._dive(columns, values)
        return values

    def _left_to_round(self, values: Floats, wanted: Flags) -> Indices:
        return np.flatnonzero(self.fractional(values, wanted) & ~self._is_fixed)

    def _round_up_quickly(self, wanted: Flags, values: Floats, least_objective: float) -> Floats:
        """Rounds every on/off column up at once, if the objective stays above `least_objective`.

        Otherwise it dives on the earliest columns only, since the next re-dispatch decides the
        later ones anew. Those are rounded up in rounds, the largest fractions first.
        """
        wanted = wanted & self._is_on_off
        columns = self._left_to_round(values, wanted)
        if len(columns) and (found := self._round_up(columns, values, least_objective)) is not None:
            values = found
        for _ in range(_MOST_DIVES):
            if len(columns := self._left_to_round(values, wanted)):
                values = self._dive(columns, values)
        for threshold in _ROUND_UP_THRESHOLDS:
            columns = self._left_to_round(values, wanted)
            if len(columns := columns[values[columns] >= threshold]):
                found = self._round_up(columns, values, -np.inf)
                values = values if found is None else found
        return values

    def _round_up(self, on_off: Indices, values: Floats, least_objective: float) -> Floats | None:
        """Returns None, and fixes nothing, if that is infeasible or below `least_objective`."""
        self._fix(on_off, np.ceil(values[on_off]))
        if (found := self._solve()) is not None and self._solver.objective >= least_objective:
            return found
        self.release(np.isin(np.arange(len(values)), on_off))
        return None

    def _branch_and_bound(self, on_off: Indices, relaxed: Floats, is_first: bool) -> Floats:
        """Fixes the `on_off` columns at the best values that a short MILP search finds."""
        found = self._solver.solve_mip(
            on_off, self._deadline, relative_gap=1e-7, mip_max_nodes=_MOST_NODES
        )
        if found.values is None:
            return relaxed
        if is_first:
            self.bound = min(self.bound, found.bound)
        self._fix(on_off, found.values[on_off].round())
        return self._solve_or_fail()

    def _dive(self, columns: Indices, values: Floats) -> Floats:
        """Fixes the earliest on/off column at the better of its two neighbouring whole values.

        If none is among `columns`, it fixes all the indicators as they round.
        """
        on_off = columns[self._is_on_off[columns]]
        if not len(on_off):
            self._fix(columns, self.rounded(values, self._day.integer)[columns])
            return self._solve_or_fail()
        column = on_off[[self._day.step_of[on_off].argmin()]]
        ways, objectives = self._down_and_up(values[column]), []
        for way in ways:
            self._fix(column, way)
            found = self._solve()
            objectives.append(-np.inf if found is None else self._solver.objective)
        if found is not None and objectives[1] >= objectives[0]:
            return found
        self._fix(column, ways[0])
        return self._solve_or_fail()

    def _violation_if_rounded(self, values: Floats) -> Floats:
        """By (down or up, indicator), the most that rounding it alone would break a row."""
        rows, entries, own = self._rows, self._entries, values[self._indicators]
        moved = entries.data * (self._down_and_up(own) - own)[:, entries.col]
        activity = (rows.matrix @ values)[entries.row] + moved
        excess = np.maximum(rows.lower[entries.row] - activity, activity - rows.upper[entries.row])
        violation = np.zeros((2, len(own)))
        for way in range(2):
            np.maximum.at(violation[way], entries.col, excess[way])
        return violation

    @staticmethod
    def _down_and_up(values: Floats) -> Floats:
        return np.array([np.floor(values + 1e-9), np.ceil(values - 1e-9)])

    def _fix(self, columns: Indices, values: Floats) -> None:
        self._solver.set_bounds(columns, values, values)
        self._is_fixed[columns] = True

    def _solve_or_fail(self) -> Floats:
        if (values := self._solve()) is None:
            raise SolverFault("the rest of the day has no dispatch")
        return values
