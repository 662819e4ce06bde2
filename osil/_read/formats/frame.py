"""What the formats with typed columns share: from a data frame to a table."""

from datetime import date

import numpy as np
import pandas as pd

from osil._read.table import Axis, Field, Table, as_text


def from_frame(frame: pd.DataFrame, notes: list[str]) -> Table:
    """An index of numbers is kept as a column with no name, so that real names can win."""
    rows, numbers, fields = Axis(), {}, []
    if frame.index.nlevels > 1 or frame.index.name is not None:
        if frame.index.dtype.kind in "iu" and frame.index.is_unique:  # names, and not data
            frame = frame.set_axis(frame.index.astype(str))
        frame = frame.reset_index(allow_duplicates=True)
    elif frame.index.dtype.kind not in "iu":
        rows.names = [*map(as_text, frame.index)]
    elif not frame.index.equals(pd.RangeIndex(len(frame))):
        fields.append(Field("", 0, [*map(str, frame.index)], "text"))
    names = [str(name) for name in frame.columns]
    for place, (name, (_, column)) in enumerate(zip(names, frame.items(), strict=True), 1):
        values = _numbers(column)
        if values is None:
            fields.append(_field(name, place, column))
        else:
            numbers[place] = values
            if column.dtype.kind == "O":
                notes.append(f"numbers read from the text in '{name}'")
    values = np.column_stack([*numbers.values()]) if numbers else np.empty((len(frame), 0))
    columns = Axis([names[place - 1] for place in numbers], places=np.array([*numbers], int))
    return Table(values, rows, columns, notes, fields=fields)


def _numbers(column: pd.Series) -> np.ndarray | None:
    """Text counts only if it is all numbers, some with fractions: those are no codes or ids."""
    if column.dtype.kind in "biuf":
        return column.to_numpy(float, na_value=np.nan)
    kind = pd.api.types.infer_dtype(column)
    if kind not in ("string", "decimal", "boolean"):
        return None
    try:
        values = column.replace("", None).to_numpy(float, na_value=np.nan)
    except ValueError:
        return None
    return values if kind != "string" or (values % 1 > 0).any() else None


def _field(name: str, place: int, column: pd.Series) -> Field:
    cells = [*map(as_text, column.tolist())]
    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = [*map(as_text, column.cat.categories.tolist())]
        return Field(name, place, cells, "ordered" if column.cat.ordered else "category", levels)
    if column.dtype.kind in "mM" or any(isinstance(x, date) for x in column.iloc[:100]):
        return Field(name, place, [cell.removesuffix(" 00:00:00") for cell in cells], "date")
    return Field(name, place, cells, "text")
