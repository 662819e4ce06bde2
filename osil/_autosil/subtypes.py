"""Subtypes: pieces of a cluster whose means lie far apart, though no valley need part them."""

from itertools import combinations

import numpy as np

from osil._autosil import settings
from osil._autosil.axes import is_round
from osil._autosil.border import Borders
from osil._autosil.core import Core
from osil._autosil.graph import leiden
from osil._autosil.params import Params
from osil._autosil.placing import extend_parts
from osil._autosil.samples import some
from osil._base.types import Floats, Ints
from osil._base.workers import Workers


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
    if is_round(space.within(some(counted, settings.SHAPED))):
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
