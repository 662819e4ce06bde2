"""Nothing of the user's is lost, and nothing old passes for new."""

import os
import resource
import shutil
import signal
import subprocess
import time
from pathlib import Path

import naive
import numpy as np
import pandas as pd
import pytest
from commands import OSIL, osil, table

pytestmark = pytest.mark.xdist_group("reruns")
CONFIG = "methods: [ward, autosil]\nk_max: 4\ntrust: {null_draws: 19, resamples: 5}\n"
STUDY = "config/studies/d.yaml"


def write_rows(path, n, k, first=0):
    names = pd.Index([f"s{first + i}" for i in range(n)], name="id")
    pd.DataFrame(naive.blobs(n, k, dimensions=3)[0], names, [*"abc"]).to_csv(path)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reruns")
    (folder / "config").mkdir()
    (folder / "config/config.yaml").write_text(CONFIG)
    write_rows(folder / "d.csv", 45, 3)
    osil("report", "d.csv", "--ignore", "c", cwd=folder)
    assert (folder / "reports/d/comparison.html").exists()
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


def test_new_data_leave_no_table_of_the_old_and_every_file_of_the_users(folder):
    reports = folder / "reports"
    mine = [reports / name for name in ("d/plots/mine.png", "d/figures/mine.pdf", "index.html")]
    for path in mine:
        path.write_text("mine")
    old_methods = (reports / "d/methods.tsv").read_bytes()
    write_rows(folder / "d.csv", 40, 2, first=100)

    said = osil("report", "d.csv", "--no-compare", cwd=folder).stderr
    assert "d: 2 clusters" in said and "index.html is not osil's" in said
    left = {path.name for path in (reports / "d").rglob("*.*")}
    assert not left & {"labels.tsv", "methods.tsv", "silhouette.tsv", "comparison.html", "null.png"}
    assert set(table(reports / "d/markers.tsv")["cluster"]) == {0, 1}
    assert "d" not in table(reports / "methods.tsv")["study"].tolist()
    outdated = folder / "data/processed/d/outdated"
    assert "data/processed/d/outdated" in said
    assert (outdated / "methods.tsv").read_bytes() == old_methods

    osil("report", "d.csv", cwd=folder)
    assert table(reports / "d/labels.tsv")["sample"].tolist() == [f"s{100 + i}" for i in range(40)]
    assert not outdated.exists() and all(path.read_text() == "mine" for path in mine)


def test_a_second_call_says_how_the_file_is_read_and_what_still_applies(finished):
    said = osil("report", "d.csv", "--no-compare", cwd=finished).stderr
    (still,) = (line for line in said.splitlines() if "still apply" in line)
    assert "--ignore c" in still and "Read d: 45 samples × 2 features" in said
    assert "Nothing to be done" in said


def test_a_wrong_name_leaves_the_report_as_it_was(folder):
    before = contents(folder / "reports/d")
    with (folder / STUDY).open("a") as study:
        study.write("names: {7: Lost}\n")
    said = osil("run", "--config", "studies=d", cwd=folder, ok=False).stderr
    assert "there is no group 7" in said.splitlines()[-1]
    assert contents(folder / "reports/d") == before


def test_a_full_disk_leaves_no_study_file(tmp_path):
    def full():
        resource.setrlimit(resource.RLIMIT_FSIZE, (64, 64))

    write_rows(tmp_path / "d.csv", 30, 3)
    said = osil("report", "d.csv", cwd=tmp_path, ok=False, preexec_fn=full).stderr
    assert said.splitlines()[-1].startswith("Error: cannot write") and "Traceback" not in said
    assert not [*(tmp_path / "config/studies").iterdir()]


def test_braces_in_a_name_and_an_empty_study_file_of_an_earlier_release(tmp_path):
    write_rows(tmp_path / "d{v2}.csv", 30, 3)
    (tmp_path / "config/studies").mkdir(parents=True)
    (tmp_path / "config/studies/d_v2.yaml").touch()
    osil("report", "d{v2}.csv", "--no-compare", cwd=tmp_path)
    write_rows(tmp_path / "d{v2}.csv", 32, 2)  # now Snakemake runs the jobs
    said = osil("report", "d{v2}.csv", "--no-compare", cwd=tmp_path).stderr
    assert "d_v2: 2 clusters" in said and said.endswith("Open reports/d_v2/index.html\n")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_output_that_cannot_be_written_gets_one_line(finished):
    with Path("/dev/full").open("w") as full:
        command = [*OSIL, "cluster", "d.csv", "--method", "ward"]
        done = subprocess.run(command, cwd=finished, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert done.stderr.endswith("Error: cannot write the output: No space left on device.\n")


def test_a_second_run_is_refused_briefly_and_ctrl_c_is_no_failure(folder):
    (log := folder / "reports/logs/d/answer.log").unlink()
    # One job at a time: a second, caught while Python starts, prints its KeyboardInterrupt.
    command = [*OSIL, "run", "--cores=1", "--config", "studies=d", "seed=1"]
    options = {"stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    # A shell starts its background jobs with Ctrl-C ignored.
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, cwd=folder, **options) as first:
        while first.poll() is None and not log.exists():
            time.sleep(0.005)
        os.killpg(first.pid, signal.SIGSTOP)
        try:
            refusal = osil(*command[3:], cwd=folder, ok=False).stderr.splitlines()
        finally:
            os.killpg(first.pid, signal.SIGINT)
            os.killpg(first.pid, signal.SIGCONT)
        said = first.communicate()[1]
    assert len(refusal) <= 2 and "another run is at work in this folder" in refusal[-1]
    assert first.returncode == 130 and said.splitlines()[-1].startswith("Stopped.")
    assert "memory" not in said and "Traceback" not in said


def test_the_page_alone_needs_no_matrix(tmp_path):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(3000, 4))).add_prefix("x")
    frame.to_csv(tmp_path / "rows.csv", index=False)
    osil("report", "rows.csv", "--no-compare", cwd=tmp_path)
    stored = sum(map(len, contents(tmp_path / "data").values()))
    assert stored < 3000**2 * 8 / 20
