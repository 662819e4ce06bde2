"""The best group of points to hand to a cluster: the costly step in making a trial."""

from osil._base.jit import (
    FAR,
    TOLERANCE,
    in_place_kernel,
    inner_kernel,
    inner_summing_kernel,
    lesser,
    width,
)
from osil._base.types import Floats, Ints
from osil._search.moves import reciprocal
from osil._search.state import ALONE, State


@inner_kernel
def _copy_partition(state: State, scratch: State) -> None:
    for i in range(len(state.labels)):
        scratch.labels[i] = state.labels[i]
    for c in range(len(state.sizes)):
        scratch.sizes[c] = state.sizes[c]
        for i in range(len(state.labels)):
            scratch.sums[c, i] = state.sums[c, i]


@inner_kernel
def _shift_plainly(row: Floats, scratch: State, point: int, target: int) -> None:
    source = scratch.labels[point]
    left, joined = scratch.sums[source], scratch.sums[target]
    for i in range(len(row)):
        distance = row[i]
        left[i] -= distance
        joined[i] += distance
    scratch.sizes[source] -= 1
    scratch.sizes[target] += 1
    scratch.labels[point] = target


@inner_kernel
def _offer(b: Floats, sums: Floats, share: float, labels: Ints, c: int) -> None:
    """Offer cluster c as a neighbour to the points outside it."""
    for i in range(len(b)):
        inside = 1.0 if labels[i] == c else 0.0
        b[i] = lesser(sums[i] * share + inside * FAR, b[i]) + 0.0  # else a slow masked store


@inner_summing_kernel
def _total_width(scratch: State, noise: Floats) -> float:
    """n × ASW from the sums alone. Quicker than `refresh`, as it ranks no neighbours."""
    labels, sizes, a, b = scratch.labels, scratch.sizes, scratch.within, scratch.means[0]
    for i in range(len(labels)):
        others = sizes[labels[i]] - 1
        a[i] = scratch.sums[labels[i], i] / others if others > 0 else ALONE
        b[i] = FAR
    for c in range(len(sizes)):
        if sizes[c] > 0:
            _offer(b, scratch.sums[c], reciprocal(sizes[c]), labels, c)
    total = 0.0
    for i in range(len(labels)):
        value = width(a[i], b[i])
        total += value if (a[i] != ALONE) & (a[i] + b[i] > noise[i]) else 0.0
    return total


@in_place_kernel
def best_group(
    D: Floats,
    state: State,
    queues: Ints,
    lengths: Ints,
    target: int,
    min_size: int,
    scratch: State,
    out: Ints,
) -> bool:
    """Move points to `target` in the order of each queue; write the best labels on the way to out.

    A group holds at least a quarter of its queue, and large groups are scored at spaced sizes
    only. False if no group brings the target to `min_size`. `scratch` is left with the state's
    partition, and needs a refresh.
    """
    n, best = len(D), -FAR
    noise = scratch.widths  # a mean below this is a zero that subtraction has blurred
    for i in range(n):
        noise[i] = 0.0
    for c in range(len(state.sizes)):
        for i in range(n):
            noise[i] += 1e-15 * state.sums[c, i]
    for turn in range(len(queues)):
        _copy_partition(state, scratch)
        length = lengths[turn]
        due = max(min_size, state.sizes[target] + 1 + length // 4)
        for j in range(length):
            point = queues[turn, j]
            source = scratch.labels[point]
            if source != target and scratch.sizes[source] > min_size:
                _shift_plainly(D[point], scratch, point, target)
            size = scratch.sizes[target]
            if size >= due or (j == length - 1 and size >= min_size):
                due = size + 1 + size // 12
                total = _total_width(scratch, noise)
                if total > best + TOLERANCE * n:
                    best = total
                    for i in range(n):
                        out[i] = scratch.labels[i]
    _copy_partition(state, scratch)
    return best > -FAR
