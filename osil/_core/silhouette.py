"""The silhouette of given partitions, and the sums of distances behind it."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from osil._core.distances.metrics import Metric
from osil._core.distances.neighbours import Between, quick_distances
from osil._core.distances.space import Space, make_space, spans
from osil._core.errors import InputError
from osil._core.jit import summing_kernel
from osil._core.machine import Workers, serial_blas, thread_count
from osil._core.partitions import renumber
from osil._core.types import Floats, Ints

# --- Each point's total distance to each cluster, for many partitions in one pass over the pairs.


R = TypeVar("R")

_TILE = 240  # it stays in the cache; a power of two would put a column in one cache set
_AT_ONCE = 2**18  # distances; so few are summed sooner than a kernel loads
_MOST_CLUSTERS = 256  # with more, all the points' sums are held at once only if they are few
_FEW_SUMS = 2**24


def over_sums(
    space: Space,
    partitions: Sequence[Ints],
    points: Ints,
    use: Callable[[Ints, list[Floats]], R],
    workers: Workers,
) -> list[R]:
    """Call use(batch, sums) on batches of the points, with k × batch sums for each partition.

    The order of every addition is fixed by the data, so the threads do not change a bit.
    """
    n, ends = len(space), np.cumsum([labels.max() + 1 for labels in partitions])
    clusters = np.array(partitions) + np.r_[0, ends[:-1]][:, None]  # rows of the stacked sums

    def used(batch: Ints, sums: Floats) -> R:
        return use(batch, np.split(sums, ends[:-1]))

    if n * len(points) <= _AT_ONCE:
        return [used(points, _at_once(space, clusters, points))]
    # Points that share a cluster in every partition become neighbours, and are summed just once.
    order = np.lexsort(clusters) if space.measure else np.arange(n)
    places, clusters = np.argsort(order), np.ascontiguousarray(clusters[:, order])
    between = quick_distances(space, order) if space.measure else space.between
    runs = np.r_[0, np.diff(clusters).any(axis=0).cumsum()]
    add = partial(_add_tile, clusters, runs)
    batches = np.array_split(points, -(-len(points) // _TILE))

    def one_way(batch: Ints) -> R:
        sums, columns = np.zeros((ends[-1], len(batch))), places[batch]
        for rows in spans(0, n, 2 * _TILE):
            workers.check()
            tile = between(rows, columns)
            selves = np.flatnonzero((columns >= rows.start) & (columns < rows.stop))
            tile[columns[selves] - rows.start, selves] = 0
            add(sums, tile, rows.start, 0, False)
        bar.update(n * len(batch))
        return used(batch, sums)

    with serial_blas(), workers.progress(n * len(points), "silhouettes") as bar:
        if space.measure and len(points) == n and ends[-1] <= max(_MOST_CLUSTERS, _FEW_SUMS / n):
            sums = _both_ways(between, add, np.zeros((ends[-1], n)), bar.update, workers)
            batches = np.array_split(points, -(-n // 4096))
            return workers.map(lambda batch: used(batch, sums[:, places[batch]]), batches)
        return workers.map(one_way, batches)


def _at_once(space: Space, clusters: Ints, points: Ints) -> Floats:
    block = space.between(slice(None), points)
    block[points, np.arange(len(points))] = 0
    members = clusters.ravel(), np.tile(np.arange(len(space)), len(clusters))
    return sparse.csr_array((np.ones(clusters.size), members)) @ block


def _both_ways(
    between: Between,
    add: Callable[..., None],
    sums: Floats,
    advance: Callable[[int], object],
    workers: Workers,
) -> Floats:
    """Each pair is computed once, and added at both its ends."""
    n = sums.shape[1]
    bands = spans(0, n, _TILE * (1 + n // (48 * _TILE)))

    def pair(i: int, j: int) -> None:
        for rows in spans(bands[i].start, bands[i].stop, _TILE):
            workers.check()
            for columns in spans(max(bands[j].start, rows.start), bands[j].stop, _TILE):
                tile = between(rows, columns)
                if rows == columns:
                    np.fill_diagonal(tile, 0)
                add(sums, tile, rows.start, columns.start, rows != columns)
            advance((rows.stop - rows.start) * (bands[j].stop - bands[j].start) * (1 + (i != j)))

    # In a round, each band is in one pair, so no two threads write to one point's sums.
    count = len(bands)
    for turn in range(count):
        partners = [(turn - i) % count for i in range(count)]
        pairs = [(i, j) for i, j in enumerate(partners) if i <= j]
        workers.map(lambda two: pair(*two), pairs)
    return sums


@summing_kernel
def _add_tile(
    clusters: Ints, runs: Ints, sums: Floats, tile: Floats, top: int, left: int, mirrored: bool
) -> None:
    """The tile's rows are the points from `top`. It is added to the sums from column `left`."""
    heads = _heads(runs[top : top + len(tile)])
    folded = tile if len(heads) > len(tile) else _fold_rows(tile, heads)
    _add_rows(sums, left, folded, clusters, top, heads)
    if mirrored:
        heads = _heads(runs[left : left + tile.shape[1]])
        _add_rows(sums, top, _fold_columns(tile, heads), clusters, left, heads)


