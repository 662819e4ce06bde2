"""Counts of single cells: Cell Ranger, CellBender, Matrix Market and BD Rhapsody."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.io
from scipy import sparse

from osil._core.errors import InputError, Unpoolable, require
from osil._core.machine import ensure_room
from osil._core.types import Flags
from osil._read.decisions import Step, choose_one, find
from osil._read.files import is_raw, name_lists, symbol_list, unpacked
from osil._read.formats.shared import ensure_fits, hdf5_file, top_level
from osil._read.options import Source
from osil._read.table import Axis, Table, column_keys
from osil._read.text.columns import declared_table
from osil._read.text.lines import first_lines, read_rows
from osil._read.vocabulary import CELL_CHANCE

# --- Cell Ranger's .h5 files. `select` names a genome.


def _genomes(source: Source) -> list[str]:
    with hdf5_file(source) as file:
        return [name for name, part in file.items() if hasattr(part, "keys") and "barcodes" in part]


def is_tenx_h5(source: Source) -> bool:
    return top_level(source) is not None and bool(_genomes(source))


def read_tenx_h5(source: Source) -> Table:
    genomes, select = _genomes(source), source.options.select
    with hdf5_file(source) as file:
        ensure_fits(file)
        if genomes == ["matrix"]:  # since Cell Ranger 3, one matrix holds every genome
            genomes = sorted({x.decode() for x in file.get("matrix/features/genome", ())[:] if x})
        elif len(genomes) > 1 and not select:
            raise choose_one("the genomes", genomes)
        genome = select and find(select, genomes, "genome")
        scanpy = require("scanpy", "Reading 10x files")
        readers = getattr(scanpy, "io", scanpy)  # they moved in scanpy 1.13
        cells = readers.read_10x_h5(source.path, genome=genome, gex_only=False)
    notes = ["10x HDF5"]
    if genome:
        notes = [Step(f"10x HDF5, genome {genome}", f"Only the genes of {genome} were used.")]
    return Table(cells.X, Axis.of(cells.obs), Axis.of(cells.var), notes, "rows", of_cells=True)


# --- CellBender's output: a 10x file, and the chance that each droplet holds a cell.


_PLACES = {"droplet_latents": "cell_probability", "matrix": "latent_cell_probability"}  # 0.3, 0.2


def is_cellbender(source: Source) -> bool:
    if not is_tenx_h5(source):
        return False
    with hdf5_file(source) as file:
        return any(f"{group}/{name}" in file for group, name in _PLACES.items())


def read_cellbender(source: Source) -> Table:
    table = read_tenx_h5(source)
    with hdf5_file(source) as file:
        group = next(group for group, name in _PLACES.items() if f"{group}/{name}" in file)
        known, chances = file[group][_PLACES[group]][()], np.zeros(table.values.shape[0])
        whole = len(known) == len(chances)
        chances[slice(None) if whole else file[group]["barcode_indices_for_latents"][()]] = known
    table.rows.info[CELL_CHANCE] = pd.Series(chances)
    table.notes.append("from CellBender")
    return table


# --- Matrix Market files. With a list of barcodes beside it, a matrix holds cells.


_BY_CELL = re.compile("cells_x_|quants_mat|count_matrix|DGE")  # kallisto, alevin and Parse


def is_matrix_market(source: Source) -> bool:
    return source.start.startswith(b"%%MatrixMarket")


def read_matrix_market(source: Source) -> Table:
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


# --- BD Rhapsody's tables of molecules in each cell.


def is_rhapsody(source: Source) -> bool:
    lines = (line for line in first_lines(source, 30) if line.strip() and line[0] != "#")
    header = next(lines, "").lstrip('"')
    return header.startswith("Cell_Index") and source.start[:2] == b"##"


def read_rhapsody(source: Source) -> Table:
    notes = ["BD Rhapsody"]
    rows = (row for row in read_rows(source, notes)[0] if not row.is_comment)
    table = declared_table(next(rows), rows, 1, source.options, notes)
    names = table.columns.names or []
    kinds = ["Antibody Capture" if name.endswith("|pAbO") else "Gene Expression" for name in names]
    table.columns.info = {"feature_types": kinds, "gene_name": [x.split("|")[0] for x in names]}
    table.samples_in, table.of_cells = "rows", True
    return table


# --- Files that hold the same cells again: merged with others, or less their ambient RNA.
#
# Samples may share barcodes by chance, and raw matrices share them all, so the counts decide.


_PROBES = 200  # cells of each file that are sought in the others
_FEWEST = 5  # that must be found
_LEFT = 0.25  # of the counts, at least, after ambient RNA is removed
_COVERED = 0.9  # of a file's cells must be in others, if it is to go
_COPIES_REMEDY = "Give only those that belong together."


class _Cells:
    def __init__(self, table: Table) -> None:
        self.table = table = table.transposed() if table.samples_in == "columns" else table
        names = pd.Series(table.rows.names or [], dtype=object)
        self.places = pd.Series(names.index, names)[~names.duplicated().to_numpy()]
        self.totals = np.nan_to_num(np.ravel(table.values.sum(axis=1, dtype=float)))
        weights = (self.totals**2).cumsum()  # so that few are empty droplets
        evenly = (np.arange(_PROBES) + 0.5) / _PROBES
        self.probes = np.searchsorted(weights, evenly * weights[-1])

    def found_in(self, other: "_Cells") -> Flags:
        """Which probes the other has, with counts that are all no larger, or all no smaller."""
        names, none = self.table.row_names, np.zeros(_PROBES, bool)
        places = other.places.reindex([names[i] for i in self.probes]).to_numpy(float)
        is_shared = ~np.isnan(places)
        ours, theirs = self.probes[is_shared], places[is_shared].astype(int)
        less, more = sorted([self.totals[ours].sum(), other.totals[theirs].sum()])
        if len({*ours}) < _FEWEST or less <= _LEFT * more:
            return none
        keys, other_keys = column_keys([self.table.columns, other.table.columns])
        genes = keys.intersection(other_keys)
        if 2 * len(genes) <= min(len(keys), len(other_keys)):
            return none
        first = sparse.csr_matrix(self.table.values[ours])[:, keys.get_indexer(genes)]
        second = sparse.csr_matrix(other.table.values[theirs])[:, other_keys.get_indexer(genes)]
        return none if (first > second).nnz and (first < second).nnz else is_shared


def _comparable(table: Table) -> bool:
    return bool(table.of_cells and table.rows.names and table.columns.names)


def without_copies(tables: dict[Path, Table]) -> dict[Path, Table]:
    """CellBender's cells go before others, filtered before raw, and samples before their merger."""
    if len(tables) < 2:
        return tables
    cells = {path: _Cells(table) for path, table in tables.items() if _comparable(table)}
    cleaned = {path for path in cells if CELL_CHANCE in tables[path].rows.info}
    kept: list[Path] = []
    for path in sorted(cells, key=lambda x: (x not in cleaned, is_raw(x), len(cells[x].totals))):
        held = {other: cells[path].found_in(cells[other]) for other in kept}
        same = [other for other in kept if held[other].any()]
        if not same:
            kept.append(path)
            continue
        covered = np.any([*held.values()], axis=0).mean() >= _COVERED
        if not (covered or is_raw(path) or cleaned.issuperset(same)):
            raise Unpoolable(
                f"'{same[0]}' and '{path}' hold some of the same cells. {_COPIES_REMEDY}"
            )
    return {path: table for path, table in tables.items() if path in kept or path not in cells}


def check_distinct(parts: Iterable[tuple[str, Table]]) -> Iterator[tuple[str, Table]]:
    """Hands them on. The user has named each of these, so none is left out."""
    seen: dict[str, _Cells] = {}
    for name, table in parts:
        if _comparable(table):
            new = _Cells(table)
            for other, old in seen.items():
                if new.found_in(old).any() or old.found_in(new).any():
                    raise Unpoolable(
                        f"'{other}' and '{name}' hold the same cells. {_COPIES_REMEDY}"
                    )
            seen[name] = new
        yield name, table
