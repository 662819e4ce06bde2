"""Users' own studies, of every kind. They are config/README.md's examples."""

import os
import re
import resource
import shutil
import signal
import subprocess
import time
from collections import Counter

import naive
import numpy as np
import pandas as pd
import pytest
from browser import opened
from commands import OSIL, QUICK_TRUST, add_study, in_process, rules_run, table, tables, workflow
from scipy.spatial.distance import pdist, squareform

from osil._study import ROOT

pytestmark = [pytest.mark.xdist_group("workflow"), pytest.mark.slow]
GUIDE = (ROOT / "config/README.md").read_text()
EXAMPLES = dict(re.findall(r"```yaml\n# config/studies/(\w+)\.yaml\n(.*?)```", GUIDE, re.DOTALL))
NASTY = ["<script>document.title='run'</script>", r"$\frac{$ 50%", "=1+1"]
SETTINGS = ("methods=[kmeans,osil-deep]", "k_max=4", QUICK_TRUST)
AS_KEYS = {"methods": ["kmeans", "osil-deep"], "k_max": 4}
AS_KEYS["trust"] = {"null_draws": 19, "resamples": 10}
FLOWERS = ("studies=flowers", *SETTINGS)
STEPS = ["prepare", "answer", "page", "cluster", "score", "comparison"]
# How many of the legend's colours the picture has.
PAINTED = """() => {
  const copy = new OffscreenCanvas(SIDE, SIDE).getContext("2d");
  copy.drawImage($("picture"), 0, 0);
  const pixels = copy.getImageData(0, 0, SIDE, SIDE).data;
  const seen = new Set();
  for (let i = 0; i < pixels.length; i += 4) {
    if (pixels[i + 3]) seen.add(`rgb(${pixels.slice(i, i + 3).join(", ")})`);
  }
  const paints = [...document.querySelectorAll("#legend .swatch")].map((x) => x.style.background);
  return new Set(paints.filter((paint) => seen.has(paint))).size;
}"""


def write_data(folder):
    (folder / "input").mkdir()
    rng, (X, truth) = np.random.default_rng(0), naive.blobs(30, 3)
    names = pd.Index([*NASTY, *(f"s{i}" for i in range(27))], name="id")
    profiles = rng.random((3, 80))[truth]

    def save(values, name, flip=False, **columns):
        frame = pd.DataFrame(values, names).add_prefix("v").assign(**columns)
        (frame.T if flip else frame).to_csv(
            folder / "input" / name, sep="\t" if "tsv" in name else ","
        )

    save(X, "flowers.csv", species=np.array(NASTY)[truth])
    save(rng.poisson(99 * profiles**3), "counts.tsv.gz", flip=True)
    save([], "cells.csv", type=truth)
    save((profiles + rng.normal(0, 0.1, (30, 80)) > 0.5).astype(int), "markers.csv")
    save(
        np.where(rng.random((30, 80)) < 0.05, np.nan, profiles + rng.normal(0, 0.1, (30, 80))),
        "rain.csv",
        flip=True,
    )
    save([], "stations.csv", lon=X[:, 0], lat=45 + X[:, 1])
    pd.DataFrame(squareform(pdist(X)), names, names).to_csv(folder / "input/distances.csv")


