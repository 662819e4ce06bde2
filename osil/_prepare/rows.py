"""A table's own rows and columns, which its workbook hands back beside the clusters."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from osil._core.types import Flags
from osil._prepare.annotations import typed
from osil._read.schema import meeting
from osil._read.table import Table, as_text

MOST_CELLS = 5_000_000  # which take half a minute to write
_MOST_ROWS, _MOST_COLUMNS = 2**20 - 1, 2**14 - 2  # beside our own, in a sheet


def own_rows(
    table: Table, kept: Flags, has_names: bool, study: Mapping[str, Any]
) -> dict[str, Any] | None:
    """Also those that were left out for their gaps. None if a sheet cannot hold them."""
    asked, width = meeting(table, study.get("where", ())), table.values.shape[1]
    n, width = asked.sum(), width + len(table.rows.info)
    if n > _MOST_ROWS or width > _MOST_COLUMNS or n * width > MOST_CELLS:
        return None
    info = table.rows.info
    columns = [
        (str(name), typed(cells)) for name, cells in info.items() if name not in table.levels
    ]
    called = table.rows.names
    if called and has_names and not any([*map(as_text, x)] == called for x in info.values()):
        columns.insert(0, ("sample", typed(called)))
    names = table.columns.names or [*map(str, table.column_places)]
    for j, (name, values) in enumerate(zip(names, table.values.T, strict=True)):
        if j in table.periods:  # the annotations have it, as it was written
            continue
        if name in table.levels:
            codes = np.nan_to_num(values, nan=-1).astype(int)
            values = typed(np.array([*table.levels[name], ""], object)[codes])
        columns.append((name, values))
    # What the file has under no heading of its own comes first if it names the rows, or else last.
    place = {"": -1, "sample": -1} | {name: i for i, name in enumerate(table.order)}
    columns.sort(key=lambda column: place.get(column[0], len(place)))
    cells = pd.DataFrame({str(j): values for j, (_, values) in enumerate(columns)})[asked]
    headings = np.array([name for name, _ in columns], object)
    return {"headings": headings, "cells": cells.reset_index(drop=True), "kept": kept[asked]}
