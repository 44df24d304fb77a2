"""A linopy model while it is being written, with the notes that the search needs."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy.constants import TERM_DIM
from linopy.csr import Grid
from numpy.typing import NDArray
from scipy import sparse

from solver_core.algebra.expressions import ZERO, Constraint, Factor, LinearExpression, spread
from solver_core.base.series import Floats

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
        self.linopy = linopy.Model(force_dim_names=True)
        self.lazy_rows: list[str] = []
        self.yielding: dict[str, Yielding] = {}
        self.slacks: list[Slack] = []
        self.penalty = ZERO
        self.first_stage_penalty = ZERO
        self._variable_count = 0
        self._frames: dict[tuple[str, ...], xr.Coordinates] = {}
        self._indexes: dict[Hashable, pd.Index] = {}

    def dimension(self, name: str, labels: Iterable[Hashable]) -> None:
        self._indexes[name] = pd.Index(list(labels), name=name)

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
        labels = self._register(name, tuple(dims), low, high, integer)
        if yields and "scenario" not in dims:
            self.yielding[name] = yields
        return LinearExpression.of_labels(xr.Variable(dims, labels))

    def _register(
        self, name: str, dims: tuple[str, ...], low: Floats, high: Floats, integer: bool
    ) -> NDArray[np.int_]:
        """As linopy's `add_variables`, whose aligning of bounds takes half of a small solve."""
        if name in self.linopy.variables:
            raise ValueError(f"there is already a variable {name}")
        if dims not in self._frames:
            self._frames[dims] = xr.Coordinates({dim: self._indexes[dim] for dim in dims})
        span = (self._variable_count, self._variable_count + low.size)
        labels = self.linopy._allocate_labels(*span).reshape(low.shape)
        self._variable_count = self.linopy._xCounter = span[1]
        parts = {"lower": low, "upper": high, "scaling": np.ones(low.shape), "labels": labels}
        data = xr.Dataset(
            {part: (dims, values) for part, values in parts.items()},
            self._frames[dims],
            {"label_range": span, "binary": False, "integer": integer, "semi_continuous": False},
        )
        self.linopy.variables.add(linopy.Variable(data, self.linopy, name, skip_broadcast=True))
        return labels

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
        # linopy would drop a row with NaN in it without a word.
        if not (np.isfinite(coefficients).all() and np.isfinite(right_side).all()):
            raise ValueError(f"a number in {name} is not finite")
        starts = np.arange(len(kept) + 1) * labels.shape[1]
        entries = (coefficients.ravel(), labels.ravel(), starts)
        matrix = sparse.csr_array(entries, shape=(len(kept), self._variable_count))
        matrix.sum_duplicates()
        grid = Grid.from_coords(self._indexes[dim] for dim in sizes)
        constraint = linopy.CSRConstraint(matrix, kept, right_side, rows.sign, grid, self.linopy)
        self.linopy.add_constraints(constraint, name=name, freeze=True)
        if lazy:
            self.lazy_rows.append(name)

    def maximise(self, objective: LinearExpression) -> None:
        coefficients, labels = objective.stacked({})
        data = xr.Dataset({"coeffs": (TERM_DIM, coefficients), "vars": (TERM_DIM, labels)})
        self.linopy.add_objective(linopy.LinearExpression(data, self.linopy), sense="max")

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
