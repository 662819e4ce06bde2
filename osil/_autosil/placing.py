"""Give a cluster to the samples that took no part in the search, and to new ones."""

import numpy as np

from osil._autosil import settings
from osil._autosil.graph import isolation_of, spacing
from osil._autosil.samples import Core, subsample
from osil._core.distances.neighbours import Neighbours, nearest_among
from osil._core.distances.space import Space, blocks
from osil._core.machine import Workers
from osil._core.partitions import groups_of
from osil._core.search.local import top_up
from osil._core.types import Flags, Floats, Ints

_VOTERS = 5000  # samples that are drawn to vote on new ones


def vote(near: Neighbours, labels: Ints) -> Ints:
    return vote_and_share(near, labels)[0]


def vote_and_share(near: Neighbours, labels: Ints) -> tuple[Ints, Floats]:
    """The cluster of the nearest members, of which the nearer count for more. A copy decides."""
    k, count = labels.max() + 1, near.indices.shape[1]
    weights = 1 / np.sqrt(np.arange(1, count + 1))

    def decide(rows: slice) -> tuple[Ints, Floats]:
        theirs, distances = labels[near.indices[rows]], near.distances[rows]
        tally, each = np.zeros((len(theirs), k)), np.arange(len(theirs))
        for rank in range(count):
            # In a small group, the last neighbours belong to other groups.
            close = distances[:, rank] <= settings.WILD * distances[:, min(1, count - 1)]
            tally[each, theirs[:, rank]] += weights[rank] * close
        chosen = np.where(distances[:, 0] == 0, theirs[:, 0], tally.argmax(axis=1))
        return chosen, tally[each, chosen] / tally.sum(axis=1)

    chosen, shares = zip(*map(decide, blocks(len(near.indices), k)), strict=True)
    return np.concatenate(chosen), np.concatenate(shares)


def voters_among(members: Ints, labels: Ints) -> Ints:
    """A random part of the members, with enough of each label to win a vote."""
    each = [
        subsample(cluster, 3 * settings.NEIGHBOURS)
        for cluster in groups_of(members, labels[members])
    ]
    return np.unique(np.concatenate([subsample(members, _VOTERS), *each]))


def spacings_of(space: Space, members: Ints, workers: Workers) -> Floats:
    """As `graph.spacing`, among the members alone. Copies would make it zero."""
    count = settings.NEIGHBOURS + 1
    reach = nearest_among(space, members, members, count, workers).distances[:, -1]
    return np.maximum(
        reach, np.quantile(reach[reach > 0], settings.USUAL) if reach.any() else np.inf
    )


def fit_nowhere(near: Neighbours, spacings: Floats) -> Flags:
    """New samples that are far from the nearest member, beside the spacing of the members there."""
    return isolation_of(near, spacings, 1) > settings.WILD


def extend_parts(space: Space, group: Ints, parts: list[Ints], workers: Workers) -> list[Ints]:
    """The parts, with the rest of the group placed in them."""
    members, labels = _flat(parts)
    others = np.setdiff1d(group, members, assume_unique=True)
    if len(others):
        near = nearest_among(space, others, members, settings.NEIGHBOURS, workers)
        members, labels = np.r_[members, others], np.r_[labels, vote(near, labels)]
    return groups_of(members, labels)


def place_samples(
    space: Space, core: Core, parts: list[Ints], smallest: int, workers: Workers
) -> tuple[Ints, Flags]:
    """Every sample's part, and the outliers: wild, and farther from their part than it is wide."""
    (members, theirs), n = _flat(parts), len(space)
    labels, outliers = np.empty(n, np.int64), np.zeros(n, bool)
    labels[members] = theirs
    others = np.setdiff1d(np.arange(n), members, assume_unique=True)
    if not len(others):
        return labels, outliers
    near = nearest_among(space, others, members, settings.NEIGHBOURS, workers)
    labels[others] = vote(near, theirs)
    spacings = spacing(core.graph)[core.members.searchsorted(members)]
    within = [space.within(subsample(part, settings.MEASURED)) for part in parts]
    widths = np.array([D.sum() / max(D.size - len(D), 1) for D in within])
    far = fit_nowhere(near, spacings)
    far &= near.distances[:, 0] > widths[labels[others]]
    lost = others[far]
    outliers[lost] = True
    if len(lost) >= smallest:  # a group that the draw missed is no outlier
        company = nearest_among(space, lost, lost, smallest, workers).distances[:, -1]
        outliers[lost] = company > settings.WILD * np.median(spacings[near.indices[far]], axis=1)
    return labels, outliers


def _flat(parts: list[Ints]) -> tuple[Ints, Ints]:
    return np.concatenate(parts), np.repeat(np.arange(len(parts)), [len(part) for part in parts])


def fill_small_clusters(space: Space, labels: Ints, min_size: int) -> Ints:
    """A cluster that was large enough in the draw can fall short among all the samples."""
    for cluster in np.flatnonzero(np.bincount(labels) < min_size).tolist():
        members = np.flatnonzero(labels == cluster)[: settings.MEASURED]
        pieces = [
            space.between(rows, members).sum(axis=1) for rows in blocks(len(space), len(members))
        ]
        labels = top_up(labels, labels.max() + 1, cluster, np.hstack(pieces), min_size)
    return labels
