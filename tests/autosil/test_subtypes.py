"""From genes to types and subtypes: the recipes, `subtypes`, and the markers."""

import anndata
import numpy as np
import pandas as pd
import pytest
from answers import new_study, report, run_study
from numpy.testing import assert_allclose, assert_array_equal
from pages import page
from scipy import sparse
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


def test_a_subtype_needs_a_gene_of_its_own():
    X, kind = nested()
    marked = sparse.csr_array(np.c_[np.eye(4)[kind], np.ones((400, 10))])
    assert AutoSil(subtypes=True).fit(X, genes=marked).n_clusters_ == 4
    # In every cell; in only one of the two; and in more cells only where every gene is.
    deeper = np.random.default_rng(0).random((400, 50)) < np.where(kind, 0.1, 0.6)[:, None]
    for genes in (1 + marked.toarray(), marked[:, 1:], np.c_[deeper, kind == 1]):
        model = AutoSil(subtypes=True).fit(X, genes=genes)
        check_tree(model)
        assert model.n_clusters_ == 3
        assert max(ari(kind[kind < 2], level[kind < 2]) for level in model.levels_) > 0.6
    with pytest.raises(ValueError, match="genes has 399 rows, but there are 400 cells"):
        AutoSil(subtypes=True).fit(X, genes=marked[1:])


@pytest.mark.full
def test_the_page_names_the_genes_that_earn_each_subtype(benchmark_sets, tmp_path):
    html = page(tmp_path, benchmark_sets / "cells/pbmc3k.h5ad").html
    genes = html.partition('id="own-genes"')[2].partition("</table>")[0]
    assert "FCER1A" in genes and "FCGR3A" in genes and "each needed a gene" in html


def test_phases_of_a_line_are_only_parts_for_every_caller(benchmark_sets, tmp_path):
    cells = anndata.read_h5ad(benchmark_sets / "cells/jurkat_293t.h5ad")
    clusters = report(tmp_path, benchmark_sets / "cells/jurkat_293t.h5ad").clusters["cluster"]
    assert ari(cells.obs["label"], clusters) > 0.8
    for options in ({}, {"use_rep": "X_pca"}):
        cluster_anndata(cells, **options)
        assert ari(cells.obs["osil"], clusters) == 1


def test_variable_genes_of_receptors_cut_no_type_into_clones(tmp_path, capsys):
    rates, kind, clone = usual_rates(400, 500), np.arange(400) % 2, np.arange(400) // 100
    rates[:, :30] = np.where(kind, 4, 0.1)[:, None]
    rates[:, 30:38] = 60 * np.eye(4)[clone].repeat(2, axis=1)
    names = "TRAV1-1 TRBV20-1 IGHV3-23 IGKV1D-39 Trav12d-1 Ighv1-26 Tcrg-V4 TRBJ2-7"
    write_cells(tmp_path, rates)
    cells = anndata.read_h5ad(tmp_path / "cells.h5ad")
    others = ["TRAC", "IGHD", "TRADD", "IGHG1"]
    cells.var_names = [*cells.var_names[:30], *names.split(), *others, *cells.var_names[42:]]
    cells.write_h5ad(tmp_path / "cells.h5ad")
    assert ari(kind, report(tmp_path, "cells.h5ad").clusters["cluster"]) == 1
    assert "B-cell receptors (8) left out" in capsys.readouterr().err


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
