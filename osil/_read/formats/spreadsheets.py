"""Plain tables: CSV and other text, Excel, Parquet, Feather, SPSS, Stata, ARFF and NumPy."""

import re
import warnings
import zipfile
from collections import Counter
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from osil._core.errors import InputError, require
from osil._core.machine import ensure_room
from osil._read.decisions import Step, choose_one, find, listed
from osil._read.files import is_parquet
from osil._read.formats import genotypes
from osil._read.formats.genotypes import as_genotypes, has_joined_alleles
from osil._read.formats.shared import from_frame
from osil._read.options import Source
from osil._read.table import Table, as_text
from osil._read.text.columns import untyped_table
from osil._read.text.lines import Row, first_lines, read_in_bulk, read_lines, read_rows
from osil._read.text.numbers import resembles_number

# --- Text with any separator. It declares nothing, so it is the last resort.


def is_delimited(source: Source) -> bool:
    return True


def read_delimited(source: Source) -> Table:
    notes: list[str] = []
    separator = read_rows(source, notes)[1]
    bulk = partial(read_in_bulk, source, separator)
    options = source.options
    if has_joined_alleles(source.start):
        options = replace(options, of_words=True)
    table = untyped_table(lambda: read_rows(source, [])[0], separator, options, notes, bulk)
    return as_genotypes(table)


# --- Excel workbooks. `select` names a sheet.


def is_excel(source: Source) -> bool:
    if not source.start.startswith(b"PK\x03\x04"):
        return False
    with zipfile.ZipFile(source.path) as archive:
        return "xl/workbook.xml" in archive.namelist()


def read_excel(source: Source) -> Table:
    notes: list[str] = []
    rows = sheet_rows(source, notes)
    if rows[2:] and genotypes.is_genalex_header(rows[0]) and not rows[2].cells[0].isdigit():
        return genotypes.genalex_table(rows)
    return as_genotypes(untyped_table(lambda: iter(rows), None, source.options, notes))


def sheet_rows(source: Source, notes: list[str]) -> list[Row]:
    """The rows that are not blank, of the one sheet that holds a table."""
    sheets = _sheets(source, source.options.select, saved_values=False)
    name = _chosen_sheet({name: _rows(cells) for name, cells in sheets.items()}, notes)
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


def _chosen_sheet(sheets: dict[str, list[Row]], notes: list[str]) -> str:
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
        raise choose_one("the sheets", tables)
    notes.append(Step(f"sheet '{tables[0]}'", f"Its sheet '{tables[0]}' was used."))
    others = [name for name in counts if name != tables[0]]
    if others:
        notes.append(f"left out as notes: sheet {listed(others, 30)}")
    return tables[0]


# --- Parquet and Feather files, and partitioned Parquet folders.


def is_arrow(source: Source) -> bool:
    return is_parquet(source.path) or source.start.startswith((b"PAR1\x15", b"ARROW1\0", b"FEA1\0"))


def read_arrow(source: Source) -> Table:
    name = "Feather" if source.start.startswith((b"ARROW", b"FEA")) else "Parquet"
    library = require(f"pyarrow.{name.lower()}", f"Reading {name}")
    if name == "Parquet":
        files = source.path.rglob("[!._]*.parquet") if source.path.is_dir() else [source.path]
        size = sum(24.0 * x.num_rows * x.num_columns for x in map(library.read_metadata, files))
        ensure_room(size, "the table", "Use a machine with more memory.")
    stored = library.read_table(source.path)
    stored.validate(full=True)
    frame, notes = stored.to_pandas(), [name]
    lists = [
        key
        for key, column in frame.items()
        if isinstance(next(iter(column.dropna()), None), np.ndarray)
    ]
    vectors = {
        key: _spread(frame[key]) for key in lists if frame[key].dropna().iloc[0].dtype.kind in "iuf"
    }
    notes += [
        f"the lists in '{key}' as {column.shape[1]} columns" for key, column in vectors.items()
    ]
    table = from_frame(
        pd.concat([frame.drop(columns=[*vectors]), *vectors.values()], axis=1), notes
    )
    if vectors:  # other numbers only describe an embedding's rows
        spread = {name for part in vectors.values() for name in part}
        rest = [j for j, name in enumerate(table.columns.names or ()) if name not in spread]
        names = [(table.columns.names or [])[j] for j in rest]
        table.rows.info |= {
            x: pd.Series(table.values[:, j]) for x, j in zip(names, rest, strict=True)
        }
        if names:
            notes.append(f"left out beside them: {listed(names, 30)}")
        table = replace(table.without(1, rest), has_units=False)
    return table


