"""Splits points into clusters of similar ones, with no randomness, for grouping devices."""

import heapq

import numpy as np
from numpy.typing import NDArray

from solver_core.base.series import Floats

Indices = NDArray[np.intp]


def cells_of(points: Floats, weights: Floats, count: int) -> Indices:
    """Gives each point (a row) the label of its cluster, from 0 to `count` − 1 at most.

    Clusters are split in two along one axis at a time, always where that removes most variance.
    """
    labels = np.zeros(len(points), dtype=np.intp)
    cuts: list[tuple[float, int, Indices]] = []
    changed = [0]
    for label in range(1, min(count, len(points))):
        for cell in changed:
            rows = np.flatnonzero(labels == cell)
            gain, upper = _best_cut(points[rows], weights[rows])
            if gain > 1e-14 * weights.sum():
                heapq.heappush(cuts, (-gain, cell, rows[upper]))
        if not cuts:
            break
        _, cell, moved = heapq.heappop(cuts)
        labels[moved], changed = label, [cell, label]
    return labels


def _best_cut(points: Floats, weights: Floats) -> tuple[float, Indices]:
    """Finds a cluster's best split: the variance that it removes, and the rows above it."""
    best: tuple[float, Indices] = 0.0, np.array([], dtype=np.intp)
    centred = (points - np.average(points, axis=0, weights=weights)) * weights[:, None]
    for axis in points.T:
        order = np.argsort(axis, kind="stable")
        below = weights[order].cumsum()[:-1]
        above = weights[order][::-1].cumsum()[-2::-1] if len(order) > 1 else below
        gains = (centred[order].cumsum(axis=0)[:-1] ** 2).sum(axis=1) * (1 / below + 1 / above)
        gains *= np.diff(axis[order]) > 1e-9
        if gains.max(initial=0) > best[0]:
            best = float(gains.max()), order[gains.argmax() + 1 :]
    return best


def extremes(values: Floats, labels: Indices) -> tuple[Floats, Floats]:
    """The least and the greatest value under each label."""
    least, most = np.full(labels.max() + 1, np.inf), np.full(labels.max() + 1, -np.inf)
    np.minimum.at(least, labels, values)
    np.maximum.at(most, labels, values)
    return least, most
