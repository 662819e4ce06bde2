"""Read any supported file into a Table."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from osil._errors import InputError
from osil._machine import ensure_room
from osil._read.delimited import Row, read_rows
from osil._read.frames import sheet_rows
from osil._read.grid import parse_grid
from osil._read.rfiles import read_r
from osil._read.singlecell import read_10x_folder, read_hdf5, read_matrix_market
from osil._read.table import Options, Table
from osil._read.unpack import unpacked


def cell_rows(
    path: Path, form: str, options: Options, notes: list[str]
) -> tuple[Iterator[Row], str]:
    """The rows of a text file or a sheet, and the separator."""
    if form == "xlsx":
        return sheet_rows(path, options.select, notes), "\t"
    if form != "text":
        raise InputError("expected a table as text or xlsx.")
    return read_rows(path, options, notes)


def read_table(source: Path, options: Options) -> Table:
    if source.is_dir():
        return read_10x_folder(source, options)
    with unpacked(source, options.max_unpacked_gib) as (path, form):
        if options.select and form not in ("hdf5", "r", "xlsx"):
            raise InputError(f"only h5ad, xlsx and R files have a part like '{options.select}'.")
        match form:
            case "hdf5":
                return read_hdf5(path, options)
            case "r":
                return read_r(path, options)
            case "mtx":
                return read_matrix_market(path)
            case "npy":
                return _read_npy(path)
        notes: list[str] = []
        return parse_grid(*cell_rows(path, form, options, notes), options, notes)


def _read_npy(path: Path) -> Table:
    try:
        mapped = np.load(path, mmap_mode="r", allow_pickle=False)
    except ValueError as error:
        raise InputError(f"it is damaged, or holds pickled objects ({error})") from None
    ensure_room(8.0 * mapped.size, "the array", "Use a machine with more memory.")
    return Table(np.array(mapped), notes=["npy"])
