"""Probability-weighted statistics. The first axis of `values` is the scenario."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from solver_core.base.series import Floats


def expectation(values: ArrayLike, probability: ArrayLike) -> Floats:
    return np.asarray(
        np.average(np.asarray(values, float), axis=0, weights=np.asarray(probability))
    )


def quantiles(values: ArrayLike, probability: ArrayLike, levels: Sequence[float]) -> Floats:
    """For each level, the lowest value whose cumulative probability reaches it."""
    # Sums of probabilities fall a rounding error short of the level that they should reach.
    reached = np.clip(np.asarray(levels) - 1e-12, 0, 1)
    weights = np.asarray(probability)
    return np.asarray(
        np.quantile(np.asarray(values), reached, axis=0, weights=weights, method="inverted_cdf")
    )


@dataclass(frozen=True)
class Histogram:
    """Holds the probability in each bin, split into the `tail` up to a threshold and the `rest`."""

    edges: Floats
    tail: Floats
    rest: Floats


def histogram(values: Floats, probability: Floats, threshold: float, bins: int = 30) -> Histogram:
    # Outcomes that differ only by rounding leave no room for bins.
    margin = 0.5 if np.ptp(values) < 0.01 else 0
    edges = np.linspace(values.min() - margin, values.max() + margin, bins + 1)
    in_tail = (values <= threshold) | np.isclose(values, threshold)
    tail, rest = (
        np.histogram(values, edges, weights=probability * part)[0] for part in (in_tail, ~in_tail)
    )
    return Histogram(edges, tail, rest)


def risk_figures(profit: Floats, probability: Floats, alpha: float) -> tuple[float, float, float]:
    """Expected profit, VaR and CVaR.

    VaR is the lowest profit at which the cumulative probability reaches 1 − α, and CVaR is the
    mean profit of that worst share.
    """
    order = np.argsort(profit)
    tail = 1 - alpha
    # 1 − 0.95 exceeds 0.05 by round-off, which must not move VaR to the next scenario.
    edge = np.searchsorted(np.cumsum(probability[order]), tail * (1 - 1e-9))
    var = float(profit[order[min(int(edge), len(order) - 1)]])
    cvar = var - float(probability @ np.maximum(var - profit, 0)) / tail
    return float(probability @ profit), var, cvar
