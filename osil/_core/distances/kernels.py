"""Compiled distances: Euclidean, Manhattan, Gower's and the F-madogram."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from osil._core.errors import InputError
from osil._core.jit import greater, kernel, lesser
from osil._core.types import Floats

# --- Kernels that make one pass over distances, outside any search.


_TILE = 64  # a tile and its mirror image stay in the cache


@kernel
def sum_differences(first: Floats, second: Floats, euclidean: bool) -> Floats:
    """Euclidean or Manhattan distances. They add in SciPy's order, so they equal its to the bit."""
    d = first.shape[1]
    padded = (d + 3) // 4 * 4
    out, x = np.empty((len(first), len(second))), np.zeros(padded)
    for start in range(0, len(second), 2 * _TILE):
        width = min(2 * _TILE, len(second) - start)
        y = np.zeros((padded, width))
        for j in range(width):
            for f in range(d):
                y[f, j] = second[start + j, f]
        for i in range(len(first)):
            for f in range(d):
                x[f] = first[i, f]
            row = out[i, start : start + width]
            for j in range(width):
                row[j] = 0.0
            for f in range(0, padded, 4):
                x0, x1, x2, x3 = x[f], x[f + 1], x[f + 2], x[f + 3]
                for j in range(width):
                    p, q, r, s = x0 - y[f, j], x1 - y[f + 1, j], x2 - y[f + 2, j], x3 - y[f + 3, j]
                    if euclidean:
                        row[j] = row[j] + p * p + q * q + r * r + s * s
                    else:
                        row[j] = row[j] + abs(p) + abs(q) + abs(r) + abs(s)
            if euclidean:
                for j in range(width):
                    row[j] = np.sqrt(row[j])
    return out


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


# --- Gower's (1971) distance, for tables that mix numbers, categories and gaps.
#
# Coding puts numbers on 0…1 and categories two apart. Every column then adds min(|x - y|, 1), and
# the distance is the mean over the columns that both samples have.


@dataclass(frozen=True)
class Coding:
    levels: dict[int, pd.Index]  # of the columns that are not numbers
    low: Floats
    span: Floats

    @classmethod
    def of(cls, X: Any, coded: tuple[int, ...] = ()) -> "Coding":
        """Ordered categories count by their rank. `coded` columns hold numbers of categories."""
        levels, nominal = {}, [*coded]
        for j, (_, column) in enumerate(_frame(X).items()):
            if column.dtype.kind not in "biuf":
                categorical = pd.Categorical(column)
                levels[j] = categorical.categories
                if not categorical.ordered:
                    nominal.append(j)
        values = _numbers(X, levels)
        low = np.nan_to_num(np.fmin.reduce(values))
        span = np.nan_to_num(np.fmax.reduce(values)) - low
        low[nominal], span[nominal] = 0, 0.5
        return cls(levels, low, np.where(span > 0, span, 1))

    def apply(self, X: Any) -> Floats:
        width = _frame(X).shape[1]
        if width != len(self.low):
            raise InputError(f"Expected {len(self.low)} columns, not {width}.")
        return (_numbers(X, self.levels) - self.low) / self.span


def _frame(X: Any) -> pd.DataFrame:
    return pd.DataFrame(X).infer_objects()


def _numbers(X: Any, levels: dict[int, pd.Index]) -> Floats:
    """A category that is not among the levels gets -1, which differs from them all."""
    columns = [
        np.where(column.isna(), np.nan, levels[j].get_indexer(column))
        if j in levels
        else column.to_numpy(float, na_value=np.nan)
        for j, (_, column) in enumerate(_frame(X).items())
    ]
    return np.column_stack(columns)


@kernel
def gower(first: Floats, second: Floats) -> Floats:
    out = np.empty((len(first), len(second)))
    for i in range(len(first)):
        for j in range(len(second)):
            total, shared = 0.0, 0
            for f in range(first.shape[1]):
                gap = np.abs(first[i, f] - second[j, f])
                if gap >= 0:  # false for NaN
                    total += lesser(gap, 1.0)
                    shared += 1
            out[i, j] = total / shared
    return out
