"""Maps standard normal scores (sample, step) to the distribution of each kind of quantity."""

import math

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from solver_core.base.series import Floats


def seven_intervals(score: Floats) -> Floats:
    """Rounds scores to whole standard deviations from -3 to 3, as the paper does."""
    return np.clip(np.rint(score), -3, 3)


def weibull(score: Floats, mean: Floats, shape: float) -> Floats:
    """Maps scores to a Weibull distribution with the given mean and shape, for wind speeds."""
    unit_scale: Floats = (-log_ndtr(-score)) ** (1 / shape)
    return unit_scale * (mean / math.gamma(1 + 1 / shape))


def bounded_share(score: Floats, mean: Floats, sd_at_half: float) -> Floats:
    """Maps scores to a share of capacity with exactly the given mean, as Φ(a + b·score).

    At a mean of one half, its variance is arcsin(b² / (1 + b²)) / 2π, which sets b.
    """
    if sd_at_half == 0:
        return mean + np.zeros_like(score)
    part = math.sin(2 * math.pi * sd_at_half**2)
    share: Floats = ndtr((ndtri(mean) + math.sqrt(part) * score) / math.sqrt(1 - part))
    return share


def spike(score: Floats, frequency: float) -> Floats:
    """Maps scores to a factor with a mean of 1 that is mostly zero, for imbalance spreads.

    It is exponential in the highest `frequency` of the scores.
    """
    active = score > -ndtri(frequency)
    factor = np.zeros_like(score)
    factor[active] = (math.log(frequency) - log_ndtr(-score[active])) / frequency
    return factor


def call_share(score: Floats, mean: Floats, frequency: float) -> Floats:
    """Maps scores to the share of a reserve award that is called, with the given mean.

    It is zero except in the highest scores, and there uniform and at most 1.
    """
    called = np.clip(2 * mean, frequency, 1)
    least = np.maximum(0, 2 * mean - 1)
    most = np.minimum(1, 2 * mean / called)
    rank: Floats = np.maximum(0, 1 - ndtr(-score) / called)
    share: Floats = least + (most - least) * rank
    return share


def from_quantiles(score: Floats, levels: Floats, values: Floats) -> Floats:
    """Maps scores to a distribution that has the quantiles `values` (level, step).

    Between the levels, and beyond them, it is linear in the score.
    """
    knots = ndtri(levels)
    lower = np.clip(np.searchsorted(knots, score) - 1, 0, len(knots) - 2)
    step = np.arange(values.shape[1])
    slopes = np.diff(values, axis=0) / np.diff(knots)[:, None]
    result: Floats = values[lower, step] + slopes[lower, step] * (score - knots[lower])
    return result
