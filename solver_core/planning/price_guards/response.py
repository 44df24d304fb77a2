"""Finds what the plant wants to trade in one hour, at prices beyond its scenarios.

Each asset goes no further than it does in the plan or on a day that is extreme throughout, so the
guards of all hours together ask for no energy twice. The hour is cut out of the mean day, with the
rows that tie it to other hours charged at their shadow prices.
"""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from solver_core.base.series import Floats
from solver_core.planning.price_guards.curves import CurveEnd, Guard
from solver_core.planning.price_guards.mean_day import NO_DISPATCH, NOISE_MW, MeanDay, is_fractional
from solver_core.planning.price_guards.stored_trades import StoredTrades
from solver_core.solvers.highs import Flags, Indices, RowSet, Solver, SolverFault

_MOST_SPLITS = 9
# Two guards become one where that costs less than this per MWh, or this share of their price.
_NEGLIGIBLE_PER_MWH, _NEGLIGIBLE_SHARE = 0.05, 0.0025

Result = TypeVar("Result")
# Work on one hour. It yields columns and their values, and is sent the feeder's rows they break.
Probing = Generator[tuple[Indices, Floats], RowSet | None, Result]


@dataclass(frozen=True)
class _Answer:
    """An hour's best dispatch at one price: its volumes, and its profit apart from selling them."""

    volume_mw: Floats
    sold_mwh: float
    profit: float
    is_whole: bool


class Response:
    """Finds the guards on one side of the curves: toward the cap, or toward the floor."""

    def __init__(self, day: MeanDay, side: int, limit: float, deadline: float) -> None:
        self.day, self.side, self.limit, self.deadline = day, side, limit, deadline
        self.extreme = day.extreme(side, limit, deadline)
        self.ordinary, self.shadow_prices = day.ordinary(side, deadline)

    def guards(
        self,
        hours: Sequence[dict[int, CurveEnd]],
        least_mw: float,
        kept: StoredTrades | None = None,
    ) -> dict[int, list[Guard]]:
        """Returns each step's guards that change its volume by at least `least_mw`.

        All steps of an hour are taken to have the extreme price together. With `kept`, the stores
        go no further than they do there. The hours advance side by side, so that one AC power flow
        checks an answer of each.
        """
        found: dict[int, list[Guard]] = {}
        waiting = [self._hour_guards(ends, least_mw, kept) for ends in hours if ends]
        broken = None
        while waiting:
            values, running, waiting = self.ordinary.copy(), waiting, []
            for hour in running:
                try:
                    columns, own = hour.send(broken)
                    values[columns] = own
                    waiting.append(hour)
                except StopIteration as done:
                    found |= done.value
            broken = self.day.program.violated(values) if waiting else None
        return found

    def _hour_guards(
        self, ends: dict[int, CurveEnd], least_mw: float, kept: StoredTrades | None
    ) -> Probing[dict[int, list[Guard]]]:
        """Finds one hour's guards, from the edge of its curves out to the price limit."""
        day, side, steps = self.day, self.side, np.array(list(ends))
        end_mw = np.array([end.volume_mw for end in ends.values()])

        def matters(volume_mw: Floats) -> bool:
            return bool((side * (volume_mw - end_mw) >= least_mw - NOISE_MW).any())

        power = day.power[:, steps]
        free = power >= 0
        beyond_mw = free * (side * (day.planned_mw[:, steps] - self.extreme[power])).clip(min=0)
        if not matters(self.extreme[day.volume[steps]] + side * beyond_mw.sum(axis=0)):
            return {}
        hour, furthest_mw = _Hour(self, steps), self.extreme[power] + side * beyond_mw
        if kept is not None:
            furthest_mw[kept.remembers] = kept.power_mw[side][kept.remembers][:, steps]
            for kind, held_mw in kept.held_mw.items():
                held = day.held[kind][..., steps]
                hour.hold_at_most(held[held >= 0], held_mw[..., steps][held >= 0])
        hour.hold_back(power[free], furthest_mw[free])
        furthest = yield from hour.furthest()
        if not matters(furthest.volume_mw):
            return {}
        edge = side * min(side * end.edge for end in ends.values())
        nearest = yield from hour.answer(edge)
        found = [(edge, nearest), *(yield from hour.changes(nearest, furthest, matters))]
        found.sort(key=lambda change: side * change[1].sold_mwh)
        # The mean day may have had to break a grid limit, which no bid may.
        within = [each.volume_mw.clip(day.least_mw[steps], day.most_mw[steps]) for _, each in found]
        return {
            step: [
                Guard(price, float(mw[at])) for (price, _), mw in zip(found, within, strict=True)
            ]
            for at, step in enumerate(ends)
        }


