"""k-means with k from the gap statistic (Tibshirani, Walther and Hastie, 2001)."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.spatial.distance import pdist

from osil._methods.task import Clusterings, Task
from osil._optimise import classical
from osil._types import Floats, Ints

_REFERENCE_SETS = 100
_STARTS = 3


def gap_kmeans(task: Task) -> Clusterings:
    """The labels at the chosen k, which may be 1, and that k. The choices are R's clusGap's."""
    X, k_max, seed = classical.principal_axes(task.X), max(task.ks), task.seed
    found = {}

    def gaps() -> Iterator[tuple[float, float]]:
        for k in range(1, k_max + 1):
            found[k] = _fit(X, k, seed)
            expected = []
            for draw in range(_REFERENCE_SETS):
                rng = np.random.default_rng([seed, draw])
                reference = rng.uniform(X.min(axis=0), X.max(axis=0), X.shape)
                expected.append(log_dispersion(reference, _fit(reference, k, seed)))
            error = np.std(expected, ddof=1) * np.sqrt(1 + 1 / _REFERENCE_SETS)
            yield float(np.mean(expected)) - log_dispersion(X, found[k]), error

    k = first_within_one_error(gaps())
    return Clusterings({k: found[k]}, k)


def first_within_one_error(gaps: Iterable[tuple[float, float]]) -> int:
    """The first k within a standard error of the first local maximum. Reads no further."""
    rising: list[tuple[float, float]] = []
    for gap, error in gaps:
        if rising and gap <= rising[-1][0]:
            break
        rising.append((gap, error))
    peak, error = rising[-1]
    return next(k for k, (gap, _) in enumerate(rising, 1) if gap >= peak - error)


def log_dispersion(X: Floats, labels: Ints) -> float:
    total = sum(pdist(X[labels == c]).sum() / (labels == c).sum() for c in np.unique(labels))
    return float(np.log(total)) if total else -np.inf


def _fit(X: Floats, k: int, seed: int) -> Ints:
    return classical.kmeans(X, k, _STARTS, seed).labels_ if k > 1 else np.zeros(len(X), np.int64)
