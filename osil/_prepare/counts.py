"""The counts behind a study's genes, which are handed back and summed, but never clustered."""

import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from osil._base.errors import InputError
from osil._base.types import Flags
from osil._meaning.patterns import looks_like_counts
from osil._meaning.samples import read_samples
from osil._prepare.expression import plain_reading
from osil._prepare.gaps import count_gaps
from osil._read.options import Options
from osil._read.pooling import column_keys
from osil._read.recognise import contents_of
from osil._read.table import Table

_PARTS = ("layers/counts", "X", "raw")
HAS_COUNTS = "osil_has_counts"


def counts_of(genes: Table, kept: Flags, source: Path, reading: Options) -> Any:
    """The table's own values, or another part of its file; or None. Call it before a recipe."""
    if _are_counts(genes):
        return _compact(genes)
    if not genes.of_cells or reading.more_paths or not (found := counts_in(source, reading)):
        return None
    ours, theirs = column_keys([genes.columns, found[1].columns])
    columns, values = theirs.get_indexer(ours), sparse.csr_matrix(found[1].values)
    if values.shape[0] != len(kept) or (columns < 0).all():
        return None
    values = values if kept.all() else values[kept]
    if (columns < 0).any():  # as when only the variable genes were kept, and `raw` has them all
        genes.columns.info[HAS_COUNTS] = pd.Series(columns >= 0)
        values.resize(values.shape[0], values.shape[1] + 1)  # an empty column, for -1
        warnings.warn(
            f"{found[0]} has only {(columns >= 0).sum():,} of the {len(columns):,} genes. The "
            f"others are 0 in the counts that are handed back, and false in var['{HAS_COUNTS}'].",
            stacklevel=2,
        )
    return _compact(replace(genes, values=values if ours.equals(theirs) else values[:, columns]))


def counts_in(source: Path, reading: Options) -> tuple[str, Table] | None:
    """The part of an AnnData that holds counts."""
    options = plain_reading(reading)
    parts = contents_of(source, options).parts
    for part in (part for part in _PARTS if part in parts):
        with suppress(InputError):
            if _are_counts(table := read_samples(source, replace(options, select=part))):
                return part, table
    return None


def _are_counts(table: Table) -> bool:
    return not count_gaps(table) and looks_like_counts(table.values)


def _compact(table: Table) -> sparse.csr_matrix:
    """A recipe overwrites only the values, so only they are copied, into the smallest type."""
    X = sparse.csr_matrix(table.values)
    X.sum_duplicates()
    if sparse.issparse(table.values):
        table.values = X
    small = X.data.astype(np.min_scalar_type(int(min(X.data.max(initial=0), 2**31))))
    values = small if np.array_equal(small, X.data) else X.data.copy()
    return sparse.csr_matrix((values, X.indices, X.indptr), X.shape)
