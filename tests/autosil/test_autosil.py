import gzip
import tracemalloc
import warnings

import naive
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist, pdist, squareform
from sklearn.datasets import load_iris, make_circles, make_moons
from sklearn.metrics import adjusted_rand_score as ari
from sklearn.metrics import silhouette_samples

from osil import AutoSil, silhouette, simulate
from osil._core.distances.metrics import METRICS
from osil._core.distances.neighbours import nearest_others
from osil._core.machine import Workers
from osil._core.partitions import adjusted_rand_index
from osil._study import ROOT

pytestmark = pytest.mark.filterwarnings("ignore:Nothing is well separated")
X, TRUTH = naive.blobs(120, 4)


def stacked(*groups):
    return np.vstack(groups), np.repeat(range(len(groups)), [len(group) for group in groups])


def hard_cases():
    rng, corners = np.random.default_rng(5), np.array([[0, 0], [8, 0], [0, 8]])
    yield "ties", *stacked(*(rng.normal(c, 1, (150, 2)).round() for c in corners))
    yield "duplicates", *stacked(*(rng.normal(c, 1, (15, 2)).repeat(10, 0) for c in corners))
    yield "three points", *stacked(*(np.tile(c, (20, 1)) for c in corners))
    yield "bars", *stacked(*(rng.uniform((0, y), (10, y + 1), (250, 2)) for y in (0, 2, 4)))
    yield "moons", *make_moons(400, noise=0.05, random_state=1)
    yield "rings", *make_circles(600, noise=0.04, factor=0.5, random_state=1)
    yield "thirty samples", *naive.blobs(30, 3)
    yield "forty groups", *stacked(*(rng.normal(c, 0.1, (15, 2)) for c in np.ndindex(5, 8)))
    yield "a rare tenth", *simulate(8)


@pytest.mark.parametrize("case", list(hard_cases()), ids=lambda case: case[0])
def test_hard_cases(case):
    _, points, truth = case
    model = AutoSil().fit(points)
    assert ari(truth, model.labels_) > 0.97
    assert model.well_separated_ or case[0] == "three points"  # two codes, which are no border


def test_one_group_in_noise_stays_whole():
    rng = np.random.default_rng(0)
    model = AutoSil().fit(np.r_[rng.normal(0, 0.5, (300, 2)), rng.uniform(-10, 10, (200, 2))])
    assert model.n_clusters_ <= 3 and len(set(model.labels_[:300])) == 1
    assert (model.labels_[300:] == model.labels_[0]).mean() < 0.1


def test_fitted_attributes():
    model = AutoSil().fit(X)
    assert_array_equal(model.labels_, TRUTH)
    assert_allclose(model.silhouette_, silhouette_samples(X, TRUTH))
    assert model.asw_ == pytest.approx(model.silhouette_.mean())
    assert model.well_separated_ and not model.outliers_.any()
    assert_array_equal(model.predict(X + 0.01), TRUTH)
    from_matrix = AutoSil(metric="precomputed").fit(pdist(X))
    assert_array_equal(from_matrix.predict(cdist(X + 0.01, X)), TRUTH)


