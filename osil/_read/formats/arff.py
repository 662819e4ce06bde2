"""Weka's ARFF files. SciPy's reader takes neither strings, sparse rows nor accented letters."""

import re

import numpy as np
import pandas as pd

from osil._base.errors import InputError
from osil._read.formats.frame import from_frame
from osil._read.options import Source
from osil._read.table import Table
from osil._read.text.lines import first_lines, read_lines

_QUOTED = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\""""
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(\{{.*\}}|\w+)", re.IGNORECASE)
_COMMENT = re.compile(rf"({_QUOTED})|%.*")
_WEIGHT = re.compile(r"(,|(?<=\S)\s)\s*\{\s*[\d.eE+-]+\s*\}$")
_CELL = re.compile(rf"{_QUOTED}|[^\s,]+")


def fits(source: Source) -> bool:
    lines = (line.strip().lower() for line in first_lines(source, 2000))
    return next((x for x in lines if x and not x.startswith("%")), "").startswith("@relation")


def _cells(text: str) -> list[str | None]:
    def plain(cell: str) -> str | None:
        if cell[0] in "'\"":
            return re.sub(r"\\(.)", r"\1", cell[1:-1])
        return None if cell == "?" else cell

    return [plain(cell) for cell in _CELL.findall(text)]


def read(source: Source) -> Table:
    notes, attributes = ["ARFF"], []
    lines = ((number, line.strip()) for number, line in enumerate(read_lines(source, notes), 1))
    lines = ((number, line) for number, line in lines if line and not line.startswith("%"))
    for number, line in lines:
        if line.lower().startswith("@data"):
            break
        match = _ATTRIBUTE.match(_COMMENT.sub(r"\1", line))
        if match:
            kind = _cells(match[2][1:-1]) if match[2][0] == "{" else match[2].lower()
            attributes.append((_cells(match[1])[0], kind))
        elif not line.lower().startswith("@relation"):
            raise InputError(f"line {number} is neither an @attribute nor @data.")
    zeros = [kind[0] if isinstance(kind, list) and kind else "0" for _, kind in attributes]
    records = {number: _record(number, line, zeros) for number, line in lines}
    if not records:
        raise InputError("it has no rows after @data.")
    cells = pd.DataFrame(records.values(), [*records], dtype=object)
    typed = {j: _typed(cells[j], *attribute) for j, attribute in enumerate(attributes)}
    table = from_frame(
        pd.DataFrame(typed).set_axis([name for name, _ in attributes], axis=1), notes
    )
    table.rows.places = np.array([*records])
    for field in table.fields:
        field.type = "date" if attributes[field.place - 1][1] == "date" else field.type
    return table


def _record(number: int, line: str, zeros: list[str | None]) -> list[str | None]:
    line = _WEIGHT.sub("", _COMMENT.sub(r"\1", line).rstrip())
    if line.startswith("{"):
        cells, given = [*zeros], _cells(line.strip("{}"))
        if not line.endswith("}") or len(given) % 2:
            raise InputError(f"line {number} is cut off: a sparse row ends in a value and a }}.")
        for position, value in zip(given[::2], given[1::2], strict=False):
            if not str(position).isdigit() or int(str(position)) >= len(cells):
                raise InputError(f"line {number}: there is no attribute {position}.")
            cells[int(str(position))] = value
        return cells
    cells = _cells(line)
    if len(cells) != len(zeros):
        raise InputError(f"line {number} has {len(cells)} values for {len(zeros)} attributes.")
    return cells


def _typed(cells: pd.Series, name: str | None, kind: list[str | None] | str) -> object:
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
