"""AutoSil on the core: all the samples of small data, or a draw from large data."""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from osil._autosil import strays
from osil._autosil.candidates import Bounds, propose
from osil._autosil.choice import choose, with_one_background
from osil._autosil.graph import Graph
from osil._autosil.merit import judge
from osil._distances.neighbours import nearest
from osil._distances.space import Space
from osil._silhouette.widths import points_to_score
from osil._types import Flags, Floats, Ints
from osil._workers import Workers

_SUSPECTS = 500


@dataclass(frozen=True)
class Wishes:
    k_min: int
    k_max: int
    min_size: int | None
    seed: int


class Core(NamedTuple):
    """The samples that took part in the search, with their clusters."""

    members: Ints
    levels: Ints  # (levels, members), coarse to fine
    answer: int  # the row of `levels`
    spacings: Floats  # of each member; see `strays`
    well_separated: bool


def search(space: Space, wishes: Wishes, workers: Workers) -> Core:
    n = len(space)
    smallest = max(wishes.min_size or strays.smallest_island(n), 2)
    members, drawn = _draw(space, smallest, wishes.seed, workers)
    D = space.part(members).matrix(workers)
    graph = Graph.of(D, workers)
    islands = strays.islands(D, graph, np.where(drawn, n / drawn.sum(), 1), smallest)
    in_bulk = drawn & ~strays.wild_points(graph, min(smallest, strays.smallest_island(n)))
    for island in islands:
        in_bulk[island] = False
    nodes = len(np.unique(graph.node_of[in_bulk]))
    needed = max(wishes.k_min + 1, wishes.k_min * (wishes.min_size or 1) * drawn.sum() / n)
    if nodes + len(islands) < wishes.k_min or in_bulk.sum() < needed:
        in_bulk, islands = np.ones(len(D), bool), []
    bulk, spacings = np.flatnonzero(in_bulk), strays.spacing(graph)
    if len(bulk) < len(D):
        D = D[np.ix_(bulk, bulk)]
        graph = Graph.of(D, workers)

    bounds = _bounds(wishes, len(bulk), drawn.sum() / n, len(islands))
    levels, answer, clear = _search_bulk(D, graph, bounds, wishes.seed, workers)
    if islands and not clear and len(islands) + 1 >= wishes.k_min:  # one group, and the islands
        levels, answer = [np.zeros(len(bulk), np.int64)], 0
    islands = islands[: wishes.k_max - levels[answer].max() - 1]
    fitting = [i for i, x in enumerate(levels) if x.max() + len(islands) < wishes.k_max]
    numbers = np.repeat(np.arange(len(islands)), [len(island) for island in islands])
    joined = np.array([np.r_[levels[i], levels[i].max() + 1 + numbers] for i in fitting])
    kept = np.concatenate([bulk, *islands])
    separated = clear > 0.25 or not levels[answer].any()
    return Core(members[kept], joined, fitting.index(answer), spacings[kept], separated)


def _draw(space: Space, smallest: int, seed: int, workers: Workers) -> tuple[Ints, Flags]:
    """A random draw, and the samples farthest from it, as they may be a rare group.

    Returns them in order, and which were drawn at random.
    """
    n = len(space)
    drawn = points_to_score(n, seed, int(np.clip(n // 20, 3000, 6000)))
    if len(drawn) + _SUSPECTS >= n:
        return np.arange(n), np.ones(n, bool)
    graph = Graph.of(space.part(drawn).matrix(workers), workers)
    near = nearest(
        partial(space.between, columns=drawn), (n, len(drawn)), strays.NEIGHBOURS, workers
    )
    isolation = strays.isolation(near, strays.spacing(graph), smallest)
    isolation[drawn] = -1
    members = np.union1d(drawn, np.argsort(-isolation, kind="stable")[:_SUSPECTS])
    return members, np.isin(members, drawn)


def _bounds(wishes: Wishes, size: int, share: float, islands: int) -> Bounds:
    k_min = max(wishes.k_min - islands, 2)
    min_size = max(min(max(size // 4, 2), 3), size // 200)
    if wishes.min_size:
        min_size = max(math.ceil(wishes.min_size * share), 2)
    return Bounds(k_min, wishes.k_max, max(min(min_size, size // k_min), 1))


def _search_bulk(
    D: Floats, graph: Graph, bounds: Bounds, seed: int, workers: Workers
) -> tuple[list[Ints], int, float]:
    """The levels, the answer's place among them, and its share of samples in clear clusters."""
    if len(graph.samples) < 2:
        return [np.zeros(len(D), np.int64)], 0, 0
    judged = partial(judge, D, graph, graph.links(strays.NEIGHBOURS))
    answer, levels = choose(workers.map(judged, propose(D, graph, bounds, seed, workers)), graph)
    if bounds.k_min <= (labels := with_one_background(answer, graph)).max() + 1 < answer.k:
        answer = judged(labels)
        levels = [*(level for level in levels if level.k < answer.k), answer]
    place = [level.k for level in levels].index(answer.k)
    return [level.labels for level in levels], place, answer.clear_share
