"""Fit one mixture by EM, from a partition."""

from typing import NamedTuple

import numpy as np

from osil._base.jit import summing_kernel
from osil._base.types import Floats, Ints
from osil._compare.mixture.families import (
    DIAGONAL,
    SINGULAR,
    Covariances,
    estimate,
    parameter_count,
)

_TOLERANCE = 1e-5  # of the log-likelihood, relative; mclust's documented default
_MOST_STEPS = 10_000  # of EM, in case it never meets the tolerance


class Fit(NamedTuple):
    log_likelihood: float
    bic: float  # higher is better
    labels: Ints


def fit(X: Floats, labels: Ints, k: int, family: str) -> Fit | None:
    """None if a component collapses, as the likelihood then has no maximum.

    Samples with the label -1 join after the first estimate.
    """
    (n, d), columns = X.shape, np.ascontiguousarray(X.T)
    shares = (labels == np.arange(k)[:, None]).astype(float)
    covariances, before = None, -np.inf
    least = np.finfo(float).eps * X.var(axis=0).mean()
    for _ in range(_MOST_STEPS):
        sizes = shares.sum(axis=1)
        if sizes.min() < 1e-8:
            return None
        means = shares @ X / sizes[:, None]
        squares = _scatters(columns, shares, means, family in DIAGONAL)
        try:
            with np.errstate(all="ignore"):
                covariances = estimate(
                    family, squares[:, 0] if family in DIAGONAL else squares, sizes, covariances
                )
        except np.linalg.LinAlgError:
            return None
        if _is_singular(covariances, least):
            return None
        total = _update_shares(columns, sizes / sizes.sum(), means, covariances, shares)
        if abs(total - before) <= _TOLERANCE * (1 + abs(total)):
            break
        before = total
    return Fit(total, 2 * total - parameter_count(family, k, d) * np.log(n), shares.argmax(axis=0))


def _is_singular(covariances: Covariances, least: float) -> bool:
    low = covariances.variances.min(axis=1)
    turned = (
        covariances.axes is not None and (low < SINGULAR * covariances.variances.max(axis=1)).any()
    )
    return turned or not low.min() > least


@summing_kernel
def _scatters(columns: Floats, shares: Floats, means: Floats, diagonal: bool) -> Floats:
    """Each component's weighted sums of squares and products; if diagonal, as one row."""
    d, n = columns.shape
    out, gaps = np.zeros((len(means), 1 if diagonal else d, d)), np.empty((d, n))
    for c in range(len(means)):
        roots = np.sqrt(shares[c])
        for f in range(d):
            total = 0.0
            for i in range(n):
                gap = (columns[f, i] - means[c, f]) * roots[i]
                gaps[f, i] = gap
                total += gap * gap
            out[c, 0, f] = total
        if not diagonal:
            np.dot(gaps, gaps.T, out[c])
    return out


def _update_shares(
    columns: Floats, weights: Floats, means: Floats, covariances: Covariances, shares: Floats
) -> float:
    """The E step, in place. Returns the log-likelihood."""
    if (
        covariances.axes is not None and len(covariances.axes) == 1
    ):  # turn the data once for all components
        columns, means = covariances.axes[0].T @ columns, means @ covariances.axes[0]
    separate_axes = (
        covariances.axes
        if covariances.axes is not None and len(covariances.axes) > 1
        else np.empty((0, 0, 0))
    )
    offsets = np.log(weights) - 0.5 * np.log(2 * np.pi * covariances.variances).sum(axis=1)
    _log_densities(columns, means, 0.5 / covariances.variances, separate_axes, offsets, shares)
    top = shares.max(axis=0)
    # The floor changes no digit of a sum, and keeps out subnormal numbers, which are very slow.
    np.exp(np.maximum(shares - top, -300), out=shares)
    totals = shares.sum(axis=0)
    shares /= totals
    return float((top + np.log(totals)).sum())


@summing_kernel
def _log_densities(
    columns: Floats, means: Floats, scales: Floats, axes: Floats, offsets: Floats, out: Floats
) -> None:
    d, n = columns.shape
    gaps, turned = np.empty((d, n)), np.empty((d, n))
    for c in range(len(means)):
        for f in range(d):
            for i in range(n):
                gaps[f, i] = columns[f, i] - means[c, f]
        along = np.dot(axes[c].T, gaps, turned) if len(axes) else gaps
        for i in range(n):
            out[c, i] = offsets[c]
        for f in range(d):
            for i in range(n):
                out[c, i] -= scales[c, f] * along[f, i] * along[f, i]
