"""Cells whose names give their sample: AAAC…-2 from Cell Ranger, P1_AAAC… from Seurat."""

import re

import pandas as pd

from osil._read.table import Table

_NAME = re.compile(r"(.*?)[_:.-]?[ACGT]{12,}[_:.-]?(.*)")
_LOOKED_AT = 2000  # names
_FEWEST = 10  # cells in the usual sample


def with_origins(table: Table) -> Table:
    """Adds the column 'sample', if the file says nothing else of its cells."""
    in_rows = table.rows.names or (table.fields[0].cells if len(table.fields) == 1 else None)
    for axis, names in ((table.rows, in_rows), (table.columns, table.columns.names)):
        if not names or axis.info:
            continue
        some = [*map(_affixes, names[:: len(names) // _LOOKED_AT + 1])]
        if all(some) and 1 < len(set(some)) <= len(some) / _FEWEST:
            affixes = pd.Series([*map(_affixes, names)], dtype="category")
            axis.info["sample"] = affixes
            table.notes.append("the column 'sample' made from what the names add to the barcodes")
    return table


def _affixes(name: str) -> str:
    match = _NAME.fullmatch(name)
    return "_".join(filter(None, match.groups())) if match else ""
