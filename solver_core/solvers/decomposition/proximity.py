"""How far apart two first stages are, as the scenarios see them.

A scenario sees no single step of an offer, only the sum of those that win. So distance is measured
in the distinct combinations of decisions that stand in the scenarios' rows, each at its duals.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from solver_core.base.series import Floats
from solver_core.solvers.decomposition.first_stage import FirstStage
from solver_core.solvers.highs import RowSet

# Of the mean, so that a combination with no dual is not free to move.
_LEAST_WEIGHT = 0.05


@dataclass(frozen=True)
class Proximity:
    """A cost for each unit by which `combinations @ capacities` lies above or below `centre`."""

    combinations: sparse.csr_array
    centre: Floats
    above: Floats
    below: Floats

    @classmethod
    def of(cls, stage: FirstStage, values: Floats, duals: Floats) -> "Proximity":
        """Measure distance from a solution of the whole relaxation."""
        program, shared = stage.decomposition.program, stage.decomposition.shared
        columns = shared[stage.capacities]
        matrix = abs(program.rows.matrix[:, columns])
        in_scenario = program.row_scenario >= 0
        in_scenario[program.profit_rows] = False
        rows = np.flatnonzero(in_scenario & (np.diff(matrix.indptr) > 0))
        size = np.maximum.reduceat(matrix[rows].data, matrix[rows].indptr[:-1])
        matrix = sparse.csr_array(sparse.diags_array(1 / size) @ matrix[rows])
        fingerprint = matrix @ np.random.default_rng(0).random(len(columns))
        _, first, same = np.unique(fingerprint.round(9), return_index=True, return_inverse=True)
        weights = np.bincount(same, abs(duals[rows]) * size, len(first)).astype(float)
        weights += _LEAST_WEIGHT * weights.sum() / max(len(first), 1) + 1e-6
        return cls(matrix[first], matrix[first] @ values[columns], weights, weights)

    def scaled(self, above: float, below: float) -> "Proximity":
        return replace(self, above=above * self.above, below=below * self.below)

    @property
    def costs(self) -> Floats:
        return np.append(self.above, self.below)

    def rows(self, width: int) -> RowSet:
        """Rows that define the distances, as new columns after the `width` of the master."""
        one = sparse.eye_array(len(self.centre))
        own = RowSet(self.combinations, self.centre, self.centre).widened(width).matrix
        matrix = sparse.csr_array(sparse.hstack([own, -one, one], format="csr"))
        return RowSet(matrix, self.centre, self.centre)
