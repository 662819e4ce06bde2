"""What the estimators share: checks on the way in, fitted attributes on the way out."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils import Tags
from sklearn.utils.validation import validate_data

from osil._core.distances.kernels import Coding
from osil._core.distances.metrics import CODED_GOWER, WITH_GAPS, Metric
from osil._core.distances.space import Space, make_space, prepare_points
from osil._core.errors import InputError, check_count
from osil._core.machine import Workers, thread_count
from osil._core.partitions import best_k, feasible_ks, local_maxima
from osil._core.types import Floats, Ints, LabelsByK
from osil._estimators.verdicts import (
    REMEDY,
    NonAnswerWarning,
    misfit_clusters,
    negative_asw,
    non_answer,
)


class SilhouetteClusterer(ClusterMixin, BaseEstimator, ABC):
    n_clusters: int | None
    k_min: int
    k_max: Any
    metric: Metric
    min_cluster_size: Any
    n_jobs: int | None
    verbose: bool

    def fit(self, X: Any, y: Any = None) -> Self:
        """Cluster the rows of X, or the distances X if the metric is "precomputed"."""
        return self._fitted(X, self._fit)

    def _fitted(self, X: Any, search: Callable[[Space, Workers], None]) -> Self:
        check_count("n_clusters", self.n_clusters, 1, optional=True)
        self._check_counts()
        if self.metric == "precomputed":
            space = make_space(X, self.metric)
            self.n_features_in_ = len(space)
            self._samples = X.columns if isinstance(X, pd.DataFrame) else None
        else:
            metric = CODED_GOWER if self.metric == "gower" else self.metric
            space = make_space(self._validated(X, reset=True), metric)
        if self.n_clusters == 1:
            self._store({1: np.zeros(len(space), np.int64)}, {1: np.nan})
            self.silhouette_: Floats = np.full(len(space), np.nan)
            self._fit_one_cluster(space)
        else:
            with Workers(thread_count(self.n_jobs), self.verbose) as workers:
                search(space, workers)
            self._warn()
            if warning := negative_asw(self.asw_):
                warnings.warn(warning, stacklevel=3)
        return self

    @abstractmethod
    def _fit(self, space: Space, workers: Workers) -> None: ...

    def _check_counts(self) -> None:
        check_count("min_cluster_size", self.min_cluster_size, 1)
        if self.n_clusters is None:
            check_count("k_min", self.k_min, 2)
            check_count("k_max", self.k_max, self.k_min)

    def _warn(self) -> None:
        if flaw := non_answer(self.labels_, self.silhouette_):
            warnings.warn(f"The highest ASW {flaw}. {REMEDY}", NonAnswerWarning, stacklevel=4)
        elif misfits := misfit_clusters(self.labels_, self.silhouette_).tolist():
            warnings.warn(
                f"Clusters {misfits} have a negative mean silhouette: their members tend to be "
                "closer to another cluster. Raise min_cluster_size, or change k.",
                stacklevel=4,
            )

    def _fit_one_cluster(self, space: Space) -> None:
        """Set any further attributes for n_clusters=1."""

    def _validated(self, X: Any, reset: bool) -> Floats:
        if self.metric == "gower":
            validate_data(self, X, skip_check_array=True, reset=reset)
            self._coding: Coding = Coding.of(X) if reset else self._coding
            return self._coding.apply(X)
        if self.metric == "precomputed" and isinstance(X, pd.DataFrame):
            X = _in_fitted_order(X, self._samples)
        finite = "allow-nan" if self.metric in WITH_GAPS else True
        return validate_data(self, X, dtype=np.float64, ensure_all_finite=finite, reset=reset)

    @staticmethod
    def _kept(space: Space, members: Ints) -> Space:
        """What `predict` needs of the fitted samples."""
        return replace(space, points=space.points[members] if space.measure else np.empty((0, 0)))

    @staticmethod
    def _distances_from(X: Floats, kept: Space, members: Ints) -> Callable[[slice], Floats]:
        """From some rows of new points to the members."""
        if kept.measure is None and X.min() < 0:
            raise InputError(f"Distances cannot be negative; the lowest is {X.min():g}.")
        points = prepare_points(X, kept.metric)
        if kept.measure is None:
            return lambda rows: np.ascontiguousarray(points[rows, members])
        return lambda rows: kept.from_outside(points, rows, slice(None))

    def _ks(self, points: Floats) -> list[int]:
        low, high = self.n_clusters or self.k_min, self.n_clusters or self.k_max
        return feasible_ks(points, int(low), int(high), self.min_cluster_size)

    def _store(self, labels_by_k: LabelsByK, asw_by_k: dict[int, float]) -> None:
        self.labels_by_k_ = labels_by_k
        self.asw_by_k_ = asw_by_k
        self.n_clusters_ = 1 if 1 in asw_by_k else best_k(asw_by_k)
        self.labels_ = labels_by_k[self.n_clusters_]
        self.asw_ = asw_by_k[self.n_clusters_]
        self.local_optima_ = local_maxima(asw_by_k)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = tags.input_tags.positive_only = self.metric == "precomputed"
        tags.input_tags.allow_nan = self.metric in WITH_GAPS
        return tags


def _in_fitted_order(X: pd.DataFrame, samples: pd.Index | None) -> np.ndarray:
    """Mere positions, as pandas gives a bare array, name nothing."""
    unnamed = (x is None or x.equals(pd.RangeIndex(len(x))) for x in (samples, X.columns))
    if samples is None or X.columns.equals(samples):
        return X.to_numpy()
    if samples.is_unique and X.columns.is_unique and set(X.columns) == set(samples):
        return X[samples].to_numpy()
    if any(unnamed):
        return X.to_numpy()
    strange = X.columns.symmetric_difference(samples, sort=False).tolist()[:5]
    cause = f"these are on one side only: {strange}" if strange else "some names repeat"
    raise InputError(f"The columns of X cannot be matched to the fitted samples: {cause}.")
