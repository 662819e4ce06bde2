"""A `Space` is points under a metric, built in or the user's. It gives their distances."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist, pdist, squareform

from osil._core.distances.kernels import Coding, gower, madogram_with_gaps, sum_differences
from osil._core.distances.matrix import checked_matrix, ensure_matrix_fits, frozen
from osil._core.distances.metrics import (
    BINARY_METRICS,
    CODED_GOWER,
    FUNCTION,
    WITH_GAPS,
    Metric,
    canonical_metric,
    has_coordinates,
)
from osil._core.errors import InputError
from osil._core.machine import Workers
from osil._core.types import Floats, Ints

# --- A distance that the user wrote, as a function of two rows.


_TRIED = 12  # samples on which the function is checked


@dataclass(frozen=True)
class FunctionMeasure:
    function: Callable[[Floats, Floats], float]

    def __call__(self, first: Floats, second: Floats) -> Floats:
        if len(first) > 1 and np.array_equal(first, second):  # half the calls
            return squareform(pdist(frozen(first), self._distance))
        return cdist(frozen(first), frozen(second), self._distance)

    def check(self, points: Floats) -> None:
        """Try it on a few samples, as only one direction of each pair is measured later."""
        rows = np.unique(np.linspace(0, len(points) - 1, _TRIED).astype(int))
        tried = frozen(points[rows])
        D = cdist(tried, tried, self._distance)
        if not np.allclose(D, D.T, rtol=1e-5, atol=1e-9 * D.mean()):
            raise InputError(f"The metric {self._name} is not symmetric: d(a, b) ≠ d(b, a).")
        try:
            checked_matrix(D, [f"sample {row + 1}" for row in rows])
        except InputError as error:
            raise InputError(f"The metric {self._name} is no distance. {error}") from None

    @property
    def _name(self) -> str:
        return getattr(self.function, "__name__", None) or repr(self.function)

    def _distance(self, first: Floats, second: Floats) -> float:
        try:
            distance = float(self.function(first, second))
        except Exception as error:
            raise InputError(
                f"The metric {self._name} failed ({type(error).__name__}: {error}). "
                "It gets two rows of floats, which it cannot change, and must return one number."
            ) from error
        # Rounding takes 1 - cosine just below 0.
        if not -1e-12 < distance < math.inf:
            raise InputError(
                f"The metric {self._name} returned {distance:g}. "
                "A distance must be finite, and not negative."
            )
        return max(distance, 0.0)


# --- Distances between the points of a data set, a block at a time.


_BLOCK = 2**18  # distances computed at once: they stay in the cache

Index = Ints | slice


@dataclass(frozen=True)
class Space:
    """Points under a metric. With "precomputed", `points` is the matrix and there is no measure."""

    points: Floats
    metric: str
    measure: Callable[[Floats, Floats], Floats] | None = None

    def __len__(self) -> int:
        return len(self.points)

    @property
    def coordinates(self) -> Floats | None:
        """The points, if a mean of them means something."""
        return self.points if has_coordinates(self.metric) else None

    def between(self, rows: Index, columns: Index) -> Floats:
        if self.measure is not None:
            return self.from_outside(self.points, rows, columns)
        if isinstance(rows, slice) or isinstance(columns, slice):
            return np.array(self.points[rows, columns], order="C")
        return self.points[np.ix_(rows, columns)]

    def from_outside(self, points: Floats, rows: Index, columns: Index) -> Floats:
        """Distances from some of `points`, which need not be ours, to some of ours."""
        assert self.measure is not None
        block = self.measure(points[rows], self.points[columns])
        if not np.isfinite(block.sum()):
            i, j = np.argwhere(~np.isfinite(block))[0]
            pair = np.arange(len(points))[rows][i], np.arange(len(self))[columns][j]
            causes = {
                "fmadogram": "they share fewer than two times",
                CODED_GOWER: "they share no column",
            }
            cause = causes.get(self.metric, "one may be constant, all zero or too large")
            raise InputError(
                f"The {self.metric} distance between samples {pair[0] + 1} and {pair[1] + 1} "
                f"(counting from 1) is undefined: {cause}."
            )
        return block

    def part(self, members: Ints) -> "Space":
        """Some of the points, under the same measure."""
        points = self.points[members] if self.measure else self.within(members)
        return replace(self, points=points)

    def within(self, members: Ints) -> Floats:
        D = self.between(members, members)
        np.fill_diagonal(D, 0)
        return frozen(D)

    def matrix(self, workers: Workers | None = None) -> Floats:
        if self.measure is None:
            return self.points
        n = len(self)
        ensure_matrix_fits(n)
        D = np.empty((n, n))

        def fill(rows: slice) -> None:
            rest = slice(rows.start, n)
            D[rows, rest] = block = self.between(rows, rest)
            D[rest, rows] = block.T

        (workers or Workers()).map(fill, blocks(n, min(n, 4096)))
        np.fill_diagonal(D, 0)
        return frozen(D)


def blocks(n: int, row_length: int) -> list[slice]:
    """Slices of range(n) whose rows make a block of comfortable size."""
    return spans(0, n, max(_BLOCK // row_length, 1))


def spans(start: int, stop: int, step: int) -> list[slice]:
    return [slice(first, min(first + step, stop)) for first in range(start, stop, step)]


def make_space(X: Any, metric: Metric) -> Space:
    if callable(metric):
        points, measure = prepare_points(X, FUNCTION), FunctionMeasure(metric)
        measure.check(points)
        return Space(points, FUNCTION, measure)
    metric = canonical_metric(metric)
    if metric == "precomputed":
        return Space(checked_matrix(X), metric)
    if metric == "gower":
        X, metric = Coding.of(X).apply(X), CODED_GOWER
    points = prepare_points(X, metric)
    return Space(points, metric, _measure(points, metric))


def prepare_points(X: Any, metric: str) -> Floats:
    """The form of the rows that the metric's measure takes."""
    points = np.ascontiguousarray(X, dtype=np.float64)
    if points.ndim != 2:
        raise InputError(f"Expected samples in rows and features in columns, not {points.shape}.")
    bad = np.isinf(points) if metric in WITH_GAPS else ~np.isfinite(points)
    if bad.any():
        i, j = np.argwhere(bad)[0]
        raise InputError(f"X[{i}, {j}] is {points[i, j]}: NaN and infinity have no distance.")
    if metric == "fmadogram":
        from scipy.stats import rankdata

        # The highest rank of a tie counts the values ≤ it. Mid-ranks give other clusters.
        ranks = rankdata(points, method="max", axis=1, nan_policy="omit")
        return np.ascontiguousarray(ranks, dtype=np.float64)
    if metric in BINARY_METRICS and (bad := (points != 0) & (points != 1)).any():
        i, j = np.argwhere(bad)[0]
        raise InputError(
            f"The {metric} distance needs 0 or 1, but sample {i + 1} has {points[i, j]:g} in "
            f"feature {j + 1} (counting from 1)."
        )
    return points