def new_folder(parent):
    folder = parent / "my analysis"
    for name, text in EXAMPLES.items():
        add_study(folder, name, text)
    write_data(folder)
    return folder


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Every study, through the library."""
    folder = new_folder(tmp_path_factory.mktemp("library"))
    said = {name: in_process(folder, name, compare=True, **AS_KEYS) for name in EXAMPLES}
    assert "flowers: 3 clusters by autosil, ASW" in said["flowers"]
    assert "Read rain: 30 samples × 80 times" in said["rain"]
    return folder


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """One study, through the workflow, beside one that has no data."""
    folder = new_folder(tmp_path_factory.mktemp("workflow"))
    add_study(folder, "absent", "path: absent.csv\n")
    said = workflow(folder, "studies=absent,flowers", *SETTINGS, cores=8, flags=())
    assert "flowers: 3 clusters by autosil, ASW" in said and "Open reports/index.html" in said
    assert "NOT RUN: absent: there is no file absent.csv" in said
    assert "absent was not run" in (folder / "reports/index.html").read_text()
    return folder


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


def planned(folder, *config):
    """The steps that would now run for the study."""
    rules = rules_run(workflow(folder, *FLOWERS, *config, flags=["-n"]))
    return Counter(rule for rule in rules if rule not in ("all", "methods", "index"))


def same_tables(first, second):
    ours = {name: content for name, content in tables(first).items() if "flowers" in name}
    return len(ours) == 22 and ours.items() <= tables(second).items()


def test_the_workflow_and_the_library_write_the_same(finished, folder):
    assert same_tables(finished, folder)
    ours, theirs = (x / "reports/flowers" for x in (finished, folder))
    assert {path.name for path in ours.rglob("*")} == {path.name for path in theirs.rglob("*")}
    assert (ours / "study.yaml").read_text() == (theirs / "study.yaml").read_text()


@pytest.mark.parametrize("study", EXAMPLES)
def test_each_kind_finds_the_clusters(folder, study):
    assert len(EXAMPLES) == 5
    reports = folder / "reports" / study
    labels = table(reports / "labels.tsv")
    assert labels["osil-deep"].tolist() == [0, 1, 2] * 10
    assert labels["sample"][2] == "'=1+1"
    has_labels = "labels:" in EXAMPLES[study]
    assert ("ari_true_k" in table(reports / "methods.tsv")) == has_labels
    assert (r"\textbf{1.000}" in (reports / "methods.tex").read_text()) == has_labels
    left_out = [] if study in ("flowers", "cells") else ["kmeans"]
    assert table(reports / "left_out.tsv")["method"].tolist() == left_out
    assert table(reports / "null.tsv").empty == (study == "languages")
    expected = {"asw_by_k", "embedding", "null", "silhouette", "splits"}
    expected |= {"rain": {"map"}, "cells": {"scree"}}.get(study, set())
    for form in ("png", "pdf"):
        assert {path.stem for path in reports.glob(f"figures/*.{form}")} == expected


def test_a_dry_run_shows_every_step_of_every_study(tmp_path):
    folder = new_folder(tmp_path)
    rules = rules_run(workflow(folder, f"studies={','.join(EXAMPLES)}", flags=["-n"]))
    assert sorted(rules) == sorted([*STEPS * len(EXAMPLES), "methods", "index", "all"])
    assert not (folder / "reports").exists() and not (folder / "data").exists()


def test_braces_in_a_files_name_are_no_wildcard(tmp_path):
    (tmp_path / "d{v2}.csv").touch()
    add_study(tmp_path, "d", "path: d{v2}.csv\n")
    assert "prepare" in rules_run(workflow(tmp_path, "studies=d", flags=["-n"]))


def test_a_second_run_does_nothing(finished):
    said = workflow(finished, "studies=absent,flowers", *SETTINGS, "mirrors=elsewhere")
    assert "Nothing to be done" in said and "NOT RUN: absent" in said


def test_a_change_reruns_what_it_affects(copy):
    assert planned(copy, "trust={null_draws: 20, resamples: 10}").keys() == {"score", "comparison"}
    assert planned(copy, "seed=1") == Counter(STEPS[1:])
    add_study(copy, "flowers", EXAMPLES["flowers"] + "title: Flowers\n")
    assert planned(copy).keys() == {"page", "comparison"}
    (copy / "data/processed/flowers/prepared.h5ad").unlink()
    assert planned(copy) == Counter(STEPS)


def test_an_older_file_that_is_put_back_is_noticed(copy):
    data = copy / "input/flowers.csv"
    data.write_text(data.read_text().replace("s26", "s99"))
    os.utime(data, (1e9, 1e9))
    assert planned(copy) == Counter(STEPS)


def test_results_that_snakemake_did_not_make_are_made_again(copy):
    in_process(copy, "flowers", **AS_KEYS)  # it draws the page, and keeps the answer
    assert planned(copy).keys() == {"page"}
    in_process(copy, "flowers", draw=False, **AS_KEYS | {"seed": 1})
    assert planned(copy) == Counter(STEPS)


def test_so_are_those_in_a_copy_without_its_records(copy):
    shutil.rmtree(copy / ".snakemake")
    assert planned(copy, "seed=1") == Counter(STEPS)


def test_strict_makes_missing_data_an_error(finished):
    said = workflow(finished, "studies=absent", "strict=true", ok=False)
    assert "Error: absent has no data: there is no file" in said and not rules_run(said)


def started(folder, until):
    """A run of one study, once a file has appeared."""
    command = [*OSIL, "run", "-c1", "--config", *FLOWERS]
    options = {"stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    # A shell starts its background jobs with Ctrl-C ignored.
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    run = subprocess.Popen(command, cwd=folder, **options)
    while run.poll() is None and not any(folder.glob(until)):
        time.sleep(0.002)
    return run


def test_interrupted_runs_end_in_the_same_tables(finished, tmp_path):
    folder = new_folder(tmp_path)
    for number, job in ((signal.SIGINT, "prepared.h5ad"), (signal.SIGTERM, "scores.json")):
        with started(folder, f"data/processed/flowers/.unfinished-{job}-*") as run:
            os.killpg(run.pid, signal.SIGSTOP)
            refusal = workflow(folder, *FLOWERS, ok=False)
            os.killpg(run.pid, number)
            os.killpg(run.pid, signal.SIGCONT)
            said = run.communicate()[1]
        assert "cannot be locked" in refusal and run.returncode and "KeyError" not in said
        assert not (folder / "reports/methods.tsv").exists()
    workflow(folder, *FLOWERS)
    assert same_tables(folder, finished) and not list(folder.rglob(".unfinished*"))


def test_a_bad_study_costs_the_others_nothing(copy):
    (copy / "bad.csv").write_text("a,b\n1,2\n")
    add_study(copy, "bad", "path: bad.csv\n")
    (copy / "reports/flowers/index.html").unlink()
    said = workflow(copy, "studies=bad,flowers", *SETTINGS, flags=(), cores=1, ok=False)
    assert re.search(r"^Error: bad.csv.*\(study bad, step prepare\)$", said, re.MULTILINE)
    assert "NOT FINISHED: bad" in said and "NOT FINISHED: flowers" not in said
    assert (copy / "reports/flowers/index.html").exists()


def test_a_full_disk_leaves_no_half_written_result(tmp_path):
    script = """
