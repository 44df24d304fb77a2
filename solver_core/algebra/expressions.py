"""Linear expressions that collect their terms and become rows in one piece.

Each arithmetic operation on a linopy expression aligns whole xarray datasets and takes about
10 ms whatever its size, which for this model adds up to seconds. Here an operation only notes
coefficients and variable labels; they are broadcast by dimension name once, when a row is added.
Write the expression on the left of an array: `on * min_mw`.
"""

import itertools
import math
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NoReturn

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from solver_core.base.series import Floats

Factor = float | xr.Variable
Labels = NDArray[np.int32]
Sign = Literal["<=", ">=", "="]

_summed_dims = itertools.count()
_ARRAY_ON_THE_LEFT = "write the expression on the left of an array, as in `on * min_mw`"


def _scalar(number: float) -> float:
    if not isinstance(number, int | float):
        raise TypeError(_ARRAY_ON_THE_LEFT)
    return number


def _array(dims: Iterable[Hashable], values: ArrayLike) -> xr.Variable:
    """Skips xarray's checks of the data's type, which cost more than arithmetic on a day."""
    return xr.Variable(tuple(dims), np.asarray(values), fastpath=True)


def as_array(factor: Factor) -> xr.Variable:
    return factor if isinstance(factor, xr.Variable) else _array((), np.float64(factor))


def not_negative(array: xr.Variable) -> xr.Variable:
    return _array(array.dims, array.values.clip(min=0))


def spread(factor: Factor, sizes: Mapping[Hashable, int]) -> Floats:
    """`factor` broadcast to `sizes`, in their order."""
    return np.broadcast_to(_shaped(as_array(factor), sizes), tuple(sizes.values()))


def _shaped(array: xr.Variable, sizes: Mapping[Hashable, int]) -> NDArray[Any]:
    """The values with an axis for each of `sizes`, of length 1 where the array lacks it."""
    own, values = array.dims, array.values
    for dim, size in zip(own, values.shape, strict=True):
        if sizes.get(dim) != size:
            raise ValueError(f"an array has {size} entries along {dim}, not {sizes.get(dim, 0)}")
    order = [own.index(dim) for dim in sizes if dim in own]
    return values.transpose(order).reshape([sizes[dim] if dim in own else 1 for dim in sizes])


def _sizes(*arrays: xr.Variable) -> dict[Hashable, int]:
    return {dim: size for one in arrays for dim, size in zip(one.dims, one.shape, strict=True)}


def _combined(operation: np.ufunc, left: xr.Variable, right: xr.Variable) -> xr.Variable:
    """xarray's arithmetic by dimension name, without its overhead."""
    if not (left.dims and right.dims):
        return _array(left.dims or right.dims, operation(left.values, right.values))
    sizes = _sizes(left, right)
    return _array(sizes, operation(_shaped(left, sizes), _shaped(right, sizes)))


def _summed(array: xr.Variable, dims: Collection[Hashable]) -> xr.Variable:
    axes = tuple(map(array.dims.index, dims))
    return _array((dim for dim in array.dims if dim not in dims), array.values.sum(axis=axes))


def _taken(array: xr.Variable, dim: str, positions: xr.Variable) -> xr.Variable:
    if dim not in array.dims:
        return array
    axis = array.dims.index(dim)
    dims = (*array.dims[:axis], *positions.dims, *array.dims[axis + 1 :])
    if len(set(dims)) < len(dims):
        # The positions differ along another dimension of the array, so they pick pointwise.
        return array.isel({dim: positions})
    return _array(dims, array.values.take(positions.values, axis))


