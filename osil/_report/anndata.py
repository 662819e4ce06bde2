"""Clustering for scanpy users: the answer of `osil report`, written into an AnnData."""

import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from osil._autosil.genes import Expression
from osil._core.distances.metrics import Metric, canonical_metric
from osil._core.errors import InputError, check_choice, check_count, require, suggest
from osil._core.machine import Workers, thread_count
from osil._core.types import Flags, Ints
from osil._estimators.autosil import AutoSil
from osil._estimators.by_name import ESTIMATORS
from osil._prepare.annotations import of_receptors
from osil._prepare.prepare import inferred_table, prepare

_OSIL_ONLY = {"search", "init", "n_starts"}  # options that ask for OSil
_READ_FROM_UNS = ("neighbors", "log1p", "osil")  # how the data were made
_NO_COMPONENTS = "n_pcs is ignored, as in scanpy: X holds variables, not components."


class _Points(NamedTuple):
    X: Any
    kept: Flags  # the cells that X has
    use_rep: str
    has_subtypes: bool
    metric: Metric | None = None  # if the preparation has settled it
    genes: Expression | None = None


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

    With no other argument, the clusters are those that `osil report` finds in the same data.
    Like that command, it starts from counts if X has them, and else from the embedding behind the
    neighbours, from "X_pca" or from X. Cells that quality control drops get no label. X is not
    changed, but unless `use_rep` is given, it is copied to a temporary file.

    Parameters
    ----------
    estimator : {"autosil", "osil", "fosil", "pamsil"}, optional
        `options` go to it. By default "autosil", with `subtypes=True` for single cells; but
        "osil" if `search`, `init` or `n_starts` is given.
    use_rep : str, optional
        A key of `obsm`, or "X". Its values are clustered as they are.
    n_pcs : int, optional
        Use only so many components: those of `use_rep`, or else of "X_pca" if there is one. As in
        scanpy, X is always used whole, and 0 asks for X.
    key_added : str
        Labels go to `obs[key_added]` as categories, widths to `obs[key_added + "_silhouette"]`,
        and the settings and the ASW for each k to `uns[key_added]`. AutoSil adds
        `obs[key_added + "_outlier"]`, its levels as `obs[key_added + "_k3"]` and so on, its paths
        as `obs[key_added + "_path"]`, and its tree as `uns[key_added]["tree"]`.
    copy : bool
        Return a copy with the result, and leave `adata` as it is.
    """
    if estimator is None:
        estimator = "osil" if _OSIL_ONLY & set(options) else "autosil"
    check_choice("estimator", estimator, [*ESTIMATORS])
    check_count("n_pcs", n_pcs, 0, optional=True)
    if not use_rep and n_pcs == 0:
        use_rep = "X"
    elif not use_rep and n_pcs and "X_pca" in adata.obsm:
        use_rep = "X_pca"
    points = _as_given(adata, use_rep, n_pcs) if use_rep else _as_the_page(adata, n_pcs, options)
    if points.metric:
        options["metric"] = points.metric
    beside = {}
    if estimator == "autosil":
        options.setdefault("subtypes", points.has_subtypes)
        beside["genes"] = points.genes
    model = ESTIMATORS[estimator](n_clusters=n_clusters, **options).fit(points.X, **beside)

    if copy:
        adata = adata.to_memory(copy=True) if adata.isbacked else adata.copy()
    _store_labels(adata, key_added, model, points.kept)
    adata.uns[key_added] = _record(estimator, model, points)
    return adata if copy else None


def _as_given(adata: Any, use_rep: str, n_pcs: int | None) -> _Points:
    if use_rep != "X" and use_rep not in adata.obsm:
        raise InputError(f"adata.obsm has no {use_rep!r}. {suggest(use_rep, [*adata.obsm, 'X'])}")
    X = adata.X if use_rep == "X" else adata.obsm[use_rep]
    if X is None:
        raise _no_x(adata)
    if use_rep == "X" and n_pcs:
        warnings.warn(_NO_COMPONENTS, stacklevel=3)
        n_pcs = None
    if n_pcs and n_pcs > X.shape[1]:
        raise InputError(f"n_pcs is {n_pcs}, but {use_rep} has only {X.shape[1]} columns.")
    X = (X.to_numpy() if isinstance(X, pd.DataFrame) else X)[:, : n_pcs or None]
    X = X.compute() if hasattr(X, "compute") else X  # dask's
    X = X.toarray() if sparse.issparse(X) else X
    # The page takes the rows of an embedding for single cells.
    points = _Points(X, np.ones(len(X), bool), use_rep, has_subtypes=use_rep != "X")
    if use_rep == "X" or adata.X is None or not adata.n_vars:
        return points
    return points._replace(genes=Expression.of(adata.X, of_receptors(adata.var_names)))


def _no_x(adata: Any) -> InputError:
    return InputError(f"adata.X is None. Give use_rep; adata.obsm has {[*adata.obsm]}.")


def _as_the_page(adata: Any, n_pcs: int | None, options: dict[str, Any]) -> _Points:
    """The reader takes files, so the data go through one."""
    if adata.X is None and "X_pca" not in adata.obsm and "counts" not in adata.layers:
        raise _no_x(adata)
    metric = options.get("metric")
    study = {"metric": canonical_metric(metric)} if isinstance(metric, str) else {}
    with TemporaryDirectory() as folder, Workers(thread_count(options.get("n_jobs"))) as workers:
        source = Path(folder, "adata.h5ad")
        _write(adata, source)
        try:
            with inferred_table(study, source) as (plan, table, reading):
                if n_pcs and "expression" in plan.keys:
                    plan.keys["expression"]["components"] = n_pcs
                elif n_pcs:
                    warnings.warn(_NO_COMPONENTS, stacklevel=3)
                samples = prepare(table, source, plan.keys, reading, workers)
        except InputError as error:
            message = str(error).replace(str(source), "adata")
            raise InputError(f"{message} To cluster values as they are, give use_rep.") from None
    prepared = samples.representation
    return _Points(
        prepared.space.points if prepared.points is None else prepared.points,
        samples.screened.kept,
        plan.keys.get("expression", {}).get("obsm", "X"),
        plan.keys.get("subtypes", False),
        metric if callable(metric) else prepared.metric,
        prepared.genes.expression if prepared.genes else None,
    )


def _write(adata: Any, path: Path) -> None:
    """The parts that decide the clusters. `write_h5ad` would change `adata`, and write them all."""
    anndata, h5py = (require(name, "cluster_anndata") for name in ("anndata", "h5py"))
    parts = {
        "obs": _storable(adata.obs),
        "var": _storable(adata.var),
        "obsm": dict(adata.obsm),
        "uns": {key: adata.uns[key] for key in _READ_FROM_UNS if key in adata.uns},
    }
    if adata.X is not None:
        parts["X"] = adata.X
    elif "counts" in adata.layers:
        parts["layers"] = {"counts": adata.layers["counts"]}
    with h5py.File(path, "w") as file, anndata.settings.override(allow_write_nullable_strings=True):
        for name, part in parts.items():
            anndata.io.write_elem(file, name, part)


def _storable(frame: pd.DataFrame) -> pd.DataFrame:
    """HDF5 holds no mixed objects, dates or slashes in a name, though a data frame may."""
    columns = {}
    for name, column in frame.items():
        is_plain = column.dtype.kind in "biuf"
        text = None if is_plain else column.astype(object).map(str, na_action="ignore")
        columns[str(name).replace("/", "_")] = column.array if is_plain else pd.Categorical(text)
    return pd.DataFrame(columns, pd.Index(frame.index, object).rename(None))


def _store_labels(adata: Any, key: str, model: Any, kept: Flags) -> None:
    def spread(values: Any, missing: Any) -> np.ndarray:
        every = np.full(len(kept), missing, np.asarray(values).dtype)
        every[kept] = values
        return every

    def categories(labels: Ints) -> pd.Categorical:
        return pd.Categorical.from_codes(spread(labels, -1), [*map(str, range(labels.max() + 1))])

    earlier = adata.uns.get(key, {})
    if isinstance(earlier, dict) and earlier.get("params", {}).get("estimator") == "autosil":
        stale = ["outlier", "path", *(f"k{k}" for k in earlier["asw_by_k"]["k"])]
        adata.obs = adata.obs.drop(columns=[f"{key}_{x}" for x in stale], errors="ignore")
    adata.obs[key] = categories(model.labels_)
    if isinstance(model, AutoSil):
        adata.obs[f"{key}_outlier"] = spread(model.outliers_, False)
        paths = pd.Categorical(spread(model.paths_.astype(object), None), model.tree_["group"])
        adata.obs[f"{key}_path"] = paths.remove_unused_categories()
        for k, labels in model.labels_by_k_.items():
            adata.obs[f"{key}_k{k}"] = categories(labels)
    adata.obs[f"{key}_silhouette"] = spread(model.silhouette_, np.nan)


def _record(estimator: str, model: Any, points: _Points) -> dict[str, Any]:
    """Only what h5ad can hold."""
    params = {"estimator": estimator, "use_rep": points.use_rep, "n_pcs": points.X.shape[1]}
    for name, value in model.get_params().items():
        if isinstance(value, str | int | list | np.integer | np.bool_):
            params[name] = value.item() if isinstance(value, np.generic) else value
    record = {
        "params": params,
        "n_clusters": model.n_clusters_,
        "asw": model.asw_,
        "asw_is_estimate": getattr(model, "asw_is_estimate_", False),
        "asw_by_k": {"k": [*model.asw_by_k_], "asw": [*model.asw_by_k_.values()]},
    }
    if isinstance(model, AutoSil):
        record |= {"tree": model.tree_, "well_separated": model.well_separated_}
        record |= {"structure": model.structure_ or ""}
    return record
