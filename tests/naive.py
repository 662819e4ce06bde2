"""Slow, obvious versions written from the definitions, as oracles."""

import numpy as np
from scipy.spatial.distance import pdist, squareform

TIE = 1e-12


def widths(D, labels):
    labels = np.asarray(labels)
    result = np.zeros(len(D))
    for i in range(len(D)):
        mates = (labels == labels[i]) & (np.arange(len(D)) != i)
        if mates.any():
            a = D[i, mates].mean()
            b = min(D[i, labels == c].mean() for c in set(labels) - {labels[i]})
            result[i] = (b - a) / max(a, b) if max(a, b) > 0 else 0
    return result


def asw(D, labels):
    return widths(D, labels).mean()


def neighbours(labels, min_size=1):
    """Every partition one allowed move away: lowest point first, then lowest cluster."""
    sizes = np.bincount(labels)
    for point, source in enumerate(labels):
        for target in range(len(sizes)):
            if target != source and sizes[source] > min_size:
                moved = labels.copy()
                moved[point] = target
                yield point, target, moved


def steepest(D, labels, min_size=1):
    while True:
        options = [(asw(D, moved), moved) for *_, moved in neighbours(labels, min_size)]
        best = max((score for score, _ in options), default=-2)
        if best <= asw(D, labels) + TIE:
            return labels
        labels = next(moved for score, moved in options if score >= best - TIE)


def first_appearance(labels):
    seen = {}
    return np.array([seen.setdefault(label, len(seen)) for label in labels])


def partitions(n):
    """All partitions of n points that have a silhouette."""
    labellings = [[0]]
    for _ in range(n - 1):
        labellings = [[*labels, c] for labels in labellings for c in range(max(labels) + 2)]
    return [np.array(labels) for labels in labellings if 2 <= max(labels) + 1 < n]


def awkward_case(seed):
    """Distances and a start, by turns with ties, duplicates, no triangle inequality, an outlier."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(6, 19))
    X = rng.normal(size=(n, 2))
    match seed % 5:
        case 0:
            D = squareform(pdist(X))
        case 1:
            D = squareform(pdist(rng.integers(4, size=(n, 2)), "cityblock"))
        case 2:
            D = squareform(pdist(X[np.r_[0:4, rng.integers(4, size=n - 4)]]))
        case 3:
            D = squareform(rng.integers(0, 4, n * (n - 1) // 2) ** 2 / 10)
        case _:
            D = squareform(pdist(np.vstack([X[1:], [1e9, 0]])))
    k = int(rng.integers(2, min(len(np.unique(D, axis=0)), 5) + 1))
    labels = np.r_[0:k, rng.integers(k if seed % 2 else k - 1, size=n - k)]  # even: a lone point
    return D, first_appearance(rng.permutation(labels))


def blobs(n, k, seed=0, spread=1.0, dimensions=2):
    rng = np.random.default_rng(seed)
    angles = 2 * np.pi * np.arange(k) / k
    centres = np.zeros((k, dimensions))
    centres[:, :2] = 10 * np.c_[np.cos(angles), np.sin(angles)]
    truth = np.arange(n) % k
    return centres[truth] + rng.normal(0, spread, (n, dimensions)), truth
