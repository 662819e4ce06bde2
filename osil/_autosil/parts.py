"""Overlapping parts of a cluster, which the tree offers below the answer."""

from osil._autosil import settings
from osil._autosil.axes import is_round
from osil._autosil.border import Borders
from osil._autosil.candidates import RESOLUTIONS, Bounds, propose
from osil._autosil.graph import Graph
from osil._autosil.merit import elect, score_candidates
from osil._autosil.params import Params
from osil._autosil.placing import extend_parts
from osil._autosil.samples import some
from osil._base.partitions import groups_of
from osil._base.types import Ints
from osil._base.workers import Workers


def overlapping_parts(
    borders: Borders, group: Ints, params: Params, workers: Workers
) -> list[Ints]:
    """Empty if there is no sign of any."""
    space, counted = borders.space, borders.counted_in(group)
    smallest = params.smallest(len(space))
    if len(counted) < 2 * max(settings.COMPANY, smallest):
        return []
    if is_round(space.within(some(counted, settings.SHAPED))):
        return []
    drawn = some(counted, settings.DRAW_FOR_PARTS, params.seed)
    D = space.part(drawn).matrix(workers)
    graph = Graph.of(D, workers)
    size = int(max(smallest / len(counted), settings.FRINGE) * len(drawn))
    bounds = Bounds(2, settings.MOST_PARTS, size, size)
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
