"""Numbering clusters, and choosing their number."""

import warnings
from collections.abc import Iterable, Mapping

import numpy as np

from osil._core.errors import InputError
from osil._core.types import Flags, Floats, Ints

DEFAULT_K_MAX = 12  # as in the paper
_FEW = 200  # labels, which plain Python numbers sooner than NumPy starts


def renumber(labels: np.ndarray) -> Ints:
    """Labels 0…k - 1 in order of first appearance."""
    if len(labels) <= _FEW and labels.dtype.kind in "iu":
        seen: dict[int, int] = {}
        return np.array([seen.setdefault(x, len(seen)) for x in labels.tolist()], np.int64)
    _, first, codes = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[codes]


def overlaps(first: Ints, second: Ints) -> Floats:
    """How many samples each cluster of one partition shares with each of the other."""
    rows, columns = int(first.max()) + 1, int(second.max()) + 1
    pairs = first.astype(np.int64, copy=False) * columns + second
    return np.bincount(pairs, None, rows * columns).reshape(rows, -1).astype(float)


def best_jaccard(first: Ints, second: Ints) -> Floats:
    """For each cluster of one partition, its largest Jaccard overlap with one of the other."""
    both = overlaps(first, second)
    either = both.sum(axis=1)[:, None] + both.sum(axis=0) - both
    return (both / np.maximum(either, 1)).max(axis=1)


def adjusted_rand_index(first: Ints, second: Ints) -> float:
    """scikit-learn's takes thirty times as long, and AutoSil compares thousands of pairs."""
    both = overlaps(first, second)
    joint, a, b = ((x * (x - 1)).sum() for x in (both, both.sum(axis=1), both.sum(axis=0)))
    if joint == a == b:
        return 1.0
    chance = a * b / (len(first) * (len(first) - 1))
    return float((joint - chance) / ((a + b) / 2 - chance))


def feasible_ks(points: Floats, k_min: int, k_max: int, min_size: int = 1) -> list[int]:
    """The values from k_min to k_max that these rows, of coordinates or distances, allow."""
    n = len(points)
    if n < 3:
        raise InputError(f"The silhouette needs at least 3 samples; got n_samples={n}.")
    if k_min > n - 1:
        raise InputError(f"{n} samples allow at most {n - 1} clusters, not {k_min}.")
    if k_min * min_size > n:
        raise InputError(f"{n} samples cannot fill {k_min} clusters of at least {min_size}.")
    top = min(k_max, n - 1, n // min_size)
    distinct = _count_distinct(points, top)
    if distinct == 1:
        raise InputError(f"All {n} samples are equal, so there is nothing to cluster.")
    if distinct < k_min:
        raise InputError(f"There are only {distinct} distinct samples: too few for k = {k_min}.")
    if distinct < top:
        warnings.warn(f"There are only {distinct} distinct samples; k stops there.", stacklevel=2)
    return list(range(k_min, distinct + 1))


def _count_distinct(points: Floats, enough: int) -> int:
    seen = set()
    for row in points:
        seen.add((row + 0.0).tobytes())  # adding 0 makes -0 equal to 0
        if len(seen) == enough:
            break
    return len(seen)


def best_k(score_by_k: Mapping[int, float]) -> int:
    """The k with the highest score; the lowest such k if they tie to rounding."""
    top = max(score_by_k.values())
    return min(k for k, score in score_by_k.items() if score >= top - 1e-12)


def local_maxima(asw_by_k: Mapping[int, float]) -> list[int]:
    """Each k that beats k - 1 and is not beaten by k + 1. The ends of the range can qualify."""
    return [
        k
        for k, asw in sorted(asw_by_k.items())
        if asw > asw_by_k.get(k - 1, -np.inf) + 1e-12
        and asw >= asw_by_k.get(k + 1, -np.inf) - 1e-12
    ]


def tiny_clusters(labels: Ints) -> Ints:
    """Those with under five members and 5% of the samples, or under 0.5% of the samples."""
    n = len(labels)
    return np.flatnonzero(np.bincount(labels) < max(min(5, 0.05 * n), 0.005 * n))


def only_splits_off_outliers(labels: Ints) -> bool:
    return 0 < len(tiny_clusters(labels)) == labels.max()


def best_local_maximum(asw_by_k: Mapping[int, float], labels_by_k: Mapping[int, Ints]) -> int:
    """The paper's advice: a higher ASW that only splits off outliers is passed over."""
    useful = [k for k in asw_by_k if not only_splits_off_outliers(labels_by_k[k])]
    peaks = [k for k in local_maxima(asw_by_k) if k in useful]
    return best_k({k: asw_by_k[k] for k in peaks or useful or asw_by_k})


def groups_of(members: Ints, labels: Ints) -> list[Ints]:
    """The members with each label, in rising order."""
    order = np.lexsort((members, labels))
    return np.split(members[order], np.flatnonzero(np.diff(labels[order])) + 1)


def groups_under(groups: Iterable[str], paths: Iterable[str]) -> Flags:
    """groups × paths: whether the group holds the path."""
    ended = np.array([f"{path}." for path in paths])
    return np.array([np.char.startswith(ended, f"{group}.") for group in groups])
