import pickle
import subprocess
import sys
import tracemalloc

import anndata
import naive
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist, pdist, squareform
from sklearn.datasets import load_iris
from sklearn.metrics import adjusted_rand_score, silhouette_samples, silhouette_score
from sklearn.utils.estimator_checks import check_estimator

from osil import AutoSil, FOSil, OSil, PAMSil

X, TRUTH = naive.blobs(60, 3, spread=6)
D = squareform(pdist(X))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "model", [OSil(k_max=3), FOSil(k_max=3, n_subsamples=3), PAMSil(), AutoSil()], ids=repr
)
def test_check_estimator(model):
    check_estimator(model)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("model", [OSil(k_max=3, search="eager"), PAMSil(), AutoSil()], ids=repr)
def test_check_estimator_on_distances(model):
    excuse = {"check_clustering": "it gives coordinates, whatever the pairwise tag says"}
    check_estimator(model.set_params(metric="precomputed"), expected_failed_checks=excuse)


@pytest.mark.parametrize("estimator", [OSil, FOSil, PAMSil])
def test_fitted_attributes(estimator):
    points, truth = naive.blobs(80, 4)
    model = estimator(k_max=5).fit(points)
    assert_array_equal(model.labels_, truth)
    assert (model.n_clusters_, model.local_optima_) == (4, [4])
    assert_allclose(model.silhouette_, silhouette_samples(points, truth))
    for k, labels in model.labels_by_k_.items():
        assert labels.max() + 1 == k
        assert model.asw_by_k_[k] == pytest.approx(silhouette_score(points, labels))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"search": "stepest"}, "Did you mean 'steepest'"),
        ({"metric": "euclidian"}, "Did you mean 'euclidean'"),
        ({"init": "wards"}, "Did you mean 'ward'"),
        ({"k_min": 5, "k_max": 3}, "k_max must be"),
        ({"n_clusters": 2.5}, "whole number"),
        ({"min_cluster_size": 40}, "cannot fill 2 clusters"),
    ],
)
def test_bad_settings_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        OSil(**options).fit(X)


def test_a_cluster_of_sacrificed_points_is_warned_of():
    with pytest.warns(UserWarning, match="negative mean silhouette"):
        OSil(3).fit(load_iris().data)
    assert OSil(3, min_cluster_size=20).fit(load_iris().data).silhouette_.min() > -0.5


def best_join(members, labels, point):
    order = [*members, point]
    return np.argmax([naive.asw(D[np.ix_(order, order)], [*labels, c]) for c in range(4)])


def test_fosil_places_each_point_where_the_subsample_gains_most():
    model = FOSil(4).fit(X)
    members = model.subsample_indices_
    others = np.setdiff1d(range(60), members)
    expected = [best_join(members, model.labels_[members], x) for x in others]
    assert_array_equal(model.labels_[others], expected)
    assert_array_equal(model.predict(X[others]), expected)
    from_matrix = FOSil(4, metric="precomputed").fit(D)
    assert_array_equal(from_matrix.predict(cdist(X[others], X)), expected)


def test_sequential_fosil_lets_each_point_see_those_before_it():
    model = FOSil(4, assignment="sequential").fit(X)
    placed = list(model.subsample_indices_)
    for x in np.random.default_rng(placed).permutation(np.setdiff1d(range(60), placed)):
        assert model.labels_[x] == best_join(placed, model.labels_[placed], x)
        placed.append(x)


def test_choosing_among_full_assignments_is_never_worse():
    plain, full = (FOSil(selection=s).fit(X).asw_by_k_ for s in ("subsample", "full"))
    gains = [full[k] - plain[k] for k in plain]
    assert min(gains) >= -1e-12 and max(gains) > 0


def test_fosil_estimates_the_asw_of_large_data_without_the_matrix():
    points, truth = naive.blobs(30_000, 3)
    FOSil(3).fit(X)  # compiling takes memory too
    tracemalloc.start()
    model = FOSil(k_max=4, n_subsamples=3).fit(points)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.01 * 8 * 30_000**2
    assert adjusted_rand_score(truth, model.labels_) == 1
    assert model.asw_is_estimate_
    assert 0 < model.asw_se_ < 0.005
    assert abs(model.asw_ - silhouette_score(points[:6000], truth[:6000])) < 5 * model.asw_se_


def test_the_library_loads_no_workflow_package():
    code = "from osil import *; import sys; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "numba" in loaded and not loaded & {"scanpy", "matplotlib", "snakemake"}


@pytest.mark.parametrize("estimator", [AutoSil, FOSil])
def test_predict_matches_distances_by_their_columns_names(estimator):
    names = [f"s{i}" for i in range(60)]
    frame = pd.DataFrame(D, names, names)
    model = estimator(3, metric="precomputed").fit(frame)
    assert_array_equal(model.predict(frame[names[::-1]]), model.predict(D))
    with pytest.raises(ValueError, match="one side only.*'other'"):
        model.predict(frame.rename(columns={"s3": "other"}))


@pytest.mark.parametrize("estimator", [AutoSil, FOSil])
def test_gower_can_be_pickled(estimator):
    frame = pd.DataFrame(X).add_prefix("x").assign(kind=np.array([*"abc"])[TRUTH])
    model = pickle.loads(pickle.dumps(estimator(3, metric="gower").fit(frame)))
    assert_array_equal(model.predict(frame), TRUTH)


@pytest.mark.full  # pynndescent compiles anew in every process
def test_scanpys_neighbours_work_where_it_turns_to_pynndescent():
    import scanpy

    cells = anndata.AnnData(naive.blobs(8200, 3)[0])
    scanpy.pp.neighbors(cells, use_rep="X")
    assert cells.obsp["connectivities"].getnnz(axis=1).min() >= 14
