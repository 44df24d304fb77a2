"""The builder as the market, grid and risk rows see it. A kind sees only an `AssetBuilder`."""

from typing import Any

from solver_core.algebra.expressions import ZERO, Factor, LinearExpression
from solver_core.assets.context import AssetBuilder
from solver_core.model.problem import Problem


class PlantBuilder(AssetBuilder):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.problem = problem
        self.feeder_penalty = ZERO
        self.first_stage: dict[str, LinearExpression] = {}
        """The variables that all scenarios share, by name."""

    def add_variables(self, *bounds: Factor, **more: Any) -> LinearExpression:
        variables = super().add_variables(*bounds, **more)
        if "scenario" not in variables.sizes:
            self.first_stage[more["name"]] = variables
        return variables

    def add_feeder_penalty(self, cost_per_h: LinearExpression) -> None:
        """A cost that steadies the feeder's model, and stands for no effort and no limit."""
        self.add_penalty(cost_per_h)
        self.feeder_penalty += self.over_day(cost_per_h)
