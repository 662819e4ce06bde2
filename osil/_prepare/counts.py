"""The other parts of a file of genes: its counts, which are handed back and summed."""

import warnings
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from osil._base.errors import InputError
from osil._base.types import Flags
from osil._meaning.patterns import are_counts, looks_like_counts
from osil._meaning.samples import read_samples
from osil._prepare.gaps import count_gaps
from osil._read.options import Options
from osil._read.pooling import column_keys
from osil._read.recognise import contents_of
from osil._read.table import Table

HAS_COUNTS = "osil_has_counts"
_DECLARED = "layers/counts"
_PARTS = (_DECLARED, "X", "layers/raw_counts", "layers/raw", "raw", "layers/unlogged")  # best first


def unlogged_layer(genes: Table, kept: Flags, source: Path, reading: Options) -> dict[str, Any]:
    """The file's counts; or if it has none, its TPM or the like. Call it before a recipe."""
    if _has_counts(genes) and (genes.part != "X" or _DECLARED not in genes.parts):
        return {"counts": _compact(genes)}
    found = _best(_read_parts(source, reading, [x for x in genes.parts if x != genes.part]))
    is_better = found and (_has_counts(found) or not _is_unlogged(genes))
    if found and is_better and (values := _for_genes(found, genes, kept)) is not None:
        return {_layer_for(found): values}
    return {_layer_for(genes): _compact(genes)} if _is_unlogged(genes) else {}


def _layer_for(table: Table) -> str:
    return "counts" if _has_counts(table) else "unlogged"


def counts_in(source: Path, reading: Options) -> Table | None:
    """The part of an AnnData that holds counts, or else values that are not logged."""
    return _best(_read_parts(source, reading, contents_of(source, _for_part(reading)).parts))


def genes_beside(source: Path, reading: Options) -> Table | None:
    """The expression beside a file's own components. Where X is scaled, `raw` is not."""
    parts, found = contents_of(source, _for_part(reading)).parts, None
    for found in _read_parts(source, reading, {"X", "raw"} & {*parts}):
        if found.values.min() >= 0:
            break
    return found


def _read_parts(source: Path, reading: Options, parts: Collection[str]) -> Iterator[Table]:
    for part in (part for part in _PARTS if part in parts):
        with suppress(InputError):  # the clusters do not depend on it
            yield read_samples(source, _for_part(reading, part))


def _for_part(reading: Options, part: str | None = None) -> Options:
    """The same samples of the same files."""
    kept = ("ignore", "pool", "more_paths", "samples", "max_samples", "max_unpacked_gib", "cache")
    return Options("expression", part, **{key: getattr(reading, key) for key in kept})


def _best(tables: Iterator[Table]) -> Table | None:
    unlogged = None
    for table in tables:
        if _has_counts(table):
            return table
        unlogged = unlogged or (table if _is_unlogged(table) else None)
    return unlogged


def _is_unlogged(table: Table) -> bool:
    return not count_gaps(table) and looks_like_counts(table.values)


def _has_counts(table: Table) -> bool:
    return _is_unlogged(table) and are_counts(table.values, table.part == _DECLARED)


def _for_genes(found: Table, genes: Table, kept: Flags) -> sparse.csr_matrix | None:
    """The values of another part, for these samples and genes."""
    ours, theirs = column_keys([genes.columns, found.columns])
    columns, values = theirs.get_indexer(ours), sparse.csr_matrix(found.values)
    if values.shape[0] != len(kept) or (columns < 0).all():
        return None
    values = values if kept.all() else values[kept]
    if (columns < 0).any():  # as when only the variable genes were kept, and `raw` has them all
        genes.columns.info[HAS_COUNTS] = pd.Series(columns >= 0)
        values.resize(values.shape[0], values.shape[1] + 1)  # an empty column, for -1
        warnings.warn(
            f"{found.part} has only {(columns >= 0).sum():,} of the {len(columns):,} genes. The "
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
