"""The partitions from which OSil starts: k-means, PAM, the linkages and a mixture."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from sklearn import config_context

from osil._core import classical
from osil._core.distances.matrix import ensure_matrix_fits
from osil._core.errors import InputError, suggest
from osil._core.machine import Workers, quiet_convergence, serial_libraries
from osil._core.partitions import renumber
from osil._core.search.local import SMALL
from osil._core.types import Floats, Ints, LabelsByK

# --- The k-means and mixture starts on small data, with all their tries made at once.
#
# There scikit-learn spends its time on Python, not on arithmetic. These functions draw its random
# numbers and take its steps, so they reach its labels. Where it would take a special step, or
# rounding would decide, they return None and leave the work to it.


# scikit-learn's defaults
_KMEANS_STEPS, _KMEANS_TOLERANCE = 300, 1e-4
_EM_STEPS, _EM_TOLERANCE = 100, 1e-3


def kmeans_tries(
    X: Floats, k: int, tries: int, seed: int, weights: Floats | float = 1.0
) -> tuple[Ints, Floats] | None:
    """The labels and the sum of squares of each try; None if a cluster runs empty."""
    tolerance = _KMEANS_TOLERANCE * X.var(axis=0).mean()
    X = X - X.mean(axis=0)
    centres = _plus_plus(X, k, tries, seed, weights)
    going = np.arange(tries)
    for _ in range(_KMEANS_STEPS):
        members = _members(_nearest(X, centres[going]), k) * weights
        sizes = members.sum(axis=2, keepdims=True)
        if not sizes.all():
            return None
        means = (members @ X) * (1 / sizes)
        shifts = ((means - centres[going]) ** 2).sum(axis=(1, 2))
        centres[going] = means
        going = going[shifts > tolerance]
        if not len(going):
            break
    labels = _nearest(X, centres)
    gaps = np.array([X - mean[assigned] for mean, assigned in zip(centres, labels, strict=True)])
    return labels, (np.einsum("tij,tij->ti", gaps, gaps) * weights).sum(axis=1)


def _plus_plus(X: Floats, k: int, tries: int, seed: int, weights: Floats | float) -> Floats:
    """Greedy k-means++ (Arthur and Vassilvitskii, 2007): centres by try, cluster and feature."""
    n, each = len(X), np.arange(tries)
    offers = 2 + int(np.log(k))
    draws = np.random.RandomState(seed).random_sample((tries, 1 + (k - 1) * offers))
    norms, ones = np.einsum("ij,ij->i", X, X), np.ones((n, 1))

    def squares_to(points: Ints) -> Floats:
        return np.maximum(-2 * (X[points] @ X.T) + norms[points, None] + norms, 0) * weights

    chosen = np.empty((tries, k), np.int64)
    chosen[:, 0] = draws[:, 0] * n
    gaps = squares_to(chosen[:, :1])
    for c in range(1, k):
        running = gaps.cumsum(axis=2)
        lots = draws[:, 1 + (c - 1) * offers : 1 + c * offers, None] * running[:, :, -1:]
        candidates = (running < lots).sum(axis=2)
        left = np.minimum(gaps, squares_to(candidates))
        best = (left @ ones)[:, :, 0].argmin(axis=1)
        chosen[:, c], gaps = candidates[each, best], left[each, best, None]
    return X[chosen]


def _nearest(X: Floats, centres: Floats) -> Ints:
    norms = np.einsum("tkj,tkj->tk", centres, centres)
    return (norms[:, None] - 2 * (X @ centres.mT)).argmin(axis=2)


def _members(labels: Ints, k: int) -> Floats:
    """By try, cluster and point: 1 for a member, else 0."""
    return (labels[:, None] == np.arange(k)[:, None]).astype(float)


def mixture_tries(X: Floats, starts: Ints, k: int, family: str) -> tuple[Ints, Floats]:
    """EM from each of the starts: its labels, and minus its mean log-likelihood."""
    ridge = 1e-6 * float(X.var(axis=0).mean())
    X = X - X.mean(axis=0)
    densities = _log_densities(X, _members(starts, k), family, ridge)
    going, scores = np.arange(len(starts)), np.full(len(starts), -np.inf)
    for _ in range(_EM_STEPS):
        top = densities[going].max(axis=1, keepdims=True)
        # The floor avoids subnormal numbers, which are slow.
        shares = np.exp(np.maximum(densities[going] - top, -300))
        totals = shares.sum(axis=1, keepdims=True)
        densities[going] = _log_densities(X, shares / totals, family, ridge)
        before, scores[going] = scores[going], (top + np.log(totals)).mean(axis=(1, 2))
        going = going[np.abs(scores[going] - before) >= _EM_TOLERANCE]
        if not len(going):
            break
    return densities.argmax(axis=1), -scores


def _log_densities(X: Floats, shares: Floats, family: str, ridge: float) -> Floats:
    """Fit each component to its shares of the points, and give its weighted log-density there."""
    sizes = shares.sum(axis=2, keepdims=True) + 10 * np.finfo(float).eps
    means = shares @ X / sizes
    if family == "full":
        gaps = np.ascontiguousarray(X.T) - means[..., None]
        scatter = (gaps * (shares / sizes)[:, :, None]) @ gaps.mT
        roots = np.linalg.cholesky(scatter + ridge * np.eye(X.shape[1]))
        whitened = np.linalg.inv(roots) @ gaps
        squares = np.einsum("tkji,tkji->tki", whitened, whitened)
        spreads = roots.diagonal(axis1=2, axis2=3)
    else:
        variances = shares @ X**2 / sizes - means**2 + ridge
        squares = (1 / variances) @ (X**2).T - 2 * (means / variances) @ X.T
        squares += (means**2 / variances).sum(axis=2, keepdims=True)
        spreads = np.sqrt(variances)
    return np.log(sizes) - np.log(spreads).sum(axis=2, keepdims=True) - squares / 2


def clear_winner(labels: Ints, losses: Floats) -> Ints | None:
    """The try with the lowest loss; None if rounding would choose between two partitions."""
    lowest = losses.min()
    first, *others = labels[losses <= lowest + 1e-8 * abs(lowest)]
    winner = renumber(first)
    return winner if all((renumber(other) == winner).all() for other in others) else None


# --- The partitions from which OSil starts.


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
    tries = kmeans_tries(X, k, _KMEANS_TRIES, classical.derive_seed(seed, k))
    if tries is None:
        return {}
    labels, squares = tries
    winners = {"kmeans": clear_winner(labels, squares)}
    if "mixture" in names:
        # With the same seed, scikit-learn's mixtures begin from these very tries.
        mixtures = mixture_tries(X, labels[:_MIXTURE_TRIES], k, family)
        winners["mixture"] = clear_winner(*mixtures)
    return {name: winner for name, winner in winners.items() if winner is not None}
