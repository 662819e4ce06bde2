"""The paper's studies through the workflow, against published and independently computed values."""

from pathlib import Path

import anndata
import numpy as np
import pytest
from commands import QUICK_TRUST, table, workflow

from osil import OSil
from osil._pipeline import ROOT

pytestmark = pytest.mark.xdist_group("paper")
REFERENCE = table(Path(__file__).parent / "data/asw_by_k.tsv")
STUDIES = list(REFERENCE["study"].unique())
SIX = list(table(ROOT / "data/published/scrna.tsv"))[2:]


@pytest.fixture(scope="module")
def folder(mirror, tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    studies = f"studies={','.join(STUDIES)},kolodziejczyk"
    methods = "methods=[kmeans,pam,average,complete,ward,pamsil,osil,osil-deep]"
    said = workflow(folder, studies, methods, QUICK_TRUST, env={"OSIL_MIRROR": str(mirror)})
    assert "Warning: " not in said
    assert said.splitlines()[-1].startswith("NOT RUN: kolodziejczyk")
    return folder


@pytest.fixture(scope="module")
def verdicts(folder):
    found = table(folder / "reports/reproduction.tsv", dtype=str).fillna("")
    return found.set_index(["study", "method", "quantity"]).sort_index()


def curves(folder, study):
    return table(folder / f"reports/{study}/asw_by_k.tsv").pivot(
        index="k", columns="method", values="asw"
    )


@pytest.mark.parametrize(
    ("study", "method", "quantities"),
    [
        *((s, m, SIX) for s in ("yan", "goolam") for m in ("pam", "average", "ward")),
        *((s, m, SIX[:5]) for s in ("yan", "goolam") for m in ("pamsil", "osil")),
        ("yan", "kmeans", SIX[:3]),
        ("goolam", "kmeans", SIX[3:5]),
        ("goolam", "", ["variance_percent"]),
        *(("biase", m, SIX[1:3]) for m in ("kmeans", "pam", "average", "ward", "pamsil", "osil")),
    ],
)
def test_single_cell_figures_match(verdicts, study, method, quantities):
    assert set(verdicts.loc[study, method].loc[quantities, "verdict"]) == {"matches"}


def test_every_claim_on_veronica_and_france_matches_but_two(verdicts):
    claims = verdicts.loc[["veronica", "france"]]
    assert claims["ours"][claims["verdict"] != "matches"].to_dict() == {
        ("france", "", "weeks"): "228",
        ("france", "average", "local maxima inside the range"): "5, 9",
    }


def test_differences_are_shown_with_a_reason(verdicts):
    assert verdicts.loc["biase", "osil", "asw_estimated_k"][["ours", "verdict"]].tolist() == [
        "0.7206",
        "differs",
    ]
    assert set(verdicts.loc["kolodziejczyk", "verdict"]) == {"not run"}
    listed = set(table(ROOT / "data/published/reasons.tsv")["reason"])
    differing = verdicts.query("verdict == 'differs'")["reason"]
    assert differing.index[~differing.isin(listed)].tolist() == [("yan", "", "variance_percent")]


def test_a_random_method_is_judged_by_its_seeds(folder, verdicts):
    assert table(folder / "reports/yan/seeds.tsv").groupby("method").size().tolist() == [100] * 4
    own = verdicts.query("verdict == 'consistent'")[["low", "published", "high"]].astype(float)
    assert len(own) and (own.diff(axis=1).iloc[:, 1:] >= -0.001).all(axis=None)


def test_rainfall(folder):
    asw = curves(folder, "france")
    found = asw["osil"][2], asw["pam"][2], asw["osil"][7], asw["pamsil"][7]
    assert found == pytest.approx((0.1865, 0.1225, 0.1253, 0.1242), abs=5e-5)
    page = (folder / "reports/index.html").read_text()
    assert "only sets 2 outlying stations" in page and "local maximum at k = 7" in page
    assert (folder / "reports/france/figures/map.pdf").exists()


@pytest.mark.parametrize("study", STUDIES)
def test_steepest_agrees_with_effosil(folder, study):
    D = anndata.read_h5ad(folder / f"data/processed/{study}/prepared.h5ad").obsp["distances"]
    found = OSil(k_min=3, metric="precomputed", search="steepest", init="ward").fit(D).asw_by_k_
    expected = REFERENCE[REFERENCE["study"] == study].set_index("k")["effosil_from_ward"].dropna()
    assert found == pytest.approx(expected.to_dict(), abs=1e-7)


def test_deep_reaches_the_best_known_values(folder):
    deep, pamsil = (
        np.hstack([curves(folder, s)[m] for s in STUDIES]) for m in ("osil-deep", "pamsil")
    )
    assert (deep >= REFERENCE["best_known"] - 1e-4).sum() >= 52
    assert (deep >= np.maximum(REFERENCE["steepest_all_starts"], pamsil) - 1.5e-6).all()
