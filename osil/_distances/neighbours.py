"""Exact nearest neighbours, in memory that grows with the number of points alone."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from osil._base.jit import kernel
from osil._base.types import Floats, Ints
from osil._base.workers import Workers
from osil._distances.quick import quick_distances
from osil._distances.space import Space, blocks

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
