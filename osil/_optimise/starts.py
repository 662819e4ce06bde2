"""The partitions from which OSil starts."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from sklearn import config_context

from osil._base.errors import InputError, suggest
from osil._base.machine import quiet_convergence, serial_libraries
from osil._base.partitions import renumber
from osil._base.types import Floats, Ints
from osil._base.workers import Workers
from osil._distances.matrix import ensure_matrix_fits
from osil._optimise import classical

_LINKAGES = ("average", "single", "ward", "complete")
COORDINATE_STARTS = ("kmeans", "mixture")
_PAPER = ("kmeans", "pam", "average", "single", "ward", "mixture")
DISTANCE_STARTS = tuple(name for name in _PAPER if name not in COORDINATE_STARTS)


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
    rough: bool = False,
) -> dict[int, list[Ints]]:
    """For each k, the distinct starts in the order of `names`. Rough ones take fewer tries."""
    found = {name: _for_each_k(name, D, X, ks, seed, workers, rough) for name in names}
    return {
        k: list({(s := renumber(found[name][k])).tobytes(): s for name in names}.values())
        for k in ks
    }


def _for_each_k(
    name: str,
    D: Floats,
    X: Floats | None,
    ks: Sequence[int],
    seed: int,
    workers: Workers,
    rough: bool,
) -> dict[int, Ints]:
    def each(start: Callable[[int], Ints]) -> dict[int, Ints]:
        return dict(zip(ks, workers.map(start, ks), strict=True))

    if name in _LINKAGES:
        ensure_matrix_fits(len(D))  # SciPy holds two condensed copies
        return classical.hierarchical(D, name, ks)
    if name == "pam":
        medoids = classical.build_medoids(D, max(ks))
        return each(lambda k: classical.pam(D, medoids[:k], rough))
    assert X is not None

    def from_coordinates(k: int) -> Ints:
        with serial_libraries(), config_context(assume_finite=True, skip_parameter_validation=True):
            if name == "kmeans":
                return classical.kmeans(X, k, 10, seed).labels_
            # Full covariances cost d³ and cannot be estimated from few points a dimension.
            family = "full" if X.shape[1] <= min(50, len(X) / 4) else "diag"
            return classical.mixture(X, k, family, 1 if rough else 5, seed).predict(X)

    with serial_libraries(), quiet_convergence():
        return each(from_coordinates)
