"""Lists of pairs, `name name distance …`, as Mash and many scripts write them."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from osil._base.errors import InputError
from osil._distances.matrix import ensure_matrix_fits
from osil._meaning import patterns, vocabulary
from osil._read.schema import as_field
from osil._read.steps import Step
from osil._read.table import Axis, Field, Table

_MOST_COLUMNS = 12  # of numbers in a list of pairs


def pair_columns(table: Table, complete: bool) -> tuple[Field, Field, str, int] | None:
    """The two columns of names, and the name and position of the values.

    With `complete`, nearly every pair must be there, so that a grid or a design is not mistaken.
    """
    n, width = table.values.shape
    if sparse.issparse(table.values) or table.samples_in or n < 3 or not 0 < width <= _MOST_COLUMNS:
        return None
    names = table.columns.names or [""] * width
    columns: dict[int, Field | int] = {field.place: field for field in table.fields}
    columns |= {int(place): j for j, place in enumerate(table.column_places)}
    leading = [columns[place] for place in sorted(columns)]
    for skipped in (0, 1):  # a column of row numbers may come first
        two, later = leading[skipped : skipped + 2], leading[skipped + 2 :]
        numeric = [j for j in later if isinstance(j, int)]
        vectors = [x.cells if isinstance(x, Field) else table.values[:, x] for x in two]
        if not numeric or not all(isinstance(x, list) or patterns.is_whole(x) for x in vectors):
            continue
        if not all(isinstance(x, list) for x in vectors) and n <= width + 1:
            continue  # a small square matrix
        at = next((j for j in numeric if "dist" in names[j].lower()), numeric[0])
        if _are_pairs(vectors[0], vectors[1], table.values[:, at], complete):
            first, second = (
                x if isinstance(x, Field) else as_field(table, 1, x, names[x]) for x in two
            )
            return first, second, f"column {table.columns.describe(at)}", at
    return None


def _numbered(first: Any, second: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Names are numbered as they first appear; in a lower triangle, that is the second column."""
    a, b = np.asarray(first, object), np.asarray(second, object)
    lower = len(a) > 2 and b[0] == b[1] and a[0] != a[1] and b[2] == a[0] and a[0] != b[0]
    codes, names = pd.factorize(np.c_[(b, a) if lower else (a, b)].ravel())
    return codes[int(lower) :: 2], codes[1 - lower :: 2], names


def _are_pairs(first: Any, second: Any, values: np.ndarray, complete: bool) -> bool:
    n = len(values)
    if min(len(set(names[:5000])) for names in (first, second)) > max(0.8 * min(n, 5000), 10):
        return False  # names in a list of pairs repeat
    i, j, names = _numbered(first, second)
    m, shared = len(names), len(np.intersect1d(i, j))
    if m < (4 if complete else 3) or 2 * shared < m - 2 or not shared:
        return False
    if not complete:
        return True
    ordered, unordered = i * m + j, np.minimum(i, j) * m + np.maximum(i, j)
    distinct = len(np.unique(unordered[i != j]))
    if len(np.unique(ordered)) < n or distinct < 0.9 * m * (m - 1) / 2:
        return False
    # A square grid lists both orders too, but with different values.
    spread = pd.Series(values).groupby(unordered).agg(["min", "max"])
    return bool(np.allclose(spread["min"], spread["max"], rtol=1e-3))


def from_pairs(table: Table) -> Table | None:
    """The square table, if this is a list of pairs."""
    columns = pair_columns(table, complete=False)
    if not columns:
        return None
    first, second, column, at = columns
    if table.columns.names and vocabulary.SIMILARITY.fullmatch(table.columns.names[at]):
        raise InputError(f"{column} is a similarity. Convert it to a distance, such as 1 - it.")
    (i, j, names), values = _numbered(first.cells, second.cells), table.values[:, at]
    ensure_matrix_fits(len(names))
    D = np.full((len(names), len(names)), np.nan)
    D[i, j] = values
    clash = np.flatnonzero((D[i, j] != values) & ~np.isnan(values))
    if len(clash):
        pair = f"'{names[i[clash[0]]]}' and '{names[j[clash[0]]]}'"
        raise InputError(f"{table.place(clash[0], at)}: {pair} appear again, with another value.")
    D = np.where(np.isnan(D), D.T, D)
    np.fill_diagonal(D, np.nan_to_num(D.diagonal()))
    gaps = np.argwhere(np.isnan(D))
    if len(gaps):
        a, b = names[gaps[0]]
        raise InputError(
            f"the list of pairs lacks {len(gaps) // 2:,} distance(s), such as that of '{a}' and "
            f"'{b}'. Write every pair, with no cut-off."
        )
    note = f"a list of pairs, named in {first} and {second}; distances from {column}"
    notes = [*table.notes, Step(note, f"The distances were taken from {column}.")]
    return Table(
        D, Axis(names.tolist()), notes=notes, samples_in="rows", kind="distances", layout="pairs"
    )
