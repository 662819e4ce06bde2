"""Elect a partition among Ward's cuts and Leiden's communities. Start at `election`."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from osil._autosil import settings
from osil._autosil.graph import Graph, leiden
from osil._core.classical import cuts, dendrogram
from osil._core.machine import Workers
from osil._core.partitions import adjusted_rand_index, renumber
from osil._core.search.local import top_up
from osil._core.silhouette import widths_from_sums
from osil._core.types import Floats, Ints, LabelsByK

# At the first, only unlinked parts of the graph stay apart.
RESOLUTIONS = (1e-4, 0.007, *np.geomspace(0.02, 2, 20))


class Bounds(NamedTuple):
    k_max: int
    min_size: int
    least_size: int  # where small groups are the rule


def election(
    D: Floats,
    graph: Graph,
    bounds: Bounds,
    resolutions: Sequence[float],
    seed: int,
    workers: Workers,
) -> tuple[Ints, Ints | None]:
    """The winner's labels, and those of a partition that nearly won."""
    partitions = _propose(D, graph, bounds, resolutions, seed, workers)
    score = partial(_score_candidate, D, graph, graph.links(settings.NEIGHBOURS))
    candidates = workers.map(score, partitions)
    winner = _elect(candidates)
    return winner.labels, _runner_up(candidates, winner)


# --- Partitions worth judging, from methods that need only distances.


def _propose(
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

    def from_cut(labels: Ints) -> Ints:
        are_many = labels.max() - 1 > settings.EVERY_K
        return _absorb_small_clusters(D, labels, bounds.least_size if are_many else bounds.min_size)

    partitions = workers.map(from_cut, ward.values())
    partitions += [
        _absorb_small_clusters(D, labels[graph.node_of], bounds.min_size) for labels in communities
    ]
    allowed = {x.tobytes(): x for x in partitions if 0 < x.max() < bounds.k_max}
    return [*allowed.values()] or [_filled(D, ward[2], bounds.min_size)]


def cluster_sums(D: Floats, labels: Ints, k: int) -> Floats:
    """k × n: each point's total distance to each cluster."""
    n = len(D)
    return sparse.csr_array((np.ones(n), (labels, np.arange(n))), shape=(k, n)) @ D


def _ward_cuts(D: Floats, nodes: int, bounds: Bounds) -> LabelsByK:
    tree, most = dendrogram(D, "ward"), min(nodes, len(D) - 1, len(D) // bounds.min_size)
    # A cut can lose clusters that are too small, so some go beyond k_max.
    top = min(most, bounds.k_max + settings.COMPANY, settings.EVERY_K + 1)
    ks = [*range(2, max(top, 2) + 1)]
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


def links_between(links: sparse.coo_array, labels: Ints, k: int) -> Floats:
    """k × k: the weight of the links between the nodes of two clusters."""
    pairs = labels[links.row] * k + labels[links.col]
    return np.bincount(pairs, links.data, k * k).reshape(k, k).astype(float)


def _filled(D: Floats, labels: Ints, min_size: int) -> Ints:
    """Two clusters, of which the smaller takes in its nearest samples."""
    for cluster in range(2):
        labels = top_up(labels, 2, cluster, D[labels == cluster].sum(axis=0), min_size)
    return renumber(labels)


# --- Elect a partition: by its silhouette, the links that it cuts and its spread.
#
# This ranks groups that overlap too widely for any valley, where the border test has nothing to
# say.


_TRACE = 1e-3  # stands in for a factor that is not positive, so that the others still count


class Candidate(NamedTuple):
    """A partition, and for each of its clusters the weight of some of the neighbour links."""

    labels: Ints
    asw: float
    shares: Floats  # of the samples
    border: Floats  # links that leave the cluster
    middle: Floats  # links that a cut through its middle, along its border, would break
    volume: Floats  # all its links

    @property
    def k(self) -> int:
        return len(self.shares)

    @property
    def spread(self) -> float:
        """The chance that two samples are in different clusters."""
        return float(1 - self.shares @ self.shares)

    @property
    def crowding(self) -> Floats:
        """Links across each border, for each across the middle; one more, as few prove little."""
        return (self.border + 1) / np.maximum(self.middle, _TRACE) * (self.border > 0)

    @property
    def clearness(self) -> Floats:
        return np.clip(1 + settings.EMPTY - self.crowding, 0, 1)

    @property
    def is_clean(self) -> bool:
        """Whether hardly a link crosses any border."""
        return bool((self.border <= settings.CLEAN * self.middle).all())

    @property
    def merit(self) -> float:
        cut = self.border.sum() / max(self.volume.sum(), 1)
        kept_links = max(1 - cut / self.spread, _TRACE)
        clear = self.clearness @ self.shares + settings.FLOOR
        return float(
            max(self.asw, _TRACE)
            * clear
            * kept_links**settings.KEPT_POWER
            * self.spread**settings.SPREAD_POWER
        )


def _elect(candidates: list[Candidate]) -> Candidate:
    """The single highest merit is often luck. What the good partitions agree on is not."""
    merits = np.array([partition.merit for partition in candidates])
    best = candidates[merits.argmax()]
    if best.is_clean:
        return best
    agreement = np.eye(len(candidates))
    for i, j in combinations(range(len(candidates)), 2):
        agreement[i, j] = agreement[j, i] = adjusted_rand_index(
            candidates[i].labels, candidates[j].labels
        )
    return candidates[(agreement @ (merits / merits.max()) ** settings.VOTE_POWER).argmax()]


def _runner_up(candidates: list[Candidate], winner: Candidate) -> Ints | None:
    """The best partition that says something else, if its merit is nearly the winner's."""
    for rival in sorted(candidates, key=lambda candidate: -candidate.merit):
        if rival.merit < settings.NEARLY_WON * winner.merit:
            break
        differs = adjusted_rand_index(rival.labels, winner.labels) < settings.SAME_PARTITION
        if differs and rival.k != winner.k:
            return rival.labels
    return None


def _score_candidate(D: Floats, graph: Graph, links: sparse.coo_array, labels: Ints) -> Candidate:
    sizes = np.bincount(labels)
    k, every, at_nodes = len(sizes), np.arange(len(D)), labels[graph.samples]
    sums = cluster_sums(D, labels, k)
    between = links_between(links, at_nodes, k)
    volume = between.sum(axis=1)
    np.fill_diagonal(between, 0)

    # The half of each cluster that faces away from the cluster to which it has most links.
    facing = between.argmax(axis=1)[labels]
    margin = sums[facing, every] / sizes[facing] - sums[labels, every] / sizes[labels]
    halves = sizes.cumsum() - np.maximum(sizes // 2, 1)
    far = (margin >= margin[np.lexsort((margin, labels))][halves][labels])[graph.samples]
    across = (at_nodes[links.row] == at_nodes[links.col]) & far[links.row] & ~far[links.col]
    middle = np.bincount(at_nodes[links.row[across]], links.data[across], k).astype(float)

    asw = float(widths_from_sums(sums, sizes, labels)[0].mean())
    return Candidate(labels, asw, sizes / len(D), between.sum(axis=1), middle, volume)
