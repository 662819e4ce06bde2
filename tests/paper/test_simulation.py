import numpy as np
import pandas as pd
import pytest
from commands import call, compile_latex, rules_run, table, workflow
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import pdist, squareform
from sklearn.metrics import silhouette_score

from osil import simulate
from osil._methods import standard
from osil._paper.page import write_papers_simulation
from osil._paper.simulation.runs import (
    MEASURES,
    compare,
    contrasts,
    outcome,
    outliers,
    run_batch,
    timing,
    write_summary,
)
from osil._study import ROOT

PAPER = "reports/batool-hennig-2021"
PUBLISHED = table(ROOT / "data/published/simulation.tsv")


@pytest.mark.parametrize("dgp", range(1, 10))
def test_wards_asw_is_the_published_one(dgp):
    def asw(X, truth):
        distances = pdist(X)
        labels = fcluster(linkage(distances, "ward"), truth.max() + 1, "maxclust")
        return silhouette_score(squareform(distances), labels, metric="precomputed")

    widths = pd.Series([asw(*simulate(dgp, number)) for number in range(25)])
    published = PUBLISHED.set_index(["dgp", "method"])["asw_true_k"][dgp, "ward"]
    assert abs(widths.mean() - published) < 0.015 + 3 * widths.sem()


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
    gains = contrasts(runs.assign(**dict.fromkeys(MEASURES, [0.1, 0.8, 0.2, 0.9])))
    assert gains[["gain_ari_true_k", "gain_ari_true_k_se"]].iloc[0].tolist() == pytest.approx(
        [0.1, 0]
    )


def test_outlier_outcomes():
    truth = np.array([0, 0, 1, 1, 2])
    cases = [0, 0, 1, 1, 2], [0, 0, 1, 1, 1], [0, 0, 0, 0, 1], [0, 1, 2, 2, 3], [0] * 5
    words = [outcome(np.array(labels), truth, 4).split()[-1] for labels in cases]
    assert words == ["apart", "attached", "merged", "split", "cluster"]


def simulate_in_process(folder):
    """Two runs of one process, through the functions that the rules call."""
    published, reports = ROOT / "data/published/simulation.tsv", folder / "reports/simulation"
    batch = folder / "data/processed/simulation/dgp1_runs0-1.tsv"
    for path in (batch.parent, reports, folder / PAPER):
        path.mkdir(parents=True)
    settings = {"methods": ["ward", "osil"], "seed": 0, "custom": {}}
    names = "summary", "comparison", "contrasts", "failures", "outliers", "timing"
    tables = [reports / f"{name}.tsv" for name in names]
    call(run_batch, [], [batch], dgp=1, first=0, last=1, **settings)
    call(write_summary, [batch, published], tables)
    call(outliers, [], tables, sizes=[25], **settings)
    call(timing, [], tables, sizes=[25], seed=0)
    outputs = [folder / PAPER / f"table-{number}.tsv" for number in (2, 3, 4)]
    outputs += [folder / PAPER / f"figure-{n}.{form}" for n in (1, 2) for form in ("png", "pdf")]
    call(write_papers_simulation, [*tables, published], outputs)
    return table(batch)


def test_from_runs_to_the_papers_tables(tmp_path):
    runs = simulate_in_process(tmp_path)
    summary = table(tmp_path / "reports/simulation/summary.tsv")
    ward = runs["asw_true_k"][runs["method"] == "ward"]
    assert list(summary) == list(PUBLISHED) and len(ward) == 2
    assert summary.iloc[0, 2:4].tolist() == pytest.approx([ward.mean(), ward.sem()], abs=1e-6)
    two = table(tmp_path / PAPER / "table-2.tsv").set_index(["dgp", "method"])
    assert two.loc[1, "Ward's"]["asw_true_k"] == summary["asw_true_k"][0]
    assert len(two) == 33 and (two["note"] == "not run").sum() == 31
    compile_latex(sorted((tmp_path / PAPER).glob("*.tex")), tmp_path)


@pytest.mark.full
def test_more_runs_keep_the_finished_batches(tmp_path):
    def study(runs, *flags):
        small = "dgps: [1], methods: [ward, osil], outlier_sizes: [25], timing_sizes: [25]"
        settings = f"simulation={{runs: {runs}, batch_size: 2, {small}}}"
        said = workflow(tmp_path, settings, flags=["simulation", "--full-output", *flags])
        return rules_run(said)

    assert study(2).count("simulate") == 1
    assert "2 data sets" in (tmp_path / "reports/simulation/index.html").read_text()
    assert len(list((tmp_path / PAPER).glob("figure-?.pdf"))) == 6
    assert "from 2 runs" in (tmp_path / PAPER / "index.html").read_text()
    assert not (tmp_path / "reports/veronica").exists()
    again = study(4, "--dry-run")
    assert again.count("simulate") == 1 and not {"outliers", "timing"} & set(again)
    assert {"simulation_summary", "simulation_page", "paper_simulation", "paper"} <= set(again)
