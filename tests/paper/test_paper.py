"""The paper's studies through the workflow, against published and independently computed values."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from browser import opened
from commands import QUICK_TRUST, add_study, compile_latex, table, workflow

from osil import OSil
from osil._prepare.prepared import Prepared
from osil._study import ROOT

pytestmark = [pytest.mark.full, pytest.mark.xdist_group("paper")]
REFERENCE = table(Path(__file__).parents[1] / "data/asw_by_k.tsv")
STUDIES = list(REFERENCE["study"].unique())
METHODS = "methods=[kmeans,gap-kmeans,pam,average,single,complete,ward,pamsil,osil,osil-deep]"
PAPER = "reports/batool-hennig-2021"
SIX = list(table(ROOT / "data/published/scrna.tsv"))[2:]


@pytest.fixture(scope="module")
def folder(mirror, tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    studies = f"studies={','.join(STUDIES)},kolodziejczyk"
    said = workflow(folder, studies, METHODS, QUICK_TRUST, env={"OSIL_MIRROR": str(mirror)})
    assert "Warning: " not in said
    assert "NOT RUN: kolodziejczyk" in said
    return folder


@pytest.fixture(scope="module")
def verdicts(folder):
    judged = table(folder / "reports/reproduction.tsv", dtype=str).fillna("")
    return judged.set_index(["study", "method", "quantity"]).sort_index()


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
    ranges = verdicts.query("verdict == 'consistent'")[["low", "published", "high"]].astype(float)
    assert len(ranges) and (ranges.diff(axis=1).iloc[:, 1:] >= -0.001).all(axis=None)


def test_only_what_the_paper_prints_is_called_published(verdicts, paper):
    decimals = {value for value in verdicts["published"] if "." in value}
    assert len(decimals) > 80 and not [value for value in decimals if value not in paper]
    assert verdicts.loc["goolam", "osil", "ari_true_k"]["where"] == "Table 7"
    assert set(verdicts.loc["france", "where"]) == {"Section 5.3"}


def test_the_tables_have_the_papers_layout_and_our_values(folder, tmp_path):
    six = table(folder / PAPER / "table-6.tsv").set_index(["data", "method"])
    ours = table(folder / "reports/yan/methods.tsv").set_index("method")
    assert six.loc["Yan et al. (2013)", "OSil"][SIX].tolist() == ours.loc["osil", SIX].tolist()
    assert len(six) == 20 and six.loc["Yan et al. (2013)", "spectral"]["note"] == "not run"
    text = (folder / PAPER / "table-7.tex").read_text()
    assert r"average & 0.698 & \textbf{0.571} & 7 & 0.566 & \textbf{0.842} & \textbf{0.624}" in text
    assert text.split("Kolodziejczyk et al. (2015) data")[1].count("not run") == 10
    compile_latex(sorted((folder / "reports").rglob("*.tex")), tmp_path)


def test_the_papers_page(folder):
    with opened(folder / PAPER / "index.html") as page:
        titles = [x for x in page.locator("h3").all_inner_texts() if x[-1].isdigit()]
        assert (
            ", ".join(titles) == "Table 5, Figure 3, Table 6, Table 7, Figure 4, Figure 5, Figure 6"
        )
        box = page.locator("#summary").bounding_box()
        assert box["y"] + box["height"] < page.viewport_size["height"]
        assert "ours 228; published 288" in page.inner_text("#summary")
        cell = page.locator("#table-6 td.differs", has_text="0.721 (0.765)").first
        assert "have an ASW of 0.721" in page.inner_text(cell.locator("a").get_attribute("href"))
        links = {a.get_attribute("href").split("#")[0] for a in page.locator("a").all()}
    assert len(links) > 15 and all((folder / PAPER / link).exists() for link in links)
    by_study = table(folder / PAPER / "conclusions.tsv").groupby("study")["verdict"].agg(set)
    assert by_study["veronica"] == {"holds"} and by_study["france"] == {"holds", "does not hold"}
    assert by_study["yan"] == {"not tested"}  # this run leaves out some of the ten methods


def test_other_studies_leave_the_papers_folder_alone(folder, mirror, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")

    def contents():
        paths = *(copy / PAPER).iterdir(), copy / "reports/reproduction.tsv"
        return {path: path.read_bytes() for path in paths}

    before = contents()
    (copy / "a.csv").write_text("x\n0.5\n1\n2\n10\n11\n13\n")
    add_study(copy, "mine", "path: a.csv\nkind: features\n")
    workflow(copy, "studies=mine", "methods=[ward]", "seed=5", QUICK_TRUST)
    assert contents() == before
    assert set(table(copy / "reports/methods.tsv")["study"]) == {"mine", *STUDIES}
    # One of its own studies rewrites it, and the others keep their places.
    sweep = "sensitivity={expression.components: [2, 3]}"
    flags, env = ["sensitivity"], {"OSIL_MIRROR": str(mirror)}
    studies = "studies=biase,kolodziejczyk"  # only a run that asks for data knows why it has none
    workflow(copy, studies, METHODS, QUICK_TRUST, sweep, flags=flags, env=env)
    assert contents() == before
    swept = table(copy / "reports/biase/sensitivity.tsv").set_index("expression.components")
    assert (swept["agreement"][3] == 1).all() and (swept["asw"][2] != swept["asw"][3].max()).all()
    assert "not run as in the paper" not in (copy / PAPER / "index.html").read_text()
    workflow(copy, "studies=biase", "methods=[pam]", "k_max=4", QUICK_TRUST, sweep, env=env)
    for name in ("index.html", "table-6.tex", "table-6.tsv"):
        assert "Biase was not run as in the paper (k" in (copy / PAPER / name).read_text()


def test_rainfall(folder):
    asw = curves(folder, "france")
    ours = asw["osil"][2], asw["pam"][2], asw["osil"][7], asw["pamsil"][7]
    assert ours == pytest.approx((0.1865, 0.1225, 0.1253, 0.1242), abs=5e-5)
    page = (folder / "reports/france/comparison.html").read_text()
    assert "only sets 2 outlying stations" in page and "does more is at k = 7" in page


@pytest.mark.parametrize("study", STUDIES)
def test_steepest_agrees_with_effosil(folder, study):
    D = Prepared(folder / f"data/processed/{study}/prepared.h5ad").matrix()
    ours = OSil(k_min=3, metric="precomputed", search="steepest", init="ward").fit(D).asw_by_k_
    expected = REFERENCE[REFERENCE["study"] == study].set_index("k")["effosil_from_ward"].dropna()
    assert ours == pytest.approx(expected.to_dict(), abs=1e-7)


def test_deep_reaches_the_best_known_values(folder):
    deep, pamsil = (
        np.hstack([curves(folder, s)[m] for s in STUDIES]) for m in ("osil-deep", "pamsil")
    )
    assert (deep >= REFERENCE["best_known"] - 1e-4).sum() >= 52
    assert (deep >= np.maximum(REFERENCE["steepest_all_starts"], pamsil) - 1.5e-6).all()


def test_a_range_over_seeds_is_shown_and_a_wide_one_is_no_evidence(folder, verdicts):
    judged = verdicts.query(
        "verdict in ['consistent', 'inconclusive'] and quantity != 'estimated_k'"
    )
    is_wide = judged["high"].astype(float) - judged["low"].astype(float) > 0.5
    assert is_wide.any() and (is_wide == (judged["verdict"] == "inconclusive")).all()
    with opened(folder / PAPER / "index.html") as page:
        cell = page.locator("#table-6 tr", has_text="k-means").locator("td.consistent").first
        assert re.search(r"seeds: 0\.\d+ to \d\.\d+", cell.inner_text())
        reason = page.inner_text(cell.locator("a").get_attribute("href"))
        assert "states 100 starts" in reason and "have one start each" in reason
