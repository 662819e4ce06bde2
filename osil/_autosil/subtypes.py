"""Subtypes of cells: pieces of a type that lie far apart, and have genes of their own.

No valley need part them.
"""

from functools import cache, partial
from itertools import chain, combinations

import numpy as np

from osil._autosil import settings
from osil._autosil.genes import Lead, lead
from osil._autosil.graph import leiden
from osil._autosil.samples import Core
from osil._autosil.splitting import Splitter
from osil._autosil.tree import Group
from osil._core.types import Floats, Ints


def divide_into_subtypes(splitter: Splitter, types: list[Group], place: Ints) -> None:
    """Pieces without genes of their own are the parts of a cluster. `place` is as in `Samples`."""
    by_type = splitter.workers.map(lambda x: _pieces(splitter, x.members), types)
    subtypes = [[Group(piece) for piece in pieces] for pieces in by_type]
    if splitter.params.expression and max(map(len, by_type)) > 1:
        labels = np.empty(len(splitter.borders.space), np.int64)
        for number, piece in enumerate(chain(*by_type)):
            labels[piece] = number
        ends, labels = np.cumsum([*map(len, by_type)])[:-1], labels[place]
        counts = np.split(splitter.params.expression.detections(labels), ends)
        subtypes = [*map(_with_own_genes, subtypes, counts, np.split(np.bincount(labels), ends))]
    for group, its_own in zip(types, subtypes, strict=True):
        group.parts = its_own if len(its_own) > 1 else its_own[0].parts
        for subtype in its_own:
            subtype.is_subtype = True


# --- Leiden's pieces whose means lie far apart.


def _pieces(splitter: Splitter, group: Ints) -> list[Ints]:
    pieces = [group]
    for size, resolution, apart in settings.SUBTYPES:
        coarser, pieces = pieces, []
        for piece in coarser:
            if len(piece) < size or splitter.is_plain(piece):
                pieces.append(piece)
                continue
            # As finely as Leiden would cut it in the graph of all samples.
            share = len(piece) / len(splitter.borders.space)
            cut = partial(_far_pieces, splitter, resolution * share, apart)
            pieces += splitter.split(piece, cut, settings.DRAW_WITHIN)
    return pieces


def _far_pieces(splitter: Splitter, resolution: float, apart: float, core: Core) -> list[Ints]:
    """Join the closest two, for as long as any are close."""
    links = core.graph.links_to(settings.LEIDEN_NEIGHBOURS)
    groups = core.groups(leiden(links, [resolution], settings.PASSES, splitter.params.seed)[0])
    groups = [group for group in groups if len(group) >= max(splitter.smallest, settings.COMPANY)]
    squares = (core.D / (core.D.max() or 1)) ** 2
    totals = [squares[group].sum(axis=0) for group in groups]
    while len(groups) > 1:
        least, a, b = min(
            (_standardised_gap(groups[a], groups[b], totals[a], totals[b]), a, b)
            for a, b in combinations(range(len(groups)), 2)
        )
        if least >= apart:
            break
        groups[a], totals[a] = np.r_[groups[a], groups.pop(b)], totals[a] + totals.pop(b)
    return [core.members[group] for group in groups]


def _standardised_gap(first: Ints, second: Ints, to_first: Floats, to_second: Floats) -> float:
    """Between the mean margins of two groups, given each sample's total squared distances."""
    a, b = len(first), len(second)
    low = to_first[first] / (a - 1) - to_second[first] / b
    high = to_first[second] / a - to_second[second] / (b - 1)
    spread = max(np.sqrt((low.var(ddof=1) + high.var(ddof=1)) / 2), np.finfo(float).eps)
    return float((high.mean() - low.mean()) / spread)


# --- Genes of their own.


def _with_own_genes(pieces: list[Group], counts: Floats, sizes: Ints) -> list[Group]:
    """Join the two that differ least, until each has a gene of its own against every other."""

    @cache
    def over(ours: tuple[int, ...], theirs: tuple[int, ...]) -> Lead:
        a, b = [*ours], [*theirs]
        return lead(counts[a].sum(axis=0), sizes[a].sum(), counts[b].sum(axis=0), sizes[b].sum())

    def difference(pair: tuple[tuple[int, ...], ...]) -> tuple[bool, float]:
        leads = over(*pair).size, over(*pair[::-1]).size
        return min(leads) >= settings.OWN, max(leads)

    held: list[tuple[int, ...]] = [(i,) for i in range(len(pieces))]
    while len(held) > 1:
        pair = min(combinations(held, 2), key=difference)
        if difference(pair)[0]:
            break
        held = [x for x in held if x not in pair] + [pair[0] + pair[1]]
    subtypes = []
    for ours in held:
        parts = [pieces[i] for i in ours]
        genes = [*dict.fromkeys(over(ours, theirs).gene for theirs in held if theirs != ours)]
        members = np.sort(np.concatenate([part.members for part in parts]))
        subtypes.append(Group(members, parts if len(parts) > 1 else [], own_genes=genes))
    return subtypes
