"""The first partition: strays are set aside, and the rest is cut at its gaps or by election."""

import math
from typing import NamedTuple

import numpy as np

from osil._autosil import settings
from osil._autosil.borders import Borders
from osil._autosil.election import RESOLUTIONS, Bounds, election
from osil._autosil.gaps import cut_at_gaps
from osil._autosil.graph import fewest, find_islands, smallest_island, wild_points
from osil._autosil.joining import join_without_valley, weakest_valleys
from osil._autosil.placing import fill_small_clusters, place_samples
from osil._autosil.samples import Core, Params
from osil._core.distances.space import Space
from osil._core.machine import Workers
from osil._core.partitions import groups_of
from osil._core.types import Flags, Ints


class Draw(NamedTuple):
    """How many samples the first partition was made from."""

    at_random: int
    remote: int


class FirstPartition(NamedTuple):
    clusters: list[Ints]
    outliers: Flags
    core: Ints  # the samples that the clusters were found in
    rival: list[Ints] | None  # a partition of those that nearly won
    draw: Draw | None  # None if it saw every sample


def first_partition(
    space: Space, borders: Borders, params: Params, workers: Workers
) -> FirstPartition:
    n, every, smallest = len(space), np.arange(len(space)), params.smallest(len(space))
    core = Core.of(space, every, settings.DRAW, smallest, params.seed, workers)
    in_bulk, places = _bulk_and_islands(core, params, n)
    bulk, islands = core.only(in_bulk, workers), [core.members[x] for x in places]
    bounds = _bounds(params, len(bulk.members), core.drawn.sum() / n, n)
    parts, rival = _cut_bulk(borders, bulk, islands, bounds, params.seed, workers)
    labels, outliers = place_samples(space, core, parts, smallest, workers)
    clusters = groups_of(every, fill_small_clusters(space, labels, params.min_size or 1))
    draw = Draw(int(core.drawn.sum()), int((~core.drawn).sum())) if len(core.members) < n else None
    return FirstPartition(clusters, outliers, np.concatenate(parts), rival, draw)


def _cut_bulk(
    borders: Borders, bulk: Core, islands: list[Ints], bounds: Bounds, seed: int, workers: Workers
) -> tuple[list[Ints], list[Ints] | None]:
    """Its parts with the islands, and those of a partition that nearly won."""
    if len(bulk.graph.samples) < 2:
        return [bulk.members, *islands], None
    if borders.is_thin:
        D = borders.filled(bulk.members) if len(borders.stepped) else bulk.D
        regions = cut_at_gaps(D, bounds.least_size)
        if regions.any():
            return groups_of(bulk.members, regions) + islands, None
    labels, second = election(bulk.D, bulk.graph, bounds, RESOLUTIONS, seed, workers)
    elected = groups_of(bulk.members, labels)
    if borders.is_thin or islands:
        # The election must cut. Beside a clear border, its cuts need a valley: in thin data each
        # of them, and in others any one.
        parts = join_without_valley(borders, elected, workers)
        is_overruled = len(parts) < (len(elected) if borders.is_thin else 2)
        if is_overruled and _has_clear_border(borders, parts + islands, workers):
            return parts + islands, None
        if len(parts) == 1:  # specks that are not distinct would make a poor cut of a cloud
            islands = []
    return elected + islands, None if second is None else groups_of(bulk.members, second) + islands


def _has_clear_border(borders: Borders, groups: list[Ints], workers: Workers) -> bool:
    least = settings.CLEAR if borders.is_thin else settings.DISTINCT  # only thin data have cliffs
    return len(groups) > 1 and max(weakest_valleys(borders, groups, workers)) >= least


def _bulk_and_islands(core: Core, params: Params, n: int) -> tuple[Flags, list[Ints]]:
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
