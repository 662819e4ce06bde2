"""Spectral clustering after Ng, Jordan and Weiss (2001)."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.spatial.distance import pdist, squareform

from osil._base.types import Floats
from osil._compare.methods.hartigan import one_start, sum_of_squares
from osil._compare.methods.task import Clusterings, Task
from osil._optimise import classical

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
    values, vectors = np.linalg.eigh(-affinity / scale / scale[:, None])
    for k in ks:
        lengths = np.linalg.norm(vectors[:, :k], axis=1, keepdims=True)
        # With tied eigenvalues or a vanishing row, the embedding is rounding noise.
        if values[k] - values[k - 1] >= 1e-9 and lengths.min() >= 1e-12:
            yield k, vectors[:, :k] / lengths
