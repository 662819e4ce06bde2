"""Names stay with their samples, and a named group is a cluster."""

import html
import shutil
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
from commands import table
from numpy.testing import assert_allclose
from pages import exports, exports_again, rerun
from refusals import refused
from sklearn.metrics import silhouette_samples

CENTRES = np.array([[0, 0, 0], [12, 0, 0], [0, 12, 0], [40, 40, 40]])
TWO = "names: {0: Low, 1: =High}"


def customers(kinds, first=0, seed=0):
    values = CENTRES[kinds] + np.random.default_rng(seed).normal(size=(len(kinds), 3))
    values[:, 2] *= np.where(np.equal(kinds, 2), 3, 1)  # so that it has parts
    frame = pd.DataFrame(values, columns=[*"xyz"]).assign(kind=[f"k{x}" for x in kinds])
    return frame.set_axis(pd.Index([f"c{first + i}" for i in range(len(kinds))], name="id"))


DATA = customers(np.arange(240) % 3)
SORTED = DATA.sort_values("kind", ascending=False)


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("names")
    DATA.to_csv(folder / "d.csv")
    exports(folder, "d.csv", "--no-scale")
    return folder


@pytest.fixture
def folder(first, tmp_path):
    return shutil.copytree(first, tmp_path / "copy")


def kinds_by_name(result, frame):
    """By position, so that it holds for samples with no names too."""
    kinds = frame["kind"].groupby(result.names.to_numpy()).agg(lambda kind: sorted({*kind}))
    return {name: kind for name, kind in kinds.items() if not name.isdigit()}


def test_names_follow_through_sorting_new_rows_and_another_seed(folder):
    before = exports_again(folder, "d", TWO).names
    recorded = table(folder / "config/studies/d.names.tsv").set_index("sample")["name"]
    assert recorded.dropna().sort_index().equals(before[before != "2"].sort_index())
    more = pd.concat([customers([3] * 30 + [1] * 20, first=500, seed=1), SORTED])
    more.to_csv(folder / "d.csv")
    (folder / "config/config.yaml").write_text("seed: 5")
    result = exports_again(folder, "d", TWO)
    assert kinds_by_name(result, more) == {"Low": ["k0"], "'=High": ["k1"]} and not result.doubts
    assert result.names.value_counts().tolist() == [100, 80, 80, 30]


@pytest.mark.parametrize("index", [False, True])
def test_samples_with_no_names_or_a_mere_count_are_known_by_their_values(tmp_path, index):
    DATA.reset_index(drop=True).to_csv(tmp_path / "d.csv", index=index)
    exports(tmp_path, "d.csv", "--no-scale", keys=TWO)
    wanted = {"Low": ["k0"], "'=High": ["k1"]}
    assert kinds_by_name(exports_again(tmp_path, "d", f"{TWO}\nignore: [z]"), DATA) == wanted
    SORTED.reset_index(drop=True).to_csv(tmp_path / "d.csv", index=index)
    assert kinds_by_name(exports_again(tmp_path, "d", TWO), SORTED) == wanted


def test_a_new_key_means_the_page_that_was_seen(folder):
    SORTED.to_csv(folder / "d.csv")
    assert kinds_by_name(exports_again(folder, "d", "names: {0: Low}"), SORTED) == {"Low": ["k0"]}
    with refused(match="its samples are now group 2. To rename them, write `2"):
        exports_again(folder, "d", "names: {0: Lower}")
    kinds = kinds_by_name(exports_again(folder, "d", "names: {2: Low, 0: Third}"), SORTED)
    assert kinds == {"Low": ["k0"], "Third": ["k2"]}
    DATA.to_csv(folder / "d.csv")
    exports_again(folder, "d", "names: {2: Low}")
    said = exports_again(folder, "d", "names: {2: Low, 0: Fourth}").said
    assert "'Low' is not shown: its samples are named 'Fourth'" in said


def test_a_name_that_matches_no_group_is_said_and_goes_to_no_other_sample(folder):
    before = exports_again(folder, "d", "names: {1: High}").names
    result = exports_again(folder, "d", "names: {1: High}\nignore: [x]")  # which alone set it apart
    assert "no group matches 'High' any longer" in result.said
    assert (result.names == "High").equals(before == "High")
    customers(np.random.default_rng(0).integers(3, size=240), seed=2).to_csv(folder / "d.csv")
    result = exports_again(folder, "d", "names: {1: High}")
    assert "so the name is not applied" in result.said and "High" not in {*result.names}
    customers(np.arange(240) % 3, first=1000, seed=3).to_csv(folder / "d.csv")
    result = exports_again(folder, "d", "names: {1: High}")
    assert "none of its samples is in the data" in result.said and "High" not in {*result.names}


