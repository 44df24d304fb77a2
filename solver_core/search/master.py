"""The day-ahead decisions, against cuts that stand in for the scenarios."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from solver_core.problem import Floats
from solver_core.search.block import Block, Response, Split
from solver_core.search.highs import Flags, Indices, RowSet, Solver


@dataclass(frozen=True)
class Cuts:
    """`matrix @ shared columns <= constant + by_parameter @ parameters`.

    Each says that a scenario's profit lies below a tangent of its relaxation. It stays true when
    the scenario gains rows, and follows a change of parameters exactly.
    """

    matrix: sparse.csr_array
    constant: Floats
    by_parameter: sparse.csr_array

    @classmethod
    def of(
        cls, split: Split, blocks: Sequence[Block], responses: Sequence[Response], decided: Floats
    ) -> "Cuts":
        program = split.program
        constant = np.zeros(len(blocks))
        rows, columns, slopes = [], [], []
        for row, (block, response) in enumerate(zip(blocks, responses, strict=True)):
            moving = np.concatenate([block.links, block.parameters])
            at = np.concatenate(
                [decided[block.columns[block.links]], response.values[block.parameters]]
            )
            slope = np.where(abs(response.slopes[moving]) > 1e-8, response.slopes[moving], 0)
            constant[row] = response.profit - slope @ at
            rows.append(np.full(len(moving) + 1, row))
            columns.append(np.append(block.columns[moving], program.profit_columns[block.scenario]))
            slopes.append(np.append(slope, -1))
        row_of, column_of, slope_of = map(np.concatenate, (rows, columns, slopes))

        def part(among: Indices) -> sparse.csr_array:
            chosen = np.isin(column_of, among, kind="table") & (slope_of != 0)
            places = (row_of[chosen], np.searchsorted(among, column_of[chosen]))
            return sparse.csr_array((slope_of[chosen], places), shape=(len(blocks), len(among)))

        return cls(-part(split.shared), constant, part(np.flatnonzero(program.is_parameter)))

    def __getitem__(self, rows: Flags | Indices) -> "Cuts":
        return Cuts(self.matrix[rows], self.constant[rows], self.by_parameter[rows])

    def __add__(self, other: "Cuts") -> "Cuts":
        return Cuts(
            sparse.vstack([self.matrix, other.matrix], format="csr"),
            np.concatenate([self.constant, other.constant]),
            sparse.vstack([self.by_parameter, other.by_parameter], format="csr"),
        )

    def rows(self, parameters: Floats) -> RowSet:
        upper = self.constant + self.by_parameter @ parameters
        return RowSet(self.matrix, np.full(len(upper), -np.inf), upper)


class Master:
    """Maximises the objective over the shared columns, within a box if one is given.

    It knows every cut but gives HiGHS only those that have mattered lately.
    """

    def __init__(self, split: Split, patience: int) -> None:
        self._program = program = split.program
        self._patience = patience
        self._cost = program.cost[split.shared]
        self._own_rows = program.rows[split.shared_rows].over(split.shared)
        self._lower, self._upper = program.lower[split.shared], program.upper[split.shared]
        self._solver = Solver(
            self._own_rows,
            self._cost,
            self._lower,
            self._upper,
            simplex_dual_edge_weight_strategy=1,
        )
        self._parameters = program.lower[program.is_parameter]
        self._cuts: Cuts | None = None
        self._idle = np.array([], dtype=int)

    def add(self, cuts: Cuts) -> None:
        self._drop_idle_cuts()
        self._solver.add_rows(cuts.rows(self._parameters))
        self._cuts = cuts if self._cuts is None else self._cuts + cuts
        self._idle = np.append(self._idle, np.zeros(len(cuts.constant), dtype=int))

    def solve(self, lower: Floats, upper: Floats, deadline: float) -> tuple[Floats, float] | None:
        """The best shared columns within the bounds and their objective; None if there are none."""
        self._follow_parameters()
        self._solver.set_bounds(np.arange(len(lower)), lower, upper)
        if not self._solver.solve(deadline):
            return None
        binding = self._solver.row_duals()[len(self._own_rows) :] != 0
        self._idle[binding] = 0
        return self._solver.values(), self._solver.objective + self._program.offset

    def whole_number_solver(self, lower: Floats, upper: Floats) -> Solver:
        assert self._cuts is not None
        self._follow_parameters()
        return Solver(self._own_rows + self._cuts.rows(self._parameters), self._cost, lower, upper)

    def _follow_parameters(self) -> None:
        parameters = self._program.lower[self._program.is_parameter]
        if self._cuts is not None and not np.array_equal(parameters, self._parameters):
            rows = len(self._own_rows) + np.arange(len(self._idle))
            self._solver.set_row_upper(rows, self._cuts.rows(parameters).upper)
        self._parameters = parameters

    def _drop_idle_cuts(self) -> None:
        self._idle += 1
        idle = self._idle > self._patience
        if self._cuts is not None and idle.any():
            self._solver.delete_rows(len(self._own_rows) + np.flatnonzero(idle))
            self._cuts, self._idle = self._cuts[~idle], self._idle[~idle]
