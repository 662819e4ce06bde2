"""New samples for `osil assign`, read and prepared exactly as a study's were."""

import json
import math
import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from osil._core.errors import InputError, blaming, suggest
from osil._core.types import Flags, Floats, Ints
from osil._infer.genes import counts_in
from osil._infer.patterns import looks_like_counts
from osil._infer.roles import decide_roles
from osil._infer.samples import read_raw
from osil._infer.subjects import merged
from osil._prepare.expression import Projection, Transformed
from osil._prepare.measurements import as_known
from osil._prepare.prepared import Prepared
from osil._prepare.series import as_series
from osil._read.decisions import NUMBERS, Role, listed, matches, some_of
from osil._read.options import STEM, Options
from osil._read.schema import check_values, plain_codes
from osil._read.table import IDS, Axis, Table, as_text, column_keys, count_gaps
from osil._read.text.numbers import is_missing

# --- Read a new file as a study's was read, and find the study's columns in it by name.


Settings = dict[str, Any]


def how_read(table: Table, width: int, study: Settings, source: Path) -> str:
    """What the prepared data must record of the table that was clustered."""
    ids = (decision.name for decision in table.decisions if decision.role is Role.NAME)
    columns = table.columns
    record = {
        "study": {key: value for key, value in study.items() if key != "custom_metric"},
        "format": source.suffix,
        "samples_in": table.found_in,
        "id_column": study.get("id_column", next(ids, None)),
        "width": len(columns.names) if columns.names else width,
        "columns": columns.names,
        "ids": {key: [*map(as_text, columns.info[key])] for key in IDS if key in columns.info},
        "levels": table.levels,
        "categories": [*table.categories],
        "periods": [*table.periods.items()],
        "shares": table.shares,
        "places": None if table.found_in == "columns" else table.column_places.tolist(),
        "blank_is_zero": table.blank_is_zero,
    }
    return json.dumps(record)


def read_like(path: Path, record: Settings, select: str | None, annotations: set[str]) -> Table:
    study, wanted = record["study"], record["columns"] or []
    obsm = study.get("expression", {}).get("obsm")
    if obsm:
        select = select or f"obsm/{obsm}"
    elif path.suffix == record["format"]:
        select = select or study.get("select")
    # A column of lists has given the study several.
    listed_as = Options.of(study).with_role(*NUMBERS)
    shares, by = record.get("shares", {}), study.get("by")
    wanted = [*(x for x in wanted if x.partition(" = ")[0] not in shares), *shares]
    worded = [*record["levels"], *shares, *([by] if by and by != STEM else [])]
    numbers = [name for name in (*wanted, *listed_as) if name not in worded]
    options = Options.of(
        study,
        guesses=True,  # its columns are found by name, and the rest may be anything
        categories=False,
        metric=None,
        samples=None,
        transform=None,
        select=select,
        more_paths=(),
        missing=study.get("missing", []),
        long=study.get("long", False),
        id_column=None,
        ignore=(),
        roles=dict.fromkeys(numbers, str(Role.MEASUREMENT)) if "expression" not in study else {},
    )
    try:
        raw = read_raw(path, options)
    except InputError as error:
        if not obsm:
            raise
        raise InputError(
            f"{study['name']} clustered its file's own {obsm}, which osil cannot compute for new "
            f"cells. {error} To start from the genes, make a study with --select X."
        ) from None
    if "expression" not in study:  # a gene's capitals tell its species
        _respell(raw, [*wanted, *filter(None, [record["id_column"]])])
    heads = {*raw.headings, *raw.rows.info}
    needed = {*wanted, *numbers, *worded}
    raw.fields = [field for field in raw.fields if field.name in needed or not field.fault()]
    ids = record["id_column"]
    # Among a few rows, a category could pass for their names.
    if ids is None and record["samples_in"] == "rows":
        raw.fields = [x for x in raw.fields if x.name in needed or x.name not in annotations]
    options = replace(
        options,
        samples_in=raw.samples_in or _orientation(raw, {*wanted}, record["samples_in"]),
        id_column=ids if ids is False or (ids and ids in heads) else None,
        annotations=[name for name in worded if name in heads],
        ignore=[name for name in study.get("ignore", ()) if matches(name, [*map(str, heads)])],
    )
    with blaming(path):
        try:
            table, samples_in = decide_roles(raw, options)
        except InputError as error:  # the study needs every one of its columns
            finding = re.sub(r"(Correct (it|them)\.).*", r"\1", str(error))
            raise InputError(finding) from None
    return table.transposed() if samples_in == "columns" else table


def _respell(raw: Table, wanted: list[str]) -> None:
    """A heading that differs only in its capitals is the study's."""
    heads, ours = {*raw.headings}, {*wanted}
    lacking = {name.casefold(): name for name in wanted if name not in heads}
    spelt = {head: lacking.get(head.casefold(), head) for head in heads - ours}
    raw.columns.names = raw.columns.names and [spelt.get(x, x) for x in raw.columns.names]
    raw.fields = [replace(field, name=spelt.get(field.name, field.name)) for field in raw.fields]


