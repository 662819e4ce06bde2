"""Silhouettes of given partitions, exact or from a sample of points, in O(nk) memory."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from osil._distances.kernels import add_by_cluster
from osil._distances.space import Space, blocks, make_space
from osil._errors import InputError
from osil._partitions import renumber
from osil._types import Floats, Ints
from osil._workers import Workers

# Above EXACT_LIMIT points, the ASW is estimated from the widths of SAMPLE_SIZE of them.
EXACT_LIMIT = 20_000
SAMPLE_SIZE = 2_000
_COLUMNS = 250


class Silhouette(NamedTuple):
    """Widths and neighbours of the scored points, out of n."""

    points: Ints
    widths: Floats
    neighbours: Ints
    n: int

    @property
    def asw(self) -> float:
        return float(self.widths.mean())

    @property
    def standard_error(self) -> float:
        m = len(self.points)
        return float(self.widths.std(ddof=1)) * math.sqrt((1 - m / self.n) / m)

    def spread(self, values: np.ndarray, blank: float) -> np.ndarray:
        """Values of the scored points, placed among all n."""
        full = np.full(self.n, blank, dtype=values.dtype)
        full[self.points] = values
        return full


def points_to_score(n: int, seed: int, size: int | None = None) -> Ints:
    if size is None:
        size = n if n <= EXACT_LIMIT else SAMPLE_SIZE
    if size >= n:
        return np.arange(n)
    return np.sort(np.random.default_rng([seed, n]).choice(n, size, replace=False))


def points_to_report(n: int, seed: int) -> Ints:
    """Printed figures are worth a longer wait than a choice of k."""
    return points_to_score(n, seed, n if n <= 100_000 else 5_000)


def score_partitions(
    space: Space,
    partitions: Sequence[Ints],
    points: Ints | None = None,
    workers: Workers | None = None,
) -> list[Silhouette]:
    """Each scored point is measured against all n, so its width is exact either way."""
    n, pool = len(space), workers or Workers()
    scored = np.arange(n) if points is None else points
    sizes = [np.bincount(labels) for labels in partitions]

    def score(columns: Ints) -> list[tuple[Floats, Ints]]:
        sums = _distance_sums(space, partitions, columns, pool)
        return [
            widths_from_sums(total, counts, labels[columns])
            for total, counts, labels in zip(sums, sizes, partitions, strict=True)
        ]

    parts = pool.map(score, _batches(scored))
    return [
        Silhouette(scored, np.hstack([w for w, _ in pieces]), np.hstack([c for _, c in pieces]), n)
        for pieces in zip(*parts, strict=True)
    ]


def mean_distances(
    space: Space, partitions: Sequence[Ints], points: Ints, workers: Workers
) -> list[Floats]:
    """For each partition, k × k means over pairs of distinct points; NaN where there is no pair."""

    def totals(columns: Ints) -> list[Floats]:
        sums = _distance_sums(space, partitions, columns, workers)
        return [
            np.array([np.bincount(labels[columns], row, len(total)) for row in total])
            for total, labels in zip(sums, partitions, strict=True)
        ]

    means = []
    parts = zip(*workers.map(totals, _batches(points)), strict=True)
    for labels, pieces in zip(partitions, parts, strict=True):
        sizes = np.bincount(labels)
        pairs = (sizes[:, None] - np.eye(len(sizes))) * np.bincount(
            labels[points], None, len(sizes)
        )
        total = np.sum(pieces, axis=0)
        means.append((total + total.T) / np.where(pairs + pairs.T > 0, pairs + pairs.T, np.nan))
    return means


def _batches(points: Ints) -> list[Ints]:
    return np.array_split(points, math.ceil(len(points) / _COLUMNS))


def _distance_sums(
    space: Space, partitions: Sequence[Ints], columns: Ints, workers: Workers
) -> list[Floats]:
    """For each partition, the total distance from each cluster to each of the given points."""
    sums = [np.zeros((labels.max() + 1, len(columns))) for labels in partitions]
    for rows in blocks(len(space), len(columns)):
        workers.check()
        block = space.between(rows, columns)
        selves = np.flatnonzero((columns >= rows.start) & (columns < rows.stop))
        block[columns[selves] - rows.start, selves] = 0
        for total, labels in zip(sums, partitions, strict=True):
            add_by_cluster(total, block, labels[rows])
    return sums


def widths_from_sums(sums: Floats, sizes: Ints, labels: Ints) -> tuple[Floats, Ints]:
    own = labels, np.arange(len(labels))
    a = sums[own] / np.maximum(sizes[labels] - 1, 1)
    means = sums / sizes[:, None]
    means[own] = np.inf
    b = means.min(axis=0)
    larger = np.maximum(a, b)
    defined = (sizes[labels] > 1) & (larger > 0)
    return np.divide(b - a, larger, out=np.zeros(len(a)), where=defined), means.argmin(axis=0)


def silhouette(X: Any, labels: Any, *, metric: str = "euclidean") -> Floats:
    """The silhouette width of each point (Rousseeuw, 1987). Their mean is the ASW.

    >>> silhouette([[0], [1], [5]], ["a", "a", "b"]).tolist()
    [0.8, 0.75, 0.0]
    """
    space = make_space(X, metric)
    codes = checked_labels(labels, len(space))
    return score_partitions(space, [codes])[0].widths


def checked_labels(labels: Any, n: int) -> Ints:
    """A user's labels as 0…k - 1, if they have a silhouette."""
    values = np.asarray(labels)
    if values.shape != (n,):
        raise InputError(f"Expected one label for each of {n} samples, not shape {values.shape}.")
    if values.dtype.kind in "fO" and any(x is None or x != x for x in values.tolist()):
        raise InputError("Some labels are missing; every sample needs one.")
    codes = renumber(values)
    if not 2 <= (k := codes.max() + 1) < n:
        raise InputError(f"The silhouette of {n} samples needs 2 to {n - 1} clusters, not {k}.")
    return codes
