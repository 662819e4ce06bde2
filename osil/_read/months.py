"""A row for each station and year, with a column for each month, made long."""

import re
from dataclasses import replace

import numpy as np

from osil._read import vocabulary
from osil._read.table import Axis, Table
from osil._read.text.numbers import MONTHS

_MONTHS = [re.compile(rf"{month}[a-z]*\.?", re.IGNORECASE) for month in MONTHS]


def with_months_in_rows(table: Table) -> Table:
    """Any other table stays as it is."""
    names, count = table.columns.names or [], len(_MONTHS)
    if not count < len(names) < 3 * count or "year" not in map(vocabulary.calendar, names):
        return table
    found = [[j for j, name in enumerate(names) if rule.fullmatch(name)] for rule in _MONTHS]
    if any(len(own) != 1 for own in found):
        return table
    months = [own[0] for own in found]
    # Later columns sum up the year.
    kept = [
        j for j, name in enumerate(names) if j < min(months) or vocabulary.PLACE.fullmatch(name)
    ]
    rows = np.arange(len(table.values)).repeat(count)
    numbers = np.tile(np.arange(1, count + 1), len(table.values))
    values = np.c_[table.values[rows][:, kept], numbers, table.values[:, months].ravel()]
    columns = table.columns.take([*kept, *months[:2]])
    columns = Axis([*(names[j] for j in kept), "month", "value"], places=columns.places)
    fields = [replace(x, cells=[x.cells[i] for i in rows], codes=None) for x in table.fields]
    notes = [*table.notes, "the twelve columns of months as 'month' and 'value'"]
    rows_axis = table.rows.take(rows.tolist())
    return replace(
        table, values=values, rows=rows_axis, columns=columns, fields=fields, notes=notes
    )
