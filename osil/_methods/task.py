"""What a method is given and returns, how it is run by its name, and how it is scored."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from osil._autosil.genes import Expression
from osil._core.distances.metrics import Metric
from osil._core.distances.space import Space
from osil._core.errors import InputError
from osil._core.machine import Workers, quiet_convergence, serial_libraries
from osil._core.partitions import adjusted_rand_index, best_k, renumber
from osil._core.silhouette import Silhouette, score_partitions
from osil._core.types import Flags, Floats, Ints, LabelsByK
from osil._study.catalogue import METHODS, method_named

if TYPE_CHECKING:  # `osil cluster` runs without h5py
    from osil._prepare.prepared import Prepared

# --- What every method is given, and what it returns.


@dataclass(frozen=True)
class Task:
    """A data set and the settings that every method gets."""

    points: Floats | None  # the rows that `metric` measures; None if there are only distances
    metric: Metric
    matrix: Callable[[], Floats]  # called only by methods that need it
    ks: list[int]
    seed: int
    min_cluster_size: int = 1
    threads: int = 1
    verbose: bool = False
    k_cap: int | None = None  # k_max if the user set it; else only `ks` stop at the default
    subtypes: bool = False  # these two are for AutoSil
    expression: Expression | None = None

    @classmethod
    def of(cls, data: "Prepared", study: Mapping[str, Any], seed: int, threads: int) -> "Task":
        settings = data.info.ks, seed, study["min_cluster_size"], threads, False, study["k_cap"]
        of_cells = data.info.subtypes, data.expression
        return cls(data.points, data.distance, cache(data.matrix), *settings, *of_cells)

    @property
    def X(self) -> Floats:
        assert self.points is not None
        return self.points

    @property
    def data(self) -> Floats:
        """What an estimator takes under the metric."""
        return self.matrix() if self.points is None else self.points


class Clusterings(NamedTuple):
    labels_by_k: LabelsByK
    own_k: int | None = None  # set by methods that do not choose k by the ASW
    outliers: Flags | None = None
    noise: bool = False  # whether one of the clusters is what the method called noise
    failure: str = ""  # why there are no labels, if the method failed


# --- Run a method by its name.


def run_method(name: str, task: Task, custom: Mapping[str, Any] = {}) -> Clusterings:
    method = method_named(name, custom)
    run = resolve_name(method.function)
    if method.coordinates or name in custom:  # these are the methods built on scikit-learn
        with serial_libraries(), quiet_convergence():
            result = run(task, **method.options)
    else:
        result = run(task, **method.options)
    if not result.labels_by_k and method.every_k:
        raise InputError(f"{name} found no clustering of these data.")
    return result._replace(labels_by_k={k: renumber(x) for k, x in result.labels_by_k.items()})


# --- Score clusterings by their ASW and by how well they recover known labels.


class Scores(NamedTuple):
    """One method's scores by k. An undefined score is NaN."""

    asw: dict[int, float]
    ari: dict[int, float]
    estimated_k: int
    only_estimates_k: bool  # as the gap statistic, which has no result at a given k

    def summary(self, true_k: int | None) -> dict[str, float]:
        """The columns of the paper's tables."""
        k = true_k if true_k and not self.only_estimates_k else 0
        return {
            "asw_estimated_k": self.asw[self.estimated_k],
            "ari_estimated_k": self.ari[self.estimated_k],
            "estimated_k": self.estimated_k,
            "asw_true_k": self.asw.get(k, math.nan),
            "ari_true_k": self.ari.get(k, math.nan),
            "ari_mean_over_k": float(np.mean([*self.ari.values()])) if k else math.nan,
        }


def _distinct(results: Mapping[str, Clusterings]) -> dict[bytes, Ints]:
    return {
        labels.tobytes(): labels
        for result in results.values()
        for labels in result.labels_by_k.values()
    }


def silhouettes_of(
    space: Space,
    results: Mapping[str, Clusterings],
    points: Ints | None = None,
    workers: Workers | None = None,
) -> dict[bytes, Silhouette]:
    """Of every partition that has one, by the bytes of its labels, from one pass."""
    splits = {key: labels for key, labels in _distinct(results).items() if labels.max() > 0}
    silhouettes = score_partitions(space, [*splits.values()], points, workers, with_means=True)
    return dict(zip(splits, silhouettes, strict=True))


def score(
    results: Mapping[str, Clusterings], silhouettes: Mapping[bytes, Silhouette], truth: Ints
) -> dict[str, Scores]:
    """`truth` is -1 where a label is missing; the ARI uses the other points."""
    asw = {key: silhouette.asw for key, silhouette in silhouettes.items()}
    known = truth >= 0
    ari = {
        key: adjusted_rand_index(truth[known], labels[known]) if known.any() else math.nan
        for key, labels in _distinct(results).items()
    }

    def scores(name: str, result: Clusterings) -> Scores:
        keys = {k: labels.tobytes() for k, labels in result.labels_by_k.items()}
        chosen = result.own_k or best_k({k: asw.get(key, -1) for k, key in keys.items()})
        return Scores(
            {k: asw.get(key, math.nan) for k, key in keys.items()},
            {k: ari[key] for k, key in keys.items()},
            chosen,
            (name in METHODS and not METHODS[name].every_k)
            or (bool(result.own_k) and len(keys) == 1),
        )

    return {name: scores(name, result) for name, result in results.items()}
