import pickle

import naive
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

import osil
from osil import FOSil, OSil, PAMSil
from osil._core import machine
from osil._core.distances.metrics import BINARY_METRICS, COORDINATE_METRICS
from osil._core.distances.space import make_space
from osil._prepare.embedding import embed

D = squareform(pdist(naive.blobs(24, 3)[0])).round(2)
ESTIMATORS = [OSil, FOSil, PAMSil]


def changed(i, j, value, both=True):
    copy = D.copy()
    copy[i, j] = value
    copy[j, i] = value if both else copy[j, i]
    return copy


def read_only():
    copy = D.copy()
    copy.flags.writeable = False
    return copy


@pytest.mark.parametrize("metric", [*COORDINATE_METRICS, *BINARY_METRICS])
def test_metrics_agree_with_scipy(metric):
    X = np.random.default_rng(0).random((600, 30))
    X = X > 0.5 if metric in BINARY_METRICS else X
    assert_allclose(make_space(X, metric).matrix(), squareform(pdist(X, metric)), atol=1e-12)


def test_two_empty_rows_have_jaccard_distance_zero():
    assert make_space([[0, 0], [0, 0], [1, 0]], "jaccard").matrix()[0].tolist() == [0, 0, 1]


@pytest.mark.parametrize("gaps", [0, 0.2])
def test_madogram_uses_shares_at_or_below_and_shared_times(gaps):
    rng = np.random.default_rng(0)
    X = np.where(rng.random((6, 40)) < gaps, np.nan, rng.integers(6, size=(6, 40)))

    def madogram(x, y):
        x, y = (v[~np.isnan(x + y)] for v in (x, y))
        return np.abs((x <= x[:, None]).mean(axis=1) - (y <= y[:, None]).mean(axis=1)).mean() / 2

    assert_allclose(make_space(X, "fmadogram").matrix(), squareform(pdist(X, madogram)))


@pytest.mark.parametrize(
    "given",
    [
        squareform(D),
        np.tril(D),
        np.where(np.tri(24, k=-1), np.nan, D),
        (100 * D).round().astype(int),
        D.astype(np.float32),
        np.asfortranarray(D),
        read_only(),
        D.tolist(),
        changed(0, 1, D[0, 1] * (1 + 1e-7), both=False),
        changed(3, 3, 1e-9),
    ],
)
def test_forms_of_a_matrix_give_one_result(given):
    before = np.array(given)
    model, clean = (OSil(3, metric="precomputed", search="eager").fit(x) for x in (given, D))
    assert_array_equal(model.labels_, clean.labels_)
    assert model.asw_ == pytest.approx(clean.asw_, abs=1e-6)
    assert_array_equal(given, before)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(
    ("given", "message"),
    [
        (changed(2, 5, 99, both=False), r"symmetric: d\(2, 5\) = 99"),
        (changed(2, 5, -1), r"negative: d\(2, 5\) = -1"),
        (changed(2, 5, np.nan), r"d\(2, 5\) = nan"),
        (np.exp(-D), "looks like a similarity"),
        (sparse.csr_matrix(D * (D < 3)), "a missing entry is not distance 0"),
        (D[:5], "must be square"),
        (np.zeros((6, 6)), "All 6 samples are equal"),
    ],
)
def test_what_is_no_distance_is_refused(estimator, given, message):
    with pytest.raises(ValueError, match=message):
        estimator(metric="precomputed").fit(given)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_few_distinct_points_cap_k_or_refuse_it(estimator):
    X = np.repeat([[0], [1], [5]], 10, axis=0)
    with pytest.warns(UserWarning, match="only 3 distinct"):
        model = estimator().fit(X)
    assert (list(model.asw_by_k_), model.asw_) == ([2, 3], 1)
    with pytest.raises(ValueError, match="only 3 distinct"):
        estimator(4).fit(X)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_small_n_caps_k(estimator):
    assert list(estimator().fit([[0], [1], [5], [7], [20]]).asw_by_k_) == [2, 3, 4]


def test_a_matrix_too_large_is_refused_before_allocation(monkeypatch):
    monkeypatch.setattr(machine, "free_memory", lambda: 2**30)
    with pytest.raises(ValueError, match=r"needs 7,450\.6 GiB.*FOSil"):
        OSil().fit(np.arange(1e6)[:, None])


def test_classical_scaling_recovers_a_plane():
    X = naive.blobs(40, 3)[0]
    xy = embed(make_space(pdist(X), "precomputed")).xy
    assert_allclose(pdist(xy), pdist(X))


def largest(a, b):
    return np.abs(a - b).max()


@pytest.mark.parametrize("name", ["OSil", "FOSil", "PAMSil", "AutoSil"])
def test_a_function_clusters_as_the_same_metric_by_name(name):
    X = naive.blobs(45, 3)[0]
    custom, named = (getattr(osil, name)(k_max=4, metric=m).fit(X) for m in (largest, "chebyshev"))
    assert custom.asw_by_k_ == pytest.approx(named.asw_by_k_)
    assert custom.labels_.tolist() == named.labels_.tolist()
    if hasattr(custom, "predict"):
        assert pickle.loads(pickle.dumps(custom)).predict(X + 1).tolist() == [*named.predict(X + 1)]


def test_every_public_function_takes_a_function_whatever_its_name():
    X, truth = naive.blobs(30, 3)

    def euclidean(a, b):  # must not be taken for the metric of that name
        return largest(a, b)

    for call in (
        lambda metric: osil.silhouette(X, truth, metric=metric),
        lambda metric: osil.asw_ceiling(X, metric=metric),
        lambda metric: osil.cluster_stability(X, truth, metric=metric),
        lambda metric: osil.null_test(X, 5, metric=metric, k_max=3).z_by_k[3],
    ):
        assert call(euclidean) == pytest.approx(call("chebyshev"))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda a, b: np.maximum(a - b, 0).sum(), "not symmetric"),
        (lambda a, b: np.exp(-largest(a, b)), "looks like a similarity"),
        (lambda a, b: 2 + largest(a, b), "to itself must be 0"),
        (lambda a, b: -largest(a, b), "not negative"),
        (lambda a, b: np.nan, "returned nan"),
        (lambda a, b: abs(a - b), "return one number"),
        (lambda a, b: a.sort(), "read-only"),
    ],
)
def test_a_function_that_is_no_distance_is_refused(function, message):
    with pytest.raises(ValueError, match=message):
        osil.silhouette(*naive.blobs(30, 3), metric=function)
