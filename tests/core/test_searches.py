import math
import os
import signal
import subprocess
import sys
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
from osil._core import classical, optimise, starts
from osil._core.distances.matrix import frozen
from osil._core.distances.space import Space
from osil._core.machine import Workers, serial_libraries
from osil._core.search.deep import best_group, challenge
from osil._core.search.local import Problem, ranked_moves
from osil._core.starts import COORDINATE_STARTS, make_starts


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


@pytest.mark.parametrize("seed", range(10))
def test_moves_are_ranked_by_their_rounded_bounds_and_then_in_order(seed):
    rng = np.random.default_rng(seed)
    shape = 2 + seed, 5 + 30 * seed
    table = rng.integers(-3, 9, shape) * 10.0 ** rng.integers(-11, 12, shape)
    rounded = {move: round(x * 1e9) / 1e9 for move, x in enumerate(table.flat) if x > 0}
    moves, bounds = ranked_moves(table)
    assert moves.tolist() == sorted(rounded, key=lambda move: -rounded[move])
    assert bounds.tolist() == sorted(rounded.values(), reverse=True)


@pytest.mark.parametrize("seed", range(20))
def test_sums_do_not_drift_as_groups_move(seed):
    D, labels = naive.awkward_case(seed)
    rng, k, problem = np.random.default_rng(seed), 4, Problem(frozen(D), 1, Workers())
    state = problem.state(labels % k, k)
    for _ in range(50):
        labels = np.where(rng.random(len(D)) < rng.random(), rng.integers(k), state.labels)
        problem.relabel(state, labels)
        assert_array_equal(state.sizes, np.bincount(labels, minlength=k))
        exact = [[math.fsum(row[labels == c]) for row in D] for c in range(k)]
        np.testing.assert_allclose(state.sums, exact, rtol=1e-15)


@pytest.mark.parametrize("n", [60, 520])
def test_the_nearest_points_come_in_order_with_ties_to_the_lowest(n):
    D = squareform(pdist(np.random.default_rng(0).integers(6, size=(n, 2))))
    queues = Problem(frozen(D), 1, Workers()).nearest(np.arange(5), 40)
    assert queues.tolist() == [sorted(range(n), key=row.__getitem__)[:40] for row in D[:5]]


@pytest.mark.parametrize("seed", range(50))
def test_the_best_group_is_the_best_start_of_any_queue(seed):
    D, labels = naive.awkward_case(seed)
    k, problem = labels.max() + 1, Problem(frozen(D), 1, Workers())
    # Queues so short that every group is scored.
    queues, best = problem.nearest(np.arange(len(D)), 3), -1
    for queue in queues:
        moved = labels.copy()
        for point in queue:
            if moved[point] != k and (moved == moved[point]).sum() > 1:
                moved[point] = k
                best = max(best, naive.asw(D, moved))
    state, chosen = problem.state(labels, k + 1), labels.copy()
    assert best_group(problem.D, state, queues, np.full(len(D), 3), k, 1, state.copy(), chosen)
    assert naive.asw(D, chosen) == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("seed", range(30))
def test_a_trial_wins_only_as_a_better_local_optimum(seed):
    D, labels = naive.awkward_case(seed)
    k, problem = labels.max() + 1, Problem(frozen(D), 1, Workers())
    pair = labels, np.random.default_rng(seed).permutation(labels)
    worse, better = sorted(pair, key=lambda labels: naive.asw(D, labels))
    holder = problem.state(worse, k)
    assert challenge(problem, holder, holder.copy()) is holder
    winner = challenge(problem, holder, problem.state(better, k))
    reached = naive.asw(D, winner.labels)
    assert reached >= naive.asw(D, better) - 1e-12
    if reached > naive.asw(D, worse) + 1e-12:
        assert all(naive.asw(D, x) <= reached + 2e-12 for *_, x in naive.neighbours(winner.labels))


@pytest.mark.parametrize("family", ["full", "diag"])
@pytest.mark.parametrize("k", [2, 5, 9])
def test_batched_tries_reach_scikit_learns_labels(k, family):
    X = naive.blobs(120, 4, seed=k, spread=6, dimensions=3)[0]
    labels, squares = starts.kmeans_tries(X, k, 5, classical.derive_seed(0, k))
    kmeans = classical.kmeans(X, k, 5, 0)
    assert squares.min() == pytest.approx(kmeans.inertia_)
    assert_array_equal(starts.clear_winner(labels, squares), naive.first_appearance(kmeans.labels_))
    assert_array_equal(
        starts.clear_winner(*starts.mixture_tries(X, labels, k, family)),
        naive.first_appearance(classical.mixture(X, k, family, 5, 0).predict(X)),
    )


def test_batches_leave_ties_and_empty_clusters_to_scikit_learn():
    X = np.repeat([[0.0, 0], [0, 1], [1, 0], [1, 1]], 5, axis=0)
    assert starts.clear_winner(*starts.kmeans_tries(X, 3, 10, 0)) is None
    assert starts.kmeans_tries(X, 5, 10, 0) is None
    settings = COORDINATE_STARTS, squareform(pdist(X)), X, [2, 3, 4, 5], 0, Workers()
    np.testing.assert_equal(make_starts(*settings, deep=True), make_starts(*settings))


def test_a_cached_kernel_notices_an_edit_to_one_that_it_calls(tmp_path):
    head = "from osil._core.jit import kernel\n"
    caller = "from callee import value\n@kernel\ndef twice(): return 2 * value()\nprint(twice())"
    (tmp_path / "caller.py").write_text(head + caller)
    for value in (1, 20):
        (tmp_path / "callee.py").write_text(f"{head}@kernel\ndef value(): return {value}")
        assert int(subprocess.check_output([sys.executable, tmp_path / "caller.py"])) == 2 * value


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
    monkeypatch.setattr(optimise, "_WORTH_SAVING", 0)
    monkeypatch.setattr(Space, "matrix", lambda *_: pytest.fail("formed the matrix"))
    np.testing.assert_equal((model.fit(X).labels_by_k_, model.asw_by_k_), expected)


def test_the_steepest_search_asks_for_the_matrix_even_when_memory_is_short(monkeypatch):
    def refuse(*_):
        raise MemoryError("no room for the matrix")

    monkeypatch.setattr(optimise, "has_room", lambda _: False)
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
