"""Reduces many sampled paths to a few weighted ones.

K-means groups the samples by the broad shape of their day. Each cluster is then represented by
one of its own members, weighted by the cluster's size, because centres lose 40% or more of the
spread. Members start out random and are exchanged while that brings the set's means, variances
and tails closer to those of all the samples.
"""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from solver_core.base.series import Floats
from solver_core.inputs.layers import DAY_AHEAD, PRICED_FROM_DAY_AHEAD, Key

Features = NDArray[np.float32]
Rows = NDArray[np.intp]

# What moves profit most counts most when samples are compared.
SHAPE_WEIGHT = {"day_ahead_price": 1.0, "intraday_price": 1.0, "renewables": 1.0, "loads": 0.5}
MINOR_WEIGHT = 0.3
SHAPE_BLOCKS = 4
MATCHED_STEPS = 24
TAIL_SHARE = 0.05
KMEANS_ROUNDS = 8
EXCHANGE_ROUNDS = 4
CANDIDATES = 10_000
# How much more a whole series' mean or variance counts than one step's.
SERIES_WEIGHT = 5.0


@dataclass(frozen=True)
class Profile:
    """Summarises each sample for the reduction, which then need not keep whole paths.

    `shape` is what the samples are clustered by, and `moments` what the chosen ones must match on
    average. `sd` is each series' standard deviation over all samples.
    """

    shape: Features
    moments: Features
    sd: dict[Key, float]


def spread_of(values: Floats, probability: Floats | None = None) -> float:
    """A series' standard deviation: the root of its steps' mean variance."""
    errors = values - np.average(values, axis=0, weights=probability)
    return float(np.sqrt(np.average(errors**2, axis=0, weights=probability).mean()))


def profile_samples(drawn: Iterable[tuple[Key, Floats]], load_ids: set[str]) -> Profile | None:
    """Summarises the series as they are drawn. None if nothing varies."""
    groups: dict[str, Floats] = {}
    sd: dict[Key, float] = {}
    moments = []
    for key, values in drawn:
        if key == DAY_AHEAD:
            price = values
        errors, sd[key] = _standardised(values)
        if errors is not None:
            moments.append(SERIES_WEIGHT * _series_moments(errors))
        if key.quantity in PRICED_FROM_DAY_AHEAD:
            values = values - price
        name = key.quantity
        if name == "power_mw":
            name = "loads" if key.owner in load_ids else "renewables"
        elif name == "call_share":
            name += key.owner
        groups[name] = groups[name] + values if name in groups else values
    shape = []
    for name, values in groups.items():
        errors, _ = _standardised(values)
        if errors is None:
            continue
        weight = SHAPE_WEIGHT.get(name, MINOR_WEIGHT)
        shape.append(weight * _block_means(errors, SHAPE_BLOCKS))
        by_step = (_block_means(errors, MATCHED_STEPS), _block_means(errors**2, MATCHED_STEPS) / 2)
        moments += [weight**0.5 * np.hstack(by_step), SERIES_WEIGHT * _series_moments(errors)]
        if name in SHAPE_WEIGHT:
            moments.append(SERIES_WEIGHT * _tails(errors.mean(axis=1)))
    if not shape:
        return None
    return Profile(np.hstack(shape, dtype=np.float32), np.hstack(moments, dtype=np.float32), sd)


def _standardised(values: Floats) -> tuple[Features | None, float]:
    """Returns the errors about each step's mean in standard deviations, and that deviation."""
    mean = values.mean(axis=0)
    errors = values - mean
    sd = float(np.sqrt(np.einsum("ij,ij->", errors, errors) / errors.size))
    if sd <= 1e-9 * (1 + np.abs(mean).max()):
        return None, 0.0
    return errors.astype(np.float32) / np.float32(sd), sd


def _series_moments(errors: Features) -> Features:
    squares = np.einsum("ij,ij->i", errors, errors) / errors.shape[1]
    return np.column_stack([errors.mean(axis=1), squares])


def _block_means(errors: Features, blocks: int) -> Features:
    parts = np.array_split(errors, min(blocks, errors.shape[1]), axis=1)
    return np.column_stack([part.mean(axis=1) for part in parts])


def _tails(daily: Features) -> Features:
    """Whether, and how far, each sample's day lies in the lowest or the highest tail."""
    low, high = np.quantile(daily, [TAIL_SHARE, 1 - TAIL_SHARE])
    depth = np.column_stack([np.maximum(0, low - daily), np.maximum(0, daily - high)])
    tails: Features = np.hstack([depth > 0, 2 * depth], dtype=np.float32) * np.float32(3)
    return tails


def reduce_samples(
    profile: Profile,
    count: int,
    generator: np.random.Generator,
    check_time: Callable[[], None] = lambda: None,
) -> tuple[Rows, Floats]:
    """Chooses at most `count` samples, and returns their rows and their probabilities."""
    labels = _clusters(profile.shape, count, generator)
    shuffled = generator.permutation(len(labels))
    sizes = np.unique(labels, return_counts=True)[1]
    by_cluster = shuffled[np.argsort(labels[shuffled], kind="stable")]
    most = max(2, CANDIDATES // len(sizes) * 2)
    members = [rows[:most] for rows in np.split(by_cluster, np.cumsum(sizes)[:-1])]
    probability = sizes / len(labels)
    with threadpool_limits(1):
        return _representatives(profile.moments, members, probability, check_time), probability


def _clusters(shape: Features, count: int, generator: np.random.Generator) -> Rows:
    # Samples from a history repeat; a random projection finds them without sorting whole rows.
    signature = (shape * generator.standard_normal(shape.shape[1])).sum(axis=1)
    _, distinct, place, repeats = np.unique(
        signature, return_index=True, return_inverse=True, return_counts=True
    )
    if len(distinct) <= count:
        return place
    from sklearn.cluster import KMeans  # Slow to load, and needed only here.
    from sklearn.exceptions import ConvergenceWarning

    points = shape[distinct]
    first_centres = points[generator.choice(len(points), count, replace=False)]
    kmeans = KMeans(count, init=first_centres, n_init=1, max_iter=KMEANS_ROUNDS)
    # One thread makes the sums, and so the clusters, the same whatever the number of cores.
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # An empty cluster is just left out.
        labels: Rows = kmeans.fit(points, sample_weight=repeats).labels_
    return labels[place]


def _representatives(
    moments: Features, members: list[Rows], probability: Floats, check_time: Callable[[], None]
) -> Rows:
    """Chooses one member of each cluster, so that together they match all samples' moments.

    It is a coordinate descent on the squared error: each cluster in turn takes its best member.
    """
    chosen = np.array([rows[0] for rows in members])
    error = (probability @ moments[chosen] - moments.mean(axis=0, dtype=float)).astype(np.float32)
    for _ in range(EXCHANGE_ROUNDS):
        check_time()
        for cluster, rows in enumerate(members):
            after = error + float(probability[cluster]) * (moments[rows] - moments[chosen[cluster]])
            best = np.einsum("ij,ij->i", after, after).argmin()
            chosen[cluster], error = rows[best], after[best]
    return chosen
