"""PAMSil (van der Laan, Pollard and Bryan, 2003): swap medoids while the ASW rises."""

from functools import partial
from typing import NamedTuple

import numpy as np

from osil._core.jit import FAR, TOLERANCE, inner_kernel, inner_summing_kernel, kernel, lesser, width
from osil._core.search.local import Problem
from osil._core.search.moves import ALONE
from osil._core.types import Flags, Floats, Ints

_CANDIDATES_PER_CALL = 256  # short enough for Ctrl-C


class _Medoids(NamedTuple):
    points: Ints  # (k,), ascending; a tie between medoids goes to the lowest
    slots: Ints  # (2, n): each point's nearest and second nearest medoid
    reach: Floats  # (2, n): the distances to them
    sums_without: Floats  # (k, k, n + 1): each cluster's distance sums once a medoid is gone
    noise: Floats  # (n,): a sum below this is a zero that subtraction has blurred
    order: Ints  # (n,): the points, by their nearest and then their second nearest medoid


@inner_kernel
def _add(out: Floats, row: Floats, sign: float) -> None:
    for i in range(len(row)):
        out[i] += sign * row[i]


@inner_kernel
def _enter(sums: Floats, distances: Floats, sign: float) -> None:
    """Add a point to a cluster's sums, or take it out. The last entry is the cluster's size."""
    _add(sums, distances, sign)
    sums[-1] += sign


@inner_kernel
def _transfer(D: Floats, points: Ints, inside: Flags, gains: Floats, loses: Floats) -> None:
    """Points that are now inside go to one row of sums from another; the others go back.

    Four at a time, as this is most of PAMSil's work, and the stores cost most.
    """
    last = len(points) - 1
    for j in range(0, len(points), 4):
        p, q = points[j], points[min(j + 1, last)]
        r, s = points[min(j + 2, last)], points[min(j + 3, last)]
        fp, fq = 2.0 * inside[p] - 1, (2.0 * inside[q] - 1) * (j + 1 <= last)
        fr, fs = (2.0 * inside[r] - 1) * (j + 2 <= last), (2.0 * inside[s] - 1) * (j + 3 <= last)
        w, x, y, z = D[p], D[q], D[r], D[s]
        for i in range(len(D)):
            change = fp * w[i] + fq * x[i] + fr * y[i] + fs * z[i]
            gains[i] += change
            loses[i] -= change
        gains[-1] += fp + fq + fr + fs
        loses[-1] -= fp + fq + fr + fs


@kernel
def _sums_without(D: Floats, slots: Ints, k: int) -> Floats:
    n = len(D)
    sums, without = np.zeros((k, n + 1)), np.zeros((k, k, n + 1))
    for i in range(n):
        _enter(sums[slots[0, i]], D[i], 1.0)
        _enter(without[slots[0, i], slots[1, i]], D[i], 1.0)
    for gone in range(k):
        for c in range(k):
            if c != gone:
                _add(without[gone, c], sums[c], 1.0)
    return without


@inner_kernel
def _offer(a: Floats, b: Floats, sums: Floats, taken: Floats, labels: Ints, c: int) -> None:
    """Set a(i) for cluster c's members, and offer it as a neighbour to the others."""
    size = sums[-1] - taken[-1]
    as_other, as_home, lone = 1.0 / size, 1.0 / (size - 1) if size > 1 else 0.0, ALONE * (size < 2)
    for i in range(len(b)):
        # Arithmetic in place of branches, which become slow masked stores.
        total, inside = sums[i] - taken[i], 1.0 if labels[i] == c else 0.0
        a[i] += inside * (total * as_home + lone)
        b[i] = lesser(total * as_other + inside * FAR, b[i]) + 0.0


@inner_summing_kernel
def _score_sums(
    sums: Floats, taken: Floats, labels: Ints, min_size: int, noise: Floats, scratch: Floats
) -> float:
    """The penalised ASW of a partition whose distance sums are `sums - taken`."""
    n, penalty, a, b = len(labels), 0.0, scratch[0], scratch[1]
    for i in range(n):
        a[i], b[i] = 0.0, FAR
    for c in range(len(sums)):
        size = sums[c, n] - taken[c, n]
        penalty += 2 * max(min_size - size, 0)
        _offer(a, b, sums[c], taken[c], labels, c)
    total = 0.0
    for i in range(n):
        value = width(a[i], b[i])
        total += value if (a[i] != ALONE) & (a[i] + b[i] > noise[i]) else 0.0
    return total / n - penalty


