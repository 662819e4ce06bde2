"""Choose the answer among the judged partitions, and the levels around it."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from osil._autosil.graph import Graph
from osil._autosil.merit import Judged
from osil._autosil.strays import NEIGHBOURS
from osil._partitions import adjusted_rand_index, overlaps, renumber
from osil._types import Floats, Ints

_VOTE_POWER = 5  # a partition with an eighth less merit has half the vote
_MOST_COARSER, _MOST_FINER = 2, 3
_STEP = 1.25  # the least ratio of two levels' numbers of clusters
_LEVEL_MERIT = 1 / 3  # of the answer's
_ALIKE = 0.9  # the ARI above which a further level would say nothing new


def choose(found: Sequence[Judged], graph: Graph) -> tuple[Judged, list[Judged]]:
    """The answer, and the levels from coarse to fine, which include it."""
    agreement = np.eye(len(found))
    for i, j in combinations(range(len(found)), 2):
        agreement[i, j] = agreement[j, i] = adjusted_rand_index(found[i].labels, found[j].labels)
    merits = np.array([partition.merit for partition in found])
    # The single highest merit is often luck. What the good partitions agree on is not.
    voted = int((agreement @ (merits / merits.max()) ** _VOTE_POWER).argmax())
    if found[best := int(merits.argmax())].is_clean:
        voted = best
    answer = _uncut(found, voted)
    levels = _levels(found, answer, merits, agreement, graph.has_many_dimensions)
    return found[answer], sorted((found[i] for i in levels), key=lambda level: level.k)


def _uncut(found: Sequence[Judged], voted: int) -> int:
    """The silhouette prefers round pieces of a long or curved group to the whole.

    Such groups are thin: few links cross a piece's middle. So if the pieces' borders are crowded,
    and the data fall into a few large parts with no link between them, those are the groups.
    """
    pieces = found[voted]
    crowding = pieces.border.sum() / max(pieces.middle[pieces.border > 0].sum(), 1)
    if not pieces.is_thin or crowding < 1 / 3:
        return voted
    spread = 0.4 if crowding < 2 / 3 else 0  # with no sign of a gap, small parts will do
    whole = [
        i
        for i, parts in enumerate(found)
        if parts.k < pieces.k and parts.spread > spread and parts.is_clean
    ]
    return max(whole, key=lambda i: found[i].k, default=voted)


def with_one_background(answer: Judged, graph: Graph) -> Ints:
    """Thin noise around dense groups comes out as many sparse clusters with no gaps. Join them."""
    if not answer.volume.any():
        return answer.labels
    reach = graph.near.distances[graph.node_of, graph.neighbourhood(NEIGHBOURS) - 1]
    typical = np.array([np.median(reach[answer.labels == c]) for c in range(answer.k)])
    order = np.argsort(typical, kind="stable")
    steps = typical[order[1:]] / np.maximum(typical[order[:-1]], 1e-100)
    sparse = order[steps.argmax() + 1 :]
    if (
        steps.max() < 3
        or len(sparse) < 3
        or 3 * answer.border[sparse].sum() < answer.middle[sparse].sum()
    ):
        return answer.labels
    return renumber(np.where(np.isin(answer.labels, sparse), answer.k, answer.labels))


def _levels(
    found: Sequence[Judged], answer: int, merits: Floats, agreement: Floats, lenient: bool
) -> list[int]:
    levels = [answer]
    for i in np.argsort(-merits, kind="stable").tolist():
        k, ks = found[i].k, [found[j].k for j in levels]
        on_its_side = sum((other - ks[0]) * (k - ks[0]) > 0 for other in ks)
        if (
            merits[i] >= _LEVEL_MERIT * merits[answer]
            and on_its_side < (_MOST_FINER if k > ks[0] else _MOST_COARSER)
            and all(max(k, other) >= _STEP * min(k, other) for other in ks)
            and agreement[i, levels].max() < _ALIKE
            and _adds_a_border(found[i], [found[j] for j in levels], lenient)
        ):
            levels.append(i)
    return levels


def _adds_a_border(fine: Judged, levels: Sequence[Judged], lenient: bool) -> bool:
    """Whether its own clusters are clear: merit alone could come from those that it inherits."""
    own = np.ones(fine.k, bool)
    for level in levels:
        if level.k < fine.k:
            both = overlaps(fine.labels, level.labels)
            own &= (both / (both.sum(axis=1)[:, None] + both.sum(axis=0) - both)).max(axis=1) < 0.8
    # In many dimensions, even subtypes that overlap have no more links between them than within.
    real = 3 * (fine.border + 3) * (fine.border > 0) <= fine.middle
    real |= lenient & (fine.border + 25 < 1.3 * fine.middle)
    return bool(fine.shares[own & real].sum() > fine.shares[own].sum() / 2)
