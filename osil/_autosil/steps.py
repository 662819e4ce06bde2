"""Columns that move in steps: counts, rounded values and codes."""

import numpy as np

from osil._autosil import settings
from osil._base.types import Floats, Ints
from osil._distances.metrics import CODED_GOWER
from osil._distances.space import Space

# These add up differences, so they can measure the values between two steps.
_METRICS = (
    *("euclidean", "sqeuclidean", "seuclidean", "mahalanobis", "cityblock", "chebyshev"),
    *("minkowski", "cosine", "correlation", "braycurtis", CODED_GOWER),
)


def stepped_columns(space: Space) -> Ints:
    """Those in which a value is usually shared by several samples."""
    if space.metric not in _METRICS:
        return np.empty(0, np.int64)
    ordered = np.sort(space.points[: settings.HELD], axis=0)
    values = 1 + (np.diff(ordered, axis=0) > 0).sum(axis=0)
    return np.flatnonzero(
        (values > 1) & (values * settings.TIED <= np.isfinite(ordered).sum(axis=0))
    )


def jitter_steps(space: Space, split: int, columns: Ints) -> Floats:
    """Fill the steps of those columns in which the rows before and after `split` differ."""
    rng, points = np.random.default_rng(0), space.points.copy()
    ordered = [np.sort(side[:, columns], axis=0) for side in (points[:split], points[split:])]
    middles = [x[(np.isfinite(x).sum(axis=0) - 1) // 2, np.arange(len(columns))] for x in ordered]
    for j in columns[np.abs(middles[0] - middles[1]) > 0]:
        known = np.flatnonzero(np.isfinite(points[:, j]))
        values, codes, counts = np.unique(points[known, j], return_inverse=True, return_counts=True)
        if space.metric == CODED_GOWER and values[-1] > 1:  # categories, whose order means nothing
            values, codes = np.arange(len(values)) / len(values), counts.argsort().argsort()[codes]
        steps = np.diff(values)
        below, above = np.r_[steps[0], steps], np.r_[steps, steps[-1]]
        # Steps may shrink, as under a logarithm. A far wider one is a gap, and stays open.
        below, above = np.minimum(below, 2 * above), np.minimum(above, 2 * below)
        points[known, j] = values[codes] + rng.uniform(-below[codes], above[codes]) / 2
    return points
