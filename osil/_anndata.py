"""Clustering for scanpy users."""

from typing import Any

import pandas as pd
from scipy import sparse

from osil._arguments import check_choice, check_count
from osil._errors import InputError, suggest
from osil._estimators.fosil import FOSil
from osil._estimators.osil import OSil
from osil._estimators.pamsil import PAMSil

_ESTIMATORS = {"osil": OSil, "fosil": FOSil, "pamsil": PAMSil}


def cluster_anndata(
    adata: Any,
    n_clusters: int | None = None,
    *,
    estimator: str = "osil",
    use_rep: str | None = None,
    n_pcs: int | None = None,
    key_added: str = "osil",
    copy: bool = False,
    **options: Any,
) -> Any:
    """Cluster the cells of an AnnData, and store the result as `scanpy.tl.leiden` does.

    Parameters
    ----------
    estimator : {"osil", "fosil", "pamsil"}
        Use "fosil" above about 10,000 cells. `options` go to it.
    use_rep : str, optional
        A key of `obsm`, or "X". By default "X_pca", or X if there are at most 50 variables.
    n_pcs : int, optional
        Use only the first columns of that representation.
    key_added : str
        Labels go to `obs[key_added]` as categories, widths to `obs[key_added + "_silhouette"]`,
        and the settings and the ASW for each k to `uns[key_added]`.
    copy : bool
        Return a copy with the result, and leave `adata` as it is.
    """
    check_choice("estimator", estimator, [*_ESTIMATORS])
    check_count("n_pcs", n_pcs, 1, optional=True)
    use_rep = use_rep or _default_representation(adata)
    if use_rep != "X" and use_rep not in adata.obsm:
        raise InputError(f"adata.obsm has no {use_rep!r}. {suggest(use_rep, [*adata.obsm, 'X'])}")
    X = adata.X if use_rep == "X" else adata.obsm[use_rep]
    if n_pcs and n_pcs > X.shape[1]:
        raise InputError(f"n_pcs is {n_pcs}, but {use_rep} has only {X.shape[1]} columns.")
    X = (X.to_numpy() if isinstance(X, pd.DataFrame) else X)[:, :n_pcs]
    model = _ESTIMATORS[estimator](n_clusters, **options)
    model.fit(X.toarray() if sparse.issparse(X) else X)

    adata = adata.copy() if copy else adata
    names = [str(cluster) for cluster in range(model.n_clusters_)]
    adata.obs[key_added] = pd.Categorical.from_codes(model.labels_, names)
    adata.obs[f"{key_added}_silhouette"] = model.silhouette_
    # Only what h5ad can hold.
    plain = {k: v for k, v in model.get_params().items() if isinstance(v, str | int | list)}
    adata.uns[key_added] = {
        "params": {"estimator": estimator, "use_rep": use_rep, "n_pcs": X.shape[1], **plain},
        "n_clusters": model.n_clusters_,
        "asw": model.asw_,
        "asw_is_estimate": getattr(model, "asw_is_estimate_", False),
        "asw_by_k": {"k": [*model.asw_by_k_], "asw": [*model.asw_by_k_.values()]},
    }
    return adata if copy else None


def _default_representation(adata: Any) -> str:
    if "X_pca" not in adata.obsm and adata.n_vars > 50:
        raise InputError("adata.obsm has no 'X_pca'. Run scanpy.pp.pca first, or give use_rep.")
    return "X_pca" if "X_pca" in adata.obsm else "X"
