"""`osil report`, and what it works out from a file."""

from pathlib import Path

import anndata
import naive
import numpy as np
import pandas as pd
import pytest
import scanpy
from answers import new_study
from commands import osil, table
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

from osil._pipeline.config import checked_config
from osil._prepare.scaling import dominance
from osil._prepare.write import build

CONFIG = checked_config({})
RNG = np.random.default_rng(0)
X, TRUTH = naive.blobs(60, 3, dimensions=3)
NAMES, GENES = [f"s{i}" for i in range(60)], [f"G{j}" for j in range(300)]
RATES = np.tile(RNG.lognormal(0, 1.5, 300), (3, 1))
RATES[:, :3] = 0.2 + 40 * np.eye(3)  # gene j marks type j
COUNTS = RNG.poisson((RATES * RNG.lognormal(0, 0.7, (3, 300)))[TRUTH]).astype(float)


def cells(values, **obsm):
    obs = pd.DataFrame({"type": TRUTH.astype(str)}, NAMES)
    return anndata.AnnData(sparse.csr_matrix(values), obs, pd.DataFrame(index=GENES), obsm=obsm)


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def study(data, *options, name="my data.csv"):
        data.write_h5ad(name) if name.endswith("h5ad") else data.to_csv(name)
        return new_study(tmp_path, name, *options)

    return study


def prepared(study):
    return build(study, CONFIG["limits"], Path(study["path"]))


DAYS = pd.date_range("2001-01-01", periods=80).astype(str)
TABLES = {
    "features": (pd.DataFrame(X, NAMES, [*"abc"]), "features", "rows"),
    "presence": (pd.DataFrame((COUNTS > 2) * 1, NAMES, GENES), "presence", "rows"),
    "distances": (pd.DataFrame(squareform(pdist(X)), NAMES, NAMES), "distances", None),
    "cells in rows": (pd.DataFrame(COUNTS, NAMES, GENES), "expression", "rows"),
    "cells in columns": (pd.DataFrame(COUNTS.T, GENES, NAMES), "expression", "columns"),
    "series": (pd.DataFrame(RNG.random((80, 60)), DAYS, NAMES), "series", "columns"),
}
TABLES["gaps"] = TABLES["series"][0].mask(lambda x: x < 0.1), "series", "columns"


@pytest.mark.parametrize("case", TABLES)
def test_the_kind_is_recognised(study, case):
    frame, kind, samples_in = TABLES[case]
    found = study(frame)
    assert (found["name"], found["kind"], found.get("samples_in")) == ("my_data", kind, samples_in)
    assert prepared(found)[0].obs["sample"].tolist() == NAMES


def test_a_column_in_a_large_unit_is_scaled_or_warned_of(study, capsys):
    frame = pd.DataFrame(X * [1, 1, 1000], NAMES, ["a", "b", "grams"])
    found = study(frame)
    assert "each measurement is scaled" in capsys.readouterr().err
    assert_allclose(prepared(found)[0].obsm["points"], (X - X.mean(axis=0)) / X.std(axis=0))
    with pytest.warns(UserWarning, match="'grams'.*scale: true"):
        prepared({key: value for key, value in found.items() if key != "scale"})


def test_a_column_that_separates_the_groups_is_not_blamed_on_its_unit():
    assert (
        dominance(RNG.normal(size=(60, 3)) + np.outer(TRUTH, [40, 0, 0]), None, "euclidean") is None
    )


def test_the_results_of_a_packaged_study_are_never_overwritten(study, tmp_path):
    (tmp_path / "reports/yan").mkdir(parents=True)
    (tmp_path / "reports/yan/methods.tsv").write_text("method")
    assert study(TABLES["features"][0], name="yan.csv")["name"] == "yan-2"
    assert study(TABLES["features"][0], name="france.csv")["name"] == "france"


def test_an_existing_study_is_never_overwritten(study, tmp_path):
    frame, path = TABLES["features"][0], tmp_path / "config/studies/my_data.yaml"
    study(frame)
    path.write_text(edited := path.read_text() + "title: Mine\n")
    assert study(frame)["title"] == "Mine"
    assert study(frame, "--ignore", "c")["name"] == "my_data-2"
    assert study(frame, name="my data.txt")["name"] == "my_data-3"
    assert path.read_text() == edited


@pytest.mark.parametrize("genes", [40, 100])  # fewer than the cells, and more
@pytest.mark.parametrize("scale", [False, True])
def test_the_standard_recipe_is_scanpys(study, genes, scale):
    found = study(cells(COUNTS), name="cells.h5ad")
    found["expression"] |= {"recipe": "standard", "genes": genes, "scale": scale}
    theirs = cells(COUNTS)
    scanpy.pp.normalize_total(theirs)
    scanpy.pp.log1p(theirs)
    scanpy.pp.highly_variable_genes(theirs, n_top_genes=genes)
    if scale:
        scanpy.pp.scale(theirs)
    scanpy.pp.pca(theirs, 30)
    assert_allclose(
        pdist(prepared(found)[0].obsm["points"]), pdist(theirs.obsm["X_pca"]), rtol=1e-4
    )


def test_own_components_and_umap_are_used_when_x_is_not_counts(study):
    found = study(cells(np.log1p(COUNTS), X_pca=X, X_umap=X[:, 1:]), name="cells.h5ad")
    adata, info = prepared(found)
    assert_allclose(adata.obsm["points"], X)
    assert_allclose(adata.obsm["embedding"], X[:, 1:])
    assert info.features == "genes" and adata.var["name"].tolist() == GENES


def test_from_a_file_to_the_page(tmp_path):
    counts = COUNTS.copy()
    counts[7] = RNG.poisson(RNG.permutation(RATES[0]) ** 2)
    cells(counts).write_h5ad(tmp_path / "2024.h5ad")
    (tmp_path / "config").mkdir()
    settings = "methods: [osil-deep, autosil]\nk_max: 4\ntrust: {null_draws: 19, resamples: 5}\n"
    (tmp_path / "config/config.yaml").write_text(settings)
    said = osil("report", "2024.h5ad", "--labels", "type", cwd=tmp_path).stderr
    first, wait = said.index("2024: 3 clusters"), said.index("you need not wait")
    assert first < said.index("Open reports/2024/index.html") < wait
    assert "recipe for single cells" in said and said.endswith("Open reports/index.html\n")
    labels, markers = (table(tmp_path / f"reports/2024/{x}.tsv") for x in ("labels", "markers"))
    assert labels["sample"][labels["autosil_outlier"]].tolist() == ["s7"]
    assert labels["autosil"].drop(7).tolist() == np.delete(TRUTH, 7).tolist()
    assert markers.query("k == 3 and rank == 1")["feature"].tolist() == GENES[:3]
    page = (tmp_path / "reports/2024/comparison.html").read_text()
    assert "AutoSil finds 3 clusters" in page and "s7. They belong nowhere" in page
    assert "osil-deep chooses" in page and (tmp_path / "reports/2024/figures/markers.png").exists()
