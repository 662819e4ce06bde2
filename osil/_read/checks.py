"""Catch tables that parse well but are not what the user means to cluster."""

import warnings

import numpy as np
from scipy import sparse

from osil._errors import InputError
from osil._read.cells import is_id_name
from osil._read.table import Options, Table

_SUMMARIES = ("total", "totals", "grand total", "sum", "mean", "average", "median", "sd", "stdev")
_LABELS = ("label", "labels", "class", "cluster", "target", "group", "type", "species")
_PLACES = ("lon", "long", "longitude", "lat", "latitude", "elevation", "altitude")
_HEADINGS = ("time", "day", "dose", "unit", "units", "batch", "replicate")
_MISSING_CODES = (-99, -99.9, -99.99, -999, -999.9, -9999, -9999.9, -99999)


def is_whole_and_distinct(values: np.ndarray) -> bool:
    return bool((values % 1 == 0).all()) and len(np.unique(values)) == len(values)


def refuse_lookalikes(table: Table, options: Options) -> None:
    values = table.values
    last = {"row": table.rows.names, "column": options.kind != "features" and table.columns.names}
    for what, names in last.items():
        if names and names[-1].lower() in _SUMMARIES:
            raise InputError(f"the last {what}, '{names[-1]}', is a summary. Remove it.")
    if (names := table.rows.names) and not names[-1] and all(names[:-1]):
        raise InputError("only the last row has no name. Name it, or remove it if it is a total.")
    if len(values) > 5 and values[-1].all() and np.allclose(values[-1], values[:-1].sum(axis=0)):
        raise InputError("the last row is the sum of the others. Remove it.")
    square = len(values) == values.shape[1] > 2 and options.kind == "features"
    if square and not values.diagonal().any():
        lower, upper = np.tril(values), np.triu(values)
        if not (lower.any() and upper.any()) or np.allclose(lower, upper.T):
            raise InputError(
                "this looks like a distance matrix. Use `kind: distances` (--metric precomputed)."
            )


def warn_of_suspects(table: Table, options: Options) -> None:
    odd = _LABELS + _SUMMARIES + _PLACES * (options.kind == "series")
    rows, columns = table.rows.names or [], table.columns.names or []
    suspects = [f"Column '{name}'" for name in columns if name.lower() in odd or is_id_name(name)]
    suspects += [f"Row '{name}'" for name in rows if name.lower() in odd + _HEADINGS]
    first = table.values[:, 0]
    if not rows and len(first) > 9 and is_whole_and_distinct(first):
        suspects += [f"Column {table.columns.describe(0)}"] * (options.id_column is not False)
    for suspect in dict.fromkeys(suspects):
        warnings.warn(f"{suspect} is used as data. If it is not, `ignore` it.", stacklevel=2)
    if table.values.shape[1] == 1 and 0 < 2 * len(set(rows)) <= len(rows):
        warnings.warn("Names repeat. If this is a long table, make it wide first.", stacklevel=2)


def check_values(table: Table, kind: str) -> None:
    values = table.values
    stored = values.data if sparse.issparse(values) else values
    bad = np.isinf(stored) if kind == "series" else ~np.isfinite(stored)
    problem = "is {}. Fill it in, or remove its row or column"
    if not bad.any() and kind == "presence":
        bad, problem = (stored != 0) & (stored != 1), "is {}, but presence and absence are 1 and 0"
    if not bad.any() and stored.size and (lowest := float(np.nanmin(stored))) in _MISSING_CODES:
        alone = not ((stored > lowest) & (stored < lowest / 2)).any()
        bad, problem = alone & (stored == lowest), "is {}, a code for a missing value. Empty it"
    if bad.any():
        if sparse.issparse(values):
            entries, first = values.tocoo(), int(bad.argmax())
            i, j = entries.row[first], entries.col[first]
        else:
            i, j = divmod(int(bad.argmax()), bad.shape[1])
        value = "empty or missing" if np.isnan(values[i, j]) else f"{values[i, j]:g}"
        raise InputError(f"{table.place(i, j)} {problem.format(value)}.")
