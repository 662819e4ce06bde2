"""A key that is given wins, an absent one is inferred, and old files keep their decisions."""

from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
import yaml
from numpy.testing import assert_allclose, assert_array_equal
from reading import LIMITS, inferred, prepared, read_samples
from refusals import refused
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

from osil._infer import samples
from osil._infer.kinds import read_and_choose
from osil._infer.plan import Plan
from osil._read.options import Options
from osil._study.studies import migrated
from osil._study.yaml_files import schema_of, validate

DATA = Path(__file__).parents[1] / "data"
ASKED_ABOUT = ("expected", "dot-thousands", "high-missing-code")
TEXTS = [
    path
    for folder in ("cases", "cells", "tables", "meaning")
    for path in sorted((DATA / folder).glob("*.?sv"))
    if path.stem not in ASKED_ABOUT
]
OTHERS = ["cells/integrated.h5ad", "cells/sample-folders", "tables/grid.nc", "tables/survey.sav"]
OTHERS += ["tables/station-folder", "tables/calls.vcf", "meaning/nested-ranks.txt"]
RNG = np.random.default_rng(0)
NUMBERS = pd.DataFrame(RNG.lognormal(0, 2, (120, 3)).round(3) + 0.001, columns=[*"abc"])
MIXED = NUMBERS.assign(flag=np.arange(120) % 2, plan=RNG.choice(["basic", "gold", "plus"], 120))
MIXED = MIXED.rename("c{}".format).rename_axis("customer")
OLD = "# Written by `osil report`. After an edit, run: osil run --config studies=a\n"


@pytest.fixture
def mixed(tmp_path):
    MIXED.to_csv(tmp_path / "a.csv")
    return tmp_path / "a.csv"


def opened(text):
    keys = migrated(yaml.safe_load(text), text)
    validate(keys, schema_of("study"), "a.yaml")
    return keys


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("path", TEXTS + [DATA / x for x in OTHERS], ids=lambda path: path.name)
def test_the_complete_study_is_a_study_file_that_leaves_nothing_to_infer(path):
    study = opened(yaml.safe_dump(inferred(path).keys))
    again = inferred(path, **study)
    assert again.keys == study and not again.inferred
    if path in TEXTS:
        planned = read_and_choose(path, Plan({}), Options(guesses=True))
        applied = samples.read_samples(path, samples.reading_options(study, LIMITS, None))
        assert_array_equal(applied.values, planned.values)
        assert applied.rows.names == planned.rows.names
        assert applied.columns.names == planned.columns.names


def test_nested_keys_merge(mixed):
    given = {"roles": {"c": "annotation"}, "weights": {"plan": 3}}
    plan = inferred(mixed, **given)
    assert plan.keys["roles"].items() >= {"c": "annotation", "flag": "category"}.items()
    assert plan.keys["weights"]["plan"] == 3 and plan.keys["weights"]["flag"] < 1
    assert {"roles", "weights", "kind", "metric"} <= set(plan.inferred)
    assert given == {"roles": {"c": "annotation"}, "weights": {"plan": 3}}
    recipe = inferred(DATA / "cells/dying-cells.h5ad", expression={"genes": 40}).keys["expression"]
    assert (recipe["recipe"], recipe["genes"], recipe["log"]) == ("cells", 40, True)


def test_a_recipe_beats_the_files_embedding():
    path = DATA / "cells/integrated.h5ad"
    assert inferred(path).keys["expression"]["obsm"] == "X_pca_harmony"
    assert "obsm" not in inferred(path, expression={"recipe": "cells"}).keys["expression"]
    assert prepared(path, expression={"obsm": "X_pca", "components": 3})[1].width == 3


def test_each_inference_about_measurements_can_be_refused(mixed):
    assert inferred(mixed).keys.items() >= {"transform": "log", "scale": True}.items()
    as_they_are = prepared(mixed, transform="none", scale=False, categories=False)[0]
    assert_array_equal(as_they_are.obsm["points"], MIXED.iloc[:, :4])
    unweighted = prepared(mixed, weights={"*": 1})[0].obsm["points"]
    assert_allclose(unweighted.var(axis=0).sum(), 5)


def test_no_role_is_guessed_for_the_columns_that_stand_as_they_are():
    with pytest.warns(UserWarning, match="'year' is used as data"):
        table = read_samples(DATA / "tables/year-as-data.csv", roles={"*": "measurement"})
    assert "year" in table.columns.names and table.rows.names is None


def test_a_map_can_be_refused():
    path = DATA / "tables/long-meteo-france.csv"
    with pytest.warns(UserWarning, match="daily values"):
        assert "lon" in prepared(path)[0].obs
        assert "lon" not in prepared(path, coordinates=False)[0].obs


