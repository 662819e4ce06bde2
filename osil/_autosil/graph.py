"""The neighbour graph of a distance matrix, and Leiden's communities in it."""

import random
from collections.abc import Iterable
from threading import Lock
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from osil._base.types import Flags, Floats, Ints
from osil._base.workers import Workers
from osil._distances.neighbours import Neighbours, nearest_others
from osil._distances.space import Space

LEIDEN_NEIGHBOURS = 15  # as in scanpy
FEWEST = 3  # samples; a pair is no group
SEVERAL = 4  # groups, for which even the smallest data must have room
_ROOMY = 120  # nodes hold eight groups of a full neighbourhood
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

        near = nearest_others(rows_of, len(samples), LEIDEN_NEIGHBOURS, workers)
        return cls(node_of, samples, copies, near)

    def neighbourhood(self, most: int) -> int:
        """A number of neighbours that leaves room for several groups, however few the nodes."""
        nodes = len(self.samples)
        return min(most, max(nodes * most // _ROOMY, min(FEWEST, nodes // SEVERAL)))

    def reach(self, most: int) -> Floats:
        """Each node's distance to the edge of its neighbourhood."""
        count = self.neighbourhood(most)
        return self.near.distances[:, count - 1] if count else np.full(len(self.samples), np.inf)

    def links(self, most: int) -> sparse.coo_array:
        """Each node to its neighbours, and they to it."""
        nodes, count = len(self.samples), self.neighbourhood(most)
        tails, heads = np.repeat(np.arange(nodes), count), self.near.indices[:, :count].ravel()
        weights = np.sqrt(self.copies[tails] * self.copies[heads])
        one_way = sparse.csr_array((weights, (tails, heads)), shape=(nodes, nodes))
        return (one_way + one_way.T).tocoo()


def originals(space: Space) -> Flags:
    """The samples that equal no earlier one."""
    if space.measure is None:
        return space.points.argmin(axis=1) == np.arange(len(space))
    hashes = np.zeros(len(space), np.uint64)
    for column in space.points.T:
        hashes = pd.util.hash_array(hashes ^ pd.util.hash_array(column + 0.0))  # -0 + 0 is 0
    return ~pd.Index(hashes).duplicated()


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
            found = [
                graph.community_leiden("modularity", resolution=r, **options) for r in resolutions
            ]
        finally:
            igraph.set_random_number_generator(random)
    return [np.array(communities.membership) for communities in found]
