"""Parquet and Feather files, and partitioned Parquet folders."""

from dataclasses import replace

import numpy as np
import pandas as pd

from osil._base.errors import InputError, require
from osil._base.machine import ensure_room
from osil._read.formats.frame import from_frame
from osil._read.lookup import listed
from osil._read.members import is_parquet
from osil._read.options import Source
from osil._read.table import Table


def fits(source: Source) -> bool:
    return is_parquet(source.path) or source.start.startswith((b"PAR1\x15", b"ARROW1\0", b"FEA1\0"))


def read(source: Source) -> Table:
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
