"""Split each cluster for as long as its parts are distinct."""

import numpy as np

from osil._autosil.border import Borders
from osil._autosil.core import Core
from osil._autosil.first import Wishes
from osil._autosil.graph import LEIDEN_NEIGHBOURS, leiden
from osil._autosil.joining import joined
from osil._autosil.placing import extended, rehomed
from osil._base.partitions import groups_of
from osil._base.types import Ints
from osil._base.workers import Workers

_DRAW = 1500  # samples; what it misses, the draws from its parts will find
_RESOLUTION = 1.0  # Leiden's usual one, which cuts even a plain group into about ten pieces
# A split is the best of very many cuts, so its valley must outlast a wide allowance for chance.
# In a core, which has only some of the samples, a narrower one says what is worth a full test.
_CAUTION, _CAUTION_IN_A_CORE, _LEAST = 3, 0.5, 0.1
_NO_VALLEY = 0.05  # a lower separation does not tell a border from a cut through one group


def deepened(
    borders: Borders, clusters: list[Ints], wishes: Wishes, workers: Workers
) -> list[Ints]:
    leaves: list[Ints] = []
    origin = np.empty(len(borders.space), np.int64)
    for number, cluster in enumerate(clusters):
        origin[cluster] = number
    pending = clusters
    with workers.progress(len(origin), "splitting") as bar:

        def split(group: Ints) -> list[Ints]:
            parts = _distinct_parts(borders, group, wishes, workers)
            bar.update(len(group) * (len(parts) == 1))
            return parts

        while pending:
            found = workers.map(split, pending)
            leaves += [parts[0] for parts in found if len(parts) == 1]
            pending = [part for parts in found if len(parts) > 1 for part in parts]
    if len(leaves) == len(clusters):
        return leaves
    # What the first partition had cut off a group now returns to it. The largest part of each
    # first cluster is its heir, and two heirs stay apart as the vote had them.
    heirs = {origin[leaf[0]]: leaf[0] for leaf in sorted(leaves, key=len)}
    is_heir = np.isin(np.arange(len(origin)), [*heirs.values()])

    def both_heirs(first: Ints, second: Ints) -> bool:
        return bool(is_heir[first].any() and is_heir[second].any())

    leaves = joined(borders, leaves, _NO_VALLEY, workers, keep_apart=both_heirs)
    return (
        rehomed(borders, leaves, wishes.min_size or 1) if len(leaves) >= wishes.k_min else clusters
    )


def _distinct_parts(borders: Borders, group: Ints, wishes: Wishes, workers: Workers) -> list[Ints]:
    witnesses = borders.witnesses_of(group)
    if len(witnesses) < 2 * wishes.smallest:
        return [group]
    core = Core.of(borders.space, witnesses, _DRAW, wishes.smallest, wishes.seed, workers)
    labels = leiden(core.graph.links(LEIDEN_NEIGHBOURS), [_RESOLUTION], 1, wishes.seed)[0]
    labels = labels[core.graph.node_of]
    pieces = groups_of(np.arange(len(labels)), labels)
    caution = _CAUTION if core.drawn.all() else _CAUTION_IN_A_CORE
    parts = joined(borders.part(core.members, core.D), pieces, _LEAST, workers, caution)
    if len(parts) == 1:
        return [group]
    parts = extended(borders.space, group, [core.members[part] for part in parts], workers)
    if not core.drawn.all():
        parts = joined(borders, parts, _LEAST, workers, _CAUTION)
    large = [part for part in parts if len(part) >= wishes.smallest]
    return extended(borders.space, group, large, workers) if len(large) > 1 else [group]
