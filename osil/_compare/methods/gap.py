"""k-means with k from the gap statistic (Tibshirani, Walther and Hastie, 2001)."""

from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np

from osil._base.jit import summing_kernel
from osil._base.types import Floats, Ints
from osil._compare.methods.hartigan import one_start
from osil._compare.methods.task import Clusterings, Task
from osil._optimise import classical

_REFERENCE_SETS = 100  # as in clusGap
_MOST_KEPT = 10_000  # values in a reference set; larger sets are drawn again for each k


def gap_kmeans(task: Task) -> Clusterings:
    """The labels at the chosen k, which may be 1, and that k. The choices are R's clusGap's."""
    X, k_max, seed = classical.principal_axes(task.X), max(task.ks), task.seed
    labels_by_k, low, high = {}, X.min(axis=0), X.max(axis=0)

    @lru_cache(maxsize=_REFERENCE_SETS if X.size < _MOST_KEPT else 0)
    def drawn(draw: int) -> Floats:
        return np.random.default_rng([seed, draw]).uniform(low, high, X.shape)

    def expected(draw: int, k: int) -> float:
        reference = drawn(draw)
        return log_dispersion(
            reference, one_start(reference, k, np.random.default_rng([seed, draw, k]))
        )

    def gaps() -> Iterator[tuple[float, float]]:
        for k in range(1, k_max + 1):
            labels_by_k[k] = one_start(X, k, np.random.default_rng([seed, _REFERENCE_SETS, k]))
            logs = [expected(draw, k) for draw in range(_REFERENCE_SETS)]
            error = np.std(logs, ddof=1) * np.sqrt(1 + 1 / _REFERENCE_SETS)
            yield float(np.mean(logs)) - log_dispersion(X, labels_by_k[k]), error

    k = first_within_one_error(gaps())
    return Clusterings({k: labels_by_k[k]}, k)


def first_within_one_error(gaps: Iterable[tuple[float, float]]) -> int:
    """The first k within a standard error of the first local maximum. Reads no further."""
    rising: list[tuple[float, float]] = []
    for gap, error in gaps:
        if rising and gap <= rising[-1][0]:
            break
        rising.append((gap, error))
    peak, error = rising[-1]
    return next(k for k, (gap, _) in enumerate(rising, 1) if gap >= peak - error)


@summing_kernel
def _dispersion(X: Floats, labels: Ints) -> float:
    """Each cluster's distances between pairs, over its size."""
    total = 0.0
    for i in range(len(X)):
        within, size = 0.0, 0
        for j in range(len(X)):
            size += labels[j] == labels[i]
            if j < i and labels[j] == labels[i]:
                square = 0.0
                for f in range(X.shape[1]):
                    square += (X[i, f] - X[j, f]) ** 2
                within += np.sqrt(square)
        total += within / size
    return total


def log_dispersion(X: Floats, labels: Ints) -> float:
    total = _dispersion(np.ascontiguousarray(X), labels.astype(np.int64))
    return float(np.log(total)) if total else -np.inf
