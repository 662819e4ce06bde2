"""Gather the clusters into coarser groups, and measure every group's border."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from osil._autosil import settings
from osil._autosil.border import Borders
from osil._autosil.joining import join_neighbours, neighbours, remoteness
from osil._autosil.tree import Group
from osil._base.types import Floats, Ints
from osil._base.workers import Workers
from osil._optimise.classical import dendrogram


def separations(borders: Borders, groups: list[Group], apart: Floats, workers: Workers) -> Floats:
    """k × k, with infinity for groups that are not neighbours."""
    pairs, table = neighbours(apart), np.full(apart.shape, np.inf)
    members = [(groups[a].members, groups[b].members) for a, b in pairs]
    values = workers.map(lambda two: borders.separation(*two), members)
    table[tuple(np.transpose(pairs))] = values
    return np.minimum(table, table.T)


def _borders_left(borders: Borders, leaves: list[Group], apart: Floats, workers: Workers) -> Floats:
    """As `separations`, but clusters that run into each other are tested further as one.

    Otherwise a few samples between two groups, with no valley on either side, would link them.
    """
    alone, table = separations(borders, leaves, apart, workers), np.full(apart.shape, np.inf)
    marks = np.array([leaf.members[0] for leaf in leaves])

    def are_apart(first: Ints, second: Ints) -> bool:
        ours, theirs = (np.flatnonzero(np.isin(marks, side)) for side in (first, second))
        i, j = divmod(apart[np.ix_(ours, theirs)].argmin(), len(theirs))
        a, b = ours[i], theirs[j]
        known = len(ours) == len(theirs) == 1 and np.isfinite(alone[a, b])
        table[a, b] = table[b, a] = alone[a, b] if known else borders.separation(first, second)
        return bool(table[a, b] >= settings.DISTINCT)

    join_neighbours(borders, [leaf.members for leaf in leaves], are_apart, workers)
    return table


def build_tree(borders: Borders, leaves: list[Group], k_max: int, workers: Workers) -> Group:
    """The root of an average-linkage tree. Its answer is the leaves, or else its cut at k_max."""
    k, apart = len(leaves), remoteness(borders, [leaf.members for leaf in leaves], workers)
    measured = _borders_left(borders, leaves, apart, workers)
    # Clusters that run into each other join before any that are distinct.
    component = connected_components(measured < settings.DISTINCT, directed=False)[1]
    merges = dendrogram(apart + (component != component[:, None]) * apart.max(), "average")
    heights = np.r_[np.zeros(k), merges[:, 2]]
    if component.max() > 0:
        heights[heights >= apart.max()] -= apart.max()

    def measure(group: Group, inside: list[int]) -> None:
        outside = np.setdiff1d(np.arange(k), inside)
        if len(outside):
            block = np.ix_(np.array(inside), outside)
            least = measured[block].min()
            if np.isinf(least):
                i, j = np.unravel_index(apart[block].argmin(), apart[block].shape)
                least = borders.separation(leaves[inside[i]].members, leaves[outside[j]].members)
            group.separation, group.distinct = float(least), bool(least >= settings.DISTINCT)

    nodes, held = list(leaves), [[leaf] for leaf in range(k)]
    for leaf, inside in zip(leaves, held, strict=True):
        leaf.is_cluster = True
        measure(leaf, inside)
    for step, children in enumerate(merges[:, :2].astype(int).tolist()):
        held.append(held[children[0]] + held[children[1]])
        node = Group(np.sort(np.concatenate([nodes[child].members for child in children])))
        node.is_cluster = k - step > k_max
        for child in children:
            branch, components = nodes[child], len(set(component[held[child]]))
            branch.is_cluster &= not node.is_cluster
            stands_out = heights[k + step] > settings.STEP * heights[child]
            is_whole_component = components == 1 and len(set(component[held[-1]])) > 1
            kept = child < k or branch.is_cluster or stands_out or is_whole_component
            if kept and child >= k:
                measure(branch, held[child])
            node.parts += [branch] if kept else branch.parts
        nodes.append(node)
    return nodes[-1]