def _orientation(raw: Table, wanted: set[str], usual: str | None) -> str:
    if not wanted.isdisjoint(raw.columns.names or ()):
        return "rows"
    down = [raw.rows.names or [], *(field.cells for field in raw.fields)]
    return "columns" if any(not wanted.isdisjoint(cells) for cells in down) else usual or "rows"


def column_places(table: Table, record: Settings, needed: Ints, what: str) -> Ints:
    """Where each of the study's columns is in the table, or -1."""
    names, width = record["columns"], table.values.shape[1]
    if names is None:
        if width != record["width"]:
            raise InputError(f"it has {width} {what}s of numbers, and the study {record['width']}.")
        warnings.warn(
            f"The study's {what}s have no names, so they are taken in order.", stacklevel=2
        )
        return np.arange(width)
    ours, theirs = column_keys([Axis(names, record["ids"]), table.columns])
    places = theirs.get_indexer(ours)
    lacking = [names[j] for j in needed if places[j] < 0]
    if lacking:
        spare = sorted({*(table.columns.names or ())} - {*names})
        advice = suggest(lacking[0], spare) if spare else ""
        if what == "gene":
            advice = "Give the counts of all genes, from before any filter."
        raise InputError(
            f"it lacks {len(lacking):,} of the {len(needed):,} {what}s that the study used: "
            f"{listed(lacking, 10)}. {advice}".strip()
        )
    return places


def with_categories(table: Table, levels: dict[str, list[str]]) -> Table:
    """With the study's codes. A category that it never saw gets -1, which differs from them all."""
    columns = {}
    for name in (name for name in levels if name in table.rows.info):
        cells = pd.Series(plain_codes([*map(as_text, table.rows.info[name])]), dtype=object)
        codes = pd.Index(plain_codes(levels[name])).get_indexer(cells)
        columns[name] = np.where((codes < 0) & cells.map(is_missing), np.nan, codes)
        new = cells[columns[name] < 0].unique()
        if len(new):
            warnings.warn(f"The study had no {listed(new)} in '{name}'.", stacklevel=2)
    if not columns:
        return table
    names = [*(table.columns.names or ()), *columns]
    return replace(table, values=np.c_[table.values, *columns.values()], columns=Axis(names))


# --- Prepare new samples exactly as a study's were. Nothing is decided anew from their file.


_NEGLIGIBLE = 0.01  # of a cell's counts
_RARE = 0.02  # of the study's values lie beyond the usual new one, if that is on another scale
_OTHER_UNIT = 1.5  # the least factor between two units, as of miles and kilometres
_ADD_THEM = "Add them to the study's own file and run it again: your names stay on their samples."


class Genes(NamedTuple):
    columns: Ints  # among the study's
    logged: sparse.csr_matrix  # as the study's are


class Newcomers(NamedTuple):
    names: list[str]
    usable: Flags  # the others have too few values, or values that the study's steps do not take
    points: Floats  # of the usable ones
    genes: Genes | None = None  # of single cells


def read_newcomers(data: Prepared, path: Path, select: str | None) -> Newcomers:
    record = json.loads(data.array("uns/reading"))
    study = record["study"]
    _check_possible(data, study)
    table = read_like(path, record, select, {*data.annotations})
    recipe = study.get("expression", {"obsm": None})
    from_counts = "obsm" not in recipe and recipe["log"]
    if from_counts and not select and not looks_like_counts(table.values):
        table = counts_in(path, Options()) or table
    names = table.row_names
    with blaming(path):
        table = as_series(table, study)
        obsm = study.get("expression", {}).get("obsm")
        if obsm:
            return Newcomers(names, *_own_components(table, obsm, data.info.width))
        if "expression" in study:
            return Newcomers(names, *_cells(table, data, record))
        return _measurements(table, data, record)


def _check_possible(data: Prepared, study: Settings) -> None:
    if data.info.batch:
        raise InputError(
            f"{study['name']} was corrected for '{data.info.batch}'. Harmony moves all the cells "
            f"together, and cannot correct new ones in the same way. {_ADD_THEM}"
        )
    if data.metric == "precomputed":
        raise InputError(
            f"{study['name']} has only the distances between its own samples, so new ones cannot "
            f"be measured against them. {_ADD_THEM}"
        )


def _own_components(table: Table, obsm: str, width: int) -> tuple[Flags, Floats]:
    if table.values.shape[1] < width:
        raise InputError(
            f"its {obsm} has {table.values.shape[1]} columns, and the study's {width}."
        )
    warnings.warn(
        f"The study clustered its file's own {obsm}. The result holds only if the new cells' "
        "comes from the same fitted model, and was not computed apart.",
        stacklevel=2,
    )
    points = np.asarray(table.values[:, :width], float)
    usable = np.isfinite(points).all(axis=1)
    return usable, points[usable]


