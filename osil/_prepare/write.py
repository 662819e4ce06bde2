"""The step `prepare`: from a study's files to its AnnData, and the record of its complete keys."""

import json
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import anndata
import numpy as np
import pandas as pd

from osil._core.distances.space import Space
from osil._core.errors import blaming
from osil._core.machine import Workers, serial_blas, thread_count
from osil._core.partitions import feasible_ks
from osil._infer.infer import infer
from osil._infer.samples import read_samples, reading_options
from osil._prepare.account import account
from osil._prepare.annotations import own_annotations
from osil._prepare.embedding import LANDMARKS, Embedding, embed, umap
from osil._prepare.measurements import readable_features
from osil._prepare.new_files import how_read
from osil._prepare.prepare import Samples, prepare
from osil._prepare.prepared import FORMAT_VERSION, Description
from osil._prepare.rows import own_rows
from osil._read.decisions import find, sentences
from osil._read.options import ReadCache
from osil._read.table import Table
from osil._read.times import times_of
from osil._study.fetch import verified_checksums
from osil._study.files import Files, digest
from osil._study.provenance import versions
from osil._study.yaml_files import Settings

# --- Write a study of any kind as one AnnData. No later stage asks what kind it was.


def build(
    study: Settings,
    limits: Settings,
    source: Path,
    workers: Workers | None = None,
    cache: ReadCache | None = None,
) -> tuple[anndata.AnnData, Description]:
    workers, reading = workers or Workers(), reading_options(study, limits, cache)
    as_read = read_samples(source, reading)
    samples = prepare(as_read, source, study, reading, workers)
    is_table = study["kind"] in ("features", "presence")
    kept, of_rows = samples.screened.kept, samples.of_rows
    if of_rows is not None:  # numbered among the samples that are kept
        of_rows = np.r_[np.where(kept, kept.cumsum() - 1, -1), -1][of_rows]
        kept = of_rows >= 0
    rows = own_rows(as_read, kept, samples.has_names, study) if is_table else None
    del as_read  # it may have many more cells than are kept
    table, space = samples.screened.table, samples.representation.space
    with blaming(source):
        ks = feasible_ks(space.points, study["k_min"], study["k_max"], study["min_cluster_size"])
        adata = _as_anndata(samples)
        # A user's own metric is too slow to repeat.
        is_costly = "custom_metric" in study and len(space) <= limits["matrix"]
        has_matrix = is_costly or space.measure is None
        if has_matrix:
            adata.obsp["distances"] = space.matrix(workers)
        (adata.obsm["embedding"], axes), picture = _embedding(study, table, space, workers)
    if "outline" in (study.get("coordinates") or ()):
        adata.uns["outline"] = _read_outline(Path(study["coordinates"]["outline"]))
    adata.uns["reading"] = how_read(table, adata.n_vars, study, source)
    if of_rows is not None:
        adata.uns["of_rows"] = of_rows
    if rows:
        adata.uns["rows"] = rows
    times = times_of(table.columns) if study["kind"] == "series" else None
    if times:
        adata.uns["times"] = np.array(times, object)
    labels, genes = study.get("labels", {}), samples.representation.genes
    width = (genes and genes.count) or table.values.shape[1]
    info = Description(
        format_version=FORMAT_VERSION,
        n=len(space),
        width=space.points.shape[1],
        metric=samples.representation.metric_name,
        ks=ks,
        axes=list(axes),
        has_matrix=has_matrix,
        has_coordinates=space.coordinates is not None,
        notes=[*map(str, table.notes)],
        warnings=[],
        steps=sentences(table.notes),
        picture=picture,
        features=None if samples.representation.points is None else "measurements",
        columns=table.columns.names if study["metric"] == "gower" else None,
        origin=None if table.long else table.origin,
        batch=find(study["batch"], table.rows.info) if "batch" in study else None,
        labels_column=None if {"path", "rename"} & set(labels) else labels.get("column"),
        own_embedding=_has_own_umap(study, table),
        over_time=study["kind"] == "series",
        subtypes=study.get("subtypes", False),
        has_names=samples.has_names,
        has_counts="counts" in adata.layers,
        computed_from=table.computed_from,
        account=account(table, width, study, samples.shares),
    )
    if genes:
        info = replace(info, features="genes", genes=genes.count)
        info = replace(info, log_base=genes.log_base, counts_a_unit=genes.counts_a_unit)
    return adata, info


def _as_anndata(samples: Samples) -> anndata.AnnData:
    table, kept, dropped, barcodes = samples.screened
    points, genes = samples.representation.points, samples.representation.genes
    if genes:
        adata = _described_by(genes.logged, genes.names, genes.ids)
        optional: Settings = {"variance_shares": genes.variance_shares, "depths": genes.depths}
        optional["projection"] = genes.projection and genes.projection._asdict()
        adata.uns |= {key: value for key, value in optional.items() if value is not None}
        adata.layers.update(genes.layers)
    elif points is not None:
        adata = _described_by(*readable_features(table))
    else:
        adata = anndata.AnnData(np.empty((len(table.values), 0)))
    obs = samples.obs[kept].rename(index=lambda row: str(row + 1))  # names may repeat
    for name in {"label", "cluster"} & {*obs}:
        obs[name] = obs[name].cat.remove_unused_categories()
    adata.obs = obs
    if points is not None:
        adata.obsm["points"] = points
    if table.categories or table.periods:  # X has a column for each of their levels
        adata.obsm["values"] = table.values
    uncorrected = samples.representation.uncorrected
    if uncorrected is not None:
        adata.obsm["uncorrected"] = uncorrected
    if table.rows.info:
        adata.obsm["annotations"] = own_annotations(table.rows.info, obs.index)
    if genes and genes.annotations:
        adata.varm["annotations"] = own_annotations(genes.annotations, adata.var_names)
    adata.uns["own"] = {"obsm": table.obsm, "uns": table.uns}
    adata.uns["dropped"] = dropped
    adata.uns |= samples.tallies
    if barcodes is not None:
        adata.uns["quality"] = barcodes
    return adata


