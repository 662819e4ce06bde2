"""What the formats that hold an AnnData share. Only the chosen part is read."""

from typing import Any, NamedTuple

import pandas as pd
from scipy import sparse

from osil._base.errors import InputError, require
from osil._read.formats.hdf5 import ensure_fits
from osil._read.lookup import find
from osil._read.steps import Step
from osil._read.table import Axis, Table


class Contents(NamedTuple):
    parts: dict[str, str] = {}  # what `select` can name, and where that is
    neighbours: dict[str, Any] = {}  # scanpy's record of how it made them


def load(node: Any) -> Any:
    return require("anndata", "Reading AnnData").io.read_elem(node)


def contents(group: Any) -> Contents:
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
    known, wanted = contents(group).parts, (select or "X").removeprefix(".")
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
