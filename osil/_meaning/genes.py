"""Tables of genes: which part of a file has the counts, the symbols, and genes of few reads."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from osil._base.errors import InputError
from osil._base.types import Floats
from osil._meaning.patterns import are_counts, looks_like_counts
from osil._meaning.samples import read_samples
from osil._meaning.signs import GENE_ID, mostly
from osil._read.options import Options
from osil._read.recognise import contents_of
from osil._read.table import Axis, Table, as_text, count_gaps
from osil._read.text.numbers import is_missing

COUNTS = "layers/counts"
_PARTS = (COUNTS, "X", "layers/raw_counts", "layers/raw", "raw", "layers/unlogged")  # best first
_SYMBOLS = re.compile(
    r"(external_)?gene[ ._]?(short_)?(names?|symbols?)|(hugo_|hgnc_|mgi_)?symbols?|feature_name"
    r"|genes?|pg\.genes",
    re.IGNORECASE,
)
FEW_READS = 10  # in half of the samples; a gene with fewer is mostly counting noise
_LOOKED_AT = 300  # samples, to judge the genes of few reads
_NOISE_SHARE = 0.1  # of the variance; less hides nothing
_ABOVE_SHUFFLED = 1.15  # the first component of mere noise is within a few percent of that


class Unlogged(NamedTuple):
    table: Table
    are_counts: bool  # or else TPM or the like


def as_unlogged(table: Table) -> Unlogged | None:
    if count_gaps(table) or not looks_like_counts(table.values):
        return None
    return Unlogged(table, are_counts(table.values, table.part == COUNTS))


def best_unlogged(source: Path, reading: Options, parts: Collection[str]) -> Unlogged | None:
    """Of those parts of an AnnData, the one with counts, or else one that is not logged."""
    first = None
    for unlogged in filter(None, map(as_unlogged, _read_parts(source, reading, parts))):
        if unlogged.are_counts:
            return unlogged
        first = first or unlogged
    return first


def counts_in(source: Path, reading: Options) -> Table | None:
    """The same, of all its parts."""
    best = best_unlogged(source, reading, contents_of(source, _for_part(reading)).parts)
    return best.table if best else None


def genes_beside(source: Path, reading: Options) -> Table | None:
    """The expression beside a file's own components. Where X is scaled, `raw` is not."""
    parts, table = contents_of(source, _for_part(reading)).parts, None
    for table in _read_parts(source, reading, {"X", "raw"} & {*parts}):
        if table.values.min() >= 0:
            break
    return table


def _read_parts(source: Path, reading: Options, parts: Collection[str]) -> Iterator[Table]:
    for part in (part for part in _PARTS if part in parts):
        with suppress(InputError):  # the clusters do not depend on it
            table = read_samples(source, _for_part(reading, part))
            if not count_gaps(table):
                yield table


def _for_part(reading: Options, part: str | None = None) -> Options:
    """The same samples of the same files. The study's roles are those of another part."""
    same = ("ignore", "more_paths", "samples", "max_samples", "max_unpacked_gib", "cache")
    return Options("expression", part, guesses=True, **{key: getattr(reading, key) for key in same})


def symbol_column(genes: Axis) -> str | None:
    """The column that holds symbols, if the genes' names are something else."""
    for key, column in genes.info.items():
        cells = [*map(as_text, column)]
        described = key == "Description" and mostly(genes.names, GENE_ID)  # as in GTEx's GCT files
        if (_SYMBOLS.fullmatch(str(key)) or described) and cells != genes.names:
            filled = [cell for cell in cells if not is_missing(cell)]
            if mostly(filled, re.compile(r"\S*[^\d\s]\S*")) and not mostly(filled, GENE_ID):
                return str(key)
    return None


def mean_count(X: Any) -> float:
    """Of the genes that were seen. Below it, the logarithm would magnify counting noise."""
    totals, seen = np.ravel(X.sum(axis=1)), np.count_nonzero(np.ravel(X.sum(axis=0)))
    return max(float(f"{np.median(totals) / max(seen, 1):.2g}"), 1.0)


def few_reads_only_blur(X: Any) -> bool:
    """Whether the genes of few reads vary much, but at random, while the others vary together.

    They may instead be all that marks a small group, and must then stay.
    """
    X = X[:: X.shape[0] // _LOOKED_AT + 1]
    X = np.asarray(X.toarray() if sparse.issparse(X) else X, float)
    X = X[X.sum(axis=1) > 0]
    if len(X) < 4:
        return False
    totals = X.sum(axis=1, keepdims=True)
    normalised = X / (totals / np.median(totals))
    well_counted = 2 * (normalised >= FEW_READS).sum(axis=0) >= len(X)
    logged = np.log1p(normalised / mean_count(X))
    logged -= logged.mean(axis=0)
    few, many = logged[:, ~well_counted], logged[:, well_counted]
    if (few**2).sum() <= _NOISE_SHARE * (logged**2).sum() or well_counted.sum() < len(X):
        return False
    return _beside_shuffled(few) < _ABOVE_SHUFFLED < _beside_shuffled(many)


def _beside_shuffled(centred: Floats) -> float:
    """The first component's variance, over what it is when each gene is shuffled on its own."""

    def first(values: Floats) -> float:
        values = values / np.linalg.norm(values, axis=1, keepdims=True).clip(1e-12)  # for depth
        return float(np.linalg.eigvalsh(values @ values.T)[-1])

    return first(centred) / max(first(np.random.default_rng(0).permuted(centred, axis=0)), 1)
