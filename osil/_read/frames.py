"""Excel sheets and data frames."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from osil._errors import InputError, require
from osil._read.delimited import Row
from osil._read.grid import parse_grid
from osil._read.table import Axis, Options, Table, as_text, find, listed


def _rows(records: Iterable[Iterable[Any]]) -> Iterator[Row]:
    rows = (Row(line, [*map(as_text, cells)]) for line, cells in enumerate(records, 1))
    return (row for row in rows if any(row.cells))


def sheet_rows(path: Path, select: str | None, notes: list[str]) -> Iterator[Row]:
    require("openpyxl", "Reading xlsx")
    with path.open("rb") as file, pd.ExcelFile(file, engine="openpyxl") as book:
        names = [find(select, book.sheet_names, "sheet")] if select else book.sheet_names
        sheets = book.parse(names, header=None, dtype=object, na_filter=False)
    used = [name for name, sheet in sheets.items() if sheet.size] or names[:1]
    if len(used) > 1:
        raise InputError(f"it has the sheets {listed(used)}. Name one with `select` (--select).")
    notes.append(f"sheet '{used[0]}'")
    return _rows(sheets[used[0]].itertuples(index=False))


def from_frame(frame: pd.DataFrame, options: Options, notes: list[str]) -> Table:
    header = [str(name) for name in frame.columns]
    has_names = not pd.api.types.is_integer_dtype(frame.index)
    if all(pd.api.types.is_numeric_dtype(dtype) for dtype in frame.dtypes):
        rows = Axis([str(name) for name in frame.index] if has_names else None)
        return Table(frame.to_numpy(float, na_value=float("nan")), rows, Axis(header), notes)
    records = [[""] * has_names + header, *frame.itertuples(index=has_names)]
    table = parse_grid(_rows(records), "\t", replace(options, header=True), notes)
    return replace(table, lines=None)
