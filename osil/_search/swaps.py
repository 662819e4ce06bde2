"""PAMSil (van der Laan, Pollard and Bryan, 2003): swap medoids while the ASW rises."""

from functools import partial
from typing import NamedTuple

import numpy as np

from osil._search.jit import FAR, TOLERANCE, kernel, lesser, summing_kernel, width
from osil._search.local import Problem
from osil._types import Floats, Ints

_CANDIDATES_PER_CALL = 64


class _Medoids(NamedTuple):
    points: Ints  # (k,), ascending; a tie between medoids goes to the lowest
    slots: Ints  # (2, n): each point's nearest and second nearest medoid
    reach: Floats  # (2, n): the distances to them
    sums_without: Floats  # (k, k, n): the distance sums to each cluster once a medoid is gone


@kernel
def _add(out: Floats, row: Floats) -> None:
    for i in range(len(out)):
        out[i] += row[i]


@kernel
def _transfer(source: Floats, target: Floats, row: Floats) -> None:
    for i in range(len(row)):
        source[i] -= row[i]
        target[i] += row[i]


@kernel
def _subtract(out: Floats, whole: Floats, part: Floats) -> None:
    for i in range(len(out)):
        out[i] = whole[i] - part[i]


@kernel
def _sums_without(D: Floats, slots: Ints, k: int) -> Floats:
    sums, without = np.zeros((k, len(D))), np.zeros((k, k, len(D)))
    for i in range(len(D)):
        _add(sums[slots[0, i]], D[i])
        _add(without[slots[0, i], slots[1, i]], D[i])
    for gone in range(k):
        for c in range(k):
            _add(without[gone, c], sums[c])
    return without


@summing_kernel
def _total_width(sums: Floats, labels: Ints, sizes: Ints, a: Floats, b: Floats) -> float:
    n = len(labels)
    for i in range(n):
        b[i] = FAR
    for c in range(len(sizes)):
        row, share = sums[c], 1.0 / sizes[c]
        for i in range(n):
            mean = row[i] * share
            b[i] = lesser(b[i], FAR if labels[i] == c else mean)
    for i in range(n):
        others = sizes[labels[i]] - 1
        a[i] = sums[labels[i], i] if others else 0.0
        b[i] *= others  # the width ignores scale, and a lone point gets 0/0
    total = 0.0
    for i in range(n):
        total += width(a[i], b[i])
    return total


@kernel
def _prefers(medoids: _Medoids, rank: int, i: int, candidate: int, distance: float) -> bool:
    """Whether point i would leave its medoid of this rank for the candidate."""
    rival = medoids.points[medoids.slots[rank, i]]
    if i == candidate or i == rival:
        return i == candidate
    return (distance, candidate) < (medoids.reach[rank, i], rival)


@kernel
def _score_swaps(
    D: Floats, medoids: _Medoids, min_size: int, out: Floats, candidates: Ints
) -> None:
    """out[candidate, slot]: the ASW after that swap, less 2 for each point short of min_size."""
    k, n = len(medoids.points), len(D)
    home, fallback = medoids.slots[0], medoids.slots[1]
    taken, sums = np.empty((k + 1, n)), np.empty((k, n))  # the last row of `taken` is the total
    labels, sizes = np.empty(n, np.int64), np.empty(k, np.int64)
    captured, rescued = np.empty(n, np.bool_), np.empty(n, np.bool_)
    a, b = np.empty(n), np.empty(n)
    for x in candidates:
        # The points that x captures are the same whichever medoid goes.
        taken.fill(0.0)
        for i in range(n):
            captured[i] = _prefers(medoids, 0, i, x, D[x, i])
            rescued[i] = _prefers(medoids, 1, i, x, D[x, i])
            if captured[i]:
                _add(taken[home[i]], D[i])
        for c in range(k):
            _add(taken[k], taken[c])
        for gone in range(k):
            for c in range(k):
                _subtract(
                    sums[c], taken[k] if c == gone else medoids.sums_without[gone, c], taken[c]
                )
            sizes.fill(0)
            for i in range(n):
                label = gone if captured[i] else home[i]
                if home[i] == gone:
                    if rescued[i]:
                        _transfer(sums[fallback[i]], sums[gone], D[i])
                    else:
                        label = fallback[i]
                labels[i] = label
                sizes[label] += 1
            out[x, gone] = _total_width(sums, labels, sizes, a, b) / n
            for size in sizes:
                out[x, gone] -= 2 * max(min_size - size, 0)


def _assign(D: Floats, points: Ints) -> _Medoids:
    points = np.sort(points)
    distances = D[points]
    distances[np.arange(len(points)), points] = -1  # a medoid keeps itself, even from a duplicate
    slots = np.ascontiguousarray(np.argsort(distances, axis=0, kind="stable")[:2])
    reach = np.take_along_axis(distances, slots, axis=0)
    return _Medoids(points, slots, reach, _sums_without(D, slots, len(points)))


def _score(problem: Problem, medoids: _Medoids) -> float:
    state = problem.state(medoids.slots[0], len(medoids.points))
    return state.asw - 2 * float(np.maximum(problem.min_size - state.sizes, 0).sum())


def pamsil(problem: Problem, points: Ints) -> tuple[Ints, Ints]:
    """The final medoids and labels. Clusters can end below the minimum size."""
    D, n = problem.D, len(problem.D)
    medoids = _assign(D, points)
    score = _score(problem, medoids)

    def scan(medoids: _Medoids, scores: Floats, candidates: Ints) -> None:
        problem.workers.check()
        _score_swaps(D, medoids, problem.min_size, scores, candidates)

    while True:
        scores = np.full((n, len(points)), -FAR)
        candidates = np.setdiff1d(np.arange(n), medoids.points)
        batches = np.array_split(candidates, 1 + n // _CANDIDATES_PER_CALL)
        problem.workers.map(partial(scan, medoids, scores), batches)
        candidate, slot = np.argwhere(scores >= scores.max() - TOLERANCE)[0]
        swapped = _assign(D, np.append(np.delete(medoids.points, slot), candidate))
        # Scored afresh, so that rounding in the scan cannot make the search cycle.
        if (new_score := _score(problem, swapped)) <= score + TOLERANCE:
            return medoids.points, medoids.slots[0]
        medoids, score = swapped, new_score
