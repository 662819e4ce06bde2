"""`osil cluster`, and what all commands share."""

import io
import resource
import subprocess
import sys
from pathlib import Path

import naive
import numpy as np
import pandas as pd
import pytest
from commands import OSIL, osil, table
from refusals import refused
from scipy.spatial.distance import cdist, pdist, squareform
from sklearn.metrics import silhouette_samples

from osil._cli.main import main, snakemake_words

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
        FRAME.assign(Kind=TRUTH), "--no-scale", "--labels", "kind", "--plot", tmp_path / "p.png"
    )
    assert list(result) == ["sample", "cluster", "neighbour", "silhouette", "outlier", "path"]
    assert result["sample"][:2].tolist() == ["'=cmd()", "NA"]
    assert result["cluster"].tolist() == TRUTH.tolist()
    np.testing.assert_allclose(result["silhouette"], silhouette_samples(X, TRUTH), atol=1e-6)
    means = np.array([cdist(X, X[c == TRUTH]).mean(axis=1) + 99 * (c == TRUTH) for c in range(3)])
    assert result["neighbour"].tolist() == means.argmin(axis=0).tolist()
    assert "30 samples × 2 features" in said and "1.0000  10 10 10  <- chosen" in said
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_other_forms_and_methods_agree(cluster):
    clean = cluster(FRAME, "--no-scale", "-k", 3, "--method", "osil-deep")[0]
    assert list(clean) == ["sample", "cluster", "neighbour", "silhouette"]
    matrix = pd.DataFrame(squareform(pdist(X)), FRAME.index, FRAME.index)
    turned = cluster(FRAME.T, "--no-scale", "--transpose", "--method", "fosil")[0]
    pd.testing.assert_frame_equal(turned, clean)
    pd.testing.assert_frame_equal(
        cluster(matrix, "--metric", "precomputed", "--method", "pam")[0], clean
    )


def test_no_bare_call_gives_a_non_answer(cluster):
    frame = pd.concat([FRAME, pd.DataFrame([[900, 800]], ["stray"], ["x", "y"])])
    result, said = cluster(frame)
    assert result["cluster"][:30].tolist() == TRUTH.tolist()
    assert result["sample"][result["outlier"]].tolist() == ["stray"]
    assert result.columns[-1] == "path" and result.groupby("path")["cluster"].nunique().max() == 1
    assert "autosil: k = 3" in said and "1 outlier, put with the nearest cluster: 'stray'" in said
    result, said = cluster(frame, "--method", "osil-deep")
    assert result["cluster"].nunique() > 2 and "1 of 31 samples, and was passed over" in said
    result, said = cluster(frame, "--method", "osil-deep", "-k", 2)
    assert result["cluster"].tolist() == [0] * 30 + [1]
    assert "Warning: osil-deep only splits off 1 of 31" in said


def test_a_bare_call_takes_large_data(cluster):
    points, truth = naive.blobs(10_001, 3)
    result, _ = cluster(pd.DataFrame(points, columns=["x", "y"]))
    assert result["cluster"].tolist() == truth.tolist()


def test_columns_are_scaled_unless_that_is_refused(cluster):
    frame = FRAME * [1, 1000]
    unscaled, _ = cluster(frame, "--no-scale", "--method", "ward", "-k", 3)
    expected = silhouette_samples(frame, unscaled["cluster"])
    np.testing.assert_allclose(unscaled["silhouette"], expected, atol=1e-6)
    result, said = cluster(frame, "--method", "ward")
    assert result["cluster"].tolist() == TRUTH.tolist() and "Warning" not in said
    expected = silhouette_samples(frame / frame.std(), TRUTH)
    np.testing.assert_allclose(result["silhouette"], expected, atol=1e-6)


def test_a_subset_keeps_the_rows_of_the_file(cluster):
    result, _ = cluster(FRAME.assign(site=np.array([*"abc"])[TRUTH]), "--where", "site!=b")
    assert result["cluster"].isna().tolist() == (TRUTH == 1).tolist()
    assert result["cluster"].dropna().tolist() == (TRUTH[TRUTH != 1] // 2).tolist()


def test_a_table_needs_no_workflow_extra_and_leaves_no_file(tmp_path):
    FRAME.assign(kind=TRUTH).to_csv(tmp_path / "d.csv")
    absent = ["anndata", "h5py", "yaml", "jsonschema", "matplotlib", "scanpy", "jinja2"]
    code = f"import sys; sys.modules.update(dict.fromkeys({absent})); import osil._cli.main as m; "
    code += "[m.main([verb, 'd.csv', '--labels', 'kind']) for verb in ('inspect', 'cluster')]"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0 and "1.0000  10 10 10  <- chosen" in done.stderr, done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["d.csv"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-k", 1], "k must be at least 2"),
        (["-k", 30], "at most 29"),
        (["--labels", "z"], "no column 'z'"),
        (["--plot", "p.doc"], "ends in .png"),
        (["--metric", "jaccard"], "presence and absence"),
        (["--method", "pam", "--min-cluster-size", 3], "does not apply"),
    ],
)
def test_errors_are_one_message(cluster, options, message):
    with refused(SystemExit, match=f"^Error: .*{message}"):
        cluster(FRAME, *options)


def test_a_missing_extra_is_named(cluster, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with refused(SystemExit, match="'workflow' extra"):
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


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_output_that_cannot_be_written_gets_one_line(tmp_path):
    FRAME.to_csv(tmp_path / "d.csv")
    with Path("/dev/full").open("w") as full:
        command = [*OSIL, "cluster", "d.csv", "--method", "ward"]
        done = subprocess.run(command, cwd=tmp_path, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert done.stderr.endswith("Error: cannot write the output: No space left on device.\n")


@pytest.mark.parametrize("verb", ["inspect", "cluster"])
def test_the_output_is_utf_8_whatever_the_locale(verb, tmp_path, monkeypatch):
    FRAME.rename(columns={"x": "é"}, index={"s0": "é"}).to_csv(tmp_path / "d.csv")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
    main([verb, str(tmp_path / "d.csv")])
    assert "é".encode() in sys.stdout.buffer.getvalue()


@pytest.mark.parametrize("options", [[], ["-n"], ["--full-output"], ["-p"], ["--dag=dot"]])
def test_run_is_quiet_unless_the_jobs_are_asked_for_and_keeps_its_targets(options):
    from snakemake.cli import parse_args

    parsed = parse_args(snakemake_words(["answers", *options]))[1]
    assert parsed.targets == ["answers"] and bool(parsed.quiet) == (not options)


def test_run_names_a_space_in_the_interpreters_path(tmp_path):
    (tmp_path / "my env").symlink_to(sys.prefix)
    command = [tmp_path / "my env/bin/python", "-m", "osil", "run"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode and "my env/bin/python, as that path has a space" in done.stderr