def _spread(column: pd.Series) -> pd.DataFrame:
    sizes = sorted(set(column.dropna().map(len)))
    if len(sizes) > 1:
        raise InputError(
            f"the lists in '{column.name}' differ in length: {sizes[0]} to {sizes[-1]}."
        )
    values = np.full((len(column), sizes[0]), np.nan)
    values[column.notna()] = np.stack(column.dropna().tolist())
    return pd.DataFrame(values, column.index).add_prefix(f"{column.name}_")


# --- SPSS and Stata files, with their declared gaps and the labels of their values.


_ITEMS = 3  # so many columns with the same labels are answers on one scale


def is_survey(source: Source) -> bool:
    old_stata = source.start[:4] in {
        bytes([n, order, 1, 0]) for n in (113, 114, 115) for order in (1, 2)
    }
    return old_stata or source.start.startswith((b"$FL2", b"$FL3", b"<stata_dta>"))


def read_survey(source: Source) -> Table:
    library, is_spss = require("pyreadstat", "Reading SPSS and Stata"), source.start[:1] == b"$"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about encodings that it has worked out
        frame, about = (library.read_sav if is_spss else library.read_dta)(str(source.path))
    for name in frame.columns[
        frame.dtypes == np.dtype(object)
    ]:  # whole numbers with a gap come as objects
        if pd.api.types.infer_dtype(frame[name]) in ("integer", "mixed-integer-float", "floating"):
            frame[name] = frame[name].astype(float)
    # Stata's gaps .a to .z may have labels too, which come under their letters.
    labels: dict[str, dict[Any, str]] = {
        name: {key: text for key, text in meanings.items() if is_spss or not isinstance(key, str)}
        for name, meanings in about.variable_value_labels.items()
    }
    uses = Counter(tuple(meanings.items()) for meanings in labels.values())
    for name, meanings in labels.items():
        measured = about.variable_measure.get(name) in ("scale", "ordinal") and len(meanings) > 2
        labelled = frame[name].dropna().isin(meanings).all()
        if labelled and not measured and uses[tuple(meanings.items())] < _ITEMS:
            levels = dict.fromkeys(as_text(meanings[key]) for key in sorted(meanings))
            frame[name] = pd.Categorical(
                frame[name].map(meanings).map(as_text).where(frame[name].notna()), [*levels]
            )
    return from_frame(frame, ["SPSS" if is_spss else "Stata"])


# --- Weka's ARFF files. SciPy's reader takes neither strings, sparse rows nor accented letters.


