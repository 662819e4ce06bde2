"""Cluster-wise stability (Hennig, 2007)."""

from typing import Any

import numpy as np

from osil._arguments import as_seed, check_count
from osil._distances.space import make_space
from osil._machine import serial_libraries, thread_count
from osil._optimise.plan import Plan, optimise
from osil._optimise.starts import DISTANCE_STARTS
from osil._search.local import Problem
from osil._silhouette.widths import checked_labels
from osil._types import Floats, Ints
from osil._workers import Workers

UNSTABLE, STABLE = 0.6, 0.75


def cluster_stability(
    X: Any,
    labels: Any,
    *,
    metric: str = "euclidean",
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
    n, codes = len(space), checked_labels(labels, len(space))
    k = int(codes.max()) + 1

    def overlaps(draw: int) -> Floats:
        rng = np.random.default_rng([seed, draw, k])
        members = np.unique(rng.integers(n, size=min(n, max_samples or n)))
        if (m := len(members)) < 3:
            return np.full(k, np.nan)
        clusters = min(k, m - 1)
        min_size = max(min(min_cluster_size * m // n, m // clusters), 1)
        problem = Problem(space.within(members), min_size, workers)
        found = optimise(problem, None, [clusters], Plan("eager", DISTANCE_STARTS))[clusters]
        return _best_jaccard(codes[members], found.labels, k)

    with serial_libraries(), Workers(thread_count(n_jobs)) as workers:
        table = np.array(workers.map(overlaps, range(n_resamples)))
    means = np.ma.masked_invalid(table).mean(axis=0).filled(np.nan)
    names = np.asarray(labels)[np.unique(codes, return_index=True)[1]]
    return dict(zip(names.tolist(), means.tolist(), strict=True))


def _best_jaccard(original: Ints, found: Ints, k: int) -> Floats:
    both = np.bincount(original * k + found, minlength=k * k).reshape(k, k)
    sizes = both.sum(axis=1)
    either = sizes[:, None] + both.sum(axis=0) - both
    return np.where(sizes > 0, (both / np.maximum(either, 1)).max(axis=1), np.nan)
