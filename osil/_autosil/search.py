"""AutoSil's steps in their order.

1. Set wild samples and small remote groups aside.
2. Cut thin data at their gaps. If they have none or are not thin, elect a partition.
3. Split each cluster at its valleys and gaps, until none has any.
4. For cells, go on into subtypes that have genes of their own.
5. Measure the borders between the clusters, and gather the clusters into a tree.
6. Say what the data are: groups, one cloud, or something between.
7. Offer the overlapping parts of each cluster.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from osil._autosil import settings, tree
from osil._autosil.borders import Borders
from osil._autosil.first_partition import FirstPartition, first_partition
from osil._autosil.joining import measure_borders, remoteness
from osil._autosil.placing import extend_parts
from osil._autosil.samples import Params, Samples, subsample
from osil._autosil.shape import is_cloud
from osil._autosil.splitting import Splitter, offer_parts, split_at_valleys
from osil._autosil.subtypes import divide_into_subtypes
from osil._autosil.tree import Group, build_tree, levels
from osil._core.distances.space import Space
from osil._core.machine import Workers, serial_blas
from osil._core.partitions import groups_of, renumber
from osil._core.silhouette import points_to_score
from osil._core.types import Flags, Ints

_EXACT_LIMIT, _SCORED = 50_000, 5000  # samples: above the first, only the second get a width


class Found(NamedTuple):
    """What AutoSil finds when nobody asks for a number of clusters.

    The first five are for the rows of the data. The groups hold places among `samples`.
    """

    space: Space
    labels: Ints
    types: Ints  # the labels before any subtypes
    distinct_groups: Ints  # which clusters share, if they run into each other
    outliers: Flags
    structure: str  # "groups", "continuum" or "cloud"
    params: Params
    samples: Samples
    borders: Borders
    first: FirstPartition
    root: Group
    clusters: list[Group]
    table: pd.DataFrame  # of the borders between them

    @property
    def k(self) -> int:
        return len(self.clusters)

    @property
    def k_of_types(self) -> int:
        return int(self.types.max()) + 1


class Tree(NamedTuple):
    """Some clusters, the groups that they form, and their parts."""

    levels: list[Ints]  # coarse to fine; the clusters are one of them
    runner_up: int | None  # the k of a level that nearly won
    structure: str
    paths: np.ndarray
    table: pd.DataFrame
    outliers: Flags
    borders: pd.DataFrame  # between the clusters
    own_genes: dict[int, list[int]]  # by the label of each subtype that was asked for them


def scored_points(n: int, seed: int) -> Ints:
    return points_to_score(n, seed, n if n <= _EXACT_LIMIT else _SCORED)


def search(space: Space, params: Params, workers: Workers) -> Found:
    with serial_blas():
        samples = Samples.of(space, None if params.min_size else settings.COMPANY, workers)
        borders = Borders.of(samples)
        first = first_partition(samples.held, borders, params, workers)
        borders = borders._replace(counted=borders.counted & ~first.outliers)
        splitter = Splitter(borders, params, workers)
        types = [Group(members) for members in split_at_valleys(splitter, first.clusters)]
        if params.subtypes:
            divide_into_subtypes(splitter, types, samples.place)
        clusters = [cluster for group in types for cluster in group.clusters]
        table = measure_borders(borders, [cluster.members for cluster in clusters], workers)
        root = build_tree(types, remoteness(borders, [x.members for x in types], workers), table)
        structure = structure_of(borders, root)
    labels, type_of = (_labels_of_rows(groups, samples) for groups in (clusters, types))
    component = np.empty(len(samples.rows), np.int64)
    for group in types:
        component[group.members] = group.component
    for_rows = labels, type_of, component[samples.place], first.outliers[samples.place]
    return Found(
        space, *for_rows, structure, params, samples, borders, first, root, clusters, table
    )


def _labels_of_rows(groups: list[Group], samples: Samples) -> Ints:
    return renumber(tree.labels_of([group.members for group in groups])[samples.place])


def grow_tree(found: Found, ks: range, workers: Workers) -> Tree:
    """With the levels whose k is in the range. It changes the groups, so call it last."""
    first, samples, root, rival = found.first, found.samples, found.root, None
    with serial_blas():
        if first.rival and found.k == len(first.clusters):  # or the answer has moved on from both
            rival = tree.labels_of(extend_parts(samples.held, root.members, first.rival, workers))
        offer_parts(Splitter(found.borders, found.params, workers), found.clusters, rival)
    tree.restore_rows(root, samples.place)
    cuts, runner_up = levels(root, None if rival is None else rival[samples.place], ks)
    paths, table = tree.paths_of(root, found.labels), tree.table_of(root, found.labels)
    label_of = found.labels[[cluster.members[0] for cluster in found.clusters]]
    borders = found.table.copy()
    borders[["first", "second"]] = np.sort(label_of[borders[["first", "second"]]])
    borders = borders.sort_values(["first", "second"], ignore_index=True)
    pairs = zip(label_of.tolist(), found.clusters, strict=True)
    genes = {label: cluster.own_genes for label, cluster in pairs if cluster.own_genes}
    return Tree(cuts, runner_up, found.structure, paths, table, found.outliers, borders, genes)


def landmarks(found: Found, labels: Ints) -> Ints:
    """The rows that new samples are compared with: enough of each cluster to win their vote."""
    clusters = groups_of(np.arange(len(found.samples.rows)), labels[found.samples.rows])
    each = [subsample(found.borders.counted_in(x), 3 * settings.NEIGHBOURS) for x in clusters]
    return found.samples.rows[np.unique(np.concatenate([found.first.core, *each]))]


def structure_of(borders: Borders, root: Group) -> str:
    """Groups and a cloud must each be shown. All between them is called a continuum."""
    groups = [group for _, group in root.walk("")]
    if any(group.distinct for group in groups):
        return "groups"
    # In many dimensions, one cloud in eight has the hint of a valley.
    least = settings.HINT if borders.is_thin else settings.CLEAR
    if any(x.is_subtype or (x.is_cluster and x.separation >= least) for x in groups):
        return "continuum"
    drawn = subsample(borders.counted_in(root.members), settings.TESTED[0])
    return "cloud" if is_cloud(borders.space.within(drawn)) else "continuum"
