"""`osil assign`."""

import re

import anndata
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pages import assign, exports
from refusals import refused
from scipy import sparse

from osil._prepare.new_samples import read_newcomers
from osil._prepare.prepared import Prepared

rng = np.random.default_rng(0)
KINDS = np.arange(300) % 3
TABLE = pd.DataFrame(
    np.exp(rng.normal(0, 0.2, (300, 3)) + 2 * np.eye(3)[KINDS]) * (1, 100, 1000),
    pd.Index([f"c{i}" for i in range(300)], name="id"),
    ["visits", "spend", "income"],
).assign(region=np.array(["north", "south", "east"])[KINDS])


def prepared(folder, name):
    return Prepared(folder / f"data/processed/{name}/prepared.h5ad")


@pytest.mark.parametrize("options", [("--transform", "log", "--scale"), ("--metric", "gower")])
def test_a_few_rows_are_prepared_as_the_study_prepared_them(tmp_path, options):
    TABLE.to_csv(tmp_path / "d.csv")
    result = exports(tmp_path, "d.csv", *options, keys="names: {1: Spenders}")
    for rows in ([4], [7, 1, 4, 2]):
        TABLE.iloc[rows, ::-1].assign(extra=3.5).rename(columns=str.title).to_csv(
            tmp_path / "new.csv"
        )
        data = prepared(tmp_path, "d")
        new = read_newcomers(data, tmp_path / "new.csv", None)
        assert_allclose(new.points, data.points[rows], atol=1e-9)
    placed = assign(tmp_path, "d", "new.csv")
    assert [*placed] == ["sample", "cluster", "name", "confidence", "outlier"]
    assert placed["name"].tolist() == result.names[placed["sample"]].tolist()
    assert placed["name"].tolist() == ["Spenders", "Spenders", "Spenders", "2"]


@pytest.mark.parametrize("recipe", ["cells", "paper", "standard, scale: true", "bulk"])
def test_cells_are_projected_as_the_study_projected_them(tmp_path, recipe):
    counts = rng.poisson(rng.lognormal(1, 1, (3, 120))[KINDS])
    cells = anndata.AnnData(sparse.csr_matrix(counts, dtype=np.float32))
    cells.var_names = [f"G{j}" for j in range(120)]
    cells.write_h5ad(tmp_path / "d.h5ad")
    (tmp_path / "config/studies").mkdir(parents=True)
    study = "path: d.h5ad\nkind: expression\ncompare: false\n"
    study += f"expression: {{genes: 80, recipe: {recipe}}}\n"
    (tmp_path / "config/studies/d.yaml").write_text(study)
    exports(tmp_path, "d.h5ad")
    cells[5:12, ::-1].write_h5ad(tmp_path / "new.h5ad")
    data = prepared(tmp_path, "d")
    new = read_newcomers(data, tmp_path / "new.h5ad", None)
    assert_allclose(new.points, data.points[5:12], atol=1e-4)
    cells[:, :60].write_h5ad(tmp_path / "new.h5ad")
    with refused(SystemExit, match="of the 80 genes that the study used"):
        assign(tmp_path, "d", "new.h5ad")


def test_a_category_of_a_few_new_rows_is_not_taken_for_their_names(tmp_path):
    TABLE.iloc[:, ::-1].to_csv(tmp_path / "d.csv", index=False)
    exports(tmp_path, "d.csv")
    TABLE.iloc[:2, ::-1].to_csv(tmp_path / "new.csv", index=False)
    assert assign(tmp_path, "d", "new.csv")["sample"].tolist() == ["1", "2"]


