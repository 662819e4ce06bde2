"""The partitions from which OSil starts."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from sklearn import config_context

from osil._base.errors import InputError, suggest
from osil._base.machine import quiet_convergence, serial_libraries
from osil._base.partitions import renumber
from osil._base.types import Floats, Ints, LabelsByK
from osil._base.workers import Workers
from osil._distances.matrix import ensure_matrix_fits
from osil._optimise import batched, classical
from osil._search.local import SMALL

_LINKAGES = ("average", "single", "ward", "complete")
COORDINATE_STARTS = ("kmeans", "mixture")
_PAPER = ("kmeans", "pam", "average", "single", "ward", "mixture")
DISTANCE_STARTS = tuple(name for name in _PAPER if name not in COORDINATE_STARTS)
_KMEANS_TRIES, _MIXTURE_TRIES = 10, 5  # each start is the best of so many
_BATCH_LIMIT = 2**20  # k × n × features; a batch holds a few arrays of this size for each try


def start_names(init: Any, has_coordinates: bool) -> tuple[str, ...] | None:
    """The starts that `init` asks for, or None if it is an array of labels."""
    known = (*_PAPER, "complete")
    if isinstance(init, str):
        if init == "auto":
            return _PAPER if has_coordinates else DISTANCE_STARTS
        init = [init]
    if np.ndim(init) != 1 or not len(init):
        raise InputError("init must be 'auto', names of starts, or one label for each sample.")
    if not all(isinstance(name, str) for name in init) or len(init) > len(known):
        return None
    for name in init:
        if name not in known:
            raise InputError(f"Unknown start {name!r} in init. {suggest(name, known)}")
        if name in COORDINATE_STARTS and not has_coordinates:
            raise InputError(f"The start {name!r} needs coordinates, and this metric has none.")
    return tuple(init)


def make_starts(
    names: Sequence[str],
    D: Floats,
    X: Floats | None,
    ks: Sequence[int],
    seed: int,
    workers: Workers,
    deep: bool = False,
) -> dict[int, list[Ints]]:
    """For each k, the distinct starts in the order of `names`.

    The deep search gets them more cheaply: in batches on small data, from fewer tries on large.
    """
    rough, small = deep and len(D) > SMALL, deep and len(D) <= SMALL
    starts: dict[int, dict[str, Ints]] = {k: {} for k in ks}
    wanted = [name for name in names if name in COORDINATE_STARTS]
    if wanted:
        assert X is not None
        start = partial(_from_coordinates, wanted, X, seed, small, rough)
        with serial_libraries(), quiet_convergence():
            starts = dict(zip(ks, workers.map(start, ks), strict=True))
    for name in names:
        if name not in COORDINATE_STARTS:
            for k, labels in _from_distances(name, D, ks, workers, rough).items():
                starts[k][name] = labels
    return {k: _distinct([renumber(starts[k][name]) for name in names]) for k in ks}


def _distinct(partitions: list[Ints]) -> list[Ints]:
    return list({labels.tobytes(): labels for labels in partitions}.values())


def _from_distances(
    name: str, D: Floats, ks: Sequence[int], workers: Workers, rough: bool
) -> LabelsByK:
    if name in _LINKAGES:
        ensure_matrix_fits(len(D))  # SciPy holds two condensed copies
        return classical.hierarchical(D, name, ks)
    medoids = classical.build_medoids(D, max(ks))
    partitions = workers.map(lambda k: classical.pam(D, medoids[:k], rough), ks)
    return dict(zip(ks, partitions, strict=True))


def _from_coordinates(
    names: Sequence[str], X: Floats, seed: int, small: bool, rough: bool, k: int
) -> dict[str, Ints]:
    # Full covariances cost d³ and cannot be estimated from few points a dimension.
    family = "full" if X.shape[1] <= min(50, len(X) / 4) else "diag"
    with serial_libraries(), config_context(assume_finite=True, skip_parameter_validation=True):
        starts = _in_batches(names, X, k, family, seed) if small else {}
        if "kmeans" in names and "kmeans" not in starts:
            starts["kmeans"] = classical.kmeans(X, k, _KMEANS_TRIES, seed).labels_
        if "mixture" in names and "mixture" not in starts:
            tries = 1 if rough else _MIXTURE_TRIES
            starts["mixture"] = classical.mixture(X, k, family, tries, seed).predict(X)
    return starts


def _in_batches(names: Sequence[str], X: Floats, k: int, family: str, seed: int) -> dict[str, Ints]:
    """Those of the starts that can be had without scikit-learn."""
    if k * X.size > _BATCH_LIMIT:
        return {}
    tries = batched.kmeans_tries(X, k, _KMEANS_TRIES, classical.derive_seed(seed, k))
    if tries is None:
        return {}
    labels, squares = tries
    winners = {"kmeans": batched.clear_winner(labels, squares)}
    if "mixture" in names:
        # With the same seed, scikit-learn's mixtures begin from these very tries.
        mixtures = batched.mixture_tries(X, labels[:_MIXTURE_TRIES], k, family)
        winners["mixture"] = batched.clear_winner(*mixtures)
    return {name: winner for name, winner in winners.items() if winner is not None}
