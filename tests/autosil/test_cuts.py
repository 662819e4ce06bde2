"""AutoSil(k), against known groups and scikit-learn's k-means."""

import naive
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.spatial.distance import pdist, squareform
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score, silhouette_score

from osil import AutoSil

pytestmark = pytest.mark.filterwarnings("ignore:Nothing is well separated")


def customers(n, seed=0):
    """Skewed, with no groups, and with tails that the highest ASW would split off."""
    rng = np.random.default_rng(seed)
    return np.exp(0.4 * rng.normal(size=(n, 3)) @ rng.normal(size=(3, 6)) / 2)


def frames():
    rng, truth = np.random.default_rng(0), np.arange(1200) % 3 > 0
    points = rng.uniform(-1, 1, (1200, 2))
    points /= np.abs(points).max(axis=1, keepdims=True)
    return points * (1 + truth[:, None]) + rng.normal(0, 0.04, (1200, 2)), truth


@pytest.mark.parametrize("k", [4, 6])
@pytest.mark.parametrize("n", [300, 2500])
def test_segments_are_no_worse_than_those_of_kmeans(n, k):
    X = customers(n)
    ours, theirs = AutoSil(k).fit_predict(X), KMeans(k, n_init=10, random_state=0).fit_predict(X)
    assert ours.max() + 1 == k
    assert silhouette_score(X, ours) >= silhouette_score(X, theirs)
    assert np.bincount(ours).min() >= min(n / 100, np.bincount(theirs).min())


def test_asked_for_two_it_finds_two_nested_frames():
    X, truth = frames()
    assert adjusted_rand_score(truth, AutoSil(2).fit_predict(X)) == 1


@pytest.mark.parametrize("X", [customers(200), naive.blobs(200, 5)[0]], ids=["cloud", "groups"])
def test_its_own_k_gives_its_own_answer(X):
    own = AutoSil().fit(X)
    assert_array_equal(AutoSil(own.n_clusters_).fit_predict(X), own.labels_)


@pytest.mark.parametrize("k", [2, 3, 7, 9])
def test_distinct_groups_are_merged_whole_or_divided_but_never_mixed(k):
    X, truth = naive.blobs(400, 5)
    labels = AutoSil(k).fit_predict(X)
    assert labels.max() + 1 == k and len({*zip(truth, labels, strict=True)}) == max(k, 5)


def test_a_stray_is_no_cluster():
    X = np.r_[np.random.default_rng(0).normal(size=(500, 3)), [[40, 0, 0]]]
    assert np.bincount(AutoSil(2).fit_predict(X)).min() > 100


def test_distances_alone_will_do_and_the_least_size_holds():
    D = squareform(pdist(customers(200), "cityblock"))
    sizes = np.bincount(AutoSil(5, metric="precomputed", min_cluster_size=30).fit_predict(D))
    assert len(sizes) == 5 and sizes.min() >= 30


def test_the_cut_does_not_depend_on_the_cores_or_the_order_of_the_rows():
    X = customers(1500)
    labels = AutoSil(5, n_jobs=1).fit_predict(X)
    assert_array_equal(AutoSil(5, n_jobs=2).fit_predict(X), labels)
    assert adjusted_rand_score(AutoSil(5).fit_predict(X[::-1])[::-1], labels) == 1