def _described_by(
    features: Any, names: list[str] | None, ids: list[str] | None = None
) -> anndata.AnnData:
    numbers = [str(j + 1) for j in range(features.shape[1])]
    var = pd.DataFrame({"name": names or [f"column {j}" for j in numbers]}, numbers)  # may repeat
    return anndata.AnnData(features, var=var.assign(id=ids) if ids else var)


def _read_outline(path: Path) -> np.ndarray:
    with blaming(path):
        shape = pd.read_csv(path, sep="\t")
        return np.c_[pd.factorize(shape["part"])[0], shape[["lon", "lat"]].to_numpy(float)]


def _has_own_umap(study: Settings, table: Table) -> bool:
    usable = table.umap is not None and table.umap.shape[1] > 1 and np.isfinite(table.umap).all()
    return bool(usable) and study.get("embedding") != "linear" and "where" not in study


def _embedding(
    study: Settings, table: Table, space: Space, workers: Workers
) -> tuple[Embedding, str]:
    """With the paragraph's sentence on it."""
    if _has_own_umap(study, table):
        table.notes.append("drawn on its own X_umap")
        given = Embedding(table.umap[:, :2], ("UMAP 1", "UMAP 2"))
        return given, "The picture is the file's own UMAP."
    if study.get("embedding") != "umap" or len(space) < 10:  # too few to have neighbours
        linear = embed(space)
        is_pca = linear.axes[0].startswith("PC")
        return (
            linear,
            f"The picture is by {'principal components' if is_pca else 'classical scaling'}.",
        )
    n = len(space)
    said = (
        f"The picture is a UMAP (McInnes, Healy and Melville, 2018) on {min(15, n - 1)} "
        "neighbours, by osil's own implementation."
    )
    if n > LANDMARKS:
        said += f" It laid out {LANDMARKS:,} samples, and placed the others among those."
    return umap(space, LANDMARKS, workers), said


# --- Read a study's files, infer its absent keys, apply them, and keep a record.


_INFERENCE = ("study", "reasons", "findings", "close_calls")


def made_from(study: Settings, source: Path, limits: Settings) -> str:
    """A digest of all that the prepared data depend on."""
    return digest([study, verified_checksums(study, source), limits, versions()])


def write_prepared(
    files: Files, source: Path, study: Settings, limits: Settings, earlier: Settings, threads: int
) -> None:
    """`earlier` is the last run's receipt. The same keys and data repeat its inference."""
    checksums = verified_checksums(study, source)
    receipt: Settings = {"path": str(source), "checksums": checksums, "given": digest(study)}
    with ReadCache() as cache, serial_blas(), Workers(thread_count(threads)) as workers:
        if receipt.items() <= earlier.items():
            receipt |= {key: earlier[key] for key in _INFERENCE}
        else:
            plan = infer(study, source, limits, cache)
            receipt |= {"study": plan.keys, "reasons": plan.reasons}
            receipt |= {"findings": plan.findings, "close_calls": plan.close_calls}
        complete = receipt["study"]
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            adata, info = build(complete, limits, source, workers, cache.hand_over())
    ours = [w for w in caught if w.category is UserWarning and "osil" in Path(w.filename).parts]
    info = replace(info, warnings=[*dict.fromkeys(str(warning.message) for warning in ours)])
    adata.uns["osil"] = info.to_json()
    with anndata.settings.override(allow_write_nullable_strings=True):
        adata.write_h5ad(files.output("prepared.h5ad"))
    receipt |= {"n": info.n, "notes": info.notes, "made_from": made_from(study, source, limits)}
    receipt["warnings"] = info.warnings + _changed_inference(earlier, receipt)
    receipt["part"] = _part_read(complete)
    files.output("receipt.json").write_text(json.dumps(receipt, indent=1))
    size = {"n": info.n, "width": info.width, "has_matrix": info.has_matrix}
    files.output("size.json").write_text(json.dumps(size))


def _part_read(study: Settings) -> str | None:
    """With the file's checksum, it fixes which sample has which row number."""
    keys = {key: study[key] for key in ("select", "header", "long") if key in study}
    if keys.get("long") is False:
        del keys["long"]
    return digest(keys) if keys else None


def _changed_inference(earlier: Settings, receipt: Settings) -> list[str]:
    if earlier.get("given") != receipt["given"]:
        return []
    then, now = earlier["study"], receipt["study"]
    keys = [key for key in then | now if key not in ("evidence", "close_calls")]
    changed = ", ".join(f"`{key}`" for key in keys if then.get(key) != now.get(key))
    if not changed:
        return []
    return [f"the data have changed, and so has what is inferred for {changed}; see study.yaml."]