@summing_kernel
def _heads(runs: Ints) -> Ints:
    """Where each run starts, and then where the last ends."""
    heads = np.empty(runs[-1] - runs[0] + 2, np.int64)
    for i in range(len(runs) - 1, -1, -1):
        heads[runs[i] - runs[0]] = i
    heads[-1] = len(runs)
    return heads


@summing_kernel
def _fold_rows(tile: Floats, heads: Ints) -> Floats:
    folded = np.empty((len(heads) - 1, tile.shape[1]))
    for run in range(len(folded)):
        out, row = folded[run], tile[heads[run]]
        for j in range(len(out)):
            out[j] = row[j]
        for i in range(heads[run] + 1, heads[run + 1]):
            row = tile[i]
            for j in range(len(out)):
                out[j] += row[j]
    return folded


@summing_kernel
def _fold_columns(tile: Floats, heads: Ints) -> Floats:
    folded = np.empty((len(heads) - 1, len(tile)))
    for run in range(len(folded)):
        out, start, stop = folded[run], heads[run], heads[run + 1]
        if stop - start < 16:
            for i in range(len(out)):
                out[i] = tile[i, np.uint64(start)]  # unsigned, so no test for a negative index
            for j in range(start + 1, stop):
                for i in range(len(out)):
                    out[i] += tile[i, np.uint64(j)]
        else:
            for i in range(len(out)):
                row, total = tile[i, start:stop], 0.0
                for j in range(len(row)):
                    total += row[j]
                out[i] = total
    return folded


@summing_kernel
def _add_rows(sums: Floats, at: int, rows: Floats, clusters: Ints, first: int, heads: Ints) -> None:
    """Rows wait until their cluster has eight, as adding those at once saves most of the stores."""
    waiting, counts = np.empty((len(sums), 8), np.uint64), np.zeros(len(sums), np.int64)
    for labels in clusters:
        for run in range(len(rows)):
            c = labels[first + heads[run]]
            waiting[c, counts[c]] = run
            counts[c] = (counts[c] + 1) % 8
            if counts[c] == 0:
                out, (p, q, r, s, t, u, v, w) = sums[c, at:], waiting[c]
                for j in range(rows.shape[1]):
                    half = rows[p, j] + rows[q, j] + rows[r, j] + rows[s, j]
                    out[j] += half + rows[t, j] + rows[u, j] + rows[v, j] + rows[w, j]
    for c in range(len(sums)):
        for place in range(counts[c]):
            out, row = sums[c, at:], rows[waiting[c, place]]
            for j in range(len(row)):
                out[j] += row[j]


# --- Silhouettes of given partitions, exact or from a sample of points, in O(nk) memory.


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
