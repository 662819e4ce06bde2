"""What the HDF5 formats share."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from osil._base.errors import require
from osil._base.machine import ensure_room
from osil._read.options import Source


@contextmanager
def hdf5_file(source: Source) -> Iterator[Any]:
    h5py = require("h5py", "Reading h5ad and 10x files")
    with h5py.File(source.path) as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*names are not unique")
        yield file


def top_level(source: Source) -> set[str] | None:
    """The names of its groups and attributes; None if it is not HDF5."""
    # MuData puts a block of its own first.
    if not source.start[512 * source.start.startswith(b"MuData") :].startswith(b"\x89HDF"):
        return None
    with hdf5_file(source) as file:
        return {*file, *file.attrs}


def ensure_fits(node: Any) -> None:
    def size(node: Any) -> int:
        return node.nbytes if hasattr(node, "nbytes") else sum(size(node[key]) for key in node)

    ensure_room(2 * size(node), "the matrix", "Use a machine with more memory, or fewer cells.")
