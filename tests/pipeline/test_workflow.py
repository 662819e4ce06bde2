"""Users' own studies, of every kind, through `osil run`. They are config/README.md's examples."""

import os
import re
import resource
import shutil
import signal
import subprocess
import time

import naive
import numpy as np
import pandas as pd
import pytest
from browser import opened
from commands import OSIL, QUICK_TRUST, add_study, rules_run, table, tables, workflow
from scipy.spatial.distance import pdist, squareform

from osil._pipeline import ROOT

pytestmark = pytest.mark.xdist_group("workflow")
GUIDE = (ROOT / "config/README.md").read_text()
EXAMPLES = dict(re.findall(r"```yaml\n# config/studies/(\w+)\.yaml\n(.*?)```", GUIDE, re.DOTALL))
NASTY = ["<script>document.title='run'</script>", r"$\frac{$ 50%", "=1+1"]
SETTINGS = ("methods=[kmeans,osil-deep]", "k_max=4", QUICK_TRUST)
EVERY = f"studies={','.join(EXAMPLES)}"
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
    folder = new_folder(tmp_path_factory.mktemp("own"))
    said = workflow(folder, EVERY, *SETTINGS, cores=8, flags=())
    assert len(said.splitlines()) < 30 and "jobs done" in said
    assert "flowers: 3 clusters by osil-deep, ASW" in said
    assert "Read rain: 30 samples × 80 times" in said and said.endswith("Open reports/index.html\n")
    return folder


@pytest.fixture
def planned(folder, tmp_path):
    """A copy of the finished run, and a function that says which rules would now run in it."""
    copy = shutil.copytree(folder, tmp_path / "copy")
    return copy, lambda *extra, **options: rules_run(
        workflow(copy, EVERY, *SETTINGS, *extra, flags=["-n"], **options)
    )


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


def test_a_second_run_does_nothing(folder):
    assert "Nothing to be done" in workflow(folder, EVERY, *SETTINGS, flags=())


def test_a_change_reruns_what_it_affects(planned):
    copy, rules = planned
    assert rules("mirrors=elsewhere") == []
    after_trust = rules("trust={null_draws: 20, resamples: 10}")
    assert "score" in after_trust and "cluster" not in after_trust
    assert rules("seed=1").count("cluster") == 5
    (copy / "data/processed/rain/prepared.h5ad").rename(copy / "aside")
    assert rules().count("prepare") == 1
    (copy / "aside").rename(copy / "data/processed/rain/prepared.h5ad")
    add_study(copy, "rain", EXAMPLES["rain"] + "title: Rain\n")
    assert sorted(rules()) == ["all", "comparison", "index", "methods", "page_with_markers"]
    with (copy / "input/cells.csv").open("a") as file:
        file.write("extra,1\n")
    ran = rules_run(workflow(copy, EVERY, *SETTINGS))
    assert [ran.count(rule) for rule in ("fetch", "prepare", "cluster", "index")] == [1, 1, 1, 1]


def test_an_edit_to_the_library_reruns_what_it_affects(planned, tmp_path):
    shutil.copytree(ROOT / "osil", tmp_path / "fork/osil")
    for name in ("Snakefile", "workflow", "config", "data"):
        (tmp_path / "fork" / name).symlink_to(ROOT / name)
    with (tmp_path / "fork/osil/_trust/ceiling.py").open("a") as file:
        file.write("EDITED = True\n")
    rules = planned[1](env={"PYTHONPATH": str(tmp_path / "fork")})
    assert "score" in rules and "cluster" not in rules
    with (tmp_path / "fork/osil/_search/deep.py").open("a") as file:
        file.write("EDITED = True\n")
    rules = planned[1](env={"PYTHONPATH": str(tmp_path / "fork")})
    assert rules.count("cluster") == 5 and "prepare" not in rules


def same_tables(other, folder):
    mine = {name: content for name, content in tables(other).items() if "flowers" in name}
    return len(mine) == 20 and mine.items() <= tables(folder).items()


def started(folder, until, *flags):
    """A run of one study, once a file has appeared."""
    command = [*OSIL, "run", "-c1", *flags, "--config", "studies=flowers", *SETTINGS]
    run = subprocess.Popen(command, cwd=folder, start_new_session=True)
    while run.poll() is None and not (folder / until).exists():
        time.sleep(0.002)
    return run


