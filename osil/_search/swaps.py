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
def _toggle(out: Floats, row: Floats, on: bool) -> None:
    sign = 1.0 if on else -1.0
    for i in range(len(out)):
        out[i] += sign * row[i]


@kernel
def _hand_over(out: Floats, gained: Floats, whole: Floats, taken: Floats, moved: Floats) -> None:
    for i in range(len(out)):
        out[i] = whole[i] - taken[i] - moved[i]
    for i in range(len(out)):
        gained[i] += taken[i] + moved[i]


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
def _prefers(i: int, candidate: int, distance: float, medoid: int, reach: float) -> bool:
    """Whether point i would leave a medoid for the candidate."""
    nearer = (distance < reach) | ((distance == reach) & (candidate < medoid))
    return (i == candidate) | (nearer & (i != medoid))


@kernel
def _score_swaps(
    D: Floats, medoids: _Medoids, min_size: int, out: Floats, candidates: Ints
) -> None:
    """out[candidate, slot]: the ASW after that swap, less 2 for each point short of min_size.

    A candidate captures the points that prefer it to their medoid, whichever medoid goes, and
    rescues those that prefer it to their fallback. Only changes from the last candidate cost.
    """
    k, n = len(medoids.points), len(D)
    points, reach, without = medoids.points, medoids.reach, medoids.sums_without
    home, fallback = medoids.slots[0], medoids.slots[1]
    captured, rescued = np.zeros(n, np.bool_), np.zeros(n, np.bool_)
    taken, moved = np.zeros((k, n)), np.zeros((k, k, n))  # their rows, by home (and fallback)
    sums, labels, sizes = np.empty((k, n)), np.empty(n, np.int64), np.empty(k, np.int64)
    a, b = np.empty(n), np.empty(n)
    for x in candidates:
        for i in range(n):
            if captured[i] != _prefers(i, x, D[x, i], points[home[i]], reach[0, i]):
                captured[i] = not captured[i]
                _toggle(taken[home[i]], D[i], captured[i])
            if rescued[i] != _prefers(i, x, D[x, i], points[fallback[i]], reach[1, i]):
                rescued[i] = not rescued[i]
                _toggle(moved[home[i], fallback[i]], D[i], rescued[i])
        for gone in range(k):
            sums[gone].fill(0.0)
            for c in range(k):
                if c != gone:
                    _hand_over(sums[c], sums[gone], without[gone, c], taken[c], moved[gone, c])
            for i in range(n):
                first, second = home[i], fallback[i]
                leaves = captured[i] | ((first == gone) & rescued[i])
                labels[i] = gone if leaves else (second if first == gone else first)
            for c in range(k):
                size = 0
                for i in range(n):
                    size += labels[i] == c
                sizes[c] = size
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
        candidates = candidates[np.lexsort(medoids.slots[::-1, candidates])]  # similar ones in turn
        batches = np.array_split(candidates, 1 + n // _CANDIDATES_PER_CALL)
        problem.workers.map(partial(scan, medoids, scores), batches)
        candidate, slot = np.argwhere(scores >= scores.max() - TOLERANCE)[0]
        swapped = _assign(D, np.append(np.delete(medoids.points, slot), candidate))
        # Scored afresh, so that rounding in the scan cannot make the search cycle.
        if (new_score := _score(problem, swapped)) <= score + TOLERANCE:
            return medoids.points, medoids.slots[0]
        medoids, score = swapped, new_score
