"""What a config may name as a method, and what only a config may."""

import naive
import numpy as np
import pandas as pd
import pytest
from commands import add_study
from refusals import refused
from sklearn.cluster import DBSCAN
from sklearn.metrics import adjusted_rand_score

from osil._core.distances.space import make_space
from osil._infer.infer import infer
from osil._methods.task import Task, run_method
from osil._read.options import ReadCache
from osil._study.catalogue import DEFAULT_METHODS
from osil._study.config import checked_config, settings_for
from osil._study.custom_code import code_digest, sources, unseen_imports
from osil._study.studies import load_study, papers_studies
from osil._study.sweeps import variants

X, TRUTH = naive.blobs(30, 3)
CODE = """
import numpy as np
from sklearn.cluster import KMeans
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

pipeline = make_pipeline(StandardScaler(), KMeans(n_init=5, random_state=0))
def drawn(X): return np.random.randint(3, size=len(X))
def words(X, k): X[:] = 0; return ["abc"[i % min(k, 3)] for i in range(len(X))]
def short(X): return [0, 1]
def scores(X): return X[:, 0]
def gaps(X): return np.where(X[:, 0] > X[0, 0], 1, np.nan)
def one(X, k): return np.zeros(len(X))
def leaves(X): raise SystemExit("bye")
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(CODE)

    def run(call, seed=0, **keys):
        task = Task(X, "euclidean", make_space(X, "euclidean").matrix, [2, 3, 4], seed)
        return run_method("own", task, {"own": {"call": call, **keys}})

    return run


@pytest.mark.parametrize(
    ("call", "keys"),
    [
        ("sklearn.mixture:GaussianMixture", {"k": "n_components"}),
        ("mine.py:pipeline", {"k": "kmeans__n_clusters"}),
        ("kmedoids:fasterpam", {"k": "medoids", "input": "distances"}),
        ("sklearn.cluster:HDBSCAN", {"with": {"metric": "precomputed", "copy": True}}),
        ("osil:OSil", {"with": {"k_max": 4}}),
    ],
)
def test_estimators_and_functions(run, call, keys):
    result = run(call, **keys)
    assert adjusted_rand_score(result.labels_by_k[3], TRUTH) == 1
    assert result.own_k == (None if "k" in keys else 3)


def test_results_are_filed_under_the_clusters_that_they_have(run):
    before = X.copy()
    assert list(run("mine.py:words", k="k").labels_by_k) == [2, 3]
    assert np.array_equal(X, before)


def test_noise_is_one_cluster_and_is_marked(run):
    theirs, result = (
        DBSCAN(0.6).fit_predict(X),
        run("sklearn.cluster:DBSCAN", **{"with": {"eps": 0.6}}),
    )
    assert theirs.min() == -1 and result.noise
    assert adjusted_rand_score(result.labels_by_k[result.own_k], theirs) == 1


def test_the_seed_decides_even_for_code_that_takes_none(run):
    first, again, other = (run("mine.py:drawn", seed).labels_by_k[3].tolist() for seed in (0, 0, 1))
    assert first == again != other


@pytest.mark.parametrize(
    ("call", "keys", "message"),
    [
        ("mine.py:short", {}, "one label for each of the 30"),
        ("sklearn.cluster:k_means", {"k": "n_clusters"}, "not a tuple"),
        ("mine.py:scores", {}, "a cluster of its own"),
        ("mine.py:gaps", {}, "labels are missing"),
        ("mine.py:one", {"k": "k"}, "only one cluster"),
        ("mine.py:leaves", {}, "SystemExit: bye"),
        ("mine.py:absent", {}, "no attribute 'absent'"),
        ("absent.py:f", {}, "there is no file absent.py"),
        ("sklearn.cluster:Birch", {"k": "clusters"}, "unexpected keyword argument 'clusters'"),
    ],
)
def test_a_failure_names_its_cause(run, call, keys, message):
    with refused(match=message):
        run(call, **keys)


def test_a_package_of_the_users_is_followed_without_running_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lab").mkdir()
    texts = {"__init__": "from .a import f\n1 / 0", "a": "from . import b", "b": "", "unused": ""}
    for name, text in texts.items():
        (tmp_path / f"lab/{name}.py").write_text(text)
    assert [file.stem for file in sources("lab:f").files] == ["__init__", "a", "b"]
    before = code_digest("lab:f")
    (tmp_path / "lab/b.py").write_text("import os, numpy, elsewhere")
    assert unseen_imports("lab:f") == ["elsewhere"]
    assert code_digest("lab:f") != before and not sources("sklearn.cluster:Birch").files


def test_custom_methods_join_the_default_methods_only():
    given = {"custom_methods": {"own": {"call": "a:b", "with": {"x": "1e-3", "y": "none"}}}}
    config = settings_for("any", checked_config(given))
    assert config["methods"] == [*DEFAULT_METHODS, "own"]
    assert config["custom_methods"]["own"]["with"] == {"x": 0.001, "y": "none"}
    assert settings_for("any", checked_config(given | {"methods": "pam"}))["methods"] == ["pam"]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"custom_methods": {"pam": {"call": "a:b"}}}, "osil uses the name 'pam'"),
        ({"custom_metrics": {"l1": "a:b"}}, "osil uses the name 'l1'"),
        ({"custom_methods": {"../x": {"call": "a:b"}}}, "must start with a letter"),
        ({"custom_methods": {"x": {"call": "sklearn.cluster.Birch"}}}, "of a form such as"),
        ({"custom_methods": {"x": {"call": "a:b", "k": "n", "with": {"n": 2}}}}, "under both"),
        ({"custom_methods": {"birch": {"call": "a:b"}}, "methods": ["brich"]}, "mean 'birch'"),
    ],
)
def test_a_bad_config_is_explained(given, message):
    with refused(match=message):
        checked_config(given)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("metric: 'mine.py:f'", "cannot name code"),
        ("vary: {metric: ['os:system']}", "cannot name code"),
        ("custom_metrics: {a: 'mine.py:f'}", "unknown key"),
        ("custom_metric: {call: 'mine.py:f'}", "unknown key"),
        ("vary: {custom_metric.call: ['mine.py:f']}", "unknown key"),
        ("vary: {path: [a.csv]}", "cannot vary"),
        ("vary: {expression.compnents: [2]}", "Did you mean 'components'"),
        ("vary: {expression.components: [1]}", "components: 1.*less than the minimum"),
        ("expression: {obsm: X_pca}\nvary: {expression.genes: [9]}", "has no effect"),
    ],
)
def test_a_study_cannot_name_code_nor_vary_anything(tmp_path, line, message):
    path, config = (
        add_study(tmp_path, "a", f"path: x\nkind: expression\n{line}"),
        checked_config({}),
    )
    with refused(match=message):
        variants(path, load_study(path, config)["vary"], config)


def test_a_varied_recipe_brings_its_own_defaults(tmp_path):
    counts, config = tmp_path / "counts.csv", checked_config({})
    pd.DataFrame(np.random.default_rng(0).poisson(3, (30, 40))).add_prefix("g").to_csv(counts)
    path = add_study(tmp_path, "a", "path: counts.csv\nkind: expression\nsamples_in: rows")
    genes = []
    for variant in variants(path, {"expression.recipe": ["paper", "standard"]}, config).values():
        with ReadCache() as cache:
            plan = infer(variant.study, counts, config["limits"], cache)
        genes.append(plan.keys["expression"]["genes"])
    assert genes == [500, 2000]


def test_a_users_study_does_not_become_the_papers_by_its_name(tmp_path):
    add_study(tmp_path, "france", "path: mine.csv\nkind: series")
    add_study(tmp_path, "yan", "title: Human embryos (Yan)\npath: copy.rda\nkind: expression")
    studies = papers_studies(tmp_path)
    assert "yan" in studies and "france" not in studies
