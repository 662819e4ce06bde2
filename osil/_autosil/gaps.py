"""Gaps in thin data, along borders of any shape.

Chance leaves a gap at one spot, but not at spot after spot. So the longer two groups face each
other, the narrower a gap may be.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import triu

from osil._autosil import settings
from osil._autosil.paths import connected_graph
from osil._core.distances.neighbours import nearest_others
from osil._core.machine import Workers
from osil._core.partitions import renumber
from osil._core.types import Floats, Ints


class Regions(NamedTuple):
    labels: Ints
    separation: float  # at the weakest gap between them


def upper_limit(count: Ints | int, errors: float) -> Floats:
    """A count, raised by so many standard errors. On Anscombe's scale, each is a half."""
    return (np.sqrt(count + 3 / 8) + errors / 2) ** 2


def cut_at_gaps(D: Floats, smallest: int) -> Ints:
    """Each sample's region, at the finest scale that shows a gap."""
    return next((x.labels for x in _regions(D, smallest)), np.zeros(len(D), np.int64))


def gap_between(D: Floats, split: int) -> float:
    """The separation of the samples before `split` from the others, or 0 if no gap parts them."""
    for labels, separation in _regions(D, settings.COMPANY):
        first, second = (np.bincount(x, None, labels.max() + 1) for x in np.split(labels, [split]))
        if np.minimum(first, second).sum() <= settings.STRAYS * min(split, len(D) - split):
            return separation
    return 0.0


def is_cliff(D: Floats, split: int) -> bool:
    """Whether one side is far denser, as a group is than the background around it."""
    count = min(settings.GAP_NEIGHBOURS[0], len(D) - 1)
    reach = np.partition(D, count)[:, count]
    dense, thin = sorted(np.split(np.arange(len(D)), [split]), key=lambda x: np.median(reach[x]))
    return _held(D, dense, np.median(reach[thin])) > settings.CLIFF * count


def _regions(D: Floats, smallest: int) -> Iterator[Regions]:
    """At each scale that has several, the finest first. Equal samples count once."""
    firsts, node_of = np.unique(D.argmin(axis=1), return_inverse=True)
    scales = [count for count in settings.GAP_NEIGHBOURS if 4 * count <= len(firsts)]
    if not scales:
        return
    D = D[np.ix_(firsts, firsts)] if len(firsts) < len(D) else D
    links = connected_graph(D, np.full(len(D), scales[-1]))
    nearest = nearest_others(lambda rows: D[rows].copy(), len(D), scales[-1], Workers()).indices
    ends = np.transpose(triu(links).nonzero())
    for count in scales:
        labels, separation = _flooded(D, nearest, ends, count, smallest)
        if labels.any():
            yield Regions(labels[node_of], separation)


def _flooded(D: Floats, nearest: Ints, ends: Ints, count: int, smallest: int) -> Regions:
    """Join the peaks of density across their densest links, unless there is a gap.

    This is the order of ToMATo (Chazal et al., 2013). A sample's reach holds `count` others, and a
    link has the reach of its thinner end, or what its length implies.
    """
    reach = D[np.arange(len(D)), nearest[:, count - 1]]
    labels = _peaks(nearest[:, : settings.COMPANY - 1], reach)
    ends = ends[np.not_equal(*labels[ends].T)]
    lengths = D[*ends.T]
    radii = np.maximum(reach[ends].max(axis=1), settings.LINK_RADIUS * lengths)
    order = np.lexsort((lengths, radii))
    densest = np.unique(np.sort(labels[ends[order]]) @ [len(D), 1], return_index=True)[1]
    gaps: dict[frozenset[int], float] = {}
    for link in order[np.sort(densest)]:
        pair = frozenset(labels[ends[link]].tolist())
        if len(pair) == 1 or pair in gaps:
            continue
        smaller, larger = sorted((np.flatnonzero(labels == x) for x in sorted(pair)), key=len)
        dense = [side[reach[side] <= radii[link]] for side in (smaller, larger)]
        is_large = min(map(len, dense)) >= settings.COMPANY and len(smaller) >= smallest
        separation = _separation(D, dense, radii[link], count) if is_large else 0
        if separation >= settings.DISTINCT:
            gaps[pair] = separation
        else:
            labels[smaller] = labels[larger[0]]
    return Regions(renumber(labels), min(gaps.values(), default=0))


def _peaks(nearest: Ints, reach: Floats) -> Ints:
    """Where each sample ends if it keeps going to its nearest denser neighbour."""
    each, rank = np.arange(len(reach)), reach.argsort(kind="stable").argsort()
    is_denser = rank[nearest] < rank[:, None]
    up = np.where(is_denser.any(axis=1), nearest[each, is_denser.argmax(axis=1)], each)
    while (up[up] != up).any():
        up = up[up]
    return up


def _separation(D: Floats, sides: list[Ints], radius: float, count: int) -> float:
    """Between the sides, the radius holds `count` samples at most. How many on their shores?"""
    across, separations = D[np.ix_(*sides)], []
    for side, gaps in zip(sides, (across.min(axis=1), across.min(axis=0)), strict=True):
        shore = side[gaps <= gaps.min() + settings.SHORE * radius]
        held = _held(D, shore, radius)
        spots = max(len(shore) / held, 1)
        errors = settings.GAP_ERRORS + settings.ERRORS_AT_A_SPOT * np.sqrt(np.log(len(D)) / spots)
        separations.append(1 - upper_limit(count, errors) / held)
    return float(min(separations))


def _held(D: Floats, centres: Ints, radius: float) -> float:
    """The mean number of other samples within the radius."""
    some = centres[:: len(centres) // settings.MEASURED + 1]
    return np.count_nonzero(D[some] <= radius) / len(some) - 1
