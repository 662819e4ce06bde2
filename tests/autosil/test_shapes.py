"""Thin data: gaps and valleys decide, whatever the shapes."""

import gzip

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform
from sklearn.datasets import load_iris, make_moons
from sklearn.metrics import adjusted_rand_score as ari

from benchmarks.shapes import pictures
from osil import AutoSil, borders
from osil._autosil.gaps import cut_at_gaps
from osil._autosil.shape import is_thin

pytestmark = pytest.mark.filterwarnings("ignore:Nothing is well separated", "ignore:The ASW is neg")


def ring(rng, n, radius, centre=(0, 0)):
    angles = rng.uniform(0, 2 * np.pi, n)
    return rng.normal(radius * np.c_[np.cos(angles), np.sin(angles)] + centre, 0.02)


def plain_pictures():
    rng = np.random.default_rng(0)
    yield "a dot in a ring", [ring(rng, 300, 3), rng.normal((1, 0), 0.1, (100, 2))]
    yield "four circles", [ring(rng, 250, 1, 3 * np.array(x)) for x in np.ndindex(2, 2)]
    yield "stripes", [rng.uniform((0, y), (40, y + 1), (300, 2)) for y in (0, 2, 4)]
    yield "round groups that touch", [rng.normal(x, 0.16, (80, 2)) for x in np.ndindex(3, 4)]
    centres, sizes = [(0, 0), (7, 0), (0, 7), (30, 30)], [800, 60, 60, 100]
    yield (
        "small beside large",
        [rng.normal(x, 1, (n, 2)) for x, n in zip(centres, sizes, strict=True)],
    )


@pytest.mark.parametrize("case", list(plain_pictures()), ids=lambda case: case[0])
def test_what_anyone_would_see_is_found_in_any_order(case):
    X = np.vstack(case[1])
    truth = np.arange(len(case[1])).repeat([*map(len, case[1])])
    model, order = AutoSil().fit(X), np.random.default_rng(0).permutation(len(X))
    assert model.structure_ == "groups" and ari(truth, model.labels_) > 0.95
    assert ari(model.labels_[order], AutoSil(n_jobs=2).fit_predict(X[order])) == 1


def test_moons_are_groups_in_ten_columns_from_distances_and_as_given():
    X, truth = make_moons(300, noise=0.07, random_state=0)
    turned = X @ np.linalg.qr(np.random.default_rng(0).normal(size=(10, 2)))[0].T
    for model in (AutoSil().fit(turned), AutoSil(metric="precomputed").fit(pdist(X))):
        assert model.structure_ == "groups" and ari(truth, model.labels_) == 1
    assert borders(X, truth)["distinct"].all()


def test_fewer_clusters_join_across_the_narrowest_gap():
    rng = np.random.default_rng(0)
    X = np.vstack([ring(rng, 400, radius) for radius in (1, 2, 6)])
    assert ari(np.arange(1200) < 800, AutoSil(2).fit_predict(X)) == 1


@pytest.mark.parametrize("d", [1, 2, 3])
def test_chance_seldom_leaves_a_gap(d):
    clouds = np.random.default_rng(d).random((30, 300, d))
    assert sum(cut_at_gaps(squareform(pdist(X)), 6).any() for X in clouds) <= 1


@pytest.mark.parametrize("d", [2, 3])
def test_plain_groups_are_not_cut(d):
    truth = np.arange(1800) % 30
    X = np.random.default_rng(d).normal(30 * np.array([*np.ndindex(5, 6, 1)])[truth, :d])
    assert ari(truth, AutoSil().fit_predict(X)) == 1


@pytest.mark.parametrize("size", [8, 12])
def test_many_groups_of_a_few_samples(size):
    truth = np.arange(18).repeat(size)
    X = np.random.default_rng(0).normal(40 * np.array([*np.ndindex(3, 6)])[truth])
    assert ari(truth, AutoSil().fit_predict(X)) > 0.9


def test_a_far_group_does_not_make_the_data_thin():
    X = np.random.default_rng(0).normal(size=(200, 10))
    X[:50] += 1000
    thin = [is_thin(squareform(pdist(x))) for x in (X, load_iris().data, X[:, :3])]
    assert thin == [False, False, True]


def test_groups_are_not_cut_along_a_count():
    rng, truth = np.random.default_rng(0), np.arange(1200) // 400
    table = np.c_[rng.normal(size=(1200, 2)), rng.poisson(1.1, 1200), rng.normal(truth, 0.1)]
    assert ari(truth, AutoSil().fit_predict(table / table.std(axis=0))) > 0.95


@pytest.mark.full
def test_made_up_pictures():
    scores = []
    for _, X, _, truth in pictures(3, seed=2):
        model = AutoSil().fit(X)
        assert model.structure_ != "cloud"
        scores.append(ari(truth[truth >= 0], model.labels_[truth >= 0]))
    assert np.mean(scores) > 0.85


@pytest.mark.full
@pytest.mark.parametrize("name", ["lsun", "circles", "smile", "a3", "jain"])
def test_pictures_of_gagolewskis_suite(suites, name):
    (path,) = suites.rglob(f"{name}.data.gz")
    with gzip.open(path) as points, gzip.open(path.with_name(f"{name}.labels0.gz")) as classes:
        model, truth = AutoSil().fit(np.loadtxt(points)), np.loadtxt(classes)
    assert model.structure_ == "groups" and ari(truth, model.labels_) > 0.9
