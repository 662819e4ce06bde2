"""AutoSil's steps in their order."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from osil._autosil import settings, tree
from osil._autosil.borders import Borders, is_continuum
from osil._autosil.election import Draw, FirstPartition, first_partition
from osil._autosil.placing import extend_parts
from osil._autosil.samples import Params, Samples, subsample
from osil._autosil.splitting import divide_into_subtypes, offer_parts, split_clusters
from osil._autosil.tree import Group, build_tree, levels
from osil._core.distances.space import Space
from osil._core.machine import Workers, serial_blas
from osil._core.silhouette import Silhouette, points_to_score, score_partitions
from osil._core.types import Flags, Ints

_EXACT_LIMIT, _SCORED = 50_000, 5000  # samples: above the first, only the second get a width


class Result(NamedTuple):
    levels: list[Ints]  # coarse to fine
    scores: list[Silhouette]
    answer: int  # its place among the levels
    runner_up: int | None  # the k of a level that nearly won
    structure: str  # "groups", "continuum" or "cloud"
    paths: np.ndarray
    tree: pd.DataFrame
    outliers: Flags
    landmarks: Ints  # the samples that new ones are compared with
    draw: Draw | None


class _Grown(NamedTuple):
    root: Group
    structure: str
    outliers: Flags
    landmarks: Ints
    rival: Ints | None  # the labels that nearly won
    draw: Draw | None


def search(space: Space, params: Params, workers: Workers) -> Result:
    with serial_blas():
        root, structure, outliers, landmarks, rival, draw = _grow_for_rows(space, params, workers)
        cuts, answer, runner_up = levels(root, rival, params.k_min, params.k_max)
        scores = score_partitions(space, cuts, scored_points(len(space), params.seed), workers)
    paths, table = tree.paths_of(root, cuts[answer]), tree.table_of(root, cuts[answer])
    return Result(
        cuts, scores, answer, runner_up, structure, paths, table, outliers, landmarks, draw
    )


def scored_points(n: int, seed: int) -> Ints:
    return points_to_score(n, seed, n if n <= _EXACT_LIMIT else _SCORED)


def _grow_for_rows(space: Space, params: Params, workers: Workers) -> _Grown:
    """Grown from the samples in their own order, and given for the rows of the data."""
    fewest = None if params.min_size else max(settings.COMPANY, params.k_min + 1)
    samples = Samples.of(space, fewest, workers)
    root, structure, outliers, landmarks, rival, draw = _grow_tree(samples, params, workers)
    place = samples.place
    tree.restore_rows(root, place)
    rival = None if rival is None else rival[place]
    return _Grown(root, structure, outliers[place], samples.rows[np.sort(landmarks)], rival, draw)


def _grow_tree(samples: Samples, params: Params, workers: Workers) -> _Grown:
    every, rival = np.arange(len(samples.rows)), None
    first, borders, leaves, root = _find_groups(samples, params, workers)
    structure = structure_of(borders, root)
    if structure != "groups" and first.only_islands and not params.subtypes:
        # Specks that are not distinct after all make a poor cut of a cloud.
        again = _find_groups(samples, params, workers, with_islands=False)
        if structure_of(again[1], again[3]) == structure:
            first, borders, leaves, root = again
    if params.subtypes and structure != "cloud":
        leaves = divide_into_subtypes(borders, leaves, params, workers)
    elif params.subtypes:  # what has subtypes is no plain cloud, though it may be as round
        whole = Group(every)
        subtypes = divide_into_subtypes(borders, [whole], params, workers)
        if len(subtypes) >= params.k_min:
            root, leaves, structure = whole, subtypes, "continuum"
            first = first._replace(rival=None)
    if first.rival and len(leaves) == len(first.clusters):  # or the answer has moved on from both
        rival = tree.labels_of(extend_parts(samples.held, every, first.rival, workers))
    offer_parts(borders, leaves, rival, params, workers)
    enough = 3 * settings.NEIGHBOURS  # of each cluster, to win the vote on a new sample
    landmarks = [subsample(borders.counted_in(leaf.members), enough) for leaf in leaves]
    kept = np.unique(np.concatenate([first.core, *landmarks]))
    return _Grown(root, structure, first.outliers, kept, rival, first.draw)


def _find_groups(
    samples: Samples, params: Params, workers: Workers, with_islands: bool = True
) -> tuple[FirstPartition, Borders, list[Group], Group]:
    """The first partition, the border test without its outliers, the leaves and the root."""
    borders = Borders.of(samples)
    first = first_partition(samples.held, borders, params, workers, with_islands)
    borders = borders._replace(counted=borders.counted & ~first.outliers)
    leaves = [
        Group(members) for members in split_clusters(borders, first.clusters, params, workers)
    ]
    return first, borders, leaves, build_tree(borders, leaves, params.k_max, workers)


def structure_of(borders: Borders, root: Group) -> str:
    """Groups that overlap widely cannot be told from a continuum, and are called one."""
    if any(group.distinct for _, group in root.walk("")):
        return "groups"
    drawn = subsample(borders.counted_in(root.members), settings.SHAPED)
    return "continuum" if is_continuum(borders.space.within(drawn)) else "cloud"
