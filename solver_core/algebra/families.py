"""The variables and rows of a model as plain arrays, in families that share a name."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from solver_core.algebra.expressions import Labels, Sign
from solver_core.base.series import Floats

Coordinates = Mapping[Hashable, Sequence[Hashable]]
"""For each dimension of a family, in the order of its axes, the names of its entries."""


@dataclass(frozen=True)
class Variables:
    """A variable's label is its column in the model's matrix. All arrays have one shape."""

    coordinates: Coordinates
    labels: Labels
    lower: Floats
    upper: Floats
    integer: bool

    @property
    def dims(self) -> tuple[Hashable, ...]:
        return tuple(self.coordinates)


@dataclass(frozen=True)
class Rows:
    """Rows of the form Σ coefficient × variable `sign` right side.

    `places` are the positions in the flattened coordinates that have a row. `coefficients` and
    `labels` list the terms row after row, and `lengths` says how many each row has.
    """

    coordinates: Coordinates
    places: NDArray[np.intp]
    coefficients: Floats
    labels: Labels
    lengths: NDArray[np.intp]
    sign: Sign
    right_side: Floats


def matrix_of(families: Iterable[Rows], columns: int) -> sparse.csr_array:
    """The families' rows below one another, with one entry for each variable that a row uses."""
    families = list(families)
    ends = np.concatenate([[0], *(rows.lengths for rows in families)]).cumsum()
    entries = (
        np.concatenate([rows.coefficients for rows in families]),
        np.concatenate([rows.labels for rows in families]),
        ends.astype(np.int32),
    )
    matrix = sparse.csr_array(entries, shape=(len(ends) - 1, columns))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix
