"""Nearest neighbours, and the matrix products from which they are found."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from osil._core.distances.matrix import frozen
from osil._core.distances.space import Index, Space, blocks
from osil._core.jit import kernel
from osil._core.machine import Workers
from osil._core.types import Floats, Ints

# --- Distances from matrix products, where they may differ from SciPy's in the eleventh digit.
#
# Sums and bounds use these. Moves are not scored on them, as ties need the same bits every time.


Between = Callable[[Index, Index], Floats]

# |x|² + |y|² - 2x·y cancels. Below this share of its terms, a pair is computed from x - y.
_CANCELLED = 1e-4


def quick_distances(space: Space, order: Ints) -> Between:
    """Distances between the points in the given order. Call it with BLAS held to one thread."""
    points = space.points[order]

    def exactly(rows: Index, columns: Index) -> Floats:
        return space.between(order[rows], order[columns])

    if space.metric == "jaccard" and points.shape[1] < 2**24:  # float32 counts exactly to there
        return _jaccard(points.astype(np.float32))
    if space.metric not in ("euclidean", "cosine", "correlation"):
        return exactly
    with np.errstate(all="ignore"):
        if space.metric == "correlation":
            points = points - points.mean(axis=1, keepdims=True)
        if space.metric != "euclidean":  # 1 - cos is half the squared distance on the sphere
            points = points / np.linalg.norm(points, axis=1, keepdims=True)
        centred = points - np.median(points[:: len(points) // 256 + 1], axis=0)
        norms = np.einsum("ij,ij->i", centred, centred)
    if not norms.max() < 1e300:
        return exactly  # which names the pair whose distance is undefined

    def between(rows: Index, columns: Index) -> Floats:
        products = centred[rows] @ centred[columns].T
        x, xx, y, yy = (frozen(x[part]) for part in (rows, columns) for x in (points, norms))
        _from_products(products, x, xx, y, yy, space.metric == "euclidean")
        return products

    return between


def _jaccard(points: np.ndarray) -> Between:
    counts = points.sum(axis=1, dtype=np.float64)
    return lambda rows, columns: _from_counts(
        points[rows] @ points[columns].T, counts[rows], counts[columns]
    )


@kernel
def _from_counts(both: np.ndarray, first: Floats, second: Floats) -> Floats:
    out = np.empty(both.shape)
    for i in range(len(first)):
        for j in range(len(second)):
            either = first[i] + second[j] - both[i, j]
            out[i, j] = (either - both[i, j]) / (either if either > 1 else 1.0)
    return out


@kernel
def _from_products(
    out: Floats, first: Floats, first_norms: Floats, second: Floats, norms: Floats, root: bool
) -> None:
    for i in range(len(out)):
        row, first_norm, cancelled = out[i], first_norms[i], 0
        for j in range(len(row)):
            terms = first_norm + norms[j]
            row[j] = square = terms - 2 * row[j]
            cancelled += square < _CANCELLED * terms
        for j in range(len(row) if cancelled else 0):
            if row[j] < _CANCELLED * (first_norm + norms[j]):
                square = 0.0
                for f in range(first.shape[1]):
                    square += (first[i, f] - second[j, f]) ** 2
                row[j] = square
        if root:
            for j in range(len(row)):
                row[j] = np.sqrt(row[j])
        else:
            for j in range(len(row)):
                row[j] *= 0.5


# --- Exact nearest neighbours, in memory that grows with the number of points alone.


_SORTED_UP_TO = 2**16  # distances; so few are sorted sooner than a kernel loads
_AT_ONCE = 200_000  # points, which are copied twice


class Neighbours(NamedTuple):
    """One row for each point, nearest first. Of two at one distance, the earlier comes first."""

    indices: Ints
    distances: Floats


def nearest(
    distances: Callable[[slice], Floats], shape: tuple[int, int], count: int, workers: Workers
) -> Neighbours:
    """The smallest entries in each row of a table, which `distances` gives some rows at a time."""
    n, count = shape[0], min(count, shape[1])
    near = Neighbours(np.empty((n, count), np.int64), np.empty((n, count)))

    def search(rows: slice) -> None:
        block = distances(rows)
        if n * shape[1] <= _SORTED_UP_TO:
            near.indices[rows] = np.argsort(block, axis=1, kind="stable")[:, :count]
        else:
            _select(np.ascontiguousarray(block), near.indices[rows])
        near.distances[rows] = np.take_along_axis(block, near.indices[rows], axis=1)
        bar.update(len(block))

    with workers.progress(n, "neighbours") as bar:
        workers.map(search, blocks(*shape))
    return near


def nearest_among(
    space: Space, points: Ints, members: Ints, count: int, workers: Workers
) -> Neighbours:
    """Each point's nearest members, by their places in `members`. Hold BLAS to one thread."""
    shape = len(points), len(members)
    if space.measure is None or shape[0] * shape[1] <= _SORTED_UP_TO:
        return nearest(lambda rows: space.between(points[rows], members), shape, count, workers)
    if len(points) > _AT_ONCE:
        parts = np.array_split(points, len(points) // _AT_ONCE + 1)
        by_part = [nearest_among(space, part, members, count, workers) for part in parts]
        return Neighbours(*map(np.vstack, zip(*by_part, strict=True)))
    between = quick_distances(space, np.r_[points, members])
    return nearest(lambda rows: between(rows, slice(len(points), None)), shape, count, workers)


def nearest_others(
    distances: Callable[[slice], Floats], n: int, count: int, workers: Workers
) -> Neighbours:
    """As `nearest`, among the points themselves. `distances` must return a block of its own."""

    def without_self(rows: slice) -> Floats:
        block = distances(rows)
        np.fill_diagonal(block[:, rows], np.inf)
        return block

    return nearest(without_self, (n, n), min(count, n - 1), workers)


@kernel
def _select(block: Floats, out: Ints) -> None:
    count = out.shape[1]
    kept = np.empty(count)
    for i in range(len(block)):
        kept[:] = np.inf
        row, best, limit = block[i], out[i], np.inf
        for j in range(len(row)):
            if row[j] < limit:
                place = count - 1
                while place and kept[place - 1] > row[j]:
                    kept[place], best[place] = kept[place - 1], best[place - 1]
                    place -= 1
                kept[place], best[place] = row[j], j
                limit = kept[count - 1]
