"""Annotated matrices of single cells: h5ad, MuData, Zarr and Loom."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import Any, NamedTuple

import pandas as pd
from scipy import sparse

from osil._core.errors import InputError, require
from osil._core.machine import ensure_room
from osil._read.decisions import Step, choose_one, find
from osil._read.files import is_zarr
from osil._read.formats.shared import ensure_fits, hdf5_file, top_level
from osil._read.options import Source
from osil._read.table import Axis, Table

# --- What the formats that hold an AnnData share. Only the chosen part is read.


class Contents(NamedTuple):
    parts: dict[str, str] = {}  # what `select` can name, and where that is
    neighbours: dict[str, Any] = {}  # scanpy's record of how it made them


def load(node: Any) -> Any:
    return require("anndata", "Reading AnnData").io.read_elem(node)


def group_contents(group: Any) -> Contents:
    parts = {name: name for name in ("X",) if _holds(group, name)}
    parts |= {"raw": "raw/X"} if _holds(group, "raw/X") else {}
    for kind in ("layers", "obsm", "obsp"):
        keys = sorted(group[kind]) if kind in group else []
        parts |= {f"{kind}/{key}": f"{kind}/{key}" for key in keys}
    record = "uns/neighbors/params"
    return Contents(parts, load(group[record]) if _holds(group, record) else {})


def _holds(group: Any, path: str) -> bool:
    for name in path.split("/"):
        if not hasattr(group, "keys") or name not in group:
            return False
        group = group[name]
    return group.attrs.get("encoding-type") != "null"


def from_group(group: Any, select: str | None, form: str) -> Table:
    if "encoding-type" not in group["obs"].attrs:
        raise InputError("it predates anndata 0.7. Read and write it with a newer anndata.")
    known, wanted = group_contents(group).parts, (select or "X").removeprefix(".")
    if not select and "X" not in known and "layers/counts" in known:
        wanted = "layers/counts"
    short = [name for name in known if name.endswith(f"/{wanted}") and wanted not in known]
    part = known[find(short[0] if len(short) == 1 else wanted, known, "part")]
    ensure_fits(group[part])
    values, rows = load(group[part]), Axis.of(load(group["obs"]))
    columns = Axis(rows.names) if part.startswith("obsp") else Axis()
    if not part.startswith("obs"):
        columns = Axis.of(load(group["raw/var" if part == "raw/X" else "var"]))
        declare_feature_types(columns)
    values = values.to_numpy(float) if isinstance(values, pd.DataFrame) else values
    notes: list[str] = [Step(f"{form}, {part}", f"Its part {part} was used ({form}).")]
    table = Table(values, rows, columns, notes, "rows", of_cells=True)
    table.part, table.parts = "raw" if part == "raw/X" else part, [*known]
    table.has_units = not part.startswith("obs")
    table.obsm, table.uns = (_entries(group, name, table.notes) for name in ("obsm", "uns"))
    ours = table.uns.get("osil")
    if part == "X" and isinstance(ours, dict) and ours.get("kind", "expression") != "expression":
        table.kind, table.of_cells = ours["kind"], False  # we wrote it, from a table
    return table


def declare_feature_types(features: Axis) -> None:
    """Bioconductor's reader of 10x files calls the column `Type`, as a user may any other."""
    if "Gene Expression" in {*map(str, features.info.get("Type", ()))}:
        features.info.setdefault("feature_types", features.info["Type"])


def _entries(group: Any, name: str, notes: list[str]) -> dict[str, Any]:
    """They are only handed back, so one that cannot be read is no reason to stop."""
    entries = {}
    for key in group[name] if _holds(group, name) else ():
        try:
            entry = load(group[name][key])
        except Exception:
            notes.append(f"{name}/{key} could not be read, and is left out")
        else:
            entries[key] = entry.tocsr() if sparse.issparse(entry) else entry
    return entries


# --- AnnData's HDF5 files.


def is_h5ad(source: Source) -> bool:
    names = top_level(source) or set()
    return "obs" in names and "mod" not in names and "_NCProperties" not in names


