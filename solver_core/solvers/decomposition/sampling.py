"""A few scenarios that stand in for many."""

import numpy as np

from solver_core.base.series import Floats
from solver_core.solvers.highs import Indices


def systematic_sample(weights: Floats, draws: int) -> tuple[Indices, Floats]:
    """The scenarios at evenly spaced levels of the cumulative weight, and each one's share."""
    levels = (np.arange(draws) + 0.5) / draws * weights.sum()
    sample, counts = np.unique(np.searchsorted(np.cumsum(weights), levels), return_counts=True)
    return sample, counts / draws
