"""The classical methods: k-means, PAM, the linkages, the gap statistic and spectral clustering."""

from collections.abc import Iterable, Iterator
from functools import cache, lru_cache

import numpy as np
from numpy.random import Generator
from scipy.linalg import eigh
from scipy.spatial.distance import pdist, squareform

from osil._core import classical
from osil._core.jit import FAR, summing_kernel
from osil._core.types import Floats, Ints
from osil._methods.task import Clusterings, Task

# --- k-means as R runs it by default: one start from random samples, then Hartigan's transfers.


_MOST_PASSES = 200  # among duplicates, rounding could keep a point moving for ever


def one_start(X: Floats, k: int, rng: Generator) -> Ints:
    """Fewer than k clusters only if there are fewer distinct samples."""
    return _transfer(np.ascontiguousarray(X), rng.permutation(len(X)), k)


def sum_of_squares(X: Floats, labels: Ints) -> float:
    members = labels == np.arange(labels.max() + 1)[:, None]
    return float(((X - (members @ X / members.sum(axis=1)[:, None])[labels]) ** 2).sum())


@summing_kernel
def _squared(x: Floats, y: Floats) -> float:
    total = 0.0
    for f in range(len(x)):
        total += (x[f] - y[f]) ** 2
    return total


@summing_kernel
def _transfer(X: Floats, order: Ints, k: int) -> Ints:
    """A point moves whenever that lowers the sum of squares, counting the shift of both centres."""
    n, d = X.shape
    labels, gaps, used = np.zeros(n, np.int64), np.full(n, FAR), 0
    for seed in order:
        if used < k and gaps[seed] > 0:
            for i in range(n):
                gap = _squared(X[i], X[seed])
                if gap < gaps[i]:
                    labels[i], gaps[i] = used, gap
            used += 1
    centres, sizes = np.zeros((used, d)), np.zeros(used)
    for i in range(n):
        _move(centres, sizes, labels[i], X[i], 1.0)
    unmoved = 0
    for turn in range(_MOST_PASSES * n):
        i = turn % n
        current = best = labels[i]
        if sizes[current] > 1:
            least = (
                _squared(X[i], centres[current])
                * sizes[current]
                / (sizes[current] - 1)
                * (1 - 1e-9)
            )
            for c in range(used):
                cost = _squared(X[i], centres[c]) * sizes[c] / (sizes[c] + 1)
                if c != current and cost < least:
                    best, least = c, cost
        if best != current:
            _move(centres, sizes, current, X[i], -1.0)
            _move(centres, sizes, best, X[i], 1.0)
            labels[i], unmoved = best, 0
        unmoved += 1
        if unmoved >= n:
            break
    return labels


@summing_kernel
def _move(centres: Floats, sizes: Floats, cluster: int, x: Floats, sign: float) -> None:
    sizes[cluster] += sign
    for f in range(len(x)):
        centres[cluster, f] += sign * (x[f] - centres[cluster, f]) / sizes[cluster]


# --- k-means, PAM and the hierarchical methods.


def linkage(task: Task, name: str) -> Clusterings:
    return Clusterings(classical.hierarchical(classical.condensed(task.matrix()), name, task.ks))


def pam(task: Task) -> Clusterings:
    D = task.matrix()
    medoids = classical.build_medoids(D, max(task.ks))
    return Clusterings({k: classical.pam(D, medoids[:k]) for k in task.ks})


def kmeans_once(task: Task) -> Clusterings:
    X, rng = classical.principal_axes(task.X), np.random.default_rng(task.seed)
    return Clusterings({k: one_start(X, k, rng) for k in task.ks})


def kmeans(task: Task) -> Clusterings:
    # A rotation changes no distance, and leaves at most n - 1 dimensions.
    X = classical.principal_axes(task.X)
    return Clusterings({k: classical.kmeans(X, k, 100, task.seed).labels_ for k in task.ks})


# --- k-means with k from the gap statistic (Tibshirani, Walther and Hastie, 2001).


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


# --- Spectral clustering after Ng, Jordan and Weiss (2001).


_STARTS = 3  # of k-means, for each kernel width


def spectral(task: Task) -> Clusterings:
    """For each k, the kernel width whose embedding k-means clusters most tightly."""
    distances, labels, tightest = pdist(task.X), {}, dict.fromkeys(task.ks, np.inf)
    for width in _widths(distances, 10):
        for k, points in _embeddings(distances, width, task.ks):
            fit = classical.kmeans(points, k, _STARTS, task.seed)
            if fit.inertia_ < tightest[k] - 1e-9:
                tightest[k], labels[k] = fit.inertia_, fit.labels_
    return Clusterings(dict(sorted(labels.items())))


def spectral_once(task: Task) -> Clusterings:
    """As the paper ran it: the width is chosen on 75% of the samples, and k-means starts once."""
    rng, n = np.random.default_rng(task.seed), len(task.X)
    drawn = pdist(task.X[rng.permutation(n)[: max(3 * n // 4, max(task.ks) + 1)]])
    tried = sorted(
        (round(sum_of_squares(points, one_start(points, k, rng)), 9), -width, k)
        for width in _widths(drawn, 20)
        for k, points in _embeddings(drawn, width, task.ks)
    )
    distances, labels = pdist(task.X), {}
    embeddings = cache(lambda width: dict(_embeddings(distances, width, task.ks)))
    for _, negative, k in tried:
        if k not in labels and k in embeddings(-negative):
            labels[k] = one_start(embeddings(-negative)[k], k, rng)
    return Clusterings(dict(sorted(labels.items())))


def _widths(distances: Floats, count: int) -> Floats:
    narrow, wide = np.quantile(distances[distances > 0], [0.01, 0.9])
    return np.geomspace(wide, narrow / 2, count)


def _embeddings(distances: Floats, width: float, ks: list[int]) -> Iterator[tuple[int, Floats]]:
    affinity = squareform(np.exp(-0.5 * (distances / width) ** 2))
    scale = np.sqrt(np.maximum(affinity.sum(axis=1), 1e-300))
    values, vectors = eigh(-affinity / scale / scale[:, None], subset_by_index=(0, max(ks)))
    for k in ks:
        lengths = np.linalg.norm(vectors[:, :k], axis=1, keepdims=True)
        # With tied eigenvalues or a vanishing row, the embedding is rounding noise.
        if k < len(values) and values[k] - values[k - 1] >= 1e-9 and lengths.min() >= 1e-12:
            yield k, vectors[:, :k] / lengths
