import naive
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist, squareform

from benchmarks.made_up import single_groups
from osil import asw_ceiling, cluster_stability, null_test
from osil._estimators.null_models import fit_model

STATIONS = np.random.default_rng(0).random((30, 2))


def field(rng, correlation):
    """Rain-like series: skewed, and full of ties."""
    return np.exp(np.linalg.cholesky(correlation) @ rng.normal(size=(30, 80))).round(1)


def smooth_field(rng):
    return field(rng, np.exp(-squareform(pdist(STATIONS)) / 0.6))


# Written apart from the library's models, with what the test needs for each.
NULLS = {
    "box": (lambda rng: rng.random((40, 2)) * (3, 1), {"null_model": "box"}),
    "gaussian": (lambda rng: rng.normal(size=(40, 2)) * (3, 1), {"null_model": "gaussian"}),
    "shuffle": (
        lambda rng: rng.random((30, 40)) < np.linspace(0.1, 0.6, 40),
        {"metric": "jaccard"},
    ),
    "field": (smooth_field, {"metric": "fmadogram", "coordinates": STATIONS}),
}


@pytest.mark.full
@pytest.mark.parametrize("model", NULLS)
def test_null_test_rejects_about_five_percent_of_null_sets(model):
    draw, options = NULLS[model]
    results = [
        null_test(draw(np.random.default_rng(s)), 19, s, k_max=4, **options) for s in range(150)
    ]
    assert results[0].null_model == model
    p = np.array([result.p_value for result in results])
    print(model, (p <= 0.05).mean(), p.mean())
    assert 2 <= (p <= 0.05).sum() <= 15  # holds 99% of binomial(150, 0.05)
    assert 0.4 < p.mean() < 0.65


@pytest.mark.parametrize("model", NULLS)
def test_null_test_finds_clear_clusters(model):
    rng, group = np.random.default_rng(0), np.digitize(STATIONS[:, 0], (0.33, 0.66))
    X = naive.blobs(60, 3)[0]
    if model == "shuffle":
        X = (rng.random((3, 40)) < 0.5)[group] ^ (rng.random((30, 40)) < 0.05)
    elif model == "field":
        X = field(rng, 0.9 * (group == group[:, None]) + 0.1 * np.eye(30))
    result = null_test(X, 39, k_max=4, **NULLS[model][1])
    assert result.p_value == 1 / 40
    assert result.calibrated_k >= 3  # splitting off a point also stands far above the null
    assert result.asw_by_k[3] > result.null_asw_by_k[3].max()
    null = result.null_asw_by_k[3]
    assert result.z_by_k[3] == pytest.approx((result.asw_by_k[3] - null.mean()) / null.std(ddof=1))


@pytest.mark.full
def test_the_default_keeps_its_level_on_single_groups():
    results = [null_test(X, 19, k_max=3) for _, X in single_groups((60,), 4)]
    assert {result.null_model for result in results} == {"copula"}
    assert sum(result.p_value <= 0.05 for result in results) <= 7  # 99% of binomial(60, 0.05)


@pytest.mark.full
def test_the_default_keeps_its_level_under_gower():
    rejected = 0
    for rng in map(np.random.default_rng, range(30)):
        Z = rng.normal(0, 0.6, (60, 5)) + rng.normal(size=(60, 1))
        table = pd.DataFrame(Z).mask(rng.random(Z.shape) < (0, 0, 0, 0, 0.1))
        table[0] = np.array(["low", "mid", "high"])[np.digitize(Z[:, 0], (-0.5, 0.5))]
        table[1], table[2] = Z[:, 1] > 0, Z[:, 2].round()
        rejected += null_test(table, 19, metric="gower", k_max=3).p_value <= 0.05
    assert rejected <= 5  # 99% of binomial(30, 0.05)


def test_the_default_finds_groups_six_deviations_apart():
    X = np.random.default_rng(0).normal(size=(150, 5))
    X[:, 0] += 6 * (np.arange(150) % 3)
    assert null_test(X, 19, k_max=4).p_value == 0.05


def test_the_default_takes_categories_and_gaps_under_gower():
    X, group = naive.blobs(60, 3)
    table = pd.DataFrame({"x": X[:, 0], "y": X[:, 1], "kind": np.array([*"abc"])[group]})
    table.loc[::9, "y"] = np.nan
    result = null_test(table, 19, metric="gower", k_max=3)
    assert (result.null_model, result.p_value) == ("copula", 0.05)


def test_null_test_does_not_depend_on_n_jobs():
    X = naive.blobs(80, 2, spread=9)[0]
    one, two = (null_test(X, 9, max_samples=50, n_jobs=jobs) for jobs in (1, 2))
    assert one.n_samples == 50
    np.testing.assert_equal(vars(one), vars(two))


def test_field_keeps_each_stations_values_and_gaps():
    X = smooth_field(np.random.default_rng(0))
    X[3, :9] = np.nan
    drawn = fit_model("field", X, STATIONS)(np.random.default_rng(1))
    np.testing.assert_equal(np.sort(drawn), np.sort(X))
    np.testing.assert_equal(np.isnan(drawn), np.isnan(X))


def test_data_without_a_null_model_are_refused():
    with pytest.raises(ValueError, match="no null model"):
        null_test(squareform(pdist(STATIONS)), metric="precomputed")
    with pytest.raises(ValueError, match="coordinates"):
        null_test(smooth_field(np.random.default_rng(0)), metric="fmadogram")


@pytest.mark.parametrize("seed", range(20))
def test_ceiling_is_never_below_the_optimum(seed):
    D = naive.awkward_case(seed)[0][:6, :6]
    best = max(naive.asw(D, labels) for labels in naive.partitions(6))
    assert best - 1e-12 <= asw_ceiling(D, metric="precomputed") <= 1


def test_ceiling_by_hand():
    by_point = [1 - 1 / 4, 1 - 1 / 3, 1 - 3 / 4]
    assert asw_ceiling([[0], [1], [4]]) == pytest.approx(np.mean(by_point))


@pytest.mark.parametrize("seed", range(3))
def test_stability_tells_a_real_cluster_from_a_cut(seed):
    rng = np.random.default_rng(seed)
    X = np.vstack([rng.normal(size=(120, 5)), rng.normal(9, 1, (40, 5))])
    labels = np.where(np.arange(160) >= 120, "real", np.where(X[:, 0] > 0, "left", "right"))
    stability = cluster_stability(X, labels)
    assert stability["real"] > 0.75
    assert max(stability["left"], stability["right"]) < 0.6
