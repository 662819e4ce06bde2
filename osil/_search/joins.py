"""FOSil's second step: add outside points to a clustered subsample."""

from collections.abc import Callable

import numpy as np

from osil._base.jit import FAR, TOLERANCE, lesser, summing_kernel, width
from osil._base.types import Floats, Ints
from osil._search.moves import refresh
from osil._search.state import ALONE, State


@summing_kernel
def _members_total(state: State, row: Floats, target: int) -> float:
    labels, within, sums = state.labels, state.within, state.sums[target]
    first, second, nearest = state.means[0], state.means[1], state.nearest[0]
    as_home, as_other = 1.0 / state.sizes[target], 1.0 / (state.sizes[target] + 1)
    total = 0.0
    for i in range(len(row)):
        joined, inside, a, b1, b2 = (
            sums[i] + row[i],
            labels[i] == target,
            within[i],
            first[i],
            second[i],
        )
        a = joined * as_home if inside else a
        b = lesser(b2 if nearest[i] == target else b1, FAR if inside else joined * as_other)
        value = width(a, b)
        total += 0.0 if a == ALONE else value
    return total


@summing_kernel
def best_joins(state: State, distances: Floats) -> Ints:
    """For each row of distances to the members, the cluster whose joining gives the best ASW."""
    k, m = len(state.sizes), distances.shape[1]
    choice, means, labels = np.zeros(len(distances), np.int64), np.empty(k), state.labels
    for x in range(len(distances)):
        row = distances[x]
        means.fill(0.0)
        for i in range(m):
            means[labels[i]] += row[i]
        closest, first, second = 0, FAR, FAR
        for c in range(k):
            means[c] /= state.sizes[c]
            if means[c] < first:
                closest, first, second = c, means[c], first
            elif means[c] < second:
                second = means[c]
        best = -FAR
        for c in range(k):
            total = _members_total(state, row, c)
            total += width(means[c], second if c == closest else first)
            if total > best + TOLERANCE * m:
                best, choice[x] = total, c
    return choice


def join_in_turn(core: State, n: int, distances_to_earlier: Callable[[int], Floats]) -> Ints:
    """Extend a clustering of the first points to all n, each point seeing those before it."""
    k, m = core.sums.shape
    state = State.blank(n, k)
    state.labels[:m], state.sizes[:], state.sums[:, :m] = core.labels, core.sizes, core.sums
    for x in range(m, n):
        refresh(state, x)
        row = distances_to_earlier(x)
        cluster = best_joins(state, row)[0]
        state.sums[:, x] = np.bincount(state.labels[:x], row[0], k)
        state.sums[cluster, :x] += row[0]
        state.labels[x] = cluster
        state.sizes[cluster] += 1
    return state.labels
