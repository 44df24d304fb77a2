"""The master problem: the first stage and its rules, against the cuts of Lagrangian relaxations.

As it stands it is a relaxation, and proves a bound. Pulled toward a known solution, or with some
offers ruled out, it only proposes a first stage.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from solver_core.base.series import Floats
from solver_core.solvers.decomposition.bound import Lagrangian
from solver_core.solvers.decomposition.first_stage import FirstStage
from solver_core.solvers.decomposition.proximity import Proximity
from solver_core.solvers.diving import dive_to_integers
from solver_core.solvers.highs import SMALL_MIP, RowSet, Solver
from solver_core.solvers.state import ModelInfeasible, OuterBound

_NODES_TO_PROPOSE, _NODES_FOR_BOUND = 100, 1000
# The cuts are dense, so strong branching and HiGHS's own cuts cost more than they save.
_OPTIONS: dict[str, Any] = SMALL_MIP | {
    "mip_pscost_minreliable": 0,
    "mip_pool_soft_limit": 10,
    "mip_allow_cut_separation_at_nodes": False,
}


class Proposal(NamedTuple):
    """A first stage to try, and the objective that the cuts promise for it."""

    first_stage: Floats
    promised: float


class Master:
    """Its columns are the decisions, the objective, and each relaxation's groups of scenarios."""

    def __init__(self, stage: FirstStage) -> None:
        self._stage = stage
        self._integer = np.searchsorted(stage.capacities, stage.decisive)
        self._columns = np.append(stage.capacities, np.setdiff1d(stage.decisions, stage.capacities))
        self._rules = stage.rules.over(np.searchsorted(stage.decisions, self._columns))

    def evaluate(self, relaxation: Lagrangian, first_stage: Floats) -> float:
        """Add the relaxation's cuts there. Returns its value, or −inf if that is infeasible."""
        if not relaxation.add_cuts(first_stage):
            return -np.inf
        solver, fixed = self._solver([relaxation]), np.round(first_stage[self._stage.decisive])
        solver.set_bounds(self._integer, fixed, fixed)
        return solver.objective if solver.solve(np.inf) else -np.inf

    def relaxed_bound(self, relaxations: Sequence[Lagrangian], deadline: float) -> OuterBound:
        """The optimum with fractional capacities."""
        solver = self._solver(relaxations)
        if not solver.solve(deadline):
            raise ModelInfeasible
        return OuterBound(solver.objective)

    def integer_bound(
        self, relaxations: Sequence[Lagrangian], gap: float, deadline: float
    ) -> tuple[OuterBound, Proposal | None]:
        """The bound with integers, to within `gap` in money, and the first stage at it."""
        found = self._solver(relaxations).solve_mip(
            self._integer, deadline, absolute_gap=gap, mip_max_nodes=_NODES_FOR_BOUND, **_OPTIONS
        )
        if found.bound == -np.inf:
            raise ModelInfeasible
        return OuterBound(found.bound), self._proposal(found.values)

    def propose(
        self,
        relaxations: Sequence[Lagrangian],
        near: Proximity,
        gap: float,
        deadline: float,
        upper: Floats | None = None,
    ) -> Proposal | None:
        """Good integer capacities up to `upper`, which pay for their distance from `near`."""
        stage, solver = self._stage, self._solver(relaxations, near)
        if upper is not None:
            solver.set_bounds(self._integer, stage.lower[stage.decisive], upper[stage.decisive])
        found = solver.solve_mip(
            self._integer, deadline, absolute_gap=gap, mip_max_nodes=_NODES_TO_PROPOSE, **_OPTIONS
        )
        return self._proposal(found.values)

    def nearest(self, near: Proximity, gap: float, deadline: float) -> Proposal | None:
        """Integer capacities close to `near` that the witness can back.

        Branch and bound is slow with the witness, so it runs without. If the witness objects, a
        dive chooses the sizes again, among the offers that were made.
        """
        stage, integer = self._stage, self._integer
        is_other = ~np.isin(self._columns, stage.capacities)
        own_rules = self._rules[abs(self._rules.matrix) @ is_other == 0]
        alone = self._solver([], near, own_rules).solve_mip(
            integer, deadline, absolute_gap=gap, mip_max_nodes=_NODES_TO_PROPOSE, **_OPTIONS
        )
        if alone.values is None:
            return None
        solver, whole = self._solver([], near), np.round(alone.values[integer])
        solver.set_bounds(integer, whole, whole)
        if solver.solve(deadline) and solver.objective >= alone.objective - gap:
            return self._proposal(solver.values())
        lower, upper = stage.lower[self._columns], stage.upper[self._columns]
        upper[integer] = np.where(upper[integer] == 1, whole, upper[integer])
        solver.set_bounds(integer, lower[integer], upper[integer])
        rules = self._rules.widened(len(alone.values))
        return self._proposal(dive_to_integers(solver, rules, (lower, upper), integer, 0, deadline))

    def _proposal(self, values: Floats | None) -> Proposal | None:
        if values is None:
            return None
        columns, first_stage = self._columns, np.zeros(len(self._stage.lower))
        first_stage[columns] = values[: len(columns)]
        return Proposal(first_stage, float(values[len(columns)]))

    def _solver(
        self,
        relaxations: Sequence[Lagrangian],
        near: Proximity | None = None,
        rules: RowSet | None = None,
    ) -> Solver:
        stage, columns = self._stage, self._columns
        parts = [relaxation.rows(columns) for relaxation in relaxations if relaxation.cuts]
        rules = (self._rules if rules is None else rules) + stage.feasibility_cuts().over(columns)
        width = len(columns) + 1
        # The cuts count the first stage's own costs, so those stand here only while there are none.
        costs = [np.append(stage.cost[columns] * (not parts), float(bool(parts)))]
        lower = [np.append(stage.lower[columns], -np.inf)]
        parts.append(rules.widened(width))
        for part in parts:
            costs.append(np.zeros(part.matrix.shape[1] - width))
            lower.append(np.full(len(costs[-1]), -np.inf))
        if near is not None:
            parts.append(near.rows(width))
            costs.append(-near.costs)
            lower.append(np.zeros(len(near.costs)))
        shared = sparse.vstack([part.matrix[:, :width] for part in parts])
        own = sparse.block_diag([part.matrix[:, width:] for part in parts])
        rows = RowSet(
            sparse.csr_array(sparse.hstack([shared, own], format="csr")),
            np.concatenate([part.lower for part in parts]),
            np.concatenate([part.upper for part in parts]),
        )
        cost = np.concatenate(costs)
        upper = np.append(stage.upper[columns], np.full(len(cost) - len(columns), np.inf))
        return Solver(rows, cost, np.concatenate(lower), upper)
