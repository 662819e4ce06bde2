"""A user's collection, through the workflow."""

import hashlib
import shutil

import numpy as np
import pandas as pd
import pytest
from browser import opened
from commands import add_study, compile_latex, rules_run, table, tables, workflow
from sklearn.cluster import AgglomerativeClustering
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_mutual_info_score, adjusted_rand_score, silhouette_score

pytestmark = pytest.mark.xdist_group("collection")
CODE = """
import os, time
import numpy as np

def noted(X, k, seed):
    with open("calls.txt", "a") as file:
        print(len(X), file=file)
    return np.random.default_rng(seed).permutation(np.arange(len(X)) % k)

def moody(X):
    if len(X) == 60:
        raise RuntimeError("<b>no luck</b>")
    if len(X) == 61:
        os._exit(3)
    if len(X) == 62:
        time.sleep(600)
    return X[:, 0] > X[:, 0].mean()
"""
CUSTOM = "custom_methods: {noted: {call: 'mine.py:noted', k: k}, moody: {call: 'mine.py:moody'}}\n"
METHODS = "methods=[ward,osil,autosil,genie,hdbscan,noted]"
FLAGS = ["collection", "--full-output"]
CLASSES = {"a": 3, "b": 2, "c": 17}
HEAD = "name\tfamily\tpath\tlabels\tscale\tsha256\n"
FAMILY = "=<b>round</b> & 100%"


def blobs(name):
    size = 60 + [*CLASSES].index(name)
    return make_blobs(size, 3, centers=CLASSES[name], cluster_std=3, random_state=size)


def run(folder, *config, **options):
    return workflow(folder, "collection=sets.tsv", *config, **{"flags": FLAGS} | options)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("collection")
    for name in CLASSES:
        X, classes = blobs(name)
        frame = pd.DataFrame(X, columns=[*"xyz"]).assign(type=[f"t{x}" for x in classes])
        frame.to_csv(folder / f"{name}.csv", index=False)
    rows = [f"{x}\t{FAMILY if x < 'c' else 'many'}\t{x}.csv\ttype\tfalse\n" for x in CLASSES]
    (folder / "sets.tsv").write_text(HEAD + "".join(rows))
    (folder / "mine.py").write_text(CODE)
    (folder / "config").mkdir()
    (folder / "config/config.yaml").write_text(CUSTOM)
    said = run(folder, METHODS)
    assert "3 of 3 sets were scored" in said and "NOT RUN" not in said
    return folder


@pytest.fixture
def copy(folder, tmp_path):
    return shutil.copytree(folder, tmp_path / "copy")


def test_the_scores_are_those_of_other_libraries(folder):
    scores = table(folder / "reports/collection/scores.tsv").set_index(["study", "method"])
    for name, true_k in CLASSES.items():
        (X, classes), row = blobs(name), scores.loc[name, "ward"]
        ks = {*range(2, 13), *range(max(true_k - 3, 2), true_k + 4)}
        cuts = {k: AgglomerativeClustering(k).fit_predict(X) for k in ks}
        k = max(cuts, key=lambda k: silhouette_score(X, cuts[k]))
        expected = {"k": k, "asw": silhouette_score(X, cuts[k]), "true_k": true_k}
        expected["ari"] = adjusted_rand_score(classes, cuts[k])
        expected["ami"] = adjusted_mutual_info_score(classes, cuts[k])
        expected["ari_true_k"] = adjusted_rand_score(classes, cuts[true_k])
        assert row[[*expected]].to_dict() == pytest.approx(expected, abs=1e-6)
    assert scores.xs("hdbscan", level=1)["ari_true_k"].isna().all()
    assert scores.drop(index="hdbscan", level=1)["ari_true_k"].notna().all()
    assert scores.loc["a", "seeds"].tolist() == [1, 3, 3, 1, 1, 3]
    runs = table(folder / "reports/collection/seeds.tsv").query("study == 'a' & method == 'noted'")
    assert runs["asw"].nunique() == 3
    assert scores.loc[("a", "noted"), "ari"] == pytest.approx(runs["ari"].mean(), abs=1e-6)
    summary = table(folder / "reports/collection/summary.tsv").set_index(["family", "method"])
    means = scores["ari"].groupby("method").mean()
    assert summary.loc["all", "mean_ari"].to_dict() == pytest.approx(dict(means), abs=1e-6)
    assert f"'{FAMILY}" in summary.index and not list(folder.glob("reports/*/clusters.tsv"))
    assert table(folder / "reports/collection/sets.tsv")["preparation"][0].startswith("60 samples")
    compile_latex([folder / "reports/collection/summary.tex"], folder)


