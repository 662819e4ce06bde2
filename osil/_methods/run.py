"""Run a method by its name."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from osil._errors import InputError
from osil._machine import quiet_convergence, serial_libraries
from osil._methods.catalogue import METHODS
from osil._methods.gap import gap_kmeans
from osil._methods.mixture import mixture_by_bic
from osil._methods.spectral import spectral
from osil._optimise import classical
from osil._partitions import renumber
from osil._types import Floats, LabelsByK


@dataclass(frozen=True)
class Task:
    """A data set and the settings that every method gets."""

    points: Floats | None  # the rows that `metric` measures; None if there are only distances
    metric: str
    matrix: Callable[[], Floats]  # called only by methods that need it
    ks: list[int]
    seed: int
    min_cluster_size: int = 1
    threads: int = 1
    verbose: bool = False

    @property
    def X(self) -> Floats:
        assert self.points is not None
        return self.points


class Clusterings(NamedTuple):
    labels_by_k: LabelsByK
    own_k: int | None = None  # set by methods that do not choose k by the ASW


def _optimiser(name: str, task: Task, **options: Any) -> Clusterings:
    # Imported late: scikit-learn takes longer to load than most other methods take to run.
    from osil._estimators import fosil, osil, pamsil

    model = {"OSil": osil.OSil, "FOSil": fosil.FOSil, "PAMSil": pamsil.PAMSil}[name](
        k_min=min(task.ks),
        k_max=max(task.ks),
        metric=task.metric,
        min_cluster_size=task.min_cluster_size,
        random_state=task.seed,
        n_jobs=task.threads,
        verbose=task.verbose,
        **options,
    )
    return Clusterings(model.fit(task.matrix() if task.points is None else task.X).labels_by_k_)


def _linkage(name: str, task: Task) -> Clusterings:
    return Clusterings(classical.hierarchical(task.matrix(), name, task.ks))


def _pam(task: Task) -> Clusterings:
    D = task.matrix()
    medoids = classical.build_medoids(D, max(task.ks))
    return Clusterings({k: classical.pam(D, medoids[:k]) for k in task.ks})


def _kmeans(task: Task) -> Clusterings:
    # A rotation changes no distance, and leaves at most n - 1 dimensions.
    X = classical.principal_axes(task.X)
    return Clusterings({k: classical.kmeans(X, k, 100, task.seed).labels_ for k in task.ks})


_RUNNERS: dict[str, Callable[[Task], Clusterings]] = {
    "kmeans": _kmeans,
    "gap-kmeans": lambda task: Clusterings(*gap_kmeans(task.X, max(task.ks), task.seed)),
    "pam": _pam,
    **{name: partial(_linkage, name) for name in ("average", "single", "complete", "ward")},
    "mixture": lambda task: Clusterings(*mixture_by_bic(task.X, task.ks, task.seed)),
    "spectral": lambda task: Clusterings(spectral(task.X, task.ks, task.seed)),
    "pamsil": partial(_optimiser, "PAMSil"),
    "osil": partial(_optimiser, "OSil", search="steepest", n_starts=1),
    "osil-deep": partial(_optimiser, "OSil"),
    "fosil": partial(_optimiser, "FOSil"),
    "fosil-sequential": partial(_optimiser, "FOSil", assignment="sequential"),
    "fosil-full": partial(_optimiser, "FOSil", selection="full"),
}


def run_method(name: str, task: Task) -> Clusterings:
    if METHODS[name].coordinates:  # these are the methods built on scikit-learn
        with serial_libraries(), quiet_convergence():
            found = _RUNNERS[name](task)
    else:
        found = _RUNNERS[name](task)
    if not found.labels_by_k:
        raise InputError(f"{name} found no clustering of these data. Remove it from `methods`.")
    return Clusterings({k: renumber(x) for k, x in found.labels_by_k.items()}, found.own_k)


def compile_kernels(out: Path) -> None:
    """Fill numba's cache once, so that parallel jobs do not each compile."""
    X = np.random.default_rng(0).random((30, 3))
    for method in ("osil", "osil-deep", "fosil-sequential"):
        run_method(method, Task(X, "euclidean", lambda: X, [3], seed=0))
    run_method("osil", Task(None, "precomputed", lambda: 1 - np.eye(5), [3], seed=0))
    out.touch()
