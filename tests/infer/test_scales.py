"""A column's scale follows from its values: wild cells, skew, logarithms, yes and no, circles."""

from datetime import time

import numpy as np
import pandas as pd
import pytest
from answers import report
from numpy.testing import assert_allclose, assert_array_equal
from pages import assign
from reading import inferred, prepared, read_samples
from refusals import refused
from scipy.spatial.distance import pdist
from sklearn.metrics import adjusted_rand_score

from osil import AutoSil
from osil._infer.patterns import looks_like_counts
from osil._infer.wild import held

TRUTH = np.arange(150) // 50


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def points(path, **keys):
    return prepared(path, **keys)[0].obsm["points"]


def finds_the_groups(folder, path, *options):
    return adjusted_rand_score(TRUTH, report(folder, path, *options).clusters["cluster"]) > 0.95


@pytest.mark.parametrize("slips", [[7e6], [-9e5], [4e6, 8e6], [7e6, -2e6]])
@pytest.mark.parametrize("other_scale", [1, 3000])
def test_wild_cells_are_named_and_flatten_nothing(slips, other_scale, rng, saved, tmp_path):
    frame = pd.DataFrame({"pay": rng.normal(3e4 * (TRUTH + 1), 3000)})
    frame["other"] = rng.normal(40, 1, 150) * other_scale
    frame.iloc[120 : 120 + len(slips), 0] = slips
    found = report(tmp_path, saved(frame.round(1), index=False))
    clean = np.delete(np.arange(150), range(120, 120 + len(slips)))
    assert adjusted_rand_score(TRUTH[clean], found.clusters["cluster"][clean]) == 1
    assert f"{slips[0]:.0f} in line 122, column 'pay'" in found.warnings[0]


def test_a_wild_cell_can_be_kept(rng, saved):
    frame = pd.DataFrame(rng.normal(size=(50, 2)), columns=[*"ab"])
    frame.iloc[3, 0] = 500.5
    for keys in ({"wild": "keep"}, {"scale": False}):
        assert_allclose(points(saved(frame, index=False), **keys), frame)


def test_tails_groups_and_rare_counts_are_not_wild(rng):
    rare, group = rng.poisson(0.02, 500) * 9, rng.normal(100 * (np.arange(500) < 25))
    values = np.c_[rng.normal(size=500), rng.exponential(size=500), rare, group]
    assert_array_equal(held(values, [0, 1, 2, 3]), values)


def test_a_header_changes_no_point(rng, saved):
    frame = pd.DataFrame({"flag": rng.integers(2, size=150), "a": rng.normal(50, 5, 150)})
    frame = frame.assign(b=rng.lognormal(2, 1.5, 150), c=rng.normal(9, 1, 150)).round(3)
    assert inferred(saved(frame, index=False)).keys["transform_columns"] == ["b"]
    with_header = points(saved(frame, index=False))
    assert_allclose(points(saved(frame, index=False, header=False)), with_header)


@pytest.mark.parametrize(("stray", "spread"), [(0, 1), (0.05, 1.3), (0.3, 0.8), (0.6, 1)])
def test_skewed_counts_with_many_zeros(stray, spread, rng, saved, tmp_path):
    counts = rng.lognormal(5, spread, (150, 6)) * np.eye(3)[TRUTH].repeat(2, axis=1)
    frame = pd.DataFrame(counts.round() + rng.poisson(stray, (150, 6)), columns=[*"uvwxyz"])
    assert finds_the_groups(tmp_path, saved(frame, index=False))


def test_zeros_beside_cents_are_no_group_of_their_own(rng, saved, tmp_path):
    amounts = rng.lognormal(5, 1.3, (1500, 4)).round(2) * (rng.random((1500, 4)) > 0.3)
    amounts[0] = 0.01
    found = report(tmp_path, saved(pd.DataFrame(amounts, columns=[*"wxyz"]), index=False))
    assert found.study["transform"] == "log" and found.clusters["cluster"].nunique() < 5


