import naive
import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform
from sklearn.metrics import adjusted_rand_score, silhouette_score

from osil._core.distances.space import make_space
from osil._methods.standard import (
    first_within_one_error,
    log_dispersion,
    one_start,
    sum_of_squares,
)
from osil._methods.task import Clusterings, Task, run_method, score, silhouettes_of
from osil._report.formatting import matched
from osil._study.catalogue import DEFAULT_METHODS, METHODS, left_out
from osil._study.config import checked_config


def scored(X, clusterings, truth):
    return score(clusterings, silhouettes_of(make_space(X, "euclidean"), clusterings), truth)


def run(method, X, ks):
    return run_method(method, Task(X, "euclidean", make_space(X, "euclidean").matrix, ks, 0))


# One random start may well miss them.
@pytest.mark.parametrize("method", [name for name in METHODS if not name.endswith("-once")])
def test_every_method_finds_clear_clusters(method):
    X, truth = naive.blobs(90, 3)
    clusterings = {method: run(method, X, [2, 3, 4, 5])}
    summary = scored(X, clusterings, truth)[method].summary(3)
    assert (summary["estimated_k"], summary["ari_estimated_k"]) == (3, 1)
    assert summary["asw_estimated_k"] == pytest.approx(silhouette_score(X, truth))
    assert np.isnan(summary["ari_true_k"]) == (method in ("gap-kmeans", "leiden", "autosil"))


def test_the_shipped_config_lists_the_default_methods():
    assert checked_config({})["methods"] == DEFAULT_METHODS


@pytest.mark.parametrize("method", ["average", "single", "complete", "ward"])
def test_tied_heights_still_give_exactly_k_clusters(method):
    grid = np.array(list(np.ndindex(4, 4)), float)
    for k, labels in run(method, grid, list(range(2, 13))).labels_by_k.items():
        assert len(set(labels)) == k


@pytest.mark.parametrize("method", ["spectral", "spectral-once"])
def test_spectral_separates_rings(method):
    angles, ring = np.linspace(0, 4 * np.pi, 200, endpoint=False), np.arange(200) // 100
    X = (1 + 3 * ring)[:, None] * np.c_[np.cos(angles), np.sin(angles)]
    assert adjusted_rand_score(ring, run(method, X, [2]).labels_by_k[2]) == 1


def test_gap_statistic_may_choose_one_cluster():
    X = np.random.default_rng(0).normal(size=(100, 2))
    clusterings = {"gap": run("gap-kmeans", X, [2, 3])}
    summary = scored(X, clusterings, np.arange(100) % 2)["gap"].summary(2)
    assert summary["estimated_k"] == 1 and np.isnan(summary["asw_estimated_k"])


@pytest.mark.parametrize("seed", range(5))
def test_no_transfer_improves_one_start_of_kmeans(seed):
    rng = np.random.default_rng(seed)
    X = rng.integers(6, size=(30, 2)).astype(float)

    def squares(labels):
        return sum(X[labels == c].var(axis=0).sum() * (labels == c).sum() for c in set(labels))

    labels = one_start(X, 5, rng)
    assert len(set(labels)) == 5 and sum_of_squares(X, labels) == pytest.approx(squares(labels))
    assert min(squares(moved) for *_, moved in naive.neighbours(labels)) > squares(labels) - 1e-6


def test_gap_rule_and_dispersion():
    assert first_within_one_error([(1, 0), (1.85, 0), (2, 0.2), (1.9, 0), (9, 0)]) == 2
    X = naive.blobs(10, 2)[0]
    assert log_dispersion(X, np.zeros(10)) == pytest.approx(np.log(squareform(pdist(X)).sum() / 20))


def test_ari_uses_only_labelled_points():
    X, truth = naive.blobs(30, 3)
    known = np.where(np.arange(30) < 20, truth, -1)
    assert scored(X, {"m": Clusterings({3: truth})}, known)["m"].ari == {3: 1}


def test_large_studies_keep_the_methods_that_need_no_matrix():
    limits = {"matrix": 10_000, "slow_methods": 2000}
    assert METHODS.keys() - left_out(METHODS, 50_000, True, limits) == {
        "kmeans",
        "kmeans-once",
        "fosil",
        "autosil",
    }
    assert left_out(METHODS, 99, False, limits).keys() == {
        "kmeans",
        "gap-kmeans",
        "mixture",
        "spectral",
        "kmeans-once",
        "spectral-once",
    }


def test_colours_follow_clusters():
    assert matched(np.array([0, 0, 0, 1, 1, -1]), np.array([2, 2, 1, 0, 0, 0])).tolist() == [
        1,
        2,
        0,
    ]
