"""What comes back in clustered.h5ad, a second round on a part of it, and given clusters."""

import anndata
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pages import assign, exports, exports_again, page
from refusals import refused
from scipy import sparse

import osil

TYPES = np.arange(360) % 3
rng = np.random.default_rng(0)
STIMULATED = rng.random(360) < 0.5
RATES = rng.lognormal(0, 1, 200) * rng.lognormal(0, 0.7, (3, 200))
COUNTS = rng.poisson(RATES[TYPES] * rng.lognormal(0, 0.2, (2, 200))[STIMULATED.astype(int)])
OBS = {
    "donor": pd.Categorical(rng.choice([f"d{i}" for i in range(6)], 360)),
    "condition": np.where(STIMULATED, "stim", "ctrl"),
}


@pytest.fixture
def cells(tmp_path):
    var = pd.DataFrame({"length": np.arange(200)}, [f"G{j}" for j in range(200)])
    obs = pd.DataFrame(OBS, [f"cell{i}" for i in range(360)])
    cells = anndata.AnnData(sparse.csr_matrix(COUNTS, dtype=np.float32), obs, var)
    cells.obsm = {"X_pca": rng.random((360, 4)), "spatial": rng.random((360, 2))}
    cells.uns = {"note": "mine", "params": {"n": 3}}
    cells.write_h5ad(tmp_path / "cells.h5ad")
    return cells


def handed_back(result):
    return anndata.read_h5ad(result.folder / "clustered.h5ad")


def test_what_the_user_had_comes_back_and_harmony_has_its_own_name(cells, tmp_path):
    back = handed_back(exports(tmp_path, "cells.h5ad", "--batch", "condition"))
    assert_array_equal(back.layers["counts"].toarray(), COUNTS)
    assert back.var["length"].equals(cells.var["length"]) and back.uns["params"] == {"n": 3}
    assert {*back.obsm} == {"X_pca", "spatial", "X_osil_pca", "X_pca_harmony", "X_umap"}
    assert all((back.obsm[key] == cells.obsm[key]).all() for key in cells.obsm)
    with refused(SystemExit, match="corrected for 'condition'.*cannot correct new ones"):
        assign(tmp_path, "cells", "cells.h5ad")


def test_adding_a_batch_leaves_a_name_on_its_own_cells_and_says_so(cells, tmp_path):
    exports(tmp_path, "cells.h5ad")
    mine = np.where((TYPES == 0) & STIMULATED, "T stim", "")
    table = pd.DataFrame({"sample": cells.obs_names, "name": mine})
    table.to_csv(tmp_path / "config/studies/cells.names.tsv", sep="\t", index=False)
    after = exports_again(tmp_path, "cells", "batch: condition")
    assert_array_equal(after.names == "T stim", mine == "T stim")
    assert "no group matches 'T stim' any longer" in after.said


def test_harmony_is_not_blamed_for_the_users_own_clusters(cells, tmp_path):
    said = exports(tmp_path, "cells.h5ad", "--batch", "condition", "--clusters", "condition").said
    assert "follow condition: 2 of 2 lie in only one. Harmony does not change clusters" in said


def test_counts_are_summed_by_cluster_and_sample(cells, tmp_path):
    result = exports(tmp_path, "cells.h5ad")
    keys = [result.names.to_numpy(), OBS["donor"].astype(str), OBS["condition"]]
    sums = pd.DataFrame(COUNTS).groupby(keys).sum()
    ours = result.pseudobulk.set_index("gene")
    assert_array_equal(ours[[*map("|".join, sums.index)]].T, sums)
    assert result.pseudobulk_samples["column"].tolist() == [*ours]
    table = result.composition.query("annotation == 'donor'")
    wanted = pd.crosstab(keys[1], keys[0])
    assert_array_equal(table.pivot(index="value", columns="name", values="samples"), wanted)