@pytest.mark.parametrize("top", [22, 30, 42])
def test_logarithms_are_told_from_amounts(top, rng):
    logged = rng.uniform(top - 15, top, (20, 300))
    assert not looks_like_counts(logged) and not looks_like_counts(logged * (logged > top - 10))
    assert looks_like_counts(2**logged)
    assert looks_like_counts(np.minimum(rng.exponential(4, (20, 300)), 40) + 0.1)


@pytest.mark.parametrize(
    ("share", "names", "metric"),
    [(0.5, "vote {}", "gower"), (0.1, "item {}", "jaccard"), (0.5, "OTU_{}", "jaccard")],
)
@pytest.mark.parametrize("width", [8, 120])
def test_yes_and_no_count_alike_unless_rare_or_named(share, names, metric, width, rng, saved):
    marks = pd.DataFrame(rng.random((90, width)) < share).rename(columns=names.format).astype(int)
    adata = prepared(path := saved(marks, index=False))[0]
    assert inferred(path).keys["metric"] == metric
    if metric == "gower":
        assert_allclose(pdist(adata.obsm["points"] > 0, "hamming"), pdist(marks, "hamming"))


def as_clock(turns, form):
    return [format(time(*divmod(int(x * 1440), 60)), form) for x in turns]


POINTS = np.array(["N", "NE", "E", "SE", "S", "SW", "W", "NW"])
CIRCLES = {
    "Bearing": lambda turns: (360 * turns).round(),
    "x7": lambda turns: (360 * turns).round(1),
    "Longitude": lambda turns: (360 * turns - 180).round(3),
    "phase": lambda turns: (2 * np.pi * turns).round(3),
    "hour": lambda turns: (24 * turns).round(2),
    "arrival": lambda turns: as_clock(turns, "%H:%M:%S"),
    "woke": lambda turns: as_clock(turns, "%I:%M %p"),
    "wind_dir": lambda turns: POINTS[(8 * turns).round().astype(int) % 8],
}


@pytest.mark.parametrize("name", CIRCLES)
def test_a_group_lies_across_the_wrap(name, rng, saved, tmp_path):
    turns = rng.normal(TRUTH / 3, 0.025) % 1
    frame = pd.DataFrame({name: CIRCLES[name](turns), "speed": rng.normal(9 + 2 * TRUTH, 1)})
    assert finds_the_groups(tmp_path, path := saved(frame.round(3), index=False))
    assert inferred(path).keys["roles"][name] in ("angle", "clock")
    frame[:20].to_csv(tmp_path / "new.csv", index=False)
    assert assign(tmp_path, "a", "new.csv")["cluster"].nunique() == 1


@pytest.mark.filterwarnings("ignore:Nothing is well separated")
@pytest.mark.parametrize("step", [45, 22.5, 10])
def test_the_points_of_a_compass_are_no_groups(step, rng, saved):
    frame = pd.DataFrame({"a": rng.normal(size=2000), "b": rng.integers(360 / step, size=2000)})
    frame = frame.assign(wind_dir=frame.pop("b") * step).round(3)
    found = points(saved(frame, index=False))
    model = AutoSil().fit(found)  # which may call the halves of any ring distinct
    assert model.structure_ != "groups" or model.n_clusters_ == 2
    assert_allclose(points(saved(frame[::-1], index=False))[::-1], found, atol=1e-9)


def test_the_distance_is_the_chord_and_sectors_describe(rng, saved, tmp_path):
    frame = pd.DataFrame({"b": rng.normal(TRUTH * 120, 5) % 360, "c": rng.normal(size=150)})
    path, radians = saved(frame, index=False), np.radians(frame[["b"]].to_numpy())
    chords = np.degrees(2 * np.sin(pdist(radians) / 2))
    found = points(path, roles={"b": "angle"}, scale=False)
    assert_allclose(pdist(found) ** 2, chords**2 + pdist(frame[["c"]]) ** 2, atol=1e-6)
    assert_allclose(points(path, roles={"b": "angle"}).var(axis=0).sum(), 2)
    profile = report(tmp_path, path, "--role", "b=angle", "--weight", "b=9").profile
    assert profile.query("column == 'b = 337.5 to 22.5' and name == '0'")["mean"].tolist() == [1]
    assert "b" not in {*profile["column"]}


