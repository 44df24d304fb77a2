"""A linopy model while it is being written, with the notes that the search needs."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy.constants import TERM_DIM
from linopy.csr import Grid
from scipy import sparse

from solver_core.model.linear import ZERO, Factor, Linear, Rows, spread
from solver_core.problem import Problem, Purpose

Yielding = Literal["down", "up", "both"]

# Per MWh. Decides only between plans of equal profit, such as with and without an imbalance.
TIE_BREAK = 1e-4
# More than it takes to move a feeder's voltage by 1 pu, so that no voltage limit is sold for power.
_MW_PER_PU = 1000


@dataclass(frozen=True)
class Relief:
    """How far a limit gave way, over scenario, step and (with several owners) `dim`."""

    amount: Linear
    limit: str
    unit: str
    owners: Sequence[str]
    dim: str | None


class Draft:
    """Variables without a scenario dimension are decided a day ahead."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.step_h = problem.timeline.step_h
        self.model = linopy.Model(force_dim_names=True)
        self.lazy_rows: list[str] = []
        self.yielding: dict[str, Yielding] = {}
        self.reliefs: list[Relief] = []
        self.steering = ZERO
        self.day_ahead_steering = ZERO
        self._variable_count = 0
        self._frames: dict[tuple[str, ...], xr.DataArray] = {}
        self._indexes: dict[Hashable, pd.Index] = {}
        self.dimension("scenario", problem.scenarios["scenario"].values)
        self.dimension("step", range(problem.timeline.steps))
        self.dimension("leg", (f"{leg.product.id}:{leg.direction}" for leg in problem.legs))

    def dimension(self, name: str, labels: Iterable[Hashable]) -> None:
        self._indexes[name] = pd.Index(list(labels), name=name)

    def sizes(self, dims: Iterable[Hashable]) -> dict[Hashable, int]:
        return {dim: len(self._indexes[dim]) for dim in dims}

    def everywhere(self, value: Linear | Factor, *dims: str) -> Linear:
        """`value` with all of `dims`, so that it can be summed or read over them."""
        expression = Linear.of(value)
        return Linear(expression.terms, expression.constant, self.sizes(dims))

    def variable(
        self,
        name: str,
        dims: Sequence[str],
        lower: Factor = 0,
        upper: Factor = np.inf,
        *,
        integer: bool = False,
        yields: Yielding | None = None,
    ) -> Linear:
        """Add a variable. Equal bounds fix it, and it never reaches the solver.

        `yields` marks a day-ahead decision that a scenario may be unable to honour, and the way
        in which it would have to move.
        """
        sizes = self.sizes(dims)
        if tuple(dims) not in self._frames:
            coords = [self._indexes[dim] for dim in dims]
            self._frames[tuple(dims)] = xr.DataArray(spread(0, sizes), coords)
        low, high = (
            self._frames[tuple(dims)].copy(deep=False, data=spread(bound, sizes).astype(float))
            for bound in (lower, upper)
        )
        if np.isnan(low.values).any() or np.isnan(high.values).any():
            raise ValueError(f"a bound of {name} is NaN")
        variable = self.model.add_variables(low, high, name=name, integer=integer)
        self._variable_count += low.size
        if yields and "scenario" not in dims:
            self.yielding[name] = yields
        return Linear.of_labels(xr.Variable(dims, variable.labels.values))

    def constrain(
        self, name: str, rows: Rows, *, where: xr.Variable | None = None, lazy: bool = False
    ) -> None:
        """Add rows. `lazy` ones seldom bind, so a search may leave them out until they break."""
        if where is not None and not where.values.any():
            return
        sizes = self.sizes(dim for dim in self._indexes if dim in rows.expression.sizes)
        kept = np.flatnonzero(spread(1 if where is None else where, sizes))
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
        constraint = linopy.CSRConstraint(matrix, kept, right_side, rows.sign, grid, self.model)
        self.model.add_constraints(constraint, name=name, freeze=True)
        if lazy:
            self.lazy_rows.append(name)

    def maximise(self, objective: Linear) -> None:
        coefficients, labels = objective.stacked({})
        data = xr.Dataset({"coeffs": (TERM_DIM, coefficients), "vars": (TERM_DIM, labels)})
        self.model.add_objective(linopy.LinearExpression(data, self.model), sense="max")

    def over_day(self, rate: Linear) -> Linear:
        """A rate per hour added up over the day and over all dimensions but the scenario."""
        dims = [str(dim) for dim in rate.sizes if dim != "scenario"]
        return (rate * self.step_h).sum(*dims)

    def prefer_less(self, power_mw: Linear) -> None:
        """Break ties toward less of `power_mw`."""
        self._steer(power_mw * TIE_BREAK)

    def relief(
        self,
        limit: str,
        unit: str,
        owners: Sequence[str],
        dim: str | None = None,
        *,
        price: float | None = None,
        upper: Factor = np.inf,
    ) -> Linear:
        """The amount by which a limit may give way, at `price` an hour: nothing in a plan."""
        if self.problem.purpose is Purpose.PLAN:
            return ZERO
        dims = ("scenario", "step") if dim is None else ("scenario", dim, "step")
        amount = self.variable(f"relief_{limit}", dims, upper=upper)
        self._steer(amount * (price or self.limit_relief_price))
        if unit == "pu":
            amount *= 1 / _MW_PER_PU
        self.reliefs.append(Relief(amount, limit, unit, owners, dim))
        return amount

    @cached_property
    def target_relief_price(self) -> float:
        """Per MWh. More than any market pays, but as a rule less than it costs to shed load."""
        prices = ("day_ahead", "shortage", "surplus", "activation")
        stakes = [np.abs(self.problem.given(f"{name}_price").values) for name in prices]
        penalties = [leg.product.non_delivery_penalty_per_mwh for leg in self.problem.legs]
        return float(2 * max(2500, *penalties, *(each.max(initial=0) for each in stakes)))

    @cached_property
    def limit_relief_price(self) -> float:
        """Per MWh. A physical limit gives way last, after all load is shed."""
        lost_load = [load.lost_load_cost_per_mwh for load in self.problem.request.portfolio.loads]
        return 10 * max([2 * self.target_relief_price, *lost_load])

    def _steer(self, cost_per_h: Linear) -> None:
        """Add a cost that guides the solver but is no part of the profit."""
        if "scenario" in cost_per_h.sizes:
            self.steering += self.over_day(cost_per_h)
        else:
            self.day_ahead_steering += self.over_day(cost_per_h)
