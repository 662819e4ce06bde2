"""Distances along the data: the shortest paths from neighbour to neighbour."""

from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from osil._core.distances.space import blocks
from osil._core.jit import kernel, lesser
from osil._core.partitions import groups_of
from osil._core.types import Floats, Ints

_TIE = 1e-6  # of a distance: what rounding can add
_WITHOUT_KERNEL = 160  # samples; so few are done sooner than a kernel loads


def path_lengths(D: Floats, links: Ints, sources: Ints) -> Floats:
    """samples × sources, in units of the largest distance. Each sample has so many `links`."""
    unit = D.max()
    if not unit:
        return np.zeros((len(D), len(sources)))
    scaled = np.divide(D, unit, np.empty(D.shape, np.float32))  # twice as many at a time
    # Equal samples are one node, or they would be each other's only neighbours.
    firsts, node_of = np.unique(scaled.argmin(axis=1), return_inverse=True)
    if len(firsts) < len(D):
        scaled, links, sources = scaled[firsts][:, firsts], links[firsts], node_of[sources]
    graph = connected_graph(scaled, links)
    if len(scaled) <= _WITHOUT_KERNEL:
        return dijkstra(graph, indices=sources).T[node_of]
    lengths = np.full((len(scaled), len(sources)), np.inf, np.float32)
    lengths[sources, np.arange(len(sources))] = 0
    _shorten(lengths, graph.indptr, graph.indices, graph.data)
    return lengths[node_of].astype(float)


def connected_graph(D: np.ndarray, links: Ints) -> sparse.csr_array:
    """Each two parts that no path joins get a link, across their narrowest gap."""
    n, most = len(D), min(links.max() + 1, len(D) - 1)
    ordered = np.vstack(
        [np.partition(D[rows], most)[:, : most + 1].copy() for rows in blocks(n, n)]
    )
    ordered.sort()
    # A tie for the last place links nobody: samples that share nothing are all equally far.
    beyond = np.where(links + 1 < n, ordered[np.arange(n), np.minimum(links + 1, n - 1)], np.inf)
    reach = np.maximum(beyond * (1 - _TIE), ordered[:, min(1, n - 1)] * (1 + _TIE))
    linked = reach[:, None] >= D
    while True:
        places = np.flatnonzero(linked | linked.T)
        starts = places.searchsorted(np.arange(n + 1) * n)
        graph = sparse.csr_array((D.ravel()[places], places % n, starts), shape=(n, n))
        count, part = connected_components(graph, connection="strong")
        if count == 1:
            return graph
        members = groups_of(np.arange(n), part)
        for inside, outside in combinations(members, 2):
            i, j = divmod(D[inside][:, outside].argmin(), len(outside))
            linked[inside[i], outside[j]] = True


@kernel
def _shorten(lengths: np.ndarray, starts: Ints, heads: Ints, links: np.ndarray) -> None:
    """Bellman and Ford's relaxation, for all sources at once, which the processor vectorises."""
    stale, best = np.ones(len(lengths), np.bool_), np.empty_like(lengths[0])
    while stale.any():
        for i in range(len(lengths)):
            if not stale[i]:
                continue
            stale[i] = False
            for s in range(len(best)):
                best[s] = lengths[i, s]
            for link in range(starts[i], starts[i + 1]):
                theirs, step = lengths[heads[link]], links[link]
                for s in range(len(best)):
                    best[s] = lesser(best[s], theirs[s] + step)
            shorter = False
            for s in range(len(best)):
                shorter |= best[s] < lengths[i, s]
                lengths[i, s] = best[s]
            for link in range(starts[i], starts[i + 1] if shorter else 0):
                stale[heads[link]] = True
