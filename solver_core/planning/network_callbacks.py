"""The feeder as the solvers see it: lazy constraints, and a correction by AC power flow."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from solver_core.algebra.expressions import LinearExpression, spread
from solver_core.base.series import Floats
from solver_core.model.build import PlantModel
from solver_core.model.network.feeder import PARAMETERS, NetworkModel
from solver_core.solvers.highs import Indices, RowSet
from solver_core.solvers.program import Program, narrowed


def parameter_labels(model: PlantModel) -> Indices:
    """The fixed variables that a correction sets anew."""
    variables = model.builder.variables
    return np.concatenate([variables[name].labels.ravel() for name in PARAMETERS])


def attach_network(program: Program, network: NetworkModel) -> None:
    limits = _network_limits(program, network)

    def relinearise(values: Floats) -> Indices:
        changed = network.correct(limits.read(values), program.objective(values))
        program.set_parameters(network.parameters.ravel())
        return changed

    program.lazy_constraints, program.relinearise = limits, relinearise


@dataclass(frozen=True)
class NetworkLimits:
    """The network's view of some scenarios: `matrix @ x + constant` is (scenario, step, item)."""

    network: NetworkModel
    matrix: sparse.csr_array
    constant: Floats
    first_scenario: int = 0

    def read(self, values: Floats) -> Floats:
        return np.asarray((self.matrix @ values).reshape(self.constant.shape) + self.constant)

    def of_scenario(self, scenario: int, columns: Indices) -> "NetworkLimits":
        size = self.constant[0].size
        matrix = self.matrix[scenario * size : (scenario + 1) * size]
        own = slice(scenario, scenario + 1)
        return NetworkLimits(self.network, narrowed(matrix, columns), self.constant[own], scenario)

    def violated(self, values: Floats) -> RowSet | None:
        """The loss cuts and limits that `values` break, as rows over the same columns."""
        found: RowSet | None = None
        _, step_count, items = self.constant.shape
        for index, watched in enumerate(self.read(values)):
            steps, slopes, upper = self.network.broken_rows(self.first_scenario + index, watched)
            if not len(steps):
                continue
            places = (index * step_count + steps[:, None]) * items + np.arange(items)
            starts = np.arange(len(steps) + 1) * items
            shape = (len(steps), self.matrix.shape[0])
            picker = sparse.csr_array((slopes.ravel(), places.ravel(), starts), shape=shape)
            upper = upper - (slopes * self.constant[index, steps]).sum(axis=1)
            rows = RowSet(picker @ self.matrix, np.full(len(steps), -np.inf), upper)
            found = rows if found is None else found + rows
        return found


def _network_limits(program: Program, network: NetworkModel) -> NetworkLimits:
    _, scenarios, steps = network.parameters.shape
    parts = [_as_matrix(each, len(program.fixed_values)) for each in network.watched]
    places = np.cumsum([0, *(matrix.shape[0] for matrix, _ in parts)])
    order = np.concatenate(
        [np.arange(*ends).reshape(scenarios, steps, -1) for ends in pairwise(places)], axis=-1
    )
    matrix = sparse.vstack([matrix for matrix, _ in parts], format="csr")[order.ravel()]
    constant = np.concatenate([constant for _, constant in parts])[order]
    constant += (matrix @ program.fixed_values).reshape(constant.shape)
    return NetworkLimits(network, matrix[:, program.labels], constant)


def _as_matrix(expression: LinearExpression, variables: int) -> tuple[sparse.csr_array, Floats]:
    coefficients, labels = expression.stacked(expression.sizes)
    rows = math.prod(coefficients.shape[:-1])
    starts = np.arange(rows + 1) * coefficients.shape[-1]
    matrix = sparse.csr_array((coefficients.ravel(), labels.ravel(), starts), (rows, variables))
    matrix.eliminate_zeros()
    return matrix, spread(expression.constant, expression.sizes).ravel()
