"""Each point's total distance to each cluster, for many partitions in one pass over the pairs."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

import numpy as np
from scipy import sparse

from osil._base.jit import summing_kernel
from osil._base.machine import serial_blas
from osil._base.types import Floats, Ints
from osil._base.workers import Workers
from osil._distances.quick import Between, quick_distances
from osil._distances.space import Space, spans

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
