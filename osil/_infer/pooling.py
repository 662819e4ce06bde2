"""Several files as one table."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from osil._core.errors import InputError, Unpoolable, blaming
from osil._core.machine import ensure_room
from osil._infer.roles import decide_roles
from osil._read.decisions import Step, listed, not_numbers, option, sentences
from osil._read.files import (
    data_files,
    holds_cells,
    is_matrix,
    name_lists,
    sample_name,
    samples_in,
    selected,
)
from osil._read.formats.shared import from_frame
from osil._read.formats.single_cells import check_distinct, without_copies
from osil._read.options import Options
from osil._read.recognise import is_folder, opened, read_table
from osil._read.table import Axis, Table, column_keys
from osil._read.vocabulary import LIBRARY_COUNTS, RAIN, calendar

# --- Join the tables of several files into one: samples gene by gene, and stations end to end.


_LEAST_SHARED = 1 / 2  # of the genes; with fewer, the samples are of another species or kind
_REMEDY = "Give only those that belong together."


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
            raise Unpoolable(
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
        raise Unpoolable(f"the features of '{name}' have no names to match. {_REMEDY}")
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
            raise Unpoolable(f"'{other}' and '{name}' hold the same cells. {_REMEDY}")
    if logged(next(iter(tables.values()))) != logged(new):
        raise Unpoolable(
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


# --- Which files of a study's input hold the samples. They are parsed once, and pooled.


# The other options are applied to the parsed table, or only spare the parser a question.
_FOR_PARSING = ("select", "header", "decimal", "encoding", "codes", "id_column", "ignore")


def parsed(path: Path, options: Options) -> Table:
    if not options.cache:
        return _parsed(path, options)
    key = repr([getattr(options, name) for name in _FOR_PARSING])
    return options.cache.table(key, partial(_parsed, path, options))


def _parsed(path: Path, options: Options) -> Table:
    if options.more_paths:
        table = _read_several([path, *map(Path, options.more_paths)], options)
    else:
        with blaming(path):
            table = _read(path, options)
    with blaming(path):
        if table.values.dtype.kind not in "biuf" or table.values.ndim not in (1, 2):
            raise InputError("it is not a table of real numbers.")
        if not table.values.shape[0]:
            raise InputError("it has no rows of numbers.")
    return replace(table, values=table.values[:, None]) if table.values.ndim == 1 else table


def _read(path: Path, options: Options) -> Table:
    with opened(path, options) as source:
        return _read_folder(source.path, options) if is_folder(source) else read_table(source)


def _read_folder(folder: Path, options: Options) -> Table:
    """The cells are the rows, as in the h5ad that scanpy would make of it."""
    every = [path.relative_to(folder) for path in data_files(folder)]
    if not every:
        raise InputError("it holds no matrix.mtx[.gz], file of cells or table, in it or below.")
    wanted = selected(every, options.select)
    if wanted:
        options = replace(options, select=None)
    elif any(map(is_matrix, every)):
        raise InputError(f"it has no part like '{options.select}', only {listed(map(str, every))}.")
    wanted = wanted or every  # so `select` is a part of each file
    files = {name: path.relative_to(folder) for name, path in samples_in(folder, wanted).items()}

    def part(path: Path) -> Table:
        with blaming(path):
            if is_matrix(path) and not all(name_lists(folder / path)):
                raise InputError("it needs barcodes.tsv and features.tsv or genes.tsv beside it.")
            table = _read(folder / path, options)
        if is_matrix(path):
            table = table.transposed() if table.samples_in == "columns" else table
            table.notes, table.samples_in = table.notes[1:], "rows"
        form = "10x folder" if is_matrix(path) and "matrix" in path.name else "folder"
        table.notes.insert(0, Step(f"{form}, {path}", f"The file {path} was used."))
        return table

    cells: dict[Path, Table] = {}
    try:
        if holds_cells(wanted[0]):
            cells = without_copies({path: part(path) for path in files.values()})
            files = {name: path for name, path in files.items() if path in cells}
        parts = (
            (name or path.name, cells.pop(path) if path in cells else part(path))
            for name, path in files.items()
        )
        table = next(parts)[1] if len(files) == 1 else pooled(parts, options)
    except Unpoolable as error:
        first = option("select", str(next(iter(files.values()))))
        raise InputError(f"{error} Or take one, as {first} would.") from None
    others = [str(path) for path in wanted if path not in files.values()]
    if others:
        table.notes.append(f"left out, so that nothing counts twice: {listed(others, 3)}")
    return table


def _read_several(paths: list[Path], options: Options) -> Table:
    def part(path: Path) -> Table:
        with blaming(path):
            return _read(path, options)

    parts = zip(_names(paths), map(part, paths), strict=True)
    return pooled(check_distinct(parts), options)


def _names(paths: list[Path]) -> list[str]:
    """From as little of the paths' ends as tells them apart."""
    whole = [path.absolute() for path in paths]
    for count in range(1, max(len(path.parts) for path in whole)):
        ends = {path: Path(*path.parts[1:][-count:]) for path in whole}
        names = [sample_name(ends[x] / "matrix.mtx" if x.is_dir() else ends[x]) for x in whole]
        if all(names) and len(set(names)) == len(names):
            return names
    raise InputError(f"{listed(map(str, paths))}: some of these name the same sample.")
