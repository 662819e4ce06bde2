"""Refuse values that parse well, but that the kind of data cannot have."""

import numpy as np
from scipy import sparse

from osil._base.errors import InputError
from osil._read.lookup import some_of
from osil._read.table import Table


def check_values(table: Table, kind: str) -> None:
    values = table.values
    stored = values.data if sparse.issparse(values) else values
    # A later step fills the gaps of a dense table.
    bad = ~np.isfinite(stored) if sparse.issparse(values) else np.isinf(stored)
    problem = "is {}. Fill it in, or remove its row or column"
    if not bad.any() and kind == "presence":
        bad, problem = (
            (stored != 0) & (stored != 1) & ~np.isnan(stored),
            "is {}, but presence and absence are 1 and 0",
        )
    if bad.any():
        if sparse.issparse(values):
            entries, first = values.tocoo(), int(bad.argmax())
            i, j = entries.row[first], entries.col[first]
        else:
            i, j = divmod(int(bad.argmax()), bad.shape[1])
        value = "empty or missing" if np.isnan(values[i, j]) else f"{values[i, j]:g}"
        columns = np.flatnonzero(bad.any(axis=0)).tolist() if bad.ndim == 2 else []
        others = some_of([table.columns.describe(other) for other in columns if other != j], 30)
        also = f" There are such values in {others} too." if others else ""
        raise InputError(f"{table.place(i, j)} {problem.format(value)}.{also}")
