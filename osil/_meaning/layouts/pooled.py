"""Join the tables of several files into one: samples gene by gene, and stations end to end."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd
from scipy import sparse

from osil._base.errors import InputError
from osil._base.machine import ensure_room
from osil._meaning.roles import decide_roles
from osil._read.formats.frame import from_frame
from osil._read.lookup import listed
from osil._read.options import Options
from osil._read.slips import not_numbers
from osil._read.steps import Step, sentences
from osil._read.table import Axis, Table, column_keys
from osil._read.vocabulary import LIBRARY_COUNTS, RAIN, calendar

_LEAST_SHARED = 1 / 2  # of the genes; with fewer, the samples are of another species or kind
_REMEDY = "Name one sample with `select` (--select), or give only those that belong together."


def pooled(parts: Iterable[tuple[str, Table]], options: Options) -> Table:
    tables: dict[str, Table] = {}
    parts = iter(parts)
    head = next(parts)
    if _is_station(head[1]):
        return _stacked(dict([head, *parts]))
    for name, table in chain([head], parts):
        tables[name] = _in_rows(name, table, options)
        size = sum(16.0 * x.values.size + 200 * x.values.shape[0] for x in tables.values())
        ensure_room(
            size, f"pooling the first {len(tables)} samples", "Pool fewer, or filtered ones."
        )
        _check_alike(name, tables)
    keys = column_keys([table.columns for table in tables.values()])
    shared = keys[0]
    for name, theirs in zip(tables, keys, strict=True):
        both = shared[shared.isin(theirs)]
        if len(both) < _LEAST_SHARED * min(len(shared), len(theirs)):
            raise InputError(
                f"'{name}' shares only {len(both):,} of its {len(theirs):,} genes with the samples "
                f"before it, so they cannot be pooled. {_REMEDY}"
            )
        shared = both
    first, blocks = next(iter(tables.values())), []
    for table, theirs in zip(tables.values(), keys, strict=True):
        values = sparse.csr_matrix(table.values) if first.of_cells else table.values
        blocks.append(values if theirs.equals(shared) else values[:, theirs.get_indexer(shared)])
    every = len(set().union(*keys))
    if every > len(shared):
        warnings.warn(
            f"The samples' genes differ: {len(shared):,} of {every:,} are in all of them, and only "
            f"those are used (the fullest has {max(map(len, keys)):,}).",
            stacklevel=2,
        )
    stacked = any(map(sparse.issparse, blocks))
    values = sparse.vstack(blocks, format="csr") if stacked else np.vstack(blocks)
    cells, column = _cells(tables)
    said = (
        f"{len(tables)} files of samples were pooled, on the {len(shared):,} genes that all have."
    )
    of_first = sentences(first.notes)
    if of_first:
        said += f" (For the first of them: {' '.join(of_first)})"
    note = f"{len(tables)} samples pooled ({listed(tables)}), as the column '{column}' says"
    notes = [Step(note, said), f"the first: {', '.join(first.notes)}"]
    genes = first.columns.take(keys[0].get_indexer(shared))
    joined = Table(values, cells, Axis(genes.names, genes.info), notes, "rows", origin=column)
    joined.part, joined.parts = first.part, first.parts
    return replace(joined, of_cells=first.of_cells, has_units=first.has_units)


def _is_station(table: Table) -> bool:
    names = table.headings
    dated = any(field.type == "date" and field.cells[0] for field in table.fields)
    return not table.samples_in and (dated or bool({"date", "year"} & set(map(calendar, names))))


def _stacked(tables: dict[str, Table]) -> Table:
    """One long table, in which the column 'file' tells the stations apart."""
    frames = {}
    for name, table in tables.items():
        if not _is_station(table):
            raise InputError(f"'{name}' has no column of dates, as the first file has. Move it.")
        faults = [*filter(None, (x.fault() for x in table.fields if RAIN.fullmatch(x.name)))]
        if faults:
            raise InputError(f"{name}: {not_numbers(faults)}")
        frame = pd.DataFrame(table.values, columns=table.columns.names)
        frames[name] = frame.assign(**{field.name: field.cells for field in table.fields})
    headers = {tuple(frame) for frame in frames.values()}
    if len(headers) > 1 and {len(x) for x in headers} == {2}:
        for name, frame in frames.items():  # each names its values after its station
            values = [x for x in frame.select_dtypes("number") if not calendar(x)]
            frames[name] = frame.rename(columns=dict.fromkeys(values, "value"))
    table = from_frame(pd.concat(frames, names=["file"]).droplevel(1), [f"{len(tables)} files"])
    dates = {x.name for part in tables.values() for x in part.fields if x.type == "date"}
    for field in table.fields:
        field.type = "date" if field.name in dates else field.type
    return replace(table, origin="file")


def _in_rows(name: str, table: Table, options: Options) -> Table:
    if table.samples_in is None:  # text, which has its genes in rows unless it is wide
        table = _counts_alone(table)
        usual = "columns" if table.values.shape[0] > table.values.shape[1] else "rows"
        side = options.samples_in or usual
        of_genes = Options("expression", samples_in=side, id_column=options.id_column, guesses=True)
        table = replace(decide_roles(table, of_genes)[0], samples_in=side)
    table = table.transposed() if table.samples_in == "columns" else table
    if table.columns.names is None:
        raise InputError(f"the features of '{name}' have no names to match. {_REMEDY}")
    if table.values.shape[0] == 1:  # the file of one library
        table.rows.names = [name]
    return table


def _counts_alone(table: Table) -> Table:
    """The file of one library may have lengths and other units too; STAR's has each strand."""
    names = table.columns.names or []
    kept = [j for j, name in enumerate(names) if name in LIBRARY_COUNTS]
    if not names and table.fields and table.fields[0].cells[0] == "N_unmapped":
        kept = [0]
    if len(kept) != 1:
        return table
    which = f"the column '{names[kept[0]]}'" if names else "STAR's unstranded counts"
    table.notes.append(Step(which, f"The values are {which}."))
    return table.without(1, np.delete(np.arange(table.values.shape[1]), kept))


def _check_alike(name: str, tables: dict[str, Table]) -> None:
    def logged(table: Table) -> bool:
        head = table.values[:200]
        return bool(((head.data if sparse.issparse(head) else head) % 1).any() and head.max() < 25)

    new = tables[name]
    for other, old in [*tables.items()][:-1]:
        same = old.values.shape == new.values.shape and old.rows.names == new.rows.names
        if same and np.array_equal(old.values.sum(axis=1), new.values.sum(axis=1)):
            raise InputError(f"'{other}' and '{name}' hold the same cells. {_REMEDY}")
    if logged(next(iter(tables.values()))) != logged(new):
        raise InputError(
            f"of '{next(iter(tables))}' and '{name}', only one holds counts, and the other is "
            f"already logged, so they cannot be pooled. {_REMEDY}"
        )


def _cells(tables: dict[str, Table]) -> tuple[Axis, str]:
    frames = {
        name: pd.DataFrame(
            {key: pd.Series(cells).array for key, cells in table.rows.info.items()},
            table.row_names,
        )
        for name, table in tables.items()
    }
    frame = pd.concat(frames)
    origins, names = (frame.index.get_level_values(level) for level in (0, 1))
    column = "sample"
    while column in frame:
        column = f"pooled_{column}"
    frame.insert(0, column, pd.Categorical(origins, [*tables]))
    return Axis.of(frame.set_axis(names if names.is_unique else origins + "_" + names)), column
