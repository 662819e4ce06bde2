"""`osil bundle`, and the user's own code in the commands."""

import hashlib
import io
import shutil
import zipfile
from contextlib import chdir
from pathlib import Path

import naive
import numpy as np
import pandas as pd
import pytest
import yaml
from commands import add_study, osil, table, tables
from refusals import refused

from osil._cli.main import main

pytestmark = pytest.mark.xdist_group("bundle")
RNG = np.random.default_rng(1)
TRUTH = np.arange(45) % 3
X = (RNG.normal(size=(45, 3)) + 1.8 * np.eye(3)[TRUTH]).round(4)  # the methods disagree on it
CODE = {
    "metrics.py": "def largest(a, b):\n    return abs(a - b).max()\n",
    "code/methods.py": """
from linking import cut

def on_distances(D, count):
    return cut(D, count)

def broken(X):
    raise RuntimeError("no luck")
""",
    "code/linking.py": """
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform

def cut(D, count):
    return fcluster(linkage(squareform(D), "complete"), count, "maxclust")
""",
}
SETTINGS = {
    "custom_metrics": {"largest": "metrics.py:largest"},
    "custom_methods": {
        "linked": {"call": "code/methods.py:on_distances", "k": "count", "input": "distances"},
        "broken": {"call": "code/methods.py:broken"},
    },
    "methods": ["ward", "autosil", "linked"],
    "k_max": 5,
    "trust": {"null_draws": 19, "resamples": 5},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two studies with other settings. The second is of a file outside, with a private column."""
    outside = tmp_path_factory.mktemp("bundle")
    folder = outside / "my analysis"
    add_study(folder, "wine", "# My remark.\npath: wine.csv\nlabels: label\nmetric: largest\n")
    pd.DataFrame(X, columns=[*"abc"]).assign(label=TRUTH).to_csv(folder / "wine.csv", index=False)
    plain = pd.DataFrame(naive.blobs(30, 3)[0] * [1, 1000], columns=[*"xy"])
    plain = plain.assign(year=np.resize([2007, 2008, 2009, 2009], 30), note="secret")
    plain.to_csv(outside / "plain.csv", index=False)
    (folder / "code").mkdir()
    for name, text in CODE.items():
        (folder / name).write_text(text)
    with chdir(folder):
        Path("config/config.yaml").write_text(yaml.safe_dump(SETTINGS))
        main(["report", "wine.csv", "--compare"])
        Path("config/config.yaml").write_text(yaml.safe_dump(SETTINGS | {"seed": 1}))
        main(["report", str(outside / "plain.csv"), "--ignore", "note"])
    return folder


@pytest.fixture
def copy(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(folder, tmp_path / "copy"))


def test_osil_cluster_takes_the_users_methods_and_metrics(copy, capsys):
    words = ["cluster", "wine.csv", "--labels", "label", "--metric", "largest", "--k-max", "5"]
    for method, file, column in (
        ("linked", "labels", "linked"),
        ("autosil", "clusters", "cluster"),
    ):
        main([*words, "--method", method])
        printed = table(io.StringIO(capsys.readouterr().out))
        assert printed["cluster"].tolist() == table(f"reports/wine/{file}.tsv")[column].tolist()
    with refused(SystemExit, match=r"^Error: broken failed: RuntimeError: no luck\.$"):
        main([*words, "--method", "broken"])


@pytest.mark.full
def test_a_bundle_gives_the_same_tables_elsewhere(folder, tmp_path):
    with chdir(folder):
        main(["bundle", str(tmp_path / "out.zip")])
    other = tmp_path / "reviewer"
    with zipfile.ZipFile(tmp_path / "out.zip") as archive:
        archive.extractall(other)
    assert tables(other) == tables(folder)
    assert "scikit-learn==" in (other / "requirements.txt").read_text()
    assert "metrics.py:largest" in (other / "README.md").read_text()
    assert (other / "config/studies/wine.yaml").read_text().startswith("# My remark.")
    packed = yaml.safe_load((other / "config/studies/plain.yaml").read_text())
    inferred = yaml.safe_load((folder / "reports/plain/study.yaml").read_text())
    assert packed["scale"] and packed["roles"]["year"] == "time"
    assert all(packed[key] == inferred[key] for key in ("kind", "samples_in", "roles", "metric"))
    assert "secret" not in (other / packed["path"]).read_text()

    shutil.rmtree(other / "reports")
    hidden = folder.parent.rename(tmp_path / "hidden")  # nothing of the original can be reached
    try:
        osil("run", cwd=other)
    finally:
        hidden.rename(folder.parent)
    assert tables(other) == tables(folder)
    listed = [line.split("  ") for line in (other / "tables.sha256").read_text().splitlines()]
    assert len(listed) > 10
    for checksum, path in listed:
        assert hashlib.sha256((other / path).read_bytes()).hexdigest() == checksum


@pytest.mark.parametrize(
    ("file", "addition", "cause"),
    [
        ("wine.csv", "1,2,3,0\n", "wine: its input has changed"),
        ("config/studies/wine.yaml", "scale: true\n", "wine: its study file has changed"),
        ("config/studies/wine.yaml", "compare: false\n", "holds an earlier comparison"),
        ("config/studies/wine.names.tsv", "sample\tname\n", "wine.names.tsv has changed"),
        ("code/linking.py", "EDITED = True\n", "your code.*has changed"),
    ],
)
def test_results_that_a_rerun_would_not_give_are_not_bundled(copy, file, addition, cause):
    with Path(file).open("a") as edited:
        edited.write(addition)
    with refused(SystemExit, match=cause):
        main(["bundle", "out.zip"])
    assert not Path("out.zip").exists()


def test_a_bundle_replaces_only_a_bundle(copy):
    Path("mine.zip").write_text("mine")
    with refused(SystemExit, match="is not a bundle"):
        main(["bundle", "mine.zip"])
    for _ in range(2):
        main(["bundle", "out.zip"])
