"""Clustering for scanpy users."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from osil._base.arguments import check_choice, check_count
from osil._base.errors import InputError, suggest
from osil._estimators.answer import ESTIMATORS, fit_answer
from osil._estimators.autosil import AutoSil

_OWN_SEARCH = {"search", "init", "n_starts"}


def cluster_anndata(
    adata: Any,
    n_clusters: int | None = None,
    *,
    estimator: str | None = None,
    use_rep: str | None = None,
    n_pcs: int | None = None,
    key_added: str = "osil",
    copy: bool = False,
    **options: Any,
) -> Any:
    """Cluster the cells of an AnnData, and store the result as `scanpy.tl.leiden` does.

    Parameters
    ----------
    estimator : {"autosil", "osil", "fosil", "pamsil"}, optional
        `options` go to it. If neither it nor a search is named: "osil", but "autosil", with a
        warning, above 10,000 cells or if the highest ASW only splits off outliers.
        `subtypes=True`, which suits single cells, asks for "autosil".
    use_rep : str, optional
        A key of `obsm`, or "X". By default "X_pca", or X if there are at most 50 variables.
    n_pcs : int, optional
        Use only the first columns of a representation in `obsm`. As in scanpy, X is always used
        whole, and 0 asks for X.
    key_added : str
        Labels go to `obs[key_added]` as categories, widths to `obs[key_added + "_silhouette"]`,
        and the settings and the ASW for each k to `uns[key_added]`. AutoSil adds
        `obs[key_added + "_outlier"]`, its levels as `obs[key_added + "_k3"]` and so on, its paths
        as `obs[key_added + "_path"]`, and its tree as `uns[key_added]["tree"]`.
    copy : bool
        Return a copy with the result, and leave `adata` as it is.
    """
    check_choice("estimator", "osil" if estimator is None else estimator, [*ESTIMATORS])
    check_count("n_pcs", n_pcs, 0, optional=True)
    use_rep = use_rep or ("X" if n_pcs == 0 else _default_representation(adata))
    if use_rep != "X" and use_rep not in adata.obsm:
        raise InputError(f"adata.obsm has no {use_rep!r}. {suggest(use_rep, [*adata.obsm, 'X'])}")
    X = adata.X if use_rep == "X" else adata.obsm[use_rep]
    if X is None:
        raise InputError(f"adata.X is None. Give use_rep; adata.obsm has {[*adata.obsm]}.")
    if use_rep == "X" and n_pcs:
        warnings.warn(
            "n_pcs is ignored, as in scanpy: X holds variables, not components.", stacklevel=2
        )
        n_pcs = None
    if n_pcs and n_pcs > X.shape[1]:
        raise InputError(f"n_pcs is {n_pcs}, but {use_rep} has only {X.shape[1]} columns.")
    X = (X.to_numpy() if isinstance(X, pd.DataFrame) else X)[:, : n_pcs or None]
    X = X.compute() if hasattr(X, "compute") else X  # dask's
    X = X.toarray() if sparse.issparse(X) else X
    if not estimator and "subtypes" in options:
        estimator = "autosil"
    elif not estimator and _OWN_SEARCH & set(options):
        estimator = "osil"
    estimator, model, why_autosil = fit_answer(X, estimator, n_clusters=n_clusters, **options)
    if why_autosil:
        advice = 'For the highest ASW, give estimator="osil".'
        warnings.warn(f"Using AutoSil, as {why_autosil}. {advice}", stacklevel=2)

    adata = (adata.to_memory(copy=True) if adata.isbacked else adata.copy()) if copy else adata
    earlier = adata.uns.get(key_added, {})
    if isinstance(earlier, dict) and earlier.get("params", {}).get("estimator") == "autosil":
        stale = ["outlier", "path", *(f"k{k}" for k in earlier["asw_by_k"]["k"])]
        adata.obs = adata.obs.drop(columns=[f"{key_added}_{x}" for x in stale], errors="ignore")
    adata.obs[key_added] = _categories(model.labels_)
    if estimator == "autosil":
        adata.obs[f"{key_added}_outlier"] = model.outliers_
        adata.obs[f"{key_added}_path"] = _paths(model)
        for k, labels in model.labels_by_k_.items():
            adata.obs[f"{key_added}_k{k}"] = _categories(labels)
    adata.obs[f"{key_added}_silhouette"] = model.silhouette_
    # Only what h5ad can hold.
    given = {k: v.item() if isinstance(v, np.generic) else v for k, v in model.get_params().items()}
    plain = {k: v for k, v in given.items() if isinstance(v, str | int | list)}
    adata.uns[key_added] = {
        "params": {"estimator": estimator, "use_rep": use_rep, "n_pcs": X.shape[1], **plain},
        "n_clusters": model.n_clusters_,
        "asw": model.asw_,
        "asw_is_estimate": getattr(model, "asw_is_estimate_", False),
        "asw_by_k": {"k": [*model.asw_by_k_], "asw": [*model.asw_by_k_.values()]},
    }
    if estimator == "autosil":
        adata.uns[key_added] |= {"tree": model.tree_, "well_separated": model.well_separated_}
        adata.uns[key_added] |= {"structure": model.structure_ or ""}
    return adata if copy else None


def _categories(labels: Any) -> pd.Categorical:
    return pd.Categorical.from_codes(labels, [str(cluster) for cluster in range(labels.max() + 1)])


def _paths(model: AutoSil) -> pd.Categorical:
    return pd.Categorical(model.paths_, model.tree_["group"]).remove_unused_categories()


def _default_representation(adata: Any) -> str:
    if "X_pca" not in adata.obsm and adata.n_vars > 50:
        raise InputError("adata.obsm has no 'X_pca'. Run scanpy.pp.pca first, or give use_rep.")
    return "X_pca" if "X_pca" in adata.obsm else "X"