class _Hour:
    """Some steps of the mean day as a linear programme of their own."""

    def __init__(self, response: Response, steps: Indices) -> None:
        day, program = response.day, response.day.program
        self._response, self._day = response, day
        self._columns = columns = np.flatnonzero(
            (day.step_of >= steps[0]) & (day.step_of <= steps[-1])
        )
        self._volume = self._own(day.volume[steps])
        self._switches = np.intersect1d(day.switches, columns)
        self._outside = response.ordinary.copy()
        self._outside[columns] = 0
        kept, priced = self._rows_kept_and_priced(steps)
        cost = day.cost - day.rows.matrix.T @ (response.shadow_prices * priced)
        cost[day.imbalance[:, steps]] = 0
        lower, upper = program.lower[columns], program.upper[columns]
        self._solver = Solver(self._cut_out(day.rows[kept]), cost[columns], lower, upper)

    def _rows_kept_and_priced(self, steps: Indices) -> tuple[Flags, Flags]:
        """Chooses which rows the hour keeps, and which it only pays the shadow price of.

        A shadow price says nothing about an integer. So a start is paid in full, from the state
        that the hour finds, and ramps and minimum times are left to the extreme day.
        """
        day = self._day
        first, last = day.first_step_of_row, day.last_step_of_row
        spans_switches = day.has_switch & (first < last)
        switching = spans_switches & (day.rows.lower == day.rows.upper)
        kept = (last >= steps[0]) & (last <= steps[-1])
        kept &= switching | ((first >= steps[0]) & ~spans_switches)
        return kept, ~kept & ~day.has_switch

    def hold_back(self, columns: Indices, furthest: Floats) -> None:
        """Bounds `columns`, so that they go no further toward this side than `furthest`."""
        program, side = self._day.program, self._response.side
        lower, upper = program.lower[columns], program.upper[columns]
        furthest = (furthest + side * 1e-8).clip(lower, upper)
        bounds = (lower, furthest) if side > 0 else (furthest, upper)
        self._solver.set_bounds(self._own(columns), *bounds)

    def hold_at_most(self, columns: Indices, most: Floats) -> None:
        lower = self._day.program.lower[columns]
        self._solver.set_bounds(self._own(columns), lower, np.maximum(lower, most + NOISE_MW))

    def furthest(self) -> Probing[_Answer]:
        """Solves the hour at the price limit, without volume that needs a unit half on."""
        response, program, switches = self._response, self._day.program, self._switches
        answer = yield from self.answer(response.limit)
        if answer.is_whole:
            return answer
        whole = response.extreme[switches].round()
        self._solver.set_bounds(self._own(switches), whole, whole)
        # An engine that is kept to a stored trade may be unable to run as on the extreme day.
        if self._solver.solve(response.deadline):
            answer = yield from self.answer(response.limit)
        self._solver.set_bounds(
            self._own(switches), program.lower[switches], program.upper[switches]
        )
        self.hold_back(self._columns[self._volume], answer.volume_mw)
        return (yield from self.answer(response.limit))

    def changes(
        self, nearest: _Answer, furthest: _Answer, matters: Callable[[Floats], bool]
    ) -> Probing[list[tuple[float, _Answer]]]:
        """Finds the prices at which the best volume changes, between two answers.

        Two answers earn the same at one price. If the hour has a clearly better answer at that
        price, it lies between them and both halves are searched again. Otherwise that price is a
        guard.
        """
        side, waiting, splits = self._response.side, [(nearest, furthest)], 0
        found = []
        while waiting:
            waiting.sort(key=lambda pair: abs(pair[1].sold_mwh - pair[0].sold_mwh))
            near, far = waiting.pop()
            size_mwh = side * (far.sold_mwh - near.sold_mwh)
            if size_mwh <= NOISE_MW or not matters(far.volume_mw):
                continue
            price = side * (near.profit - far.profit) / size_mwh
            if splits < _MOST_SPLITS:
                splits += 1
                middle = yield from self.answer(price)
                gain = middle.profit - near.profit + price * (middle.sold_mwh - near.sold_mwh)
                if gain > size_mwh * max(_NEGLIGIBLE_PER_MWH, _NEGLIGIBLE_SHARE * abs(price)):
                    waiting += [(near, middle), (middle, far)]
                    continue
            found.append((price, far))
        return found

    def answer(self, price: float) -> Probing[_Answer]:
        """Solves the hour at one price, adding the feeder's rows as they turn out to be broken."""
        solver, step_h = self._solver, self._day.step_h
        solver.set_costs(self._volume, np.full(len(self._volume), price * step_h))
        values = self._outside.copy()
        while solver.solve(self._response.deadline):
            values[self._columns] = solver.values()
            broken = yield self._columns, values[self._columns]
            if broken is not None and len(own := self._cut_out(broken)):
                solver.add_rows(own)
                continue
            volume_mw = values[self._columns[self._volume]]
            sold_mwh = float(volume_mw.sum() * step_h)
            is_whole = not is_fractional(values[self._switches])
            return _Answer(volume_mw, sold_mwh, solver.objective - price * sold_mwh, is_whole)
        raise SolverFault(NO_DISPATCH)

    def _cut_out(self, rows: RowSet) -> RowSet:
        """Restricts `rows` to the hour's columns, with the rest of the day held fixed."""
        shift = rows.matrix @ self._outside
        own = RowSet(rows.matrix[:, self._columns], rows.lower - shift, rows.upper - shift)
        return own[np.diff(own.matrix.indptr) > 0]

    def _own(self, columns: Indices) -> Indices:
        return np.searchsorted(self._columns, columns)
