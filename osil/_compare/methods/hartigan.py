"""k-means as R runs it by default: one start from random samples, then Hartigan's transfers."""

import numpy as np
from numpy.random import Generator

from osil._base.jit import FAR, summing_kernel
from osil._base.types import Floats, Ints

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
