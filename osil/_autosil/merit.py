"""Judge a partition: by its silhouette, its borders and its spread."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from osil._autosil.candidates import cluster_sums, links_between
from osil._autosil.graph import Graph
from osil._silhouette.widths import widths_from_sums
from osil._types import Flags, Floats, Ints

# Without a floor, partitions whose borders are all crowded could not be told apart.
_FLOOR = 0.1


class Judged(NamedTuple):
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
        return (self.border + 1) / np.maximum(self.middle, 1e-9) * (self.border > 0)

    @property
    def clearness(self) -> Floats:
        return np.clip(1.5 - self.crowding, 0, 1)

    @property
    def is_clean(self) -> bool:
        """Whether hardly a link crosses any border."""
        return bool((self.border <= self.middle / 20).all())

    @property
    def is_thin(self) -> bool:
        """Whether any cut breaks few links, as in two or three dimensions."""
        return bool(self.middle.sum() < self.volume.sum() / 15)

    @property
    def is_clear(self) -> Flags:
        """Borders that are emptier than those which the search finds in data with no groups."""
        return (self.border + 3) * (self.border > 0) <= self.middle / 2

    @property
    def clear_share(self) -> float:
        return float(self.shares[self.is_clear].sum())

    @property
    def merit(self) -> float:
        cut = self.border.sum() / max(self.volume.sum(), 1)
        kept_links = max(1 - cut / self.spread, 1e-3)
        separation = self.clearness @ self.shares + _FLOOR
        return float(max(self.asw, 1e-3) * separation * kept_links**2 * self.spread**0.75)


def judge(D: Floats, graph: Graph, links: sparse.coo_array, labels: Ints) -> Judged:
    sizes = np.bincount(labels)
    k, every, at_nodes = len(sizes), np.arange(len(D)), labels[graph.samples]
    sums = cluster_sums(D, labels, k)
    between = links_between(links, at_nodes, k)
    volume = between.sum(axis=1)
    np.fill_diagonal(between, 0)

    # The half of each cluster that faces away from the cluster to which it has most links.
    facing = between.argmax(axis=1)[labels]
    margin = sums[facing, every] / sizes[facing] - sums[labels, every] / sizes[labels]
    medians = margin[np.lexsort((margin, labels))][sizes.cumsum() - sizes + (sizes - 1) // 2]
    far = (margin > medians[labels])[graph.samples]
    across = (at_nodes[links.row] == at_nodes[links.col]) & far[links.row] & ~far[links.col]
    middle = np.bincount(at_nodes[links.row[across]], links.data[across], k).astype(float)

    asw = float(widths_from_sums(sums, sizes, labels)[0].mean())
    return Judged(labels, asw, sizes / len(D), between.sum(axis=1), middle, volume)
