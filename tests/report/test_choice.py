"""`method` and `k`: one answer, wherever it is shown."""

import naive
import numpy as np
import pandas as pd
import pytest
from commands import table, tables
from pages import assign, exports, exports_again, page
from refusals import refused
from scipy.cluster.hierarchy import fcluster, linkage
from sklearn.metrics import adjusted_rand_score

X, TRUTH = naive.blobs(120, 4, dimensions=3)
FRAME = pd.DataFrame(X, pd.Index([f"s{i}" for i in range(120)], name="id"), [*"xyz"])
AS_IT_IS = "--no-scale", "--transform", "none"
pytestmark = pytest.mark.slow


@pytest.fixture
def folder(tmp_path):
    FRAME.to_csv(tmp_path / "d.csv")
    return tmp_path


def test_every_place_gives_the_chosen_method_and_its_clusters(folder):
    made = page(folder, "d.csv", *AS_IT_IS, "--method", "average", "-k", 6)
    theirs = fcluster(linkage(X, "average"), 6, "maxclust")
    assert adjusted_rand_score(theirs, made.clusters["cluster"]) == 1
    index = (folder / "reports/index.html").read_text()
    assert "6 clusters by average" in made.said and "6 clusters by average" in index
    assert "6 clusters among 120 samples, by average" in made.html
    assert {*made.markers["method"]} == {"average"} and len(made.rules) == 6
    assert {*made.borders["distinct"]} == {True, False}


def test_the_choice_is_kept_and_can_be_undone(folder):
    first = exports(folder, "d.csv").clusters
    assert exports(folder, "d.csv", "--method", "pam", "-k", 3).clusters["cluster"].nunique() == 3
    assert "3 clusters by pam" in exports(folder, "d.csv").said
    assert exports(folder, "d.csv", "--method", "autosil", "-k", "auto").clusters.equals(first)


def test_of_a_range_a_split_of_outliers_is_passed_over(folder):
    pd.concat([FRAME, pd.DataFrame([[900] * 3], ["stray"], [*"xyz"])]).to_csv(folder / "d.csv")
    made = exports(folder, "d.csv", *AS_IT_IS, "--method", "osil", "-k", "2-7")
    assert adjusted_rand_score([*TRUTH, 4], made.clusters["cluster"]) == 1
    assert "at k = 2, only splits off 1 of 121 samples" in made.said


def test_the_users_own_method_is_an_answer_like_any_other(folder):
    (folder / "config").mkdir()
    (folder / "mine.py").write_text("def by_z(X, k): return X[:, 2].argsort().argsort() * k // 120")
    (folder / "config/config.yaml").write_text(
        'custom_methods: {bands: {call: "mine.py:by_z", k: k}}'
    )
    made = exports(folder, "d.csv", *AS_IT_IS, "--method", "bands", "-k", 3)
    assert adjusted_rand_score(pd.qcut(X[:, 2], 3).codes, made.clusters["cluster"]) == 1
    assert "3 clusters by bands" in made.said


def test_chosen_clusters_are_named_merged_and_assigned_to(folder):
    before = exports(folder, "d.csv", "--method", "pam", "-k", 4).clusters["cluster"]
    named = exports_again(folder, "d", "names: {0: Low, 1: High, 2: High}").names
    assert named.tolist() == before.map({0: "Low", 1: "High", 2: "High", 3: "3"}).tolist()
    (FRAME + 0.01).to_csv(folder / "next.csv")
    assert assign(folder, "d", "next.csv")["name"].tolist() == named.tolist()


def test_a_name_does_not_undo_another_k_and_comes_back_with_its_own(folder):
    named = exports(folder, "d.csv", "-k", 2, keys="names: {0: Left, 1: Right}").names
    assert exports(folder, "d.csv", "-k", 4).clusters["name"].nunique() == 4
    assert exports(folder, "d.csv", "-k", 2).names.equals(named)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-k", 1], "at least 2"),
        (["-k", 120], "at most 119"),
        (["-k", "6-4"], "lower number first"),
        (["-k", "many"], "a number or a range"),
        (["--method", "osyl"], "osil"),
        (["--method", "kmeans", "--metric", "manhattan"], "only the Euclidean"),
        (["--method", "mixture", "--metric", "gower"], "mixture needs coordinates"),
        (["--months", "9-11"], "no dates"),
    ],
)
def test_what_cannot_be_done_leaves_the_old_report(folder, options, message):
    exports(folder, "d.csv", "-k", 3)
    study = folder / "config/studies/d.yaml"
    before = tables(folder), study.read_text()
    with refused(match=message):
        exports(folder, "d.csv", *options)
    assert (tables(folder), study.read_text()) == before


def test_there_are_no_more_clusters_than_different_rows(folder):
    pd.DataFrame(np.tile(X[:3], (20, 1))).add_prefix("v").to_csv(folder / "d.csv", index=False)
    with refused(match="3 di"):
        exports(folder, "d.csv", "-k", 5)


def test_the_former_key_answer_is_migrated(folder):
    made = exports(folder, "d.csv", keys="answer: optimum")
    assert "4 clusters by osil-deep" in made.said
    assert table(made.folder / "clusters.tsv")["cluster"].tolist() == TRUTH.tolist()