@contextmanager
def _h5ad_file(source: Source) -> Iterator[Any]:
    with hdf5_file(source) as file:
        if "encoding-type" in file["obs"].attrs:
            yield file
            return
        # Before anndata 0.7, no part could be read alone.
        anndata, current = require("anndata", "Reading AnnData"), type(file)(BytesIO(), "w")
        with (
            warnings.catch_warnings(action="ignore"),
            anndata.settings.override(allow_write_nullable_strings=True),
        ):
            anndata.io.write_elem(current, "data", anndata.read_h5ad(source.path))
        yield current["data"]


def h5ad_contents(source: Source) -> Contents:
    with _h5ad_file(source) as file:
        return group_contents(file)


def read_h5ad(source: Source) -> Table:
    with _h5ad_file(source) as file:
        return from_group(file, source.options.select, "h5ad")


# --- MuData files. `select` takes a modality, a part of the RNA's, or both: `prot/layers/counts`.


_RNA = re.compile(r"(sc|sn|m)?rna.*|gex|gene.?expression", re.IGNORECASE)


def is_h5mu(source: Source) -> bool:
    return "mod" in (top_level(source) or ())


def _chosen_modality(file: Any, select: str | None) -> tuple[str, str | None]:
    names, (first, _, rest) = [*file["mod"]], (select or "").partition("/")
    if first in names:
        return first, rest
    candidates = [*filter(_RNA.fullmatch, names)] or names
    if len(candidates) != 1:
        raise choose_one("the modalities", candidates)
    return candidates[0], select


def h5mu_contents(source: Source) -> Contents:
    with hdf5_file(source) as file:
        return group_contents(file["mod"][_chosen_modality(file, source.options.select)[0]])


def read_h5mu(source: Source) -> Table:
    with hdf5_file(source) as file:
        name, part = _chosen_modality(file, source.options.select)
        table = from_group(file["mod"][name], part, f"h5mu, modality '{name}'")
        if "obs" in file and (shared := load(file["obs"])).index.is_unique:
            common = shared.loc[:, [":" not in key for key in shared]]  # the others are copies
            table.rows.info = dict(common.reindex(table.rows.names).items()) | table.rows.info
    return table


# --- AnnData's Zarr stores.


def is_anndata_zarr(source: Source) -> bool:
    return is_zarr(source.path) and (source.path / "obs").is_dir()


def _zarr_group(source: Source) -> Any:
    return require("zarr", "Reading Zarr").open_group(source.path, mode="r")


def zarr_contents(source: Source) -> Contents:
    return group_contents(_zarr_group(source))


def read_zarr(source: Source) -> Table:
    return from_group(_zarr_group(source), source.options.select, "Zarr")


# --- Loom files: genes × cells, stored dense. `select` names a layer.


_LOOM_CELLS = 1024  # that are dense at once
_LOOM_NAMES = re.compile(r"cell_?(id|names?)|barcodes?|obs_names|genes?|var_names", re.IGNORECASE)


def is_loom(source: Source) -> bool:
    return {"matrix", "row_attrs", "col_attrs"} <= (top_level(source) or set())


def read_loom(source: Source) -> Table:
    with hdf5_file(source) as file:
        layer = source.options.select and find(
            source.options.select, file.get("layers", ()), "layer"
        )
        matrix, blocks = file[f"layers/{layer}" if layer else "matrix"], []
        for start in range(0, matrix.shape[1], _LOOM_CELLS):
            blocks.append(sparse.csr_matrix(matrix[:, start : start + _LOOM_CELLS].T))
            ensure_room(12.0 * sum(x.nnz for x in blocks), "the matrix", "Use fewer cells.")
        cells, genes = _loom_axis(file["col_attrs"]), _loom_axis(file["row_attrs"])
    notes = [Step(f"loom, layer '{layer}'", f"Its layer '{layer}' was used.") if layer else "loom"]
    return Table(sparse.vstack(blocks), cells, genes, notes, "rows", of_cells=True)


def _loom_axis(attributes: Any) -> Axis:
    info = {
        name: pd.Series(node.asstr("utf-8")[()] if node.dtype.kind in "SO" else node[()])
        for name, node in attributes.items()
        if getattr(node, "ndim", 0) == 1 and node.dtype.kind != "V"
    }
    named = [*filter(_LOOM_NAMES.fullmatch, info)]
    named += [name for name, x in info.items() if x.dtype.kind == "O" and x.is_unique]
    return Axis(info.pop(named[0]).astype(str).tolist() if named else None, info)
