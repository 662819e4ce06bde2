"""Gower's (1971) distance, for tables that mix numbers, categories and gaps.

Coding puts numbers on 0…1 and categories two apart. Every column then adds min(|x - y|, 1), and
the distance is the mean over the columns that both samples have.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from osil._base.errors import InputError
from osil._base.jit import kernel, lesser
from osil._base.types import Floats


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
