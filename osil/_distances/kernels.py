"""Kernels that make one pass over distances, outside any search."""

import numpy as np

from osil._jit import greater, kernel
from osil._types import Floats, Ints

_TILE = 64  # a tile and its mirror image stay in the cache


@kernel
def add_by_cluster(sums: Floats, block: Floats, labels: Ints) -> None:
    """Add each row of the block to the row of `sums` that its label names."""
    for j in range(len(block)):
        out, row = sums[labels[j]], block[j]
        for i in range(len(row)):
            out[i] += row[i]


@kernel
def worst_asymmetry(D: Floats, floor: float) -> tuple[float, int, int]:
    """The largest |d(i,j) - d(j,i)| relative to the pair's size plus `floor`, and where."""
    n, worst, row, column = len(D), 0.0, 0, 0
    for top in range(0, n, _TILE):
        for left in range(top, n, _TILE):
            for i in range(top, min(top + _TILE, n)):
                for j in range(left, min(left + _TILE, n)):
                    if D[i, j] != D[j, i]:
                        gap = abs(D[i, j] - D[j, i]) / (greater(D[i, j], D[j, i]) + floor)
                        if gap > worst:
                            worst, row, column = gap, i, j
    return worst, row, column


@kernel
def madogram_with_gaps(first: Floats, second: Floats) -> Floats:
    """F-madogram between rows of ranks (NaN for a gap), on the times that both rows have."""
    length = first.shape[1]
    out = np.empty((len(first), len(second)))
    at_most = np.empty((2, length + 1))
    for i, x in enumerate(first):
        for j, y in enumerate(second):
            at_most.fill(0.0)
            for t in range(length):
                if x[t] + y[t] > 0:  # false for NaN
                    at_most[0, int(x[t])] += 1
                    at_most[1, int(y[t])] += 1
            for rank in range(length):
                at_most[0, rank + 1] += at_most[0, rank]
                at_most[1, rank + 1] += at_most[1, rank]
            total, shared = 0.0, at_most[0, length]
            for t in range(length):
                if x[t] + y[t] > 0:
                    total += abs(at_most[0, int(x[t])] - at_most[1, int(y[t])])
            out[i, j] = total / (2 * shared * shared) if shared > 1 else np.nan
    return out
