"""`cluster_anndata` gives the page's answer, and stores it as scanpy would."""

import warnings
from pathlib import Path

import anndata
import dask.array
import naive
import numpy as np
import pandas as pd
import pytest
from answers import report
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn.metrics import silhouette_score

from osil import AutoSil, cluster_anndata

X, TRUTH = naive.blobs(60, 3, dimensions=4)
DYING = Path(__file__).parents[1] / "data/cells/dying-cells.h5ad"


def logged(**obsm):
    values = np.log1p(np.random.default_rng(0).poisson(2, (60, 99))) / 3
    return anndata.AnnData(sparse.csr_matrix(values), obsm=obsm)


def integrated():
    adata = logged(X_pca=X[::-1] ** 2, X_harmony=X)
    adata.uns["neighbors"] = {"params": {"use_rep": "X_harmony", "n_pcs": 3}}
    return adata


CASES = {
    "counts": (lambda: anndata.read_h5ad(DYING), "X"),
    "components": (lambda: logged(X_pca=X), "X_pca"),
    "the neighbours' embedding": (integrated, "X_harmony"),
    "a small table": (lambda: anndata.AnnData(X * [1, 1, 1, 1000]), "X"),
}


@pytest.mark.parametrize("case", CASES)
def test_the_answer_is_the_pages(case, tmp_path):
    make, use_rep = CASES[case]
    adata = make()
    adata.write_h5ad(tmp_path / "d.h5ad")
    page = report(tmp_path, "d.h5ad")
    with warnings.catch_warnings(action="ignore"):
        cluster_anndata(adata)
    shown, obs = page.clusters, adata.obs.dropna(subset="osil")
    assert obs.index.tolist() == shown["sample"].tolist()
    assert obs["osil"].astype(int).tolist() == shown["cluster"].tolist()
    assert obs["osil_path"].tolist() == shown["path"].tolist()
    assert obs["osil_silhouette"].tolist() == pytest.approx(shown["silhouette"], abs=1e-6)
    assert adata.n_obs - len(obs) == len(page.dropped) == (24 if case == "counts" else 0)
    params = adata.uns["osil"]["params"]
    assert (params["use_rep"], params["subtypes"]) == (use_rep, page.study.get("subtypes", False))
    assert (sparse.csr_matrix(adata.X) != sparse.csr_matrix(make().X)).nnz == 0
    adata.write_h5ad(tmp_path / "out.h5ad")


def test_what_is_asked_for_wins():
    adata = anndata.read_h5ad(DYING)
    cluster_anndata(adata, n_pcs=4, subtypes=False, k_max=2)
    record = adata.uns["osil"]
    assert (record["params"]["n_pcs"], record["params"]["subtypes"]) == (4, False)
    assert record["n_clusters"] == 2
    adata.obsm["mine"], truth = naive.blobs(adata.n_obs, 2)
    cluster_anndata(adata, use_rep="mine")
    assert adata.obs["osil"].cat.codes.tolist() == truth.tolist()


def test_what_h5ad_cannot_hold_is_no_obstacle():
    adata = logged(X_pca=X)
    adata.obs["a/b"], adata.obs["day"] = [1, "x", None] * 20, pd.Timestamp("2020-01-01")
    adata.uns["model"] = object()
    cluster_anndata(adata)
    assert adata.obs["osil"].cat.codes.tolist() == TRUTH.tolist()
    assert adata.obs["a/b"].dtype == object


def test_numpy_integers_are_kept_and_x_is_used_whole():
    adata = anndata.AnnData(X)
    with pytest.warns(UserWarning, match="n_pcs is ignored"):
        cluster_anndata(adata, np.int64(3), use_rep="X", n_pcs=1, search="eager")
    params = adata.uns["osil"]["params"]
    assert (params["n_clusters"], params["n_pcs"]) == (3, X.shape[1])


def test_the_result_is_stored_as_from_leiden(tmp_path):
    adata = anndata.AnnData(np.zeros((60, 99)), obsm={"X_pca": X})
    copy = cluster_anndata(adata, 2, estimator="fosil", use_rep="X_pca", key_added="two", copy=True)
    assert "two" in copy.obs and "two" not in adata.obs
    assert cluster_anndata(adata, n_pcs=2, k_max=4) is None
    adata.write_h5ad(tmp_path / "out.h5ad")
    stored = anndata.read_h5ad(tmp_path / "out.h5ad")
    assert stored.obs["osil"].dtype == "category"
    assert stored.obs["osil"].tolist() == TRUTH.astype(str).tolist()
    assert stored.uns["osil"]["asw"] == pytest.approx(silhouette_score(X[:, :2], TRUTH))
    assert stored.uns["osil"]["params"]["k_max"] == 4
    with pytest.raises(ValueError, match="Did you mean 'X_pca'"):
        cluster_anndata(adata, use_rep="pca")


def test_groups_are_found_unless_the_optimum_is_asked_for():
    points, truth = naive.blobs(60, 3)
    adata = anndata.AnnData(np.r_[points, [[900, 900]]])
    cluster_anndata(adata, k_max=3)
    assert adata.obs["osil"].cat.codes.tolist()[:60] == truth.tolist()
    assert adata.obs["osil_outlier"].tolist() == [False] * 60 + [True]
    for named in ({"estimator": "osil"}, {"search": "eager"}):
        with pytest.warns(UserWarning, match="only splits off 1 of 61"):
            cluster_anndata(adata, k_max=3, **named)
        assert adata.obs["osil"].value_counts().tolist() == [60, 1]
        assert list(adata.obs) == ["osil", "osil_silhouette"]


def test_errors_name_the_cause_and_no_temporary_file():
    with pytest.raises(ValueError, match="X is None.*'scores'"):
        cluster_anndata(anndata.AnnData(obs={"type": TRUTH}, obsm={"scores": X}))
    with pytest.raises(ValueError, match="^adata: .*give use_rep"):
        cluster_anndata(anndata.AnnData(np.full((9, 3), np.inf)))


@pytest.mark.parametrize("use_rep", [None, "X"])
@pytest.mark.parametrize("form", [np.array, sparse.csr_matrix])
@pytest.mark.parametrize("store", ["backed", "dask"])
def test_data_that_are_not_in_memory(form, store, use_rep, tmp_path):
    adata = anndata.AnnData(form(X))
    if store == "backed":
        adata.write_h5ad(tmp_path / "a.h5ad")
        adata = anndata.read_h5ad(tmp_path / "a.h5ad", backed="r")
    else:
        adata.X = dask.array.from_array(adata.X, (25, -1), asarray=False)
    copy = cluster_anndata(adata, 3, use_rep=use_rep, copy=True)
    cluster_anndata(adata, 3, use_rep=use_rep)
    for clustered in (copy, adata):
        assert_array_equal(clustered.obs["osil"].cat.codes, AutoSil(3).fit_predict(X))
