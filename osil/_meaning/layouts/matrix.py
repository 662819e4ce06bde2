"""Whether a table is a matrix of distances."""

import warnings
from collections.abc import Iterator

import numpy as np

from osil._read.table import Table

_EXTRAS = 5  # rows or columns, such as totals


def is_matrix(table: Table) -> bool:
    """Square with an empty diagonal, and symmetric or a triangle."""
    if table.samples_in or abs(table.values.shape[0] - table.values.shape[1]) > _EXTRAS:
        return False
    squares = (np.nan_to_num(x) for x in _squares(table) if len(x) == x.shape[1] > 2)
    return any(
        x.any() and not x.diagonal().any() and (_is_symmetric(x) or _is_triangle(x))
        for x in squares
    )


def _squares(table: Table) -> Iterator[np.ndarray]:
    values, names = table.values, table.columns.names or []
    rows = table.rows.names or (table.fields[0].cells if table.fields else [])
    place = {name: i for i, name in enumerate(rows)}
    matched = [j for j, name in enumerate(names) if name in place]
    if len(matched) > max(len(names) - _EXTRAS, 2):  # the columns that have a row of their name
        yield values[np.ix_([place[names[j]] for j in matched], matched)]
    yield from (values, values[:, 1:], values[1:])  # numbers may name the rows or the columns
    yield np.pad(values, ((0, 0), (0, 1)))  # a lower triangle's last column is empty


def _is_triangle(square: np.ndarray) -> bool:
    """Sparse counts may leave one half empty by chance, but do not then fill the other."""
    filled = np.count_nonzero(square) > len(square) * (len(square) - 1) / 4
    return bool(filled) and not (np.tril(square).any() and np.triu(square).any())


def _is_symmetric(square: np.ndarray) -> bool:
    lower, upper = np.tril(square, -1).astype(float), np.triu(square, 1).astype(float)
    return bool(lower.any() and np.allclose(lower, upper.T, rtol=1e-3))


def warn_if_square(table: Table) -> None:
    """For a table whose columns are used as features."""
    values, names = table.values, table.rows.names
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
