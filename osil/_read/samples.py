"""From a Table to samples in rows: columns that are not data, orientation and checks."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse

from osil._core.machine import ensure_room
from osil._errors import InputError
from osil._read.cells import is_date, is_id_name
from osil._read.formats import blaming, read_table
from osil._read.square import as_distances, counts_up
from osil._read.table import Options, Table, as_text, find, listed, matches

_LABEL_NAMES = ("label", "labels", "class", "cluster", "target", "group", "type", "species")
_TOTALS = ("total", "totals", "grand total", "sum", "mean", "average")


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
        for name in (*options.annotations, *options.ignore):
            if name not in options.ignore or not matches(name, [*table.columns.info]):
                find(name, [*table.rows.info, *(table.columns.names or ())])
        if isinstance(options.id_column, str):
            known = {**table.columns.info, **table.rows.info}
            key = find(options.id_column, [*known, *(table.columns.names or ())])
            if key in table.rows.info:
                table.rows.names = [*map(as_text, table.rows.info[key])]
    what = {"expression": "genes", "series": "times", "distances": "distances"}
    table.notes.insert(0, f"{n:,} samples × {width:,} {what.get(options.kind, 'features')}")
    return table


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
            table.rows.info[names[j]] = (column.toarray() if sparse.issparse(column) else column)[
                :, 0
            ]
    return _without(table, dropped)


def _as_features(table: Table, options: Options) -> Table:
    if sparse.issparse(table.values) and options.kind != "expression":
        size = 8.0 * table.values.shape[0] * table.values.shape[1]
        ensure_room(size, "the dense matrix", "Use `kind: expression`, or select an obsm key.")
        table.values = table.values.toarray()
    if table.samples_in is None and not sparse.issparse(table.values):
        table = _without_ids(_without_empty(table), options)
        _refuse_lookalikes(table, options)
    _check_values(table, options.kind)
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
    """Leave out columns that number the rows, and warn of other suspects."""
    values, names = table.values, table.columns.names
    if options.id_column is False or values.shape[1] == 1:
        return table

    def is_whole_and_distinct(j: int) -> bool:
        return bool((values[:, j] % 1 == 0).all()) and len(np.unique(values[:, j])) == len(values)

    ids = [int(j) for j in np.flatnonzero(np.isin(values[0], (0, 1))) if counts_up(values[:, j])]
    for j, name in enumerate(names or ()):
        if j not in ids and is_id_name(name, options.kind) and is_whole_and_distinct(j):
            ids.append(j)
        elif options.kind != "expression" and (
            name.lower() in _LABEL_NAMES or is_id_name(name, options.kind)
        ):
            warnings.warn(
                f"Column '{name}' is used as data. If it is not, `ignore` it.", stacklevel=2
            )
    if 0 not in ids and table.rows.names is None and len(values) > 9 and is_whole_and_distinct(0):
        column = table.columns.describe(0)
        warnings.warn(
            f"Column {column} is used as data. If it is an id, `ignore` it.", stacklevel=2
        )
    if ids:
        table.notes.append(
            f"left out as an id: column {', '.join(map(table.columns.describe, ids))}"
        )
        table.rows.names = table.rows.names or [as_text(float(x)) for x in values[:, ids[0]]]
    return _without(table, ids)


def _refuse_lookalikes(table: Table, options: Options) -> None:
    values = table.values
    last = {"row": table.rows.names, "column": options.kind != "features" and table.columns.names}
    for what, names in last.items():
        if names and names[-1].lower() in _TOTALS:
            raise InputError(f"the last {what}, '{names[-1]}', is a summary. Remove it.")
    square = len(values) == values.shape[1] > 2 and options.kind == "features"
    if square and not values.diagonal().any() and np.allclose(values, values.T):
        raise InputError(
            "this looks like a distance matrix. Use `kind: distances` (--metric precomputed)."
        )


def _check_values(table: Table, kind: str) -> None:
    values = table.values
    stored = values.data if sparse.issparse(values) else values
    bad = np.isinf(stored) if kind == "series" else ~np.isfinite(stored)
    problem = "is {}. Fill it in, or remove its row or column"
    if not bad.any() and kind == "presence":
        bad, problem = (stored != 0) & (stored != 1), "is {}, but presence and absence are 1 and 0"
    if bad.any():
        if sparse.issparse(values):
            entries, first = values.tocoo(), int(bad.argmax())
            i, j = entries.row[first], entries.col[first]
        else:
            i, j = divmod(int(bad.argmax()), bad.shape[1])
        value = "empty or missing" if np.isnan(values[i, j]) else f"{values[i, j]:g}"
        raise InputError(f"{table.place(i, j)} {problem.format(value)}.")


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