_QUOTED = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\""""
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(\{{.*\}}|\w+)", re.IGNORECASE)
_COMMENT = re.compile(rf"({_QUOTED})|%.*")
_WEIGHT = re.compile(r"(,|(?<=\S)\s)\s*\{\s*[\d.eE+-]+\s*\}$")
_CELL = re.compile(rf"{_QUOTED}|[^\s,]+")


def is_arff(source: Source) -> bool:
    lines = (line.strip().lower() for line in first_lines(source, 2000))
    return next((x for x in lines if x and not x.startswith("%")), "").startswith("@relation")


def _arff_cells(text: str) -> list[str | None]:
    def plain(cell: str) -> str | None:
        if cell[0] in "'\"":
            return re.sub(r"\\(.)", r"\1", cell[1:-1])
        return None if cell == "?" else cell

    return [plain(cell) for cell in _CELL.findall(text)]


def read_arff(source: Source) -> Table:
    notes, attributes = ["ARFF"], []
    lines = ((number, line.strip()) for number, line in enumerate(read_lines(source, notes), 1))
    lines = ((number, line) for number, line in lines if line and not line.startswith("%"))
    for number, line in lines:
        if line.lower().startswith("@data"):
            break
        match = _ATTRIBUTE.match(_COMMENT.sub(r"\1", line))
        if match:
            kind = _arff_cells(match[2][1:-1]) if match[2][0] == "{" else match[2].lower()
            attributes.append((_arff_cells(match[1])[0], kind))
        elif not line.lower().startswith("@relation"):
            raise InputError(f"line {number} is neither an @attribute nor @data.")
    zeros = [kind[0] if isinstance(kind, list) and kind else "0" for _, kind in attributes]
    records = {number: _arff_record(number, line, zeros) for number, line in lines}
    if not records:
        raise InputError("it has no rows after @data.")
    cells = pd.DataFrame(records.values(), [*records], dtype=object)
    typed = {j: _arff_column(cells[j], *attribute) for j, attribute in enumerate(attributes)}
    table = from_frame(
        pd.DataFrame(typed).set_axis([name for name, _ in attributes], axis=1), notes
    )
    table.rows.places = np.array([*records])
    for field in table.fields:
        field.type = "date" if attributes[field.place - 1][1] == "date" else field.type
    return table


def _arff_record(number: int, line: str, zeros: list[str | None]) -> list[str | None]:
    line = _WEIGHT.sub("", _COMMENT.sub(r"\1", line).rstrip())
    if line.startswith("{"):
        cells, given = [*zeros], _arff_cells(line.strip("{}"))
        if not line.endswith("}") or len(given) % 2:
            raise InputError(f"line {number} is cut off: a sparse row ends in a value and a }}.")
        for position, value in zip(given[::2], given[1::2], strict=False):
            if not str(position).isdigit() or int(str(position)) >= len(cells):
                raise InputError(f"line {number}: there is no attribute {position}.")
            cells[int(str(position))] = value
        return cells
    cells = _arff_cells(line)
    if len(cells) != len(zeros):
        raise InputError(f"line {number} has {len(cells)} values for {len(zeros)} attributes.")
    return cells


def _arff_column(cells: pd.Series, name: str | None, kind: list[str | None] | str) -> object:
    if kind == "relational":
        raise InputError(f"the attribute '{name}' is relational. Flatten it in Weka first.")
    if isinstance(kind, list):
        values = pd.Categorical(cells.where(cells.isin(kind)), [*dict.fromkeys(filter(None, kind))])
    elif kind in ("numeric", "real", "integer"):
        values = pd.to_numeric(cells, errors="coerce").to_numpy(float)
    else:
        return cells.to_numpy()
    wrong = cells[pd.isna(values) & cells.notna()]
    if len(wrong):
        what = "one of its declared values" if isinstance(kind, list) else "a number"
        raise InputError(f"line {wrong.index[0]}, '{name}': '{wrong.iloc[0]}' is not {what}.")
    return values if isinstance(kind, list) else cells.to_numpy(float, na_value=np.nan)


# --- NumPy's arrays.


def is_npy(source: Source) -> bool:
    return source.start.startswith(b"\x93NUMPY")


def read_npy(source: Source) -> Table:
    try:
        mapped = np.load(source.path, mmap_mode="r", allow_pickle=False)
    except ValueError as error:
        if "object" not in str(error).lower():
            raise
        raise InputError("it holds pickled objects, which could run code. Save numbers.") from None
    ensure_room(8.0 * mapped.size, "the array", "Use a machine with more memory.")
    return Table(np.array(mapped), notes=["npy"])
