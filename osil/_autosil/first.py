"""The first partition: the only one whose clusters may overlap."""

import math
from typing import NamedTuple

import numpy as np

from osil._autosil import settings, strays
from osil._autosil.border import Borders
from osil._autosil.candidates import RESOLUTIONS, Bounds, propose
from osil._autosil.core import Core
from osil._autosil.joining import join_neighbours
from osil._autosil.merit import elect, runner_up, score_candidates
from osil._autosil.params import Params
from osil._autosil.placing import fill_small_clusters, place_samples
from osil._autosil.shapes import merge_background, rejoin_thin_pieces
from osil._base.partitions import groups_of
from osil._base.types import Flags, Ints
from osil._base.workers import Workers
from osil._distances.space import Space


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
    bounds = _bounds(params, len(bulk.members), core.drawn.sum() / n, len(islands))
    labels, second = _elect_partition(bulk, bounds, params.seed, workers)
    is_whole = len(islands) + 1 >= params.k_min and _is_one(borders, bulk, labels, workers)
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
    islands = strays.islands(core.D, core.graph, core.weights, params.smallest(n))
    islands = islands[: params.k_max - 1] if with_islands else []
    company = min(params.smallest(n), strays.smallest_island(n))
    in_bulk = core.drawn & ~strays.wild_points(core.graph, company)
    for island in islands:
        in_bulk[island] = False
    nodes = len(np.unique(core.graph.node_of[in_bulk]))
    needed = max(params.k_min + 1, params.k_min * (params.min_size or 1) * core.drawn.sum() / n)
    if nodes + len(islands) < params.k_min or in_bulk.sum() < needed:
        return np.ones(len(core.D), bool), []
    return in_bulk, islands


def _bounds(params: Params, size: int, share: float, islands: int) -> Bounds:
    k_min = max(params.k_min - islands, 2)
    sizes = [max(strays.fewest(size), int(size * settings.RAREST)), strays.fewest(size)]
    if params.min_size:
        sizes = [max(math.ceil(params.min_size * share), 2)] * 2
    return Bounds(k_min, params.k_max, *(max(min(x, size // k_min), 1) for x in sizes))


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
    if bounds.k_min <= labels.max() + 1 < winner.k:
        return labels, None
    return winner.labels, runner_up(candidates, winner) if winner is elected else None
