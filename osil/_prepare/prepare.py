"""Turn a study of any kind into one AnnData. No later stage asks what kind it was."""

import json
import warnings
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

import anndata
import numpy as np
import pandas as pd
from scipy import sparse

from osil._distances.space import Space
from osil._errors import InputError, blaming
from osil._machine import serial_blas, thread_count
from osil._partitions import feasible_ks
from osil._pipeline.files import Files
from osil._prepare.annotations import own_annotations
from osil._prepare.embedding import Embedding, embed, umap
from osil._prepare.expression import for_markers, principal_components
from osil._prepare.prepared import FORMAT_VERSION
from osil._read.annotations import read_coordinates, read_labels
from osil._read.measure import as_points, checked_space, readable_features
from osil._read.options import Options
from osil._read.recognise import h5ad_parts
from osil._read.samples import read_samples
from osil._read.table import Table
from osil._workers import Workers

Settings = dict[str, Any]


def prepare(files: Files, study: Settings, limits: Settings, threads: int) -> None:
    source = Path(json.loads(files.input("receipt.json").read_text())["path"])
    with (
        warnings.catch_warnings(record=True) as caught,
        serial_blas(),
        Workers(thread_count(threads)) as workers,
    ):
        warnings.simplefilter("always", UserWarning)
        adata, info = build(study, limits, source, workers)
    own = [w for w in caught if w.category is UserWarning and "osil" in Path(w.filename).parts]
    info["warnings"] = [str(warning.message) for warning in own]
    adata.uns["osil"] = json.dumps(info)
    with anndata.settings.override(allow_write_nullable_strings=True):
        adata.write_h5ad(files.output("prepared.h5ad"))
    keys = "n", "width", "has_matrix", "notes", "warnings"
    files.output("facts.json").write_text(json.dumps({key: info[key] for key in keys}))


def build(
    study: Settings, limits: Settings, source: Path, workers: Workers | None = None
) -> tuple[anndata.AnnData, Settings]:
    workers = workers or Workers()
    table = read_samples(source, _reading_options(study, limits))
    obs = _annotations(study, table, source)
    info: Settings = {"format_version": FORMAT_VERSION, "n": len(obs), "metric": study["metric"]}
    with blaming(source):
        _check_expectations(study.get("expect", {}), obs)
        read = len(table.notes)
        adata, space = _represent(study, limits, source, table, info, workers)
        info["steps"] = table.notes[read:]
        adata.obs = obs
        if table.rows.info:
            adata.obsm["annotations"] = own_annotations(table, obs.index)
        feasible_ks(space.points, study["k_min"], study["k_min"], study["min_cluster_size"])
        info["has_matrix"] = space.measure is None or len(space) <= limits["matrix"]
        if info["has_matrix"]:
            adata.obsp["distances"] = space.matrix(workers)
        info["own_embedding"] = _has_own_umap(study, table)
        adata.obsm["embedding"], info["axes"] = _embedding(study, table, space, workers)
        ks = feasible_ks(space.points, study["k_min"], study["k_max"], study["min_cluster_size"])
    if outline := study.get("coordinates", {}).get("outline"):
        with blaming(Path(outline)):
            shape = pd.read_csv(outline, sep="\t")
            parts = pd.factorize(shape["part"])[0]
            adata.uns["outline"] = np.c_[parts, shape[["lon", "lat"]].to_numpy(float)]
    info |= {"ks": ks, "notes": table.notes, "has_coordinates": space.coordinates is not None}
    labels = study.get("labels", {})
    info["labels_column"] = None if {"path", "rename"} & set(labels) else labels.get("column")
    info["over_time"] = study["kind"] == "series"
    return adata, info | {"width": space.points.shape[1]}


def _reading_options(study: Settings, limits: Settings) -> Options:
    labels, coordinates = study.get("labels", {}), study.get("coordinates", {})
    annotations = [labels["column"]] if "column" in labels and "path" not in labels else []
    if coordinates and not {"path", "select"} & set(coordinates):
        annotations += coordinates["columns"]
    keys = (
        "kind",
        "select",
        "samples_in",
        "header",
        "decimal",
        "id_column",
        "ignore",
        "encoding",
        "missing",
    )
    given = {key: study[key] for key in keys if key in study}
    if obsm := study.get("expression", {}).get("obsm"):
        given |= {"kind": "features", "select": f"obsm/{obsm}"}
    return Options(
        **given,
        annotations=annotations,
        mixed=study["metric"] == "gower",
        max_samples=limits["samples"],
        max_unpacked_gib=limits["unpacked_gib"],
    )


