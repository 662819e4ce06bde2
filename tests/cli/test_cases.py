"""Made-up cells and tables as people have them. Each folder's `expected.tsv` has the right result.

`groups` is how many samples there are, in three equal runs; `all` is the same for any number, and
`none` is no groups. `markers` and `first` begin the best markers and the first name. `says` is a
pattern that the output must have if there are no `groups`.
"""

import io
import re
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
from answers import report
from commands import table
from refusals import refused
from sklearn.metrics import adjusted_rand_score

from osil._cli.main import main

DATA = Path(__file__).parents[1] / "data"
CASES = {
    f"{row.file} {row.command}": (DATA / folder / row.file, row)
    for folder in ("cells", "tables", "meaning", "formats")
    for row in pd.read_csv(DATA / folder / "expected.tsv", sep="\t", dtype=str)
    .fillna("")
    .itertuples()
}
# Here `says` is the right result, and the groups are not asked for.
WARNED = ("gower-one-category.csv", "daily-not-maxima.csv report$")

# The samples, the taxa, and where the samples are. A close call may also say "abundances".
ABUNDANCES = {
    "patchy-counts.tsv report": (45, 450, "rows"),
    "asv-as-genes.tsv report": (45, 450, "columns"),
    "nested-ranks.txt report": (18, 330, "columns"),
    "species-counts.csv report": (36, 230, "rows"),
}


@pytest.mark.parametrize("name", CASES)
def test_case(name, tmp_path, capsys):
    path, case = CASES[name]
    verb, *options = case.command.split()
    if path.suffix == ".fcs":
        with refused(match=f"{case.says}.*CSV"):
            report(tmp_path, path)
        return
    if verb == "report":
        found = report(tmp_path, path, *options)
        clusters, said = found.clusters, capsys.readouterr().err
    else:
        main([verb, str(path), *options])
        out, said = capsys.readouterr()
        clusters = table(io.StringIO(out), dtype={"sample": str})
    if not case.groups or any(re.match(pattern, name) for pattern in WARNED):
        assert re.search(case.says, said), said
    elif case.groups == "none":
        assert re.search("no distinct groups|nothing is well separated", said, re.IGNORECASE), said
    else:
        n = len(clusters) if case.groups == "all" else int(case.groups)
        truth = np.arange(n) // (n // 3)
        if path.name == "few-gaps.csv":  # two rows have no value, so nothing could place them
            assert "2 left out ('r04', 'r71')" in said
            truth, clusters = np.delete(truth, [3, 70]), clusters.dropna(subset="cluster")
            assert not {"r04", "r71"} & set(clusters["sample"])
        assert len(clusters) == len(truth), said
        assert adjusted_rand_score(truth, clusters["cluster"]) == 1, said
        assert re.match(case.first, clusters["sample"][0])
    if name in ABUNDANCES:
        n, taxa, side = ABUNDANCES[name]
        keys = "kind", "transform", "scale", "samples_in"
        assert [found.study[key] for key in keys] == ["features", "hellinger", False, side]
        assert f"abundances of {taxa} taxa in {n} samples" in said and len(clusters) == n
    if name == "dying-cells.h5ad report":
        names = anndata.read_h5ad(path).obs_names.tolist()
        assert found.dropped["sample"].tolist() == names[-24:]
        assert found.dropped["reason"].str.contains("mitochond").all()
        assert clusters["sample"].tolist() == names[:-24]
        truth = np.arange(len(clusters)) // (len(clusters) // 3)
        assert adjusted_rand_score(truth, clusters["cluster"]) == 1
    if case.markers:
        best = found.markers.query("k == 3 and rank <= 2")["feature"]
        assert len(best) == 6 and best.str.startswith(case.markers).all(), best