def _cells(table: Table, data: Prepared, record: Settings) -> tuple[Flags, Floats, Genes | None]:
    recipe = record["study"]["expression"]
    projection = Projection(*(data.array(f"uns/projection/{key}") for key in Projection._fields))
    places = column_places(table, record, projection.genes, "gene")
    if count_gaps(table):
        raise InputError("it has gaps, and those of new samples' genes cannot be filled.")
    check_values(table, "expression")
    if recipe["log"] and not looks_like_counts(table.values):
        raise InputError("the study was made from counts, and these are not.")
    if not recipe["log"] and looks_like_counts(table.values) and not data.info.has_counts:
        raise InputError("these are counts, and the study was made from values that are not.")
    present = places >= 0
    if recipe["normalise"] and not present.all():
        blocks = data.feature_blocks(unlogged=True)
        totals = np.sum([np.ravel(block.sum(axis=0)) for _, block in blocks], axis=0)
        share = totals[~present].sum() / totals.sum()
        if share > _NEGLIGIBLE:
            warnings.warn(
                f"It lacks {(~present).sum():,} other genes, with {share:.0%} of the study's "
                "counts, so the cells' totals are not quite comparable.",
                stacklevel=2,
            )
    X = sparse.csr_matrix(table.values)[:, places[present]]
    usable = (X.getnnz(axis=1) > 0) | (not recipe["normalise"])
    among_present = projection._replace(genes=present.cumsum()[projection.genes] - 1)
    points = among_present.apply(X[usable], recipe)
    if recipe["recipe"] == "bulk" or not usable.any():
        return usable, points, None
    steps = recipe["normalise"], recipe["log"], projection.unit, projection.total
    logged = Transformed(X[usable], *steps).whole()
    if recipe["log"]:
        logged.data /= math.log(data.info.log_base)
    return usable, points, Genes(np.flatnonzero(present), logged)


def _measurements(table: Table, data: Prepared, record: Settings) -> Newcomers:
    study, known = record["study"], data.array("obsm/values")
    known = data.array("X") if known is None else known
    lacking = [
        x for x in record["levels"] if x not in table.rows.info and study["metric"] != "gower"
    ]
    for name in lacking if len(lacking) < record["width"] / 2 else ():
        table.rows.info[name] = [""] * table.values.shape[0]
        warnings.warn(f"It has no column '{name}', so that category does not count.", stacklevel=2)
    table = with_categories(table, record["levels"] | record.get("shares", {}))
    if study.get("by"):
        table = _merged(table, record)
    places = column_places(table, record, np.arange(record["width"]), "column")
    values = table.values[:, places]
    values = np.array(values.toarray() if sparse.issparse(values) else values, float)
    if record["blank_is_zero"]:
        blank = np.isnan(values)
        blank[:, record["categories"]] = False  # their 0 is a level
        values[blank] = 0
    table = replace(table, values=values, columns=Axis(record["columns"]), notes=[])
    table.categories = {j: record["levels"][record["columns"][j]] for j in record["categories"]}
    table.periods = dict(record.get("periods", ()))
    table.columns.places = record.get("places")
    check_values(table, study["kind"])
    if study["kind"] == "features":
        _warn_of_other_scales(table, known)
    enough = max(np.median((~np.isnan(known)).sum(axis=1)) / 2, 1)
    usable = (~np.isnan(values)).sum(axis=1) >= enough
    taken, points = as_known(table.without(0, np.flatnonzero(~usable)), study, known.astype(float))
    usable[usable.copy()] = taken
    for note in table.notes:
        warnings.warn(f"{note} of the study.", stacklevel=2)
    return Newcomers(table.row_names, usable, points)


def _merged(table: Table, record: Settings) -> Table:
    """As the study's rows were, whatever varies among these."""
    names, levels = table.columns.names or [], record["levels"] | record["shares"]
    periods = {record["columns"][j]: period for j, period in record["periods"]}
    table.categories = {j: levels[name] for j, name in enumerate(names) if name in levels}
    table.periods = {j: periods[name] for j, name in enumerate(names) if name in periods}
    return merged(table, record["study"]["by"], record["shares"])[0]


def _warn_of_other_scales(table: Table, known: Floats) -> None:
    """The usual new value is one that the study hardly has. Zeros are the same in any unit."""
    found = []
    for j in table.measured:
        new, old = (x[(x != 0) & ~np.isnan(x)] for x in (table.values[:, j], known[:, j]))
        if not len(new) or not len(old):
            continue
        theirs, ours, rare = np.median(new), np.median(old), _RARE if len(new) > 2 else 0
        is_rare = min((old <= theirs).mean(), (old >= theirs).mean()) <= rare
        if is_rare and not 1 / _OTHER_UNIT < theirs / (ours or 1) < _OTHER_UNIT:
            usual = f"about {theirs:.4g}, and {ours:.4g} in the study"
            found.append(f"column {table.columns.describe(j)} ({usual})")
    if found:
        warnings.warn(
            f"The new values are on another scale in {some_of(found, 5)}. If they are in another "
            "unit, convert them first: until then, the clusters that they get are wrong.",
            stacklevel=2,
        )
