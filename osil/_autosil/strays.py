"""What would mislead the search: wild points, and small groups that lie far from the rest."""

import numpy as np

from osil._autosil import settings
from osil._autosil.graph import Graph
from osil._base.types import Flags, Floats, Ints
from osil._distances.neighbours import Neighbours
from osil._optimise.classical import dendrogram

TINY = 1e-100  # divides in place of a spacing of zero


def fewest(n: int) -> int:
    """The size of the smallest group that n samples can show, with room for four."""
    return min(max(n // 4, 2), settings.FEWEST)


def smallest_island(n: int) -> int:
    """Fewer samples than this, far from all others, are outliers and not a group."""
    return int(np.clip(np.ceil(settings.FRINGE * n), fewest(n), settings.COMPANY))


def spacing(graph: Graph) -> Floats:
    """Each sample's distance to the edge of its neighbourhood, or what is usual if that is more.

    Without that floor, a sparse group beside a dense one would be all outliers.
    """
    reach = graph.reach(settings.NEIGHBOURS)
    if np.isfinite(reach[0]):
        reach = np.maximum(reach, np.quantile(reach, settings.USUAL))
    return reach[graph.node_of]


def isolation(near: Neighbours, spacings: Floats, company: int) -> Floats:
    """How far a point must go to meet `company` samples, in spacings of the samples it meets."""
    gap = near.distances[:, min(company, near.distances.shape[1]) - 1]
    return gap / np.maximum(np.median(spacings[near.indices], axis=1), TINY)


def wild_points(graph: Graph, smallest: int) -> Flags:
    """Samples with no group's worth of others nearby."""
    if len(graph.samples) < 2:
        return np.zeros(len(graph.node_of), bool)
    indices = graph.near.indices[:, : settings.NEIGHBOURS]
    distances = graph.near.distances[:, : settings.NEIGHBOURS]
    company = graph.copies[:, None] + graph.copies[indices].cumsum(axis=1)
    enough = np.minimum((company < smallest).sum(axis=1), indices.shape[1] - 1)
    gap = distances[np.arange(len(enough)), enough] * (graph.copies < smallest)
    spacing_nearby = np.median(spacing(graph)[graph.samples][indices], axis=1)
    return (gap > settings.WILD * spacing_nearby)[graph.node_of]


def islands(D: Floats, graph: Graph, weights: Floats, smallest: int) -> list[Ints]:
    """Small branches of the single-linkage tree that stand apart, largest first.

    `weights` are the numbers of samples that the rows of D stand for.
    """
    n, most = len(D), settings.ISLAND * weights.sum()
    if most < smallest:
        return []
    tree = dendrogram(D, "single")
    members, masses = {i: [i] for i in range(n)}, weights.tolist()
    formed, branches = [0.0] * n + tree[:, 2].tolist(), []
    for branch, (left, right, gap, _) in enumerate(tree.tolist(), n):
        children = int(left), int(right)
        masses.append(sum(masses[child] for child in children))
        groups = [members.pop(child, []) for child in children]
        for child, group in zip(children, groups, strict=True):
            if len(group) >= smallest and gap > formed[child] and _is_apart(D, graph, group, gap):
                branches.append(np.array(group))
        if masses[branch] <= most:
            members[branch] = groups[0] + groups[1]
    taken, outermost = np.zeros(n, bool), []
    for island in sorted(branches, key=lambda island: -weights[island].sum()):
        if not taken[island].any():
            taken[island] = True
            outermost.append(island)
    # Where small groups are the rule, they are what the search is for.
    return outermost if weights[taken].sum() < weights.sum() / 2 else []


def _is_apart(D: Floats, graph: Graph, group: list[int], gap: float) -> bool:
    """Its members are nearer to each other than to any other sample, and chance left no gap.

    Chance leaves gaps as wide as the spacing of a few samples, but not of many.
    """
    rows = D[group]
    within = rows[:, group].sum() / (len(group) * (len(group) - 1))
    rows[:, group] = np.inf
    if np.median(rows.min(axis=1)) <= within:
        return False
    reach = rows.min(axis=0)
    return int((D[reach.argmin(), graph.samples] < gap).sum()) > settings.REMOTE
