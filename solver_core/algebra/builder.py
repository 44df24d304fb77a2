"""A model while it is being written, with the notes that the search needs.

The builder keeps plain arrays, from which the solvers' matrix is made directly. Registering them
with linopy takes longer than a small model's whole solve, so that is done only when asked for.
"""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
import xarray as xr

from solver_core.algebra.expressions import ZERO, Constraint, Factor, LinearExpression, spread
from solver_core.algebra.families import Rows, Variables
from solver_core.base.series import Floats

if TYPE_CHECKING:
    import linopy

Yielding = Literal["down", "up", "both"]

# Per MWh. Decides only between plans of equal profit, such as with and without an imbalance.
TIE_BREAK = 1e-4


@dataclass(frozen=True)
class Slack:
    """How far a limit gave way, over scenario, step and (with several owners) `dim`."""

    amount: LinearExpression
    limit: str
    unit: str
    owners: Sequence[str]
    dim: str | None


class ModelBuilder:
    """Variables without a scenario dimension are decided a day ahead."""

    def __init__(self, step_h: float, hours: Floats | None = None) -> None:
        self.step_h = step_h
        self.hours = xr.Variable((), step_h) if hours is None else xr.Variable("step", hours)
        """How long each step's power flows: `step_h`, but less in a step that has begun."""
        self.variables: dict[str, Variables] = {}
        self.rows: dict[str, Rows] = {}
        self.objective: LinearExpression | None = None
        self.lazy_rows: list[str] = []
        self.yielding: dict[str, Yielding] = {}
        self.slacks: list[Slack] = []
        self.penalty = ZERO
        self.first_stage_penalty = ZERO
        self.variable_count = 0
        self._indexes: dict[Hashable, list[Hashable]] = {}

    @property
    def linopy(self) -> "linopy.Model":
        """A new linopy model of all that is written so far."""
        from solver_core.algebra.linopy_form import as_linopy

        return as_linopy(self.variables, self.rows, self.objective)

    def bounds(self) -> tuple[Floats, Floats]:
        """The lower and the upper bound of every variable, by label."""
        families = self.variables.values()
        return (
            np.concatenate([family.lower.ravel() for family in families]),
            np.concatenate([family.upper.ravel() for family in families]),
        )

    def dimension(self, name: str, labels: Iterable[Hashable]) -> None:
        self._indexes[name] = list(labels)

    def sizes(self, dims: Iterable[Hashable]) -> dict[Hashable, int]:
        return {dim: len(self._indexes[dim]) for dim in dims}

    def everywhere(self, value: LinearExpression | Factor, *dims: str) -> LinearExpression:
        """`value` with all of `dims`, so that it can be summed or read over them."""
        expression = LinearExpression.of(value)
        return LinearExpression(expression.terms, expression.constant, self.sizes(dims))

    def add_variables(
        self,
        lower: Factor = -np.inf,
        upper: Factor = np.inf,
        *,
        dims: Sequence[str],
        name: str,
        integer: bool = False,
        yields: Yielding | None = None,
    ) -> LinearExpression:
        """Add a variable. Equal bounds fix it, and it never reaches the solver.

        `yields` marks a day-ahead decision that a scenario may be unable to honour, and the way
        in which it would have to move.
        """
        sizes = self.sizes(dims)
        low, high = (spread(bound, sizes).astype(float) for bound in (lower, upper))
        if np.isnan(low).any() or np.isnan(high).any():
            raise ValueError(f"a bound of {name} is NaN")
        if name in self.variables:
            raise ValueError(f"there is already a variable {name}")
        first, self.variable_count = self.variable_count, self.variable_count + low.size
        labels = np.arange(first, self.variable_count, dtype=np.int32).reshape(low.shape)
        coordinates = {dim: self._indexes[dim] for dim in sizes}
        self.variables[name] = Variables(coordinates, labels, low, high, integer)
        if yields and "scenario" not in dims:
            self.yielding[name] = yields
        return LinearExpression.of_labels(xr.Variable(dims, labels, fastpath=True))

    def add_constraints(
        self, rows: Constraint, *, name: str, mask: xr.Variable | None = None, lazy: bool = False
    ) -> None:
        """Add rows. `lazy` ones seldom bind, so a search may leave them out until they break."""
        if mask is not None and not mask.values.any():
            return
        sizes = self.sizes(dim for dim in self._indexes if dim in rows.expression.sizes)
        kept = np.flatnonzero(spread(1 if mask is None else mask, sizes))
        coefficients, labels = (
            terms.reshape(-1, terms.shape[-1])[kept] for terms in rows.expression.stacked(sizes)
        )
        right_side = -spread(rows.expression.constant, sizes).ravel()[kept].astype(float)
        if not (np.isfinite(coefficients).all() and np.isfinite(right_side).all()):
            raise ValueError(f"a number in {name} is not finite")
        if name in self.rows:
            raise ValueError(f"there are already rows {name}")
        used = coefficients != 0
        terms = (coefficients[used], labels[used], used.sum(axis=1))
        coordinates = {dim: self._indexes[dim] for dim in sizes}
        self.rows[name] = Rows(coordinates, kept, *terms, rows.sign, right_side)
        if lazy:
            self.lazy_rows.append(name)

    def maximise(self, objective: LinearExpression) -> None:
        self.objective = objective

    def over_day(self, rate: LinearExpression) -> LinearExpression:
        """A rate per hour added up over the day and over all dimensions but the scenario."""
        dims = [str(dim) for dim in rate.sizes if dim != "scenario"]
        return (rate * (self.hours if "step" in dims else self.step_h)).sum(*dims)

    def add_tie_break(self, power_mw: LinearExpression) -> None:
        """Break ties toward less of `power_mw`."""
        self.add_penalty(power_mw * TIE_BREAK)

    def add_penalty(self, cost_per_h: LinearExpression) -> None:
        """Add a cost that guides the solver but is no part of the profit."""
        if "scenario" in cost_per_h.sizes:
            self.penalty += self.over_day(cost_per_h)
        else:
            self.first_stage_penalty += self.over_day(cost_per_h)
