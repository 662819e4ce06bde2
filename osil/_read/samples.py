"""From a Table to samples in rows: columns that are not data, orientation and checks."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse

from osil._errors import InputError, blaming
from osil._machine import ensure_room
from osil._read.cells import is_date, is_descriptor, is_id_name
from osil._read.checks import (
    check_values,
    is_whole_and_distinct,
    refuse_lookalikes,
    warn_of_suspects,
)
from osil._read.formats import read_table
from osil._read.square import as_distances, counts_up
from osil._read.table import Options, Table, as_text, find, listed, matches


def read_samples(path: Path, options: Options) -> Table:
    """Samples in rows, each with a name. The first note gives the shape."""
    with blaming(path):
        table = read_table(path, options)
        if table.values.dtype.kind not in "biuf" or table.values.ndim not in (1, 2):
            raise InputError("it is not a table of real numbers.")
        if table.values.ndim == 1:
            table.values = table.values[:, None]
        table = _set_aside(table, options)
        if not min(table.values.shape):
            raise InputError("it has no column of numbers to cluster.")
        table = as_distances(table) if options.kind == "distances" else _as_features(table, options)
        n, width = table.values.shape
        if not 3 <= n <= options.max_samples:
            raise InputError(f"it has {n:,} sample(s); osil takes 3 to {options.max_samples:,}.")
        _check_named(table, options)
    what = {"expression": "genes", "series": "times", "distances": "distances"}
    table.notes.insert(0, f"{n:,} samples × {width:,} {what.get(options.kind, 'features')}")
    return table


def _check_named(table: Table, options: Options) -> None:
    """Every column that the user named must exist. The id column then names the samples."""
    known = [*table.rows.info, *(table.columns.names or ())]
    for name in options.named:
        if name in options.annotations or not matches(name, [*table.columns.info]):
            key = find(name, known)
            if name == options.id_column and key in table.rows.info:
                table.rows.names = [*map(as_text, table.rows.info[key])]


def _without(table: Table, dropped: list[int]) -> Table:
    if not dropped:
        return table
    kept = np.setdiff1d(np.arange(table.values.shape[1]), dropped).tolist()
    return replace(table, values=table.values[:, kept], columns=table.columns.take(kept))


def _set_aside(table: Table, options: Options) -> Table:
    """Take out numeric columns that the user named. Text formats have done so already."""
    names, dropped = table.columns.names or [], []
    for wanted in options.named:
        if not matches(wanted, [*table.rows.info]) and matches(wanted, names):
            dropped.append(j := names.index(find(wanted, names)))
            column = table.values[:, [j]]
            column = column.toarray() if sparse.issparse(column) else column
            table.rows.info[names[j]] = column.ravel()
    return _without(table, dropped)


def _as_features(table: Table, options: Options) -> Table:
    if sparse.issparse(table.values) and options.kind != "expression":
        size = 8.0 * table.values.shape[0] * table.values.shape[1]
        ensure_room(size, "the dense matrix", "Use `kind: expression`, or select an obsm key.")
        table.values = table.values.toarray()
    if table.samples_in is None and not sparse.issparse(table.values):
        table = _without_ids(_without_empty(table), options)
        refuse_lookalikes(table, options)
        warn_of_suspects(table, options)
    check_values(table, options.kind)
    if (options.samples_in or table.samples_in or _orientation(table, options)) == "columns":
        table = table.transposed()
        table.notes.append("samples in columns")
    else:
        table.notes.append("samples in rows")
    return table


def _without_empty(table: Table) -> Table:
    empty = np.flatnonzero(np.isnan(table.values).all(axis=0)).tolist()
    if len(empty) == table.values.shape[1]:
        raise InputError("it has no column of numbers to cluster.")
    if named := [table.columns.names[j] for j in empty if table.columns.names]:
        table.notes += [f"left out as empty {listed(filter(None, named))}"] * any(named)
    return _without(table, empty)


def _without_ids(table: Table, options: Options) -> Table:
    """Leave out columns that number or describe the rows."""
    values = table.values
    if options.id_column is False or values.shape[1] == 1:
        return table
    ids = [
        j for j in np.flatnonzero(np.isin(values[0], (0, 1))).tolist() if counts_up(values[:, j])
    ]
    for j, name in enumerate(table.columns.names or ()):
        named = is_id_name(name) and is_whole_and_distinct(values[:, j])
        if j not in ids and (named or is_descriptor(name, options)):
            ids.append(j)
    if ids:
        columns = ", ".join(map(table.columns.describe, ids))
        table.notes.append(f"left out as an id: column {columns}")
        table.rows.names = table.rows.names or [as_text(float(x)) for x in values[:, ids[0]]]
    return _without(table, ids)


def _orientation(table: Table, options: Options) -> str:
    """Where the samples are, when neither the user nor the format says."""
    for axis, place in ((table.rows, "rows"), (table.columns, "columns")):
        if any(matches(name, [*axis.info]) for name in options.annotations):
            return place
    if options.kind not in ("expression", "series"):
        return "rows"
    for axis, place in ((table.rows, "columns"), (table.columns, "rows")):
        if axis.names and all(map(is_date, axis.names)):
            return place
    rows, columns = table.values.shape
    if rows > columns:
        return "columns"  # the custom for both kinds, and the shape agrees
    raise InputError(
        f"with {rows:,} rows and {columns:,} columns, the samples could be either. "
        "Add `samples_in: rows` or `samples_in: columns`."
    )
