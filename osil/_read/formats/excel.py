"""Excel workbooks. `select` names a sheet."""

import zipfile
from contextlib import closing
from typing import Any

from osil._base.errors import InputError, require
from osil._read.formats import genalex
from osil._read.formats.allele_pairs import as_genotypes
from osil._read.lookup import find, listed
from osil._read.options import Source
from osil._read.steps import Step
from osil._read.table import Table, as_text
from osil._read.text.columns import untyped_table
from osil._read.text.lines import Row
from osil._read.text.numbers import resembles_number


def fits(source: Source) -> bool:
    if not source.start.startswith(b"PK\x03\x04"):
        return False
    with zipfile.ZipFile(source.path) as archive:
        return "xl/workbook.xml" in archive.namelist()


def read(source: Source) -> Table:
    notes: list[str] = []
    rows = sheet_rows(source, notes)
    if rows[2:] and genalex.is_first_row(rows[0]) and not rows[2].cells[0].isdigit():
        return genalex.from_rows(rows)
    return as_genotypes(untyped_table(lambda: iter(rows), None, source.options, notes))


def sheet_rows(source: Source, notes: list[str]) -> list[Row]:
    """The rows that are not blank, of the one sheet that holds a table."""
    sheets = _sheets(source, source.options.select, saved_values=False)
    name = _chosen({name: _rows(cells) for name, cells in sheets.items()}, notes)
    cells = sheets[name]
    formulas = [(i, j) for i, row in enumerate(cells) for j, x in enumerate(row) if _is_formula(x)]
    if formulas:
        cells = _sheets(source, name, saved_values=True)[name]
        saved = [cells[i][j] for i, j in formulas]
        # Libraries that cannot calculate write nothing, or a zero for every formula.
        if all(x is None for x in saved) or (len(saved) > 2 and not any(saved)):
            raise InputError(
                f"the formulas of sheet '{name}', as in row {formulas[0][0] + 1}, column "
                f"{formulas[0][1] + 1}, have no saved values. Open it in Excel or LibreOffice, "
                "and save it."
            )
    return _rows(cells)


def _is_formula(cell: Any) -> bool:
    return (isinstance(cell, str) and cell.startswith("=")) or hasattr(cell, "ref")


def _sheets(source: Source, select: str | None, saved_values: bool) -> dict[str, list[Any]]:
    openpyxl, sheets = require("openpyxl", "Reading xlsx"), {}
    with source.path.open("rb") as file:
        book = openpyxl.load_workbook(file, read_only=True, data_only=saved_values)
        with closing(book):
            names = [sheet.title for sheet in book.worksheets]
            for name in [find(select, names, "sheet")] if select else names:
                book[name].reset_dimensions()  # some programs declare them wrongly
                sheets[name] = list(book[name].values)
    return sheets


def _rows(cells: list[Any]) -> list[Row]:
    rows = [Row(line, [*map(as_text, row)]) for line, row in enumerate(cells, 1)]
    rows = [row for row in rows if any(row.cells)]
    width = max((row.used_width for row in rows), default=0)
    return [Row(row.line, (row.cells + [""] * width)[:width]) for row in rows]


def _chosen(sheets: dict[str, list[Row]], notes: list[str]) -> str:
    def numbers(rows: list[Row]) -> int:
        cells = (cell for row in rows[:500] for cell in row.cells[:500] if cell)
        return sum(resembles_number(cell) or cell.startswith("=") for cell in cells)

    def holds_notes(name: str) -> bool:
        """Prose, with at most a few numbers such as a year or a version."""
        if most:
            return counts[name] < min(10, most / 5)
        return sum(len(row.filled) > 1 for row in sheets[name]) < 3

    counts = {name: numbers(rows) for name, rows in sheets.items() if rows}
    most = max(counts.values(), default=0)
    tables = [name for name in counts if not holds_notes(name)] or [*counts] or [*sheets][:1]
    if len(tables) > 1:
        raise InputError(f"it has the sheets {listed(tables)}. Name one with `select` (--select).")
    notes.append(Step(f"sheet '{tables[0]}'", f"Its sheet '{tables[0]}' was used."))
    others = [name for name in counts if name != tables[0]]
    if others:
        notes.append(f"left out as notes: sheet {listed(others, 30)}")
    return tables[0]
