"""Judging a clustering that was made in another way."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform
from sklearn.cluster import DBSCAN
from sklearn.datasets import make_moons

import osil


@pytest.mark.parametrize("dimensions", [1, 2, 10, 50])
@pytest.mark.parametrize("n", [60, 3000])
def test_a_cut_through_one_round_group_is_no_border(n, dimensions):
    rng = np.random.default_rng(n + dimensions)
    X = rng.normal(size=(n, dimensions))
    for labels in (rng.integers(2, size=n), X @ rng.normal(size=dimensions) > 0):
        assert osil.borders(X, labels)["distinct"].tolist() == [False]


def test_only_the_borders_between_the_true_groups_are_distinct():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(1600, 3)) + 30 * (kinds := np.arange(1600) % 2)[:, None]
    quarters = 2 * (X[:, 0] > 30 * kinds) + (X[:, 1] > 30 * kinds)
    labels = np.array([f"{kind}{quarter}" for kind, quarter in zip(kinds, quarters, strict=True)])
    table = osil.borders(X, labels)
    crosses = table["first"].str[0] != table["second"].str[0]
    assert [*table] == ["first", "second", "separation", "distinct"]
    assert crosses.any() and table["distinct"].equals(crosses)
    assert table.equals(osil.borders(X, labels, n_jobs=2))
    given = osil.borders(squareform(pdist(X)), labels, metric="precomputed")
    np.testing.assert_allclose(given["separation"], table["separation"], atol=1e-6)


def test_stability_reclusters_with_the_users_method():
    X, moons = make_moons(600, noise=0.04, random_state=0)
    options = {"n_resamples": 5}
    assert max(osil.cluster_stability(X, moons, **options).values()) < 0.75
    for method in (DBSCAN(0.2), lambda rows: DBSCAN(0.2).fit_predict(rows)):
        assert min(osil.cluster_stability(X, moons, method=method, **options).values()) > 0.99
    with pytest.raises(ValueError, match="a label for each"):
        osil.cluster_stability(X, moons, method=lambda rows: [0, 1], **options)


def test_predict_warns_of_a_sample_that_fits_nowhere(recwarn):
    X, _ = make_moons(300, noise=0.04, random_state=0)
    model = osil.AutoSil().fit(X)
    model.predict(X + 0.01)
    assert not [x for x in recwarn if "fit no cluster" in str(x.message)]
    with pytest.warns(UserWarning, match=r"1 of the 2 new samples fit no cluster.*rows \[1\]"):
        model.predict([X[0], [50, 50]])
