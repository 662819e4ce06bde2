"""A row for each station and year, with a column for each month, made long."""

import re
from dataclasses import replace

import numpy as np

from osil._meaning import vocabulary
from osil._read.lookup import listed
from osil._read.table import Table
from osil._read.text.numbers import MONTHS
from osil._read.vocabulary import PLACE, calendar, is_id_name

_MONTHS = [re.compile(rf"{month}[a-z]*\.?", re.IGNORECASE) for month in MONTHS]
_FEWEST = 6  # a column or two, such as "market", may begin like a month by chance


def _is_key(name: str) -> bool:
    """The other columns of numbers sum up the year."""
    named = PLACE.fullmatch(name) or vocabulary.STATION.fullmatch(name)
    return bool(named or is_id_name(name) or calendar(name) == "year")


def with_months_in_rows(table: Table) -> Table:
    """Any other table stays as it is."""
    names = table.columns.names or []
    if len(names) > 3 * len(_MONTHS) or "year" not in map(calendar, names):
        return table
    by_month = [[j for j, name in enumerate(names) if rule.fullmatch(name)] for rule in _MONTHS]
    months = [j for places in by_month for j in places]
    if len(months) < _FEWEST or max(map(len, by_month)) > 1:
        return table
    kept = [j for j, name in enumerate(names) if _is_key(name)]
    rows = np.arange(len(table.values)).repeat(len(months))
    numbers = np.tile(
        [number for number, places in enumerate(by_month, 1) if places], len(table.values)
    )
    values = np.c_[table.values[:, kept][rows], numbers, table.values[:, months].ravel()]
    columns = table.columns.take([*kept, *months[:2]])
    columns.names = [*(names[j] for j in kept), "month", "value"]
    fields = [replace(x, cells=[x.cells[i] for i in rows], codes=None) for x in table.fields]
    notes = [*table.notes, f"its {len(months)} columns of months as 'month' and 'value'"]
    others = [name for j, name in enumerate(names) if j not in kept + months]
    if others:
        notes.append(f"not used: {listed(others, 30)}")
    long = replace(table, values=values, columns=columns, fields=fields, notes=notes)
    return replace(long, rows=table.rows.take(rows.tolist()))
