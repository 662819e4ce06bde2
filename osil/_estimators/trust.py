"""How far to trust a clustering: its stability, its borders, and the ceiling on the ASW."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from osil._autosil.given_clusters import border_table
from osil._core.distances.metrics import Metric
from osil._core.distances.space import Space, blocks, make_space
from osil._core.errors import InputError, as_seed, check_count
from osil._core.machine import Workers, serial_libraries, thread_count
from osil._core.optimise import Plan, optimise
from osil._core.partitions import best_jaccard
from osil._core.search.local import Problem
from osil._core.silhouette import checked_labels
from osil._core.starts import DISTANCE_STARTS
from osil._core.types import Floats, Ints

# --- Cluster-wise stability (Hennig, 2007).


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


# --- Whether there is a border between the clusters of any clustering.


def borders(
    X: Any, labels: Any, *, metric: Metric = "euclidean", n_jobs: int | None = None
) -> pd.DataFrame:
    """How far the data thin out between neighbouring clusters, by AutoSil's test of a border.

    There is a row for each cluster with each of its three nearest, and for the shortest links that
    connect them all; but none for two whose valley is filled by other clusters. `first` and
    `second` are labels. `separation` runs from 0, where nothing shows a valley, to 1 for a wide and
    empty one. From 0.35 the border is `distinct`. Clusters with no distinct border may still
    differ, as the two ends of a continuum do. `n_jobs` is the number of threads; the result does
    not depend on it.

    >>> X = [[x**1.1] for x in (*range(60), *range(200, 230))]
    >>> borders(X, ["a"] * 30 + ["b"] * 30 + ["c"] * 30)[["first", "second", "distinct"]]
      first second  distinct
    0     a      b     False
    1     a      c      True
    2     b      c      True
    """
    space = make_space(X, metric)
    codes = checked_labels(labels, len(space))
    with serial_libraries(), Workers(thread_count(n_jobs)) as workers:
        table = border_table(space, codes, workers)
    names = np.asarray(labels)[np.unique(codes, return_index=True)[1]]
    return table.assign(first=names[table["first"]], second=names[table["second"]])


# --- An upper bound on the ASW (Sträng and Dinh, arXiv 2509.08625).


def asw_ceiling(X: Any, *, metric: Metric = "euclidean") -> float:
    """No partition, at any k, has a higher ASW. A gap to it does not show that a better one exists.

    >>> asw_ceiling([[0], [0], [5], [5]])
    1.0
    """
    space = make_space(X, metric)
    if len(space) < 3:
        raise InputError(f"The silhouette needs at least 3 samples, not {len(space)}.")
    return float(width_ceilings(space, np.arange(len(space))).mean())


def width_ceilings(space: Space, points: Ints) -> Floats:
    """At best, a point's cluster is its nearest few and its neighbour is all the rest."""
    n, ceilings = len(space), []
    mates = np.arange(1, n - 1)
    for rows in blocks(len(points), n):
        block = space.between(points[rows], slice(None))
        block[np.arange(len(block)), points[rows]] = 0
        ordered = np.sort(block, axis=1)[:, 1:]
        near = ordered.cumsum(axis=1)[:, :-1] / mates
        far = ordered[:, ::-1].cumsum(axis=1)[:, -2::-1] / mates[::-1]
        ratios = np.divide(near, far, out=np.ones_like(near), where=far > 0)
        ceilings.append(1 - ratios.min(axis=1))
    return np.concatenate(ceilings)
