"""Ordinary tables that invite a misreading. The columns of `expected.tsv` are as in test_cases.

Where a table is refused, warned of or a close call, the option that it names must give the groups.
"""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from answers import report
from refusals import advice_in, refused
from sklearn.metrics import adjusted_rand_score

CASES = Path(__file__).parents[1] / "data/ordinary"
EXPECTED = pd.read_csv(CASES / "expected.tsv", sep="\t", dtype=str, index_col=0).fillna("")
ADVISED = ("transactions.csv", "spectra-baseline.csv", "zero-for-unknown.csv")


def check_groups(clusters, count):
    n = len(clusters) if count == "all" else int(count)
    assert len(clusters) == n
    assert adjusted_rand_score(np.arange(n) * 3 // n, clusters["cluster"]) >= 0.95


@pytest.mark.parametrize("name", EXPECTED.index)
def test_case(name, tmp_path, capsys):
    case, path, options = EXPECTED.loc[name], CASES / name, []
    if name == "cover-codes.csv":
        with refused(match="35 columns have words.*codes") as refusal:
            report(tmp_path, path)
        assert str(refusal.value).count("column '") == 1
        options = ["--code", "+=0.5", "--code", "r=0.1"]
    elif name in ADVISED:
        report(tmp_path, path)
        said = capsys.readouterr().err.splitlines()
        (options,) = advice_in(next(line for line in said if re.search(case.says, line)))
    found = report(tmp_path, path, *options)
    check_groups(found.clusters, case.groups)
    if case.markers:
        best = found.markers.query("k == 3 and rank <= 2")["feature"]
        assert len(best) == 6 and best.str.startswith(case.markers).all()
    if name in ("spectra-in-columns.csv", "gene-panel.csv"):
        assert found.study["close_calls"][0].endswith("give --no-transpose.")


@pytest.mark.full
@pytest.mark.parametrize(
    ("name", "count"), [("small-type", 600), ("cell-cycle", 900), ("receptor-genes", 600)]
)
def test_cells_that_are_too_large_to_ship(name, count, tmp_path, shared_cases):
    check_groups(report(tmp_path, shared_cases / f"{name}.h5ad").clusters, count)
