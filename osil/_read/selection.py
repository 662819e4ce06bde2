"""The part of a file that a study asks for, with `where` and `ignore`."""

import re
import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from osil._base.errors import InputError
from osil._base.types import Flags
from osil._read.lookup import find, matches
from osil._read.table import Table, as_text

_CONDITION = re.compile(r"(.+?)(!=|==?)(.*)", re.DOTALL)


def heeding_ignore(study: dict[str, Any]) -> dict[str, Any]:
    """Without the keys that would show an ignored column. Those that shape the answer must stay."""
    study = {**study}
    for key in ("labels", "coordinates", "symbols", "clusters", "batch"):
        for name in (
            x for x in _own_columns(study.get(key)) if matches(x, study.get("ignore", ()))
        ):
            clash = f"'{name}' is ignored, and so cannot serve as `{key}`"
            if key in ("clusters", "batch"):
                raise InputError(f"{clash}. Do not ignore it: it is not clustered as data anyway.")
            if study.pop(key, None):
                warnings.warn(f"{clash}. To use it for that, do not ignore it.", stacklevel=2)
    return study


def _own_columns(spec: str | dict[str, Any] | None) -> list[str]:
    """Those of the study's table that a key names."""
    if isinstance(spec, str):
        return [spec]
    if not spec or {"path", "select"} & set(spec):
        return []
    return [spec["column"]] if "column" in spec else spec.get("columns", [])


def meeting(table: Table, conditions: Sequence[str]) -> Flags:
    """A sample must meet them all, but for several `=` on one column, of which one will do."""
    kept, wanted = np.ones(table.values.shape[0], bool), defaultdict(list)
    for condition in conditions:
        match = _CONDITION.fullmatch(condition)
        if not match:
            raise InputError(f"where: write COLUMN=VALUE or COLUMN!=VALUE, not '{condition}'.")
        name, cells = _column(table, match[1].strip())
        value = find(match[3].strip(), cells.unique(), f"value of '{name}' that is")
        if match[2] == "!=":
            kept &= (cells != value).to_numpy()
        else:
            wanted[name].append((cells == value).to_numpy())
    for choices in wanted.values():
        kept &= np.any(choices, axis=0)
    return kept


def _column(table: Table, wanted: str) -> tuple[str, pd.Series]:
    """An annotation, or else a column of the data."""
    info = table.rows.info | table.ignored
    names = [] if table.of_cells else table.columns.names or []
    if wanted == "osil" and not matches(wanted, [*map(str, info), *names]):
        raise InputError(
            "it has no column 'osil'. A study's clusters are in reports/NAME/clustered.h5ad: "
            "give that file."
        )
    name = find(wanted, dict.fromkeys([*info, *names]))
    if name in info:
        return name, pd.Series([*map(as_text, info[name])], dtype=object)
    cells = pd.Series(table.vector(1, names.index(name)))
    levels = table.levels.get(name)
    if levels:
        cells = cells.map(dict(enumerate(levels)))
    return name, cells.map(as_text).astype(object)


def only(table: Table, kept: Flags, is_square: bool) -> Table:
    """Samples with no names keep their row numbers."""
    if kept.all():
        return table
    if kept.sum() < 3:
        raise InputError(f"only {kept.sum()} of its samples are asked for; osil needs 3.")
    gone = np.flatnonzero(~kept)
    table = replace(table, rows=replace(table.rows, names=table.row_names)).without(0, gone)
    return table.without(1, gone) if is_square else table
