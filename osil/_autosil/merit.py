"""Elect a partition: by its silhouette, the links that it cuts and its spread.

This ranks groups that overlap too widely for any valley, where the border test has nothing to say.
"""

from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import sparse

from osil._autosil import settings
from osil._autosil.candidates import cluster_sums, links_between
from osil._autosil.graph import Graph
from osil._base.partitions import adjusted_rand_index
from osil._base.types import Floats, Ints
from osil._base.workers import Workers
from osil._silhouette.widths import widths_from_sums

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
    def is_thin(self) -> bool:
        """Whether any cut breaks few links, as in two or three dimensions."""
        return bool(self.middle.sum() < settings.THIN * self.volume.sum())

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


def score_candidates(
    D: Floats, graph: Graph, partitions: list[Ints], workers: Workers
) -> list[Candidate]:
    return workers.map(
        partial(_score_candidate, D, graph, graph.links(settings.NEIGHBOURS)), partitions
    )


def elect(candidates: list[Candidate]) -> Candidate:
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


def runner_up(candidates: list[Candidate], winner: Candidate) -> Ints | None:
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
