"""PDHG iterations from one restart to the next, in single precision and shared among the cores."""

from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from solver_core.base.series import Floats
from solver_core.solvers.highs import RowSet

Singles = NDArray[np.float32]
# Below this many entries a product takes less time than handing it to another thread.
_ENTRIES_TO_SHARE = 300_000


class Rows:
    """Rows prepared for products from both sides. That takes as long as 50 iterations do."""

    def __init__(self, rows: RowSet) -> None:
        self.lower, self.upper = rows.lower, rows.upper
        self.matrix = _like(rows.matrix, _single(rows.matrix.data))
        self.transposed = self.matrix.T.tocsr()
        self.sizes = _like(self.matrix, abs(self.matrix.data))


@dataclass(frozen=True)
class ScaledLp:
    """Maximise `cost @ x`. The scales say how far each value and each dual is likely to move."""

    rows: Rows
    cost: Floats
    lower: Floats
    upper: Floats
    value_scale: Floats
    dual_scale: Floats


@dataclass(frozen=True)
class Iterate:
    values: Floats
    duals: Floats


def run_epoch(
    lp: ScaledLp, start: Iterate, iterations: int, pool: Executor
) -> tuple[Iterate, float]:
    """The point reached, and how many times further the duals moved than the values.

    The steps are Pock and Chambolle's diagonal ones, which converge for any positive scales.
    """
    matrix, size = lp.rows.matrix, lp.rows.sizes
    primal_step = lp.value_scale / (_single(lp.dual_scale) @ size).clip(min=1e-12)
    dual_step = lp.dual_scale / (size @ _single(lp.value_scale)).clip(min=1e-12)
    primal = _Side(lp.rows.transposed, -primal_step, start.values, lp.lower, lp.upper)
    dual = _Side(
        matrix, dual_step, start.duals, dual_step * lp.rows.lower, dual_step * lp.rows.upper
    )
    gain = _single(primal_step * lp.cost)
    reflected = np.empty_like(primal.current)

    def move_values(part: int, pull: np.float32) -> None:
        at, product = primal.parts[part]
        moved, nearest = product @ dual.current, primal.nearest[at]
        moved += gain[at]
        moved += primal.current[at]
        np.minimum(np.maximum(moved, primal.lower[at], out=moved), primal.upper[at], out=nearest)
        np.subtract(nearest, primal.current[at], out=moved)
        primal.anchor(at, np.add(moved, nearest, out=reflected[at]), pull)

    def move_duals(part: int, pull: np.float32) -> None:
        at, product = dual.parts[part]
        moved, nearest = product @ reflected, dual.nearest[at]
        moved += dual.current[at]
        np.minimum(np.maximum(moved, dual.lower[at], out=nearest), dual.upper[at], out=nearest)
        np.subtract(moved, nearest, out=nearest)
        np.subtract(nearest, dual.current[at], out=moved)
        dual.anchor(at, np.add(moved, nearest, out=moved), pull)

    for iteration in range(iterations):
        pull = np.float32(1 / (iteration + 2))
        for move in (move_values, move_duals):
            if len(primal.parts) == 1:
                move(0, pull)
            else:
                list(pool.map(move, (0, 1), (pull, pull)))
    end = Iterate(primal.nearest.astype(float).clip(lp.lower, lp.upper), dual.nearest.astype(float))
    values_moved = ((end.values - start.values) ** 2 / primal_step).sum()
    duals_moved = ((end.duals - start.duals) ** 2 / dual_step).sum()
    ratio = float(np.sqrt(duals_moved / values_moved)) if values_moved and duals_moved else 1.0
    return end, ratio


class _Side:
    """The values or the duals. `nearest` is the last PDHG step, and `current` Halpern's iterate."""

    def __init__(
        self, matrix: sparse.csr_array, step: Floats, start: Floats, lower: Floats, upper: Floats
    ) -> None:
        self._start, self.lower, self.upper = _single(start), _single(lower), _single(upper)
        self.current, self.nearest = self._start.copy(), self._start.copy()
        entries = matrix.data * np.repeat(_single(step), np.diff(matrix.indptr))
        ends = [0, len(step)]
        if matrix.nnz >= _ENTRIES_TO_SHARE:
            work = matrix.indptr + 3 * np.arange(len(step) + 1)
            ends.insert(1, int(np.searchsorted(work, work[-1] / 2)))
        self.parts = [(slice(*part), _like(matrix, entries, *part)) for part in pairwise(ends)]

    def anchor(self, at: slice, reflected: Singles, pull: np.float32) -> None:
        """Halpern's step: from the reflected point, a shrinking share of the way to the start."""
        current = np.subtract(self._start[at], reflected, out=self.current[at])
        current *= pull
        current += reflected


def _single(values: Floats) -> Singles:
    return values.astype(np.float32)


def _like(
    matrix: sparse.csr_array, entries: Singles, first: int = 0, end: int | None = None
) -> sparse.csr_array:
    """Those rows of `matrix` with other entries. It copies neither."""
    starts = matrix.indptr[first : None if end is None else end + 1]
    part = slice(starts[0], starts[-1])
    pattern = (
        matrix.indices[part].astype(np.int32, copy=False),
        (starts - starts[0]).astype(np.int32),
    )
    return sparse.csr_array((entries[part], *pattern), (len(starts) - 1, matrix.shape[1]))
