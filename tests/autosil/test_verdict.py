"""The border test, and what AutoSil says with it: groups, a continuum or a cloud."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import pdist, squareform
from sklearn.metrics import adjusted_rand_score as ari
from sklearn.neighbors import kneighbors_graph

from benchmarks.awkward import plain_groups
from benchmarks.continua import continua
from benchmarks.made_up import single_groups
from osil import AutoSil
from osil._autosil.borders import Borders
from osil._autosil.paths import path_lengths
from osil._autosil.samples import Samples
from osil._autosil.settings import DISTINCT
from osil._core.distances.space import make_space
from osil._core.machine import Workers

pytestmark = pytest.mark.filterwarnings("ignore:Nothing is well separated")


def separation(X, side, metric="euclidean"):
    samples = Samples.of(make_space(X, metric), 6, Workers())
    side = side[samples.rows]
    return Borders.of(samples).separation(np.flatnonzero(side), np.flatnonzero(~side))


@pytest.mark.parametrize("n", [80, 600])  # without the kernel, and with it
def test_paths_against_scikit_learn_and_scipy(n):
    X, sources = np.random.default_rng(n).random((n, 3)), np.arange(0, n, 7)
    D = squareform(pdist(X))
    expected = shortest_path(kneighbors_graph(X, 8, mode="distance"), directed=False)
    assert_allclose(path_lengths(D, np.full(n, 8), sources) * D.max(), expected[:, sources], 1e-5)


def test_a_path_crosses_the_narrowest_gap():
    D = squareform(pdist(np.array([[0, 1, 2, 50, 51, 52, 52, 200, 201, 202.0]]).T))
    assert_allclose(path_lengths(D, np.full(10, 2), np.array([0]))[:, 0] * 202, D[0], 1e-5)


@pytest.mark.parametrize("gap", [0, 2, 6, 12])
def test_separation_follows_the_gap(gap):
    X = np.random.default_rng(0).normal(size=(600, 5))
    X[:300, 0] += gap
    assert (separation(X, X[:, 0] > gap / 2) > DISTINCT) == (gap > 2)


@pytest.mark.parametrize("d", [1, 2, 20])
def test_no_cut_of_a_large_flat_group_is_distinct(d):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(20_000, d))
    X[:, 0] = rng.uniform(0, 100, len(X))
    assert max(separation(X, X[:, 0] < place) for place in (0.5, 30, 50)) < DISTINCT / 2


@pytest.mark.parametrize("metric", ["euclidean", "gower"])
def test_a_step_is_no_border_but_a_gap_between_counts_is(metric):
    rng = np.random.default_rng(0)
    X = np.c_[rng.poisson(1, 600), rng.normal(0, 0.2, (600, 2))]
    assert separation(X, X[:, 0] > 0, metric) < DISTINCT
    X[::2, 0] += 15
    assert separation(X, X[:, 0] > 10, metric) > DISTINCT


@pytest.mark.parametrize("d", [3, 4])
@pytest.mark.parametrize("metric", ["euclidean", "precomputed"])
def test_the_steps_of_a_scale_are_no_borders(d, metric):
    X = np.random.default_rng(d).normal(size=(1000, d)).round()
    given = pdist(X) if metric == "precomputed" else X
    assert not AutoSil(metric=metric).fit(given).well_separated_


@pytest.mark.full
def test_single_groups_are_seldom_claimed_and_round_ones_are_clouds():
    said = [(shape, AutoSil().fit(X).structure_) for shape, X in single_groups((40, 200), 2)]
    assert sum(verdict == "groups" for _, verdict in said) <= 3
    assert np.mean([verdict == "cloud" for shape, verdict in said if shape != "correlated"]) >= 0.9


@pytest.mark.full
def test_continua_are_seldom_claimed_and_gradients_are_named():
    said = [(kind, AutoSil(metric=m).fit(X).structure_) for kind, X, m in continua((100, 300), 2)]
    assert sum(verdict == "groups" for _, verdict in said) <= 2
    gradients = [verdict for kind, verdict in said if "along" in kind or "field" in kind]
    assert "cloud" not in gradients and len(gradients) == 16


@pytest.mark.parametrize("case", list(plain_groups(1)), ids=lambda case: case[0])
def test_plain_groups_in_awkward_forms_are_confirmed(case):
    _, X, metric, truth = case
    model = AutoSil(metric=metric).fit(X)
    assert model.structure_ == "groups" and ari(truth, model.labels_) > 0.9


def test_a_cross_is_as_round_as_a_cloud_but_is_none():
    X = np.random.default_rng(0).normal(0, [1, 0.05], (400, 2))
    assert AutoSil().fit(np.r_[X[:200], X[200:, ::-1]]).structure_ == "continuum"


def test_presence_along_a_gradient_has_no_groups_but_pools_of_species_do():
    rng, pool = np.random.default_rng(0), np.arange(200) % 4

    def is_claimed(chances):
        present = rng.random((200, 40)) < chances
        return AutoSil(metric="jaccard").fit(present[present.any(axis=1)]).well_separated_

    along = rng.random((8, 200, 1)) - rng.uniform(-0.1, 1.1, (8, 1, 40))
    assert sum(map(is_claimed, 0.9 * np.exp(-(along**2) / 0.02))) <= 1
    assert is_claimed(np.where(np.arange(40) % 4 == pool[:, None], 0.5, 0.03))


def test_a_few_samples_between_two_groups_do_not_join_them():
    rng = np.random.default_rng(0)
    X = rng.normal(np.repeat([0, 7, 14], [150, 4, 150])[:, None] * np.eye(5)[0])
    assert AutoSil(3).fit(X).well_separated_


@pytest.mark.parametrize(("length", "words"), [(1, "one cloud"), (2, "a continuum or groups")])
def test_the_warning_says_what_it_is_instead(length, words):
    X = np.random.default_rng(0).normal(size=(300, 5)) * [length, 1, 1, 1, 1]
    with pytest.warns(UserWarning, match=f"Nothing is well separated: the data are {words}"):
        AutoSil().fit(X)
