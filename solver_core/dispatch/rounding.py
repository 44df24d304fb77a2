"""Whole values for a dispatch's integer columns, quickly: by search if few, else by diving."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from solver_core.base.series import Floats
from solver_core.solvers.highs import Flags, Indices, RowSet, Solver, SolverFault

if TYPE_CHECKING:
    from solver_core.dispatch.rolling import Day

_TOLERANCE = 1e-6
# Up to this many open switches, a search costs no more than a few dives.
_SEARCHED_UP_TO = 50
_MOST_NODES = 200
_MOST_DIVES = 3
_SHARES_SWITCHED_ON = (0.6, 0.4, 0.3, 0.2, 0.1, 0, 0, 0, 0, 0, 0)


class WholeNumbers:
    """A switch, such as a unit's being on, must be whole. Other integers appear in lazy rows
    alone, such as a battery's direction, and need only be roundable."""

    def __init__(
        self, day: "Day", solver: Solver, solve: Callable[[], Floats | None], deadline: float
    ) -> None:
        self._day, self._solver, self._solve, self._deadline = day, solver, solve, deadline
        self._is_switch = day.integer & (abs(day.rows[~day.lazy].matrix).sum(axis=0) > 0)
        self._loose = np.flatnonzero(day.integer & ~self._is_switch)
        self._is_held = np.zeros(len(day.integer), dtype=bool)
        self.bound = np.inf
        self.judge_by(day.rows)

    def judge_by(self, rows: RowSet) -> None:
        entries = rows.matrix[:, self._loose].tocoo()
        self._rows, self._entries = rows, entries

    def release(self, columns: Flags) -> None:
        """Forgets what was rounded there."""
        held = np.flatnonzero(self._is_held & columns)
        self._solver.set_bounds(held, self._day.lower[held], self._day.upper[held])
        self._is_held[held] = False

    def undecided(self, values: Floats, wanted: Flags) -> Flags:
        found: Flags = self._is_switch & (np.abs(values - values.round()) > _TOLERANCE)
        found[self._loose] = self._damage(values).min(axis=0) > _TOLERANCE
        return found & wanted

    def rounded(self, values: Floats, wanted: Flags) -> Floats:
        whole = values.round()
        whole[self._loose] = self._both_ways(values[self._loose])[
            self._damage(values).argmin(axis=0), np.arange(len(self._loose))
        ]
        return np.where(self._day.integer & wanted, whole, values)

    def solve(self, wanted: Flags, is_open: Flags, gap: float) -> Floats:
        """A dispatch with the `wanted` columns whole. With a `gap`, speed comes first."""
        day, values, is_first = self._day, self._required(), np.isinf(self.bound)
        if is_first:
            self.bound = self._solver.objective
        switches = self._is_switch & is_open & ~self._is_held & (day.lower < day.upper)
        if switches.sum() <= _SEARCHED_UP_TO and (self.undecided(values, wanted) & switches).any():
            values = self._search(np.flatnonzero(switches), values, is_first)
        if gap:
            values = self._hasten(wanted, values, self.bound - 0.9 * gap * abs(day.profit(values)))
        while len(columns := self._still_open(values, wanted)):
            values = self._dive(columns, values)
        return values

    def _still_open(self, values: Floats, wanted: Flags) -> Indices:
        return np.flatnonzero(self.undecided(values, wanted) & ~self._is_held)

    def _hasten(self, wanted: Flags, values: Floats, least: float) -> Floats:
        """Switches on all that is part on, if the objective stays above `least`.

        Otherwise only the earliest switches get a dive, since the next re-dispatch decides the
        later ones anew. Those are switched on in rounds, the larger fractions first.
        """
        wanted = wanted & self._is_switch
        columns = self._still_open(values, wanted)
        if len(columns) and (found := self._switch_on(columns, values, least)) is not None:
            values = found
        for _ in range(_MOST_DIVES):
            if len(columns := self._still_open(values, wanted)):
                values = self._dive(columns, values)
        for share in _SHARES_SWITCHED_ON:
            columns = self._still_open(values, wanted)
            if len(columns := columns[values[columns] >= share]):
                found = self._switch_on(columns, values, -np.inf)
                values = values if found is None else found
        return values

    def _switch_on(self, switches: Indices, values: Floats, least: float) -> Floats | None:
        """None, with nothing held, if that is infeasible or ends below `least`."""
        self._hold(switches, np.ceil(values[switches]))
        if (found := self._solve()) is not None and self._solver.objective >= least:
            return found
        self.release(np.isin(np.arange(len(values)), switches))
        return None

    def _search(self, switches: Indices, relaxed: Floats, is_first: bool) -> Floats:
        found = self._solver.solve_mip(
            switches, self._deadline, relative_gap=1e-7, mip_max_nodes=_MOST_NODES
        )
        if found.values is None:
            return relaxed
        if is_first:
            self.bound = min(self.bound, found.bound)
        self._hold(switches, found.values[switches].round())
        return self._required()

    def _dive(self, columns: Indices, values: Floats) -> Floats:
        """Settles the earliest switch by trying it both ways, or else all the other integers."""
        switches = columns[self._is_switch[columns]]
        if not len(switches):
            self._hold(columns, self.rounded(values, self._day.integer)[columns])
            return self._required()
        column = switches[[self._day.step_of[switches].argmin()]]
        ways, objectives = self._both_ways(values[column]), []
        for way in ways:
            self._hold(column, way)
            found = self._solve()
            objectives.append(-np.inf if found is None else self._solver.objective)
        if found is not None and objectives[1] >= objectives[0]:
            return found
        self._hold(column, ways[0])
        return self._required()

    def _damage(self, values: Floats) -> Floats:
        """By (down or up, loose column), the most that rounding it alone would break a row."""
        rows, entries, own = self._rows, self._entries, values[self._loose]
        moved = entries.data * (self._both_ways(own) - own)[:, entries.col]
        activity = (rows.matrix @ values)[entries.row] + moved
        excess = np.maximum(rows.lower[entries.row] - activity, activity - rows.upper[entries.row])
        damage = np.zeros((2, len(own)))
        for way in range(2):
            np.maximum.at(damage[way], entries.col, excess[way])
        return damage

    @staticmethod
    def _both_ways(values: Floats) -> Floats:
        return np.array([np.floor(values + 1e-9), np.ceil(values - 1e-9)])

    def _hold(self, columns: Indices, values: Floats) -> None:
        self._solver.set_bounds(columns, values, values)
        self._is_held[columns] = True

    def _required(self) -> Floats:
        if (values := self._solve()) is None:
            raise SolverFault("the rest of the day has no dispatch")
        return values
