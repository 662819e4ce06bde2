"""Hand the answer back: as tables, and as an AnnData for scanpy."""

import warnings
from pathlib import Path
from typing import Any

import anndata
import h5py
import pandas as pd

from osil._answer.markers import marker_table
from osil._answer.stored import Answer
from osil._base.tables import write_tsv
from osil._pipeline.files import Files


def export(answer: Answer, files: Files) -> None:
    columns = {
        "sample": answer.data.obs["sample"].to_numpy(object),
        "cluster": answer.labels,
        "name": answer.named_labels.astype(object),
        "path": answer.paths,
        "silhouette": answer.silhouette,
        "outlier": answer.outliers,
    }
    if origin := answer.data.info.origin:
        columns["source"] = answer.data.annotations[origin].to_numpy(object)
    write_tsv(pd.DataFrame(columns), files.output("clusters.tsv"))
    write_tsv(answer.data.dropped, files.output("dropped.tsv"))
    write_tsv(answer.tree, files.output("tree.tsv"))
    if files.has_output("markers.tsv"):
        write_tsv(marker_table(answer.data, "autosil", answer.levels), files.output("markers.tsv"))
    if files.has_output("labels.tsv"):
        labels = {"autosil": answer.labels, "autosil_outlier": answer.outliers}
        write_tsv(pd.DataFrame({"sample": columns["sample"]} | labels), files.output("labels.tsv"))
    with warnings.catch_warnings(), anndata.settings.override(allow_write_nullable_strings=True):
        warnings.filterwarnings("ignore", ".* names are not unique|Suffix used")  # the user's own
        _write_anndata(answer, files.input("prepared.h5ad"), files.output("clustered.h5ad"))


def _write_anndata(answer: Answer, prepared: Path, target: Path) -> None:
    data, ours = answer.data, _columns(answer)
    obs = data.annotations.rename(columns={name: f"{name}_before" for name in ours}).assign(**ours)
    obs.index = pd.Index(data.obs["sample"].to_numpy(object))
    result = anndata.AnnData(obs=obs, var=pd.DataFrame(index=pd.Index(data.feature_names, object)))
    if data.feature_ids:
        result.var["gene_ids"] = data.feature_ids
    result.var_names_make_unique()
    picture = "X_umap" if data.info.axes[0].startswith("UMAP") else "X_embedding"
    result.obsm[picture] = data.array("obsm/embedding")
    if data.has_genes:
        result.obsm["X_pca"] = data.points
    result.uns["osil"] = {
        "tree": answer.tree,
        "n_clusters": answer.k,
        "asw": answer.record["asw"],
        "well_separated": answer.well_separated,
        "structure": answer.structure,
    }
    result.write_h5ad(target)
    with (
        h5py.File(prepared, locking=False) as source,
        h5py.File(target, "a", locking=False) as file,
    ):
        if data.feature_names:
            file.pop("X", None)
            source.copy("X", file)  # without loading it


def _columns(answer: Answer) -> dict[str, Any]:
    return {
        "osil": answer.named_labels,
        "osil_path": answer.paths,
        "osil_silhouette": answer.silhouette,
        "osil_outlier": answer.outliers,
    }
