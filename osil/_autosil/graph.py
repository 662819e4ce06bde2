"""The neighbour graph of a distance matrix, and Leiden's communities in it."""

import random
from collections.abc import Iterable
from threading import Lock
from typing import NamedTuple

import numpy as np
from scipy import sparse

from osil._autosil import settings
from osil._base.types import Floats, Ints
from osil._base.workers import Workers
from osil._distances.neighbours import Neighbours, nearest_others

_igraph_generator = Lock()  # igraph has one generator for the whole process


class Graph(NamedTuple):
    """Equal samples are one node. Otherwise they would be each other's only neighbours."""

    node_of: Ints  # (n,)
    samples: Ints  # the first sample of each node
    copies: Ints  # how many samples each node stands for
    near: Neighbours  # among the nodes

    @classmethod
    def of(cls, D: Floats, workers: Workers) -> "Graph":
        samples, node_of, copies = np.unique(
            D.argmin(axis=1), return_inverse=True, return_counts=True
        )

        def rows_of(rows: slice) -> Floats:
            return D[rows].copy() if len(samples) == len(D) else D[samples[rows]][:, samples]

        near = nearest_others(rows_of, len(samples), settings.LEIDEN_NEIGHBOURS, workers)
        return cls(node_of, samples, copies, near)

    def neighbourhood(self, most: int) -> int:
        """A number of neighbours that leaves room for several groups, however few the nodes."""
        nodes = len(self.samples)
        roomy = nodes * most // (settings.ROOM * settings.LEIDEN_NEIGHBOURS)
        return min(most, max(roomy, min(settings.FEWEST, nodes // 4)))

    def reach(self, most: int) -> Floats:
        """Each node's distance to the edge of its neighbourhood."""
        count = self.neighbourhood(most)
        return self.near.distances[:, count - 1] if count else np.full(len(self.samples), np.inf)

    def links(self, most: int) -> sparse.coo_array:
        """Each node to its neighbourhood, and that to it."""
        return self.links_to(self.neighbourhood(most))

    def links_to(self, count: int) -> sparse.coo_array:
        nodes, count = len(self.samples), min(count, len(self.samples) - 1)
        tails, heads = np.repeat(np.arange(nodes), count), self.near.indices[:, :count].ravel()
        weights = np.sqrt(self.copies[tails] * self.copies[heads])
        one_way = sparse.csr_array((weights, (tails, heads)), shape=(nodes, nodes))
        return (one_way + one_way.T).tocoo()


def leiden(
    links: sparse.coo_array, resolutions: Iterable[float], passes: int, seed: int
) -> list[Ints]:
    """Each node's community, at each resolution of the modularity."""
    import igraph

    upper = sparse.triu(links, 1)
    graph = igraph.Graph(links.shape[0], zip(upper.row.tolist(), upper.col.tolist(), strict=True))
    options = {"weights": upper.data.tolist(), "n_iterations": passes}
    with _igraph_generator:
        igraph.set_random_number_generator(random.Random(seed))
        try:
            partitions = [
                graph.community_leiden("modularity", resolution=r, **options) for r in resolutions
            ]
        finally:
            igraph.set_random_number_generator(random)
    return [np.array(communities.membership) for communities in partitions]
