"""h5ad, 10x and Matrix Market files. Sparse matrices stay sparse."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.io
from scipy import sparse

from osil._errors import InputError, blaming, require
from osil._machine import ensure_room
from osil._read.table import Axis, Options, Table, find
from osil._read.unpack import unpacked

_SMALLER = "Use a machine with more memory, or fewer cells."


def _axis(frame: pd.DataFrame) -> Axis:
    return Axis([str(name) for name in frame.index], dict(frame.items()))


def read_hdf5(path: Path, options: Options) -> Table:
    h5py = require("h5py", "Reading h5ad and 10x files")
    with h5py.File(path) as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*names are not unique")
        if "obs" in file:
            return _read_h5ad(file, options)
        if not any("barcodes" in part for part in file.values() if isinstance(part, h5py.Group)):
            raise InputError("this HDF5 file is neither h5ad nor 10x output.")
        _ensure_fits(file)
        cells = require("scanpy", "Reading 10x files").read_10x_h5(path)
    return Table(cells.X, _axis(cells.obs), _axis(cells.var), ["10x HDF5"], "rows")


def _ensure_fits(node: Any) -> None:
    def size(node: Any) -> int:
        return node.nbytes if hasattr(node, "nbytes") else sum(map(size, node.values()))

    ensure_room(2 * size(node), "the matrix", _SMALLER)


def h5ad_parts(source: Path) -> list[str]:
    """What `select` can name; nothing if the file is not h5ad."""
    if source.is_dir():
        return []
    with blaming(source), unpacked(source, Options.max_unpacked_gib) as (path, form):
        if form != "hdf5":
            return []
        with require("h5py", "Reading h5ad").File(path) as file:
            return [*_parts(file)] if "obs" in file else []


def _parts(file: Any) -> dict[str, str]:
    parts = {name: name for name in ("X",) if name in file}
    parts |= {"raw": "raw/X"} if "raw/X" in file else {}
    for group in ("layers", "obsm", "obsp"):
        parts |= {f"{group}/{key}": f"{group}/{key}" for key in file.get(group, ())}
    return parts


def _read_h5ad(file: Any, options: Options) -> Table:
    read = require("anndata", "Reading h5ad").io.read_elem
    if "encoding-type" not in file["obs"].attrs:
        raise InputError("it predates anndata 0.7. Read and write it once with a newer anndata.")
    parts = _parts(file)
    wanted = (options.select or "X").removeprefix(".")
    short = [name for name in parts if name.endswith(f"/{wanted}") and wanted not in parts]
    part = parts[find(short[0] if len(short) == 1 else wanted, parts, "part")]
    _ensure_fits(file[part])
    values, rows = read(file[part]), _axis(read(file["obs"]))
    if isinstance(values, pd.DataFrame):
        values = values.to_numpy(float)
    columns = rows if part.startswith("obsp") else Axis()
    if not part.startswith("obs"):
        columns = _axis(read(file["raw/var" if part == "raw/X" else "var"]))
    umap = np.asarray(read(file["obsm/X_umap"]), float) if "obsm/X_umap" in parts else None
    notes, has_units = [f"h5ad, {part}"], not part.startswith("obs")
    return Table(values, rows, columns, notes, "rows", has_units=has_units, umap=umap)


def read_matrix_market(path: Path) -> Table:
    rows, columns, entries, *_ = scipy.io.mminfo(str(path))
    ensure_room(32.0 * entries + 8.0 * (rows + columns), "the matrix", _SMALLER)
    values = scipy.io.mmread(str(path))
    return Table(values.tocsr() if sparse.issparse(values) else values, notes=["Matrix Market"])


def read_10x_folder(folder: Path, options: Options) -> Table:
    """Not scanpy's reader, which turns a gene called NA into a missing value."""

    def only(*endings: str) -> Path:
        found = [p for end in endings for gz in ("", ".gz") for p in folder.glob(f"*{end}{gz}")]
        if len(found) != 1:
            raise InputError(f"a 10x folder holds one {endings[0]}[.gz]; this has {len(found)}.")
        return found[0]

    def names(*endings: str) -> pd.DataFrame:
        with unpacked(only(*endings), options.max_unpacked_gib) as (path, _):
            return pd.read_csv(
                path, sep="\t", header=None, dtype=str, na_filter=False, compression=None
            )

    with unpacked(only("matrix.mtx"), options.max_unpacked_gib) as (path, _):
        values = read_matrix_market(path).values
    genes, cells, notes = names("features.tsv", "genes.tsv"), names("barcodes.tsv"), ["10x folder"]
    if values.shape != (len(genes), len(cells)):
        raise InputError(
            f"{len(genes)} genes and {len(cells)} barcodes, but a {values.shape} matrix."
        )
    if 2 in genes and not (kept := (genes[2] == "Gene Expression").to_numpy()).all() and kept.any():
        notes.append(f"left out {(~kept).sum()} features that are not gene expression")
        values, genes = values[kept], genes[kept]
    symbols = genes[1 if 1 in genes else 0].tolist()
    return Table(values.T, Axis(cells[0].tolist()), Axis(symbols), notes, "rows")
