"""Matrix Market files. With a list of barcodes beside it, a matrix holds cells."""

import re
from pathlib import Path

import pandas as pd
import scipy.io
from scipy import sparse

from osil._base.errors import InputError
from osil._base.machine import ensure_room
from osil._read.members import name_lists, symbol_list
from osil._read.options import Source
from osil._read.steps import Step
from osil._read.table import Axis, Table
from osil._read.unpack import unpacked

_BY_CELL = re.compile("cells_x_|quants_mat|count_matrix|DGE")  # kallisto, alevin and Parse


def fits(source: Source) -> bool:
    return source.start.startswith(b"%%MatrixMarket")


def read(source: Source) -> Table:
    rows, columns, entries, *_ = scipy.io.mminfo(str(source.path))
    remedy = "Use a machine with more memory, or fewer cells."
    ensure_room(32.0 * entries + 8.0 * (rows + columns), "the matrix", remedy)
    values = scipy.io.mmread(str(source.path), spmatrix=False)
    values = sparse.csr_matrix(values) if sparse.issparse(values) else values
    barcodes, features = name_lists(source.origin)
    if barcodes is None:
        return Table(values, notes=["Matrix Market"])
    limit = source.options.max_unpacked_gib
    cells, genes = _cells(_list(barcodes, limit)), _genes(features, limit)
    symbols = symbol_list(source.origin)
    if symbols:
        genes.info["gene_name"] = _list(symbols, limit)[0].tolist()
    counts = len(genes.names or ()), len(cells.names or ())
    notes = [f"Matrix Market, with the cells of {barcodes.name}"]
    by_cell = counts[1] == rows and counts[0] in (columns, 0)
    if by_cell and (rows != columns or _BY_CELL.search(source.origin.name)):
        return _by_gene(Table(values, cells, genes, notes, "rows", of_cells=True))
    if counts[1] == columns and counts[0] in (rows, 0):
        return Table(values, genes, cells, notes, "columns", of_cells=True)
    raise InputError(
        f"{counts[0]} genes and {counts[1]} barcodes beside it, but a {values.shape} matrix."
    )


def _by_gene(table: Table) -> Table:
    """alevin-fry may list every gene three times: spliced, unspliced and ambiguous."""
    names = table.columns.names or []
    genes = names[: len(names) // 3]
    if genes and names == [gene + state for state in ("", "-U", "-A") for gene in genes]:
        table.values = table.values @ sparse.vstack([sparse.identity(len(genes))] * 3, "csr")
        table.columns = Axis(genes)
        said = "Each gene's spliced, unspliced and ambiguous counts were added up."
        table.notes.append(Step("spliced and unspliced counts added up", said))
    return table


def _list(path: Path, limit_gib: float) -> pd.DataFrame:
    """Not by scanpy's reader, which turns a gene called NA into a missing value."""
    form = {"sep": ",", "header": 0} if ".csv" in path.suffixes else {"sep": "\t", "header": None}
    with unpacked(path, limit_gib) as plain:
        return pd.read_csv(plain, dtype=str, na_filter=False, compression=None, **form)


def _cells(listed: pd.DataFrame) -> Axis:
    named = {name: listed[name].tolist() for name in listed.columns[1:] if isinstance(name, str)}
    return Axis(listed.iloc[:, 0].tolist(), named)


def _genes(path: Path | None, limit_gib: float) -> Axis:
    if path is None:
        return Axis()
    genes = _list(path, limit_gib)
    ids, *others = (column.tolist() for _, column in genes.items())
    info = {"gene_ids": ids} if others else {}
    info |= {"feature_types": genes[2].tolist()} if 2 in genes else {}
    return Axis(others[0] if others else ids, info)
