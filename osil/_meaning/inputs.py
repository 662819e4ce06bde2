"""Which files of a study's input hold the samples. They are parsed once, and pooled."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from osil._base.errors import InputError, blaming
from osil._meaning.layouts.pooled import pooled
from osil._read.formats.copies import check_distinct, without_copies
from osil._read.lookup import listed
from osil._read.members import (
    data_files,
    holds_cells,
    is_matrix,
    name_lists,
    sample_name,
    samples_in,
    selected,
)
from osil._read.options import Options
from osil._read.recognise import is_folder, opened, read_table
from osil._read.steps import Step
from osil._read.table import Table

# The other options are applied to the parsed table, or only spare the parser a question.
_FOR_PARSING = ("select", "header", "decimal", "encoding", "id_column", "ignore")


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
    if holds_cells(wanted[0]):
        cells = without_copies({path: part(path) for path in files.values()})
        files = {name: path for name, path in files.items() if path in cells}
    parts = (
        (name or path.name, cells.pop(path) if path in cells else part(path))
        for name, path in files.items()
    )
    table = next(parts)[1] if len(files) == 1 else pooled(parts, options)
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