def _annotations(study: Settings, table: Table, source: Path) -> pd.DataFrame:
    numbers = [str(i + 1) for i in range(table.values.shape[0])]
    obs = pd.DataFrame({"sample": table.rows.names or numbers}, index=numbers)  # names may repeat
    if "labels" in study:
        labels = read_labels(table, source, study["labels"])
        obs["label"] = pd.Categorical(labels, [x for x in dict.fromkeys(labels) if x is not None])
    if "coordinates" in study:
        obs[["lon", "lat"]] = read_coordinates(table, source, study["coordinates"])
    return obs


def _check_expectations(expected: Settings, obs: pd.DataFrame) -> None:
    found = {"samples": len(obs), "labels": dict(Counter(obs.get("label", ())))}
    for key, value in expected.items():
        if found[key] != value:
            raise InputError(f"the study expects {key} {value}, but the file has {found[key]}.")


def _represent(
    study: Settings, limits: Settings, source: Path, table: Table, info: Settings, workers: Workers
) -> tuple[anndata.AnnData, Space]:
    """The rows that the metric measures, and the features that will describe the clusters."""
    recipe, uns = study.get("expression"), {}
    if study["kind"] == "distances":
        blank = np.empty((len(table.values), 0))
        return anndata.AnnData(blank), Space(table.values, "precomputed")
    points = features = table.values
    names, info["features"] = table.columns.names, "genes" if recipe else "measurements"
    if recipe and "obsm" in recipe:
        width = points.shape[1]
        count = width if recipe["components"] == "auto" else recipe["components"]
        if count > width:
            raise InputError(f"{recipe['obsm']} has {width} columns, not {count}.")
        points = features = points[:, :count]
        table.notes.append(f"its first {count} columns")
        if genes := _genes_of(source, limits):
            features, names = for_markers(genes.values), genes.columns.names
        else:
            info["features"] = "measurements"
    elif recipe:
        points, uns["variance_shares"], info["genes"], logged = principal_components(
            table, recipe, workers
        )
        features, names = logged if recipe["log"] else for_markers(logged), table.columns.names
    elif study["kind"] == "features":
        features, names = readable_features(table)
        points, info["metric"] = as_points(table, study["metric"], study.get("scale"))
    if info["features"] == "genes":
        features = sparse.csr_matrix(features, dtype=np.float32)
    numbers = [str(j + 1) for j in range(features.shape[1])]
    var = pd.DataFrame({"name": names or [f"column {j}" for j in numbers]}, numbers)  # may repeat
    adata = anndata.AnnData(features, var=var, uns=uns)
    adata.obsm["points"] = np.ascontiguousarray(points, dtype=np.float64)
    return adata, checked_space(adata.obsm["points"], info["metric"], table)


def _genes_of(source: Path, limits: Settings) -> Table | None:
    """The expression beside a file's own components. Where X is scaled, `raw` is not."""
    parts, found = h5ad_parts(source), None
    for part in (part for part in ("X", "raw") if part in parts):
        sizes = {"max_samples": limits["samples"], "max_unpacked_gib": limits["unpacked_gib"]}
        with suppress(InputError):  # the clusters do not depend on it
            found = read_samples(source, Options("expression", part, **sizes))
            if found.values.min() >= 0:
                break
    return found


def _has_own_umap(study: Settings, table: Table) -> bool:
    own = table.umap is not None and table.umap.shape[1] > 1 and np.isfinite(table.umap).all()
    return bool(own) and study.get("embedding") != "linear"


def _embedding(study: Settings, table: Table, space: Space, workers: Workers) -> Embedding:
    if _has_own_umap(study, table):
        table.notes.append("drawn on its own X_umap")
        return Embedding(table.umap[:, :2], ("UMAP 1", "UMAP 2"))
    return (
        umap(space, study.get("landmarks"), workers)
        if study.get("embedding") == "umap"
        else embed(space)
    )