from types import SimpleNamespace
from osil._study.job import job
rule = dict(input=[], output=["out/a", "out/b"], log=["job.log"], wildcards={}, rule="big")
with job(SimpleNamespace(**rule)) as files:
    files.outputs[0].write_text("whole")
    files.outputs[1].write_text("half" * 10**6)
"""
    done = subprocess.run(
        [OSIL[0], "-c", script],
        cwd=tmp_path,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert re.fullmatch("Error: cannot write in out.*room.*\n", done.stderr)
    assert [path.name for path in tmp_path.rglob("*")] == ["job.log"]


def test_as_a_module(folder, tmp_path):
    other = new_folder(tmp_path)
    reference = (ROOT / "docs/reference.md").read_text()
    (example,) = re.findall(r"```snakemake\n(.*?)```", reference, re.S)
    (other / "Snakefile").write_text(example)
    settings = f"osil={AS_KEYS | {'studies': ['flowers']}}"
    command = [*OSIL[:2], "snakemake", "-c2", "--config", settings]
    subprocess.run([*command, "--", "flowers.tsv"], cwd=other, check=True)
    assert (other / "flowers.tsv").read_bytes() == tables(folder)["reports/flowers/labels.tsv"]


@pytest.mark.full
def test_as_a_module_with_a_prefix(tmp_path):
    other = new_folder(tmp_path)
    (other / "Snakefile").write_text(
        f"module osil:\n    snakefile: {str(ROOT / 'Snakefile')!r}\n"
        "    config: {'studies': ['flowers']}\n    prefix: 'sub/'\n"
        "use rule * from osil as osil_*\n"
    )
    subprocess.run([*OSIL[:2], "snakemake", "-c1", "osil_answers"], cwd=other, check=True)
    assert table(other / "sub/reports/flowers/clusters.tsv")["cluster"].tolist() == [0, 1, 2] * 10
    assert not (other / "reports").exists()


def test_a_misspelt_key_stops_the_run_before_any_job(tmp_path):
    add_study(tmp_path, "mine", "path: x.csv\nkind: features\nlables: a\n")
    said = workflow(tmp_path, "seed=0", ok=False)
    assert "Did you mean 'labels'" in said and "Traceback" not in said and not rules_run(said)


def test_snakemake_report_describes_the_outputs(finished, tmp_path):
    workflow(finished, *FLOWERS, flags=["--report", tmp_path / "report.html"])
    report = (tmp_path / "report.html").read_text()
    assert "Mean distances within and between" in report and "The clusters on the emb" in report


def test_the_readme_shows_the_rule_graph(tmp_path, mirror):
    """With every rule that the paper's run has, and every arrow between them."""
    env = {"OSIL_MIRROR": str(mirror)}
    dot = workflow(tmp_path, "seed=0", flags=["--rulegraph", "dot"], env=env)
    names = dict(re.findall(r'(\d+)\[label = "(\w+)"', dot))
    arrows = {(names[a], names[b]) for a, b in re.findall(r"(\d+) -> (\d+)", dot)}
    implied = set()
    for _ in names:
        implied |= {(a, d) for a, b in arrows for c, d in arrows | implied if b == c}
    shown = re.findall(r"^ +(\w+) --> (\w+)$", (ROOT / "README.md").read_text(), re.MULTILINE)
    assert {*shown} == {arrow for arrow in arrows - implied if "all" not in arrow}


