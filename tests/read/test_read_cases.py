"""Small made-up files in the layouts of real tools. `expected.tsv` says what each must give."""

import io
import warnings
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from reading import prepared
from refusals import refused
from sklearn.metrics import adjusted_rand_score

from osil import AutoSil
from osil._cli.main import main
from osil._study.config import checked_config
from osil._study.studies import load_study

CASES = Path(__file__).parents[1] / "data/cases"
EXPECTED = pd.read_csv(CASES / "expected.tsv", sep="\t", index_col=0)
# Words that the message must have, and options that then lead to the groups.
REFUSED = {
    "biom-json.biom": (["BIOM", "biom convert"], None),
    "dot-thousands.tsv": (["fraction or thousands"], "--decimal ,"),
    "empty-site.csv": (["'bare' is all zero"], None),
    "high-missing-code.csv": (["9999.9", "line 3", "'autumn'"], "--missing 9999.9 --metric gower"),
    "two-genomes.h5": (["--select", "'newt1', 'toad2'"], "--select newt1"),
    "uncached-formula.xlsx": (["formulas", "no saved values"], None),
}
SAID = {
    "annotation-as-sample.tsv": "'Confidence'",
    "arff-class.arff": "categories in 'kiln'",
    "counter-rows.tsv": "'N_unmapped', 'N_multimapping', 'N_noFeature', 'N_ambiguous'",
    "long-table.csv": "a list of pairs",
    "lone-outlier.csv": "outlier, put with the nearest cluster: 'stray'",
    "mothur.shared": "'label', 'numOtus'",
    "number-ids.csv": "left out as an id: column 'Plot'",
    "r-factor.rds": "categories in 'tank'",
    "time-as-station.csv": "'MO', 'DY'",
    "unequal-scales.csv": "scaled to variance 1",
}
# As the files have them. Samples without names are numbered.
FIRST_NAME = {
    "annotation-as-sample.tsv": "reef_a1",
    "arff.arff": "1",
    "arff-class.arff": "1",
    "bare-mtx/matrix.mtx": "CELL_a1",
    "counter-rows.tsv": "lib_a1",
    "dot-thousands.tsv": "shop_a1",
    "gct.gct": "tum_a1",
    "geo-series.txt": "GSM990000",
    "gower.csv": "f_a1",
    "high-missing-code.csv": "st_a1",
    "lone-outlier.csv": "p_a1",
    "long-table.csv": "1",
    "mothur.shared": "pond_a1",
    "number-ids.csv": "moor_a1",
    "pair-list.tsv": "gen_a1",
    "phylip-no-metric.dist": "Tax_a1",
    "phylip-number-names.dist": "3006771",
    "phylip-spaced-names.dist": "Moth a1",
    "phylip-upper.dist": "Tax_a1",
    "phylip-wrapped.dist": "Tax_a1",
    "r-factor.rds": "fish_a1",
    "tenx-from-macos": "B0-1",
    "tenx-parent": "CELL_a1",
    "time-as-station.csv": "stn_a1",
    "two-genomes.h5": "CELL_a1",
    "unequal-scales.csv": "c_a1",
}


@pytest.mark.parametrize("name", [name for name in EXPECTED.index if not name.endswith(".yaml")])
def test_the_command(name, capsys):
    case = EXPECTED.loc[name]
    words = ["cluster", str(CASES / name), *case["options"].split()]
    if name in REFUSED:
        wanted, remedy = REFUSED[name]
        with refused(SystemExit, match="^Error") as refusal:
            main(words)
        assert all(part in str(refusal.value) for part in wanted), refusal.value
        if remedy is None:
            return
        words += remedy.split()
    capsys.readouterr()
    main(words)
    out, said = capsys.readouterr()
    assert "Warning" not in said and SAID.get(name, "") in said
    found = pd.read_csv(io.StringIO(out), sep="\t", dtype=str)
    assert found["sample"][0] == FIRST_NAME[name]
    if pd.isna(case["samples"]):
        assert "40 samples × 60" in said
        return
    assert f"{case['samples']:.0f} samples × {case['features']:.0f} " in said
    third = len(found) // 3
    assert adjusted_rand_score(np.arange(3 * third) // third, found["cluster"][: 3 * third]) == 1


@pytest.mark.parametrize("name", [name for name in EXPECTED.index if name.endswith(".yaml")])
def test_studies_of_r_files(name):
    config = checked_config({})
    with chdir(CASES / "r"), warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        study = load_study(CASES / name, config)
        adata, info = prepared(study["path"], **study)
    points = adata.obsm["points"]
    assert points.shape == tuple(EXPECTED.loc[name, ["samples", "features"]])
    assert ("'when'" in "".join(info.notes)) == ("dates" in name)
    if "label" in adata.obs:
        known = adata.obs["label"].notna()
        assert known.all() == ("missing" not in name)
        assert (
            adjusted_rand_score(adata.obs["label"][known], AutoSil(2).fit_predict(points)[known])
            == 1
        )
