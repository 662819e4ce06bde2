"""What we call published, against the paper's own source."""

import re

import numpy as np
import pytest
from commands import table

from osil._paper import conclusions
from osil._study import ROOT

NAMES = {"k-means": "kmeans", "gap-k-means": "gap-kmeans", "ward's": "ward"}
NAMES["bic-mixture"] = "mixture"


def published(name):
    return table(ROOT / f"data/published/{name}.tsv", dtype=str)


def numbers(text):
    return re.findall(r"\d+(?:\.\d+)?", text)


def printed_tables(paper):
    return dict(enumerate(re.findall(r"\\begin{table}(.*?)\\end{table}", paper, re.DOTALL), 1))


def printed_rows(paper, *which):
    """The method and the numbers of each row of results."""
    text = "\n".join(printed_tables(paper)[number] for number in which)
    rows = re.findall(r"^([\w'-]+) *&(.*\d.*)$", text, re.MULTILINE)
    return [
        (NAMES.get(name.lower(), name.lower()), [*map(float, numbers(cells))])
        for name, cells in rows
    ]


@pytest.mark.parametrize(("name", "which"), [("scrna", (6, 7)), ("simulation", (2, 3, 4))])
def test_the_tables_are_the_papers_cell_by_cell(paper, name, which):
    rows = [
        (method, [float(x) for x in cells if x is not np.nan])
        for _, method, *cells in published(name).astype(object).to_numpy()
    ]
    assert rows == printed_rows(paper, *which)


def test_every_published_number_is_printed_where_we_say(paper):
    applications = paper.split(r"\section{Applications}")[1].split(r"\section{")[0]
    sections = enumerate(applications.split(r"\subsection")[1:], 1)
    places = {f"Section 5.{i}": re.sub(r"\\includegraphics.*", "", text) for i, text in sections}
    places["Table 5"] = printed_tables(paper)[5]
    claims = published("claims")
    assert not [
        claim
        for claim in claims.itertuples()
        if not set(numbers(claim.published)) <= set(numbers(places[claim.where]))
    ]
    in_table = re.findall(r"& *(\d+)", places["Table 5"])
    assert claims["published"][claims["where"] == "Table 5"].tolist() == in_table


def test_the_conclusions_on_cells_hold_in_the_papers_own_tables_but_two():
    rows = published("scrna").set_index("method").groupby("study")
    tables = {study: scores.drop(columns="study").astype(float) for study, scores in rows}

    def failing(ours):
        findings = conclusions.cell_findings(ours, tables)
        return [" ".join(x.conclusion.split()[:5]) for x in findings if x.verdict != "holds"]

    # On Kolodziejczyk, PAM misses the best ARI too, and two methods choose more than the BIC.
    slips = ["Average linkage, Ward's method and", "The BIC chooses the largest"]
    assert failing(tables) == slips
    # No test passes whatever the values are: each fails when the methods change places.
    rng, failed = np.random.default_rng(0), set()
    for _ in range(20):
        mixed = {s: scores.set_axis(rng.permutation(scores.index)) for s, scores in tables.items()}
        verdicts = enumerate(x.verdict for x in conclusions.cell_findings(mixed, tables))
        failed |= {number for number, verdict in verdicts if verdict == "does not hold"}
    passing = [
        x.text[:20] for number, x in enumerate(conclusions.CONCLUSIONS) if number not in failed
    ]
    assert passing == ["On Goolam, most meth", "The k that the ASW c"]  # which name no method


def test_the_simulations_conclusions_do_not_fail_in_the_papers_own_tables():
    theirs = table(ROOT / "data/published/simulation.tsv")
    verdicts = [x.verdict for x in conclusions.contests(theirs, 500)]
    assert "does not hold" not in verdicts and verdicts.count("holds") >= 7
    swapped = theirs.replace({"method": {"osil": "single", "single": "osil"}})
    assert [x.verdict for x in conclusions.contests(swapped, 500)][:3] == ["does not hold"] * 3


def test_every_statement_on_a_method_stands_behind_a_conclusion():
    claims = published("claims").fillna("").assign(verdict="matches", ours="")
    assert {x.verdict for x in conclusions.statement_findings(claims)} == {"holds"}
    for row in claims.index[claims["method"] != ""]:
        changed = claims.assign(verdict=np.where(claims.index == row, "differs", "matches"))
        assert "does not hold" in {x.verdict for x in conclusions.statement_findings(changed)}
