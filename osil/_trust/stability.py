"""Cluster-wise stability (Hennig, 2007)."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from osil._base.arguments import as_seed, check_count
from osil._base.errors import InputError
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

# Mean Jaccard overlaps: under the first a cluster is unreliable, and over the second it is stable.
UNSTABLE, STABLE = 0.6, 0.75

Recluster = Callable[[Ints, Workers], Ints]  # from some samples to their labels


def cluster_stability(
    X: Any,
    labels: Any,
    *,
    metric: Metric = "euclidean",
    n_resamples: int = 50,
    min_cluster_size: int = 1,
    max_samples: int | None = None,
    method: Any = None,
    random_state: Any = 0,
    n_jobs: int | None = None,
) -> dict[Any, float]:
    """For each label, the mean best Jaccard overlap with a cluster of a reclustered resample.

    Under 0.6 is unreliable and over 0.75 is stable. A resample is the distinct points of a
    bootstrap draw (of at most `max_samples`), clustered by the eager search at the same k. It
    counts only for the clusters that it touches; a cluster that none touches gets NaN.

    Labels from another method should be reclustered by that `method`: a function from some rows of
    X to their labels, or a scikit-learn estimator. It chooses its own k. With "precomputed", it
    gets the distances among those rows.

    >>> cluster_stability([[x] for x in [*range(9), *range(99, 108)]], ["a"] * 9 + ["b"] * 9)
    {'a': 1.0, 'b': 1.0}
    """
    check_count("n_resamples", n_resamples, 1)
    check_count("min_cluster_size", min_cluster_size, 1)
    check_count("max_samples", max_samples, 3, optional=True)
    space, seed = make_space(X, metric), as_seed(random_state)
    codes = checked_labels(labels, len(space))
    if method is None:
        recluster = at_same_k(by_eager_search, space, codes, min_cluster_size)
    else:
        recluster = _by_method(method, X, space)
    means = mean_overlaps(codes, recluster, n_resamples, max_samples, seed, n_jobs)
    names = np.asarray(labels)[np.unique(codes, return_index=True)[1]]
    return dict(zip(names.tolist(), means.tolist(), strict=True))


def by_eager_search(problem: Problem, k: int) -> Ints:
    return optimise(problem, None, [k], Plan("eager", DISTANCE_STARTS))[k].labels


def at_same_k(
    search: Callable[[Problem, int], Ints], space: Space, codes: Ints, min_cluster_size: int
) -> Recluster:
    def recluster(members: Ints, workers: Workers) -> Ints:
        m = len(members)
        clusters = min(int(codes.max()) + 1, m - 1)
        min_size = max(min(min_cluster_size * m // len(space), m // clusters), 1)
        return search(Problem(space.within(members), min_size, workers), clusters)

    return recluster


def _by_method(method: Any, X: Any, space: Space) -> Recluster:
    from sklearn.base import clone

    is_estimator = hasattr(method, "fit_predict") and not isinstance(method, type)
    if not is_estimator and (isinstance(method, type) or not callable(method)):
        raise InputError(
            f"method must be a function, or an estimator such as KMeans(8), not {method!r}."
        )
    rows = X.iloc if isinstance(X, pd.DataFrame) else np.asarray(X)

    def recluster(members: Ints, _: Workers) -> Ints:
        part = rows[members] if space.measure else np.array(space.within(members))
        labels = np.asarray(
            clone(method, safe=False).fit_predict(part) if is_estimator else method(part)
        )
        if labels.shape != members.shape or pd.isna(labels).any():
            raise InputError(f"method must return a label for each of its {len(members)} rows.")
        return pd.factorize(labels)[0]

    return recluster


def mean_overlaps(
    codes: Ints,
    recluster: Recluster,
    n_resamples: int,
    max_samples: int | None,
    seed: int,
    n_jobs: int | None,
) -> Floats:
    n, k = len(codes), int(codes.max()) + 1

    def best_matches(draw: int) -> Floats:
        rng = np.random.default_rng([seed, draw, k])
        members = np.unique(rng.integers(n, size=min(n, max_samples or n)))
        if len(members) < 3:
            return np.full(k, np.nan)
        resampled = recluster(members, workers)
        original, best = codes[members], np.full(k, np.nan)
        best[original] = best_jaccard(original, resampled)[original]
        return best

    with serial_libraries(), Workers(thread_count(n_jobs)) as workers:
        table = np.array(workers.map(best_matches, range(n_resamples)))
    return np.ma.masked_invalid(table).mean(axis=0).filled(np.nan)
