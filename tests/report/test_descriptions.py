"""The profile, the rules and the workbook, against pandas on the user's own file."""

import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pages import exports
from scipy.spatial.distance import pdist, squareform

from osil._core.machine import Workers
from osil._report.profile import Columns
from osil._report.rules import rules_table

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("descriptions")]
rng = np.random.default_rng(0)
SHOPS = pd.DataFrame(
    {
        "Grocery": rng.lognormal(8, 1, 400).round(),
        "id": [f"{i:05}" for i in range(400)],
        "Fresh": rng.lognormal(9, 1, 400).round(),
        "=Milk": rng.lognormal(7, 1, 400).round(2),
        "town": rng.choice(["=1+1", "Porto", "Lisbon"], 400),
        "zip": [f"{code:05}" for code in rng.integers(1000, 99_999, 400)],
        "email": [f"u{i}@example.org" for i in range(400)],
    }
)
AMOUNTS = ["Grocery", "Fresh", "=Milk"]
SHOPS.loc[3, "Fresh"], SHOPS.loc[7, AMOUNTS] = np.nan, np.nan


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shops")
    SHOPS.to_csv(folder / "shops.csv", index=False)
    options = "-k", 4, "--ignore", "email", "--role", "town=annotation"
    made = exports(folder, "shops.csv", *options, keys="names: {0: '@Small'}")
    made.rows = SHOPS.assign(name=SHOPS["id"].map(made.names.str.lstrip("'")))
    return made


def test_the_profile_is_in_the_files_own_units(made):
    rows = made.rows.dropna(subset="name")
    assert len(rows) == 399
    rows = pd.concat([rows, rows.assign(name="all samples")])
    profile = made.profile.replace("^'", "", regex=True).set_index(["column", "name"])
    for column in AMOUNTS:
        theirs = rows.groupby("name")[column].agg(["count", "mean", "std", "median"])
        ours = profile.loc[column].loc[theirs.index, ["samples", "mean", "sd", "median"]]
        assert_allclose(ours, theirs, rtol=1e-6)
    shares = (rows["town"] == "Porto").groupby(rows["name"]).mean()
    assert_allclose(profile.loc["town = Porto"].loc[shares.index, "mean"], shares)


def test_a_rule_as_it_is_worded_does_about_as_well_as_is_said(made):
    rows = made.rows.dropna(subset="name")
    working = made.rules.replace("^'", "", regex=True).query("rule != 'no short rule works'")
    assert len(working) >= 3
    for rule in working.itertuples():
        catch = np.ones(len(rows), bool)
        for column, side, value in re.findall(r"(\S+) (over|under) ([\d,.]+)", rule.rule):
            compare = np.greater if side == "over" else np.less
            catch &= compare(rows[column], float(value.replace(",", "")))
        inside = rows["name"] == rule.name
        shares = catch[inside].mean(), inside[catch].mean()
        assert_allclose(shares, (rule.share_caught, rule.share_right), atol=0.15)


def test_no_rule_is_claimed_for_chance():
    noise = np.random.default_rng(0).normal(size=(60, 200))
    columns = Columns([f"v{j}" for j in range(200)], noise, np.zeros(200, bool))
    rules = rules_table(columns, np.arange(60) % 3, 0, Workers())
    assert {*rules["rule"]} == {"no short rule works"} and rules["share_right"].max() < 0.6


def test_the_workbook_has_the_users_rows_and_no_formula(made):
    book = openpyxl.load_workbook(made.folder / "clusters.xlsx")
    assert book.sheetnames == ["rows", "profile", "rules"]
    assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}
    head, *cells = book["rows"].values
    rows = pd.DataFrame(cells, columns=head).fillna(np.nan)
    wanted = made.rows.drop(columns="email").rename(columns={"name": "cluster"})
    pd.testing.assert_frame_equal(rows.iloc[:, :-1], wanted, check_dtype=False)
    assert rows["cluster"].isna().tolist() == [i == 7 for i in range(400)]
    assert_allclose(rows["silhouette"].dropna(), made.clusters["silhouette"], atol=0.001)


def test_a_region_is_described_by_its_mean_distances(tmp_path):
    rng, region = np.random.default_rng(0), np.arange(24) % 3
    rain = rng.gumbel(size=(3, 60))[region] + rng.gumbel(0, 0.5, (24, 60)) + 10
    frame = pd.DataFrame(rain.T, pd.Index(range(1950, 2010), name="year")).add_prefix("st")
    frame.to_csv(tmp_path / "rain.csv")
    made = exports(tmp_path, "rain.csv", "--kind", "series", "--method", "pam", "-k", 3)
    D = squareform(pdist(frame.rank(pct=True).T, "cityblock")) / 120
    sums = np.eye(3)[:, region] @ D @ np.eye(3)[region]
    means = made.profile.groupby("column")["mean"].agg(list)
    assert_allclose(means["mean distance within"], np.diag(sums) / (8 * 7))
    nearest = (sums + 99 * np.eye(3)).min(axis=1) / 64
    assert_allclose(means["mean distance to the nearest cluster"], nearest)
