"""The builder under the names that release 1.0 documented."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from solver_core.algebra.expressions import Constraint, Factor, LinearExpression
from solver_core.model.builder import PlantBuilder


class Draft(PlantBuilder):
    prefer_less = PlantBuilder.add_tie_break
    relief = PlantBuilder.add_slack

    def variable(
        self, name: str, dims: Sequence[str], lower: Factor = 0, upper: Factor = np.inf, **more: Any
    ) -> LinearExpression:
        return self.add_variables(lower, upper, dims=dims, name=name, **more)

    def constrain(
        self, name: str, rows: Constraint, *, where: xr.Variable | None = None, lazy: bool = False
    ) -> None:
        self.add_constraints(rows, name=name, mask=where, lazy=lazy)
