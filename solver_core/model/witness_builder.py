"""A builder that writes one more day of the plant into the first stage of another's model."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from solver_core.algebra.builder import Yielding
from solver_core.algebra.expressions import Constraint, Factor, LinearExpression, spread
from solver_core.assets.context import AssetBuilder
from solver_core.base.mean_day import mean_scenario
from solver_core.model.builder import PlantBuilder

PREFIX = "witness_"
_ONLY_SCENARIO = xr.Variable((), 0)


class WitnessBuilder(AssetBuilder):
    """The kinds see an ordinary builder, whose one scenario is the mean of the parent's.

    Their variables and rows reach the parent without the scenario dimension, under `PREFIX`.
    What a kind decides a day ahead is not made twice: it gets the parent's own variables.
    """

    def __init__(self, parent: PlantBuilder) -> None:
        self._parent = parent
        self._renamed: dict[Hashable, str] = {}
        problem = parent.problem
        super().__init__(replace(problem, scenarios=mean_scenario(problem.scenarios)))

    def dimension(self, name: str, labels: Iterable[Hashable]) -> None:
        super().dimension(name, labels := list(labels))
        # The mean day's cars, for one, are plugged in for another number of steps.
        if name != "scenario" and len(labels) != self._parent_size(name):
            self._renamed[name] = PREFIX + name
            self._parent.dimension(PREFIX + name, labels)

    def _parent_size(self, dim: str) -> int | None:
        try:
            return self._parent.sizes([dim])[dim]
        except KeyError:
            return None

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
        if "scenario" not in dims and name in self._parent.first_stage:
            return self._parent.first_stage[name]
        sizes = self.sizes(dims)
        outer = [self._renamed.get(dim, dim) for dim in dims if dim != "scenario"]
        shape = [size for dim, size in sizes.items() if dim != "scenario"]
        bounds = (xr.Variable(outer, spread(one, sizes).reshape(shape)) for one in (lower, upper))
        # Whole numbers that are no decision in waiting, such as a battery's direction, stay whole.
        # An engine's commitment does not: the curve may start and stop it, step by step.
        integer &= yields is None
        added = self._parent.add_variables(*bounds, dims=outer, name=PREFIX + name, integer=integer)
        return LinearExpression.of_labels(xr.Variable(dims, added.labels.reshape(*sizes.values())))

    def add_constraints(
        self, rows: Constraint, *, name: str, mask: xr.Variable | None = None, lazy: bool = False
    ) -> None:
        if "scenario" not in rows.expression.sizes:
            return
        if mask is not None:
            mask = mask.isel(scenario=0, missing_dims="ignore")
            mask = xr.Variable([self._renamed.get(dim, dim) for dim in mask.dims], mask.values)
        outer = Constraint(self.in_parent(rows.expression), rows.sign)
        self._parent.add_constraints(outer, name=PREFIX + name, mask=mask, lazy=lazy)

    def in_parent(self, expression: LinearExpression) -> LinearExpression:
        """The expression over the parent's dimensions."""
        for dim in self._renamed.keys() & expression.sizes.keys():
            places = xr.Variable(self._renamed[dim], np.arange(expression.sizes[dim]))
            expression = expression.take(str(dim), places)
        return expression.take("scenario", _ONLY_SCENARIO)