def test_levels_hold_nested_groups():
    rng = np.random.default_rng(0)
    points, fine = stacked(*(rng.normal((x, y), 1, (60, 2)) for x in (0, 40) for y in (0, 9, 18)))
    levels = AutoSil().fit(points).levels_
    ks = [level.max() + 1 for level in levels]
    assert ks == sorted(set(ks))
    assert all(max(ari(truth, x) for x in levels) == 1 for truth in (fine // 3, fine))


@pytest.mark.parametrize("spread", [0.1, 1e2, 1e6])
def test_wild_points_change_nothing(spread):
    iris = load_iris().data
    wild = np.random.default_rng(0).normal(50, spread, (5, 4))
    model, clean = AutoSil().fit(np.r_[wild, iris]), AutoSil().fit(iris)
    assert ari(model.labels_[5:], clean.labels_) == 1 and model.n_clusters_ == clean.n_clusters_
    assert model.outliers_[:5].all() and not model.outliers_[5:].any()


@pytest.mark.full
@pytest.mark.parametrize("k", [1, 4])
def test_a_group_of_20_among_10_000(k):
    points, truth = naive.blobs(10_000, k, dimensions=10)
    points[:20, 5] += 12
    points[:20, :2], truth[:20] = points[:20, :2] - points[:20, :2].round(), k
    assert ari(truth, AutoSil(n_jobs=2).fit_predict(points)) == 1


def test_large_data_need_no_matrix_and_threads_change_nothing():
    points, truth = naive.blobs(60_000, 3, spread=2)
    points[7] = 1000
    AutoSil().fit(points[:600])  # compiling takes memory too
    tracemalloc.start()
    model = AutoSil(n_jobs=2).fit(points)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.02 * 8 * 60_000**2
    assert ari(truth, model.labels_) > 0.999 and model.outliers_[7] and model.outliers_.sum() < 9
    assert model.asw_is_estimate_ and 0 < model.asw_se_ < 0.005
    single = AutoSil().fit(points)
    assert_array_equal(single.levels_, model.levels_)
    assert_array_equal(single.silhouette_, model.silhouette_)


def test_veronica():
    with gzip.open(ROOT / "data/veronica/MartinezOrtega04AFLP.txt.gz") as file:
        markers = np.loadtxt(file)
    species = np.repeat(range(8), [64, 17, 13, 29, 4, 10, 48, 22])
    assert ari(species, AutoSil(metric="jaccard").fit_predict(markers)) >= 0.95


@pytest.mark.parametrize("metric", sorted(set(METRICS) - {"precomputed"}))
def test_every_metric_gives_its_own_silhouette(metric):
    rng = np.random.default_rng(0)
    points = (rng.random((3, 24)) < 0.5)[np.arange(60) % 3] ^ (rng.random((60, 24)) < 0.05)
    points = points[:, points.std(axis=0) > 0]
    model = AutoSil(metric=metric).fit(points)
    assert_allclose(model.silhouette_, silhouette(points, model.labels_, metric=metric), atol=1e-9)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "seed", [*range(10), *(pytest.param(seed, marks=pytest.mark.full) for seed in range(10, 40))]
)
def test_settings_are_honoured_on_awkward_data(seed):
    rng = np.random.default_rng(seed)
    D = naive.awkward_case(seed)[0]
    if seed % 2:
        D = squareform(pdist(rng.standard_cauchy((rng.integers(20, 400), 2)).round(1)))
    k = int(rng.integers(2, min(len(np.unique(D, axis=0)), len(D) // 2, 30) + 1))
    size = int(rng.integers(1, len(D) // k + 1))
    for options in ({"n_clusters": k}, {"k_min": k}, {"k_max": k}):
        for least in (None, size):
            model = AutoSil(metric="precomputed", min_cluster_size=least, **options).fit(D)
            for sizes in map(np.bincount, model.levels_):
                assert options.get("k_min", 2) <= len(sizes) <= options.get("k_max", len(D))
                assert len(sizes) == options.get("n_clusters", len(sizes))
                assert sizes.min() >= (least or 1)


@pytest.mark.parametrize("dimensions", [2, 10])
def test_data_without_groups_are_warned_of(dimensions):
    with pytest.warns(UserWarning, match="Nothing is well separated"):
        AutoSil().fit(np.random.default_rng(0).normal(size=(500, dimensions)))
    with warnings.catch_warnings(action="error"):
        AutoSil().fit(naive.blobs(500, 3, dimensions=dimensions)[0])


@pytest.mark.parametrize("n", [40, 400])
def test_neighbours_against_a_sort(n):
    D = squareform(pdist(np.random.default_rng(n).integers(9, size=(n, 2))))
    near = nearest_others(lambda rows: D[rows].copy(), n, 7, Workers())
    assert_array_equal(near.indices, np.argsort(D + 99 * np.eye(n), kind="stable")[:, :7])


def test_the_quick_ari():
    first, second = np.random.default_rng(0).integers(4, size=(2, 50))
    assert adjusted_rand_index(first, second) == pytest.approx(ari(first, second))
