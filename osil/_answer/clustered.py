"""clustered.h5ad: what the user had, with the answer added."""

import math
import warnings
from collections.abc import Collection
from itertools import count
from pathlib import Path
from typing import Any

import anndata
import h5py
import numpy as np
import pandas as pd

from osil._answer.stored import Answer
from osil._distances.space import spans
from osil._prepare.prepared import Prepared

_BLOCK = 2**21  # values that are copied at once


def write_clustered(
    answer: Answer, study: dict[str, Any], colours: list[str], prepared: Path, target: Path
) -> None:
    data = answer.data
    with h5py.File(prepared, locking=False) as source:
        theirs = anndata.io.read_elem(source["uns/own"])
        obs, obsm, uns = data.annotations, theirs["obsm"], theirs["uns"]
        # What an earlier round computed is replaced; the clusters that it found are kept.
        earlier = uns.pop("osil", None)
        earlier = [*earlier.get("computed", ())] if isinstance(earlier, dict) else []
        computed = _embeddings(data, study, obsm.keys() - earlier)
        columns = _columns(answer)
        renamed = {name: _free(f"{name}_before", obs) for name in columns if name in obs}
        if "osil" in renamed and "osil_colors" in uns:
            uns[f"{renamed['osil']}_colors"] = uns["osil_colors"]
        obs = obs.rename(columns=renamed).assign(**columns)
        obs.index = pd.Index(data.obs["sample"].to_numpy(object))
        uns["osil_colors"] = np.array(colours, object)
        uns["osil"] = _summary(answer, study) | {"computed": np.array([*computed], str)}
        if data.has_genes:  # scanpy's fold changes undo the logarithm
            uns["log1p"] = {} if data.info.log_base == math.e else {"base": data.info.log_base}
        with (
            warnings.catch_warnings(),
            anndata.settings.override(allow_write_nullable_strings=False),
        ):
            warnings.filterwarnings("ignore", ".* names are not unique|Suffix used")  # their own
            obsm = {key: _indexed(value, obs.index) for key, value in obsm.items()} | computed
            parts = _widely_readable({"obs": obs, "var": _var(data), "obsm": obsm, "uns": uns})
            anndata.AnnData(**parts).write_h5ad(target)
        with h5py.File(target, "a", locking=False) as file:
            if data.feature_names:
                file.pop("X", None)
                source.copy("X", file)  # without loading it
            for name, layer in source.get("layers", {}).items():
                _copy_counts(layer, file.require_group("layers").create_group(name))


def _widely_readable(value: Any) -> Any:
    """With no nullable strings and no None, which anndata 0.10 and R's readers cannot open."""
    if isinstance(value, dict):
        return {key: _widely_readable(part) for key, part in value.items() if part is not None}
    if isinstance(value, pd.DataFrame):
        columns = {name: _widely_readable(column.array) for name, column in value.items()}
        index = _widely_readable(value.index)
        return pd.DataFrame(
            {x: pd.Series(values, index, values.dtype) for x, values in columns.items()}, index
        )
    if isinstance(value, pd.Categorical):
        return pd.Categorical.from_codes(
            value.codes, _widely_readable(value.categories), value.ordered
        )
    if isinstance(getattr(value, "dtype", None), pd.StringDtype):
        texts = pd.Index(value, object, name=getattr(value, "name", None))
        if texts.hasnans:  # only a category can have gaps
            return pd.Categorical(texts, pd.Index(texts.dropna().unique(), object))
        return texts if isinstance(value, pd.Index) else texts.to_numpy()
    return value


def _columns(answer: Answer) -> dict[str, Any]:
    return {
        "osil": answer.named_labels,
        "osil_path": answer.paths,
        "osil_silhouette": answer.silhouette,
        "osil_outlier": answer.outliers,
    }


def _summary(answer: Answer, study: dict[str, Any]) -> dict[str, Any]:
    return {
        "tree": answer.named_tree,
        "n_clusters": answer.k,
        "asw": answer.record["asw"],
        "well_separated": answer.well_separated,
        "structure": answer.structure,
        "kind": study["kind"],
    }


def _free(name: str, taken: Collection[str]) -> str:
    names = (f"{name}_{number}" if number > 1 else name for number in count(1))
    return next(candidate for candidate in names if candidate not in taken)


def _indexed(value: Any, index: pd.Index) -> Any:
    return value.set_axis(index) if isinstance(value, pd.DataFrame) else value


def _embeddings(data: Prepared, study: dict[str, Any], theirs: Collection[str]) -> dict[str, Any]:
    """Under scanpy's names, unless the file has those."""
    computed = {}
    if not data.info.own_embedding:
        picture = "umap" if data.info.axes[0].startswith("UMAP") else "embedding"
        computed[picture] = data.array("obsm/embedding")
    if "expression" in study:
        given = study["expression"].get("obsm")
        if not given:
            computed["pca"] = data.array("obsm/uncorrected") if data.info.batch else data.points
        if data.info.batch:
            computed[f"{(given or 'pca').removeprefix('X_')}_harmony"] = data.points
    return {
        f"X_{name}" if f"X_{name}" not in theirs else _free(f"X_osil_{name}", theirs): values
        for name, values in computed.items()
    }


def _var(data: Prepared) -> pd.DataFrame:
    theirs, index = data.frame("varm/annotations"), pd.Index(data.unique_feature_names, object)
    var = pd.DataFrame(index=index) if theirs is None else theirs.set_axis(index)
    if data.feature_ids and "gene_ids" not in var:
        var["gene_ids"] = data.feature_ids
    return var


def _copy_counts(source: h5py.Group, target: h5py.Group) -> None:
    """As floats, since sums of the small type that they were kept in would overflow."""
    target.attrs.update(source.attrs)
    for part in ("indices", "indptr"):
        source.copy(part, target)
    stored = source["data"]
    values = target.create_dataset("data", stored.shape, np.promote_types(stored.dtype, "f4"))
    for span in spans(0, len(stored), _BLOCK):
        values[span] = stored[span]
