"""AutoSil's steps in their order."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from osil._autosil import settings, tree
from osil._autosil.axes import is_continuum
from osil._autosil.border import Borders
from osil._autosil.first import first_partition
from osil._autosil.joining import remoteness
from osil._autosil.levels import levels
from osil._autosil.lineages import gathered, separations
from osil._autosil.parts import overlapping_parts, rivals_parts
from osil._autosil.placing import extended
from osil._autosil.samples import Samples, some
from osil._autosil.splitting import deepened
from osil._autosil.subtypes import subtypes
from osil._autosil.tree import Group
from osil._autosil.wishes import Wishes
from osil._base.machine import serial_blas
from osil._base.types import Flags, Ints
from osil._base.workers import Workers
from osil._distances.space import Space
from osil._silhouette.widths import Silhouette, points_to_score, score_partitions

_EXACT_LIMIT, _SCORED = 50_000, 5000  # samples: above the first, only the second get a width


class Found(NamedTuple):
    levels: list[Ints]  # coarse to fine
    scores: list[Silhouette]
    answer: int  # its place among the levels
    runner_up: int | None  # the k of a level that nearly won
    structure: str  # "groups", "continuum" or "cloud"
    paths: np.ndarray
    tree: pd.DataFrame
    outliers: Flags
    landmarks: Ints  # the samples that new ones are compared with


class _Grown(NamedTuple):
    root: Group
    structure: str
    outliers: Flags
    landmarks: Ints
    rival: Ints | None  # the labels that nearly won


def search(space: Space, wishes: Wishes, workers: Workers) -> Found:
    n = len(space)
    with serial_blas():
        root, structure, outliers, landmarks, rival = _of_rows(space, wishes, workers)
        cuts, answer, runner_up = levels(root, rival, wishes.k_min, wishes.k_max)
        scored = points_to_score(n, wishes.seed, n if n <= _EXACT_LIMIT else _SCORED)
        scores = score_partitions(space, cuts, scored, workers)
    paths, table = tree.paths(root, cuts[answer]), tree.table(root, cuts[answer])
    return Found(cuts, scores, answer, runner_up, structure, paths, table, outliers, landmarks)


def _of_rows(space: Space, wishes: Wishes, workers: Workers) -> _Grown:
    """Grown from the samples in their own order, and given for the rows of the data."""
    fewest = None if wishes.min_size else max(settings.COMPANY, wishes.k_min + 1)
    samples = Samples.of(space, fewest, workers)
    root, structure, outliers, landmarks, rival = _grown(samples, wishes, workers)
    tree.restore(root, place := samples.place)
    rival = None if rival is None else rival[place]
    return _Grown(root, structure, outliers[place], samples.rows[np.sort(landmarks)], rival)


def _grown(samples: Samples, wishes: Wishes, workers: Workers) -> _Grown:
    borders, every = Borders.of(samples), np.arange(len(samples.rows))
    first = first_partition(samples.held, borders, wishes, workers)
    borders = borders._replace(witnesses=borders.witnesses & ~first.outliers)
    leaves = [Group(members) for members in deepened(borders, first.clusters, wishes, workers)]
    root = gathered(borders, leaves, wishes.k_max, workers)
    structure, rival = _structure(borders, root), None
    if wishes.subtypes and structure != "cloud":
        leaves = _into_subtypes(borders, leaves, wishes, workers)
    if first.rival and len(leaves) == len(first.clusters):  # or the answer has moved on from both
        rival = tree.labels_of(extended(samples.held, every, first.rival, workers))

    def offer(group: Group, depth: int = settings.PARTS_DEEP) -> None:
        parts = [] if rival is None else rivals_parts(group.members, rival, wishes)
        parts = parts and extended(borders.space, group.members, parts, workers)
        _divide(
            borders,
            group,
            parts or overlapping_parts(borders, group.members, wishes, workers),
            workers,
        )
        for part in group.parts * (depth > 1):
            offer(part, depth - 1)

    workers.map(offer, leaves)
    landmarks = [
        some(borders.witnesses_of(leaf.members), 3 * settings.NEIGHBOURS) for leaf in leaves
    ]
    kept = np.unique(np.concatenate([first.core, *landmarks]))
    return _Grown(root, structure, first.outliers, kept, rival)


def _structure(borders: Borders, root: Group) -> str:
    if any(group.distinct for _, group in root.walk("")):
        return "groups"
    drawn = some(borders.witnesses_of(root.members), settings.SHAPED)
    return "continuum" if is_continuum(borders.space.within(drawn)) else "cloud"


def _into_subtypes(
    borders: Borders, leaves: list[Group], wishes: Wishes, workers: Workers
) -> list[Group]:
    """The new leaves. Large clusters come first, in case k_max leaves no room for all."""
    found = workers.map(lambda leaf: subtypes(borders, leaf.members, wishes, workers), leaves)
    room, divided = wishes.k_max - len(leaves), []
    for leaf, parts in sorted(zip(leaves, found, strict=True), key=lambda x: -len(x[0].members)):
        if 0 < len(parts) - 1 <= room:
            room -= len(parts) - 1
            divided.append((leaf, parts))
    workers.map(lambda own: _divide(borders, *own, workers), divided)
    for leaf, _ in divided:
        leaf.is_cluster = False
        for part in leaf.parts:
            part.is_cluster = part.is_subtype = True
    return [part for leaf in leaves for part in leaf.parts or [leaf]]


def _divide(borders: Borders, group: Group, parts: list[Ints], workers: Workers) -> None:
    """Give a group parts that are measured, but never distinct."""
    if parts:
        group.parts = [Group(members) for members in parts]
        measured = separations(borders, group.parts, remoteness(borders, parts, workers), workers)
        for part, row in zip(group.parts, measured, strict=True):
            part.separation = float(row.min())