@pytest.mark.parametrize(
    ("file", "keys", "kind"),
    [
        ("tables/aflp-gaps.txt", {"metric": "dice"}, "presence"),
        ("cases/time-as-station.csv", {"metric": "fmadogram"}, "series"),
        ("tables/daily-not-maxima.csv", {"maxima": "year"}, "series"),
    ],
)
def test_keys_that_imply_a_kind(file, keys, kind):
    assert inferred(DATA / file, **keys).keys["kind"] == kind


@pytest.mark.parametrize(
    ("file", "keys", "message"),
    [
        ("cells/dying-cells.h5ad", {"scale": True}, "--scale applies to measurements"),
        ("tables/skewed.csv", {"quality_control": True}, "applies to expression"),
        ("tables/skewed.csv", {"kind": "features", "maxima": "year"}, "applies to series"),
        ("tables/skewed.csv", {"kind": "series", "metric": "gower"}, "applies to measurements"),
        ("tables/plain-distances.tsv", {"metric": "cosine"}, "go together"),
        ("cells/integrated.h5ad", {"quality_control": True}, "needs the counts"),
    ],
)
def test_keys_that_do_not_suit_the_kind(file, keys, message):
    with refused(match=message):
        inferred(DATA / file, **keys)


def test_a_gap_in_a_sparse_matrix_is_refused(tmp_path):
    X = RNG.poisson(3, (20, 60)).astype(float)
    X[4, 7] = np.nan
    anndata.AnnData(sparse.csr_matrix(X)).write_h5ad(tmp_path / "a.h5ad")
    with refused(match="row '4', column '7' is empty"):
        inferred(tmp_path / "a.h5ad")


def test_the_matrix_is_stored_only_where_it_cannot_be_repeated(mixed, tmp_path):
    assert not prepared(mixed)[1].has_matrix
    np.save(tmp_path / "d.npy", squareform(pdist(NUMBERS)))
    assert prepared(tmp_path / "d.npy")[1].has_matrix


def test_in_a_file_of_release_4_an_absent_key_still_means_no(mixed):
    keys = opened("version: 2\nkind: features\nroles: {customer: name}\nstore_matrix: false")
    adata = prepared(mixed, **keys)[0]
    assert_array_equal(adata.obsm["points"], MIXED.iloc[:, :4])
    assert adata.obs["sample"].tolist() == [*MIXED.index]
    keys["roles"]["plan"] = "category"
    assert inferred(mixed, **keys).keys["weights"] == {"*": 1}


def test_release_4_numbered_the_logged_columns_among_the_measurements(mixed):
    MIXED[[*"abc", "flag"]].to_csv(mixed, header=False)
    roles = "roles: {column 1: name, column 5: category}"
    keys = opened(f"version: 2\nkind: features\n{roles}\ntransform: log\ntransform_columns: ['2']")
    assert_allclose(prepared(mixed, **keys)[0].obsm["points"][:, 1], np.log10(MIXED["b"]))


def test_a_file_of_release_3_keeps_its_names_and_uses_no_category(mixed):
    MIXED.T.assign(Total=MIXED.sum(numeric_only=True)).T.to_csv(mixed)
    adata = prepared(mixed, **opened(f"{OLD}kind: features\nroles: {{}}"))[0]
    assert_array_equal(adata.obsm["points"], MIXED.iloc[:, :4])
    assert adata.obs["sample"].tolist() == [*MIXED.index]


def test_an_old_file_of_cells_gets_no_quality_control():
    keys = opened(f"{OLD}kind: expression\nexpression: {{recipe: standard}}")
    info = prepared(DATA / "cells/dying-cells.h5ad", **keys)[1]
    assert (info.n, info.subtypes) == (114, False)


@pytest.mark.parametrize("name", ["release-3/plain", "release-4/plain", "release-4/cust"])
def test_a_stored_study_gives_its_points(name):
    release, name = name.split("/")
    folder = DATA / "stored" / release
    keys = opened((folder / f"config/studies/{name}.yaml").read_text())
    if "labels" in keys:
        keys["labels"] = {"column": keys["labels"]}
    stored = anndata.read_h5ad(folder / f"data/processed/{name}/prepared.h5ad")
    assert_allclose(
        prepared(folder / keys["path"], **keys)[0].obsm["points"], stored.obsm["points"]
    )


def test_a_hand_written_file_only_loses_the_keys_that_are_gone():
    text = "path: a.csv\nkind: features\ngaps: true\npool: true\nvary: {gaps: [true, false]%s}"
    assert opened(text % "") == {"path": "a.csv", "kind": "features"}
    assert opened(text % ", scale: [true, false]")["vary"] == {"scale": [True, False]}


@pytest.mark.parametrize("wrong", ["kind: [a]", "kind: features\nroles: 3"])
def test_a_mistake_in_an_old_file_is_left_to_the_schema(wrong):
    with refused(match="a.yaml: (kind|roles)"):
        opened(f"version: 2\n{wrong}")
