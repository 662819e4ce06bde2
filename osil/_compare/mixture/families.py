"""The covariance families of Celeux and Govaert (1995), and their maximum-likelihood estimates.

A family's three letters say whether the components' volumes, shapes and orientations are Equal or
Variable; I is a sphere's shape, or orientation along the features. Given the axes, every family has
the same problem left: to turn each component's sums of squares along them into variances.
"""

from typing import NamedTuple

import numpy as np

from osil._base.jit import kernel
from osil._base.types import Floats

DIAGONAL = ("EII", "VII", "EEI", "VEI", "EVI", "VVI")
FAMILIES = (*DIAGONAL, "EEE", "VEE", "EVE", "VVE", "EEV", "VEV", "EVV", "VVV")
SINGULAR = 1e-14  # a variance below this share of its component's largest is rounding
_TOLERANCE = 1e-8
_MOST_ROUNDS = 1000


class Covariances(NamedTuple):
    variances: Floats  # (k, d)
    axes: Floats | None = None  # (k, d, d), or (1, d, d) if shared; None for the features


def parameter_count(family: str, k: int, d: int) -> int:
    times = {"I": 0, "E": 1, "V": k}
    sizes = 1, d - 1, d * (d - 1) // 2
    return k - 1 + k * d + sum(times[x] * size for x, size in zip(family, sizes, strict=True))


def estimate(family: str, scatters: Floats, sizes: Floats, last: Covariances | None) -> Covariances:
    """`scatters` are k × d × d, or only their diagonals for a diagonal family."""
    if family[2] == "I":
        return Covariances(_variances(family, scatters, sizes))
    if family[2] == "V":
        # Longest first: a lone sample has no axes of its own, and so lies along the first feature.
        negative, axes = np.linalg.eigh(-scatters)
        return Covariances(_variances(family, np.maximum(-negative, 0), sizes), axes)
    if family == "EEE":
        squares, axes = np.linalg.eigh(scatters.sum(axis=0, keepdims=True))
        return Covariances(np.repeat(squares / sizes.sum(), len(sizes), axis=0), axes)
    # The last three are found by iteration, which needs every scatter to have full rank.
    squares = np.linalg.eigvalsh(scatters[sizes < 2 * len(scatters[0]) + 2])
    if (squares[:, 0] <= SINGULAR * squares[:, -1]).any():
        raise np.linalg.LinAlgError
    if family == "VEE":
        return _proportional(scatters, sizes, last)
    start = np.eye(scatters.shape[1]) if last is None or last.axes is None else last.axes[0]
    return _common_axes(family, scatters, sizes, start.copy())


def _geometric_mean(values: Floats) -> Floats:
    return np.exp(np.log(values).sum(axis=-1, keepdims=True) / values.shape[-1])


def _variances(family: str, squares: Floats, sizes: Floats) -> Floats:
    n, d, counts = sizes.sum(), squares.shape[1], sizes[:, None]
    match family[:2]:
        case "EI":
            return np.full(squares.shape, squares.sum() / (n * d))
        case "VI":
            return np.repeat(squares.sum(axis=1, keepdims=True) / (counts * d), d, axis=1)
        case "EE":
            return np.repeat(squares.sum(axis=0, keepdims=True) / n, len(sizes), axis=0)
        case "EV":
            volumes = _geometric_mean(squares)
            return squares / volumes * (volumes.sum() / n)
        case "VE":
            return _common_shape(np.ascontiguousarray(squares), sizes)
    return squares / counts


@kernel
def _common_shape(squares: Floats, sizes: Floats) -> Floats:
    """Volumes and the one shape, each in turn given the other."""
    k, d = squares.shape
    variances, shape, volumes = np.empty((k, d)), np.ones(d), np.zeros(k)
    for _ in range(_MOST_ROUNDS):
        change = 0.0
        for c in range(k):
            volume = 0.0
            for f in range(d):
                volume += squares[c, f] / (shape[f] * d * sizes[c])
            change, volumes[c] = max(change, abs(volumes[c] / volume - 1)), volume
        if not change > _TOLERANCE:
            break
        for f in range(d):
            shape[f] = 0.0
            for c in range(k):
                shape[f] += squares[c, f] / volumes[c]
            shape[f] /= sizes.sum()
    for c in range(k):
        for f in range(d):
            variances[c, f] = volumes[c] * shape[f]
    return variances


def _proportional(scatters: Floats, sizes: Floats, last: Covariances | None) -> Covariances:
    """One matrix, times a volume for each component."""
    k, d, _ = scatters.shape
    flat, volumes = scatters.reshape(k, -1), np.ones(k) if last is None else last.variances[:, -1]
    for _ in range(_MOST_ROUNDS):
        shared = ((1 / volumes) @ flat).reshape(d, d) / sizes.sum()
        volumes, before = flat @ np.linalg.inv(shared).ravel() / (d * sizes), volumes
        if not np.abs(volumes / before - 1).max() > _TOLERANCE**0.5:
            break
    values, axes = np.linalg.eigh(shared)
    return Covariances(np.outer(volumes, values), axes[None])


def _common_axes(family: str, scatters: Floats, sizes: Floats, axes: Floats) -> Covariances:
    """Turn the axes pair by pair, after Flury and Gautschi (1986)."""
    turned, before = np.ascontiguousarray(axes.T @ scatters @ axes), np.inf
    for _ in range(_MOST_ROUNDS):
        variances = _variances(family, turned.diagonal(0, 1, 2), sizes)
        cost = sizes @ np.log(variances).sum(axis=1)
        if not before - cost > 100 * _TOLERANCE * sizes.sum() * len(axes):
            break
        _turn(turned, 1 / variances, axes)
        before = cost
    return Covariances(variances, axes[None])


@kernel
def _turn(scatters: Floats, precisions: Floats, axes: Floats) -> None:
    """Give each pair of axes the angle with the least weighted sum of squares along them."""
    k, d = precisions.shape
    for i in range(d):
        for j in range(i):
            along, across = 0.0, 0.0
            for c in range(k):
                weight = precisions[c, j] - precisions[c, i]
                along += weight * (scatters[c, i, i] - scatters[c, j, j])
                across += weight * 2 * scatters[c, i, j]
            angle = np.arctan2(across, along) / 2
            cos, sin = np.cos(angle), np.sin(angle)
            for f in range(d):
                x, y = axes[f, i], axes[f, j]
                axes[f, i], axes[f, j] = cos * x + sin * y, cos * y - sin * x
            for W in scatters:
                for f in range(d):
                    x, y = W[i, f], W[j, f]
                    W[i, f], W[j, f] = cos * x + sin * y, cos * y - sin * x
                for f in range(d):
                    x, y = W[f, i], W[f, j]
                    W[f, i], W[f, j] = cos * x + sin * y, cos * y - sin * x
