"""Paired comparisons of daily profits. Days are taken as independent."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from solver_core.base.series import Floats
from solver_core.schema.backtest import Comparison, StrategyName
from solver_core.schema.results import Estimate

Profits = Mapping[StrategyName, Sequence[float]]

TAIL_SHARE = 0.05
RESAMPLES = 2000


def tail_mean(profits: ArrayLike) -> Floats:
    """The mean of the worst 5% along the last axis; the day on the edge counts in part."""
    ordered = np.sort(np.asarray(profits, dtype=float))
    size = TAIL_SHARE * ordered.shape[-1]
    weights = np.clip(size - np.arange(ordered.shape[-1]), 0, 1) / size
    tail: Floats = ordered @ weights
    return tail


def compare_strategies(
    profits: Profits, confidence: float, without_windfall: Profits | None = None
) -> list[Comparison]:
    """Each less each earlier one: Student's interval for the mean, a bootstrap for the tail."""
    from solver_core.evaluation.intervals import mean_estimate  # Loads SciPy and xarray.

    if any(len(own) < 2 for own in profits.values()):
        return []
    earned = without_windfall or profits
    tails = {strategy: tail_mean(_resampled(own)) for strategy, own in profits.items()}
    return [
        Comparison(
            strategy=strategy,
            baseline=baseline,
            mean_profit=mean_estimate(
                np.subtract(profits[strategy], profits[baseline]), confidence
            ),
            tail_profit=_estimate(tails[strategy] - tails[baseline], confidence),
            mean_profit_without_windfall=mean_estimate(
                np.subtract(earned[strategy], earned[baseline]), confidence
            ),
        )
        for baseline, strategy in combinations(profits, 2)
    ]


def distance_closed(profits: Profits, confidence: float) -> Estimate | None:
    """(risk neutral − mean forecast) / (perfect foresight − mean forecast), in mean profit.

    None where foresight is not clearly ahead of the mean forecast: the ratio has no bounds then.
    """
    needed: tuple[StrategyName, ...] = ("mean_forecast", "risk_neutral", "perfect_foresight")
    if any(len(profits.get(strategy, ())) < 2 for strategy in needed):
        return None
    simple, neutral, perfect = (_resampled(profits[strategy]).mean(axis=1) for strategy in needed)
    ahead = perfect - simple > 1e-6
    if not ahead[0] or ahead.mean() < (1 + confidence) / 2:
        return None
    return _estimate((neutral - simple)[ahead] / (perfect - simple)[ahead], confidence)


def _resampled(profits: Sequence[float]) -> Floats:
    """The days as they were, then draws with replacement. The fixed seed pairs the strategies."""
    count = len(profits)
    drawn = np.random.default_rng(0).integers(count, size=(RESAMPLES, count))
    days: Floats = np.array(profits, dtype=float)[np.vstack([np.arange(count), drawn])]
    return days


def _estimate(figures: Floats, confidence: float) -> Estimate:
    """The first figure, within the percentile interval of the others."""
    value = float(figures[0])
    low, high = np.quantile(figures[1:], [(1 - confidence) / 2, (1 + confidence) / 2])
    return Estimate(value=value, low=min(value, float(low)), high=max(value, float(high)))
