"""The silhouette prefers round pieces of a ring, a bar or a background to the whole. Undo that.

The border test cannot: in few dimensions, such pieces lie between chance gaps that are as deep as
the valleys between groups that overlap.
"""

from collections.abc import Sequence

import numpy as np

from osil._autosil.graph import Graph
from osil._autosil.merit import Judged
from osil._autosil.strays import NEIGHBOURS, TINY
from osil._base.partitions import renumber
from osil._base.types import Ints

_CROWDED = 1 / 3  # links across the borders, for each across the middles, that a chance gap leaves
_LARGE_PARTS = 0.4  # their spread; without it, one far group would make a whole of all the others
_SPARSER = 3  # times the spacing; groups of one data set differ by less
_BACKGROUND_PIECES = 3  # two sparse clusters may be two groups


def uncut(pieces: Judged, found: Sequence[Judged]) -> Judged:
    """If thin pieces have crowded borders, the parts with no link between them are the groups."""
    crowding = pieces.border.sum() / max(pieces.middle[pieces.border > 0].sum(), 1)
    if not pieces.is_thin or crowding < _CROWDED:
        return pieces
    spread = _LARGE_PARTS if crowding < 2 * _CROWDED else 0
    wholes = [x for x in found if x.k < pieces.k and x.spread > spread and x.is_clean]
    return max(wholes, key=lambda whole: whole.k, default=pieces)


def with_one_background(pieces: Judged, graph: Graph) -> Ints:
    """Thin noise around dense groups comes out as many sparse clusters with no gaps. Join them."""
    if not pieces.volume.any():
        return pieces.labels
    reach = np.maximum(graph.reach(NEIGHBOURS), TINY)[graph.node_of]
    typical = np.array([np.median(reach[pieces.labels == c]) for c in range(pieces.k)])
    order = np.argsort(typical, kind="stable")
    steps = typical[order[1:]] / typical[order[:-1]]
    sparse = order[steps.argmax() + 1 :]
    crowded = pieces.border[sparse].sum() >= _CROWDED * pieces.middle[sparse].sum()
    if steps.max() < _SPARSER or len(sparse) < _BACKGROUND_PIECES or not crowded:
        return pieces.labels
    return renumber(np.where(np.isin(pieces.labels, sparse), pieces.k, pieces.labels))
