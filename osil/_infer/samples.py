"""The one way from a file to samples in rows."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from scipy import sparse

from osil._core.errors import InputError, blaming
from osil._core.machine import ensure_room
from osil._infer import missing_codes
from osil._infer.layouts import (
    at_rank,
    for_the_data,
    from_pairs,
    is_matrix,
    joined,
    pair_columns,
    read_sheet,
    side_of,
    warn_if_square,
)
from osil._infer.long_tables import widened
from osil._infer.pooling import parsed
from osil._infer.roles import decide_roles
from osil._read.decisions import Role, doubts, matches, option, phrases
from osil._read.formats.distances import as_distances
from osil._read.options import STEM, Options, ReadCache
from osil._read.schema import check_values, without_ignored
from osil._read.table import Field, Table, with_origins

_COLUMNS = {"expression": "genes", "series": "times", "distances": "distances"}


def reading_options(
    study: Mapping[str, Any], limits: Mapping[str, Any], cache: ReadCache | None
) -> Options:
    """Those that apply the study's keys, and guess nothing."""
    specs = [study.get(key, {}) for key in ("labels", "clusters")]
    annotations = [spec["column"] for spec in specs if "column" in spec and "path" not in spec]
    annotations += [
        study[key] for key in ("batch", "by") if study.get(key) not in (None, False, STEM)
    ]
    coordinates = study.get("coordinates")
    if coordinates and not {"path", "select"} & set(coordinates):
        annotations += coordinates["columns"]
    options = Options.of(
        study,
        annotations=annotations,
        max_samples=limits["samples"],
        max_unpacked_gib=limits["unpacked_gib"],
        cache=cache,
    )
    obsm = study.get("expression", {}).get("obsm")
    return replace(options, kind="features", select=f"obsm/{obsm}") if obsm else options


def read_samples(path: Path, options: Options) -> Table:
    return as_samples(read_raw(path, options), path, options)


def read_raw(path: Path, options: Options) -> Table:
    """The table as the file has it, but wide. Its `kind` is set if its layout tells."""
    table = parsed(path, options)
    if table.has_series and options.kind == "series":
        table.samples_in = "columns"
    with blaming(path):
        table = missing_codes.with_gaps_for(table, options.missing)
        if options.kind == "features" and not sparse.issparse(table.values) and is_matrix(table):
            return replace(table, kind="distances")
        return widened(with_origins(table), options)


def as_samples(table: Table, path: Path, options: Options) -> Table:
    """Samples in rows. The first note gives the shape. The raw table can be used again."""
    ignore = options.ignore
    sheet = read_sheet(options)
    if sheet:
        side = options.samples_in or table.samples_in or side_of(sheet, table)
        options = replace(for_the_data(options, sheet, table), samples_in=side)
    with blaming(path):
        table = table.copy()
        table.order = _headings_in_order(table)
        if table.long:  # whose own columns were left out when it was made wide
            gone = [decision.name for decision in table.decisions]
            options = replace(options, ignore=[x for x in options.ignore if not matches(x, gone)])
        if options.kind == "distances":
            table = as_distances(decide_roles(from_pairs(table) or table, options)[0])
        elif table.kind == "distances":
            declared, seen = "it holds distances or genotypes", "this looks like a distance matrix"
            raise InputError(f"{declared if table.samples_in else seen}. Give --kind distances.")
        else:
            table = _as_features(table, options)
        table = without_ignored(joined(table, sheet) if sheet else table, ignore)
        n, width = table.values.shape
        # A raw matrix lists millions of barcodes that have no read.
        held = (table.values.getnnz(axis=1) > 0).sum() if sparse.isspmatrix(table.values) else n
        if n < 3 or held > options.max_samples:
            raise InputError(f"it has {n:,} sample(s); osil takes 3 to {options.max_samples:,}.")
    for doubt in doubts(table.decisions):
        warnings.warn(doubt, stacklevel=2)
    shape = f"{n:,} samples × {width:,} {_COLUMNS.get(options.kind, 'features')}"
    table.notes = [shape, *table.notes, *phrases(table.decisions)]
    if table.found_in:
        table.notes.append(f"samples in {table.found_in}")
    table.encoding = options.encoding
    return table


def _headings_in_order(table: Table) -> list[str]:
    """A column with no heading goes by its place, as among the annotations."""
    names = table.columns.names or [""] * table.values.shape[1]
    columns = [*zip(table.column_places.tolist(), names, strict=True)]
    columns += [(field.place, field.name) for field in table.fields]
    return [name or str(place) for place, name in sorted(columns)]


def listed_pairs(table: Table, options: Options) -> tuple[Field, Field, str, int] | None:
    return None if options.is_gower or options.ignore else pair_columns(table, complete=True)


def _as_features(table: Table, options: Options) -> Table:
    if sparse.issparse(table.values) and options.kind != "expression":
        size = 8.0 * table.values.shape[0] * table.values.shape[1]
        ensure_room(size, "the dense matrix", "Counts of genes stay sparse with --kind expression.")
        table.values = table.values.toarray()
    pairs = listed_pairs(table, options)
    if pairs:
        first, second, values, _ = pairs
        raise InputError(
            f"columns {first} and {second} make it a list of pairs, not of samples. If "
            f"{values} is a distance, give --kind distances; if not, give "
            f"{option('ignore', first.name or f'column {first.place}')}."
        )
    dense = not sparse.issparse(table.values)
    untyped = dense and table.samples_in is None
    table, samples_in = decide_roles(table, options)
    _check_shape(table, options, untyped)
    plain = untyped and options.kind == "features" and not options.is_gower
    if options.blanks == "zero" or (plain and options.guesses and not options.blanks):
        table = missing_codes.with_zeros_for_blanks(table, is_asked=bool(options.blanks))
    check_values(table, options.kind)
    if dense and options.missing is None and options.guesses:
        table = missing_codes.with_gaps_for(table, missing_codes.obvious_codes(table, options.kind))
    if dense and (options.missing is None or options.missing):  # which may not be the only codes
        missing_codes.check_codes(table, samples_in, may_refuse=options.missing is None)
    table.found_in = samples_in
    return at_rank(table.transposed() if samples_in == "columns" else table, options.rank)


def _check_shape(table: Table, options: Options, untyped: bool) -> None:
    names, unused = table.rows.names, [x for x in table.decisions if x.role is Role.CATEGORY]
    if not min(table.values.shape) and not options.kind_is_open:
        roles = " ".join(option("role", f"{x.name}=category") for x in unused[:5] if x.name)
        hint = f" To cluster its words, give {roles}." if roles else ""
        raise InputError(f"it has no column of numbers to cluster.{hint}")
    if not untyped:
        return
    if names and not names[-1] and all(names[:-1]):
        raise InputError("only the last row has no name. Name it, or remove it if it is a total.")
    warn_if_square(table)
