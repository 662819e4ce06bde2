"""Files that hold the same cells again: merged with others, or less their ambient RNA.

Samples may share barcodes by chance, and raw matrices share them all, so the counts decide.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from osil._base.errors import InputError
from osil._base.types import Flags
from osil._read.members import is_raw
from osil._read.table import Table, column_keys
from osil._read.vocabulary import CELL_CHANCE

_PROBES = 200  # cells of each file that are sought in the others
_FEWEST = 5  # that must be found
_LEFT = 0.25  # of the counts, at least, after ambient RNA is removed
_COVERED = 0.9  # of a file's cells must be in others, if it is to go
_REMEDY = "Name one with `select` (--select), or give only those that belong together."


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
            raise InputError(f"'{same[0]}' and '{path}' hold some of the same cells. {_REMEDY}")
    return {path: table for path, table in tables.items() if path in kept or path not in cells}


def check_distinct(parts: Iterable[tuple[str, Table]]) -> Iterator[tuple[str, Table]]:
    """Hands them on. The user has named each of these, so none is left out."""
    seen: dict[str, _Cells] = {}
    for name, table in parts:
        if _comparable(table):
            new = _Cells(table)
            for other, old in seen.items():
                if new.found_in(old).any() or old.found_in(new).any():
                    raise InputError(f"'{other}' and '{name}' hold the same cells. {_REMEDY}")
            seen[name] = new
        yield name, table
