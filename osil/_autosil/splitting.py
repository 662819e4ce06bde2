"""Divide clusters: at valleys, into subtypes, and into parts that overlap."""

from itertools import combinations

import numpy as np

from osil._autosil import settings
from osil._autosil.borders import Borders, is_round, join_neighbours, remoteness
from osil._autosil.election import RESOLUTIONS, Bounds, elect, propose, score_candidates
from osil._autosil.graph import Graph, leiden
from osil._autosil.placing import extend_parts
from osil._autosil.samples import Core, Params, subsample
from osil._autosil.tree import Group, separations
from osil._core.machine import Workers
from osil._core.partitions import groups_of
from osil._core.types import Floats, Ints

# --- Split each cluster for as long as a valley lies between its parts.


def split_clusters(
    borders: Borders, clusters: list[Ints], params: Params, workers: Workers
) -> list[Ints]:
    leaves: list[Ints] = []
    pending = clusters
    with workers.progress(len(borders.space), "splitting") as bar:

        def split(group: Ints) -> list[Ints]:
            parts = _parts(borders, group, params, workers)
            if len(parts) == 1:
                bar.update(len(group))
            return parts

        while pending:
            splits = workers.map(split, pending)
            leaves += [parts[0] for parts in splits if len(parts) == 1]
            pending = [part for parts in splits if len(parts) > 1 for part in parts]
    return leaves


def _parts(borders: Borders, group: Ints, params: Params, workers: Workers) -> list[Ints]:
    counted, smallest = borders.counted_in(group), params.smallest(len(borders.space))
    if len(counted) < 2 * smallest:
        return [group]
    core = Core.of(borders.space, counted, settings.DRAW_WITHIN, smallest, params.seed, workers)
    # A core that has only some of the samples says, less cautiously, what is worth a full test.
    caution = settings.CAUTION if core.drawn.all() else 1 / 2
    labels = leiden(
        core.graph.links(settings.LEIDEN_NEIGHBOURS), [settings.COARSE], 1, params.seed
    )[0]
    parts = _join_without_valley(
        borders.part(core.members, core.D), core.groups(labels), caution, workers
    )
    if len(parts) == 1:
        return [group]
    parts = extend_parts(borders.space, group, [core.members[part] for part in parts], workers)
    if not core.drawn.all():
        # Samples that took no part in choosing the cut need no more than the usual allowance.
        caution = max(settings.CAUTION * len(core.members) / len(counted), 2)
        parts = _join_without_valley(borders, parts, caution, workers)
    large = [part for part in parts if len(part) >= smallest]
    return extend_parts(borders.space, group, large, workers) if len(large) > 1 else [group]


def _join_without_valley(
    borders: Borders, groups: list[Ints], caution: float, workers: Workers
) -> list[Ints]:
    def are_apart(first: Ints, second: Ints) -> bool:
        return borders.separation(first, second, caution) >= settings.HINT

    return join_neighbours(borders, groups, are_apart, workers)


# --- Subtypes: pieces of a cluster whose means lie far apart, though no valley need part them.


def subtypes(borders: Borders, group: Ints, params: Params, workers: Workers) -> list[Ints]:
    """The group itself, if it has none."""
    pieces = [group]
    for size, resolution, apart in settings.SUBTYPES:
        large = [piece for piece in pieces if len(piece) >= size]
        pieces = [piece for piece in pieces if len(piece) < size]
        for piece in large:
            pieces += _pieces(borders, piece, resolution, apart, params, workers)
    return pieces


def _pieces(
    borders: Borders, group: Ints, resolution: float, apart: float, params: Params, workers: Workers
) -> list[Ints]:
    space, counted = borders.space, borders.counted_in(group)
    smallest = max(params.smallest(len(space)), settings.COMPANY)
    if len(counted) < 2 * smallest:
        return [group]
    if is_round(space.within(subsample(counted, settings.SHAPED))):
        return [group]
    core = Core.of(space, counted, settings.DRAW_WITHIN, smallest, params.seed, workers)
    # As finely as Leiden would cut it in the graph of all samples.
    links = core.graph.links_to(settings.LEIDEN_NEIGHBOURS)
    resolution *= len(group) / len(space)
    pieces = core.groups(leiden(links, [resolution], settings.PASSES, params.seed)[0])
    pieces = _join_close_pieces(
        core.D, [piece for piece in pieces if len(piece) >= smallest], apart
    )
    if len(pieces) < 2:
        return [group]
    return extend_parts(space, group, [core.members[piece] for piece in pieces], workers)


