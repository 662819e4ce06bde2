"""Partitions worth judging, from methods that need only distances."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from osil._autosil import settings
from osil._autosil.graph import Graph, leiden
from osil._base.partitions import renumber
from osil._base.types import Floats, Ints, LabelsByK
from osil._base.workers import Workers
from osil._optimise.classical import cuts, dendrogram
from osil._search.local import top_up

# At the first, only unlinked parts of the graph stay apart.
RESOLUTIONS = (1e-4, 0.007, *np.geomspace(0.02, 2, 20))


class Bounds(NamedTuple):
    k_min: int
    k_max: int
    min_size: int
    least_size: int  # where small groups are the rule


def propose(
    D: Floats,
    graph: Graph,
    bounds: Bounds,
    resolutions: Sequence[float],
    seed: int,
    workers: Workers,
) -> list[Ints]:
    """Distinct partitions within the bounds; at least one."""
    links = graph.links(settings.LEIDEN_NEIGHBOURS)
    tasks: list[Any] = [
        partial(_ward_cuts, D, len(graph.samples), bounds),
        partial(leiden, links, resolutions if links.nnz else (), settings.PASSES, seed),
    ]
    ward, communities = workers.map(lambda task: task(), tasks)
    if bounds.k_min == bounds.k_max:  # no resolution may hit it
        communities = [_merge_to_k(links, labels, bounds.k_max) for labels in communities]

    def from_cut(labels: Ints) -> Ints:
        are_many = labels.max() >= bounds.k_min + settings.EVERY_K
        return _absorb_small_clusters(D, labels, bounds.least_size if are_many else bounds.min_size)

    partitions = workers.map(from_cut, ward.values())
    partitions += [
        _absorb_small_clusters(D, labels[graph.node_of], bounds.min_size) for labels in communities
    ]
    allowed = {x.tobytes(): x for x in partitions if bounds.k_min <= x.max() + 1 <= bounds.k_max}
    return [*allowed.values()] or [_fill_to_bounds(D, ward[bounds.k_min], bounds)]


def cluster_sums(D: Floats, labels: Ints, k: int) -> Floats:
    """k × n: each point's total distance to each cluster."""
    n = len(D)
    return sparse.csr_array((np.ones(n), (labels, np.arange(n))), shape=(k, n)) @ D


def _ward_cuts(D: Floats, nodes: int, bounds: Bounds) -> LabelsByK:
    tree, most = dendrogram(D, "ward"), min(nodes, len(D) - 1, len(D) // bounds.min_size)
    # A cut can lose clusters that are too small, so some go beyond k_max.
    top = min(most, bounds.k_max + settings.COMPANY, bounds.k_min + settings.EVERY_K - 1)
    ks = [*range(bounds.k_min, max(top, bounds.k_min) + 1)]
    finest = min(nodes // settings.FEWEST, bounds.k_max)
    return cuts(tree, ks + _widest_jump(tree[::-1, 2], ks[-1] + 1, finest))


def _widest_jump(heights: Floats, least: int, most: int) -> list[int]:
    """Many small groups are too fine for Leiden, but the joins between them are far longer."""
    ks = np.arange(least, most + 1)
    return [int(ks[(heights[ks - 1] / heights[ks - 2]).argmin()])] if len(ks) else []


def _absorb_small_clusters(D: Floats, labels: Ints, min_size: int) -> Ints:
    """Members of clusters that are too small join their nearest sample in a larger one."""
    kept = np.bincount(labels)[labels] >= min_size
    if not kept.any():
        return np.zeros_like(labels)
    labels = labels.copy()
    labels[~kept] = labels[kept][D[~kept][:, kept].argmin(axis=1)]
    return renumber(labels)


def _merge_to_k(links: sparse.coo_array, labels: Ints, k: int) -> Ints:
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


def _fill_to_bounds(D: Floats, labels: Ints, bounds: Bounds) -> Ints:
    for cluster in range(bounds.k_min):
        remoteness = D[labels == cluster].sum(axis=0)
        labels = top_up(labels, bounds.k_min, cluster, remoteness, bounds.min_size)
    return renumber(labels)
