"""Which groups are neighbours, and joining those with no border between them."""

from collections.abc import Callable, Sequence
from itertools import compress

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

from osil._autosil import settings
from osil._autosil.borders import Borders
from osil._autosil.samples import subsample
from osil._core.distances.space import blocks
from osil._core.machine import Workers
from osil._core.types import Floats, Ints


def remoteness(borders: Borders, groups: Sequence[Ints], workers: Workers) -> Floats:
    """k × k: the mean distance between two groups, less the mean of those within them."""
    most = int(np.clip(settings.DRAW // len(groups), settings.COMPANY, settings.MEASURED))
    drawn = [subsample(borders.counted_in(group), most) for group in groups]
    sizes, points = np.array([len(group) for group in drawn]), np.concatenate(drawn)
    starts = sizes.cumsum() - sizes

    def sums(rows: slice) -> Floats:
        return np.add.reduceat(borders.space.between(points[rows], points), starts, axis=1)

    totals = np.add.reduceat(np.vstack(workers.map(sums, blocks(len(points), len(points)))), starts)
    means = totals / np.maximum(sizes[:, None] * (sizes - np.eye(len(sizes))), 1)
    apart = (means + means.T - (means.diagonal()[:, None] + means.diagonal())) / 2
    return np.maximum(apart, 0)


def distances_between(borders: Borders, groups: Sequence[Ints], workers: Workers) -> Floats:
    """Their remoteness; or in thin data, whose shapes may wind, the gaps between them."""
    if not borders.is_thin:
        return remoteness(borders, groups, workers)
    most = max(settings.DRAW // len(groups), settings.COMPANY)
    drawn = [subsample(borders.counted_in(group), most) for group in groups]
    starts, points = np.cumsum([0, *map(len, drawn[:-1])]), np.concatenate(drawn)
    nearest = [borders.space.between(rows, points).min(axis=0) for rows in drawn]
    return np.minimum.reduceat(nearest, starts, axis=1)


def _neighbours(apart: Floats) -> list[tuple[int, int]]:
    """Each group with its nearest few, and the shortest links that connect all; nearest first."""
    k, count = len(apart), min(settings.NEAR_GROUPS, len(apart) - 1)
    nearest = np.argsort(apart + np.diag(np.full(k, np.inf)), axis=1, kind="stable")[:, :count]
    links = minimum_spanning_tree(np.triu(apart / (apart.max() or 1) + 1, 1)).nonzero()
    ends = np.r_[np.c_[np.arange(k).repeat(count), nearest.ravel()], np.transpose(links)]
    pairs = {(min(pair), max(pair)) for pair in ends.tolist()}
    return sorted(pairs, key=lambda pair: (apart[pair], pair))


def _components(
    borders: Borders,
    groups: Sequence[Ints],
    are_apart: Callable[[Ints, Ints], bool],
    workers: Workers,
) -> Ints:
    """Join neighbours, the nearest first, until all that are left are apart. Each gets a number.

    What is joined is tested further as one. Thin data are tested piece by piece instead, as a chain
    of round groups or of arcs is no shape that the test can judge.
    """
    apart, merged = distances_between(borders, groups, workers), list(groups)
    into, left = np.arange(len(groups)), np.arange(len(groups))
    passed: set[tuple[int, ...]] = set()
    while True:
        for pair in _neighbours(apart[np.ix_(left, left)]):
            a, b = sorted(into[left[[*pair]]])
            first, second = (groups[i] for i in pair) if borders.is_thin else (merged[a], merged[b])
            # Groups only grow, so the first member and the size name one.
            key = first[0], len(first), second[0], len(second)
            if a == b or key in passed:
                continue
            if are_apart(first, second):
                passed.add(key)
                continue
            merged[a], into[into == b] = np.sort(np.r_[merged[a], merged[b]]), a
            apart[a] = apart[:, a] = np.minimum(apart[a], apart[b])
        if borders.is_thin or len(np.unique(into)) == len(left):
            return into
        left = np.unique(into)


def join_without_valley(
    borders: Borders, pieces: list[Ints], workers: Workers, caution: float = 1
) -> list[Ints]:
    """Join the neighbours that show no hint of one."""

    def are_apart(first: Ints, second: Ints) -> bool:
        return borders.valley(first, second, caution) >= settings.HINT

    return joined(pieces, _components(borders, pieces, are_apart, workers))


def joined(pieces: list[Ints], labels: Ints) -> list[Ints]:
    return [np.sort(np.concatenate([*compress(pieces, labels == x)])) for x in np.unique(labels)]


# --- The table of the borders between some groups.


def measure_borders(borders: Borders, groups: list[Ints], workers: Workers) -> pd.DataFrame:
    """first, second, separation and distinct, for each two neighbours among the groups.

    The test of groups that were joined overrules those of their members: a few samples between two
    groups have no valley on either side, and yet do not link them.
    """
    pairs = _neighbours(distances_between(borders, groups, workers))
    alone = workers.map(lambda pair: borders.separation(groups[pair[0]], groups[pair[1]]), pairs)
    separations = dict(zip(pairs, alone, strict=True))
    marks, as_one = [group[0] for group in groups], {}

    def are_apart(first: Ints, second: Ints) -> bool:
        ours, theirs = (np.flatnonzero(np.isin(marks, side)).tolist() for side in (first, second))
        across = [(min(a, b), max(a, b)) for a in ours for b in theirs if a != b]
        is_known = len(across) == 1 and across[0] in separations
        separation = separations[across[0]] if is_known else borders.separation(first, second)
        as_one.update(dict.fromkeys(across, separation))
        if separation < settings.DISTINCT:
            link = min(across, key=lambda pair: separations.get(pair, np.inf))
            separations[link] = min(separations.get(link, 1), separation)
        return separation >= settings.DISTINCT

    component, rows = _components(borders, groups, are_apart, workers), []
    for (a, b), separation in sorted(separations.items()):
        if separation < settings.DISTINCT and component[a] != component[b]:
            separation = as_one.get((a, b), separation)
        # A valley within one component lies between no neighbours, as others are in it.
        if separation < settings.DISTINCT or component[a] != component[b]:
            rows.append((a, b, separation, separation >= settings.DISTINCT))
    return pd.DataFrame(rows, columns=["first", "second", "separation", "distinct"])


def weakest_border(table: pd.DataFrame, clusters: Sequence[int] | Ints) -> float:
    """The least separation between these clusters and the others."""
    crosses = table["first"].isin(clusters) != table["second"].isin(clusters)
    return float(table["separation"][crosses].min())


def connected_clusters(table: pd.DataFrame) -> Ints:
    """A number for each cluster, which those that run into each other share."""
    k = table["second"].max() + 1
    linked = np.zeros((k, k), bool)
    linked[table["first"], table["second"]] = ~table["distinct"]
    return connected_components(linked, directed=False)[1]


def weakest_valleys(borders: Borders, pieces: list[Ints], workers: Workers) -> list[float]:
    """Each piece's shallowest to a neighbour. It is quicker than the table, and claims nothing."""
    pairs = _neighbours(distances_between(borders, pieces, workers))
    depths = workers.map(lambda pair: borders.valley(pieces[pair[0]], pieces[pair[1]]), pairs)
    return [min(compress(depths, (i in pair for pair in pairs))) for i in range(len(pieces))]
