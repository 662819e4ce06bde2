"""Read parts of an h5ad file that we wrote.

The plain encodings need only h5py. Importing anndata for them would add a fifth to a short job.
"""

from collections.abc import Iterator
from typing import Any

import h5py
import pandas as pd
from scipy import sparse

from osil._distances.space import spans

_BLOCK = 2**21  # stored values


def read_index(group: h5py.Group) -> pd.Index:
    return pd.Index(_column(group[group.attrs["_index"]]))


def read_frame(group: h5py.Group) -> pd.DataFrame:
    index = read_index(group)
    return pd.DataFrame({name: _column(group[name]) for name in group.attrs["column-order"]}, index)


def _column(node: Any) -> Any:
    match node.attrs["encoding-type"]:
        case "array":
            return node[()]
        case "string-array":
            return node.asstr()[()]
        case "categorical":
            categories, ordered = _column(node["categories"]), bool(node.attrs["ordered"])
            return pd.Categorical.from_codes(node["codes"][()], categories, ordered)
    from anndata.io import read_elem

    return read_elem(node)


def as_read(file: h5py.File) -> Any:
    """The values before any recipe."""
    return next(file[part] for part in ("layers/counts", "layers/unlogged", "X") if part in file)


def read_blocks(matrix: Any) -> Iterator[tuple[slice, Any]]:
    """Some rows at a time."""
    is_dense = isinstance(matrix, h5py.Dataset)
    n, size = (
        (len(matrix), matrix.size) if is_dense else (matrix.attrs["shape"][0], matrix["data"].size)
    )
    for rows in spans(0, n, max(_BLOCK * n // max(size, 1), 1)):
        yield rows, read_rows(matrix, rows)


def read_rows(matrix: Any, rows: slice) -> Any:
    """Sparse if the matrix is."""
    if isinstance(matrix, h5py.Dataset):
        return matrix[rows].astype(float)
    if matrix.attrs["encoding-type"] != "csr_matrix":
        from anndata.io import sparse_dataset

        return sparse_dataset(matrix)[rows]
    starts = matrix["indptr"][rows.start : rows.stop + 1]
    values, columns = (matrix[part][starts[0] : starts[-1]] for part in ("data", "indices"))
    shape = len(starts) - 1, matrix.attrs["shape"][1]
    return sparse.csr_matrix((values, columns, starts - starts[0]), shape)