def test_a_part_is_taken_out_and_two_with_one_name_merge_in_every_export(folder):
    tree = table(folder / "reports/d/tree.tsv", dtype=str).set_index("label")
    result = rerun(folder, "d", "names: {0: Both, 1: Both, 2a: Part}")
    is_part = (result.clusters["path"] + ".").str.startswith(tree["group"]["2a"] + ".")
    wanted = np.where(is_part, "Part", np.where(DATA["kind"] == "k2", "2", "Both"))
    assert result.names.tolist() == wanted.tolist() and 0 < is_part.sum() < 80
    assert_allclose(
        result.clusters["silhouette"], silhouette_samples(DATA[[*"xyz"]], wanted), atol=1e-6
    )
    handed = anndata.read_h5ad(result.folder / "clustered.h5ad")
    assert handed.obs["osil"].tolist() == wanted.tolist() and len(handed.uns["osil_colors"]) == 3
    means = result.markers.query("feature == 'x'").set_index("name")["mean_inside"]
    assert_allclose(means.sort_index(), DATA["x"].groupby(wanted).mean(), atol=1e-6)
    sizes = result.tree.query("is_cluster").groupby("name")["size"].sum()
    assert sizes.to_dict() == result.names.value_counts().to_dict()
    assert "no distinct border between 2 and Part" in result.said
    assert "Both hides distinct parts: 0 (80) and 1 (80)" in result.said
    assert "'Both' holds cluster 0 and cluster 1; 'Part' holds a part" in html.unescape(result.html)
    assert {*exports_again(folder, "d").names} == {"0", "1", "2"}


def test_one_name_for_everything_is_refused_and_not_recorded(folder):
    with refused(match="'All' would hold every sample"):
        exports_again(folder, "d", "names: {0: All, 1: All, 2: All}")
    assert not (folder / "config/studies/d.names.tsv").exists()


def test_a_folder_of_release_3_keeps_its_names_though_its_rows_were_sorted(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "data/stored/release-3", tmp_path / "old")
    old = table(folder / "reports/plain/clusters.tsv", dtype=str).set_index("sample")["name"]
    (file,) = folder.rglob("plain.csv")
    head, *rows = file.read_text().splitlines()
    file.write_text("\n".join([head, *reversed(rows)]))
    new = exports_again(folder, "plain").names
    assert new.iloc[0] != "First" and {*new.index[new == "First"]} == {*old.index[old == "First"]}


def test_a_named_region_takes_in_new_samples_though_no_group_matches_it(tmp_path):
    cloud = customers(np.zeros(900, int))
    cloud[:700].to_csv(tmp_path / "d.csv")
    exports(tmp_path, "d.csv")
    is_core = (cloud["x"] ** 2 + cloud["y"] ** 2 < 1).to_numpy()
    mine = pd.DataFrame({"sample": cloud.index, "name": np.where(is_core, "Core", "")})[:700]
    mine.to_csv(tmp_path / "config/studies/d.names.tsv", sep="\t", index=False)
    cloud.to_csv(tmp_path / "d.csv")
    result = exports_again(tmp_path, "d")
    assert "new samples among them get it" in result.said
    assert ((result.names == "Core") == is_core)[700:].mean() > 0.8


@pytest.mark.parametrize("first_names", ["id", "kind", "none"])
def test_names_stay_if_both_the_samples_names_and_the_columns_change(first_names, tmp_path):
    """As when an old study, written by hand, has its keys inferred."""
    DATA.assign(code=[f"x{i}" for i in range(len(DATA))], w=DATA["x"]).to_csv(tmp_path / "d.csv")
    before = exports(tmp_path, "d.csv", "--no-scale", "--id-column", first_names, keys=TWO)
    after = exports(tmp_path, "d.csv", "--id-column", "code", "--ignore", "w", keys=TWO)
    assert after.clusters["sample"][0] == "x0" and "Low" in after.names.tolist()
    assert after.names.tolist() == before.names.tolist()
