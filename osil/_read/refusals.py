"""Refuse tables that parse well but are surely not what the user means to cluster."""

import warnings

import numpy as np
from scipy import sparse

from osil._base.errors import InputError
from osil._read.options import Options
from osil._read.pairs import pair_columns
from osil._read.table import Table

AS_DISTANCES = "Use `kind: distances` (--metric precomputed)."


class LooksLikeDistances(InputError):
    pass


def check_not_pairs(table: Table, options: Options) -> None:
    """Before any column has a role, as the names may be numbers."""
    if not options.mixed and (found := pair_columns(table, complete=True)):
        raise InputError(
            f"columns {found[0]} and {found[1]} make it a list of pairs, not of samples. If "
            f"{found[2]} is a distance: {AS_DISTANCES} Otherwise, `ignore` one of the two."
        )


def check_not_distances(table: Table) -> None:
    """The columns that have a row of their own name, or all if the table is square."""
    values, names = table.values, table.columns.names or []
    rows = table.rows.names or (table.fields[0].cells if table.fields else [])
    # The top rows of a triangle have so few numbers that they pass for a header's.
    if (
        table.worded_rows
        and len(values) > 2
        and (np.diff(np.isnan(values).sum(axis=1)) == -1).all()
    ):
        raise LooksLikeDistances(f"this looks like a distance matrix. {AS_DISTANCES}")
    if abs(len(values) - values.shape[1]) > 5:
        return
    place = {name: i for i, name in enumerate(rows)}
    if len(own := [j for j, name in enumerate(names) if name in place]) > max(len(names) - 5, 2):
        values = values[np.ix_([place[names[j]] for j in own], own)]
    if not len(values) == values.shape[1] > 2 or (filled := np.nan_to_num(values)).diagonal().any():
        return
    if _is_symmetric(filled) or not (np.tril(filled).any() and np.triu(filled).any()):
        raise LooksLikeDistances(f"this looks like a distance matrix. {AS_DISTANCES}")


def _is_symmetric(square: np.ndarray) -> bool:
    lower, upper = np.tril(square, -1).astype(float), np.triu(square, 1).astype(float)
    return bool(lower.any() and np.allclose(lower, upper.T, rtol=1e-3))


def check_shape(table: Table) -> None:
    values, names = table.values, table.rows.names
    if names and not names[-1] and all(names[:-1]):
        raise InputError("only the last row has no name. Name it, or remove it if it is a total.")
    if values.shape[1] == 1 and 0 < 2 * len(set(names or ())) <= len(names or ()):
        warnings.warn("Names repeat. If this is a long table, make it wide first.", stacklevel=2)
    if len(values) == values.shape[1] > 2 and _is_symmetric(np.nan_to_num(values)):
        warnings.warn(
            "The table is square and symmetric, yet its columns are used as features. If it "
            "holds similarities, turn them into distances and use --metric precomputed.",
            stacklevel=2,
        )
    elif names and names[2:] and names == table.columns.names:
        warnings.warn(
            "The rows and columns have the same names, yet the columns are used as features. If "
            "one triangle holds distances, empty the other and use --metric precomputed.",
            stacklevel=2,
        )


def check_values(table: Table, options: Options) -> None:
    values = table.values
    stored = values.data if sparse.issparse(values) else values
    bad = (
        np.isinf(stored)
        if options.kind == "series" or options.mixed or options.with_gaps
        else ~np.isfinite(stored)
    )
    problem = "is {}. Fill it in, or remove its row or column"
    if np.isnan(stored[bad][:1]).any():
        problem += ", or add `gaps: true` to the study"
    if not bad.any() and options.kind == "presence":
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
        raise InputError(f"{table.place(i, j)} {problem.format(value)}.")