def test_a_part_is_prepared_anew_from_the_counts_round_after_round(cells, tmp_path):
    result = exports(tmp_path, "cells.h5ad", keys="names: {0: T cells, 1: T cells}")
    kept = (result.names == "T cells").to_numpy()
    second = exports(tmp_path, "reports/cells/clustered.h5ad", "--where", "osil=T cells")
    cells[kept].write_h5ad(tmp_path / "alone.h5ad")
    alone, back = handed_back(exports(tmp_path, "alone.h5ad")), handed_back(second)
    assert second.folder.name == "cells-T_cells" and back.obs["osil"].equals(alone.obs["osil"])
    for key in ("X_osil_pca", "X_umap"):
        assert_allclose(back.obsm[key], alone.obsm[key], atol=1e-6)
    words = second.folder / "clustered.h5ad", "--where", "donor!=d0", "--where", "donor!=d1"
    third = handed_back(exports(tmp_path, *words))
    assert {*third.obs["osil_before"]} == {"T cells"} and {*third.obs["donor"]}.isdisjoint(
        ["d0", "d1"]
    )
    assert third.obs["osil_before_2"].equals(back.obs["osil"][third.obs_names])
    assert_array_equal(third.layers["counts"].toarray(), cells[third.obs_names].X.toarray())
    with refused(match="'T cell'. Did you mean 'T cells'"):
        exports(tmp_path, "reports/cells/clustered.h5ad", "--where", "osil=T cell")


def test_a_tables_cluster_is_clustered_again_as_a_table(tmp_path):
    values = (rng.normal(0, 3, (360, 3)) + 40 * TYPES[:, None] + 100).round()
    pd.DataFrame(values, columns=[*"abc"]).to_csv(tmp_path / "d.csv", index=False)
    exports(tmp_path, "d.csv")
    result = exports(tmp_path, "reports/d/clustered.h5ad", "--where", "osil!=0")
    assert result.names.tolist() == ["0", "1"] * 120
    assert_array_equal(handed_back(result).X, values[TYPES > 0])


def test_a_chain_of_clusters_says_which_touch(tmp_path):
    X = np.random.default_rng(1).uniform(0, [9, 1], (900, 2))
    segments = np.array(["west", "middle", "east"])[(X[:, 0] // 3).astype(int)]
    pd.DataFrame({"x": X[:, 0], "y": X.sum(axis=1), "segment": segments}).to_csv(
        tmp_path / "d.csv", index=False
    )
    said = exports(tmp_path, "d.csv", "--clusters", "segment").said
    assert "east, middle and west: east runs into middle; middle runs into west." in said


def test_given_clusters_are_judged(tmp_path):
    kinds = np.arange(900) % 3
    X = rng.normal(size=(900, 4)) + 12 * np.eye(4)[kinds]
    given = np.where(kinds > 0, "two", np.where(X[:, 3] > 0, "left", "right"))
    frame = pd.DataFrame(X, pd.Index([f"s{i}" for i in range(900)], name="id"), [*"abcd"])
    frame.assign(segment=given).to_csv(tmp_path / "d.csv")
    result = exports(tmp_path, "d.csv", "--clusters", "segment")
    assert result.names.tolist() == given.tolist()
    assert "no distinct border between left and right" in result.said
    assert "two hides distinct parts: two a (300) and two b (300)" in result.said
    assert result.borders["distinct"].tolist() == [False, True, True]
    assert_allclose(
        sorted(osil.borders(X, given)["separation"]),
        sorted(result.borders["separation"]),
        atol=1e-6,
    )
    numbers = pd.Series(pd.factorize(given)[0] * 5 + 1, frame.index, name="leiden")
    numbers[:9:-1].to_csv(tmp_path / "leiden.csv")
    result = exports(tmp_path, "d.csv", "--clusters", "leiden.csv", keys="names: {6a: Taken}")
    assert {*result.names} == {"1", "6", "11", "Taken"} and len(result.names) == 890
    assert "10 left out" in result.said


def test_counts_of_only_the_variable_genes_come_back_and_are_marked(cells, tmp_path):
    cells.layers["counts"] = cells.X.copy()
    cells.X = cells.X.log1p()
    cells.raw = cells
    cut = cells[:, ::2].copy()
    cut.X = cut.X.toarray() - 1
    cut.write_h5ad(tmp_path / "cut.h5ad")
    result = exports(tmp_path, "cut.h5ad", "--clusters", "condition")
    back = handed_back(result)
    assert back.n_vars == 200 and result.pseudobulk["gene"].tolist() == cut.var_names.tolist()
    assert_array_equal(
        back[:, back.var["osil_has_counts"]].layers["counts"].toarray(), COUNTS[:, ::2]
    )


@pytest.mark.full  # recovery on real data
def test_t_cells_clustered_again_are_a_continuum_of_subtypes(benchmark_sets, tmp_path):
    kinds = [f"--where=label={kind} T" for kind in ("CD8", "Naive CD4", "Memory CD4")]
    result = page(tmp_path, benchmark_sets / "cells/pbmc3k.h5ad", *kinds)
    assert len(result.names) == 1451 and "or a continuum" in result.html
    assert "GZMK" in {*result.markers["feature"]} and not result.tree["distinct"].any()
