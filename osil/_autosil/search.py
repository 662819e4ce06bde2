"""AutoSil's steps in their order."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from osil._autosil import tree
from osil._autosil.border import Borders, some
from osil._autosil.first import Wishes, first_partition
from osil._autosil.graph import originals
from osil._autosil.joining import remoteness
from osil._autosil.lineages import gathered, separations
from osil._autosil.splitting import deepened
from osil._autosil.subtypes import overlapping_parts
from osil._autosil.tree import Group
from osil._base.machine import serial_blas
from osil._base.types import Flags, Ints
from osil._base.workers import Workers
from osil._distances.space import Space
from osil._silhouette.widths import Silhouette, points_to_score, score_partitions

_HELD = 3500  # samples; up to here every step reads one matrix
_EXACT_LIMIT, _SCORED = 50_000, 5000  # samples: above the first, only the second get a width
_SUBTYPE_DEPTH = 2  # a third level adds half as many groups again, and hardly a known class
_NEARLY_ALL = 0.9  # of the samples; a ring or a background holds fewer
_LANDMARKS = 30  # of each cluster: enough to win a vote of ten neighbours


class Found(NamedTuple):
    levels: list[Ints]  # coarse to fine
    scores: list[Silhouette]
    answer: int  # its place among the levels
    paths: np.ndarray
    tree: pd.DataFrame
    outliers: Flags
    landmarks: Ints  # the samples that new ones are compared with

    @property
    def well_separated(self) -> bool:
        return bool(self.tree["distinct"].any())


def search(
    space: Space, wishes: Wishes, workers: Workers, prune: Callable[[Group], None] | None = None
) -> Found:
    """`prune` may move the answer up the tree."""
    n = len(space)
    with serial_blas():
        held = Space(space.matrix(workers), "precomputed") if n <= _HELD else space
        root, outliers, landmarks = _grown(held, wishes, workers)
        if prune:
            prune(root)
        levels, answer = tree.levels(root, wishes.k_min, wishes.k_max)
        scored = points_to_score(n, wishes.seed, n if n <= _EXACT_LIMIT else _SCORED)
        scores = score_partitions(space, levels, scored, workers)
    paths, table = tree.paths(root, levels[answer]), tree.table(root, levels[answer])
    # Specks that are nearer to most of the one large group than its own members are lie within it.
    if scores[answer].asw < 0 and np.bincount(levels[answer]).max() > _NEARLY_ALL * n:
        table = table.assign(separation=0.0, distinct=False)
    return Found(levels, scores, answer, paths, table, outliers, landmarks)


def _grown(space: Space, wishes: Wishes, workers: Workers) -> tuple[Group, Flags, Ints]:
    unique = originals(space)
    clusters, outliers, core = first_partition(space, unique, wishes, workers)
    borders = Borders(space, unique & ~outliers)
    leaves = [Group(members) for members in deepened(borders, clusters, wishes, workers)]
    workers.map(lambda leaf: _offer_parts(borders, leaf, _SUBTYPE_DEPTH, wishes, workers), leaves)
    landmarks = [some(borders.witnesses_of(leaf.members), _LANDMARKS) for leaf in leaves]
    root = gathered(borders, leaves, wishes.k_max, workers)
    return root, outliers, np.unique(np.concatenate([core, *landmarks]))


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
