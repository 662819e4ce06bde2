"""AutoSil's steps in their order."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from osil._autosil import settings, tree
from osil._autosil.borders import Borders, is_continuum
from osil._autosil.election import FirstPartition, first_partition
from osil._autosil.placing import extend_parts
from osil._autosil.samples import Params, Samples, subsample
from osil._autosil.splitting import divide_into_subtypes, offer_parts, split_clusters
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
    borders: pd.DataFrame | None = None  # between the clusters, if it took them to make the tree


def scored_points(n: int, seed: int) -> Ints:
    return points_to_score(n, seed, n if n <= _EXACT_LIMIT else _SCORED)


def search(space: Space, params: Params, workers: Workers) -> Found:
    with serial_blas():
        samples = Samples.of(space, None if params.min_size else settings.COMPANY, workers)
        first, borders, clusters, root = _find_groups(samples, params, workers)
        structure = structure_of(borders, root)
        if structure != "groups" and first.only_islands and not params.subtypes:
            # Specks that are not distinct after all make a poor cut of a cloud.
            again = _find_groups(samples, params, workers, with_islands=False)
            if structure_of(again[1], again[3]) == structure:
                first, borders, clusters, root = again
        types = clusters
        if params.subtypes and structure != "cloud":
            clusters = divide_into_subtypes(borders, types, params, workers)
        elif params.subtypes:  # what has subtypes is no plain cloud, though it may be as round
            whole = Group(root.members)
            subtypes = divide_into_subtypes(borders, [whole], params, workers)
            if len(subtypes) > 1:
                root, types, clusters, structure = whole, [whole], subtypes, "continuum"
                first = first._replace(rival=None)
    labels, type_of = (_labels_of_rows(groups, samples) for groups in (clusters, types))
    component = np.empty(len(samples.rows), np.int64)
    for group in types:
        component[group.members] = group.component
    for_rows = labels, type_of, component[samples.place], first.outliers[samples.place]
    return Found(space, *for_rows, structure, params, samples, borders, first, root, clusters)


def _labels_of_rows(groups: list[Group], samples: Samples) -> Ints:
    return renumber(tree.labels_of([group.members for group in groups])[samples.place])


def grow_tree(found: Found, ks: range, workers: Workers) -> Tree:
    """With the levels whose k is in the range. It changes the groups, so call it last."""
    first, samples, root, rival = found.first, found.samples, found.root, None
    with serial_blas():
        if first.rival and found.k == len(first.clusters):  # or the answer has moved on from both
            rival = tree.labels_of(extend_parts(samples.held, root.members, first.rival, workers))
        offer_parts(found.borders, found.clusters, rival, found.params, workers)
    tree.restore_rows(root, samples.place)
    cuts, runner_up = levels(root, None if rival is None else rival[samples.place], ks)
    paths, table = tree.paths_of(root, found.labels), tree.table_of(root, found.labels)
    return Tree(cuts, runner_up, found.structure, paths, table, found.outliers)


def landmarks(found: Found, labels: Ints) -> Ints:
    """The rows that new samples are compared with: enough of each cluster to win their vote."""
    clusters = groups_of(np.arange(len(found.samples.rows)), labels[found.samples.rows])
    each = [subsample(found.borders.counted_in(x), 3 * settings.NEIGHBOURS) for x in clusters]
    return found.samples.rows[np.unique(np.concatenate([found.first.core, *each]))]


def _find_groups(
    samples: Samples, params: Params, workers: Workers, with_islands: bool = True
) -> tuple[FirstPartition, Borders, list[Group], Group]:
    """The first partition, the border test without its outliers, the leaves and the root."""
    borders = Borders.of(samples)
    first = first_partition(samples.held, borders, params, workers, with_islands)
    borders = borders._replace(counted=borders.counted & ~first.outliers)
    leaves = [
        Group(members) for members in split_clusters(borders, first.clusters, params, workers)
    ]
    return first, borders, leaves, build_tree(borders, leaves, workers)


def structure_of(borders: Borders, root: Group) -> str:
    """Groups that overlap widely cannot be told from a continuum, and are called one."""
    if any(group.distinct for _, group in root.walk("")):
        return "groups"
    drawn = subsample(borders.counted_in(root.members), settings.SHAPED)
    return "continuum" if is_continuum(borders.space.within(drawn)) else "cloud"
