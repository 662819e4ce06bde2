"""Model-based agglomeration (Fraley, 1998), on the scaled SVD of Scrucca and Raftery (2015)."""

import numpy as np
from scipy.cluster.hierarchy import linkage

from osil._base.jit import FAR, kernel
from osil._base.types import Floats, Ints, LabelsByK
from osil._optimise.classical import cuts

_MOST_DIMENSIONS = 100  # for covariances, whose cost grows with the cube


def allows_covariances(X: Floats) -> bool:
    return X.shape[1] < len(X) and X.shape[1] <= _MOST_DIMENSIONS


def first_partitions(X: Floats, ks: list[int]) -> LabelsByK:
    if X.shape[1] == 1:
        return {k: _by_quantile(X[:, 0], k) for k in ks}
    varying = X[:, np.ptp(X, axis=0) > 0]
    standard = (varying - varying.mean(axis=0)) / varying.std(axis=0, ddof=1)
    U, lengths, _ = np.linalg.svd(standard, full_matrices=False)
    Z = np.ascontiguousarray(U * np.sqrt(lengths))
    if not allows_covariances(X):  # one sphere for all groups is Ward's criterion
        return cuts(linkage(Z, "ward"), ks)
    return cuts(_tree(Z, float((Z**2).mean())), ks)


def _by_quantile(x: Floats, k: int) -> Ints:
    return np.searchsorted(np.quantile(x, np.arange(1, k) / k), x, "right")


@kernel
def _criterion(scatter: Floats, size: float, ridge: float) -> float:
    """size × log(|W / size| + (trace W + ridge) / size), as small groups have no determinant.

    It overwrites the scatter W.
    """
    d, trace, log_det = len(scatter), 0.0, -FAR
    for i in range(d):
        trace += scatter[i, i]
    if size > d:
        log_det = 0.0
        for i in range(d):
            pivot = scatter[i, i]
            if pivot <= 1e-14 * trace:
                log_det = -FAR
                break
            log_det += np.log(pivot / size)
            for j in range(i + 1, d):
                factor = scatter[i, j] / pivot
                for f in range(j, d):
                    scatter[j, f] -= factor * scatter[i, f]
    return size * np.logaddexp(log_det, np.log((trace + ridge) / size))


@kernel
def _joined(scatters: Floats, means: Floats, sizes: Floats, a: int, b: int, out: Floats) -> None:
    """The upper triangle of the scatter of two groups together."""
    weight = sizes[a] * sizes[b] / (sizes[a] + sizes[b])
    for i in range(len(out)):
        gap = weight * (means[a, i] - means[b, i])
        for j in range(i, len(out)):
            out[i, j] = scatters[a, i, j] + scatters[b, i, j] + gap * (means[a, j] - means[b, j])


@kernel
def _tree(Z: Floats, ridge: float) -> Floats:
    """A linkage matrix. Each step makes the merger that adds least to the sum of the criteria."""
    n, d = Z.shape
    means, sizes, scatters, work = Z.copy(), np.ones(n), np.zeros((n, d, d)), np.empty((d, d))
    criteria, node, tree = np.full(n, np.log(ridge)), np.arange(n), np.zeros((n - 1, 4))
    costs = np.full((n, n), FAR)  # by the later group, then the earlier
    for a in range(n):
        for b in range(a):
            half = 0.0
            for f in range(d):
                half += (Z[a, f] - Z[b, f]) ** 2 / 2
            costs[a, b] = 2 * np.log((half + ridge) / 2) - 2 * criteria[a]
    partner = np.zeros(n, np.int64)
    for a in range(n):
        partner[a] = costs[a].argmin()
    for step in range(n - 1):
        gone = 0
        for a in range(n):
            gone = a if costs[a, partner[a]] <= costs[gone, partner[gone]] else gone
        kept = partner[gone]
        total = sizes[kept] + sizes[gone]
        tree[step, 0], tree[step, 1], tree[step, 3] = node[kept], node[gone], total
        criteria[kept] += criteria[gone] + costs[gone, kept]
        _joined(scatters, means, sizes, kept, gone, scatters[kept])
        for f in range(d):
            means[kept, f] += (means[gone, f] - means[kept, f]) * sizes[gone] / total
        sizes[kept], sizes[gone], node[kept] = total, 0, n + step
        for a in range(n):
            costs[gone, a] = costs[a, gone] = FAR
            if sizes[a] and a != kept:
                _joined(scatters, means, sizes, kept, a, work)
                cost = _criterion(work, total + sizes[a], ridge) - criteria[kept] - criteria[a]
                costs[max(a, kept), min(a, kept)] = cost
        for a in range(n):
            if sizes[a] and (a == kept or partner[a] == kept or partner[a] == gone):
                partner[a] = costs[a].argmin()
            elif costs[a, kept] < costs[a, partner[a]]:
                partner[a] = kept
    return tree
