"""Cluster-wise stability (Hennig, 2007)."""

from collections.abc import Callable
from typing import Any

import numpy as np

from osil._base.arguments import as_seed, check_count
from osil._base.machine import serial_libraries, thread_count
from osil._base.partitions import best_jaccard
from osil._base.types import Floats, Ints
from osil._base.workers import Workers
from osil._distances.metrics import Metric
from osil._distances.space import Space, make_space
from osil._optimise.plan import Plan, optimise
from osil._optimise.starts import DISTANCE_STARTS
from osil._search.local import Problem
from osil._silhouette.widths import checked_labels

UNSTABLE, STABLE = 0.6, 0.75


def cluster_stability(
    X: Any,
    labels: Any,
    *,
    metric: Metric = "euclidean",
    n_resamples: int = 50,
    min_cluster_size: int = 1,
    max_samples: int | None = None,
    random_state: Any = 0,
    n_jobs: int | None = None,
) -> dict[Any, float]:
    """For each label, the mean best Jaccard overlap with a cluster of a reclustered resample.

    Under 0.6 is unreliable and over 0.75 is stable. A resample is the distinct points of a
    bootstrap draw (of at most `max_samples`), clustered by the eager search at the same k. It
    counts only for the clusters that it touches; a cluster that none touches gets NaN.

    >>> cluster_stability([[x] for x in [*range(9), *range(99, 108)]], ["a"] * 9 + ["b"] * 9)
    {'a': 1.0, 'b': 1.0}
    """
    check_count("n_resamples", n_resamples, 1)
    check_count("min_cluster_size", min_cluster_size, 1)
    check_count("max_samples", max_samples, 3, optional=True)
    space, seed = make_space(X, metric), as_seed(random_state)
    codes = checked_labels(labels, len(space))
    means = mean_overlaps(
        space, codes, by_eager_search, n_resamples, min_cluster_size, max_samples, seed, n_jobs
    )
    names = np.asarray(labels)[np.unique(codes, return_index=True)[1]]
    return dict(zip(names.tolist(), means.tolist(), strict=True))


def by_eager_search(problem: Problem, k: int) -> Ints:
    return optimise(problem, None, [k], Plan("eager", DISTANCE_STARTS))[k].labels


def mean_overlaps(
    space: Space,
    codes: Ints,
    recluster: Callable[[Problem, int], Ints],
    n_resamples: int,
    min_cluster_size: int,
    max_samples: int | None,
    seed: int,
    n_jobs: int | None,
) -> Floats:
    n, k = len(space), int(codes.max()) + 1

    def best_matches(draw: int) -> Floats:
        rng = np.random.default_rng([seed, draw, k])
        members = np.unique(rng.integers(n, size=min(n, max_samples or n)))
        if (m := len(members)) < 3:
            return np.full(k, np.nan)
        clusters = min(k, m - 1)
        min_size = max(min(min_cluster_size * m // n, m // clusters), 1)
        found = recluster(Problem(space.within(members), min_size, workers), clusters)
        own, best = codes[members], np.full(k, np.nan)
        best[own] = best_jaccard(own, found)[own]
        return best

    with serial_libraries(), Workers(thread_count(n_jobs)) as workers:
        table = np.array(workers.map(best_matches, range(n_resamples)))
    return np.ma.masked_invalid(table).mean(axis=0).filled(np.nan)
