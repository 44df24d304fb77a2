"""Writes each of many points as a weighted mean of a few grid points, called nodes.

Grouping uses this to express a real device as a blend of a few standard ones.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from solver_core.base.series import Floats

Indices = NDArray[np.intp]

_SAME = 1e-9
# Smaller weights are rounding noise between axes that are in proportion.
_LEAST_WEIGHT = 1e-7


def nodes_of(values: Floats, count: int) -> Floats:
    """Chooses up to `count` nodes on one axis, from the least of `values` to the greatest."""
    distinct = np.unique(values)
    distinct = distinct[np.diff(distinct, prepend=-np.inf) > _SAME]
    if len(distinct) <= count:
        return distinct
    spread = np.linspace(distinct[0], distinct[-1], count)
    return np.asarray((spread + np.quantile(values, np.linspace(0, 1, count))) / 2)


def between_nodes(
    values: Sequence[Floats], nodes: Sequence[Floats]
) -> tuple[Indices, Indices, Floats]:
    """Splits each point into parts that lie on the nodes around it and average to the point.

    Returns, for each part, the index of its point, its node on each axis, and its weight. A point
    is interpolated in a simplex and not in the whole grid cell, so axes that are in proportion need
    no more nodes than one of them does.
    """
    place = np.column_stack(
        [np.interp(own, at, np.arange(len(at))) for own, at in zip(values, nodes, strict=True)]
    )
    lower = np.floor(place).astype(np.intp)
    rest = place - lower
    edges = np.pad(np.sort(rest, axis=1), ((0, 0), (1, 1)), constant_values=(0, 1))
    weights = np.diff(edges, axis=1)
    weights[weights < _LEAST_WEIGHT] = 0
    weights /= weights.sum(axis=1, keepdims=True)
    point, part = np.nonzero(weights)
    middle = (edges[point, part] + edges[point, part + 1]) / 2
    return point, lower[point] + (rest[point] > middle[:, None]), weights[point, part]
