"""The border test, and the search for parts, on clusters that were made in any other way."""

import numpy as np
import pandas as pd

from osil._autosil import settings, tree
from osil._autosil.borders import Borders
from osil._autosil.graph import smallest_island, wild_points
from osil._autosil.joining import connected_clusters, joined, measure_borders
from osil._autosil.placing import place_samples
from osil._autosil.samples import Core, Params, Samples
from osil._autosil.search import Found, Tree, structure_of
from osil._autosil.splitting import Splitter, offer_parts, split_at_valleys
from osil._autosil.tree import Group
from osil._core.distances.space import Space
from osil._core.machine import Workers, serial_blas
from osil._core.partitions import groups_of
from osil._core.types import Flags, Ints


def border_table(
    space: Space, labels: Ints, workers: Workers, outliers: Flags | None = None
) -> pd.DataFrame:
    """first, second, separation and distinct, for each two neighbours among clusters 0…k - 1."""
    with serial_blas():
        samples = Samples.of(space, settings.COMPANY, workers)
        borders = Borders.of(samples)
        if outliers is not None:
            borders = borders._replace(counted=borders.counted & ~outliers[samples.rows])
        return measure_borders(borders, _groups(samples, labels), workers)


def assess_clusters(
    space: Space,
    labels: Ints,
    params: Params,
    workers: Workers,
    numbers: Ints | None = None,
    found: Found | None = None,
) -> Tree:
    """The clusters as a tree: those with no border under one group, and each over its parts.

    `numbers` are the clusters' own. What a search of the same data has `found` is not sought again.
    """
    with serial_blas():
        samples = found.samples if found else Samples.of(space, settings.COMPANY, workers)
        borders, groups = found.borders if found else Borders.of(samples), _groups(samples, labels)
        table = measure_borders(borders, groups, workers)
        clusters = [Group(x).measured(table, [i]) for i, x in enumerate(groups)]
        splitter = Splitter(borders, params, workers)
        workers.map(lambda cluster: _find_parts(splitter, cluster), clusters)
        leaves = [part for cluster in clusters for part in cluster.parts or [cluster]]
        offer_parts(splitter, leaves, None)
        everything = Group(np.arange(len(samples.rows)), _group_connected(clusters, table))
        structure = structure_of(borders, everything)
        outliers = found.outliers if found else _outliers(samples, groups, params, workers)
    tree.restore_rows(everything, samples.place)
    for number, cluster in enumerate(clusters):
        cluster.is_cluster = True
        _keep_only(cluster, labels == number)
    shown = labels if numbers is None else numbers[labels]
    paths, rows = tree.paths_of(everything, shown), tree.table_of(everything, shown)
    return Tree([labels], None, structure, paths, rows, outliers, table, {})


def _groups(samples: Samples, labels: Ints) -> list[Ints]:
    """Equal samples with different labels are in each of those groups."""
    return [np.unique(places) for places in groups_of(samples.place, labels)]


def _keep_only(cluster: Group, members: Flags) -> None:
    for _, group in [*cluster.walk("")]:
        group.members = group.members[members[group.members]]


def _find_parts(splitter: Splitter, cluster: Group) -> None:
    """Only those that are distinct."""
    borders, workers = splitter.borders, splitter.workers
    parts = split_at_valleys(splitter, [cluster.members])
    while len(parts) > 1:
        table = measure_borders(borders, parts, workers)
        if table["distinct"].all():
            cluster.parts = [Group(x).measured(table, [i]) for i, x in enumerate(parts)]
            return
        parts = joined(parts, connected_clusters(table))


def _group_connected(clusters: list[Group], table: pd.DataFrame) -> list[Group]:
    """The top of the tree: clusters that run into each other go under one group."""
    top, components = [], groups_of(np.arange(len(clusters)), connected_clusters(table))
    for numbers in components:
        parts = [clusters[i] for i in numbers]
        if len(parts) > 1 and len(components) > 1:
            members = np.unique(np.concatenate([part.members for part in parts]))
            parts = [Group(members, parts).measured(table, numbers)]
        top += parts
    return top


def _outliers(samples: Samples, groups: list[Ints], params: Params, workers: Workers) -> Flags:
    space, n = samples.held, len(samples.rows)
    smallest = smallest_island(n)
    core = Core.of(space, np.arange(n), settings.DRAW, smallest, params.seed, workers)
    bulk = core.members[core.drawn & ~wild_points(core.graph, smallest)]
    parts = [np.intersect1d(group, bulk) for group in groups]
    parts = [part for part in parts if len(part)]
    if not parts:
        return np.zeros(len(samples.place), bool)
    return place_samples(space, core, parts, smallest, workers)[1][samples.place]
