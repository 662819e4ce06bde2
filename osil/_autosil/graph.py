"""The neighbour graph, and what is found in it: Leiden's communities, wild points and islands."""

import random
from collections.abc import Iterable
from threading import Lock
from typing import NamedTuple

import numpy as np
from scipy import sparse

from osil._autosil import settings
from osil._core.classical import dendrogram
from osil._core.distances.neighbours import Neighbours, nearest_others
from osil._core.machine import Workers
from osil._core.types import Flags, Floats, Ints

# --- The neighbour graph of a distance matrix, and Leiden's communities in it.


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


# --- What would mislead the search: wild points, and small groups that lie far from the rest.


TINY = 1e-100  # divides in place of a spacing of zero


def fewest(n: int) -> int:
    """The size of the smallest group that n samples can show, with room for four."""
    return min(max(n // 4, 2), settings.FEWEST)


def smallest_island(n: int) -> int:
    """Fewer samples than this, far from all others, are outliers and not a group."""
    return int(np.clip(np.ceil(settings.FRINGE * n), fewest(n), settings.COMPANY))


def spacing(graph: Graph) -> Floats:
    """Each sample's distance to the edge of its neighbourhood, or what is usual if that is more.

    Without that floor, a sparse group beside a dense one would be all outliers.
    """
    reach = graph.reach(settings.NEIGHBOURS)
    if np.isfinite(reach[0]):
        reach = np.maximum(reach, np.quantile(reach, settings.USUAL))
    return reach[graph.node_of]


def isolation_of(near: Neighbours, spacings: Floats, company: int) -> Floats:
    """How far a point must go to meet `company` samples, in spacings of the samples it meets."""
    gap = near.distances[:, min(company, near.distances.shape[1]) - 1]
    return gap / np.maximum(np.median(spacings[near.indices], axis=1), TINY)


def wild_points(graph: Graph, smallest: int) -> Flags:
    """Samples with no group's worth of others nearby."""
    if len(graph.samples) < 2:
        return np.zeros(len(graph.node_of), bool)
    indices = graph.near.indices[:, : settings.NEIGHBOURS]
    distances = graph.near.distances[:, : settings.NEIGHBOURS]
    company = graph.copies[:, None] + graph.copies[indices].cumsum(axis=1)
    enough = np.minimum((company < smallest).sum(axis=1), indices.shape[1] - 1)
    gap = distances[np.arange(len(enough)), enough] * (graph.copies < smallest)
    spacing_nearby = np.median(spacing(graph)[graph.samples][indices], axis=1)
    return (gap > settings.WILD * spacing_nearby)[graph.node_of]


def find_islands(D: Floats, graph: Graph, weights: Floats, smallest: int) -> list[Ints]:
    """Small branches of the single-linkage tree that stand apart, largest first.

    `weights` are the numbers of samples that the rows of D stand for.
    """
    n, most = len(D), settings.ISLAND * weights.sum()
    if most < smallest:
        return []
    tree = dendrogram(D, "single")
    members, masses = {i: [i] for i in range(n)}, weights.tolist()
    formed, branches = [0.0] * n + tree[:, 2].tolist(), []
    for branch, (left, right, gap, _) in enumerate(tree.tolist(), n):
        children = int(left), int(right)
        masses.append(sum(masses[child] for child in children))
        groups = [members.pop(child, []) for child in children]
        for child, group in zip(children, groups, strict=True):
            if len(group) >= smallest and gap > formed[child] and _is_apart(D, graph, group, gap):
                branches.append(np.array(group))
        if masses[branch] <= most:
            members[branch] = groups[0] + groups[1]
    taken, outermost = np.zeros(n, bool), []
    for island in sorted(branches, key=lambda island: -weights[island].sum()):
        if not taken[island].any():
            taken[island] = True
            outermost.append(island)
    # Where small groups are the rule, they are what the search is for.
    return outermost if weights[taken].sum() < weights.sum() / 2 else []


def _is_apart(D: Floats, graph: Graph, group: list[int], gap: float) -> bool:
    """Its members are nearer to each other than to any other sample, and chance left no gap.

    Chance leaves gaps as wide as the spacing of a few samples, but not of many.
    """
    rows = D[group]
    within = rows[:, group].sum() / (len(group) * (len(group) - 1))
    rows[:, group] = np.inf
    if np.median(rows.min(axis=1)) <= within:
        return False
    reach = rows.min(axis=0)
    return int((D[reach.argmin(), graph.samples] < gap).sum()) > settings.REMOTE
