"""Mitochondrial genes, the base of logarithms, genes of few reads, and batches of few samples."""

import anndata
import numpy as np
import pandas as pd
import pytest
from answers import report
from numpy.testing import assert_allclose
from reading import prepared
from refusals import refused
from sklearn.metrics import adjusted_rand_score

from osil._prepare.annotations import harmonised, mitochondrial

NUCLEAR = ["MTOR", "MT1A", "MT2A", "COX4I1", "COX10", "ATP6V1A", "CCND1", "SND1", "atp-2", "INMT-A"]
TRUTH = np.repeat(range(3), 4)


@pytest.mark.parametrize(
    "names",
    [
        ["ND1", "COX1", "CYTB", "ND4L"],
        ["nduo-1", "ctc-3", "atp-6"],
        ["GRCh38-MT-ND1", "mm10---mt-Co1", "GRCh38_MT-CYB"],
        ["ENSMUSG00000064341", "ENSMUSG00000065947.3", "ENSG00000198888"],
    ],
    ids=lambda names: names[0],
)
def test_mitochondrial_genes(names):
    assert mitochondrial(names + NUCLEAR).tolist() == [x in names for x in names + NUCLEAR]


def test_the_cyclooxygenases_are_not():
    assert not mitochondrial(["COX1", "COX2", *NUCLEAR]).any()


def test_the_base_of_logged_values_is_the_files(tmp_path):
    rng, chosen = np.random.default_rng(0), []
    natural = np.log1p(rng.poisson(rng.gamma(1, 9, 300) * rng.gamma(2, 0.5, (60, 300))))
    for name, base in (("e", None), ("two", 2)):
        path, X = tmp_path / f"{name}.h5ad", natural / np.log(base or np.e)
        anndata.AnnData(X, uns={"log1p": {"base": base}}).write_h5ad(path)
        adata, info = prepared(path, expression={"recipe": "standard", "genes": 40})
        assert info.log_base == (base or np.e)
        chosen.append(adata.uns["projection"]["genes"].tolist())
    assert chosen[0] == chosen[1]


def bulk(path, marked):
    """The groups differ in well-counted genes, or in those that only one of them has."""
    rng = np.random.default_rng(0)
    many = rng.lognormal(6, 1, 300) * rng.lognormal(0, 0.1, (12, 300))
    few = rng.lognormal(0, 1.8 if marked == "many" else 0.3, (12, 8000))
    for group in range(3):
        own = many if marked == "many" else few
        own[group == TRUTH, 20 * group : 20 * group + 20] *= 3 if marked == "many" else 300
    frame = pd.DataFrame(rng.poisson(np.c_[many, few]).T).add_prefix("s")
    frame.rename("G{}".format).rename_axis("gene").to_csv(path)
    return path


@pytest.mark.parametrize("marked", ["many", "few"])
def test_genes_of_few_reads_go_only_if_they_are_noise(tmp_path, capsys, marked):
    found = report(tmp_path, bulk(tmp_path / "a.csv", marked))
    assert adjusted_rand_score(TRUTH, found.clusters["cluster"]) == 1
    said = capsys.readouterr().err
    assert ("min_count" in found.study["expression"]) == ("under 10" in said) == (marked == "many")
    notes = prepared(tmp_path / "a.csv", expression={"min_count": 0})[1].notes
    assert "the 2,000 genes of highest variance" in notes


@pytest.mark.parametrize("width", [5, 12])
def test_few_samples_are_corrected(width):
    points, batch = np.random.default_rng(0).normal(size=(12, width)), np.arange(12) % 2
    points[:, 0] += 20 * TRUTH
    shifted = points + 30 * np.outer(batch, np.arange(width) == 1)
    found = harmonised(shifted, {"b": batch}, "b", [])
    assert_allclose(found[:, 0], points[:, 0], atol=2)
    assert abs(found[1::2, 1].mean() - found[::2, 1].mean()) < 8
    with refused(match="2 different value.* among 4 samples"):
        harmonised(shifted[:4], {"b": batch[:4]}, "b", [])
