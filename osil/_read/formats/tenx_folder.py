"""A 10x folder, or a folder above one. `select` picks among several matrices."""

from pathlib import Path

from osil._errors import InputError
from osil._read.formats import matrix_market
from osil._read.members import matrices, name_lists
from osil._read.names import listed
from osil._read.options import Source
from osil._read.table import Table
from osil._read.unpack import unpacked


def fits(source: Source) -> bool:
    return source.path.is_dir()


def read(source: Source) -> Table:
    """The cells are the rows, as in the h5ad that scanpy would make of it."""
    matrix = _chosen(source.path, source.options.select)
    if not all(name_lists(matrix)):
        raise InputError(
            f"{matrix.name} needs barcodes.tsv and features.tsv or genes.tsv beside it."
        )
    with unpacked(matrix, source.options.max_unpacked_gib) as path:
        table = matrix_market.read(source._replace(path=path, origin=matrix))
    table = table.transposed() if table.samples_in == "columns" else table
    table.notes, table.samples_in = [f"10x folder, {matrix.relative_to(source.path)}"], "rows"
    return table


def _chosen(folder: Path, select: str | None) -> Path:
    found = {str(path.relative_to(folder)): path for path in matrices(folder)}
    if not found:
        if (folder / "obs").is_dir():
            raise InputError("this is a Zarr store. Use anndata.read_zarr(FOLDER).write_h5ad(NEW).")
        raise InputError("a folder must hold a 10x matrix.mtx[.gz], in it or below; this has none.")
    names = [*found]
    if select:
        whole = [name for name in found if select == name or select in Path(name).parts]
        names = whole or [name for name in found if select in name]
        if not names:
            raise InputError(f"it has no part like '{select}', only {listed(found)}.")
    elif any("filtered" in name for name in names):  # the raw matrix is mostly empty droplets
        names = [name for name in names if "raw" not in name or "filtered" in name]
    if len(names) > 1:
        raise InputError(f"it holds {listed(names)}. Name one with `select` (--select).")
    return found[names[0]]