def _measure(points: Floats, metric: str) -> Callable[[Floats, Floats], Floats]:
    if metric == "fmadogram":
        return _fmadogram
    if metric == CODED_GOWER:
        return _gower
    if metric == "jaccard":
        return _jaccard
    if metric in ("euclidean", "cityblock"):
        return partial(_summed, metric=metric)
    # SciPy would estimate these from each block anew.
    if metric == "seuclidean":
        spread = np.ptp(points, axis=0)
        if not spread.all():
            raise InputError(
                f"seuclidean cannot scale feature {spread.argmin() + 1}: it is constant."
            )
        return partial(cdist, metric=metric, V=points.var(axis=0, ddof=1))
    if metric == "mahalanobis":
        covariance = np.atleast_2d(np.cov(points.T))
        if np.linalg.matrix_rank(covariance) < len(covariance):
            raise InputError("The mahalanobis distance needs features that are not collinear.")
        return partial(cdist, metric=metric, VI=np.linalg.inv(covariance))
    return partial(cdist, metric=metric)


def _summed(first: Floats, second: Floats, metric: str) -> Floats:
    if min(len(first), len(second)) < 16 or first.size * len(second) < 2**19:
        return cdist(first, second, metric)  # sooner done than a kernel loads
    return sum_differences(frozen(first), frozen(second), metric == "euclidean")


def _gower(first: Floats, second: Floats) -> Floats:
    return gower(frozen(first), frozen(second))


def _jaccard(first: Floats, second: Floats) -> Floats:
    # Counts are exact in floating point, and a product is many times faster than cdist.
    both = first @ second.T
    either = first.sum(axis=1)[:, None] + second.sum(axis=1) - both
    return (either - both) / np.maximum(either, 1)


def _fmadogram(first: Floats, second: Floats) -> Floats:
    """Half the mean absolute difference of two series' empirical distribution functions."""
    if np.isnan(first).any() or np.isnan(second).any():
        return madogram_with_gaps(first, second)
    return _summed(first, second, "cityblock") / (2 * first.shape[1] ** 2)


# --- Find, before any work, the samples of a file for which the distance is undefined.


_SHARED = {"fmadogram": (2, "fewer than two times"), CODED_GOWER: (1, "no column")}
_ALWAYS_DEFINED = ("euclidean", "sqeuclidean", "cityblock", "chebyshev", "jaccard", "precomputed")
_MOST_PAIRED = 20_000  # samples with gaps; beyond that, a bad pair is named by number when met


def check_defined(space: Space, describe: Callable[[int], str]) -> None:
    if space.metric in _SHARED:
        _check_gaps(space, describe)
    elif space.measure and space.metric not in (*_ALWAYS_DEFINED, FUNCTION):  # which checks itself
        for start in range(0, len(space), 16):
            rows = space.points[start : start + 16]
            with np.errstate(all="ignore"):
                undefined = ~np.isfinite(space.measure(rows, rows).diagonal())
            if undefined.any():
                i = int(undefined.argmax())
                cause = _why_undefined(rows[i])
                raise InputError(
                    f"Sample {describe(start + i)} {cause}, so its {space.metric} distance is "
                    "undefined. Remove it, or choose another metric."
                )


def _why_undefined(row: np.ndarray) -> str:
    if not np.ptp(row):
        return "is constant" if row.any() else "is all zero"
    return "has negative values" if row.min() < 0 else "has values that are too large"


def _check_gaps(space: Space, describe: Callable[[int], str]) -> None:
    (least, few), known = _SHARED[space.metric], ~np.isnan(space.points)
    counts = known.sum(axis=1)
    if counts.min() < least:
        raise InputError(f"Sample {describe(int(counts.argmin()))} has values in {few}. Remove it.")
    gappy = np.flatnonzero(counts < known.shape[1])[:_MOST_PAIRED]
    masks = known[gappy].astype(np.float32)
    for rows in blocks(len(gappy), len(gappy) or 1):
        lacking = np.argwhere(masks[rows] @ masks.T < least)
        if len(lacking):
            first, second = gappy[rows][lacking[0, 0]], gappy[lacking[0, 1]]
            raise InputError(
                f"Samples {describe(first)} and {describe(second)} have values in {few} in common, "
                "so their distance is undefined. Remove one of them."
            )
