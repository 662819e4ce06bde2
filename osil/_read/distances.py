"""Distance matrices as files hold them."""

from dataclasses import replace
from typing import Any

import numpy as np

from osil._base.errors import InputError
from osil._distances.matrix import checked_matrix
from osil._read.decisions import Decision, Role
from osil._read.steps import Step
from osil._read.table import Axis, Table, as_text
from osil._read.vocabulary import STATISTIC, SUMMARY

_SLIGHT = 0.1  # estimates such as Fst may lie so far below 0, and count as 0


def as_distances(table: Table) -> Table:
    table = _without_extras(table)
    values, rows, columns = table.values, table.rows, table.columns.names
    if not min(values.shape):
        raise InputError("it has no column of numbers to cluster.")
    if isinstance(values, np.ndarray):
        if 1 in values.shape:
            table.notes.append("condensed")
            table.layout = "condensed"
            values = values.ravel()
        else:
            values, rows, columns = _trimmed(values, rows, columns)
    if rows.names and columns and rows.names != columns and values.ndim == 2:
        if sorted(rows.names) == sorted(columns) and len(set(columns)) == len(columns):
            position = {name: j for j, name in enumerate(columns)}
            values = values[:, [position[name] for name in rows.names]]
            table.notes.append("columns put in the order of the rows")
        else:  # R rewrites column names such as a-1, but keeps their order
            known = set(rows.names)
            for row, column in zip(rows.names, columns, strict=False):
                if row != column and column in known:
                    raise InputError(f"row '{row}' faces column '{column}': the names must agree.")
    names = rows.names or (columns if values.ndim == 2 else None)
    D = checked_matrix(
        _as_estimates(values, table.notes), names or [str(i + 1) for i in range(max(values.shape))]
    )
    if names and len(names) != len(D):
        raise InputError("one column of distances must be a condensed matrix, with no row names.")
    return replace(table, values=D, rows=Axis(names, rows.info), columns=Axis(), kind="distances")


def _without_extras(table: Table) -> Table:
    """Totals and the like, at the edge of a matrix whose rows and columns are named."""
    for axis in (0, 1):
        names, facing = table.axis(axis).names or [], set(table.axis(1 - axis).names or ())
        extra = [i for i, name in enumerate(names) if SUMMARY.fullmatch(name)]
        extra += [
            i for i, x in enumerate(names) if extra and x not in facing and STATISTIC.fullmatch(x)
        ]
        if extra and (facing or axis == 0):
            summaries = ((names[i], f"'{names[i]}'", Role.ANNOTATION, "a summary") for i in extra)
            table.decisions += [Decision(axis, *summary) for summary in summaries]
            table = table.without(axis, extra)
    return table


def _as_estimates(values: Any, notes: list[str]) -> Any:
    """Tables of Fst have an empty diagonal, and estimates a little under 0."""
    if not isinstance(values, np.ndarray) or values.dtype.kind != "f" or np.isnan(values).all():
        return values
    if values.ndim == 2 and np.isnan(values.diagonal()).any():
        values = np.where((np.eye(len(values), values.shape[1]) > 0) & np.isnan(values), 0, values)
        notes.append("the empty diagonal counts as 0")
    low, high = np.nanmin(values), np.nanmax(values)
    if high <= 1 and -min(_SLIGHT, high / 3) <= low < -1e-6:
        which = f"negative distances (down to {low:g})"
        notes.append(Step(f"slightly {which} count as 0", f"The {which} were set to 0."))
        return np.maximum(values, 0)
    return values


def _trimmed(
    values: np.ndarray, rows: Axis, columns: list[str] | None
) -> tuple[np.ndarray, Axis, list[str] | None]:
    """Without empty columns beyond the square, or names that are mere numbers."""
    n, width = values.shape
    if rows.names and columns and n == width and rows.names[:-1] == columns[1:] != columns[:-1]:
        # As R prints a dist object: no first row, no last column.
        blank = np.nan if np.isnan(values[0, -1]) else 0
        values = np.pad(values, ((1, 0), (0, 1)), constant_values=blank)
        return values, Axis([columns[0], *rows.names]), None
    empty = np.isnan(values).all(axis=0)
    if width > n and empty.any():
        values = values[:, ~empty]
        columns = columns and [name for name, gone in zip(columns, empty, strict=True) if not gone]
    elif width == n - 1 and np.isnan(values[0]).all():  # a triangle without its diagonal
        values, columns = np.c_[values, np.full(n, np.nan)], None
    n, width = values.shape
    numbered = (values[0] % 1 == 0).all() and len(np.unique(values[0])) == width
    if n == width + 1 and columns is None and numbered:
        return values[1:], Axis(), [as_text(float(x)) for x in values[0]]
    if width == n + 1 and rows.names is None and (values[:, 0] % 1 == 0).all():
        names = [as_text(float(x)) for x in values[:, 0]]
        return values[:, 1:], Axis(names, rows.info), columns and columns[1:]
    return values, rows, columns
