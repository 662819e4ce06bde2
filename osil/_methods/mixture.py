"""Gaussian mixtures, with mclust's fourteen covariance families."""

from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import linkage

from osil._core.classical import cuts
from osil._core.jit import FAR, kernel, summing_kernel
from osil._core.silhouette import points_to_score
from osil._core.types import Floats, Ints, LabelsByK
from osil._methods.task import Clusterings, Task

# --- The covariance families of Celeux and Govaert (1995), and their maximum-likelihood estimates.
#
# A family's three letters say whether the components' volumes, shapes and orientations are Equal or
# Variable; I is a sphere's shape, or orientation along the features. Given the axes, every family
# has the same problem left: to turn each component's sums of squares along them into variances.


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


# --- Fit one mixture by EM, from a partition.


_EM_TOLERANCE = 1e-5  # of the log-likelihood, relative; mclust's documented default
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
        if abs(total - before) <= _EM_TOLERANCE * (1 + abs(total)):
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


# --- Model-based agglomeration (Fraley, 1998), on the scaled SVD of Scrucca and Raftery (2015).


_MOST_DIMENSIONS = 100  # for covariances, whose cost grows with the cube


def allows_covariances(X: Floats) -> bool:
    return X.shape[1] < len(X) and X.shape[1] <= _MOST_DIMENSIONS


def first_partitions(X: Floats, ks: list[int]) -> LabelsByK:
    if X.shape[1] == 1:
        return {k: _by_quantile(X[:, 0], k) for k in ks}
    varying = X[:, np.ptp(X, axis=0) > 0]
    standard = (varying - varying.mean(axis=0)) / varying.std(axis=0, ddof=1)
    U, lengths, _ = np.linalg.svd(standard, full_matrices=False)
    Z = np.ascontiguousarray(U * np.sqrt(lengths))
    if not allows_covariances(X):  # one sphere for all groups is Ward's criterion
        return cuts(linkage(Z, "ward"), ks)
    return cuts(_tree(Z, float((Z**2).mean())), ks)


def _by_quantile(x: Floats, k: int) -> Ints:
    return np.searchsorted(np.quantile(x, np.arange(1, k) / k), x, "right")


@kernel
def _criterion(scatter: Floats, size: float, ridge: float) -> float:
    """size × log(|W / size| + (trace W + ridge) / size), as small groups have no determinant.

    It overwrites the scatter W.
    """
    d, trace, log_det = len(scatter), 0.0, -FAR
    for i in range(d):
        trace += scatter[i, i]
    if size > d:
        log_det = 0.0
        for i in range(d):
            pivot = scatter[i, i]
            if pivot <= 1e-14 * trace:
                log_det = -FAR
                break
            log_det += np.log(pivot / size)
            for j in range(i + 1, d):
                factor = scatter[i, j] / pivot
                for f in range(j, d):
                    scatter[j, f] -= factor * scatter[i, f]
    return size * np.logaddexp(log_det, np.log((trace + ridge) / size))


@kernel
def _joined(scatters: Floats, means: Floats, sizes: Floats, a: int, b: int, out: Floats) -> None:
    """The upper triangle of the scatter of two groups together."""
    weight = sizes[a] * sizes[b] / (sizes[a] + sizes[b])
    for i in range(len(out)):
        gap = weight * (means[a, i] - means[b, i])
        for j in range(i, len(out)):
            out[i, j] = scatters[a, i, j] + scatters[b, i, j] + gap * (means[a, j] - means[b, j])


@kernel
def _tree(Z: Floats, ridge: float) -> Floats:
    """A linkage matrix. Each step makes the merger that adds least to the sum of the criteria."""
    n, d = Z.shape
    means, sizes, scatters, work = Z.copy(), np.ones(n), np.zeros((n, d, d)), np.empty((d, d))
    criteria, node, tree = np.full(n, np.log(ridge)), np.arange(n), np.zeros((n - 1, 4))
    costs = np.full((n, n), FAR)  # by the later group, then the earlier
    for a in range(n):
        for b in range(a):
            half = 0.0
            for f in range(d):
                half += (Z[a, f] - Z[b, f]) ** 2 / 2
            costs[a, b] = 2 * np.log((half + ridge) / 2) - 2 * criteria[a]
    partner = np.zeros(n, np.int64)
    for a in range(n):
        partner[a] = costs[a].argmin()
    for step in range(n - 1):
        gone = 0
        for a in range(n):
            gone = a if costs[a, partner[a]] <= costs[gone, partner[gone]] else gone
        kept = partner[gone]
        total = sizes[kept] + sizes[gone]
        tree[step, 0], tree[step, 1], tree[step, 3] = node[kept], node[gone], total
        criteria[kept] += criteria[gone] + costs[gone, kept]
        _joined(scatters, means, sizes, kept, gone, scatters[kept])
        for f in range(d):
            means[kept, f] += (means[gone, f] - means[kept, f]) * sizes[gone] / total
        sizes[kept], sizes[gone], node[kept] = total, 0, n + step
        for a in range(n):
            costs[gone, a] = costs[a, gone] = FAR
            if sizes[a] and a != kept:
                _joined(scatters, means, sizes, kept, a, work)
                cost = _criterion(work, total + sizes[a], ridge) - criteria[kept] - criteria[a]
                costs[max(a, kept), min(a, kept)] = cost
        for a in range(n):
            if sizes[a] and (a == kept or partner[a] == kept or partner[a] == gone):
                partner[a] = costs[a].argmin()
            elif costs[a, kept] < costs[a, partner[a]]:
                partner[a] = kept
    return tree


# --- Fit every family at every k.


_MOST_AGGLOMERATED = 2000  # samples, as in mclust


def fit_all(X: Floats, ks: list[int], seed: int = 0) -> dict[tuple[int, str], Fit]:
    """By k and family, the simplest first; without those that collapse."""
    n, d = X.shape
    families = DIAGONAL[:2] if d == 1 else FAMILIES if allows_covariances(X) else DIAGONAL
    drawn, starts = points_to_score(n, seed, _MOST_AGGLOMERATED), {}
    for k, labels in first_partitions(X[drawn], ks).items():
        starts[k] = np.full(n, -1)
        starts[k][drawn] = labels
    fits = {(k, name): fit(X, starts[k], k, name) for k in ks for name in families}
    return {model: fitted for model, fitted in fits.items() if fitted}


# --- Gaussian mixtures, with k and the covariance family chosen by BIC.


def mixture_by_bic(task: Task) -> Clusterings:
    """At each k, the family with the best BIC. As in mclust, a component may get no member."""
    best: dict[int, Fit] = {}
    for (k, _), fit in fit_all(task.X, task.ks, task.seed).items():
        if np.ptp(fit.labels) and (k not in best or fit.bic > best[k].bic):
            best[k] = fit
    chosen = max(best, key=lambda k: best[k].bic, default=None)
    return Clusterings({k: fit.labels for k, fit in best.items()}, chosen)
