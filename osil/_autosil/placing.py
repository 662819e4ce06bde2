"""Give a cluster to the samples that took no part in the search, and to new ones."""

import numpy as np

from osil._autosil import strays
from osil._autosil.search import Core
from osil._distances.neighbours import Neighbours
from osil._distances.space import Space, blocks
from osil._search.local import top_up
from osil._silhouette.widths import mean_distances
from osil._types import Flags, Ints


def vote(near: Neighbours, labels: Ints) -> Ints:
    """The cluster of the nearest members, of which the nearer count for more. A copy decides."""
    k, count = labels.max() + 1, near.indices.shape[1]
    weights = 1 / np.sqrt(np.arange(1, count + 1))

    def decide(rows: slice) -> Ints:
        theirs, distances = labels[near.indices[rows]], near.distances[rows]
        tally = np.zeros((len(theirs), k))
        for rank in range(count):
            # In a small group, the last neighbours belong to other groups.
            close = distances[:, rank] <= strays.WILD * distances[:, min(1, count - 1)]
            tally[np.arange(len(theirs)), theirs[:, rank]] += weights[rank] * close
        return np.where(distances[:, 0] == 0, theirs[:, 0], tally.argmax(axis=1))

    return np.concatenate([decide(rows) for rows in blocks(len(near.indices), k)])


def belong_nowhere(space: Space, core: Core, near: Neighbours, placed: Ints) -> Flags:
    """Placed samples that are wild, and farther from their cluster than it is wide."""
    labels = core.levels[core.answer]
    means = mean_distances(space.part(core.members), labels)
    wild = strays.isolation(near, core.spacings, 1) > strays.WILD
    return wild & (near.distances[:, 0] > np.nan_to_num(means.diagonal())[placed])


def filled(space: Space, labels: Ints, min_size: int) -> Ints:
    """A cluster that was large enough in the draw can fall short among all the samples."""
    for cluster in np.flatnonzero(np.bincount(labels) < min_size).tolist():
        own = np.flatnonzero(labels == cluster)[:100]
        pieces = [space.between(rows, own).sum(axis=1) for rows in blocks(len(space), len(own))]
        labels = top_up(labels, labels.max() + 1, cluster, np.hstack(pieces), min_size)
    return labels