def _join_close_pieces(D: Floats, groups: list[Ints], least: float) -> list[Ints]:
    """Join the closest two, for as long as any are close."""
    squares = (D / (D.max() or 1)) ** 2
    totals = [squares[group].sum(axis=0) for group in groups]
    while len(groups) > 1:
        apart, a, b = min(
            (_standardised_gap(groups[a], groups[b], totals[a], totals[b]), a, b)
            for a, b in combinations(range(len(groups)), 2)
        )
        if apart >= least:
            break
        groups[a], totals[a] = np.r_[groups[a], groups.pop(b)], totals[a] + totals.pop(b)
    return groups


def _standardised_gap(first: Ints, second: Ints, to_first: Floats, to_second: Floats) -> float:
    """Between the mean margins of two groups, given each sample's total squared distances."""
    a, b = len(first), len(second)
    low = to_first[first] / (a - 1) - to_second[first] / b
    high = to_first[second] / a - to_second[second] / (b - 1)
    spread = max(np.sqrt((low.var(ddof=1) + high.var(ddof=1)) / 2), np.finfo(float).eps)
    return float((high.mean() - low.mean()) / spread)


# --- Overlapping parts of a cluster, which the tree offers below the answer.


def overlapping_parts(
    borders: Borders, group: Ints, params: Params, workers: Workers
) -> list[Ints]:
    """Empty if there is no sign of any."""
    space, counted = borders.space, borders.counted_in(group)
    smallest = params.smallest(len(space))
    if len(counted) < 2 * max(settings.COMPANY, smallest):
        return []
    if is_round(space.within(subsample(counted, settings.SHAPED))):
        return []
    drawn = subsample(counted, settings.DRAW_FOR_PARTS, params.seed)
    D = space.part(drawn).matrix(workers)
    graph = Graph.of(D, workers)
    size = int(max(smallest / len(counted), settings.FRINGE) * len(drawn))
    bounds = Bounds(settings.MOST_PARTS, size, size)
    candidates = propose(D, graph, bounds, RESOLUTIONS[::2], params.seed, workers)
    labels = elect(score_candidates(D, graph, candidates, workers)).labels
    parts = extend_parts(space, group, groups_of(drawn, labels), workers)
    return parts if min(map(len, parts)) >= (params.min_size or 1) else []


def rivals_parts(
    borders: Borders, group: Ints, rival: Ints, params: Params, workers: Workers
) -> list[Ints]:
    """The group's shares of another partition, if it has several beyond a fringe."""
    shares = groups_of(group, rival[group])
    least = max(params.smallest(len(rival)), (1 - settings.MOST_OF_A_GROUP) * len(group))
    large = [share for share in shares if len(share) >= least]
    return extend_parts(borders.space, group, large, workers) if len(large) > 1 else []


# --- Grow the tree below the clusters, where no group is distinct.


def offer_parts(
    borders: Borders, leaves: list[Group], rival: Ints | None, params: Params, workers: Workers
) -> None:
    """Where the `rival` labels divide a group, theirs are its parts."""

    def offer(group: Group, depth: int) -> None:
        parts = []
        if rival is not None:
            parts = rivals_parts(borders, group.members, rival, params, workers)
        parts = parts or overlapping_parts(borders, group.members, params, workers)
        _divide(borders, group, parts, workers)
        if depth > 1:
            for part in group.parts:
                offer(part, depth - 1)

    workers.map(lambda leaf: offer(leaf, settings.PARTS_DEEP), leaves)


def divide_into_subtypes(
    borders: Borders, leaves: list[Group], params: Params, workers: Workers
) -> list[Group]:
    """The new leaves."""
    by_leaf = workers.map(lambda leaf: subtypes(borders, leaf.members, params, workers), leaves)
    divided = [pair for pair in zip(leaves, by_leaf, strict=True) if len(pair[1]) > 1]
    workers.map(lambda pair: _divide(borders, *pair, workers), divided)
    for leaf, _ in divided:
        leaf.is_cluster = False
        for part in leaf.parts:
            part.is_cluster = part.is_subtype = True
    return [part for leaf in leaves for part in leaf.parts or [leaf]]


def _divide(borders: Borders, group: Group, parts: list[Ints], workers: Workers) -> None:
    """Give a group parts that are measured, but never distinct."""
    if parts:
        group.parts = [Group(members) for members in parts]
        measured = separations(borders, group.parts, remoteness(borders, parts, workers), workers)
        for part, row in zip(group.parts, measured, strict=True):
            part.separation = float(row.min())
