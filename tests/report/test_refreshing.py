"""Names after the data, the input's place or the study's name have changed."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from answers import new_study
from commands import table
from numpy.testing import assert_allclose
from pages import exports, exports_again, rerun
from refusals import refused

KINDS, NAMES = np.arange(300) % 3, np.array(["Low", "Middle", "High"])
KEY = "names: {0: Low, 1: Middle, 2: High}"
STORED = Path(__file__).parents[1] / "data/stored/release-4"


def customers(kinds, seed=0, columns="xyz"):
    values = np.random.default_rng(seed).normal(size=(len(kinds), 3)) + 12 * np.eye(4, 3)[kinds]
    names = pd.Index([f"c{i}" for i in range(len(kinds))], name="id")
    return pd.DataFrame(values, names, [*columns]).assign(salary=np.arange(len(kinds)) * 7.5)


def moving(samples, to):
    kinds = KINDS.copy()
    kinds[samples] = to
    return kinds


@pytest.fixture(scope="module")
def named(tmp_path_factory):
    folder = tmp_path_factory.mktemp("refreshing")
    customers(KINDS).to_csv(folder / "d.csv")
    exports(folder, "d.csv", "--ignore", "salary", keys=KEY)
    return folder


@pytest.fixture
def folder(named, tmp_path):
    return shutil.copytree(named, tmp_path / "copy")


@pytest.mark.parametrize("seed", [0, 1], ids=["only theirs", "all values"])
@pytest.mark.parametrize(
    "kinds",
    [moving(np.arange(44), (KINDS[:44] + 1) % 3), moving(np.arange(44) * 3, 1)],
    ids=["from each", "from one"],
)
def test_a_sample_with_new_values_takes_its_groups_name(folder, kinds, seed):
    customers(kinds, seed).to_csv(folder / "d.csv")
    result, moved = exports_again(folder, "d", KEY), np.flatnonzero(kinds != KINDS)
    assert result.names.tolist() == NAMES[kinds].tolist()
    assert result.moved.to_numpy().tolist() == [
        [f"c{i}", *NAMES[[KINDS[i], kinds[i]]]] for i in moved
    ]
    (warning,) = result.doubts
    assert warning.startswith("44 of the 300 samples have new values")
    fresh = exports(folder, "d.csv", "--ignore", "salary", "--name", "fresh")
    assert_allclose(sorted(result.borders["separation"]), sorted(fresh.borders["separation"]))
    assert "with your names" not in result.said
    customers(KINDS).to_csv(folder / "d.csv")
    back = exports_again(folder, "d", KEY)
    assert back.names.tolist() == NAMES[KINDS].tolist() and not hasattr(back, "moved")


def test_the_page_takes_no_such_move_for_an_edit(folder):
    customers(moving(np.arange(44) * 3, 1)).to_csv(folder / "d.csv")
    html = rerun(folder, "d", KEY).html
    assert "44 sample(s) whose values have changed" in html and "overruled" not in html


def test_samples_that_form_a_new_group_lose_their_name(folder):
    kinds = moving(np.arange(40) * 3, 3)
    customers(kinds).to_csv(folder / "d.csv")
    names = exports_again(folder, "d", KEY).names
    assert names[kinds < 3].tolist() == NAMES[kinds[kinds < 3]].tolist()
    assert names[kinds == 3].str.isdigit().all()


def test_a_merge_and_a_split_outlast_new_values_for_all(tmp_path):
    frame = customers(KINDS)
    frame.to_csv(tmp_path / "d.csv")
    exports(tmp_path, "d.csv", "--ignore", "salary")
    mine = np.where(KINDS < 2, "Both", np.where(frame["x"] > 0, "East", ""))
    names = pd.DataFrame({"sample": frame.index, "name": mine})
    path = tmp_path / "config/studies/d.names.tsv"
    names.to_csv(path, sep="\t", index=False)
    exports_again(tmp_path, "d")
    exports_again(tmp_path, "d", "names: {0: Both}")  # a new key records the values
    assert table(path)["values"].notna().any()
    table(path).dropna(subset="values").to_csv(path, sep="\t", index=False)
    frame += np.random.default_rng(1).normal(0, 0.02, frame.shape)
    crossing = frame["x"][KINDS == 2].nlargest(3).index
    frame.loc[crossing, "x"] *= -1
    frame.to_csv(tmp_path / "d.csv")
    names = exports_again(tmp_path, "d", "names: {0: Both}").names
    assert (names[KINDS < 2] == "Both").all() and "East" not in {*names[crossing]}
    assert ((names == "East") == (frame["x"] > 0))[KINDS == 2].mean() > 0.95


@pytest.mark.parametrize("is_of_release_4", [False, True])
def test_a_leftover_table_is_not_applied_to_other_columns(folder, is_of_release_4):
    if is_of_release_4:
        shutil.copy(STORED / "config/studies/cust.names.tsv", folder / "config/studies/d.names.tsv")
    else:
        names = table(folder / "config/studies/d.names.tsv").assign(key="")
        names.to_csv(folder / "config/studies/d.names.tsv", sep="\t", index=False)
    (folder / "config/studies/d.yaml").unlink()
    customers(KINDS, 1, "abc").to_csv(folder / "d.csv")
    for result in (exports(folder, "d.csv", "--ignore", "salary"), exports_again(folder, "d")):
        assert {*result.names} == {*"012"} and "were given to other data" in result.said


def test_names_need_no_earlier_report_to_follow_new_values(folder):
    for part in ("reports", "data"):
        shutil.rmtree(folder / part)
    customers(KINDS, 1).to_csv(folder / "d.csv")
    assert exports_again(folder, "d", KEY).names.tolist() == NAMES[KINDS].tolist()


def test_the_names_of_release_4_follow_new_values(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "old")
    old = table(folder / "reports/cust/clusters.tsv")["name"]
    frame = pd.read_csv(folder / "cust.csv")
    frame.loc[:8, ["spend", "visits", "days"]] = frame.loc[1:9, ["spend", "visits", "days"]].values
    frame.assign(spend=frame["spend"] + 0.1).to_csv(folder / "cust.csv", index=False)
    for _ in range(2):
        assert exports_again(folder, "cust").names.tolist() == [*old[1:10], *old[9:]]


@pytest.mark.parametrize("place", ["input/d.csv", "input/march.csv"])
def test_a_study_follows_its_input(folder, place):
    (folder / "input").mkdir()
    (folder / "d.csv").rename(folder / place)
    before = (folder / "config/studies/d.yaml").read_text()
    result = exports(folder, place, keys=KEY)
    assert result.folder.name == "d" and result.names.tolist() == NAMES[KINDS].tolist()
    assert (folder / "config/studies/d.yaml").read_text() == before.replace("d.csv", place)


def test_other_data_under_the_name_of_an_input_that_is_gone_are_asked_about(folder):
    (folder / "input").mkdir()
    (folder / "d.csv").unlink()
    customers(KINDS, 1).to_csv(folder / "input/d.csv")
    with refused(match="write `path: input/d.csv` in it.*another --name"):
        new_study(folder, "input/d.csv")
    assert new_study(folder, "input/d.csv", "--name", "other")["name"] == "other"


@pytest.mark.parametrize("is_by_hand", [False, True])
def test_a_renamed_study_keeps_its_names_and_its_options(folder, is_by_hand):
    studies = folder / "config/studies"
    table(studies / "d.names.tsv").assign(key="").to_csv(
        studies / "d.names.tsv", sep="\t", index=False
    )
    lines = (studies / "d.yaml").read_text().replace(KEY, "").splitlines()
    (studies / "segments.yaml").write_text("\n".join(lines[is_by_hand:]))
    (studies / "d.yaml").unlink()
    said = exports(folder, "d.csv").said
    assert "--ignore salary" in said and "d.names.tsv is now segments.names.tsv" in said
    assert sorted(path.stem for path in studies.iterdir()) == ["segments", "segments.names"]
    assert table(folder / "reports/segments/clusters.tsv")["name"].tolist() == NAMES[KINDS].tolist()
