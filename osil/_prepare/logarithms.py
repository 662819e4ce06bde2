"""The base of expression that came logged. scanpy needs it for its fold changes."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from osil._base.types import Floats
from osil._read.table import Table

_BASES = (2.0, math.e, 10.0)
_LOOKED_AT = 50  # samples
_ROUNDING = 0.02  # by which saved values miss a total or a ratio
_NATURAL_BELOW = math.log(1e6)  # no natural logarithm of counts per million is larger


def declared_base(table: Table) -> float | None:
    """As scanpy records it. Its record of natural logarithms has no base."""
    record = table.uns.get("log1p")
    if not isinstance(record, dict):
        return None
    base = record.get("base")
    return float(base) if isinstance(base, int | float | np.number) and base > 1 else math.e


def log_base(X: Any, table: Table, recipe: dict[str, Any], notes: list[str]) -> float:
    """What the study or the file says; else what the values show; else the custom."""
    base = recipe.get("log_base") or declared_base(table)
    if base:
        return float(base)
    some = X[:: X.shape[0] // _LOOKED_AT + 1]
    some = np.asarray(some.toarray() if sparse.issparse(some) else some, float)
    with np.errstate(all="ignore"):
        fitting = [base for base in _BASES if _were_counts(np.expm1(some * math.log(base)))]
    if len(fitting) == 1:
        base, why = fitting[0], "as the values show"
    else:
        of_cells = table.of_cells or recipe.get("recipe") == "cells"
        base = math.e if of_cells and some.max() < _NATURAL_BELOW else 2.0
        why = "by a guess that `expression.log_base` overrules"
    notes.append(f"logarithms to base {'e' if base == math.e else f'{base:g}'}, {why}")
    return base


def _were_counts(unlogged: Floats) -> bool:
    """Normalised samples have one total, or at least steps of one size: 2 reads are twice 1."""
    totals = unlogged.sum(axis=1)
    least = (np.unique(row[row > 0])[:2] for row in unlogged)
    doubled = [abs(pair[-1] / pair[0] / 2 - 1) < _ROUNDING for pair in least if len(pair)]
    return bool(np.ptp(totals) < _ROUNDING * totals.mean() or 2 * sum(doubled) > len(unlogged))
