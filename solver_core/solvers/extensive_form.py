"""The `direct` method: all scenarios in one MILP, the extensive form, handed to HiGHS."""

from contextlib import suppress

import numpy as np

from solver_core.base.series import Floats
from solver_core.solvers.diving import dive_to_integers
from solver_core.solvers.highs import MipResult, OutOfTime, Solver
from solver_core.solvers.state import (
    MAX_RELINEARISATIONS,
    ModelInfeasible,
    OuterBound,
    SolveState,
)

# With so few integers the exact answer seldom costs more than a rough one; the nodes cap it.
_SOLVED_EXACTLY_UP_TO, _NODES_FOR_EXACT = 100, 1000
# The dense profit rows make the simplex method slow at the root of a large model.
_INTERIOR_POINT_ABOVE_COLUMNS = 12_000
# Of the time left, to fit the last solution to the network's limits and the AC power flow.
_SHARE_KEPT_FOR_NETWORK = 0.1
# How far past the deadline one linear programme may run, to save the only solution.
_GRACE_S = 2.0
# The share of the gap allowed that a dive may lose on one rounding without trying the other side.
_SLIGHT = 0.002


def solve_extensive_form(state: SolveState, *, dive_first: bool) -> None:
    """Solve, and solve again while the answer breaks a network limit or misses the AC losses.

    With `dive_first`, branch and bound only runs if a dive leaves the gap open. Among the charging
    directions of many batteries it can take minutes to match what a dive finds in seconds.
    """
    whole = _ExtensiveForm(state)
    if state.program.lazy_constraints is not None and state.values is None:
        # Rows and losses found on the relaxation save most of the costlier second tries.
        relaxed = whole.solve_relaxation()
        if state.relinearise(relaxed):
            whole.solve_relaxation()
    if dive_first and state.values is None:
        if state.wanted == "bound":
            whole.solve_relaxation()
            return
        if (dived := whole.dive()) is not None:
            whole.settle(dived)
        if state.gap_reached or (state.wanted == "plan" and state.values is not None):
            return
    start = state.values
    while True:
        found, finished = whole.solve_integer(start)
        complete = not whole.add_violated(found)
        start, is_corrected = whole.settle(found)
        complete &= not is_corrected
        if state.gap_reached or (complete and finished and whole.knew_penalties):
            return
        if not finished:
            raise OutOfTime


class _ExtensiveForm:
    """The whole matrix, with the lazy constraints found so far."""

    def __init__(self, state: SolveState) -> None:
        self._state, self._program, self._rows = state, state.program, state.program.rows
        self._penalties, self._corrections = state.penalties, 0
        self._integer = np.flatnonzero(state.program.integer)

    @property
    def knew_penalties(self) -> bool:
        """Whether the last search took its gap against about the right objective."""
        state = self._state
        return abs(state.penalties - self._penalties) <= 0.01 * abs(state.objective) + 1e-3

    def add_violated(self, values: Floats, solver: Solver | None = None) -> bool:
        """Add the lazy constraints that `values` violate. Returns whether there were any."""
        violated = self._program.violated(values)
        if violated is not None:
            self._rows += violated
            if solver is not None:
                solver.add_rows(violated)
        return violated is not None

    def settle(self, found: Floats) -> tuple[Floats | None, bool]:
        """Offer the best solution with those integers, and correct the network model at it.

        Returns the last such solution, if there is one, and whether the model was corrected.
        """
        state, is_corrected = self._state, False
        while (best := self.solve_with_integers_of(found)) is not None:
            state.update_incumbent(best)
            if self._corrections == MAX_RELINEARISATIONS or not state.relinearise(best):
                break
            self._corrections, is_corrected = self._corrections + 1, True
        return best, is_corrected

    def dive(self) -> Floats | None:
        state, program, solver = self._state, self._program, self._solver()
        slight = _SLIGHT * state.allowance(program.objective(self.solve_relaxation(solver)))
        bounds = (program.lower, program.upper)
        return dive_to_integers(solver, self._rows, bounds, self._integer, slight, state.deadline)

    def solve_relaxation(self, solver: Solver | None = None) -> Floats:
        solver = solver or self._solver()
        while solver.solve(self._state.deadline):
            self._state.update_bound(OuterBound(solver.objective + self._program.offset))
            if not self.add_violated(values := solver.values(), solver):
                return values
        raise ModelInfeasible

    def solve_with_integers_of(self, values: Floats, grace_s: float = 0) -> Floats | None:
        """The best solution that has the integers of `values`, or None if there is none."""
        solver, deadline = self._solver(), self._state.deadline + grace_s
        fixed = np.round(values[self._integer])
        solver.set_bounds(self._integer, fixed, fixed)
        while solver.solve(deadline):
            if not self.add_violated(best := solver.values(), solver):
                return best
        return None

    def solve_integer(self, start: Floats | None) -> tuple[Floats, bool]:
        """The solution that HiGHS ends on, and whether it ended before the deadline."""
        state, program = self._state, self._program
        kept_s = _SHARE_KEPT_FOR_NETWORK * state.time_left_s if program.lazy_constraints else 0
        self._penalties, gap = state.penalties, state.gap.relative
        if state.values is not None and state.objective:
            gap = min(gap, state.allowance(state.objective) / abs(state.objective))
        if len(self._integer) <= _SOLVED_EXACTLY_UP_TO:
            result = self._solver().solve_mip(
                self._integer,
                state.deadline - kept_s,
                relative_gap=min(gap, 1e-7),
                start=start,
                mip_max_nodes=_NODES_FOR_EXACT,
            )
            if result.finished or state.time_left_s <= kept_s:
                return self._concluded(result)
            if result.values is not None:
                self._offer(start := result.values, result.bound)
        result = self._solver().solve_mip(
            self._integer,
            state.deadline - kept_s,
            relative_gap=0.99 * gap,
            absolute_gap=max(0.99 * state.gap.absolute, 1e-6),
            start=start,
            mip_lp_solver="ipx" if len(program.cost) > _INTERIOR_POINT_ABOVE_COLUMNS else "choose",
            on_solution=self._offer,
        )
        return self._concluded(result)

    def _offer(self, values: Floats, bound: float) -> None:
        """Hand over a solution of an unfinished search.

        Its continuous columns need not be at their best: it may pay for a shortage and a surplus
        at once, or for a start that does not happen. The accounts know no such costs, so the audit
        refuses it. A linear programme with the same integers removes them.
        """
        state = self._state
        state.update_bound(OuterBound(bound + self._program.offset))
        if not state.is_improved_by(values) or self._program.violated(values) is not None:
            return
        if not state.update_incumbent(values):
            grace_s = _GRACE_S if state.values is None else 0
            with suppress(OutOfTime):
                if (tight := self.solve_with_integers_of(values, grace_s)) is not None:
                    state.update_incumbent(tight)

    def _concluded(self, result: MipResult) -> tuple[Floats, bool]:
        if result.values is None:
            raise ModelInfeasible if result.finished else OutOfTime
        if not result.finished:
            self._offer(result.values, result.bound)
        self._state.update_bound(OuterBound(result.bound + self._program.offset))
        return result.values, result.finished

    def _solver(self) -> Solver:
        program = self._program
        return Solver(self._rows, program.cost, program.lower, program.upper)
