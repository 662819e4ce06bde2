"""Standard methods from other libraries, used both as OSil's starts and as its rivals."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from osil._core.types import Floats, Ints, LabelsByK

# Imports are local: most workflow jobs need one library, and start-up is most of their time.


def derive_seed(*parts: int) -> int:
    """An independent seed for each purpose and k."""
    return int(np.random.SeedSequence(parts).generate_state(1)[0])


def condensed(D: Floats) -> Floats:
    """SciPy's `squareform` would first copy a matrix that is a view."""
    return np.concatenate([row[i + 1 :] for i, row in enumerate(D)])


def dendrogram(D: Floats, linkage: str) -> Floats:
    """From a square matrix, or a condensed one."""
    from scipy.cluster import hierarchy

    return hierarchy.linkage(D if D.ndim == 1 else condensed(D), linkage)


def cuts(tree: Floats, ks: Sequence[int]) -> LabelsByK:
    """By merge order, so that tied heights still give k. SciPy checks the tree for each cut."""
    n, pairs = len(tree) + 1, tree[:, :2].astype(np.int64)
    sizes, starts = [1] * n + tree[:, 3].astype(np.int64).tolist(), [0] * (2 * n - 1)
    for branch, (left, right) in zip(
        range(2 * n - 2, n - 1, -1), pairs[::-1].tolist(), strict=True
    ):
        starts[left], starts[right] = starts[branch], starts[branch] + sizes[left]
    places = np.array(starts)  # of each branch's first leaf, as a dendrogram is drawn
    borders = places[pairs[::-1, 1]]
    return {k: np.sort(borders[: k - 1]).searchsorted(places[:n], "right") for k in ks}


def hierarchical(D: Floats, linkage: str, ks: Sequence[int]) -> LabelsByK:
    return cuts(dendrogram(D, linkage), ks)


def build_medoids(D: Floats, k: int) -> Ints:
    """PAM's BUILD. It is greedy, so the first j medoids are also its answer for j."""
    import kmedoids

    # kmedoids reads down columns; the transpose is the same matrix, read in memory order.
    medoids = kmedoids.pam_build(D.T, k).medoids.astype(np.int64)
    # It stops early once every point is at distance 0 from a medoid.
    return np.concatenate([medoids, np.setdiff1d(np.arange(len(D)), medoids)])[:k]


def pam(D: Floats, medoids: Ints, eager: bool = False) -> Ints:
    import kmedoids

    if eager:
        return kmedoids.fasterpam(D.T, medoids.copy(), n_cpu=1).labels.astype(np.int64)
    return kmedoids.fastpam1(D.T, medoids.copy(), max_iter=1000).labels.astype(np.int64)


def kmeans(X: Floats, k: int, n_init: int, seed: int) -> Any:
    from sklearn.cluster import KMeans

    return KMeans(k, n_init=n_init, random_state=derive_seed(seed, k)).fit(X)


def kmeans_from(X: Floats, centres: Floats) -> Any:
    from sklearn.cluster import KMeans

    return KMeans(len(centres), init=centres, n_init=1).fit(X)


def mixture(X: Floats, k: int, family: str, n_init: int, seed: int) -> Any:
    from sklearn.mixture import GaussianMixture

    # The default ridge is absolute, which would make the fit depend on the data's units.
    ridge = 1e-6 * float(X.var(axis=0).mean())
    return GaussianMixture(
        k, covariance_type=family, n_init=n_init, reg_covar=ridge, random_state=derive_seed(seed, k)
    ).fit(X)


def principal_axes(X: Floats) -> Floats:
    """X centred and rotated to its principal components, less those with no variance."""
    U, lengths, _ = np.linalg.svd(X - X.mean(axis=0), full_matrices=False)
    kept = lengths > 1e-10 * lengths[0]
    return fix_signs(U[:, kept] * lengths[kept])


def fix_signs(scores: Floats) -> Floats:
    """Flip each column so that its most extreme entry is positive."""
    extreme = scores[np.abs(scores).argmax(axis=0), np.arange(scores.shape[1])]
    return np.ascontiguousarray(scores * np.where(extreme < 0, -1, 1))