@dataclass(frozen=True, eq=False)
class LinearExpression:
    """Σ coefficient × variable + constant. Dimensions that are not in `sizes` are summed."""

    terms: tuple[tuple[xr.Variable, xr.Variable], ...]
    constant: xr.Variable
    sizes: Mapping[Hashable, int]

    @classmethod
    def of(cls, value: "LinearExpression | Factor") -> "LinearExpression":
        if isinstance(value, LinearExpression):
            return value
        constant = as_array(value)
        return cls((), constant, _sizes(constant))

    @classmethod
    def of_labels(cls, labels: xr.Variable) -> "LinearExpression":
        return cls(((as_array(1), labels),), as_array(0), _sizes(labels))

    @property
    def labels(self) -> Labels:
        """The labels of an expression that is just one variable."""
        ((_, labels),) = self.terms
        return np.asarray(labels.values)

    def __add__(self, other: "LinearExpression | Factor") -> "LinearExpression":
        other = LinearExpression.of(other)
        sizes = {**self.sizes, **other.sizes}
        constant = _combined(np.add, self.constant, other.constant)
        return LinearExpression(self.terms + other.terms, constant, sizes)

    def __mul__(self, factor: Factor) -> "LinearExpression":
        array = as_array(factor)
        terms = tuple((_combined(np.multiply, own, array), labels) for own, labels in self.terms)
        constant = _combined(np.multiply, self.constant, array)
        return LinearExpression(terms, constant, {**self.sizes, **_sizes(array)})

    def __radd__(self, number: float) -> "LinearExpression":
        return self + _scalar(number)

    def __rsub__(self, number: float) -> "LinearExpression":
        return -self + _scalar(number)

    def __rmul__(self, number: float) -> "LinearExpression":
        return self * _scalar(number)

    def __truediv__(self, divisor: Factor) -> "LinearExpression":
        return self * (1 / divisor)

    def __array__(self, *_: object, **__: object) -> NoReturn:
        raise TypeError(_ARRAY_ON_THE_LEFT)

    def __neg__(self) -> "LinearExpression":
        return self * -1

    def __sub__(self, other: "LinearExpression | Factor") -> "LinearExpression":
        return self + -other

    def __le__(self, other: "LinearExpression | Factor") -> "Constraint":  # type: ignore[misc]
        return Constraint(self - other, "<=")

    def __ge__(self, other: "LinearExpression | Factor") -> "Constraint":  # type: ignore[misc]
        return Constraint(self - other, ">=")

    def __eq__(self, other: "LinearExpression | Factor") -> "Constraint":  # type: ignore[override]
        return Constraint(self - other, "=")

    __hash__ = object.__hash__

    def sum(self, *dims: str) -> "LinearExpression":
        summed: dict[Hashable, int] = {dim: self.sizes[dim] for dim in dims}
        hidden: dict[Hashable, str] = {dim: f"_{dim}{next(_summed_dims)}" for dim in dims}

        def hide(array: xr.Variable) -> xr.Variable:
            if hidden.keys().isdisjoint(array.dims):
                return array
            return _array((hidden.get(dim, dim) for dim in array.dims), array.values)

        def widen(array: xr.Variable) -> xr.Variable:
            if summed.keys() <= set(array.dims):
                return array
            sizes = _sizes(array) | summed
            return _array(sizes, spread(array, sizes))

        return LinearExpression(
            tuple((hide(factor), hide(widen(labels))) for factor, labels in self.terms),
            _summed(widen(self.constant), dims),
            {dim: size for dim, size in self.sizes.items() if dim not in hidden},
        )

    def take(self, dim: str, positions: xr.Variable) -> "LinearExpression":
        """The entries at `positions` of `dim`, along the dimensions of `positions`."""
        sizes = {name: size for name, size in self.sizes.items() if name != dim}
        return self._map(lambda array: _taken(array, dim, positions), sizes | _sizes(positions))

    def window_sum(self, length: xr.Variable) -> "LinearExpression":
        """The sum over the last `length` steps, this one included, cut at the first step."""
        steps = self.sizes["step"]
        lag = xr.Variable("lag", np.arange(min(steps, max(1, int(length.values.max())))))
        step = xr.Variable("step", np.arange(steps)) - lag
        return (self.take("step", not_negative(step)) * ((step >= 0) & (lag < length))).sum("lag")

    def stacked(self, sizes: Mapping[Hashable, int]) -> tuple[Floats, Labels]:
        """Coefficients and labels over `sizes`, with all terms along one last axis."""
        shape = tuple(sizes.values())
        widened = [{**sizes, **_sizes(label, factor)} for factor, label in self.terms]
        hidden = [tuple(full.values())[len(shape) :] for full in widened]
        ends = [0, *itertools.accumulate(map(math.prod, hidden))]
        coefficients = np.empty((*shape, ends[-1]))
        labels = np.empty((*shape, ends[-1]), dtype=np.int32)
        tables: tuple[NDArray[Any], ...] = (coefficients, labels)
        for term, full, (first, end) in zip(
            self.terms, widened, itertools.pairwise(ends), strict=True
        ):
            for table, array in zip(tables, term, strict=True):
                part = np.reshape(table[..., first:end], tuple(full.values()), copy=False)
                part[...] = _shaped(array, full)
        return coefficients, labels

    def value(self, solution: Floats, *dims: str) -> Floats:
        """The expression's value over `dims`, given a value for each variable label."""
        sizes: dict[Hashable, int] = {dim: self.sizes[dim] for dim in dims}
        result = np.zeros(tuple(sizes.values()))
        result += _shaped(self.constant, sizes)
        for factor, labels in self.terms:
            product = _combined(np.multiply, factor, _array(labels.dims, solution[labels.values]))
            hidden = [dim for dim in product.dims if dim not in self.sizes]
            result += _shaped(_summed(product, hidden) if hidden else product, sizes)
        return result

    def _map(
        self, change: Callable[[xr.Variable], xr.Variable], sizes: Mapping[Hashable, int]
    ) -> "LinearExpression":
        terms = tuple((change(factor), change(labels)) for factor, labels in self.terms)
        return LinearExpression(terms, change(self.constant), sizes)


@dataclass(frozen=True)
class Constraint:
    """`expression` compared with zero."""

    expression: LinearExpression
    sign: Sign

    def __bool__(self) -> NoReturn:
        raise TypeError("a constraint is neither true nor false; write `0 <= x <= 1` as two")


ZERO = LinearExpression.of(0)


def total(expressions: Iterable[LinearExpression]) -> LinearExpression:
    return sum(expressions, ZERO)


def lag(expression: LinearExpression, initial: Factor = 0) -> LinearExpression:
    """The value one step earlier, with `initial` before the first step."""
    step = xr.Variable("step", np.arange(expression.sizes["step"]))
    return expression.take("step", not_negative(step - 1)) * (step > 0) + (step == 0) * initial
