"""Silhouettes of given partitions, exact or from a sample of points, in O(nk) memory."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from osil._base.errors import InputError
from osil._base.machine import thread_count
from osil._base.partitions import renumber
from osil._base.types import Floats, Ints
from osil._base.workers import Workers
from osil._distances.metrics import Metric
from osil._distances.space import Space, make_space
from osil._silhouette.sums import over_sums

# Above EXACT_LIMIT points, the ASW is estimated from the widths of SAMPLE_SIZE of them.
EXACT_LIMIT = 20_000
SAMPLE_SIZE = 2_000
# The same for printed figures, which are worth a longer wait than a choice of k.
_REPORTED_EXACT_LIMIT = 100_000
_REPORTED_SAMPLE_SIZE = 5_000


class Silhouette(NamedTuple):
    """Widths and neighbours of the scored points, out of n."""

    points: Ints
    widths: Floats
    neighbours: Ints
    n: int
    # If asked for: k × k means over pairs of distinct points, with NaN where there is no pair.
    means: Floats | None = None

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
    return points_to_score(n, seed, n if n <= _REPORTED_EXACT_LIMIT else _REPORTED_SAMPLE_SIZE)


def score_partitions(
    space: Space,
    partitions: Sequence[Ints],
    points: Ints | None = None,
    workers: Workers | None = None,
    with_means: bool = False,
) -> list[Silhouette]:
    """Each scored point is measured against all n, so its width is exact either way."""
    if not partitions:
        return []
    n = len(space)
    scored = np.arange(n) if points is None else points
    sizes = [np.bincount(labels) for labels in partitions]

    def score(batch: Ints, sums: list[Floats]) -> list[tuple[Floats, Ints, Floats | None]]:
        return [
            (
                *widths_from_sums(total, counts, labels[batch]),
                total @ np.eye(len(counts))[labels[batch]] if with_means else None,
            )
            for total, counts, labels in zip(sums, sizes, partitions, strict=True)
        ]

    silhouettes, parts = [], over_sums(space, partitions, scored, score, workers or Workers())
    for labels, pieces in zip(partitions, zip(*parts, strict=True), strict=True):
        widths, neighbours, totals = zip(*pieces, strict=True)
        means = _means(np.sum(totals, axis=0), labels, scored) if with_means else None
        silhouettes.append(Silhouette(scored, np.hstack(widths), np.hstack(neighbours), n, means))
    return silhouettes


def mean_distances(space: Space, labels: Ints) -> Floats:
    means = score_partitions(space, [labels], with_means=True)[0].means
    assert means is not None
    return means


def _means(totals: Floats, labels: Ints, scored: Ints) -> Floats:
    sizes = np.bincount(labels)
    pairs = (sizes[:, None] - np.eye(len(sizes))) * np.bincount(labels[scored], None, len(sizes))
    return (totals + totals.T) / np.where(pairs + pairs.T > 0, pairs + pairs.T, np.nan)


def widths_from_sums(sums: Floats, sizes: Ints, labels: Ints) -> tuple[Floats, Ints]:
    home = labels, np.arange(len(labels))
    a = sums[home] / np.maximum(sizes[labels] - 1, 1)
    means = sums / sizes[:, None]
    means[home] = np.inf
    b = means.min(axis=0)
    larger = np.maximum(a, b)
    defined = (sizes[labels] > 1) & (larger > 0)
    return np.divide(b - a, larger, out=np.zeros(len(a)), where=defined), means.argmin(axis=0)


def silhouette(
    X: Any, labels: Any, *, metric: Metric = "euclidean", n_jobs: int | None = None
) -> Floats:
    """The exact silhouette width of each point (Rousseeuw, 1987). Their mean is the ASW.

    `labels` may be 2-D, with one labelling in each row, and the widths then have that shape. They
    share one pass over the distances, so several cost little more than one. `n_jobs` is the number
    of threads (None is one, -1 is all); the result does not depend on it.

    >>> silhouette([[0], [1], [5]], ["a", "a", "b"]).tolist()
    [0.8, 0.75, 0.0]
    >>> silhouette([[0], [1], [5]], [[0, 0, 1], [0, 1, 1]]).tolist()
    [[0.8, 0.75, 0.0], [0.0, -0.75, 0.2]]
    """
    space = make_space(X, metric)
    several = _are_several(labels)
    partitions = (
        _labellings(labels, len(space)) if several else [checked_labels(labels, len(space))]
    )
    with Workers(thread_count(n_jobs)) as workers:
        widths = [score.widths for score in score_partitions(space, partitions, None, workers)]
    return np.array(widths) if several else widths[0]


def _are_several(labels: Any) -> bool:
    if isinstance(labels, list | tuple):  # its labellings may differ in type
        return bool(labels) and np.ndim(labels[0]) == 1
    return np.ndim(labels) == 2


def _labellings(labels: Any, n: int) -> list[Ints]:
    partitions = []
    for number, row in enumerate(
        labels if isinstance(labels, list | tuple) else np.asarray(labels)
    ):
        if np.size(row) != n and len(labels) == n:
            raise InputError(
                f"Expected one label for each of {n} samples in each row, not {np.size(row)}. "
                "If the labellings are the columns, transpose them."
            )
        try:
            partitions.append(checked_labels(row, n))
        except InputError as error:
            raise InputError(f"labels[{number}]: {error}") from None
    return partitions


def checked_labels(labels: Any, n: int) -> Ints:
    """A user's labels as 0…k - 1, if they have a silhouette."""
    values = np.asarray(labels)
    if values.shape != (n,):
        raise InputError(f"Expected one label for each of {n} samples, not shape {values.shape}.")
    if values.dtype.kind in "fO" and any(x is None or x != x for x in values.tolist()):
        raise InputError("Some labels are missing; every sample needs one.")
    codes = renumber(values)
    k = codes.max() + 1
    if not 2 <= k < n:
        raise InputError(f"The silhouette of {n} samples needs 2 to {n - 1} clusters, not {k}.")
    return codes
