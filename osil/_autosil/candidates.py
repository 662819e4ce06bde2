"""Partitions worth judging, from methods that need only distances."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from osil._autosil.graph import LEIDEN_NEIGHBOURS, Graph, leiden
from osil._base.partitions import renumber
from osil._base.types import Floats, Ints, LabelsByK
from osil._base.workers import Workers
from osil._optimise.classical import hierarchical
from osil._search.local import top_up

_EVERY_K = 24  # values of k; more clusters are Leiden's to propose, or are split off later
_SPARE = 5  # further cuts, as one can lose clusters that are too small
_POLISHES = 10  # steps of k-means; few samples move after them
# At the first, only unlinked parts of the graph stay apart.
RESOLUTIONS = (1e-4, 0.007, *np.geomspace(0.02, 2, 20))


class Bounds(NamedTuple):
    k_min: int
    k_max: int
    min_size: int


def propose(
    D: Floats,
    graph: Graph,
    bounds: Bounds,
    resolutions: Sequence[float],
    seed: int,
    workers: Workers,
) -> list[Ints]:
    """Distinct partitions within the bounds; at least one.

    Many quick runs of Leiden vary less with the seed, once they have voted, than a few slow ones.
    """
    links = graph.links(LEIDEN_NEIGHBOURS)
    tasks: list[Any] = [
        partial(_ward_cuts, D, len(graph.samples), bounds),
        partial(leiden, links, resolutions if links.nnz else (), 1, seed),
    ]
    ward, communities = workers.map(lambda task: task(), tasks)
    if bounds.k_min == bounds.k_max:  # no resolution may hit it
        communities = [_merged(links, labels, bounds.k_max) for labels in communities]
    squares = (D / D.max()) ** 2

    def from_cut(labels: Ints) -> Ints:
        return _absorbed(D, _polished(squares, _absorbed(D, labels, bounds)), bounds)

    found = workers.map(from_cut, ward.values())
    found += [_absorbed(D, labels[graph.node_of], bounds) for labels in communities]
    allowed = {x.tobytes(): x for x in found if bounds.k_min <= x.max() + 1 <= bounds.k_max}
    return [*allowed.values()] or [_topped_up(D, ward[bounds.k_min], bounds)]


def cluster_sums(D: Floats, labels: Ints, k: int, rows: Ints | None = None) -> Floats:
    """k × n: each point's total distance to each cluster, or to those of its members in `rows`."""
    rows = np.arange(len(D)) if rows is None else rows
    return sparse.csr_array((np.ones(len(rows)), (labels[rows], rows)), shape=(k, len(D))) @ D


def _ward_cuts(D: Floats, nodes: int, bounds: Bounds) -> LabelsByK:
    n = len(D)
    top = min(
        nodes, n - 1, n // bounds.min_size, bounds.k_max + _SPARE, bounds.k_min + _EVERY_K - 1
    )
    return hierarchical(D, "ward", range(bounds.k_min, max(top, bounds.k_min) + 1))


def _absorbed(D: Floats, labels: Ints, bounds: Bounds) -> Ints:
    """Members of clusters that are too small join their nearest sample in a larger one."""
    kept = np.bincount(labels)[labels] >= bounds.min_size
    if not kept.any():
        return np.zeros_like(labels)
    labels = labels.copy()
    labels[~kept] = labels[kept][D[~kept][:, kept].argmin(axis=1)]
    return renumber(labels)


def _polished(squares: Floats, labels: Ints) -> Ints:
    """Steps of k-means, which needs only the squared distances to tell the nearest centre."""
    k, every = int(labels.max()) + 1, np.arange(len(labels))
    sums = cluster_sums(squares, labels, k)
    for _ in range(_POLISHES):
        sizes = np.bincount(labels)
        scatter = np.bincount(labels, sums[labels, every]) / (2 * sizes**2)
        moved = (sums / sizes[:, None] - scatter[:, None]).argmin(axis=0)
        movers = np.flatnonzero(moved != labels)
        if not len(movers) or not np.bincount(moved, minlength=k).all():
            break
        sums += cluster_sums(squares, moved, k, movers) - cluster_sums(squares, labels, k, movers)
        labels = moved
    return labels


def _merged(links: sparse.coo_array, labels: Ints, k: int) -> Ints:
    """Join the communities that are most linked for their size, until there are k."""
    while (count := labels.max() + 1) > k:
        between = links_between(links, labels, count)
        volumes = between.sum(axis=1)
        np.fill_diagonal(between, 0)
        if not between.any():
            break
        a, b = divmod((between / np.outer(volumes, volumes)).argmax(), count)
        labels = renumber(np.where(labels == a, b, labels))
    return labels


def links_between(links: sparse.coo_array, labels: Ints, k: int) -> Floats:
    """k × k: the weight of the links between the nodes of two clusters."""
    pairs = labels[links.row] * k + labels[links.col]
    return np.bincount(pairs, links.data, k * k).reshape(k, k).astype(float)


def _topped_up(D: Floats, labels: Ints, bounds: Bounds) -> Ints:
    for cluster in range(bounds.k_min):
        remoteness = D[labels == cluster].sum(axis=0)
        labels = top_up(labels, bounds.k_min, cluster, remoteness, bounds.min_size)
    return renumber(labels)
