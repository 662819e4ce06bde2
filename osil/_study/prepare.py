"""Turn a study of any kind into one AnnData. No later stage asks what kind it was."""

import json
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import anndata
import numpy as np
import pandas as pd

from osil._distances.embedding import embed
from osil._distances.space import Space, make_space
from osil._errors import InputError
from osil._machine import serial_libraries
from osil._partitions import feasible_ks
from osil._read.annotations import read_coordinates, read_labels
from osil._read.formats import blaming
from osil._read.samples import read_samples
from osil._read.table import Options, Table
from osil._study.expression import principal_components
from osil._study.prepared import FORMAT_VERSION

Settings = dict[str, Any]


def prepare(study: Settings, limits: Settings, receipt: Path, out: Path, facts: Path) -> None:
    source = Path(json.loads(receipt.read_text())["path"])
    with warnings.catch_warnings(record=True) as caught, serial_libraries():
        warnings.simplefilter("always", UserWarning)
        adata, info = build(study, limits, source)
    own = [w for w in caught if w.category is UserWarning and "osil" in Path(w.filename).parts]
    info["warnings"] = [str(warning.message) for warning in own]
    adata.uns["osil"] = json.dumps(info)
    with anndata.settings.override(allow_write_nullable_strings=True):
        adata.write_h5ad(out)
    keys = "n", "width", "has_matrix", "notes", "warnings"
    facts.write_text(json.dumps({key: info[key] for key in keys}))


def build(study: Settings, limits: Settings, source: Path) -> tuple[anndata.AnnData, Settings]:
    table = read_samples(source, _reading_options(study, limits))
    adata = anndata.AnnData(obs=_annotations(study, table, source))
    info: Settings = {"format_version": FORMAT_VERSION, "n": adata.n_obs, "metric": study["metric"]}
    with blaming(source):
        _check_expectations(study.get("expect", {}), adata.obs)
        space = _represent(study, table, adata, info)
        feasible_ks(space.points, study["k_min"], study["k_min"], study["min_cluster_size"])
        info["has_matrix"] = space.measure is None or len(space) <= limits["matrix"]
        if info["has_matrix"]:
            adata.obsp["distances"] = space.matrix()
        adata.obsm["embedding"], info["axes"] = embed(space)
        ks = feasible_ks(space.points, study["k_min"], study["k_max"], study["min_cluster_size"])
    if outline := study.get("coordinates", {}).get("outline"):
        with blaming(Path(outline)):
            shape = pd.read_csv(outline, sep="\t")
            parts = pd.factorize(shape["part"])[0]
            adata.uns["outline"] = np.c_[parts, shape[["lon", "lat"]].to_numpy(float)]
    info |= {"ks": ks, "notes": table.notes, "has_coordinates": space.coordinates is not None}
    return adata, info | {"width": space.points.shape[1]}


def _reading_options(study: Settings, limits: Settings) -> Options:
    labels, coordinates = study.get("labels", {}), study.get("coordinates", {})
    annotations = [labels["column"]] if "column" in labels and "path" not in labels else []
    if coordinates and not {"path", "select"} & set(coordinates):
        annotations += coordinates["columns"]
    keys = ("kind", "select", "samples_in", "header", "decimal", "id_column", "ignore")
    given = {key: study[key] for key in keys if key in study}
    if obsm := study.get("expression", {}).get("obsm"):
        given |= {"kind": "features", "select": f"obsm/{obsm}"}
    return Options(
        **given,
        annotations=annotations,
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


def _represent(study: Settings, table: Table, adata: anndata.AnnData, info: Settings) -> Space:
    """Store the rows that the metric measures, if there are any."""
    recipe = study.get("expression")
    if study["kind"] == "distances":
        return Space(table.values, "precomputed")
    if recipe is None:
        points = table.values
    elif "obsm" in recipe:
        width = table.values.shape[1]
        count = width if recipe["components"] == "auto" else recipe["components"]
        if count > width:
            raise InputError(f"{recipe['obsm']} has {width} columns, not {count}.")
        points = table.values[:, :count]
        table.notes.append(f"its first {count} columns")
    else:
        points, shares, info["genes"] = principal_components(table, recipe)
        adata.uns["variance_shares"] = shares
    adata.obsm["points"] = np.ascontiguousarray(points, dtype=np.float64)
    return make_space(adata.obsm["points"], study["metric"])
