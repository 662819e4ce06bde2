"""The first partition, elected among Ward's cuts and Leiden's communities by `first_partition`."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from osil._autosil import settings
from osil._autosil.borders import Borders, join_neighbours
from osil._autosil.graph import (
    TINY,
    Graph,
    fewest,
    find_islands,
    leiden,
    smallest_island,
    wild_points,
)
from osil._autosil.placing import fill_small_clusters, place_samples
from osil._autosil.samples import Core, Params
from osil._core.classical import cuts, dendrogram
from osil._core.distances.space import Space
from osil._core.machine import Workers
from osil._core.partitions import adjusted_rand_index, groups_of, renumber
from osil._core.search.local import top_up
from osil._core.silhouette import widths_from_sums
from osil._core.types import Flags, Floats, Ints, LabelsByK

# --- Partitions worth judging, from methods that need only distances.


# At the first, only unlinked parts of the graph stay apart.
RESOLUTIONS = (1e-4, 0.007, *np.geomspace(0.02, 2, 20))


class Bounds(NamedTuple):
    k_max: int
    min_size: int
    least_size: int  # where small groups are the rule


def propose(
    D: Floats,
    graph: Graph,
    bounds: Bounds,
    resolutions: Sequence[float],
    seed: int,
    workers: Workers,
) -> list[Ints]:
    """Distinct partitions within the bounds; at least one."""
    links = graph.links(settings.LEIDEN_NEIGHBOURS)
    tasks: list[Any] = [
        partial(_ward_cuts, D, len(graph.samples), bounds),
        partial(leiden, links, resolutions if links.nnz else (), settings.PASSES, seed),
    ]
    ward, communities = workers.map(lambda task: task(), tasks)

    def from_cut(labels: Ints) -> Ints:
        are_many = labels.max() - 1 > settings.EVERY_K
        return _absorb_small_clusters(D, labels, bounds.least_size if are_many else bounds.min_size)

    partitions = workers.map(from_cut, ward.values())
    partitions += [
        _absorb_small_clusters(D, labels[graph.node_of], bounds.min_size) for labels in communities
    ]
    allowed = {x.tobytes(): x for x in partitions if 0 < x.max() < bounds.k_max}
    return [*allowed.values()] or [_filled(D, ward[2], bounds.min_size)]


def cluster_sums(D: Floats, labels: Ints, k: int) -> Floats:
    """k × n: each point's total distance to each cluster."""
    n = len(D)
    return sparse.csr_array((np.ones(n), (labels, np.arange(n))), shape=(k, n)) @ D