def test_the_comparison_in_a_browser(folder):
    with opened(folder / "reports/flowers/comparison.html") as page:
        explorer = page.locator(".explorer")

        def colours():
            return page.evaluate(PAINTED)

        assert colours() == 3
        explorer.locator("[name=method]").select_option("kmeans")
        explorer.locator("[name=k]").select_option("4")
        asw = table(folder / "reports/flowers/asw_by_k.tsv").set_index(["method", "k"])["asw"]
        assert colours() == 4
        assert f"ASW {asw['kmeans', 4]:.3f}" in explorer.locator("output").inner_text()
        explorer.locator("[name=method]").select_option("known labels")
        assert NASTY[0] in explorer.locator("#legend").inner_text()
        assert NASTY[0] in page.locator("table").last.inner_text()


@pytest.mark.parametrize("study", EXAMPLES)
def test_each_kind_has_its_own_page(folder, study):
    plots = {"clusters", "silhouette"}
    plots |= {"rain": {"map", "series"}, "languages": set()}.get(study, {"markers"})
    if study in ("flowers", "cells"):  # those with known labels
        plots.add("composition")
    if study in ("flowers", "markers"):
        plots.add("profile")
    if study == "cells":
        plots.add("quality")
    for form in ("png", "pdf"):
        assert {path.stem for path in folder.glob(f"reports/{study}/plots/*.{form}")} == plots
    with opened(folder / f"reports/{study}/index.html") as page:
        assert "3 clusters" in page.inner_text("h1")
        page.get_by_role("button", name="Cluster 2").last.click()
        assert f"10 {'cells' if study == 'cells' else 'samples'}" in page.inner_text("#group")
        assert "'=" not in page.inner_text("main")
