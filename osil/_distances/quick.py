"""Distances from matrix products, where they may differ from SciPy's in the eleventh digit.

Sums and bounds use these. Moves are not scored on them, as ties need the same bits every time.
"""

from collections.abc import Callable

import numpy as np

from osil._base.jit import kernel
from osil._base.types import Floats, Ints
from osil._distances.matrix import frozen
from osil._distances.space import Index, Space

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
