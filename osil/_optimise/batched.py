"""The k-means and mixture starts on small data, with all their tries made at once.

There scikit-learn spends its time on Python, not on arithmetic. These functions draw its random
numbers and take its steps, so they reach its labels. Where it would take a special step, or
rounding would decide, they return None and leave the work to it.
"""

import numpy as np

from osil._base.partitions import renumber
from osil._base.types import Floats, Ints

# scikit-learn's defaults
_KMEANS_STEPS, _KMEANS_TOLERANCE = 300, 1e-4
_EM_STEPS, _EM_TOLERANCE = 100, 1e-3


def kmeans_tries(X: Floats, k: int, tries: int, seed: int) -> tuple[Ints, Floats] | None:
    """The labels and the sum of squares of each try; None if a cluster runs empty."""
    tolerance = _KMEANS_TOLERANCE * X.var(axis=0).mean()
    X = X - X.mean(axis=0)
    centres = _plus_plus(X, k, tries, seed)
    going = np.arange(tries)
    for _ in range(_KMEANS_STEPS):
        members = _members(_nearest(X, centres[going]), k)
        sizes = members.sum(axis=2, keepdims=True)
        if not sizes.all():
            return None
        means = (members @ X) * (1 / sizes)
        shifts = ((means - centres[going]) ** 2).sum(axis=(1, 2))
        centres[going] = means
        going = going[shifts > tolerance]
        if not len(going):
            break
    labels = _nearest(X, centres)
    squares = [
        ((X - mean[assigned]) ** 2).sum() for mean, assigned in zip(centres, labels, strict=True)
    ]
    return labels, np.array(squares)


def _plus_plus(X: Floats, k: int, tries: int, seed: int) -> Floats:
    """Greedy k-means++ (Arthur and Vassilvitskii, 2007): centres by try, cluster and feature."""
    n, each = len(X), np.arange(tries)
    offers = 2 + int(np.log(k))
    draws = np.random.RandomState(seed).random_sample((tries, 1 + (k - 1) * offers))
    norms, ones = np.einsum("ij,ij->i", X, X), np.ones((n, 1))

    def squares_to(points: Ints) -> Floats:
        return np.maximum(-2 * (X[points] @ X.T) + norms[points, None] + norms, 0)

    chosen = np.empty((tries, k), np.int64)
    chosen[:, 0] = draws[:, 0] * n
    gaps = squares_to(chosen[:, :1])
    for c in range(1, k):
        running = gaps.cumsum(axis=2)
        lots = draws[:, 1 + (c - 1) * offers : 1 + c * offers, None] * running[:, :, -1:]
        candidates = (running < lots).sum(axis=2)
        left = np.minimum(gaps, squares_to(candidates))
        best = (left @ ones)[:, :, 0].argmin(axis=1)
        chosen[:, c], gaps = candidates[each, best], left[each, best, None]
    return X[chosen]


def _nearest(X: Floats, centres: Floats) -> Ints:
    norms = np.einsum("tkj,tkj->tk", centres, centres)
    return (norms[:, None] - 2 * (X @ centres.mT)).argmin(axis=2)


def _members(labels: Ints, k: int) -> Floats:
    """By try, cluster and point: 1 for a member, else 0."""
    return (labels[:, None] == np.arange(k)[:, None]).astype(float)


def mixture_tries(X: Floats, starts: Ints, k: int, family: str) -> tuple[Ints, Floats]:
    """EM from each of the starts: its labels, and minus its mean log-likelihood."""
    ridge = 1e-6 * float(X.var(axis=0).mean())
    X = X - X.mean(axis=0)
    densities = _log_densities(X, _members(starts, k), family, ridge)
    going, scores = np.arange(len(starts)), np.full(len(starts), -np.inf)
    for _ in range(_EM_STEPS):
        top = densities[going].max(axis=1, keepdims=True)
        # The floor avoids subnormal numbers, which are slow.
        shares = np.exp(np.maximum(densities[going] - top, -300))
        totals = shares.sum(axis=1, keepdims=True)
        densities[going] = _log_densities(X, shares / totals, family, ridge)
        before, scores[going] = scores[going], (top + np.log(totals)).mean(axis=(1, 2))
        going = going[np.abs(scores[going] - before) >= _EM_TOLERANCE]
        if not len(going):
            break
    return densities.argmax(axis=1), -scores


def _log_densities(X: Floats, shares: Floats, family: str, ridge: float) -> Floats:
    """Fit each component to its shares of the points, and give its weighted log-density there."""
    sizes = shares.sum(axis=2, keepdims=True) + 10 * np.finfo(float).eps
    means = shares @ X / sizes
    if family == "full":
        gaps = np.ascontiguousarray(X.T) - means[..., None]
        scatter = (gaps * (shares / sizes)[:, :, None]) @ gaps.mT
        roots = np.linalg.cholesky(scatter + ridge * np.eye(X.shape[1]))
        whitened = np.linalg.inv(roots) @ gaps
        squares = np.einsum("tkji,tkji->tki", whitened, whitened)
        spreads = roots.diagonal(axis1=2, axis2=3)
    else:
        variances = shares @ X**2 / sizes - means**2 + ridge
        squares = (1 / variances) @ (X**2).T - 2 * (means / variances) @ X.T
        squares += (means**2 / variances).sum(axis=2, keepdims=True)
        spreads = np.sqrt(variances)
    return np.log(sizes) - np.log(spreads).sum(axis=2, keepdims=True) - squares / 2


def clear_winner(labels: Ints, losses: Floats) -> Ints | None:
    """The try with the lowest loss; None if rounding would choose between two partitions."""
    lowest = losses.min()
    first, *others = labels[losses <= lowest + 1e-8 * abs(lowest)]
    winner = renumber(first)
    return winner if all((renumber(other) == winner).all() for other in others) else None
