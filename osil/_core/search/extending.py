"""Extend partitions of a draw to all samples: FOSil's rule, but to first order.

Each sample joins the cluster in which it adds most to the widths, its own included. To first order
that is one product of matrices, for any number of partitions.
"""

from collections.abc import Sequence

import numpy as np

from osil._core.distances.neighbours import quick_distances
from osil._core.distances.space import Space, blocks
from osil._core.machine import Workers
from osil._core.search.moves import State
from osil._core.types import Floats, Ints

_ROUNDS = 3  # in which the bonuses settle


def extend_by_asw(
    space: Space, drawn: Ints, D: Floats, states: Sequence[State], workers: Workers
) -> list[Ints]:
    """`D` has the distances within the draw. Hold BLAS to one thread."""
    n = len(space)
    labels, others = np.empty((len(states), n), np.int64), np.setdiff1d(np.arange(n), drawn)
    labels[:, drawn] = [state.labels for state in states]
    if not len(others):
        return [*labels]
    by_state = [_weights(state) for state in states]
    bonuses = workers.map(lambda i: _bonuses(D, states[i], by_state[i]), range(len(states)))
    weights, ends = np.vstack(by_state), np.cumsum([*map(len, by_state)])
    between = quick_distances(space, np.arange(n)) if space.measure else space.between

    def place(part: slice) -> None:
        products = np.vsplit(weights @ between(drawn, others[part]), ends[:-1])
        for of_state, product, bonus in zip(labels, products, bonuses, strict=True):
            of_state[others[part]] = (_gains(product) + bonus[:, None]).argmax(axis=0)

    workers.map(place, blocks(len(others), len(drawn) // 4 + 1))
    return [*labels]


def _weights(state: State) -> Floats:
    """2k × members. Times a new sample's distances, the first k give its mean to each cluster.

    The others give the change in the members' widths if it joins that cluster, but for a constant:
    it moves a(i) of those in the cluster, and b(i) of those beside it.
    """
    home, beside, sizes = state.labels, state.nearest[0], state.sizes
    a, b, each = state.within.clip(0), state.means[0], np.eye(len(sizes))
    squares = np.maximum(a, b) ** 2
    steepness = np.divide(sizes[home] > 1, squares, out=np.zeros(len(a)), where=squares > 0)
    by_a = each[:, home] * (-b * steepness / sizes[home])
    by_b = each[:, beside] * (a * steepness / (sizes[beside] + 1))
    return np.r_[each[:, home] / sizes[home], by_a + by_b]


def _gains(products: Floats) -> Floats:
    """k × samples: the sample's own width in each cluster, and its effect on the others'."""
    means, effects = np.vsplit(products, 2)
    first = second = np.full(means.shape[1], np.inf)
    for row in means:
        first, second = np.minimum(first, row), np.minimum(second, np.maximum(first, row))
    nearest_other = np.where(means == first, second, first)
    larger = np.maximum(np.maximum(means, nearest_other), np.finfo(float).tiny)
    return (nearest_other - means) / larger + effects


def _bonuses(D: Floats, state: State, weights: Floats) -> Floats:
    """The constants. A cluster that was held at a least size gets more, to keep its share."""
    k, a = len(state.sizes), state.within.clip(0)
    at_home = np.eye(k, dtype=bool)[:, state.labels]
    bonuses = -(weights[k:] * np.where(at_home, a, state.means[0])).sum(axis=1)
    gains = _gains(weights @ D + weights * a)  # as if each member were new, and so not at 0
    for cluster in [*range(k)] * _ROUNDS:
        totals = gains + bonuses[:, None]
        lacks = np.sort(np.delete(totals, cluster, axis=0).max(axis=0) - totals[cluster])
        bonuses[cluster] += max(lacks[state.sizes[cluster] - 1], 0)
    return bonuses