def test_a_workbooks_times_come_back_as_they_were(rng, tmp_path):
    times = [time(*divmod(int(x), 60)) for x in rng.normal(TRUTH * 480, 25) % 1440]
    frame = pd.DataFrame({"start": times, "kwh": rng.normal(9 + TRUTH, 1).round(2)})
    frame.to_excel(tmp_path / "a.xlsx", index=False)
    assert finds_the_groups(tmp_path, "a.xlsx")
    rows = pd.read_excel(tmp_path / "reports/a/clusters.xlsx")
    assert rows["start"].tolist() == [*map(str, times)] and len(rows.columns) == 4


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("longitude", np.linspace(-9, 30, 150) ** 2 / 30),
        ("knee_angle", np.linspace(0, 13, 150) ** 2),
        ("wage_per_hour", np.linspace(1, 4.8, 150) ** 2),
        ("price", np.linspace(0, 19.5, 150) ** 2),
        ("logged at", as_clock(np.arange(150) % 96 / 96, "%H:%M")),
    ],
    ids=lambda own: own if isinstance(own, str) else "",
)
def test_what_does_not_wrap(name, values, rng, saved):
    frame = pd.DataFrame({"a": rng.normal(size=150), "b": rng.normal(size=150), name: values})
    assert not {"angle", "clock"} & {*inferred(saved(frame, index=False)).keys["roles"].values()}


def test_the_time_of_day_of_a_date_is_data_if_asked(rng, saved, tmp_path):
    times = as_clock(rng.normal(TRUTH / 3, 0.02) % 1, "%H:%M")
    frame = pd.DataFrame(
        {
            "a": rng.normal(size=150).round(2),
            "at": [f"3/{i % 28 + 1}/2021 {x}" for i, x in enumerate(times)],
        }
    )
    assert read_samples(path := saved(frame, index=False)).values.shape == (150, 1)
    assert finds_the_groups(tmp_path, path, "--role", "at=clock")


def test_new_angles_and_times_in_another_unit(rng, saved, tmp_path, capsys):
    frame = pd.DataFrame({"bearing": rng.random(150) * 360, "hour": rng.random(150) * 24}).round(2)
    report(tmp_path, saved(frame, index=False))
    saved(frame.assign(bearing=np.radians(frame["bearing"])), "new.csv", index=False)
    assign(tmp_path, "a", "new.csv")
    assert "another scale in column 'bearing'" in capsys.readouterr().err
    saved(frame.assign(hour=frame["hour"] * 60), "new.csv", index=False)
    with refused(SystemExit, match="'hour' reaches .* ends at 24"):
        assign(tmp_path, "a", "new.csv")


def test_0_among_logged_intensities_is_a_gap(rng, saved, tmp_path):
    logged = rng.uniform(18, 36, (300, 1)) + rng.normal(0, 1.5, (300, 3))[:, TRUTH]
    logged = (logged + rng.normal(0, 0.4, logged.shape)) * (rng.random(logged.shape) > 0.15)
    frame = pd.DataFrame(logged.round(3)).add_prefix("run").rename("P{:05}".format)
    assert finds_the_groups(tmp_path, saved(frame))


def test_a_role_that_the_values_do_not_fit(rng, saved):
    path = saved(pd.DataFrame(rng.normal(900, 5, (30, 2)), columns=[*"ab"]), index=False)
    with refused(match="'a' reaches 9.*ends at 24"):
        inferred(path, roles={"a": "clock"})
