"""Benders cuts: linear limits on the first stage that stand in for a scenario's subproblem."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from solver_core.base.series import Floats
from solver_core.solvers.decomposition.block import Block, Decomposition
from solver_core.solvers.decomposition.recourse import FeasibilityCut, SubproblemResult
from solver_core.solvers.highs import Flags, Indices, RowSet

FEASIBILITY = -1


class _Row(NamedTuple):
    scenario: int
    columns: Indices
    entries: Floats
    upper: float


@dataclass(frozen=True)
class Cuts:
    """`matrix @ shared columns <= constant + by_parameter @ parameters`.

    An optimality cut keeps a scenario's profit below a tangent of its relaxation. The `scenario` of
    a feasibility cut is `FEASIBILITY`. All stay valid when a scenario gains rows, and follow a
    change of parameters exactly.
    """

    scenario: Indices
    matrix: sparse.csr_array
    constant: Floats
    by_parameter: sparse.csr_array

    @classmethod
    def of(
        cls,
        decomposition: Decomposition,
        blocks: Sequence[Block],
        results: Sequence[SubproblemResult],
    ) -> "Cuts":
        program = decomposition.program
        rows = []
        # Scenarios mostly cut on the same columns; the most violated cut of each set will do.
        limits: dict[bytes, FeasibilityCut] = {}
        for block, result in zip(blocks, results, strict=True):
            moving = np.concatenate([block.links, block.parameters])
            moving = moving[abs(result.slopes[moving]) > 1e-8]
            slopes = result.slopes[moving]
            columns = np.append(block.columns[moving], program.profit_columns[block.scenario])
            constant = result.profit - slopes @ result.asked[moving]
            rows.append(_Row(block.scenario, columns, np.append(-slopes, 1), constant))
            for limit in result.feasibility_cuts:
                key = limit.columns[~program.is_parameter[limit.columns]].tobytes()
                if key not in limits or limit.excess > limits[key].excess:
                    limits[key] = limit
        rows += [
            _Row(FEASIBILITY, each.columns, each.slopes, each.upper) for each in limits.values()
        ]
        row_of = np.repeat(np.arange(len(rows)), [len(row.columns) for row in rows])
        column_of = np.concatenate([row.columns for row in rows])
        entry = np.concatenate([row.entries for row in rows])

        def part(chosen: Flags, among: Indices) -> sparse.csr_array:
            places = (row_of[chosen], np.searchsorted(among, column_of[chosen]))
            return sparse.csr_array((entry[chosen], places), shape=(len(rows), len(among)))

        is_parameter = program.is_parameter[column_of]
        return cls(
            np.array([row.scenario for row in rows]),
            part(~is_parameter, decomposition.shared),
            np.array([row.upper for row in rows]),
            -part(is_parameter, decomposition.parameters),
        )

    def __getitem__(self, rows: Flags | Indices) -> "Cuts":
        parts = (self.matrix[rows], self.constant[rows], self.by_parameter[rows])
        return Cuts(self.scenario[rows], *parts)

    def rows(self, parameters: Floats) -> RowSet:
        upper = self.constant + self.by_parameter @ parameters
        return RowSet(self.matrix, np.full(len(upper), -np.inf), upper)
