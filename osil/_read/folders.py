"""Which files of a folder, or of several that were named, hold the samples."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from osil._base.errors import InputError, blaming
from osil._read.lookup import listed
from osil._read.members import data_files, is_matrix, name_lists, sample_name, samples_in
from osil._read.options import Options
from osil._read.pooling import pooled
from osil._read.table import Table

Reader = Callable[[Path, Options], Table]


def read_folder(folder: Path, options: Options, read: Reader) -> Table:
    """The cells are the rows, as in the h5ad that scanpy would make of it."""
    if not (every := [path.relative_to(folder) for path in data_files(folder)]):
        raise InputError("it holds no matrix.mtx[.gz], file of cells or table, in it or below.")
    if found := samples_in(folder, options.select):
        options = replace(options, select=None)
    elif any(map(is_matrix, every)):
        raise InputError(f"it has no part like '{options.select}', only {listed(map(str, every))}.")
    found = found or samples_in(folder)  # so `select` is a part of each file
    if (
        len(found) > 1
        and not options.pool
        and (options.roles is None or any(map(is_matrix, every)))
    ):
        names = listed(str(path.relative_to(folder)) for path in found.values())
        raise InputError(
            f"it holds {len(found)} files of samples, {names}. Name "
            "one with `select` (--select), or pool them with `osil report` (`pool: true`)."
        )

    def part(path: Path) -> Table:
        with blaming(path.relative_to(folder)):
            if is_matrix(path) and not all(name_lists(path)):
                raise InputError("it needs barcodes.tsv and features.tsv or genes.tsv beside it.")
            table = read(path, options)
        if is_matrix(path):
            table = table.transposed() if table.samples_in == "columns" else table
            table.notes, table.samples_in = table.notes[1:], "rows"
        tenx = is_matrix(path) and "matrix" in path.name
        table.notes.insert(0, f"{'10x ' * tenx}folder, {path.relative_to(folder)}")
        return table

    if len(found) == 1:
        return part(*found.values())
    return pooled(((name or path.name, part(path)) for name, path in found.items()), options)


def read_several(paths: list[Path], options: Options, read: Reader) -> Table:
    def part(path: Path) -> Table:
        with blaming(path):
            return read(path, options)

    return pooled(zip(_names(paths), map(part, paths), strict=True), options)


def _names(paths: list[Path]) -> list[str]:
    """From as little of the paths' ends as tells them apart."""
    whole = [path.absolute() for path in paths]
    for count in range(1, max(len(path.parts) for path in whole)):
        ends = [Path(*path.parts[1:][-count:], *["matrix.mtx"] * path.is_dir()) for path in whole]
        names = [*map(sample_name, ends)]
        if all(names) and len(set(names)) == len(names):
            return names
    raise InputError(f"{listed(map(str, paths))}: some of these name the same sample.")
