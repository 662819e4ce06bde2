"""Turn a study of any kind into one AnnData. No later stage asks what kind it was."""

import json
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import anndata
import numpy as np
import pandas as pd

from osil._base.errors import InputError, blaming
from osil._base.machine import serial_blas, thread_count
from osil._base.partitions import feasible_ks
from osil._base.workers import Workers
from osil._distances.space import Space
from osil._pipeline.files import Files
from osil._prepare.annotations import own_annotations
from osil._prepare.embedding import Embedding, embed, umap
from osil._prepare.gaps import with_enough
from osil._prepare.maxima import as_series
from osil._prepare.prepared import FORMAT_VERSION
from osil._prepare.represent import represent
from osil._prepare.screening import Screened, controlled, left_out
from osil._read.annotations import read_coordinates, read_labels
from osil._read.lookup import find
from osil._read.options import Options
from osil._read.samples import read_samples
from osil._read.table import Table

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
    info: Settings = {"format_version": FORMAT_VERSION, "metric": study["metric"]}
    with blaming(source):
        _check_expectations(study.get("expect", {}), obs)
        read = len(table.notes)
        table = as_series(table, study.get("maxima"), study["metric"])
        table, kept, dropped, drawn = _screened(study, table, workers)
        obs, info["n"] = obs[kept], int(kept.sum())
        adata, space = represent(study, limits, source, table, info, workers)
        adata.uns |= {"dropped": dropped} | ({} if drawn is None else {"quality": drawn})
        info["origin"] = None if table.long else table.origin
        info["batch"] = study.get("batch") and find(study["batch"], table.rows.info)
        info["columns"] = table.columns.names if study["metric"] == "gower" else None
        info["steps"] = table.notes[read:]
        adata.obs = obs
        if "label" in obs:
            adata.obs["label"] = obs["label"].cat.remove_unused_categories()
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
    info["over_time"], info["subtypes"] = study["kind"] == "series", study.get("subtypes", False)
    return adata, info | {"width": space.points.shape[1]}


def _screened(study: Settings, table: Table, workers: Workers) -> Screened:
    if study.get("quality_control"):
        return controlled(table, study, workers)
    if study.get("gaps") or "maxima" in study:
        return with_enough(table, study["metric"])
    return left_out(table, [None] * table.values.shape[0])


def _reading_options(study: Settings, limits: Settings) -> Options:
    labels, coordinates = study.get("labels", {}), study.get("coordinates", {})
    annotations = [labels["column"]] if "column" in labels and "path" not in labels else []
    annotations += [study["batch"]] if "batch" in study else []
    if coordinates and not {"path", "select"} & set(coordinates):
        annotations += coordinates["columns"]
    if obsm := study.get("expression", {}).get("obsm"):
        study = study | {"kind": "features", "select": f"obsm/{obsm}"}
    return Options.of(
        study,
        annotations=annotations,
        with_gaps=study.get("gaps", False),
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