def test_the_page_sorts_and_opens_the_pictures(folder):
    assert 'href="collection/index.html"' in (folder / "reports/index.html").read_text()
    with opened(folder / "reports/collection/index.html") as page:
        text = page.inner_text("main")
        assert "3 studies are too few" in text and FAMILY in text and "in view" in text
        assert page.locator("h2").first.inner_text() == "Does noted beat the others?"
        page.click("#sets th:has-text('true k')")
        assert page.locator("#sets td button").all_inner_texts() == ["c", "a", "b"]
        page.click("#sets td button:text-is('b')")
        captions = page.locator("#panels figcaption").all_inner_texts()
        assert len(captions) == 7 and captions[0] == "known classes"
        assert "ward: k = " in captions[1]
        page.click("text=Close")
        links = {a.get_attribute("href") for a in page.locator("a:not([href^='#'])").all()}
    assert all((folder / "reports/collection" / link).exists() for link in links)


def test_only_what_is_new_runs_and_failures_are_listed(copy):
    assert "Nothing to be done" in run(copy, METHODS)
    before, calls = table(copy / "reports/collection/timing.tsv"), (copy / "calls.txt").read_text()
    (copy / "junk.csv").write_text("%PDF")
    with (copy / "sets.tsv").open("a") as file:
        file.write("junk\tmany\tjunk.csv\ttype\n")
    said = run(copy, METHODS)
    assert rules_run(said).count("collection_set") == 1 and "FAILED: junk" in said
    said = run(copy, METHODS.replace("]", ",moody,pam]"), "time_limit=6")
    assert "collection_files" not in rules_run(said) and (copy / "calls.txt").read_text() == calls
    after = table(copy / "reports/collection/timing.tsv")
    pd.testing.assert_frame_equal(after[after["method"] != "pam"].reset_index(drop=True), before)
    assert (after["method"] == "pam").sum() == 3
    reasons = table(copy / "reports/collection/left_out.tsv").set_index("study")["reason"]
    causes = {"a": "no luck", "b": "code 3", "c": "time_limit = 6", "junk": "a PDF"}
    assert len(reasons) == 4 and all(cause in reasons[name] for name, cause in causes.items())
    assert "no result of moody" in (copy / "reports/collection/summary.tex").read_text()
    with opened(copy / "reports/collection/index.html") as page:
        assert "<b>no luck</b>" in page.inner_text("#failures")


def test_a_deleted_set_runs_afresh(copy):
    shutil.rmtree(copy / "data/processed/collection/b")
    planned = rules_run(run(copy, METHODS, flags=["collection", "-n"]))
    assert planned.count("collection_files") == planned.count("collection_set") == 1


def test_a_wrong_file_is_an_error_that_names_its_row_until_it_is_mended(copy):
    checksum = hashlib.sha256((copy / "b.csv").read_bytes()).hexdigest()
    with (copy / "sets.tsv").open("a") as file:
        file.write(f"sum\tmany\ta.csv\ttype\t\t{checksum}\ngone\tmany\td.csv\ttype\n")
    for _ in range(2):
        said = run(copy, "methods=[ward]", ok=False)
        assert "Error: sets.tsv, line 5 (sum): a.csv has the wrong checksum" in said
        assert "Error: sets.tsv, line 6 (gone): there is no file d.csv" in said
        assert "3 of 5 sets were scored" in said and "Traceback" not in said
    for name in "ad":
        shutil.copy(copy / "b.csv", copy / f"{name}.csv")
    assert "5 of 5 sets were scored" in run(copy, "methods=[ward]")
    assert table(copy / "reports/collection/sets.tsv")["n"].tolist() == [61, 61, 62, 61, 61]


def test_a_download_waits_for_its_mirror(tmp_path):
    (tmp_path / "sets.tsv").write_text(
        "name\tfamily\turl\tlabels.url\nfar\tf\thttp://127.0.0.1/x.txt\thttp://127.0.0.1/y.txt\n"
    )
    assert "NOT RUN: sets.tsv, line 2 (far): no mirror holds x.txt" in run(tmp_path, "methods=ward")
    assert "Nothing to be done" in run(tmp_path, "methods=ward")
    (tmp_path / "mirror").mkdir()
    for name, values in zip("xy", blobs("a"), strict=True):
        np.savetxt(tmp_path / f"mirror/{name}.txt", values, "%g")
    assert "1 of 1 sets were scored" in run(tmp_path, "methods=ward", "mirrors=mirror")
    assert "Nothing to be done" in run(tmp_path, "methods=ward")
    with (tmp_path / "sets.tsv").open("a") as file:
        file.write("twin\tf\thttp://127.0.0.1/2/x.txt\thttp://127.0.0.1/2/y.txt\n")
    planned = rules_run(run(tmp_path, "methods=ward", flags=["collection", "-n"]))
    assert planned.count("collection_files") == planned.count("collection_set") == 1


def test_a_study_called_collection_keeps_its_folder(copy):
    add_study(copy, "collection", "path: a.csv\ncompare: false\n")
    assert "Rename it" in run(copy, ok=False)
    assert "page" in rules_run(workflow(copy, "studies=collection", flags=["-n"]))


@pytest.mark.full
def test_the_tables_repeat_on_one_core(folder, copy):
    run(copy, METHODS, flags=[*FLAGS, "--forceall"], cores=1)
    assert tables(copy) == tables(folder) and len(tables(copy)) > 6
    assert (copy / "calls.txt").stat().st_size == 2 * (folder / "calls.txt").stat().st_size
