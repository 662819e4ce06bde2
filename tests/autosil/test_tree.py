import anndata
import naive
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.spatial.distance import pdist
from sklearn.metrics import adjusted_rand_score as ari
from trees import check_tree, members

from benchmarks.made_up import atlas, many_groups
from osil import AutoSil, cluster_anndata

pytestmark = pytest.mark.filterwarnings("ignore:Nothing is well separated")


def test_an_atlas_gives_its_types_within_its_lineages():
    X, truth = atlas(8000, 24)
    model = AutoSil(n_jobs=2).fit(X)
    check_tree(model)
    assert ari(truth, model.labels_) > 0.95 and model.n_clusters_ >= 21
    assert max(ari(truth % 6, level) for level in model.levels_) == 1
    assert (model.predict(X) == model.labels_).mean() > 0.99
    assert_array_equal(AutoSil().fit(X).paths_, model.paths_)


@pytest.mark.parametrize("k", [3, 12])
def test_a_fixed_k_is_a_cut_of_the_tree(k):
    model = AutoSil(k).fit(atlas(2000, 24)[0])
    check_tree(model)
    assert model.n_clusters_ == k


@pytest.mark.full
def test_the_number_of_groups_has_no_cap():
    X, truth = many_groups(6000, 300)
    assert ari(truth, AutoSil(n_jobs=2).fit_predict(X)) > 0.99


def test_distances_give_the_tree_of_their_coordinates():
    X = atlas(1500, 12)[0]
    assert_array_equal(AutoSil(metric="precomputed").fit(pdist(X)).paths_, AutoSil().fit(X).paths_)


@pytest.mark.full
def test_one_in_two_thousand_is_found_beside_a_large_group():
    X, truth = np.random.default_rng(0).normal(size=(40_000, 10)), np.arange(40_000) % 2
    X[:, 1] += 20 * truth
    X[:40:2, 0], truth[:40:2] = X[:40:2, 0] + 9, 2
    assert ari(truth, AutoSil(n_jobs=2).fit_predict(X)) > 0.9999


@pytest.mark.parametrize("metric", ["euclidean", "cityblock"])
@pytest.mark.parametrize("d", [2, 10, 30])
def test_round_groups_stay_whole(d, metric):
    model = AutoSil(metric=metric).fit(naive.blobs(600, 3, dimensions=d)[0])
    assert model.tree_.query("is_cluster")["group"].tolist() == sorted(set(model.paths_))


def test_overlapping_subtypes_are_offered_and_not_claimed():
    X, kind = np.random.default_rng(0).normal(size=(900, 10)), np.arange(900) % 3
    X[:, :2] += np.array([[0, 0], [2.5, 0], [0, 30]])[kind]
    model = AutoSil().fit(X)
    check_tree(model)
    assert_array_equal(model.labels_, kind == 2)
    parts = model.tree_.query("parent == '0'")
    assert len(parts) == 2 and not parts["distinct"].any()
    assert ari(kind[kind < 2], members(model, "0.0")[kind < 2]) > 0.4


def test_a_negative_asw_draws_a_warning():
    rng = np.random.default_rng(0)
    X = np.r_[rng.normal(0, 0.3, (150, 2)), rng.uniform(-10, 10, (600, 2))]
    with pytest.warns(UserWarning, match="The ASW is negative"):
        assert AutoSil().fit(X).asw_ < 0


def test_the_tree_reaches_an_h5ad_file(tmp_path):
    cells = anndata.AnnData(naive.blobs(90, 3)[0])
    cluster_anndata(cells, estimator="autosil", key_added="x")
    cells.write_h5ad(tmp_path / "cells.h5ad")
    stored, model = anndata.read_h5ad(tmp_path / "cells.h5ad"), AutoSil().fit(cells.X)
    assert stored.obs["x_path"].tolist() == model.paths_.tolist()
    assert stored.uns["x"]["tree"].to_numpy().tolist() == model.tree_.to_numpy().tolist()
    cluster_anndata(cells, estimator="pamsil", key_added="x")
    assert "x_path" not in cells.obs