def test_outliers_gaps_and_a_missing_column(tmp_path, capsys):
    TABLE.to_csv(tmp_path / "d.csv")
    exports(tmp_path, "d.csv", "--transform", "log", "--scale")
    new = TABLE[:5].copy()
    new.iloc[1, 0], new.iloc[2, 0], new.iloc[3, :3], new.iloc[4, 1] = 1e12, np.nan, np.nan, -5
    new.to_csv(tmp_path / "new.csv")
    placed = assign(tmp_path, "d", "new.csv")
    assert placed["outlier"].tolist() == [False, True, False, True, True]
    assert placed["name"].fillna("").tolist() == ["0", "0", "2", "", ""]
    assert (placed["confidence"] == 0).equals(placed["outlier"])
    assert "2 got no cluster" in capsys.readouterr().err
    new.drop(columns="region").to_csv(tmp_path / "new.csv")
    assert assign(tmp_path, "d", "new.csv")["name"][0] == "0"
    assert "no column 'region'" in capsys.readouterr().err
    new.rename(columns={"spend": "spent"}).to_csv(tmp_path / "new.csv")
    with refused(SystemExit, match="lacks 1 of the 4 columns.*'spend'. Did you mean 'spent'"):
        assign(tmp_path, "d", "new.csv")


def test_held_out_penguins_get_the_clusters_of_the_whole_study(samples, tmp_path):
    birds = pd.read_csv(samples / "penguins.csv").rename_axis("id").rename(index="p{}".format)
    held = np.arange(len(birds)) % 5 == 0
    for name, part in {"whole": birds, "most": birds[~held], "new": birds[held]}.items():
        part.to_csv(tmp_path / f"{name}.csv")
    whole, most = (exports(tmp_path, f"{name}.csv").names for name in ("whole", "most"))
    meaning = whole[most.index].groupby(most).agg(lambda names: names.mode()[0])
    sure = assign(tmp_path, "most", "new.csv").query("confidence >= 0.8")
    assert len(sure) > 0.8 * held.sum()
    assert (meaning[sure["name"]].to_numpy() == whole[sure["sample"]]).mean() >= 0.95


def test_many_samples_just_beyond_a_cluster_draw_a_warning(tmp_path, capsys):
    values = rng.normal(size=(900, 20)) + 10 * np.eye(20)[np.arange(900) % 3]
    frame = pd.DataFrame(values).add_prefix("x")
    frame[:600].to_csv(tmp_path / "d.csv", index=False)
    exports(tmp_path, "d.csv")
    for shift, warned in ((0, False), (5, True)):
        frame[600:].assign(x9=frame["x9"] + shift).to_csv(tmp_path / "new.csv", index=False)
        assert not assign(tmp_path, "d", "new.csv")["outlier"].any()
        assert ("lie farther out" in capsys.readouterr().err) == warned


@pytest.mark.parametrize("factor", [1, 100, 0.001])
def test_a_column_on_another_scale_is_named(tmp_path, capsys, factor):
    TABLE[:240].to_csv(tmp_path / "d.csv")
    exports(tmp_path, "d.csv")
    for rows in (TABLE[240:], TABLE[240::3]):  # also if they are all of one cluster
        rows.assign(spend=rows["spend"] * factor).to_csv(tmp_path / "new.csv")
        capsys.readouterr()
        assign(tmp_path, "d", "new.csv")
        named = re.findall(r"column '(\w+)' \(about", capsys.readouterr().err)
        assert named == (["spend"] if factor != 1 else [])


def test_cells_of_a_type_that_the_study_lacks_are_outliers(tmp_path):
    rng = np.random.default_rng(1)
    rates = rng.gamma(0.6, 1, 800) * np.ones((4, 1))
    for kind in range(4):
        rates[kind, 30 * kind : 30 * kind + 30] += 5
    batch = np.where(np.arange(800) >= 780, rates + 5, rates)

    def save(name, kinds, rates=rates):
        counts = rng.poisson(rates[kinds] * rng.lognormal(0, 0.3, (len(kinds), 1)))
        cells = anndata.AnnData(sparse.csr_matrix(counts, dtype=np.float32))
        cells.var_names = [f"G{j}" for j in range(800)]
        cells.write_h5ad(tmp_path / name)

    save("d.h5ad", KINDS)
    exports(tmp_path, "d.h5ad")
    few = np.r_[KINDS, [3] * 15]
    for kinds, of in [(few, rates), (np.full(60, 3), rates), (KINDS[:9], rates), (KINDS, batch)]:
        save("new.h5ad", kinds, of)
        placed = assign(tmp_path, "d", "new.h5ad")
        assert (placed["outlier"] == (kinds == 3)).mean() > 0.99
        assert (placed["confidence"][placed["outlier"]] == 0).all()
