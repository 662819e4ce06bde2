"""From measurements, marks or series to points under a metric."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from osil._base.errors import InputError
from osil._base.types import Flags, Floats
from osil._distances.gower import Coding
from osil._distances.matrix import ensure_matrix_fits
from osil._distances.metrics import BINARY_METRICS, CODED_GOWER, Metric
from osil._distances.space import Space, make_space
from osil._distances.undefined import check_defined
from osil._meaning.lineages import short_names
from osil._meaning.weights import listed_weights
from osil._prepare.gaps import filled
from osil._prepare.mixing import SCALED, mixed, scaled
from osil._prepare.transforms import transformed
from osil._read.table import Table, count_gaps

_MOST_LEVELS = 100  # of a category, that get a column to describe clusters by


def as_points(table: Table, study: Mapping[str, Any]) -> tuple[Floats, str]:
    """The values as the study's keys and its metric need them, and the metric's name on those."""
    # Sums round by the layout in memory, which depends on how the file happened to be parsed.
    values = table.values = np.ascontiguousarray(table.values)
    metric = study["metric"]
    if study.get("transform", "none") != "none":
        values = transformed(table, study["transform"], study.get("transform_columns"))
    if metric == "gower":  # which scales by itself
        return Coding.of(values, tuple(table.categories)).apply(values), CODED_GOWER
    if table.categories or listed_weights(study):
        return mixed(table, values, values, study), metric
    if metric != "fmadogram" and count_gaps(table):
        if metric in BINARY_METRICS:
            return _on_shared_markers(values, metric), "precomputed"
        values = filled(values, table.notes)
    if study.get("scale"):
        table.notes.append(SCALED)
        values = scaled(values)
    return values, metric


def as_known(table: Table, study: Mapping[str, Any], known: Floats) -> tuple[Flags, Floats]:
    """As `as_points`, with the numbers that each step found in the study's `known` values.

    Also says which samples these are: a step may not take the others' values.
    """
    values, metric = table.values, study["metric"]
    transform = study.get("transform", "none")
    if transform != "none":
        columns, untransformed = (
            study.get("transform_columns"),
            replace(table, values=known, notes=[]),
        )
        values = transformed(replace(table, notes=[]), transform, columns, known)
        zeros = (table.values == 0).any(axis=0) & (np.nanmin(known, axis=0) > 0)
        known = transformed(untransformed, transform, columns)
        logged = ~np.isclose(known, untransformed.values, equal_nan=True).all(axis=0)
        for j in np.flatnonzero(zeros & logged & (transform == "log")).tolist():
            table.notes.append(f"0 in column {table.columns.describe(j)} taken as the least value")
    taken = ~np.isinf(values).any(axis=1)
    values = values[taken]
    if metric == "gower":
        return taken, Coding.of(known, tuple(table.categories)).apply(values)
    if table.categories or listed_weights(study):
        return taken, mixed(table, values, known, study)
    if metric in BINARY_METRICS and np.isnan(values).any():
        raise InputError("it has gaps, and the study had none. Fill them in, or remove their rows.")
    if metric != "fmadogram":
        values = filled(values, table.notes, known=known)
    return taken, scaled(values, filled(known, [])) if study.get("scale") else values


def _on_shared_markers(values: Floats, metric: str) -> Floats:
    if metric not in ("jaccard", "dice"):
        raise InputError(f"the {metric} distance allows no gaps; jaccard and dice do.")
    ensure_matrix_fits(len(values), 4)
    present, absent = (values == 1).astype(float), (values == 0).astype(float)
    differ = present @ absent.T
    differ = differ + differ.T
    return differ / np.maximum(differ + (1 + (metric == "dice")) * present @ present.T, 1)


def checked_space(points: Floats, metric: Metric, table: Table) -> Space:
    space = make_space(points, metric)
    check_defined(space, table.rows.describe)
    return space


def readable_features(table: Table) -> tuple[Floats, list[str] | None, list[str] | None]:
    """To describe clusters by, with their names and ids. A category's levels become 0 and 1.

    One of two levels will do, and a lineage goes by its end.
    """
    if not table.categories:
        short = table.columns.names and short_names(table.columns.names)
        return table.values, short or table.columns.names, table.columns.names if short else None
    columns, names = [], []
    for j, name in enumerate(table.columns.names or ()):
        column, levels = table.values[:, j], table.categories.get(j, [])
        codes = range(1 if len(levels) == 2 else 0, min(len(levels), _MOST_LEVELS))
        columns += [np.where(np.isnan(column), np.nan, column == code) for code in codes] or [
            column
        ]
        names += [f"{name} = {levels[code]}" for code in codes] or [name]
    return np.column_stack(columns), names, None
