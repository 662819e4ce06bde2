"""Loom files: genes × cells, stored dense. `select` names a layer."""

import re
from typing import Any

import pandas as pd
from scipy import sparse

from osil._base.machine import ensure_room
from osil._read.formats.hdf5 import hdf5_file, top_level
from osil._read.lookup import find
from osil._read.options import Source
from osil._read.steps import Step
from osil._read.table import Axis, Table

_CELLS = 1024  # that are dense at once
_NAMES = re.compile(r"cell_?(id|names?)|barcodes?|obs_names|genes?|var_names", re.IGNORECASE)


def fits(source: Source) -> bool:
    return {"matrix", "row_attrs", "col_attrs"} <= (top_level(source) or set())


def read(source: Source) -> Table:
    with hdf5_file(source) as file:
        layer = source.options.select and find(
            source.options.select, file.get("layers", ()), "layer"
        )
        matrix, blocks = file[f"layers/{layer}" if layer else "matrix"], []
        for start in range(0, matrix.shape[1], _CELLS):
            blocks.append(sparse.csr_matrix(matrix[:, start : start + _CELLS].T))
            ensure_room(12.0 * sum(x.nnz for x in blocks), "the matrix", "Use fewer cells.")
        cells, genes = _axis(file["col_attrs"]), _axis(file["row_attrs"])
    notes = [Step(f"loom, layer '{layer}'", f"Its layer '{layer}' was used.") if layer else "loom"]
    return Table(sparse.vstack(blocks), cells, genes, notes, "rows", of_cells=True)


def _axis(attributes: Any) -> Axis:
    info = {
        name: pd.Series(node.asstr("utf-8")[()] if node.dtype.kind in "SO" else node[()])
        for name, node in attributes.items()
        if getattr(node, "ndim", 0) == 1 and node.dtype.kind != "V"
    }
    named = [*filter(_NAMES.fullmatch, info)]
    named += [name for name, x in info.items() if x.dtype.kind == "O" and x.is_unique]
    return Axis(info.pop(named[0]).astype(str).tolist() if named else None, info)
