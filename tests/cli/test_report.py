"""`osil report`, and what it works out from a file."""

import io
from pathlib import Path

import anndata
import naive
import numpy as np
import pandas as pd
import pytest
import scanpy
from answers import CONFIG, TEXT, new_study, report, run_study
from commands import add_study, osil, table
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

from osil._cli.main import main
from osil._prepare.prepared import Prepared
from osil._prepare.write import build
from osil._study.studies import load_study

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
    "presence": (pd.DataFrame((COUNTS > 2) * 1, NAMES).add_prefix("locus"), "presence", "rows"),
    "distances": (pd.DataFrame(squareform(pdist(X)), NAMES, NAMES), "distances", None),
    "cells in rows": (pd.DataFrame(COUNTS, NAMES, GENES), "expression", "rows"),
    "cells in columns": (pd.DataFrame(COUNTS.T, GENES, NAMES), "expression", "columns"),
    "series": (pd.DataFrame(RNG.random((80, 60)), DAYS, NAMES), "series", "columns"),
}
TABLES["gaps"] = TABLES["series"][0].mask(lambda x: x < 0.1), "series", "columns"


@pytest.mark.parametrize("case", TABLES)
def test_the_kind_is_recognised(study, case):
    frame, kind, samples_in = TABLES[case]
    complete = study(frame)
    assert (complete["name"], complete["kind"], complete.get("samples_in")) == (
        "my_data",
        kind,
        samples_in,
    )
    assert prepared(complete)[0].obs["sample"].tolist() == NAMES


def test_a_column_in_a_large_unit_is_scaled(study):
    frame = pd.DataFrame(X * [1, 1, 1000], NAMES, ["a", "b", "grams"])
    complete = study(frame)
    assert_allclose(prepared(complete)[0].obsm["points"], (X - X.mean(axis=0)) / X.std(axis=0))


@pytest.mark.parametrize("genes", [40, 100])  # fewer than the cells, and more
@pytest.mark.parametrize("scale", [False, True])
def test_the_standard_recipe_is_scanpys(study, genes, scale):
    complete = study(cells(COUNTS), name="cells.h5ad")
    complete["expression"] |= {"recipe": "standard", "genes": genes, "scale": scale}
    theirs = cells(COUNTS)
    scanpy.pp.normalize_total(theirs)
    scanpy.pp.log1p(theirs)
    scanpy.pp.highly_variable_genes(theirs, n_top_genes=genes)
    if scale:
        scanpy.pp.scale(theirs)
    scanpy.pp.pca(theirs, 30)
    assert_allclose(
        pdist(prepared(complete)[0].obsm["points"]), pdist(theirs.obsm["X_pca"]), rtol=1e-4
    )


def test_own_components_and_umap_are_used_when_x_is_not_counts(study):
    complete = study(cells(np.log1p(COUNTS), X_pca=X, X_umap=X[:, 1:]), name="cells.h5ad")
    adata, info = prepared(complete)
    assert_allclose(adata.obsm["points"], X)
    assert_allclose(adata.obsm["embedding"], X[:, 1:])
    assert info.features == "genes" and adata.var["name"].tolist() == GENES


def test_from_a_file_to_the_page_and_the_comparison(tmp_path):
    """The one whole run among the quick tests, which CI also runs on the newest libraries."""
    counts = COUNTS.copy()
    counts[7] = RNG.poisson(RNG.permutation(RATES[0]) ** 2)
    cells(counts).write_h5ad(tmp_path / "2024.h5ad")
    (tmp_path / "config").mkdir()
    settings = "methods: [osil-deep, autosil]\nk_max: 4\ntrust: {null_draws: 19, resamples: 5}\n"
    (tmp_path / "config/config.yaml").write_text(settings)
    said = osil("report", "2024.h5ad", "--labels", "type", cwd=tmp_path).stderr
    first, wait = said.index("2024: 3 clusters"), said.index("You need not wait")
    assert first < said.index("Open reports/2024/index.html") < wait
    assert said.endswith("Open reports/2024/comparison.html\n") and said.count("\n") < 12
    assert "Warning" not in said and not (tmp_path / ".snakemake").exists()
    labels, markers = (table(tmp_path / f"reports/2024/{x}.tsv") for x in ("labels", "markers"))
    assert labels["sample"][labels["autosil_outlier"]].tolist() == ["s7"]
    assert labels["autosil"].drop(7).tolist() == np.delete(TRUTH, 7).tolist()
    assert markers.query("k == 3 and rank == 1")["feature"].tolist() == GENES[:3]
    assert "osil-deep chooses" in (tmp_path / "reports/2024/comparison.html").read_text()


def by_every_route(path, folder, capsys, select=None):
    """The clusters of `osil report`, of a hand-written study, and of `osil cluster`."""
    options, key = (["--select", select], f"select: {select}\n") if select else ([], "")
    reported = report(folder, path, *options).clusters
    by_hand = add_study(folder, "by_hand", f"path: {path}\n{key}")
    written = run_study(folder, load_study(by_hand, CONFIG)).clusters
    main(["cluster", str(path), *options])
    printed = table(io.StringIO(capsys.readouterr().out), **TEXT).dropna(subset="cluster")
    columns = ["sample", "cluster", "path", "outlier"]
    return [clusters[columns].to_numpy().tolist() for clusters in (reported, written, printed)]


@pytest.mark.parametrize("case", ["features", "presence", "distances", "cells in columns", "gaps"])
def test_the_three_routes_agree(case, tmp_path, capsys):
    frame = TABLES[case][0]
    if case == "features":
        frame = (frame * [1, 1, 1000]).assign(year=np.resize([2007, 2008, 2009, 2009], 60))
    frame.to_csv(tmp_path / "d.csv")
    reported, written, printed = by_every_route(tmp_path / "d.csv", tmp_path, capsys)
    assert len(reported) == 60 and reported == written == printed


@pytest.mark.full
def test_the_three_routes_agree_on_real_files(samples, tmp_path, capsys):
    for path in sorted(samples.iterdir()):
        select = "maxima.summer" if path.name == "USHCNTemp.RData" else None  # it holds three
        (tmp_path / path.name).mkdir()
        reported, written, printed = by_every_route(path, tmp_path / path.name, capsys, select)
        assert reported == written == printed, path.name


def test_inspect_shows_the_reading_of_the_report(tmp_path, capsys):
    frame = TABLES["features"][0].assign(year=np.resize([2007, 2008, 2009, 2009], 60))
    frame.to_csv(tmp_path / "d.csv")
    report(tmp_path, "d.csv", "--weight", "b=2")
    main(["inspect", str(tmp_path / "d.csv"), "--weight", "b=2"])
    shown = [line.split() for line in capsys.readouterr().out.splitlines()]
    account = Prepared(tmp_path / "data/processed/d/prepared.h5ad").info.account
    rows = [" ".join(row).split() for part in account.values() for row in part[1:]]
    assert any(row[0] == "year" for row in rows) and all(row in shown for row in rows)
