"""The rows that the metric measures, and any genes that will describe the clusters."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from osil._base.errors import InputError
from osil._base.types import Flags, Floats
from osil._base.workers import Workers
from osil._distances.metrics import Metric
from osil._distances.space import Space
from osil._meaning.genes import genes_beside
from osil._meaning.patterns import looks_like_counts
from osil._pipeline.custom_code import resolved_metric
from osil._prepare.batches import harmonised
from osil._prepare.counts import unlogged_layer
from osil._prepare.expression import (
    Projection,
    for_markers,
    principal_components,
)
from osil._prepare.gaps import filled
from osil._prepare.genes import names_and_ids
from osil._prepare.logarithms import log_base
from osil._prepare.measure import as_points, checked_space
from osil._read.options import Options
from osil._read.steps import Step
from osil._read.table import Table, count_gaps

Settings = dict[str, Any]


@dataclass(frozen=True)
class Genes:
    logged: sparse.csr_matrix
    names: list[str] | None
    ids: list[str] | None
    annotations: dict[str, Any]
    layers: dict[str, sparse.csr_matrix]  # the counts, or other values that are not logged
    # The rest is known only if osil made the components.
    count: int | None = None
    variance_shares: Floats | None = None
    log_base: float = math.e
    counts_a_unit: float | None = None
    depths: Floats | None = None
    projection: Projection | None = None


class Representation(NamedTuple):
    points: Floats | None  # None if the file gave only distances
    metric_name: str
    metric: Metric
    space: Space
    genes: Genes | None
    uncorrected: Floats | None = None  # the points before Harmony


def represent(
    table: Table, kept: Flags, source: Path, study: Settings, reading: Options, workers: Workers
) -> Representation:
    """`kept` says which of the file's samples the table has."""
    name, genes, uncorrected = study["metric"], None, None
    if study["kind"] == "distances":
        return Representation(None, name, name, Space(table.values, "precomputed"), None)
    if "obsm" in study.get("expression", ()):
        points, genes = _own_components(table, kept, source, study, reading)
    elif "expression" in study:
        layers = unlogged_layer(table, kept, source, reading)
        points, genes = _components_of_genes(table, layers, study, workers)
    else:
        points, name = as_points(table, study)
    batch = study.get("batch")
    if batch:
        uncorrected, points = points, harmonised(points, table.rows.info, batch, table.notes)
    points = np.ascontiguousarray(points, dtype=np.float64)
    metric = resolved_metric(name, study.get("custom_metric"))
    space = checked_space(points, metric, table)
    return Representation(points, name, metric, space, genes, uncorrected)


def _genes(logged: Any, layers: dict[str, Any], table: Table, study: Settings) -> Genes:
    names, ids = names_and_ids(table, study.get("symbols"))
    return Genes(
        sparse.csr_matrix(logged, dtype=np.float32), names, ids, table.columns.info, layers
    )


def _genes_as_given(
    values: Any, layers: dict[str, Any], table: Table, study: Settings, notes: list[str]
) -> Genes:
    """Counts are logged here. Logged values keep the file's base."""
    base = math.e
    if not looks_like_counts(values):
        base = log_base(values, table, study["expression"], notes)
    return replace(_genes(for_markers(values), layers, table, study), log_base=base)


def _own_components(
    table: Table, kept: Flags, source: Path, study: Settings, reading: Options
) -> tuple[Floats, Genes | None]:
    recipe, width = study["expression"], table.values.shape[1]
    count = width if recipe["components"] == "auto" else recipe["components"]
    if count > width:
        raise InputError(f"{recipe['obsm']} has {width} columns, not {count}.")
    table.values = table.values[:, :count]
    said = f"Its first {count} columns were clustered as they are."
    table.notes.append(Step(f"its first {count} columns", said))
    expression = genes_beside(source, reading)
    if expression is None or expression.values.shape[0] != len(kept):
        return table.values, None
    expression = expression.without(0, np.flatnonzero(~kept))
    layers = unlogged_layer(expression, kept, source, reading)
    return table.values, _genes_as_given(expression.values, layers, expression, study, table.notes)


def _components_of_genes(
    table: Table, layers: dict[str, Any], study: Settings, workers: Workers
) -> tuple[Floats, Genes]:
    recipe = study["expression"]
    if count_gaps(table):
        counted = looks_like_counts(table.values)
        logged = filled(np.log1p(table.values) if counted else table.values, table.notes, True)
        table.values = np.expm1(logged) if counted else logged
        if counted:
            table.notes.append(Step("on the log scale", "That was done on log(x + 1)."))
    pca = principal_components(table, recipe, workers)
    if recipe["log"]:
        genes = _genes(pca.expression, layers, table, study)
    else:
        genes = _genes_as_given(pca.expression, layers, table, study, table.notes)
    genes = replace(genes, count=pca.genes, variance_shares=pca.shares, projection=pca.projection)
    if recipe["log"] and recipe["recipe"] == "paper":
        per_million = None if pca.depths is None else float(np.median(pca.depths)) / 1e6
        genes = replace(genes, log_base=2, counts_a_unit=per_million)
    elif recipe["log"] and pca.depths is not None:
        genes = replace(genes, counts_a_unit=pca.unit, depths=pca.depths)
    return pca.scores, genes
