import os
import signal
import threading

import kmedoids
import naive
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.spatial.distance import pdist, squareform
from sklearn.metrics import silhouette_score
from threadpoolctl import threadpool_info, threadpool_limits

from osil import FOSil, OSil, PAMSil, silhouette
from osil._base.machine import serial_libraries
from osil._base.workers import Workers
from osil._distances.matrix import frozen
from osil._distances.space import Space
from osil._optimise import plan
from osil._search.local import Problem


@pytest.mark.parametrize("seed", range(100))
def test_steepest_gives_the_labels_of_the_definition(seed):
    D, start = naive.awkward_case(seed)
    model = OSil(metric="precomputed", search="steepest", init=start).fit(D)
    assert_array_equal(model.labels_, naive.first_appearance(naive.steepest(D, start)))
    assert model.asw_ == pytest.approx(naive.asw(D, model.labels_), abs=1e-12)


@pytest.mark.parametrize("seed", range(100))
def test_no_gain_exceeds_its_bound(seed):
    D, labels = naive.awkward_case(seed)
    problem = Problem(frozen(D), 1, Workers())
    bounds = problem.bounds(problem.state(labels, labels.max() + 1))
    before = naive.asw(D, labels)
    for point, target, moved in naive.neighbours(labels):
        assert len(D) * (naive.asw(D, moved) - before) <= bounds[target, point]


@pytest.mark.parametrize("search", ["eager", "deep", "steepest"])
@pytest.mark.parametrize("seed", range(30))
def test_no_allowed_move_improves_a_result(search, seed):
    D, start = naive.awkward_case(seed)
    k = start.max() + 1
    size = min(1 + seed % 3, len(D) // k)
    init = start if seed % 2 else "auto"
    model = OSil(k, metric="precomputed", search=search, init=init, min_cluster_size=size).fit(D)
    sizes = np.bincount(model.labels_)
    assert len(sizes) == k
    assert sizes.min() >= size
    assert model.asw_ == pytest.approx(naive.asw(D, model.labels_), abs=1e-12)
    for *_, moved in naive.neighbours(model.labels_, size):
        assert naive.asw(D, moved) <= model.asw_ + 2e-12


@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "cosine"])
@pytest.mark.parametrize("jobs", [1, 2])
def test_without_the_matrix_the_labels_are_the_same(metric, jobs, monkeypatch):
    X = np.random.default_rng(0).integers(1, 9, size=(700, 4))
    model = OSil(k_max=4, metric=metric, search="eager", init="kmeans", n_jobs=jobs)
    expected = model.fit(X).labels_by_k_, model.asw_by_k_
    monkeypatch.setattr(plan, "_WORTH_SAVING", 0)
    monkeypatch.setattr(Space, "matrix", lambda *_: pytest.fail("formed the matrix"))
    np.testing.assert_equal((model.fit(X).labels_by_k_, model.asw_by_k_), expected)


def test_the_steepest_search_asks_for_the_matrix_even_when_memory_is_short(monkeypatch):
    def refuse(*_):
        raise MemoryError("no room for the matrix")

    monkeypatch.setattr(plan, "has_room", lambda _: False)
    monkeypatch.setattr(Space, "matrix", refuse)
    with pytest.raises(MemoryError, match="no room"):
        OSil(4, search="steepest", init="kmeans").fit(naive.blobs(200, 3, spread=6)[0])


@pytest.mark.parametrize("size", [1, 40])
def test_rough_trials_end_at_a_true_local_optimum(size):
    X = naive.blobs(520, 3, spread=6)[0]
    model = OSil(4, min_cluster_size=size).fit(X)
    labels, D = model.labels_, squareform(pdist(X))
    assert np.bincount(labels).min() >= size
    assert model.asw_ == pytest.approx(silhouette_score(X, labels), abs=1e-9)
    moved = [labels for *_, labels in naive.neighbours(labels, size)]
    assert silhouette(D, moved, metric="precomputed").mean(axis=1).max() <= model.asw_ + 2e-12


def test_overlapping_fits_restore_the_callers_blas_limit():
    def limits():
        return {x["num_threads"] for x in threadpool_info() if x["user_api"] == "blas"}

    with threadpool_limits(2):
        first, second = serial_libraries(), serial_libraries()
        first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
        assert limits() == {1}
        second.__exit__(None, None, None)
        assert limits() == {2}


@pytest.mark.parametrize("seed", range(4))
def test_deep_finds_the_enumerated_optimum(seed):
    D = squareform(np.random.default_rng(seed).random(21))
    model = OSil(metric="precomputed").fit(D)
    best = {}
    for labels in naive.partitions(7):
        best[labels.max() + 1] = max(best.get(labels.max() + 1, -1), naive.asw(D, labels))
    assert model.asw_by_k_ == pytest.approx(best)


@pytest.mark.parametrize(
    "model",
    [
        OSil(k_max=4),
        OSil(4, search="eager", init="ward"),
        OSil(4, search="steepest", init="ward"),
        PAMSil(2),
        FOSil(k_max=4, n_subsamples=4, asw_sample_size=600),
    ],
    ids=repr,
)
def test_labels_do_not_depend_on_n_jobs(model):
    X = np.random.default_rng(0).integers(12, size=(850, 3))
    one = model.set_params(n_jobs=1).fit(X).labels_by_k_, model.asw_by_k_
    two = model.set_params(n_jobs=2).fit(X).labels_by_k_, model.asw_by_k_
    np.testing.assert_equal(one, two)


@pytest.mark.parametrize("seed", range(20))
def test_pamsil_agrees_with_kmedoids(seed):
    rng = np.random.default_rng(seed)
    D, k = squareform(pdist(rng.normal(size=(40, 3)))), 2 + seed % 6
    model = PAMSil(k, metric="precomputed").fit(D)
    oracle = kmedoids.pamsil(D, k, init="build")
    assert model.asw_ == pytest.approx(oracle.loss)
    assert_array_equal(model.labels_, naive.first_appearance(oracle.labels))
    assert_array_equal(D[model.medoid_indices_].argmin(axis=0), model.labels_)


@pytest.mark.parametrize("seed", range(30))
def test_no_swap_improves_pamsil(seed):
    D, start = naive.awkward_case(seed)
    model = PAMSil(start.max() + 1, metric="precomputed").fit(D)
    medoids = set(model.medoid_indices_)
    for gone in medoids:
        for new in set(range(len(D))) - medoids:
            swapped = sorted(medoids - {gone} | {new})
            labels = D[swapped].argmin(axis=0)
            labels[swapped] = range(len(swapped))
            assert naive.asw(D, labels) <= model.asw_ + 1e-6


@pytest.mark.parametrize("estimator", [OSil, FOSil, PAMSil])
def test_min_cluster_size_stops_splinters(estimator):
    X = np.vstack([naive.blobs(90, 3)[0], [[80, 80]]])
    assert np.bincount(OSil(k_max=5).fit(X).labels_).min() == 1
    model = estimator(k_max=5, min_cluster_size=12).fit(X)
    assert model.n_clusters_ == 3
    assert all(np.bincount(labels).min() >= 12 for labels in model.labels_by_k_.values())


def test_ctrl_c_stops_the_fit_and_its_threads():
    X = np.random.default_rng(0).normal(size=(1500, 5))
    model = OSil(k_max=60, search="steepest", init="ward", n_jobs=2)
    before = threading.active_count()
    timer = threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        model.fit(X)
    signal.signal(signal.SIGINT, handler)
    timer.join()
    assert threading.active_count() <= before + 1  # tqdm keeps one
    assert not hasattr(model, "labels_")
