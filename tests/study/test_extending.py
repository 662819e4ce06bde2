"""Your own studies, methods, distances and choices, through the workflow."""

import re
import shutil

import naive
import numpy as np
import pandas as pd
import pytest
import yaml
from browser import opened
from commands import add_study, compile_latex, in_process, rules_run, table, workflow
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import pdist
from scipy.stats import rankdata
from sklearn.cluster import Birch
from sklearn.metrics import adjusted_rand_score, silhouette_score

from osil._study import ROOT

pytestmark = [pytest.mark.xdist_group("extending"), pytest.mark.full]
GUIDE = (ROOT / "docs/paper.md").read_text()
EXAMPLES = dict(re.findall(r"```\w+\n# (\S+)\n(.*?)```", GUIDE, re.DOTALL))
RNG = np.random.default_rng(1)
TRUTH = np.arange(45) % 3
X = (RNG.normal(size=(45, 3)) + 1.8 * np.eye(3)[TRUTH]).round(4)  # the methods disagree on it
METHODS = """
import os
from helpers import cut

def on_distances(D, count):
    return cut(D, count)

def broken(X):
    raise RuntimeError("<b>no luck</b>")

def crashing(X):
    os._exit(3)
"""
HELPERS = """
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform

def cut(D, count):
    return fcluster(linkage(squareform(D), "complete"), count, "maxclust")
"""
OWN = {
    "linked": {"call": "code/methods.py:on_distances", "k": "count", "input": "distances"},
    "broken": {"call": "code/methods.py:broken"},
    "crashing": {"call": "code/methods.py:crashing"},
}
WITH_FAILURES = "methods=[ward,pam,autosil,birch,linked,broken,crashing]"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Three runs, each of one study, and with other settings."""
    outside = tmp_path_factory.mktemp("extending")
    folder = outside / "my analysis"
    add_study(folder, "wine", "path: wine.csv\nkind: features\nlabels: label\nmetric: largest\n")
    vary = "vary: {expression.components: [2, 3, 99], metric: [largest]}"
    cells = f"path: {outside}/cells.csv\nkind: expression\nsamples_in: rows\nlabels: label\n"
    add_study(folder, "cells", f"{cells}metric: largest\nexpression: {{components: 3}}\n{vary}\n")
    pd.DataFrame(X, columns=[*"abc"]).assign(label=TRUTH).to_csv(folder / "wine.csv", index=False)
    counts = RNG.poisson(20 * RNG.lognormal(0, 0.25, (4, 60))[np.arange(40) % 4])
    frame = pd.DataFrame(counts).add_prefix("G").assign(label=np.arange(40) % 4)
    frame.rename(index="c{}".format).to_csv(outside / "cells.csv")
    pd.DataFrame(naive.blobs(30, 3)[0], columns=[*"xy"]).to_csv(folder / "plain.csv", index=False)
    (folder / "my_code.py").write_text(EXAMPLES["my_code.py"])
    (folder / "code").mkdir()
    (folder / "code/methods.py").write_text(METHODS)
    (folder / "code/helpers.py").write_text(HELPERS)
    config = yaml.safe_load(EXAMPLES["config/config.yaml"])
    config["custom_methods"] |= OWN
    config |= {"methods": ["ward", "autosil", "linked"], "k_max": 5}
    config |= {"trust": {"null_draws": 19, "resamples": 5}}
    (folder / "config/config.yaml").write_text(yaml.safe_dump(config))

    said = workflow(folder, "studies=wine", WITH_FAILURES, flags=())
    assert "Warning: wine: broken failed: RuntimeError: <b>no luck</b>." in said
    assert "Warning: wine: crashing failed: its process ended with code 3." in said
    assert "3 of the 9 rows of sensitivity.tsv" in workflow(folder, "studies=cells", "seed=1")
    add_study(folder, "plain", "path: plain.csv\ncompare: false\n")
    in_process(folder, "plain")
    return folder


@pytest.fixture
def copy(folder, tmp_path):
    return shutil.copytree(folder, tmp_path / "copy")


def test_custom_methods_and_metrics_give_what_they_give_alone(folder):
    found = table(folder / "reports/wine/asw_by_k.tsv").set_index(["method", "k"])
    for k in range(2, 6):
        for method, labels in {
            "birch": Birch(threshold=0.3, n_clusters=k).fit_predict(X),
            "linked": fcluster(linkage(pdist(X, "chebyshev"), "complete"), k, "maxclust"),
        }.items():
            expected = silhouette_score(X, labels, metric="chebyshev")
            expected = expected, adjusted_rand_score(TRUTH, labels)
            assert found.loc[method, k].tolist() == pytest.approx(expected, abs=1e-6)
    assert table(folder / "reports/wine/left_out.tsv")["method"].tolist() == ["broken", "crashing"]
    assert len(table(folder / "reports/wine/null.tsv")) == 4


def test_an_edit_reruns_what_used_the_code(copy):
    def planned():
        said = workflow(copy, "studies=wine", WITH_FAILURES, flags=["-n"])
        return rules_run(said), set(re.findall(r"job=([\w-]+)", said))

    assert not {"prepare", "cluster"} & set(planned()[0])
    (copy / "code/helpers.py").write_text(HELPERS.replace("complete", "single"))
    assert planned()[1] == {"custom-linked", "custom-broken", "custom-crashing"}
    (copy / "my_code.py").write_text(EXAMPLES["my_code.py"].replace("max", "sum"))
    assert "prepare" in planned()[0]


def test_the_studies_of_every_run_are_stacked_and_ranked(folder, tmp_path):
    own = [table(folder / f"reports/{name}/methods.tsv") for name in ("cells", "wine")]
    stack = table(folder / "reports/methods.tsv")
    pd.testing.assert_frame_equal(stack, pd.concat(own, ignore_index=True))
    ranks = table(folder / "reports/method_ranks.tsv").set_index("method")
    aris = pd.concat([x.set_index("method")["ari_estimated_k"] for x in own], axis=1)
    places = rankdata(-aris.dropna(), axis=0).mean(axis=1)
    assert len({*places}) > 1
    assert ranks["mean_rank"][aris.dropna().index].tolist() == pytest.approx(places)
    assert ranks["studies"].to_dict() == aris.count(axis=1).to_dict()
    assert ranks["best_ari"].to_dict() == (aris == aris.max()).sum(axis=1).to_dict()
    assert not (folder / "reports/batool-hennig-2021").exists()
    compile_latex([folder / "reports/methods.tex", folder / "reports/wine/methods.tex"], tmp_path)


def test_the_index_leads_to_every_page_and_back(folder):
    reports = folder / "reports"
    with opened(reports / "index.html") as page:
        links = {a.get_attribute("href") for a in page.locator("a").all()}
        assert "Failed: broken, crashing" in page.inner_text("#study-wine")
        assert "2 studies are too few" in page.inner_text(
            "#ranking"
        ) and "osil-deep" in page.inner_text("main")
    assert all((reports / link).exists() for link in links)
    pages = {str(path.relative_to(reports)) for path in reports.glob("*/*.html")}
    assert len(pages) == 5 and pages <= links
    assert all('href="../index.html"' in (reports / name).read_text() for name in pages)
    with opened(reports / "wine/comparison.html") as page:
        assert "broken failed: RuntimeError: <b>no luck</b>" in page.inner_text("main")


def test_a_comparison_of_other_data_leaves_the_stack(copy):
    lines = (copy / "wine.csv").read_text().splitlines()
    (copy / "wine.csv").write_text("\n".join(lines[:-3]))
    assert "has been moved" in workflow(copy, "studies=wine", flags=["answers"])
    assert table(copy / "reports/methods.tsv")["study"].unique().tolist() == ["cells"]
    assert "wine/comparison.html" not in (copy / "reports/index.html").read_text()
    (copy / "reports/index.html").write_text("mine")
    for record in ("page", "comparison"):  # as an earlier release left it
        (copy / f"data/processed/cells/{record}.json").unlink()
    add_study(copy, "other", "path: plain.csv\nkind: features\n")
    assert "is not osil's" in in_process(copy, "other", compare=True, methods=["ward"])
    assert table(copy / "reports/methods.tsv")["study"].unique().tolist() == ["cells", "other"]
    assert (copy / "reports/index.html").read_text() == "mine"


def test_a_sweep_gives_what_each_study_would(folder, copy):
    sweep = table(folder / "reports/cells/sensitivity.tsv")
    assert list(sweep)[:3] == ["expression.components", "metric", "method"]
    sweep = sweep.set_index(["expression.components", "method"])
    assert (sweep.loc[3, "agreement"] == 1).all()
    assert sweep.loc[99, "k"].isna().all() and sweep.loc[99, "note"].str.contains("than 99").all()
    text = (copy / "config/studies/cells.yaml").read_text().split("vary")[0]
    add_study(copy, "two", text.replace("components: 3", "components: 2"))
    (mine := copy / "reports/two/sensitivity.pdf").parent.mkdir()
    mine.write_text("the user's own")
    in_process(copy, "two", compare=True, seed=1)
    assert mine.exists()
    alone = table(copy / "reports/two/methods.tsv")
    alone = alone[["estimated_k", "asw_estimated_k", "ari_estimated_k"]]
    assert sweep.loc[2, ["k", "asw", "ari"]].to_numpy().tolist() == alone.to_numpy().tolist()
    two, own = (table(copy / f"reports/{name}/labels.tsv") for name in ("two", "cells"))
    agreement = [adjusted_rand_score(two[m], own[m]) for m in sweep.loc[2].index]
    assert sweep.loc[2, "agreement"].tolist() == pytest.approx(agreement, abs=1e-6)
    assert min(agreement) < 1


def test_more_values_keep_the_finished_jobs_and_too_many_start_none(copy):
    path = copy / "config/studies/cells.yaml"
    path.write_text(path.read_text().replace("99]", "99, 4]"))
    assert rules_run(workflow(copy, "studies=cells", "seed=1", flags=["-n"])).count("variant") == 1
    path.write_text(path.read_text().replace("4]", f"4], k_max: {[*range(3, 40)]}"))
    said = workflow(copy, "studies=cells", ok=False)
    assert "4 × 37 × 1 = 148 combinations" in said and not rules_run(said)


def test_what_is_no_longer_true_does_not_stay_in_silence(copy):
    (copy / "code/helpers.py").write_text(HELPERS.replace("complete", "single"))
    warning = "linked is not the same method in all studies"
    assert warning in in_process(copy, "cells", compare=True)
    assert warning in (copy / "reports/index.html").read_text()
    assert not list(copy.glob("reports/cells/sensitivity.*"))  # it was of another seed
    path = copy / "config/studies/cells.yaml"
    path.write_text(path.read_text().replace("labels: label", "labels: labl"))
    workflow(copy, "studies=cells", ok=False)
    add_study(copy, "other", "path: plain.csv\ncompare: false\nvary: {seed: [0, 1]}\n")
    workflow(copy, "studies=other")
    assert table(copy / "reports/methods.tsv")["study"].unique().tolist() == ["wine"]
    assert "did not finish" in (copy / "reports/index.html").read_text()
    sweep = table(copy / "reports/other/sensitivity.tsv")
    assert sweep["seed"].tolist() == [0, 1] and sweep["agreement"].tolist() == [1, 1]
