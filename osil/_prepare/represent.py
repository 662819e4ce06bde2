"""The rows that the metric measures, and the features that will describe the clusters."""

from pathlib import Path
from typing import Any

import anndata
import numpy as np
import pandas as pd
from scipy import sparse

from osil._base.errors import InputError
from osil._base.types import Floats
from osil._base.workers import Workers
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
from osil._prepare.measure import as_points, checked_space, readable_features
from osil._read.options import Options
from osil._read.table import Table

Settings = dict[str, Any]


def represent(
    study: Settings, limits: Settings, source: Path, table: Table, info: Settings, workers: Workers
) -> tuple[anndata.AnnData, Space]:
    if study["kind"] == "distances":
        blank = np.empty((len(table.values), 0))
        return anndata.AnnData(blank), Space(table.values, "precomputed")
    info["features"] = "measurements"
    if "obsm" in study.get("expression", ()):
        adata, points = _of_own_components(study, limits, source, table, info)
    elif "expression" in study:
        adata, points = _of_genes(study, table, info, workers)
    else:
        adata = _described_by(*readable_features(table))
        points, info["metric"] = as_points(table, study)
    if batch := study.get("batch"):
        points = harmonised(points, table.rows.info, batch)
        table.notes.append(f"corrected for '{batch}' with Harmony (Korsunsky et al., 2019)")
    adata.obsm["points"] = np.ascontiguousarray(points, dtype=np.float64)
    metric = resolved_metric(info["metric"], study.get("custom_metric"))
    return adata, checked_space(adata.obsm["points"], metric, table)


def _described_by(
    features: Any, names: list[str] | None, ids: list[str] | None = None
) -> anndata.AnnData:
    numbers = [str(j + 1) for j in range(features.shape[1])]
    var = pd.DataFrame({"name": names or [f"column {j}" for j in numbers]}, numbers)  # may repeat
    return anndata.AnnData(features, var=var.assign(id=ids) if ids else var)


def _described_by_genes(
    logged: Any, genes: Table, study: Settings, info: Settings
) -> anndata.AnnData:
    info["features"] = "genes"
    values = sparse.csr_matrix(logged, dtype=np.float32)
    return _described_by(values, *names_and_ids(genes, study.get("symbols")))


def _of_own_components(
    study: Settings, limits: Settings, source: Path, table: Table, info: Settings
) -> tuple[anndata.AnnData, Floats]:
    recipe, width = study["expression"], table.values.shape[1]
    count = width if recipe["components"] == "auto" else recipe["components"]
    if count > width:
        raise InputError(f"{recipe['obsm']} has {width} columns, not {count}.")
    points = table.values[:, :count]
    table.notes.append(f"its first {count} columns")
    sizes = Options(max_samples=limits["samples"], max_unpacked_gib=limits["unpacked_gib"])
    if (genes := genes_beside(source, sizes)) and genes.values.shape[0] == len(points):
        return _described_by_genes(for_markers(genes.values), genes, study, info), points
    return _described_by(points, None), points


def _of_genes(
    study: Settings, table: Table, info: Settings, workers: Workers
) -> tuple[anndata.AnnData, Floats]:
    recipe = study["expression"]
    if count_gaps(table):
        counted = looks_like_counts(table.values)
        logged = filled(np.log1p(table.values) if counted else table.values, table.notes, True)
        table.values = np.expm1(logged) if counted else logged
    found = principal_components(table, recipe, workers)
    logged = found.expression if recipe["log"] else for_markers(found.expression)
    adata, info["genes"] = _described_by_genes(logged, table, study, info), found.genes
    adata.uns["variance_shares"] = found.shares
    as_in_paper = recipe.get("recipe", "paper") == "paper"
    if as_in_paper and recipe["log"]:
        info["log_base"] = 2
    if found.depths is not None and recipe["log"]:
        info["counts_a_unit"] = np.median(found.depths) / 1e6 if as_in_paper else found.unit
        if not as_in_paper:
            adata.uns["depths"] = found.depths
    return adata, found.scores
