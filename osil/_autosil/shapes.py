"""The silhouette prefers round pieces of a ring, a bar or a background to the whole. Undo that.

The border test cannot: in few dimensions, such pieces lie between chance gaps that are as deep as
the valleys between groups that overlap.
"""

from collections.abc import Sequence

import numpy as np

from osil._autosil import settings
from osil._autosil.graph import Graph
from osil._autosil.merit import Candidate
from osil._autosil.strays import TINY
from osil._base.partitions import renumber
from osil._base.types import Ints


def rejoin_thin_pieces(pieces: Candidate, candidates: Sequence[Candidate]) -> Candidate:
    """If thin pieces have crowded borders, the parts with no link between them are the groups."""
    crowding = pieces.border.sum() / max(pieces.middle[pieces.border > 0].sum(), 1)
    if not pieces.is_thin or crowding < settings.CROWDED:
        return pieces
    spread = settings.LARGE_PARTS if crowding < 2 * settings.CROWDED else 0
    wholes = [x for x in candidates if x.k < pieces.k and x.spread > spread and x.is_clean]
    return max(wholes, key=lambda whole: whole.k, default=pieces)


def merge_background(pieces: Candidate, graph: Graph) -> Ints:
    """Thin noise around dense groups comes out as many sparse clusters with no gaps. Join them."""
    if not pieces.volume.any():
        return pieces.labels
    reach = np.maximum(graph.reach(settings.NEIGHBOURS), TINY)[graph.node_of]
    typical = np.array([np.median(reach[pieces.labels == c]) for c in range(pieces.k)])
    order = np.argsort(typical, kind="stable")
    steps = typical[order[1:]] / typical[order[:-1]]
    thin = order[steps.argmax() + 1 :]
    crowded = pieces.border[thin].sum() >= settings.CROWDED * pieces.middle[thin].sum()
    if steps.max() < settings.SPARSER or len(thin) < settings.FEWEST or not crowded:
        return pieces.labels
    return renumber(np.where(np.isin(pieces.labels, thin), pieces.k, pieces.labels))
