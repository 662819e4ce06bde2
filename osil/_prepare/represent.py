"""The rows that the metric measures, and any genes that will describe the clusters."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from osil._base.errors import InputError
from osil._base.types import Floats
from osil._base.workers import Workers
from osil._distances.metrics import Metric
from osil._distances.space import Space
from osil._pipeline.custom_code import resolved_metric
from osil._prepare.batches import harmonised
from osil._prepare.expression import (
    for_markers,
    genes_beside,
    looks_like_counts,
    principal_components,
)
from osil._prepare.gaps import count_gaps, filled
from osil._prepare.genes import names_and_ids
from osil._prepare.measure import as_points, checked_space
from osil._read.options import Options
from osil._read.table import Table

Settings = dict[str, Any]


@dataclass(frozen=True)
class Genes:
    logged: sparse.csr_matrix
    names: list[str] | None
    ids: list[str] | None
    # The rest is known only if osil made the components.
    count: int | None = None
    variance_shares: Floats | None = None
    log_base: float = math.e
    counts_a_unit: float | None = None
    depths: Floats | None = None


class Representation(NamedTuple):
    points: Floats | None  # None if the file gave only distances
    metric_name: str
    metric: Metric
    space: Space
    genes: Genes | None


def represent(
    table: Table, source: Path, study: Settings, reading: Options, workers: Workers
) -> Representation:
    name, genes = study["metric"], None
    if study["kind"] == "distances":
        return Representation(None, name, name, Space(table.values, "precomputed"), None)
    if "obsm" in study.get("expression", ()):
        points, genes = _own_components(table, source, study, reading)
    elif "expression" in study:
        points, genes = _components_of_genes(table, study, workers)
    else:
        points, name = as_points(table, study)
    if batch := study.get("batch"):
        points = harmonised(points, table.rows.info, batch)
        table.notes.append(f"corrected for '{batch}' with Harmony (Korsunsky et al., 2019)")
    points = np.ascontiguousarray(points, dtype=np.float64)
    metric = resolved_metric(name, study.get("custom_metric"))
    return Representation(points, name, metric, checked_space(points, metric, table), genes)


def _genes(logged: Any, table: Table, study: Settings) -> Genes:
    names, ids = names_and_ids(table, study.get("symbols"))
    return Genes(sparse.csr_matrix(logged, dtype=np.float32), names, ids)


def _own_components(
    table: Table, source: Path, study: Settings, reading: Options
) -> tuple[Floats, Genes | None]:
    recipe, width = study["expression"], table.values.shape[1]
    count = width if recipe["components"] == "auto" else recipe["components"]
    if count > width:
        raise InputError(f"{recipe['obsm']} has {width} columns, not {count}.")
    table.values = table.values[:, :count]
    table.notes.append(f"its first {count} columns")
    expression = genes_beside(source, reading)
    if expression is None or expression.values.shape[0] != len(table.values):
        return table.values, None
    return table.values, _genes(for_markers(expression.values), expression, study)


def _components_of_genes(table: Table, study: Settings, workers: Workers) -> tuple[Floats, Genes]:
    recipe = study["expression"]
    if count_gaps(table):
        counted = looks_like_counts(table.values)
        logged = filled(np.log1p(table.values) if counted else table.values, table.notes, True)
        table.values = np.expm1(logged) if counted else logged
    pca = principal_components(table, recipe, workers)
    genes = _genes(pca.expression if recipe["log"] else for_markers(pca.expression), table, study)
    genes = replace(genes, count=pca.genes, variance_shares=pca.shares)
    if recipe["log"] and recipe.get("recipe", "paper") == "paper":
        per_million = None if pca.depths is None else float(np.median(pca.depths)) / 1e6
        genes = replace(genes, log_base=2, counts_a_unit=per_million)
    elif recipe["log"] and pca.depths is not None:
        genes = replace(genes, counts_a_unit=pca.unit, depths=pca.depths)
    return pca.scores, genes
