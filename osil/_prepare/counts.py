"""The counts of a file of genes, which are handed back and summed."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from osil._base.types import Flags
from osil._meaning.genes import COUNTS, Unlogged, as_unlogged, best_unlogged
from osil._read.options import Options
from osil._read.table import Table, column_keys

HAS_COUNTS = "osil_has_counts"


def unlogged_layer(genes: Table, kept: Flags, source: Path, reading: Options) -> dict[str, Any]:
    """The file's counts; or if it has none, its TPM or the like. Call it before a recipe."""
    clustered = as_unlogged(genes)
    if clustered and clustered.are_counts and (genes.part != "X" or COUNTS not in genes.parts):
        return {"counts": _compact(genes)}
    other = best_unlogged(source, reading, [part for part in genes.parts if part != genes.part])
    if other and (other.are_counts or not clustered):
        values = _for_genes(other.table, genes, kept)
        if values is not None:
            return {_layer_name(other): values}
    return {_layer_name(clustered): _compact(genes)} if clustered else {}


def _layer_name(unlogged: Unlogged) -> str:
    return "counts" if unlogged.are_counts else "unlogged"


def _for_genes(other: Table, genes: Table, kept: Flags) -> sparse.csr_matrix | None:
    """The values of another part, for these samples and genes."""
    ours, theirs = column_keys([genes.columns, other.columns])
    columns, values = theirs.get_indexer(ours), sparse.csr_matrix(other.values)
    if values.shape[0] != len(kept) or (columns < 0).all():
        return None
    values = values if kept.all() else values[kept]
    if (columns < 0).any():  # as when only the variable genes were kept, and `raw` has them all
        genes.columns.info[HAS_COUNTS] = pd.Series(columns >= 0)
        values.resize(values.shape[0], values.shape[1] + 1)  # an empty column, for -1
        warnings.warn(
            f"{other.part} has only {(columns >= 0).sum():,} of the {len(columns):,} genes. The "
            f"others are 0 in the counts that are handed back, and false in var['{HAS_COUNTS}'].",
            stacklevel=2,
        )
    return _compact(replace(genes, values=values if ours.equals(theirs) else values[:, columns]))


def _compact(table: Table) -> sparse.csr_matrix:
    """A recipe overwrites only the values, so only they are copied, into the smallest type."""
    X = sparse.csr_matrix(table.values)
    X.sum_duplicates()
    if sparse.issparse(table.values):
        table.values = X
    small = X.data.astype(np.min_scalar_type(int(min(X.data.max(initial=0), 2**31))))
    values = small if np.array_equal(small, X.data) else X.data.copy()
    return sparse.csr_matrix((values, X.indices, X.indptr), X.shape)
