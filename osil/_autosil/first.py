"""The first partition: the only one whose clusters may overlap."""

import math
from dataclasses import dataclass

import numpy as np

from osil._autosil import strays
from osil._autosil.border import Borders
from osil._autosil.candidates import RESOLUTIONS, Bounds, propose
from osil._autosil.core import Core
from osil._autosil.joining import joined
from osil._autosil.merit import elect, judged
from osil._autosil.placing import filled, placed
from osil._autosil.shapes import uncut, with_one_background
from osil._base.partitions import feasible_ks, groups_of
from osil._base.types import Flags, Ints
from osil._base.workers import Workers
from osil._distances.space import Space

_FAINT = 0.15  # a separation that hints at groups beside the islands
_DRAW = 3000  # samples: Ward's tree and the votes take a second
_RAREST = 0.005  # of the samples; rarer groups must be distinct


@dataclass(frozen=True)
class Wishes:
    k_min: int
    k_max: int
    min_size: int | None
    seed: int
    smallest: int  # the fewest samples that a distinct group can have

    @classmethod
    def of(
        cls, space: Space, k_min: int, k_max: int | None, min_size: int | None, seed: int
    ) -> "Wishes":
        """Refuses those that the data cannot meet."""
        n = len(space)
        feasible_ks(space.points, k_min, k_min, min_size or 1)
        smallest = max(min_size or strays.smallest_island(n), 2)
        return cls(k_min, min(k_max or n, n // (min_size or 1)), min_size, seed, smallest)


def first_partition(
    space: Space, originals: Flags, wishes: Wishes, workers: Workers
) -> tuple[list[Ints], Flags, Ints]:
    """The clusters, the outliers among them, and the samples that the clusters were found in."""
    n, every = len(space), np.arange(len(space))
    core = Core.of(space, every, _DRAW, wishes.smallest, wishes.seed, workers)
    in_bulk, islands = _bulk_and_islands(core, wishes, n)
    bulk = core.only(in_bulk, workers)
    bounds = _bounds(wishes, len(bulk.members), core.drawn.sum() / n, len(islands))
    borders = Borders(space, originals).part(bulk.members, bulk.D)
    parts = _partition(bulk, bounds, wishes.seed, workers)
    if len(islands) + 1 >= wishes.k_min and len(joined(borders, parts, _FAINT, workers)) == 1:
        parts = [np.arange(len(bulk.members))]  # one group, and the islands
    parts = [bulk.members[part] for part in parts] + [core.members[x] for x in islands]
    labels, outliers = placed(space, core, parts, wishes.smallest, workers)
    clusters = groups_of(every, filled(space, labels, wishes.min_size or 1))
    return clusters, outliers, np.concatenate(parts)


def _bulk_and_islands(core: Core, wishes: Wishes, n: int) -> tuple[Flags, list[Ints]]:
    islands = strays.islands(core.D, core.graph, core.weights, wishes.smallest)
    islands = islands[: wishes.k_max - 1]
    company = min(wishes.smallest, strays.smallest_island(n))
    in_bulk = core.drawn & ~strays.wild_points(core.graph, company)
    for island in islands:
        in_bulk[island] = False
    nodes = len(np.unique(core.graph.node_of[in_bulk]))
    needed = max(wishes.k_min + 1, wishes.k_min * (wishes.min_size or 1) * core.drawn.sum() / n)
    if nodes + len(islands) < wishes.k_min or in_bulk.sum() < needed:
        return np.ones(len(core.D), bool), []
    return in_bulk, islands


def _bounds(wishes: Wishes, size: int, share: float, islands: int) -> Bounds:
    k_min = max(wishes.k_min - islands, 2)
    min_size = max(strays.fewest(size), int(size * _RAREST))
    if wishes.min_size:
        min_size = max(math.ceil(wishes.min_size * share), 2)
    return Bounds(k_min, wishes.k_max, max(min(min_size, size // k_min), 1))


def _partition(bulk: Core, bounds: Bounds, seed: int, workers: Workers) -> list[Ints]:
    rows = np.arange(len(bulk.D))
    if len(bulk.graph.samples) < 2:
        return [rows]
    candidates = propose(bulk.D, bulk.graph, bounds, RESOLUTIONS, seed, workers)
    found = judged(bulk.D, bulk.graph, candidates, workers)
    winner = uncut(elect(found), found)
    labels = with_one_background(winner, bulk.graph)
    return groups_of(rows, labels if labels.max() + 1 >= bounds.k_min else winner.labels)
