import numpy as np
import pandas as pd
import pytest
from commands import call, compile_latex, rules_run, table, workflow
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import pdist, squareform
from sklearn.metrics import silhouette_score

from osil import simulate
from osil._compare.methods import standard
from osil._paper.simulation.experiments import outcome
from osil._paper.simulation.runs import MEASURES, run_batch
from osil._paper.simulation.summary import compare, contrasts, write_summary
from osil._pipeline import ROOT

PUBLISHED = table(ROOT / "data/published/simulation.tsv")


@pytest.mark.parametrize("dgp", range(1, 10))
def test_wards_asw_is_the_published_one(dgp):
    def asw(X, truth):
        labels = fcluster(linkage(distances := pdist(X), "ward"), truth.max() + 1, "maxclust")
        return silhouette_score(squareform(distances), labels, metric="precomputed")

    found = pd.Series([asw(*simulate(dgp, number)) for number in range(25)])
    published = PUBLISHED.set_index(["dgp", "method"])["asw_true_k"][dgp, "ward"]
    assert abs(found.mean() - published) < 0.015 + 3 * found.sem()


def test_data_depend_on_the_seed_the_process_and_the_run_alone():
    first = simulate(5, 3, random_state=1)[0]
    assert not np.array_equal(first, simulate(5, 4, random_state=1)[0])
    assert not np.array_equal(first, simulate(5, 3, random_state=2)[0])
    assert np.array_equal(first, simulate(5, 3, random_state=1)[0])


def test_a_failure_is_counted_and_shown(tmp_path, monkeypatch):
    pam = standard.pam
    monkeypatch.setattr(standard, "pam", lambda task: pam(task) if task.seed else 1 / 0)
    batch = tmp_path / "dgp6.tsv"
    call(run_batch, [], [batch], dgp=6, first=0, last=3, methods=["pam", "ward"], seed=0)
    written = (tmp_path / f"{x}.tsv" for x in ("summary", "failures", "comparison", "contrasts"))
    call(write_summary, [batch, ROOT / "data/published/simulation.tsv"], written)
    failure = [6, 0, "pam", "ZeroDivisionError: division by zero"]
    assert table(tmp_path / "failures.tsv").to_numpy().tolist() == [failure]
    assert table(tmp_path / "summary.tsv")["percent_true_k"].tolist() == [75, 100]
    assert "1 fits failed" in (tmp_path / "summary.tex").read_text()


@pytest.mark.parametrize(
    ("shift", "verdict"), [(0.014, "matches"), (0.02, "close"), (0.04, "differs")]
)
def test_the_comparison_allows_for_both_errors(shift, verdict):
    theirs = PUBLISHED[:1].assign(asw_true_k_se=0.003)
    ours = theirs.assign(asw_true_k=theirs["asw_true_k"] + shift, asw_true_k_se=0.004)
    assert compare(ours, theirs, 100)["verdict"].tolist() == [verdict] + ["matches"] * 4


def test_contrasts_are_paired():
    runs = pd.DataFrame({"dgp": 1, "run": [0, 1, 0, 1], "method": ["osil"] * 2 + ["osil-deep"] * 2})
    found = contrasts(runs.assign(**dict.fromkeys(MEASURES, [0.1, 0.8, 0.2, 0.9])))
    assert found[["gain_ari_true_k", "gain_ari_true_k_se"]].iloc[0].tolist() == pytest.approx(
        [0.1, 0]
    )


def test_outlier_outcomes():
    truth = np.array([0, 0, 1, 1, 2])
    cases = [0, 0, 1, 1, 2], [0, 0, 1, 1, 1], [0, 0, 0, 0, 1], [0, 1, 2, 2, 3], [0] * 5
    words = [outcome(np.array(labels), truth, 4).split()[-1] for labels in cases]
    assert words == ["apart", "attached", "merged", "split", "cluster"]


def test_more_runs_keep_the_finished_batches(tmp_path):
    def study(runs):
        small = "dgps: [1], methods: [ward, osil], outlier_sizes: [25], timing_sizes: [25]"
        settings = f"simulation={{runs: {runs}, batch_size: 2, {small}}}"
        return rules_run(workflow(tmp_path, settings, flags=["simulation", "--full-output"]))

    assert study(2).count("simulate") == 1
    assert study(4) == ["simulate", "simulation_summary", "simulation_page", "simulation"]
    summary = table(tmp_path / "reports/simulation/summary.tsv")
    runs = pd.concat(map(table, (tmp_path / "data/processed/simulation").glob("*.tsv")))
    ward = runs["asw_true_k"][runs["method"] == "ward"]
    assert list(summary) == list(PUBLISHED) and len(ward) == 4
    assert summary.iloc[0, 2:4].tolist() == pytest.approx([np.mean(ward), ward.std() / 2], abs=1e-6)
    assert "4 data sets" in (tmp_path / "reports/simulation/index.html").read_text()
    paper = tmp_path / "reports/batool-hennig-2021"
    two = table(paper / "table-2.tsv").set_index(["dgp", "method"])
    assert two.loc[1, "Ward's"]["asw_true_k"] == summary["asw_true_k"][0]
    assert len(two) == 33 and (two["note"] == "not run").sum() == 31
    assert len(list(paper.glob("figure-?.pdf"))) == 6
    assert "from 4 runs" in (paper / "index.html").read_text()
    assert not (tmp_path / "reports/veronica").exists()
    compile_latex(sorted(paper.glob("*.tex")), tmp_path)
