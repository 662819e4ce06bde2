"""AutoSil's steps in their order."""

from typing import NamedTuple

import numpy as np

from osil._autosil.border import Borders, some
from osil._autosil.first import Wishes, first_partition
from osil._autosil.graph import originals
from osil._autosil.joining import remoteness
from osil._autosil.lineages import gathered, separations
from osil._autosil.splitting import deepened
from osil._autosil.subtypes import overlapping_parts
from osil._autosil.tree import Group
from osil._distances.space import Space
from osil._types import Flags, Ints
from osil._workers import Workers

_HELD = 3500  # samples; up to here every step reads one matrix
_SUBTYPE_DEPTH = 2  # a third level adds half as many groups again, and hardly a known class
_LANDMARKS = 30  # of each cluster: enough to win a vote of ten neighbours


class Found(NamedTuple):
    root: Group
    outliers: Flags
    landmarks: Ints  # the samples that new ones are compared with


def search(space: Space, wishes: Wishes, workers: Workers) -> Found:
    if len(space) <= _HELD:
        space = Space(space.matrix(workers), "precomputed")
    unique = originals(space)
    clusters, outliers, core = first_partition(space, unique, wishes, workers)
    borders = Borders(space, unique & ~outliers)
    leaves = [Group(members) for members in deepened(borders, clusters, wishes, workers)]
    workers.map(lambda leaf: _offer_parts(borders, leaf, _SUBTYPE_DEPTH, wishes, workers), leaves)
    landmarks = [some(borders.witnesses_of(leaf.members), _LANDMARKS) for leaf in leaves]
    root = gathered(borders, leaves, wishes.k_max, workers)
    return Found(root, outliers, np.unique(np.concatenate([core, *landmarks])))


def _offer_parts(
    borders: Borders, group: Group, depth: int, wishes: Wishes, workers: Workers
) -> None:
    if not depth or not (parts := overlapping_parts(borders, group.members, wishes, workers)):
        return
    group.parts = [Group(members) for members in parts]
    measured = separations(borders, group.parts, remoteness(borders, parts, workers), workers)
    for part, row in zip(group.parts, measured, strict=True):
        part.separation = float(row.min())
        _offer_parts(borders, part, depth - 1, wishes, workers)
