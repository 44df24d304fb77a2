"""Linear expressions that collect their terms and reach linopy in one piece.

Each arithmetic operation on a linopy expression aligns whole xarray datasets and takes about
10 ms whatever its size, which for this model adds up to seconds. Here an operation only notes
coefficients and variable labels; they are broadcast by dimension name once, when a row is added.
Write the expression on the left of an array: `on * min_mw`.
"""

import itertools
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from solver_core.problem import Floats

Factor = float | xr.Variable
Labels = NDArray[np.int32]

_summed_dims = itertools.count()


def as_array(factor: Factor) -> xr.Variable:
    return factor if isinstance(factor, xr.Variable) else xr.Variable((), np.float64(factor))


def not_negative(array: xr.Variable) -> xr.Variable:
    return xr.Variable(array.dims, array.values.clip(min=0))


def spread(factor: Factor, sizes: Mapping[Hashable, int]) -> Floats:
    """`factor` broadcast to `sizes`, in their order."""
    array = as_array(factor)
    order = [array.dims.index(dim) for dim in sizes if dim in array.dims]
    shape = [size if dim in array.dims else 1 for dim, size in sizes.items()]
    return np.broadcast_to(array.values.transpose(order).reshape(shape), tuple(sizes.values()))


@dataclass(frozen=True, eq=False)
class Linear:
    """Σ coefficient × variable + constant. Dimensions that are not in `sizes` are summed."""

    terms: tuple[tuple[xr.Variable, xr.Variable], ...]
    constant: xr.Variable
    sizes: Mapping[Hashable, int]

    @classmethod
    def of(cls, value: "Linear | Factor") -> "Linear":
        if isinstance(value, Linear):
            return value
        constant = as_array(value)
        return cls((), constant, dict(constant.sizes))

    @classmethod
    def of_labels(cls, labels: xr.Variable) -> "Linear":
        return cls(((as_array(1), labels),), as_array(0), dict(labels.sizes))

    @property
    def labels(self) -> Labels:
        """The linopy labels of an expression that is just one variable."""
        ((_, labels),) = self.terms
        return np.asarray(labels.values)

    def __add__(self, other: "Linear | Factor") -> "Linear":
        other = Linear.of(other)
        sizes = {**self.sizes, **other.sizes}
        return Linear(self.terms + other.terms, self.constant + other.constant, sizes)

    def __mul__(self, factor: Factor) -> "Linear":
        terms = tuple((coefficient * factor, labels) for coefficient, labels in self.terms)
        return Linear(terms, self.constant * factor, {**self.sizes, **as_array(factor).sizes})

    def __neg__(self) -> "Linear":
        return self * -1

    def __sub__(self, other: "Linear | Factor") -> "Linear":
        return self + -other

    def __le__(self, other: "Linear | Factor") -> "Rows":
        return Rows(self - other, "<=")

    def __ge__(self, other: "Linear | Factor") -> "Rows":
        return Rows(self - other, ">=")

    def equals(self, other: "Linear | Factor") -> "Rows":
        return Rows(self - other, "=")

    def sum(self, *dims: str) -> "Linear":
        summed: dict[Hashable, int] = {dim: self.sizes[dim] for dim in dims}
        hidden: dict[Hashable, str] = {dim: f"_{dim}{next(_summed_dims)}" for dim in dims}

        def hide(array: xr.Variable) -> xr.Variable:
            return xr.Variable([hidden.get(dim, dim) for dim in array.dims], array.data)

        def widen(array: xr.Variable) -> xr.Variable:
            sizes: dict[Hashable, int] = {**array.sizes, **summed}
            return xr.Variable(tuple(sizes), spread(array, sizes))

        return Linear(
            tuple((hide(factor), hide(widen(labels))) for factor, labels in self.terms),
            widen(self.constant).sum(dims, skipna=False),
            {dim: size for dim, size in self.sizes.items() if dim not in hidden},
        )

    def take(self, dim: str, positions: xr.Variable) -> "Linear":
        """The entries at `positions` of `dim`, along the dimensions of `positions`."""
        sizes = {name: size for name, size in self.sizes.items() if name != dim}
        return self._map(
            lambda array: array.isel({dim: positions}) if dim in array.dims else array,
            {**sizes, **positions.sizes},
        )

    def before(self, first: Factor = 0) -> "Linear":
        """The value one step earlier, with `first` before the first step."""
        step = xr.Variable("step", np.arange(self.sizes["step"]))
        return self.take("step", not_negative(step - 1)) * (step > 0) + (step == 0) * first

    def window_sum(self, length: xr.Variable) -> "Linear":
        """The sum over the last `length` steps, this one included, cut at the first step."""
        steps = self.sizes["step"]
        lag = xr.Variable("lag", np.arange(min(steps, max(1, int(length.values.max())))))
        step = xr.Variable("step", np.arange(steps)) - lag
        return (self.take("step", not_negative(step)) * ((step >= 0) & (lag < length))).sum("lag")

    def stacked(self, sizes: Mapping[Hashable, int]) -> tuple[Floats, Labels]:
        """Coefficients and labels over `sizes`, with all terms along one last axis."""
        shape = tuple(sizes.values())
        coefficients = [np.empty((*shape, 0))]
        labels = [np.empty((*shape, 0), dtype=np.int32)]
        for factor, label in self.terms:
            full = {**sizes, **label.sizes, **factor.sizes}
            coefficients.append(spread(factor, full).reshape(*shape, -1))
            labels.append(np.asarray(spread(label, full), np.int32).reshape(*shape, -1))
        return np.concatenate(coefficients, axis=-1), np.concatenate(labels, axis=-1)

    def value(self, solution: Floats, *dims: str) -> Floats:
        """The expression's value over `dims`, given a value for each variable label."""
        sizes: dict[Hashable, int] = {dim: self.sizes[dim] for dim in dims}
        result = spread(self.constant, sizes).astype(float)
        for factor, labels in self.terms:
            product = factor * xr.Variable(labels.dims, solution[labels.values])
            hidden = [dim for dim in product.dims if dim not in self.sizes]
            result += spread(product.sum(hidden, skipna=False) if hidden else product, sizes)
        return result

    def _map(
        self, change: Callable[[xr.Variable], xr.Variable], sizes: Mapping[Hashable, int]
    ) -> "Linear":
        terms = tuple((change(factor), change(labels)) for factor, labels in self.terms)
        return Linear(terms, change(self.constant), sizes)


@dataclass(frozen=True)
class Rows:
    """`expression` compared with zero."""

    expression: Linear
    sign: Literal["<=", ">=", "="]


ZERO = Linear.of(0)


def total(expressions: Iterable[Linear]) -> Linear:
    return sum(expressions, ZERO)
