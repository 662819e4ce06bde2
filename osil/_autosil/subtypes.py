"""Overlapping parts of a cluster, which the tree offers below the answer."""

import numpy as np

from osil._autosil.border import Borders, some
from osil._autosil.candidates import RESOLUTIONS, Bounds, propose
from osil._autosil.first import Wishes
from osil._autosil.graph import Graph
from osil._autosil.merit import elect, judged
from osil._autosil.placing import extended
from osil._base.partitions import groups_of
from osil._base.types import Floats, Ints
from osil._base.workers import Workers

_DRAW = 600  # samples; parts that overlap are not rare ones
_MOST_PARTS = 4  # more are easier to read as parts of parts
_RAREST = 0.05  # of the cluster; a smaller part with no border is only its fringe
_FEWEST, _SHAPED = 12, 250  # samples: the least that show a shape, and enough to
_VARIANCE = 0.999  # the axes that hold this much are its dimensions
_FALSE_AXES = 3  # times the most negative: what a distance that is not Euclidean adds of itself
_BY_CHANCE = 2.02  # Tracy and Widom's 99% point


def overlapping_parts(
    borders: Borders, group: Ints, wishes: Wishes, workers: Workers
) -> list[Ints]:
    """Empty if there is no sign of any."""
    space, witnesses = borders.space, borders.witnesses_of(group)
    if len(witnesses) < max(_FEWEST, 2 * wishes.smallest):
        return []
    if is_round(space.within(some(witnesses, _SHAPED))):
        return []
    drawn = some(witnesses, _DRAW, wishes.seed)
    D = space.part(drawn).matrix(workers)
    graph = Graph.of(D, workers)
    share = max(wishes.smallest / len(witnesses), _RAREST)
    bounds = Bounds(2, _MOST_PARTS, int(share * len(drawn)))
    candidates = propose(D, graph, bounds, RESOLUTIONS[::2], wishes.seed, workers)
    labels = elect(judged(D, graph, candidates, workers)).labels
    parts = extended(space, group, groups_of(drawn, labels), workers)
    return parts if min(map(len, parts)) >= (wishes.min_size or 1) else []


def is_round(D: Floats) -> bool:
    """Whether the longest axis is no longer than chance makes it (Johnstone, 2001)."""
    squares = (D / max(D.max(), np.finfo(float).tiny)) ** 2
    means = squares.mean(axis=0)
    variances = np.linalg.eigvalsh(means + means[:, None] - squares - means.mean())[::-1]
    if not len(variances := variances[variances > -_FALSE_AXES * variances[-1]]):
        return True
    n, p = len(D) - 1, int(variances.cumsum().searchsorted(_VARIANCE * variances.sum())) + 1
    a, b = np.sqrt(n - 1 / 2), np.sqrt(p - 1 / 2)
    centre, scale = (a + b) ** 2, (a + b) * np.cbrt(1 / a + 1 / b)
    return bool(n * variances[0] / variances[:p].mean() < centre + _BY_CHANCE * scale)
