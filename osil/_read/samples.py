"""The one way from a file to samples in rows."""

import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from scipy import sparse

from osil._base.errors import InputError, blaming
from osil._base.machine import ensure_room
from osil._read import refusals
from osil._read.barcodes import with_origins
from osil._read.decisions import doubts, phrases
from osil._read.distances import as_distances
from osil._read.folders import read_several
from osil._read.long import widened
from osil._read.missing_codes import (
    check_codes,
    obvious_codes,
    with_gaps_for,
    with_zeros_for_blanks,
)
from osil._read.options import Options
from osil._read.pairs import from_pairs
from osil._read.recognise import read_table
from osil._read.roles import decide_roles
from osil._read.table import Table

_COLUMNS = {"expression": "genes", "series": "times", "distances": "distances"}


def read_samples(path: Path, options: Options) -> Table:
    try:
        return as_samples(read_raw(path, options), path, options)
    except InputError as refusal:
        if options.kind_is_assumed and (table := read_if_distances(path, options, refusal)):
            return table
        raise


def read_if_distances(
    path: Path, options: Options, refusal: InputError, or_pairs: bool = False
) -> Table | None:
    """For a file that was refused as features: a triangle is ragged, and a square is known."""
    try:
        table = read_samples(path, replace(options, kind="distances", kind_is_assumed=False))
    except InputError:
        if isinstance(refusal, refusals.LooksLikeDistances):
            raise
        return None
    return table if table.layout in ("square", *["pairs"] * or_pairs) else None


def read_raw(path: Path, options: Options) -> Table:
    """The table as the file has it, but wide."""
    if options.cache:
        table = options.cache.table(_how_parsed(options), partial(_parsed, path, options))
    else:
        table = _parsed(path, options)
    if table.has_series and options.kind == "series":
        table.samples_in = "columns"
    with blaming(path):
        table = with_gaps_for(_numeric(table), options.missing)
        return widened(with_origins(table), options)


def _parsed(path: Path, options: Options) -> Table:
    if options.more_paths:
        return read_several([path, *map(Path, options.more_paths)], options, read_table)
    with blaming(path):
        return read_table(path, options)


def _how_parsed(options: Options) -> str:
    """Less what recognising a file finds out, as that is applied to the parsed table."""
    decided: dict[str, Any] = dict.fromkeys(("samples_in", "missing", "roles", "long", "pool"))
    decided |= dict.fromkeys(("annotations", "usually_in", "with_gaps", "more_paths", "cache"))
    return repr(
        replace(options, kind="distances" if options.kind == "distances" else "", **decided)
    )


def as_samples(table: Table, path: Path, options: Options) -> Table:
    """Samples in rows. The first note gives the shape. The raw table can be used again."""
    with blaming(path):
        table = table.copy()
        if options.kind_is_assumed and table.kind:
            options = replace(options, kind=table.kind, mixed=False)
        if table.long:  # which has left them out
            options = replace(options, ignore=())
        if options.kind == "distances":
            table = as_distances(decide_roles(from_pairs(table) or table, options)[0])
        elif table.kind == "distances":
            raise InputError(f"it holds distances or genotypes. {refusals.AS_DISTANCES}")
        else:
            table = _as_features(table, options)
        n, width = table.values.shape
        # A raw matrix lists millions of barcodes that have no read.
        held = (table.values.getnnz(axis=1) > 0).sum() if sparse.isspmatrix(table.values) else n
        if n < 3 or held > options.max_samples:
            raise InputError(f"it has {n:,} sample(s); osil takes 3 to {options.max_samples:,}.")
    for doubt in doubts(table.decisions):
        warnings.warn(doubt, stacklevel=2)
    shape = f"{n:,} samples × {width:,} {_COLUMNS.get(options.kind, 'features')}"
    where = [f"samples in {table.found_in}"] * bool(table.found_in)
    table.notes = [shape, *table.notes, *phrases(table.decisions), *where]
    table.encoding = options.encoding
    return table


def _numeric(table: Table) -> Table:
    if table.values.dtype.kind not in "biuf" or table.values.ndim not in (1, 2):
        raise InputError("it is not a table of real numbers.")
    if table.values.ndim == 1:
        table.values = table.values[:, None]
    if not table.values.shape[0]:
        raise InputError("it has no rows of numbers.")
    return table


def _as_features(table: Table, options: Options) -> Table:
    if sparse.issparse(table.values) and options.kind != "expression":
        size = 8.0 * table.values.shape[0] * table.values.shape[1]
        ensure_room(
            size, "the dense matrix", "`osil report` keeps counts sparse (`kind: expression`)."
        )
        table.values = table.values.toarray()
    if not options.ignore:
        refusals.check_not_pairs(table, options)
    dense = not sparse.issparse(table.values)
    if plain := dense and table.samples_in is None and options.kind == "features":
        refusals.check_not_distances(table)
    table, samples_in = decide_roles(table, options)
    if not min(table.values.shape):
        hint = " Gower's distance (--metric gower) uses categories." * bool(table.fields[1:])
        raise InputError(f"it has no column of numbers to cluster.{hint}")
    if plain:
        refusals.check_not_distances(table)
    if dense and table.samples_in is None:
        refusals.check_shape(table)
    if plain and options.roles is not None and not options.mixed:
        table = with_zeros_for_blanks(table)
    refusals.check_values(table, options)
    if dense and options.missing is None:
        if options.roles is not None:
            table = with_gaps_for(table, obvious_codes(table, options.kind))
        check_codes(table, samples_in)
    table.found_in = samples_in
    return table.transposed() if samples_in == "columns" else table
