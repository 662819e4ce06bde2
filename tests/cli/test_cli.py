import io
import resource
import subprocess
import sys

import naive
import numpy as np
import pandas as pd
import pytest
from commands import osil, table
from scipy.spatial.distance import cdist, pdist, squareform
from sklearn.metrics import silhouette_samples

from osil._cli.main import main

X, TRUTH = naive.blobs(30, 3)
FRAME = pd.DataFrame(X, ["=cmd()", "NA", *(f"s{i}" for i in range(28))], ["x", "y"])


@pytest.fixture
def cluster(tmp_path, capsys):
    def cluster(frame, *options):
        frame.to_csv(tmp_path / "my data.csv")
        main(["cluster", str(tmp_path / "my data.csv"), "--k-max", "4", *map(str, options)])
        out, err = capsys.readouterr()
        return table(io.StringIO(out)), err

    return cluster


def test_output(cluster, tmp_path):
    result, said = cluster(
        FRAME.assign(Kind=TRUTH), "--labels", "kind", "--plot", tmp_path / "p.png"
    )
    assert list(result) == ["sample", "cluster", "neighbour", "silhouette"]
    assert result["sample"][:2].tolist() == ["'=cmd()", "NA"]
    assert result["cluster"].tolist() == TRUTH.tolist()
    np.testing.assert_allclose(result["silhouette"], silhouette_samples(X, TRUTH), atol=1e-6)
    means = np.array([cdist(X, X[c == TRUTH]).mean(axis=1) + 99 * (c == TRUTH) for c in range(3)])
    assert result["neighbour"].tolist() == means.argmin(axis=0).tolist()
    assert "30 samples × 2 features" in said and "1.0000  10 10 10  <- chosen" in said
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_other_forms_and_methods_agree(cluster):
    clean = cluster(FRAME, "-k", 3)[0]
    matrix = pd.DataFrame(squareform(pdist(X)), FRAME.index, FRAME.index)
    pd.testing.assert_frame_equal(cluster(FRAME.T, "--transpose", "--method", "fosil")[0], clean)
    pd.testing.assert_frame_equal(
        cluster(matrix, "--metric", "precomputed", "--method", "pam")[0], clean
    )


def test_no_bare_call_gives_a_non_answer(cluster):
    frame = pd.concat([FRAME, pd.DataFrame([[900, 800]], ["stray"], ["x", "y"])])
    result, said = cluster(frame)
    assert result["cluster"][:30].tolist() == TRUTH.tolist()
    assert result["sample"][result["outlier"]].tolist() == ["stray"]
    assert result.columns[-1] == "path" and result.groupby("path")["cluster"].nunique().max() == 1
    assert "Using autosil" in said and "only splits off 1 of 31" in said and "'stray'" in said
    result, said = cluster(frame, "--method", "osil-deep")
    assert result["cluster"].tolist() == [0] * 30 + [1]
    assert "Warning: osil-deep only splits off 1 of 31" in said


def test_a_bare_call_takes_large_data(cluster):
    points, truth = naive.blobs(10_001, 3)
    result, said = cluster(pd.DataFrame(points, columns=["x", "y"]))
    assert result["cluster"].tolist() == truth.tolist() and "over 10,000" in said


def test_scale(cluster):
    frame = FRAME * [1, 1000]
    assert "Warning: Column 'y' holds 99.9%" in cluster(frame, "--method", "ward")[1]
    result, said = cluster(frame, "--scale", "--method", "ward")
    assert result["cluster"].tolist() == TRUTH.tolist() and "Warning" not in said


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-k", 1], "-k must be"),
        (["-k", 30], "at most 29"),
        (["--labels", "z"], "no column 'z'"),
        (["--plot", "p.doc"], "ends in .png"),
        (["--metric", "jaccard"], "presence and absence"),
        (["--method", "pam", "--min-cluster-size", 3], "does not apply"),
    ],
)
def test_errors_are_one_message(cluster, options, message):
    with pytest.raises(SystemExit, match=f"^Error: .*{message}"):
        cluster(FRAME, *options)


def test_a_missing_extra_is_named(cluster, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(SystemExit, match="'workflow' extra"):
        cluster(FRAME, "--plot", "p.png")


@pytest.mark.parametrize("words", [["--help"], ["--version"], ["run", "--help"]])
def test_help_loads_no_numerical_library(words):
    command = [sys.executable, "-X", "importtime", "-m", "osil", *words]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "osil" in done.stdout and "numpy" not in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces RLIMIT_AS")
def test_a_large_matrix_is_refused_under_a_memory_cap(tmp_path):
    np.save(tmp_path / "x.npy", np.random.default_rng(0).random((40_000, 2)))

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (4 * 2**30,) * 2)

    words = "cluster", tmp_path / "x.npy", "--method", "osil-deep"
    said = osil(*words, ok=False, preexec_fn=cap, env={"OPENBLAS_NUM_THREADS": "1"}).stderr
    assert "needs 11.9 GiB" in said and "fosil" in said and "Traceback" not in said
