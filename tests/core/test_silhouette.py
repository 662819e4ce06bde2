import naive
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist, squareform
from sklearn.metrics import silhouette_samples

from osil import OSil, silhouette
from osil._core.distances.space import make_space
from osil._core.silhouette import mean_distances, score_partitions

SEEDS = range(15)


def widths(D, labels):
    return silhouette(D, labels, metric="precomputed")


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "cityblock"])
def test_agrees_with_scikit_learn(metric):
    X, truth = naive.blobs(700, 4, spread=5, dimensions=3)
    expected = silhouette_samples(X, truth, metric=metric)
    assert_allclose(silhouette(X, truth, metric=metric), expected, atol=1e-9)


def awkward_points(case, rng):
    X = rng.normal(size=(1100, 6))
    return {
        "plain": X,
        "far from the origin": X + 1e9,
        "tight and far apart": X * 1e-4 + 1e5 * rng.integers(1, 4, (1100, 1)),
        "duplicates": X[rng.integers(5, size=1100)],
    }[case]


@pytest.mark.parametrize(
    ("metric", "case"),
    [
        *(("euclidean", x) for x in ("far from the origin", "tight and far apart", "duplicates")),
        *((x, "plain") for x in ("cosine", "correlation", "cityblock", "jaccard", "chebyshev")),
    ],
)
def test_tiles_agree_with_the_matrix_for_any_number_of_threads(metric, case):
    rng = np.random.default_rng(0)
    X = awkward_points(case, rng)
    X = X > 0.5 if metric == "jaccard" else X
    ranks = X[:, 0].argsort().argsort()
    D = squareform(pdist(X, metric))
    for labels in ([ranks // 367, ranks // 100], [rng.integers(k, size=1100) for k in (2, 9, 600)]):
        tiled = silhouette(X, labels, metric=metric)
        expected = [silhouette_samples(D, row, metric="precomputed") for row in labels]
        assert_allclose(tiled, expected, rtol=0, atol=1e-10)
        assert_array_equal(silhouette(X, labels, metric=metric, n_jobs=2), tiled)


def test_a_sample_of_points_has_their_exact_widths():
    X, truth = naive.blobs(1500, 4, spread=5)
    points = np.arange(0, 1500, 3)
    (score,) = score_partitions(make_space(X, "euclidean"), [truth], points)
    assert_allclose(score.widths, silhouette_samples(X, truth)[points], atol=1e-9)


def test_an_undefined_distance_names_the_sample():
    X, truth = naive.blobs(700, 4)
    X[5] = 0
    with pytest.raises(ValueError, match=r"samples (6 and \d+|\d+ and 6) "):
        silhouette(X, truth, metric="cosine")


@pytest.mark.parametrize("seed", SEEDS)
def test_agrees_with_the_definition(seed):
    D, labels = naive.awkward_case(seed)
    assert_allclose(widths(D, labels), naive.widths(D, labels), atol=1e-12)


@pytest.mark.parametrize("seed", SEEDS)
def test_scale(seed):
    D, labels = naive.awkward_case(seed)
    for factor in (1e-9, 7, 1e12):
        assert_allclose(widths(factor * D, labels), widths(D, labels), atol=1e-12)
        model = OSil(metric="precomputed", search="steepest", init=labels)
        assert_array_equal(model.fit_predict(factor * D), model.fit_predict(D))


@pytest.mark.parametrize("seed", SEEDS)
def test_isomorphism(seed):
    D, labels = naive.awkward_case(seed)
    rng = np.random.default_rng(seed)
    order, names = rng.permutation(len(D)), rng.permutation(labels.max() + 1)
    shuffled = widths(D[np.ix_(order, order)], names[labels[order]])
    assert_allclose(shuffled, widths(D, labels)[order], atol=1e-12)


@pytest.mark.parametrize("seed", SEEDS)
def test_consistency(seed):
    D, labels = naive.awkward_case(seed)
    factors = squareform(np.random.default_rng(seed).uniform(1, 3, len(squareform(D)))) + np.eye(
        len(D)
    )
    changed = np.where(labels == labels[:, None], D / factors, D * factors)
    assert widths(changed, labels).mean() >= widths(D, labels).mean() - 1e-12


@pytest.mark.parametrize("n", [4, 5, 6])
def test_richness(n):
    every = naive.partitions(n)
    for index in np.random.default_rng(n).permutation(len(every))[:20]:
        labels = every[index]
        alone = np.bincount(labels)[labels] == 1
        D = np.where(labels == labels[:, None], 1, 2 + (alone & alone[:, None]) / (2 * n**2))
        np.fill_diagonal(D, 0)
        scores = np.array([widths(D, other).mean() for other in every])
        assert np.flatnonzero(scores > scores.max() - 1e-12).tolist() == [index]


def test_mean_distances():
    X, labels = naive.blobs(601, 3, spread=4)
    labels[0] = 3
    D = squareform(pdist(X)) + np.diag(np.full(len(X), np.nan))
    means = mean_distances(make_space(X, "euclidean"), labels)
    assert np.isnan(means[3, 3])
    for a, b in np.ndindex(4, 3):
        assert means[a, b] == pytest.approx(np.nanmean(D[np.ix_(labels == a, labels == b)]))


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ([0, 0, 0], "2 to 2 clusters"),
        ([0, 1], "one label for each"),
        ([0, 1, np.nan], "missing"),
        ([[0, 0, 1], [0, 0, 0]], r"labels\[1\]"),
        ([[0, 0], [0, 1], [1, 1]], "transpose"),
    ],
)
def test_bad_labels_are_refused(labels, message):
    with pytest.raises(ValueError, match=message):
        silhouette([[0], [1], [2]], labels)