@inner_kernel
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
    points, reach = medoids.points, medoids.reach
    home, fallback = medoids.slots[0], medoids.slots[1]
    captured, rescued = np.zeros(n, np.bool_), np.zeros(n, np.bool_)
    sums, taken = medoids.sums_without.copy(), np.zeros((k, n + 1))
    labels, noise, scratch = np.empty(n, np.int64), medoids.noise, np.empty((2, n))
    order, all_taken = medoids.order, np.zeros(n + 1)  # the latter is negative
    changed, captures, rescues = np.empty((2, n), np.int64), 0, 0
    for x in candidates:
        for place, i in enumerate(order):
            now = _prefers(i, x, D[x, i], points[home[i]], reach[0, i])
            changed[0, captures], captures, captured[i] = i, captures + (now != captured[i]), now
            now = _prefers(i, x, D[x, i], points[fallback[i]], reach[1, i])
            changed[1, rescues], rescues, rescued[i] = i, rescues + (now != rescued[i]), now
            c, second, following = home[i], fallback[i], order[(place + 1) % n]
            leaves_home = home[following] != c  # true at the end too, as there are two homes
            if leaves_home and captures:
                _transfer(D, changed[0, :captures], captured, taken[c], all_taken)
                captures = 0
            if (leaves_home or fallback[following] != second) and rescues:
                _transfer(D, changed[1, :rescues], rescued, sums[c, c], sums[c, second])
                rescues = 0
        for gone in range(k):
            for i in range(n):
                first, second = home[i], fallback[i]
                leaves = captured[i] | ((first == gone) & rescued[i])
                labels[i] = gone if leaves else (second if first == gone else first)
            # The candidate's cluster takes the slot, and gains what the others lose.
            _add(taken[gone], all_taken, 1.0)
            out[x, gone] = _score_sums(sums[gone], taken, labels, min_size, noise, scratch)
            _add(taken[gone], all_taken, -1.0)


@kernel
def _tour(D: Floats, points: Ints) -> Ints:
    """Each point is followed by the nearest of those left, which captures much the same points."""
    for j in range(1, len(points)):
        row, nearest = D[points[j - 1]], j
        for other in range(j + 1, len(points)):
            nearest = other if row[points[other]] < row[points[nearest]] else nearest
        points[j], points[nearest] = points[nearest], points[j]
    return points


def _assign(D: Floats, points: Ints) -> _Medoids:
    points = np.sort(points)
    distances = D[points]
    distances[np.arange(len(points)), points] = -1  # a medoid keeps itself, even from a duplicate
    slots = np.ascontiguousarray(np.argsort(distances, axis=0, kind="stable")[:2])
    reach = np.take_along_axis(distances, slots, axis=0)
    sums = _sums_without(D, slots, len(points))
    return _Medoids(points, slots, reach, sums, 1e-13 * D.sum(axis=1), np.lexsort(slots[::-1]))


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
        _score_swaps(D, medoids, problem.min_size, scores, _tour(D, candidates))

    while True:
        scores = np.full((n, len(points)), -FAR)
        candidates = medoids.order[~np.isin(medoids.order, medoids.points)]
        batches = np.array_split(candidates, 1 + n // _CANDIDATES_PER_CALL)
        problem.workers.map(partial(scan, medoids, scores), batches)
        candidate, slot = np.argwhere(scores >= scores.max() - TOLERANCE)[0]
        swapped = _assign(D, np.append(np.delete(medoids.points, slot), candidate))
        # Scored afresh, so that rounding in the scan cannot make the search cycle.
        new_score = _score(problem, swapped)
        if new_score <= score + TOLERANCE:
            return medoids.points, medoids.slots[0]
        medoids, score = swapped, new_score
