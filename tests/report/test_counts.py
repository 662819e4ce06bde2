"""The counts that come back are the file's own, and the file opens widely."""

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
import scanpy
from numpy.testing import assert_allclose, assert_array_equal
from pages import exports, page
from scipy import sparse

TYPES, GENES = np.arange(120) % 3, [f"G{j}" for j in range(300)]
rng = np.random.default_rng(0)
RATES = rng.lognormal(0, 1, 300) * rng.lognormal(0, 0.8, (3, 300))
COUNTS = rng.poisson(RATES[TYPES] * rng.lognormal(0, 0.3, (120, 1)))
SHARES = COUNTS / COUNTS.sum(axis=1, keepdims=True)
OBS = pd.DataFrame({"donor": rng.choice([*"abc"], 120)}, [f"cell{i}" for i in range(120)])


def cells(X, **layers):
    layers = {name: sparse.csr_matrix(values) for name, values in layers.items()}
    return anndata.AnnData(
        sparse.csr_matrix(X), OBS.copy(), pd.DataFrame(index=GENES), layers=layers
    )


def handed_back(result):
    return anndata.read_h5ad(result.folder / "clustered.h5ad")


@pytest.mark.parametrize(
    "X", [1e4 * SHARES, (1e3 * SHARES).round(), np.log1p(1e4 * SHARES)], ids=range(3)
)
@pytest.mark.parametrize("counts", [COUNTS, COUNTS * 0.93], ids=["whole", "corrected"])
def test_the_layer_of_counts_beats_whatever_x_holds(X, counts, tmp_path):
    cells(X, counts=counts).write_h5ad(tmp_path / "c.h5ad")
    result = exports(tmp_path, "c.h5ad", "--ignore", "cell0")
    assert_allclose(handed_back(result).layers["counts"].toarray(), counts[1:])
    assert_allclose(result.pseudobulk.set_index("gene").sum(axis=1), counts[1:].sum(0), atol=1e-4)


@pytest.mark.parametrize(
    "values",
    [1e6 * SHARES, (1e6 * SHARES).round(), 1e6 * SHARES / rng.uniform(0.5, 9, 300)],
    ids=["CPM", "rounded", "FPKM"],
)
def test_without_counts_there_is_no_pseudobulk_and_the_page_says_why(values, tmp_path):
    cells(values).write_h5ad(tmp_path / "c.h5ad")
    result = page(tmp_path, "c.h5ad")
    back = handed_back(result)
    assert "counts" not in back.layers and "osil_counts" not in back.obs
    assert_allclose(back.layers["unlogged"].toarray(), values)
    assert not hasattr(result, "pseudobulk") and "edgeR need counts" in result.html


def test_salmons_estimates_are_counts(samples, tmp_path):
    result = exports(tmp_path, samples / "salmon.merged.gene_counts.tsv")
    assert "counts" in handed_back(result).layers


def test_scanpys_fold_changes_are_right_after_the_papers_recipe(tmp_path):
    cells(COUNTS).write_h5ad(tmp_path / "c.h5ad")
    back = handed_back(exports(tmp_path, "c.h5ad", keys="expression: {recipe: paper}"))
    scanpy.tl.rank_genes_groups(back, "osil", method="t-test")
    best = scanpy.get.rank_genes_groups_df(back, "0").iloc[0]
    logged = np.log2(1e6 * SHARES[:, GENES.index(best["names"])] + 1)
    inside = (back.obs["osil"] == "0").to_numpy()
    means = [2 ** logged[side].mean() - 1 for side in (inside, ~inside)]
    assert best["logfoldchanges"] == pytest.approx(np.log2(means[0] / means[1]), rel=1e-3)


@pytest.mark.parametrize(
    ("values", "base", "said"),
    [
        (np.log2(1e6 * SHARES + 1), 2, "as the values show"),
        (np.log2(1e3 * SHARES[:, :250] + 1), 2, "as the values show"),  # some of the genes
        (np.log10(1e4 * SHARES + 1), 10, "as the values show"),
        (np.log1p(1e4 * SHARES), None, "as the values show"),
        (np.log2(50 * RATES[TYPES]) + rng.normal(0, 0.2, (120, 300)), 2, "by a guess"),
    ],
    ids=range(5),
)
def test_a_logged_table_is_handed_back_with_its_base(values, base, said, tmp_path):
    genes = pd.Index(GENES[: values.shape[1]], name="gene")
    pd.DataFrame(values.T, genes).add_prefix("s").round(3).to_csv(tmp_path / "c.csv")
    result = exports(tmp_path, "c.csv")
    assert handed_back(result).uns["log1p"].get("base") == base and said in result.said


def test_the_base_of_the_files_x_does_not_pass_for_that_of_ours(tmp_path):
    logged = cells(np.log2(1e4 * SHARES + 1), counts=COUNTS)
    logged.uns["log1p"] = {"base": 2}
    logged.write_h5ad(tmp_path / "c.h5ad")
    assert handed_back(exports(tmp_path, "c.h5ad", "--select", "layers/counts")).uns["log1p"] == {}


def test_the_file_has_only_what_anndata_0_10_reads(tmp_path):
    given, notes = cells(COUNTS), pd.array([None, *(f"note {i}" for i in range(119))], "string")
    given.obs["notes"] = notes
    given.obsm["more"] = pd.DataFrame({"notes": notes}, given.obs_names)
    given.var["symbol"] = pd.array(GENES, "string")
    given.uns["params"] = {"none": None, "table": pd.DataFrame({"notes": notes})}
    with anndata.settings.override(allow_write_nullable_strings=True):
        given.write_h5ad(tmp_path / "c.h5ad")
    result, encodings = exports(tmp_path, "c.h5ad"), set()
    with h5py.File(result.folder / "clustered.h5ad") as file:
        file.visititems(lambda _, node: encodings.add(node.attrs.get("encoding-type")))
    assert "string-array" in encodings and not encodings & {"nullable-string-array", "null"}
    back = handed_back(result)
    assert_array_equal(back.obsm["more"]["notes"].isna(), notes.isna())
    assert back.var["symbol"].tolist() == GENES and back.obs["notes"].iloc[1] == "note 0"
