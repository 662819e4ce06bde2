"""Neither the order of the rows nor copies of them change AutoSil's groups."""

import naive
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.spatial.distance import pdist
from sklearn.datasets import load_iris, load_wine
from sklearn.metrics import adjusted_rand_score as ari
from sklearn.preprocessing import scale
from trees import check_tree

from benchmarks.awkward import plain_groups
from osil import AutoSil

pytestmark = pytest.mark.filterwarnings("ignore:Nothing is well separated")
RNG = np.random.default_rng(0)
SETS = {
    "iris": (load_iris().data, "euclidean"),
    "wine": (scale(load_wine().data), "euclidean"),
    "a cloud": (RNG.normal(size=(200, 4)), "cosine"),
    "marks": ((RNG.random((150, 25)) < 0.4) * 1.0, "jaccard"),
    "a survey": (next(plain_groups(1))[1].to_numpy(), "gower"),
    "too many for a matrix": (RNG.random((4000, 3)), "euclidean"),
}


def assert_same(model, other, rows):
    assert len(model.levels_) == len(other.levels_) and model.structure_ == other.structure_
    assert ari(model.labels_[rows], other.labels_) == ari(model.paths_[rows], other.paths_) == 1
    assert sorted(model.tree_["separation"]) == pytest.approx(sorted(other.tree_["separation"]))
    assert_array_equal(model.outliers_[rows], other.outliers_)


@pytest.mark.parametrize("name", SETS)
def test_shuffled_and_doubled_rows(name):
    X, metric = SETS[name]
    model, rng = AutoSil(metric=metric).fit(X), np.random.default_rng(1)
    for rows in (rng.permutation(len(X)), rng.permutation(2 * len(X)) // 2):
        assert_same(model, AutoSil(metric=metric).fit(X[rows]), rows)


@pytest.mark.parametrize("as_distances", [False, True])
def test_uneven_copies_that_differ_by_rounding(as_distances):
    X, rng = SETS["wine"][0], np.random.default_rng(2)
    rows = rng.permutation(np.arange(len(X)).repeat(rng.integers(1, 5, len(X))))
    copies = rng.normal(X[rows], 1e-13)
    other = (
        AutoSil(metric="precomputed").fit(pdist(copies)) if as_distances else AutoSil().fit(copies)
    )
    assert_same(AutoSil().fit(X), other, rows)
    assert other.well_separated_


def test_a_heap_of_equal_samples_is_a_group_and_no_outlier():
    X, truth = naive.blobs(300, 3)
    model = AutoSil().fit(np.r_[X, np.full((80, X.shape[1]), -60)])
    assert ari(np.r_[truth, [3] * 80], model.labels_) == 1 and not model.outliers_.any()


def test_iris_offers_the_partition_that_nearly_won():
    model = AutoSil().fit(load_iris().data)
    check_tree(model)
    assert {model.n_clusters_, model.runner_up_} == {2, 3}
    assert ari(load_iris().target, model.labels_by_k_[3]) > 0.7
    assert AutoSil().fit(naive.blobs(150, 3)[0]).runner_up_ is None
