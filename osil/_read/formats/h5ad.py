"""AnnData files. Only the chosen part is read, and a sparse one stays sparse."""

from typing import Any

import numpy as np
import pandas as pd

from osil._errors import InputError, require
from osil._read.formats.hdf5 import ensure_fits, hdf5_file, top_level
from osil._read.names import find
from osil._read.options import Source
from osil._read.table import Axis, Table


def fits(source: Source) -> bool:
    names = top_level(source) or set()
    return "obs" in names and "mod" not in names and "_NCProperties" not in names


def parts(file: Any) -> dict[str, str]:
    """What `select` can name, and where that is."""
    found = {name: name for name in ("X",) if name in file}
    found |= {"raw": "raw/X"} if "raw/X" in file else {}
    for group in ("layers", "obsm", "obsp"):
        found |= {f"{group}/{key}": f"{group}/{key}" for key in file.get(group, ())}
    return found


def read(source: Source) -> Table:
    load = require("anndata", "Reading h5ad").io.read_elem
    with hdf5_file(source) as file:
        if "encoding-type" not in file["obs"].attrs:
            raise InputError("it predates anndata 0.7. Read and write it with a newer anndata.")
        known, wanted = parts(file), (source.options.select or "X").removeprefix(".")
        short = [name for name in known if name.endswith(f"/{wanted}") and wanted not in known]
        part = known[find(short[0] if len(short) == 1 else wanted, known, "part")]
        ensure_fits(file[part])
        values, rows = load(file[part]), Axis.of(load(file["obs"]))
        columns = Axis(rows.names) if part.startswith("obsp") else Axis()
        if not part.startswith("obs"):
            columns = Axis.of(load(file["raw/var" if part == "raw/X" else "var"]))
        umap = np.asarray(load(file["obsm/X_umap"]), float) if "obsm/X_umap" in known else None
    values = values.to_numpy(float) if isinstance(values, pd.DataFrame) else values
    table = Table(values, rows, columns, [f"h5ad, {part}"], "rows", of_cells=True, umap=umap)
    table.has_units = not part.startswith("obs")
    return table
