from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from osil._compare.ranking import Ranking, holm
from osil._compare.ranking_figures import alike, critical_differences, intervals


def ranking(ari, versions=None):
    """From a table of sets × methods."""
    scores = pd.DataFrame(ari).rename_axis("study").reset_index()
    scores["version_of"] = scores["study"] if versions is None else versions
    return Ranking(scores.melt(["study", "version_of"], None, "method", "ari").dropna())


def made_up(n, seed=0, **means):
    rng = np.random.default_rng(seed)
    ease = rng.uniform(0, 0.3, n)
    return pd.DataFrame({name: ease + rng.normal(x, 0.05, n) for name, x in means.items()}).round(6)


def signed_rank_p(gains):
    """By trying every pattern of signs."""
    ranks = stats.rankdata(np.abs(gains))
    sums = np.array([*product((-1, 1), repeat=len(gains))]) @ ranks
    return np.mean(np.abs(sums) >= abs(np.sign(gains) @ ranks))


def test_the_tests_equal_their_definitions():
    ari = made_up(12, a=0.5, b=0.45, c=0.3, d=0.31)
    found = ranking(ari)
    raw = [signed_rank_p(ari[x.first] - ari[x.second]) for x in found.pairs.itertuples()]
    assert found.pairs["p_uncorrected"].tolist() == pytest.approx(raw)
    corrected = [min(1, max(q * sum(r >= q for r in raw) for q in raw if q <= p)) for p in raw]
    assert found.pairs["p_value"].tolist() == pytest.approx(corrected)
    ranks = ari.rank(axis=1, ascending=False).mean()
    assert found.friedman == pytest.approx(
        stats.chi2.sf(12 * 12 / 20 * ((ranks - 2.5) ** 2).sum(), 3)
    )
    assert found.summary.set_index("method")["mean_rank"].to_dict() == pytest.approx(dict(ranks))
    assert holm(np.array([0.04, 0.01, 0.03, 0.5])).tolist() == pytest.approx(
        [0.09, 0.04, 0.09, 0.5]
    )


def test_an_interval_is_near_that_of_the_normal_law():
    ari = made_up(200, a=0.5)
    row = ranking(ari).summary.iloc[0]
    normal = stats.norm.interval(0.95, ari["a"].mean(), ari["a"].sem())
    assert [row["low"], row["high"]] == pytest.approx(normal, abs=0.001)


def test_copies_of_a_study_add_no_evidence():
    ari = made_up(8, a=0.5, b=0.47, c=0.4)
    copied = ari.iloc[[*range(8), *[0] * 30]]
    once, often = ranking(ari), ranking(copied.reset_index(drop=True), copied.index)
    pd.testing.assert_frame_equal(once.summary, often.summary)
    pd.testing.assert_frame_equal(once.pairs, often.pairs)


def test_methods_are_compared_only_on_sets_that_both_ran():
    ari = made_up(20, a=0.3, b=0.2, slow=0.1, broken=0.9)
    ari.loc[:13, ["a", "b", "slow"]] += 0.5  # the easy sets
    ari.loc[14:, "slow"], ari.loc[2:, "broken"] = np.nan, np.nan
    found = ranking(ari)
    summary, against = found.summary.set_index("method"), found.against("slow")
    assert summary.loc["slow", "mean_ari"] > summary.loc["b", "mean_ari"] - 0.01
    assert summary.index.tolist() == ["a", "b", "slow", "broken"]
    assert np.isnan(summary.loc["broken", "mean_rank"]) and len(found.shared) == 14
    assert against.loc["b", ["studies", "gain"]].tolist() == pytest.approx(
        [14, (ari["slow"] - ari["b"]).mean()]
    )


def test_equal_methods_are_seldom_told_apart():
    claims = [ranking(made_up(15, seed, a=0, b=0, c=0)).pairs["differ"].any() for seed in range(60)]
    assert sum(claims) <= 6


@pytest.mark.parametrize(
    ("ari", "says"),
    [
        (made_up(6, a=0.9, b=0.5, c=0.1), "6 studies are too few .* at least 7"),
        (made_up(7, a=0.9, b=0.5, c=0.1), "^a has the best mean rank .* beats every other"),
        (made_up(20, a=0.5, b=0.5, c=0.1), "No method is clearly best; .* does not beat [ab]"),
        (made_up(20, a=0.5, b=0.5, c=0.5), "Friedman's test finds no difference"),
        (pd.DataFrame(1.0, range(9), [*"abc"]), "a, b and c share .* no difference"),
        (made_up(20, a=0.5), "Too few methods"),
        (made_up(0, a=0.5), "Too few methods"),
    ],
)
def test_the_verdict_says_what_the_tests_bear(ari, says):
    found = ranking(ari)
    assert pd.Series(found.verdict).str.contains(says).all(), found.verdict
    for draw in (intervals, critical_differences):
        draw({"all": found}).draw_without_rendering()


def test_a_bar_joins_the_methods_that_do_not_differ():
    found = ranking(made_up(30, a=0.9, b=0.9, c=0.5, d=0.1, e=0.1))
    assert [*map(set, alike(found, [*found.summary["method"]]))] == [{"a", "b"}, {"d", "e"}]
