"""The data and the clock that all benchmarks share."""

import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import pdist, squareform
from sklearn.cluster import KMeans
from sklearn.metrics import silhouette_score
from threadpoolctl import threadpool_limits

from osil._core.types import Floats, Ints

THREADS = 2

# These clusters overlap on purpose.
warnings.filterwarnings("ignore", ".*(negative|only splits off|well separated)")


def points(n: int, d: int = 10) -> Floats:
    """Eight overlapping Gaussian clusters."""
    rng = np.random.default_rng(0)
    centres = rng.normal(0, 2, (8, d))
    return centres[rng.integers(8, size=n)] + rng.normal(0, 1.5, (n, d))


def matrix_and_ward(n: int, k: int = 8) -> tuple[Floats, Ints]:
    condensed = pdist(points(n))
    return squareform(condensed), fcluster(linkage(condensed, "ward"), k, "maxclust")


def seconds(task: Callable[..., Any], *args: Any, repeats: int = 1, **options: Any) -> float:
    """The shortest of several runs, which other load on the machine disturbs least."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        task(*args, **options)
        times.append(time.perf_counter() - start)
    return min(times)


def sweep(X: Floats) -> None:
    """What a user would run instead: k-means and the silhouette for k = 2 to 12."""
    with threadpool_limits(THREADS):
        for k in range(2, 13):
            silhouette_score(X, KMeans(k, n_init=10, random_state=0).fit_predict(X))


def unit(D: Floats, labels: Ints) -> float:
    """One call of scikit-learn's silhouette_score on the same matrix."""
    return seconds(silhouette_score, D, labels, metric="precomputed", repeats=5)