def _ward_cuts(D: Floats, nodes: int, bounds: Bounds) -> LabelsByK:
    tree, most = dendrogram(D, "ward"), min(nodes, len(D) - 1, len(D) // bounds.min_size)
    # A cut can lose clusters that are too small, so some go beyond k_max.
    top = min(most, bounds.k_max + settings.COMPANY, settings.EVERY_K + 1)
    ks = [*range(2, max(top, 2) + 1)]
    finest = min(nodes // settings.FEWEST, bounds.k_max)
    return cuts(tree, ks + _widest_jump(tree[::-1, 2], ks[-1] + 1, finest))


def _widest_jump(heights: Floats, least: int, most: int) -> list[int]:
    """Many small groups are too fine for Leiden, but the joins between them are far longer."""
    ks = np.arange(least, most + 1)
    return [int(ks[(heights[ks - 1] / heights[ks - 2]).argmin()])] if len(ks) else []


def _absorb_small_clusters(D: Floats, labels: Ints, min_size: int) -> Ints:
    """Members of clusters that are too small join their nearest sample in a larger one."""
    kept = np.bincount(labels)[labels] >= min_size
    if not kept.any():
        return np.zeros_like(labels)
    labels = labels.copy()
    labels[~kept] = labels[kept][D[~kept][:, kept].argmin(axis=1)]
    return renumber(labels)


def links_between(links: sparse.coo_array, labels: Ints, k: int) -> Floats:
    """k × k: the weight of the links between the nodes of two clusters."""
    pairs = labels[links.row] * k + labels[links.col]
    return np.bincount(pairs, links.data, k * k).reshape(k, k).astype(float)


def _filled(D: Floats, labels: Ints, min_size: int) -> Ints:
    """Two clusters, of which the smaller takes in its nearest samples."""
    for cluster in range(2):
        labels = top_up(labels, 2, cluster, D[labels == cluster].sum(axis=0), min_size)
    return renumber(labels)


# --- Elect a partition: by its silhouette, the links that it cuts and its spread.
#
# This ranks groups that overlap too widely for any valley, where the border test has nothing to
# say.


_TRACE = 1e-3  # stands in for a factor that is not positive, so that the others still count


class Candidate(NamedTuple):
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
        return (self.border + 1) / np.maximum(self.middle, _TRACE) * (self.border > 0)

    @property
    def clearness(self) -> Floats:
        return np.clip(1 + settings.EMPTY - self.crowding, 0, 1)

    @property
    def is_clean(self) -> bool:
        """Whether hardly a link crosses any border."""
        return bool((self.border <= settings.CLEAN * self.middle).all())

    @property
    def is_thin(self) -> bool:
        """Whether any cut breaks few links, as in two or three dimensions."""
        return bool(self.middle.sum() < settings.THIN * self.volume.sum())

    @property
    def merit(self) -> float:
        cut = self.border.sum() / max(self.volume.sum(), 1)
        kept_links = max(1 - cut / self.spread, _TRACE)
        clear = self.clearness @ self.shares + settings.FLOOR
        return float(
            max(self.asw, _TRACE)
            * clear
            * kept_links**settings.KEPT_POWER
            * self.spread**settings.SPREAD_POWER
        )


def score_candidates(
    D: Floats, graph: Graph, partitions: list[Ints], workers: Workers
) -> list[Candidate]:
    return workers.map(
        partial(_score_candidate, D, graph, graph.links(settings.NEIGHBOURS)), partitions
    )


def elect(candidates: list[Candidate]) -> Candidate:
    """The single highest merit is often luck. What the good partitions agree on is not."""
    merits = np.array([partition.merit for partition in candidates])
    best = candidates[merits.argmax()]
    if best.is_clean:
        return best
    agreement = np.eye(len(candidates))
    for i, j in combinations(range(len(candidates)), 2):
        agreement[i, j] = agreement[j, i] = adjusted_rand_index(
            candidates[i].labels, candidates[j].labels
        )
    return candidates[(agreement @ (merits / merits.max()) ** settings.VOTE_POWER).argmax()]


def runner_up(candidates: list[Candidate], winner: Candidate) -> Ints | None:
    """The best partition that says something else, if its merit is nearly the winner's."""
    for rival in sorted(candidates, key=lambda candidate: -candidate.merit):
        if rival.merit < settings.NEARLY_WON * winner.merit:
            break
        differs = adjusted_rand_index(rival.labels, winner.labels) < settings.SAME_PARTITION
        if differs and rival.k != winner.k:
            return rival.labels
    return None


def _score_candidate(D: Floats, graph: Graph, links: sparse.coo_array, labels: Ints) -> Candidate:
    sizes = np.bincount(labels)
    k, every, at_nodes = len(sizes), np.arange(len(D)), labels[graph.samples]
    sums = cluster_sums(D, labels, k)
    between = links_between(links, at_nodes, k)
    volume = between.sum(axis=1)
    np.fill_diagonal(between, 0)

    # The half of each cluster that faces away from the cluster to which it has most links.
    facing = between.argmax(axis=1)[labels]
    margin = sums[facing, every] / sizes[facing] - sums[labels, every] / sizes[labels]
    halves = sizes.cumsum() - np.maximum(sizes // 2, 1)
    far = (margin >= margin[np.lexsort((margin, labels))][halves][labels])[graph.samples]
    across = (at_nodes[links.row] == at_nodes[links.col]) & far[links.row] & ~far[links.col]
    middle = np.bincount(at_nodes[links.row[across]], links.data[across], k).astype(float)

    asw = float(widths_from_sums(sums, sizes, labels)[0].mean())
    return Candidate(labels, asw, sizes / len(D), between.sum(axis=1), middle, volume)


# --- The silhouette prefers round pieces of a ring, a bar or a background to the whole. Undo that.
#
# The border test cannot: in few dimensions, such pieces lie between chance gaps that are as deep as
# the valleys between groups that overlap.


def rejoin_thin_pieces(pieces: Candidate, candidates: Sequence[Candidate]) -> Candidate:
    """If thin pieces have crowded borders, the parts with no link between them are the groups."""
    crowding = pieces.border.sum() / max(pieces.middle[pieces.border > 0].sum(), 1)
    if not pieces.is_thin or crowding < settings.CROWDED:
        return pieces
    spread = settings.LARGE_PARTS if crowding < 2 * settings.CROWDED else 0
    wholes = [x for x in candidates if x.k < pieces.k and x.spread > spread and x.is_clean]
    return max(wholes, key=lambda whole: whole.k, default=pieces)


def merge_background(pieces: Candidate, graph: Graph) -> Ints:
    """Thin noise around dense groups comes out as many sparse clusters with no gaps. Join them."""
    if not pieces.volume.any():
        return pieces.labels
    reach = np.maximum(graph.reach(settings.NEIGHBOURS), TINY)[graph.node_of]
    typical = np.array([np.median(reach[pieces.labels == c]) for c in range(pieces.k)])
    order = np.argsort(typical, kind="stable")
    steps = typical[order[1:]] / typical[order[:-1]]
    thin = order[steps.argmax() + 1 :]
    crowded = pieces.border[thin].sum() >= settings.CROWDED * pieces.middle[thin].sum()
    if steps.max() < settings.SPARSER or len(thin) < settings.FEWEST or not crowded:
        return pieces.labels
    return renumber(np.where(np.isin(pieces.labels, thin), pieces.k, pieces.labels))


# --- The first partition: the only one whose clusters may overlap.


class Draw(NamedTuple):
    """How many samples the first partition was made from."""

    at_random: int
    remote: int


class FirstPartition(NamedTuple):
    clusters: list[Ints]
    outliers: Flags
    core: Ints  # the samples that the clusters were found in
    rival: list[Ints] | None  # a partition of those that nearly won
    only_islands: bool  # whether the bulk was left whole beside them
    draw: Draw | None  # None if it saw every sample


def first_partition(
    space: Space, borders: Borders, params: Params, workers: Workers, with_islands: bool = True
) -> FirstPartition:
    n, every, smallest = len(space), np.arange(len(space)), params.smallest(len(space))
    core = Core.of(space, every, settings.DRAW, smallest, params.seed, workers)
    in_bulk, islands = _bulk_and_islands(core, params, n, with_islands)
    bulk, apart = core.only(in_bulk, workers), [core.members[x] for x in islands]
    bounds = _bounds(params, len(bulk.members), core.drawn.sum() / n, n)
    labels, second = _elect_partition(bulk, bounds, params.seed, workers)
    is_whole = bool(islands) and _is_one(borders, bulk, labels, workers)
    if is_whole:
        labels, second = np.zeros_like(labels), None
    parts = groups_of(bulk.members, labels) + apart
    rival = None if second is None else groups_of(bulk.members, second) + apart
    labels, outliers = place_samples(space, core, parts, smallest, workers)
    clusters = groups_of(every, fill_small_clusters(space, labels, params.min_size or 1))
    draw = Draw(int(core.drawn.sum()), int((~core.drawn).sum())) if len(core.members) < n else None
    return FirstPartition(clusters, outliers, np.concatenate(parts), rival, is_whole, draw)


def _is_one(borders: Borders, bulk: Core, labels: Ints, workers: Workers) -> bool:
    """The election must cut the bulk, even if the islands are all the groups that there are."""
    inner, parts = borders.part(bulk.members, bulk.D), groups_of(np.arange(len(labels)), labels)

    def are_apart(first: Ints, second: Ints) -> bool:
        return inner.separation(first, second) >= settings.HINT

    return len(join_neighbours(inner, parts, are_apart, workers)) == 1


def _bulk_and_islands(
    core: Core, params: Params, n: int, with_islands: bool
) -> tuple[Flags, list[Ints]]:
    islands = []
    if with_islands:
        islands = find_islands(core.D, core.graph, core.weights, params.smallest(n))
    company = min(params.smallest(n), smallest_island(n))
    in_bulk = core.drawn & ~wild_points(core.graph, company)
    for island in islands:
        in_bulk[island] = False
    nodes = len(np.unique(core.graph.node_of[in_bulk]))
    needed = max(3, 2 * (params.min_size or 1) * core.drawn.sum() / n)
    if nodes + len(islands) < 2 or in_bulk.sum() < needed:
        return np.ones(len(core.D), bool), []
    return in_bulk, islands


def _bounds(params: Params, size: int, share: float, n: int) -> Bounds:
    sizes = [max(fewest(size), int(size * settings.RAREST)), fewest(size)]
    if params.min_size:
        sizes = [max(math.ceil(params.min_size * share), 2)] * 2
    return Bounds(n // (params.min_size or 1), *(max(min(x, size // 2), 1) for x in sizes))


def _elect_partition(
    bulk: Core, bounds: Bounds, seed: int, workers: Workers
) -> tuple[Ints, Ints | None]:
    """The winner's labels, and those of a partition that nearly won."""
    if len(bulk.graph.samples) < 2:
        return np.zeros(len(bulk.D), np.int64), None
    partitions = propose(bulk.D, bulk.graph, bounds, RESOLUTIONS, seed, workers)
    candidates = score_candidates(bulk.D, bulk.graph, partitions, workers)
    elected = elect(candidates)
    winner = rejoin_thin_pieces(elected, candidates)
    labels = merge_background(winner, bulk.graph)
    if 1 < labels.max() + 1 < winner.k:
        return labels, None
    return winner.labels, runner_up(candidates, winner) if winner is elected else None
