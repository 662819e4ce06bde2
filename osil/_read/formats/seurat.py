"""Seurat objects of versions 3 to 5. `select` names an assay; its counts are read, or its data."""

import numpy as np
import pandas as pd
from scipy import sparse

from osil._read.foreign import R_CLASSES, refusal
from osil._read.formats.r_objects import RObject
from osil._read.formats.r_tables import as_table, described
from osil._read.lookup import find
from osil._read.steps import Step
from osil._read.table import Axis, Table


def holds(seurat: RObject) -> bool:
    return seurat.classes[:1] == ["Seurat"] and seurat.slot("assays") is not None


def read(seurat: RObject, select: str | None) -> Table:
    assays = dict(seurat.attributes["assays"].parts)
    name = find(select or ("RNA" if "RNA" in assays else next(iter(assays))), assays, "assay")
    for layer in ("counts", "data"):
        table = _layer(assays[name], layer)
        if table and table.values.shape[0]:
            break
    else:
        raise refusal(*R_CLASSES["Seurat"])
    table = table.transposed()
    said = f"The layer '{layer}' of Seurat's assay '{name}' was used."
    table.notes = [Step(f"Seurat, the {layer} of '{name}'", said)]
    table.samples_in, table.of_cells = "rows", True
    cells = seurat.slot("meta.data")
    names = cells.texts("row.names") if cells else None
    if names and set(table.rows.names or ()) <= {*names}:
        place = {name: i for i, name in enumerate(names)}
        table.rows = Axis(names, described(cells)).take([place[x] for x in table.rows.names or ()])
    _add_identities(table, seurat.slot("active.ident"))
    reductions = dict(seurat.attributes["reductions"].parts if seurat.slot("reductions") else [])
    if "umap" in reductions:
        umap = as_table(reductions["umap"].attributes["cell.embeddings"])
        table.obsm = {"X_umap": umap.values} if umap.rows.names == table.rows.names else {}
    return table


def _add_identities(table: Table, identities: RObject | None) -> None:
    """`Idents()` are kept apart from the cells' columns, and are often the only names of types."""
    if identities is None or not identities.is_vector:
        return
    labels = pd.Series(identities.column(), identities.texts("names"))
    if labels.index.is_unique and set(table.row_names) <= set(labels.index):
        labels = labels[table.row_names]
    if len(labels) == table.values.shape[0] and labels.nunique() > 1:
        name = "active.ident" if "ident" in table.rows.info else "ident"
        table.rows.info[name] = labels.reset_index(drop=True)
        table.notes.append(f"its Idents() as the column '{name}'")


def _layer(assay: RObject, wanted: str) -> Table | None:
    """Genes × cells. Version 5 splits a layer by sample, and keeps the names apart."""
    layers = assay.slot("layers")
    if layers is None:
        slot = assay.slot(wanted)
        return as_table(slot) if slot else None
    genes, cells = (as_table(assay.attributes[name]) for name in ("features", "cells"))
    parts, order = [], []
    for name, layer in layers.parts:
        if name.split(".")[0] == wanted:
            if layer.classes not in ([], ["dgCMatrix"]):  # as when the counts stay on disk
                raise refusal(*R_CLASSES["Seurat"])
            rows, columns = (
                np.flatnonzero(x.values[:, (x.columns.names or []).index(name)])
                for x in (genes, cells)
            )
            spread = sparse.identity(len(genes.values), format="csc")[:, rows]
            parts.append(spread @ sparse.csc_matrix(as_table(layer).values))
            order += columns.tolist()
    if not parts:
        return None
    values = sparse.hstack(parts, format="csc")[:, np.argsort(order)]
    return Table(values, genes.rows, cells.rows.take(sorted(order)))
