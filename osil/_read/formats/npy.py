"""NumPy's arrays."""

import numpy as np

from osil._base.errors import InputError
from osil._base.machine import ensure_room
from osil._read.options import Source
from osil._read.table import Table


def fits(source: Source) -> bool:
    return source.start.startswith(b"\x93NUMPY")


def read(source: Source) -> Table:
    try:
        mapped = np.load(source.path, mmap_mode="r", allow_pickle=False)
    except ValueError as error:
        if "object" not in str(error).lower():
            raise
        raise InputError("it holds pickled objects, which could run code. Save numbers.") from None
    ensure_room(8.0 * mapped.size, "the array", "Use a machine with more memory.")
    return Table(np.array(mapped), notes=["npy"])
