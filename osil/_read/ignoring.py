"""Take what the user ignores out of a table, so that no later step can hand it on."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from osil._read.decisions import ASKED, Decision, Role
from osil._read.lookup import matches
from osil._read.table import Table


def without_ignored(table: Table, ignore: Sequence[str]) -> Table:
    """Its samples are in rows. What has left the values already is among the annotations."""
    decided = [x.name or x.label for x in table.decisions if x.evidence == ASKED]
    annotations = [*map(str, table.rows.info), *map(str, table.columns.info)]
    names = {annotations[i] for name in ignore for i in matches(name, annotations)}
    for name in sorted(names - {*decided}):
        table.decisions.append(Decision(1, name, f"'{name}'", Role.ANNOTATION, ASKED))
    names = names | {*decided}
    if not names:
        return table
    names |= {f"{name} (sheet)" for name in names}
    ignored = {name: table.rows.info.pop(name) for name in names if name in table.rows.info}
    table.columns.info = _without(table.columns.info, names)
    return replace(
        table,
        ignored=ignored,
        origin=None if table.origin in names else table.origin,
        obsm={key: _without(value, names) for key, value in _without(table.obsm, names).items()},
        uns={key: value for key, value in table.uns.items() if not _is_about({key: value}, names)},
    )


def _without(columns: Any, names: set[str]) -> Any:
    if isinstance(columns, pd.DataFrame):
        return columns.drop(columns=[*names], errors="ignore")
    if isinstance(columns, Mapping):
        return {key: value for key, value in columns.items() if key not in names}
    return columns


def _is_about(entry: Any, names: set[str]) -> bool:
    """scanpy keeps a column's values in `uns` too: under `NAME_colors`, or beside `groupby`."""
    if isinstance(entry, pd.DataFrame):
        return _is_about(dict.fromkeys([*entry.columns, entry.index.name]), names)
    if isinstance(entry, Mapping):
        is_named = any(str(key).removesuffix("_colors") in names for key in entry)
        return is_named or any(_is_about(value, names) for value in entry.values())
    if isinstance(entry, list | np.ndarray) and np.size(entry) < 10:  # several, to group by
        return any(isinstance(text, str) and text in names for text in np.ravel(entry))
    return isinstance(entry, str) and entry in names
