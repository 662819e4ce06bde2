"""Prepare new samples exactly as a study's were. Nothing is decided anew from their file."""

import json
import math
import warnings
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

from osil._core.errors import InputError, blaming
from osil._core.types import Flags, Floats, Ints
from osil._infer.genes import counts_in
from osil._infer.patterns import looks_like_counts
from osil._infer.subjects import merged
from osil._prepare.expression import Projection, Transformed
from osil._prepare.measurements import as_known
from osil._prepare.new_files import Settings, column_places, read_like, with_categories
from osil._prepare.prepared import Prepared
from osil._prepare.series import as_series
from osil._read.decisions import some_of
from osil._read.options import Options
from osil._read.schema import check_reach, check_values, keys_of
from osil._read.table import Axis, Table, count_gaps

_NEGLIGIBLE = 0.01  # of a cell's counts
_FEW = 5  # new values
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
    table.shares = record.get("shares", {})
    table.periods = dict(record.get("periods", ()))
    table.columns.places = record.get("places")
    check_values(table, study["kind"])
    if study["kind"] == "features":
        _check_scales(table, known)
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


def _is_another_scale(new: Floats, old: Floats) -> bool:
    """The usual new value is one that the study hardly has. Of a few, it must be far outside."""
    theirs, ours = np.median(new), np.median(old)
    if len(new) < _FEW:
        ours = np.clip(theirs, old.min(), old.max())
    is_rare = min((old <= theirs).mean(), (old >= theirs).mean()) <= _RARE
    return bool(is_rare and not 1 / _OTHER_UNIT < theirs / (ours or 1) < _OTHER_UNIT)


def _check_scales(table: Table, known: Floats) -> None:
    """Zeros are the same in any unit, and shares have none."""
    found, names = [], keys_of(table)
    for j in (*table.measured, *table.periods):
        new, old = (x[(x != 0) & ~np.isnan(x)] for x in (table.values[:, j], known[:, j]))
        if not len(new) or not len(old) or names[j].partition(" = ")[0] in table.shares:
            continue
        if j in table.periods:
            check_reach(names[j], new, table.periods[j])
            differs = table.periods[j] == 360 and len(new) >= _FEW and np.abs(new).max() <= math.tau
        else:
            differs = _is_another_scale(new, old)
        if differs:
            usual = f"about {np.median(new):.4g}, and {np.median(old):.4g} in the study"
            found.append(f"column {table.columns.describe(j)} ({usual})")
    if found:
        warnings.warn(
            f"The new values are on another scale in {some_of(found, 5)}. If they are in another "
            "unit, convert them first: until then, the clusters that they get are wrong.",
            stacklevel=2,
        )
