"""From genes to types and subtypes: the recipes, `subtypes`, and the markers."""

import anndata
import numpy as np
import pandas as pd
import pytest
from answers import new_study, report, run_study
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score as ari
from trees import check_tree

from osil import AutoSil, cluster_anndata

pytestmark = pytest.mark.filterwarnings("ignore:Nothing is well separated")


def nested():
    """Two of four kinds overlap."""
    kind = np.arange(400) % 4
    centres = np.pad([[0, 0], [3, 0], [0, 40], [40, 40]], ((0, 0), (0, 8)))
    return np.random.default_rng(0).normal(centres[kind]), kind


def test_subtypes_are_clusters_but_not_distinct():
    X, kind = nested()
    plain, model = AutoSil().fit(X), AutoSil(subtypes=True).fit(X)
    check_tree(model)
    assert (plain.n_clusters_, model.n_clusters_) == (3, 4) and ari(kind, model.labels_) > 0.8
    assert model.tree_.query("is_cluster")["distinct"].sum() == 2
    assert_array_equal(model.labels_by_k_[3], plain.labels_)
    assert AutoSil(subtypes=True, k_max=3).fit(X).n_clusters_ == 3


def test_subtypes_through_anndata_and_a_bad_value():
    cells = anndata.AnnData(nested()[0])
    cluster_anndata(cells, subtypes=True)
    assert cells.uns["osil"]["n_clusters"] == 4 and cells.uns["osil"]["structure"] == "groups"
    with pytest.raises(ValueError, match="subtypes must be True or False"):
        AutoSil(subtypes="no").fit(cells.X)


def write_cells(folder, rates):
    rng = np.random.default_rng(1)
    counts = rng.poisson(rates * rng.lognormal(0, 0.3, (len(rates), 1))).astype(np.float32)
    names = pd.DataFrame(index=[f"G{j}" for j in range(rates.shape[1])])
    anndata.AnnData(counts, var=names).write_h5ad(folder / "cells.h5ad")
    return counts.astype(float)


def usual_rates(n, genes=2500):
    return np.tile(np.random.default_rng(0).lognormal(-1, 1.2, genes), (n, 1))


def test_one_population_of_cells_stays_one(tmp_path, capsys):
    write_cells(tmp_path, usual_rates(500))
    assert report(tmp_path, "cells.h5ad").study["subtypes"]
    assert "no distinct groups; the data are one cloud" in capsys.readouterr().err


def test_the_recipe_for_cells_its_markers_and_the_public_call(tmp_path):
    rates, is_first = usual_rates(300), np.arange(300) % 2 == 0
    rates[:, :40] = np.where(is_first, 130, 60)[:, None]  # in every cell, as ribosomal genes are
    rates[:, 40:45] = np.where(is_first, 2, 0.01)[:, None]
    counts = write_cells(tmp_path, rates)
    result = report(tmp_path, "cells.h5ad")
    best = result.markers.query("k == 2 and cluster == 0 and rank <= 5")["feature"]
    assert set(best) == {f"G{j}" for j in range(40, 45)}

    totals = counts.sum(axis=1, keepdims=True)
    logged = np.log1p(counts / totals * np.median(totals))
    chosen = logged[:, np.argsort(-logged.var(axis=0))[:2000]]
    components = anndata.read_h5ad(result.folder / "clustered.h5ad").obsm["X_pca"]
    assert_allclose(
        abs(components), abs(PCA(30, svd_solver="full").fit_transform(chosen)), atol=1e-6
    )
    assert_array_equal(AutoSil(subtypes=True).fit_predict(components), result.clusters["cluster"])


def test_genes_of_a_few_reads_do_not_hide_a_treatment(tmp_path):
    rng, treatment = np.random.default_rng(0), np.arange(12) // 4
    rates = np.tile(np.r_[rng.lognormal(7, 1, 600), rng.lognormal(0.5, 0.5, 4000)], (12, 1))
    rates[:, :60] *= np.where(np.arange(60) % 3 == treatment[:, None], 3, 1)
    counts = pd.DataFrame(rng.poisson(rates * rng.lognormal(0, 0.1, rates.shape)).T)
    counts.add_prefix("s").rename("gene{}".format).to_csv(tmp_path / "bulk.csv")
    study = new_study(tmp_path, "bulk.csv")
    assert study["expression"]["recipe"] == "bulk" and "subtypes" not in study
    result = run_study(tmp_path, study)
    assert ari(treatment, result.clusters["cluster"]) == 1 and result.tree["distinct"].all()
    study["expression"]["recipe"] = "cells"
    assert not run_study(tmp_path, study).tree["distinct"].any()
