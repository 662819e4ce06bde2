"""Matrix Market files. With barcodes beside it, a matrix is 10x's, and its cells are known."""

from pathlib import Path

import pandas as pd
import scipy.io
from scipy import sparse

from osil._errors import InputError
from osil._machine import ensure_room
from osil._read.members import name_lists
from osil._read.options import Source
from osil._read.table import Axis, Table
from osil._read.unpack import unpacked


def fits(source: Source) -> bool:
    return source.start.startswith(b"%%MatrixMarket")


def read(source: Source) -> Table:
    rows, columns, entries, *_ = scipy.io.mminfo(str(source.path))
    remedy = "Use a machine with more memory, or fewer cells."
    ensure_room(32.0 * entries + 8.0 * (rows + columns), "the matrix", remedy)
    values = scipy.io.mmread(str(source.path))
    values = values.tocsr() if sparse.issparse(values) else values
    barcodes, features = name_lists(source.origin)
    if barcodes is None:
        return Table(values, notes=["Matrix Market"])
    limit = source.options.max_unpacked_gib
    cells, genes = Axis(_list(barcodes, limit)[0].tolist()), _genes(features, limit)
    counts = len(genes.names or ()), len(cells.names or ())
    notes = [f"Matrix Market, with the cells of {barcodes.name}"]
    if counts[1] == columns and counts[0] in (rows, 0):
        return Table(values, genes, cells, notes, "columns", of_cells=True)
    if counts[1] == rows and counts[0] in (columns, 0):
        return Table(values, cells, genes, notes, "rows", of_cells=True)
    raise InputError(
        f"{counts[0]} genes and {counts[1]} barcodes beside it, but a {values.shape} matrix."
    )


def _list(path: Path, limit_gib: float) -> pd.DataFrame:
    """Not by scanpy's reader, which turns a gene called NA into a missing value."""
    with unpacked(path, limit_gib) as plain:
        return pd.read_csv(
            plain, sep="\t", header=None, dtype=str, na_filter=False, compression=None
        )


def _genes(path: Path | None, limit_gib: float) -> Axis:
    if path is None:
        return Axis()
    genes = _list(path, limit_gib)
    kinds = {"feature_types": genes[2].tolist()} if 2 in genes else {}
    return Axis(genes[1 if 1 in genes else 0].tolist(), kinds)
