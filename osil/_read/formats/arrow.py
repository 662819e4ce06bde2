"""Parquet and Feather files."""

from osil._errors import require
from osil._machine import ensure_room
from osil._read.formats.frame import from_frame
from osil._read.options import Source
from osil._read.table import Table


def fits(source: Source) -> bool:
    return source.start.startswith((b"PAR1\x15", b"ARROW1\0", b"FEA1\0"))


def read(source: Source) -> Table:
    name = "Parquet" if source.start.startswith(b"PAR1") else "Feather"
    library = require(f"pyarrow.{name.lower()}", f"Reading {name}")
    if name == "Parquet":
        declared = library.read_metadata(source.path)
        size = 24.0 * declared.num_rows * declared.num_columns
        ensure_room(size, "the table", "Use a machine with more memory.")
    stored = library.read_table(source.path)
    stored.validate(full=True)
    return from_frame(stored.to_pandas(), [name])
