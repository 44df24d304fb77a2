"""A one-scenario model as plain arrays, which a dispatch can fix and change step by step."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver_core.base.series import Floats
from solver_core.model.build import PlantModel
from solver_core.model.risk import ACROSS_SCENARIOS, PROFIT
from solver_core.planning.columns import (
    coefficients_of,
    step_of_variables,
    steps_of_rows,
)
from solver_core.planning.formulation import formulation_of, program_of
from solver_core.solvers.highs import Flags
from solver_core.solvers.program import Program


@dataclass
class DayModel:
    """The rows, bounds and costs of one scenario's model. A column is a linopy label.

    It is not presolved, because presolve would let the data of later steps reach earlier ones.
    The rows of the risk measure are left out, since one scenario has no risk.
    """

    model: PlantModel

    def __post_init__(self) -> None:
        given, builder = formulation_of(self.model), self.model.builder
        self.labels = {name: each.labels for name, each in builder.variables.items()}
        self.lower, self.upper, self.integer = given.lower.copy(), given.upper.copy(), given.integer
        self.objective = builder.everywhere(self.model.profit - builder.penalty, "scenario")
        self.cost = coefficients_of(self.objective, len(self.lower))
        self.step_of = step_of_variables(self.model)
        matrix = given.rows.matrix
        matrix.eliminate_zeros()
        totals = self.named((*ACROSS_SCENARIOS, "risk_threshold"))
        self.lower[totals] = self.upper[totals] = 0
        kept = abs(matrix) @ totals == 0
        self.rows, self.lazy = given.rows[kept], given.lazy[kept]
        _, self.step_of_row = steps_of_rows(self.rows, self.step_of)

    @cached_property
    def program(self) -> Program:
        return program_of(self.model)

    def named(self, starts: tuple[str, ...]) -> Flags:
        """Marks the columns of each variable whose name begins with one of `starts`."""
        found = np.zeros(len(self.lower), dtype=bool)
        for name, labels in self.labels.items():
            found[labels] = name.startswith(starts)
        return found

    def profit(self, values: Floats) -> float:
        return float(
            self.model.builder.everywhere(self.model.profit, "scenario").value(values, "scenario")[
                0
            ]
        )

    def as_program_values(self, values: Floats) -> Floats:
        """`values` in the order of `program`, with the risk variables set to the day's profit."""
        values, profit = values.copy(), self.objective.value(values, "scenario")[0]
        values[self.named((PROFIT, "risk_threshold"))] = profit
        return values[self.program.labels]
