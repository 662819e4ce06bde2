"""Which files of a folder, or of several that were named, hold the samples."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from osil._base.errors import InputError, blaming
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
from osil._read.pooling import pooled
from osil._read.steps import Step
from osil._read.table import Table

Reader = Callable[[Path, Options], Table]


def read_folder(folder: Path, options: Options, read: Reader) -> Table:
    """The cells are the rows, as in the h5ad that scanpy would make of it."""
    if not (every := [path.relative_to(folder) for path in data_files(folder)]):
        raise InputError("it holds no matrix.mtx[.gz], file of cells or table, in it or below.")
    if wanted := selected(every, options.select):
        options = replace(options, select=None)
    elif any(map(is_matrix, every)):
        raise InputError(f"it has no part like '{options.select}', only {listed(map(str, every))}.")
    wanted = wanted or every  # so `select` is a part of each file
    found = {name: path.relative_to(folder) for name, path in samples_in(folder, wanted).items()}

    def part(path: Path) -> Table:
        with blaming(path):
            if is_matrix(path) and not all(name_lists(folder / path)):
                raise InputError("it needs barcodes.tsv and features.tsv or genes.tsv beside it.")
            table = read(folder / path, options)
        if is_matrix(path):
            table = table.transposed() if table.samples_in == "columns" else table
            table.notes, table.samples_in = table.notes[1:], "rows"
        tenx = is_matrix(path) and "matrix" in path.name
        table.notes.insert(0, Step(f"{'10x ' * tenx}folder, {path}", f"The file {path} was used."))
        return table

    cells: dict[Path, Table] = {}
    if holds_cells(wanted[0]):
        cells = without_copies({path: part(path) for path in found.values()})
        found = {name: path for name, path in found.items() if path in cells}
    unasked = options.pools_unasked and not any(map(is_matrix, every))
    if len(found) > 1 and not (options.pool or unasked):
        raise InputError(
            f"it holds {len(found)} files of samples, {listed(map(str, found.values()))}. Name "
            "one with `select` (--select), or pool them with `osil report` (`pool: true`)."
        )
    parts = (
        (name or path.name, cells.pop(path) if path in cells else part(path))
        for name, path in found.items()
    )
    table = next(parts)[1] if len(found) == 1 else pooled(parts, options)
    if others := [str(path) for path in wanted if path not in found.values()]:
        table.notes.append(f"left out, so that nothing counts twice: {listed(others, 3)}")
    return table


def read_several(paths: list[Path], options: Options, read: Reader) -> Table:
    def part(path: Path) -> Table:
        with blaming(path):
            return read(path, options)

    parts = zip(_names(paths), map(part, paths), strict=True)
    return pooled(check_distinct(parts), options)


def _names(paths: list[Path]) -> list[str]:
    """From as little of the paths' ends as tells them apart."""
    whole = [path.absolute() for path in paths]
    for count in range(1, max(len(path.parts) for path in whole)):
        ends = [Path(*path.parts[1:][-count:], *["matrix.mtx"] * path.is_dir()) for path in whole]
        names = [*map(sample_name, ends)]
        if all(names) and len(set(names)) == len(names):
            return names
    raise InputError(f"{listed(map(str, paths))}: some of these name the same sample.")
