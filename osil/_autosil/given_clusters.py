"""The border test, and the search for parts, on clusters that were made in any other way."""

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

from osil._autosil import settings, tree
from osil._autosil.borders import Borders, join_neighbours, neighbours, remoteness
from osil._autosil.graph import smallest_island, wild_points
from osil._autosil.placing import place_samples
from osil._autosil.samples import Core, Params, Samples
from osil._autosil.search import Found, Tree, structure_of
from osil._autosil.splitting import offer_parts, split_clusters
from osil._autosil.tree import Group
from osil._core.distances.space import Space
from osil._core.machine import Workers, serial_blas
from osil._core.partitions import groups_of
from osil._core.types import Flags, Floats, Ints


def border_table(
    space: Space, labels: Ints, workers: Workers, outliers: Flags | None = None
) -> pd.DataFrame:
    """first, second, separation and distinct, for each two neighbours among clusters 0…k - 1."""
    with serial_blas():
        samples = Samples.of(space, settings.COMPANY, workers)
        borders = Borders.of(samples)
        if outliers is not None:
            borders = borders._replace(counted=borders.counted & ~outliers[samples.rows])
        return _test_borders(borders, _groups(samples, labels), workers)


def weakest_border(table: pd.DataFrame, clusters: Ints) -> float:
    """The least separation between these clusters and the others."""
    crosses = table["first"].isin(clusters) != table["second"].isin(clusters)
    return float(table["separation"][crosses].min())


def connected_clusters(table: pd.DataFrame) -> Ints:
    """A number for each cluster, which those that run into each other share."""
    k = table["second"].max() + 1
    linked = np.zeros((k, k), bool)
    linked[table["first"], table["second"]] = ~table["distinct"]
    return connected_components(linked, directed=False)[1]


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
        table = _test_borders(borders, groups, workers)
        clusters = [_set_separation(Group(x), table, np.array([i])) for i, x in enumerate(groups)]
        workers.map(lambda cluster: _find_parts(borders, cluster, params, workers), clusters)
        leaves = [part for cluster in clusters for part in cluster.parts or [cluster]]
        offer_parts(borders, leaves, None, params, workers)
        everything = Group(np.arange(len(samples.rows)), _group_connected(clusters, table))
        structure = structure_of(borders, everything)
        outliers = found.outliers if found else _outliers(samples, groups, params, workers)
    tree.restore_rows(everything, samples.place)
    for number, cluster in enumerate(clusters):
        cluster.is_cluster = True
        _keep_only(cluster, labels == number)
    shown = labels if numbers is None else numbers[labels]
    paths, rows = tree.paths_of(everything, shown), tree.table_of(everything, shown)
    return Tree([labels], None, structure, paths, rows, outliers, table)


def _groups(samples: Samples, labels: Ints) -> list[Ints]:
    """Equal samples with different labels are in each of those groups."""
    return [np.unique(places) for places in groups_of(samples.place, labels)]


def _keep_only(cluster: Group, members: Flags) -> None:
    for _, group in [*cluster.walk("")]:
        group.members = group.members[members[group.members]]


def _test_borders(borders: Borders, groups: list[Ints], workers: Workers) -> pd.DataFrame:
    """As in AutoSil's tree, groups that run into each other are tested further as one.

    If two such components have no border, their weakest pair gets that separation. Two groups of
    one component that show a valley are no neighbours, as others lie in it.
    """
    pairs = _linked_neighbours(remoteness(borders, groups, workers))
    alone = workers.map(lambda pair: borders.separation(groups[pair[0]], groups[pair[1]]), pairs)
    separations, component = dict(zip(pairs, alone, strict=True)), np.arange(len(groups))
    marks = [group[0] for group in groups]

    def are_apart(first: Ints, second: Ints) -> bool:
        ours, theirs = (np.flatnonzero(np.isin(marks, side)).tolist() for side in (first, second))
        across = [(min(a, b), max(a, b)) for a in ours for b in theirs if a != b]
        is_known = len(across) == 1 and across[0] in separations
        separation = separations[across[0]] if is_known else borders.separation(first, second)
        if separation < settings.DISTINCT:
            link = min(across, key=lambda pair: separations.get(pair, np.inf))
            separations[link], component[ours + theirs] = (
                min(separations.get(link, 1), separation),
                ours[0],
            )
        return separation >= settings.DISTINCT

    join_neighbours(borders, groups, are_apart, workers)
    rows = [(*pair, x, x >= settings.DISTINCT) for pair, x in sorted(separations.items())]
    rows = [row for row in rows if not row[3] or component[row[0]] != component[row[1]]]
    return pd.DataFrame(rows, columns=["first", "second", "separation", "distinct"])


def _linked_neighbours(apart: Floats) -> list[tuple[int, int]]:
    """With the shortest links that connect them all, so that no set of clusters goes untested."""
    links = np.transpose(
        minimum_spanning_tree(np.triu(apart / (apart.max() or 1) + 1, 1)).nonzero()
    )
    return sorted({*neighbours(apart), *((min(pair), max(pair)) for pair in links.tolist())})


def _set_separation(group: Group, table: pd.DataFrame, clusters: Ints) -> Group:
    group.separation = weakest_border(table, clusters)
    group.distinct = group.separation >= settings.DISTINCT
    return group


def _find_parts(borders: Borders, cluster: Group, params: Params, workers: Workers) -> None:
    def are_apart(first: Ints, second: Ints) -> bool:
        return borders.separation(first, second) >= settings.DISTINCT

    parts = split_clusters(borders, [cluster.members], params, workers)
    if len(parts) > 1:
        parts = join_neighbours(borders, parts, are_apart, workers)
    if len(parts) > 1:
        table = _test_borders(borders, parts, workers)
        cluster.parts = [
            _set_separation(Group(x), table, np.array([i])) for i, x in enumerate(parts)
        ]


def _group_connected(clusters: list[Group], table: pd.DataFrame) -> list[Group]:
    """The top of the tree: clusters that run into each other go under one group."""
    top, components = [], groups_of(np.arange(len(clusters)), connected_clusters(table))
    for numbers in components:
        parts = [clusters[i] for i in numbers]
        if len(parts) > 1 and len(components) > 1:
            members = np.unique(np.concatenate([part.members for part in parts]))
            parts = [_set_separation(Group(members, parts), table, numbers)]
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
