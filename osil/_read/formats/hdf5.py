"""Plain HDF5 files. `select` names the matrix, and `labels.select` a vector."""

from typing import Any

import pandas as pd

from osil._core.errors import InputError
from osil._read.decisions import choose_one, find
from osil._read.formats.shared import ensure_fits, hdf5_file, refuse_foreign, top_level
from osil._read.options import Source
from osil._read.table import Table


def is_hdf5(source: Source) -> bool:
    """A known layout of another program is refused, unless a matrix is named."""
    is_one = top_level(source) is not None
    return is_one and bool(source.options.select or not refuse_foreign(source))


def read_hdf5(source: Source) -> Table:
    arrays: dict[str, Any] = {}
    with hdf5_file(source) as file:
        file.visititems(lambda name, node: arrays.update({name: node}))
        arrays = {name: node for name, node in arrays.items() if hasattr(node, "shape")}
        if not source.options.select:
            matrices = [name for name, node in arrays.items() if node.ndim == 2]
            if not matrices:
                raise InputError("this is an HDF5 file with no matrix in it.")
            raise choose_one("an unknown HDF5 layout, with the matrices", matrices)
        name = find(source.options.select, arrays, "array")
        if arrays[name].ndim != 2 or arrays[name].dtype.kind not in "biuf":
            raise InputError(f"'{name}' is not a matrix of numbers.")
        ensure_fits(arrays[name])
        table = Table(arrays[name].astype(float)[()], notes=[f"HDF5, its '{name}'"])
        vectors = {
            key: pd.Series((node.asstr() if node.dtype.kind in "OS" else node)[()])
            for key, node in arrays.items()
            if node.ndim == 1 and len(node) in table.values.shape and not node.dtype.names
        }
    table.vectors = lambda key: vectors[find(key, vectors, "vector")]
    return table