def test_missing_data_then_kills_end_in_the_same_tables(folder, tmp_path):
    other, settings = new_folder(tmp_path), ("studies=flowers", *SETTINGS)
    (other / "input").rename(other / "away")
    assert "NOT RUN: flowers: there is no file" in workflow(other, *settings)
    assert "flowers was not run" in (other / "reports/index.html").read_text()
    said = workflow(other, *settings, "strict=true", ok=False)
    assert "Error: flowers has no data" in said.splitlines()[-1]
    (other / "away").rename(other / "input")

    flags = "--persistence-backend", "db", "--full-output"
    for until in (
        "reports/logs/flowers/prepare.log",
        "data/processed/flowers/clusters/together.npz",
    ):
        with started(other, until, *flags) as run:
            os.killpg(run.pid, signal.SIGKILL)
    (other / until).write_text("half written")
    workflow(other, *settings, cores=1, flags=flags)
    assert same_tables(other, folder) and not list(other.rglob(".unfinished*"))


def test_no_command_touches_a_live_run(folder, tmp_path):
    other, settings = new_folder(tmp_path), ("studies=flowers", *SETTINGS)

    def files():
        skipped = {"log", "iocache"}  # Snakemake's own diary of each command
        paths = (p for p in other.rglob("*") if p.is_file() and not skipped & set(p.parts))
        return {path: path.stat().st_mtime_ns for path in paths}

    # A first dry run, held until the real run has begun: it opens a pipe that nobody yet writes to.
    os.mkfifo(pipe := tmp_path / "pipe")
    held = tmp_path / "held.smk"
    held.write_text(f"include: {str(ROOT / 'Snakefile')!r}\nopen({str(pipe)!r}).read()\n")
    look = [*OSIL[:2], "snakemake", "-n", "-s", held, "--config", *settings]
    with subprocess.Popen(look, cwd=other) as first, pipe.open("w"):
        run = started(other, "reports/logs/flowers/score.log")
        os.killpg(run.pid, signal.SIGSTOP)
    try:
        before = files()
        assert first.returncode == 0 and any(path.match("osil/locks/*") for path in before)
        workflow(other, *settings, flags=["-n"])
        assert files() == before
        assert "cannot be locked" in workflow(other, *settings, ok=False)
        assert files() == before
    finally:
        os.killpg(run.pid, signal.SIGCONT)
    assert run.wait() == 0 and same_tables(other, folder)
    assert (other / "reports/flowers/figures/null.png").exists()


def test_a_bad_study_costs_the_others_nothing(planned):
    copy, _ = planned
    (copy / "bad.csv").write_text("a,b\n1,2\n")
    add_study(copy, "bad", "path: bad.csv\nkind: features\n")
    said = workflow(copy, "studies=bad,flowers", *SETTINGS, flags=(), ok=False).splitlines()
    assert said[-1].startswith("Error: bad.csv") and said[-1].endswith("(study bad, step prepare)")
    page = (copy / "reports/index.html").read_text()
    assert "bad was not run" in page and 'id="study-flowers"' in page
    assert set(table(copy / "reports/methods.tsv")["study"]) == set(EXAMPLES)


def test_a_full_disk_leaves_no_half_written_result(tmp_path):
    (tmp_path / "job.py").write_text(
        "def write(files):\n"
        "    files.outputs[0].write_text('whole')\n"
        "    files.outputs[1].write_text('half' * 10**6)\n"
    )
    (tmp_path / "out").mkdir()
    job = "job:write --settings {} --input --output out/a out/b --log job.log --threads 1"
    done = subprocess.run(
        [OSIL[0], "-m", "osil._pipeline.job", *job.split()],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6)),
        capture_output=True,
        text=True,
    )
    cause = (tmp_path / "job.unfinished").read_text()
    assert done.returncode == 1 and cause.startswith("cannot write in out") and "Make room" in cause
    assert not list((tmp_path / "out").iterdir())


def test_as_a_module(folder, tmp_path):
    other = new_folder(tmp_path)
    (example,) = re.findall(r"```snakemake\n(.*?)```", (ROOT / "docs/running.md").read_text(), re.S)
    (other / "Snakefile").write_text(example)
    settings = "osil={studies: [flowers], methods: [kmeans, osil-deep], k_max: 4}"
    command = [*OSIL[:2], "snakemake", "-c2", "--config", settings]
    subprocess.run([*command, "--", "flowers.tsv"], cwd=other, check=True)
    assert (other / "flowers.tsv").read_bytes() == tables(folder)["reports/flowers/labels.tsv"]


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


def test_snakemake_report_describes_the_outputs(folder, tmp_path):
    workflow(folder, EVERY, *SETTINGS, flags=["--report", tmp_path / "report.html"])
    report = (tmp_path / "report.html").read_text()
    assert "Mean distances within and between" in report and "The clusters on the map" in report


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
    for form in ("png", "pdf"):
        assert {path.stem for path in folder.glob(f"reports/{study}/plots/*.{form}")} == plots
    with opened(folder / f"reports/{study}/index.html") as page:
        assert "3 clusters" in page.inner_text("h1")
        page.get_by_role("button", name="Cluster 2").last.click()
        assert "10 samples" in page.inner_text("#group")
        assert "'=" not in page.inner_text("main")
