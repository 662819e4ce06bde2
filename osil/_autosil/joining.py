"""Which groups are neighbours, and joining those with no border between them."""

from collections.abc import Callable, Sequence

import numpy as np

from osil._autosil import settings
from osil._autosil.border import Borders
from osil._autosil.samples import some
from osil._base.types import Floats, Ints
from osil._base.workers import Workers
from osil._distances.space import blocks


def remoteness(borders: Borders, groups: Sequence[Ints], workers: Workers) -> Floats:
    """k × k: the mean distance between two groups, less the mean of those within them."""
    most = int(np.clip(settings.DRAW // len(groups), settings.COMPANY, settings.MEASURED))
    drawn = [some(borders.counted_in(group), most) for group in groups]
    sizes, points = np.array([len(group) for group in drawn]), np.concatenate(drawn)
    starts = sizes.cumsum() - sizes

    def sums(rows: slice) -> Floats:
        return np.add.reduceat(borders.space.between(points[rows], points), starts, axis=1)

    totals = np.add.reduceat(np.vstack(workers.map(sums, blocks(len(points), len(points)))), starts)
    means = totals / np.maximum(sizes[:, None] * (sizes - np.eye(len(sizes))), 1)
    apart = (means + means.T - (means.diagonal()[:, None] + means.diagonal())) / 2
    return np.maximum(apart, 0)


def neighbours(apart: Floats) -> list[tuple[int, int]]:
    """Each group with its nearest few, the nearest pairs first."""
    k, count = len(apart), min(settings.NEAR_GROUPS, len(apart) - 1)
    nearest = np.argsort(apart + np.diag(np.full(k, np.inf)), axis=1, kind="stable")[:, :count]
    pairs = {(min(a, b), max(a, b)) for a, row in enumerate(nearest.tolist()) for b in row}
    return sorted(pairs, key=lambda pair: (apart[pair], pair))


def join_neighbours(
    borders: Borders,
    groups: Sequence[Ints],
    are_apart: Callable[[Ints, Ints], bool],
    workers: Workers,
) -> list[Ints]:
    """Join neighbours, the nearest first, until all that are left are apart."""
    apart, merged = remoteness(borders, groups, workers), list(groups)
    passed: set[tuple[int, ...]] = set()
    while True:
        into = np.arange(len(merged))
        for pair in neighbours(apart):
            a, b = sorted(into[[*pair]])
            first, second = merged[a], merged[b]
            # Groups only grow, so the first member and the size name one.
            key = first[0], len(first), second[0], len(second)
            if a == b or key in passed:
                continue
            if are_apart(first, second):
                passed.add(key)
                continue
            merged[a], into[into == b] = np.sort(np.r_[first, second]), a
            apart[a] = apart[:, a] = np.minimum(apart[a], apart[b])
        left = np.unique(into)
        if len(left) == len(merged):
            return merged
        apart, merged = apart[np.ix_(left, left)], [merged[i] for i in left]
