"""Tables as archives, surveys and field sheets lay them out, against the plain table within."""

import naive
import numpy as np
import pandas as pd
import pytest
from answers import new_study, report
from numpy.testing import assert_array_equal
from reading import read_samples as read
from refusals import refused
from scipy.spatial.distance import pdist, squareform

RNG = np.random.default_rng(0)
PLOTS = pd.DataFrame(naive.blobs(60, 3, dimensions=4)[0] + 50).round(2).add_prefix("x")
PLOTS = PLOTS.rename("p{}".format).rename_axis("name")
DAYS = pd.date_range("2021-05-01", periods=60)
COUNTS = pd.DataFrame(RNG.poisson(RNG.gamma(0.3, 8, (60, 12))), PLOTS.index).add_prefix("sp")
MONTHS = pd.date_range("2001-01", periods=12, freq="MS").strftime("%b")


@pytest.fixture
def saved(tmp_path):
    def saved(content, **options):
        text = content if isinstance(content, str) else content.to_csv(**options)
        (tmp_path / "file").write_text(text)
        return tmp_path / "file"

    return saved


@pytest.mark.parametrize(
    "extra",
    [
        {"Ring number": RNG.permutation(9000)[:60]},
        {"Patientennummer": RNG.permutation(9000)[:60]},
        {"Erhebungsjahr": RNG.choice([1995, 2020], 60)},
        {"sampled": DAYS.strftime("%Y%m%d")},
        {"dweight": RNG.random(60)},
        {"Progress": 100, "Duration (in seconds)": RNG.integers(99, 999, 60)},
    ],
    ids=lambda extra: next(iter(extra)),
)
@pytest.mark.filterwarnings("ignore:Column")
def test_what_is_no_measurement_goes_unless_the_study_says_that_it_is_one(saved, extra):
    path = saved(PLOTS.assign(**extra))
    assert_array_equal(read(path).values, PLOTS)
    assert read(path, roles={"*": "measurement"}).values.shape[1] == 4 + len(extra)


@pytest.mark.parametrize(
    ("dates", "named", "kind"),
    [
        (DAYS, False, "series"),
        (pd.date_range("2001", periods=60, freq="MS"), False, "series"),
        (DAYS, True, "features"),
        (DAYS[0] + pd.to_timedelta(RNG.integers(1, 30, 60).cumsum(), "D"), False, "features"),
    ],
)
def test_dated_records_are_no_series(saved, tmp_path, dates, named, kind):
    frame = pd.DataFrame(RNG.normal(20, 3, (60, 6)), dates.rename("date")).add_prefix("v")
    path = saved(frame.assign(specimen=PLOTS.index) if named else frame)
    assert new_study(tmp_path, path)["kind"] == kind


@pytest.mark.parametrize(
    ("scale", "codes", "are_gaps"),
    [
        (range(1, 6), [9], True),
        (range(1, 6), [-2, -1], True),
        (range(2), [9], True),
        (range(3), [-1], True),
        (range(1, 9), [9], False),
        (range(-1, 3), [-2], False),
        ((1, 3, 5, 7), [9], False),
    ],
)
@pytest.mark.filterwarnings("ignore:.*may be a code")
def test_small_codes_are_gaps_only_beside_the_scale(saved, scale, codes, are_gaps):
    rng = np.random.default_rng(0)
    coded = rng.random((60, 9)) < 0.04
    answers = np.where(coded, rng.choice(codes, coded.shape), rng.choice(scale, coded.shape))
    found = read(saved(pd.DataFrame(answers, PLOTS.index).add_prefix("Q"))).values
    assert_array_equal(found, np.where(coded & are_gaps, np.nan, answers))


def test_a_non_detect_without_a_limit_is_a_gap(saved):
    found = read(saved(PLOTS.astype(object).mask(PLOTS < 48, "n.d.")))
    assert_array_equal(found.values, PLOTS.mask(PLOTS < 48))
    assert any("no limit of detection" in note for note in found.notes)


def test_blank_counts_are_zeros_but_blank_scores_are_gaps(saved):
    assert_array_equal(read(saved(COUNTS.mask(COUNTS == 0))).values, COUNTS)
    scores = COUNTS.mask(COUNTS == 0) + 40
    assert_array_equal(read(saved(scores)).values, scores)


def test_a_total_and_a_height_are_no_abundances(saved, tmp_path):
    path = saved(COUNTS.assign(Total=COUNTS.sum(axis=1), Elevation=RNG.integers(900, 2000, 60)))
    study = new_study(tmp_path, path)
    assert study["transform"] == "hellinger" and {*study["evidence"]} == {"Total", "Elevation"}


def test_the_date_of_a_plots_one_visit(saved):
    long = COUNTS.assign(date=DAYS).reset_index().melt(["name", "date"], None, "species", "count")
    found = read(saved(long.query("count > 0"), index=False))
    assert_array_equal(found.values, COUNTS.loc[found.rows.names, found.columns.names])


def test_months_in_columns(saved):
    rain = RNG.gamma(2, 30, (5, 10, 12)).round(1)
    index = pd.MultiIndex.from_product([[*"ABCDE"], range(2001, 2011)], names=["Station", "Year"])
    frame = pd.DataFrame(rain.reshape(50, 12), index, MONTHS)
    found = read(saved(frame.assign(Annual=frame.sum(axis=1))), kind="series")
    assert_array_equal(found.values, rain.reshape(5, 120))
    assert found.columns.names[13] == "2002-02"


def test_rain_is_taken_from_among_the_elements(saved):
    values = RNG.integers(0, 300, (4, 60, 2))
    keys = [*"ABCD"], DAYS.strftime("%Y%m%d"), ["TMAX", "PRCP"]
    index = pd.MultiIndex.from_product(keys, names=["ID", "DATE", "ELEMENT"])
    path = saved(pd.Series(values.ravel(), index, name="VALUE"))
    found = read(path, kind="series")
    assert_array_equal(found.values, values[..., 1])
    assert_array_equal(read(path, kind="series", long=found.long).values, found.values)


@pytest.mark.parametrize("prefix", ["", "X"])
def test_years_in_the_header(saved, tmp_path, prefix):
    years = [f"{prefix}{year}" for year in range(1970, 2000)]
    frame = pd.DataFrame(RNG.gumbel(30, 5, (9, 30)), pd.Index([*"abcdefghi"], name="gauge"), years)
    study = new_study(tmp_path, saved(frame))
    assert (study["kind"], study["samples_in"]) == ("series", "rows")


@pytest.mark.parametrize("lower", [True, False])
@pytest.mark.parametrize("diagonal", ["", "-"])
def test_a_triangle_without_its_diagonal(saved, lower, diagonal):
    D, names = squareform(pdist(PLOTS[:18])).round(3), PLOTS.index[:18].tolist()
    half = np.tri(18, k=-1, dtype=bool)
    cells = np.where(half if lower else half.T, D.astype(str), "")
    np.fill_diagonal(cells, diagonal)
    found = read(saved(pd.DataFrame(cells, names, names)))
    assert_array_equal(found.values, D)


def test_an_index_of_numbers_names_the_samples(tmp_path):
    ids = pd.Index(RNG.permutation(9000)[:60], name="animal")
    PLOTS.set_axis(ids).to_parquet(tmp_path / "a.parquet")
    assert report(tmp_path, "a.parquet").clusters["sample"].tolist() == [*map(str, ids)]


@pytest.mark.parametrize(
    ("text", "form"),
    [
        ("Title\nL1\nL2\nPop\na1 , 0101 0203\na2 , 0102 0303\n", "Genepop"),
        ("USC00300100,20150101,PRCP,139,,,7,0700\n" * 9, "GHCN"),
    ],
)
def test_refused_by_name(saved, text, form):
    with refused(match=form):
        read(saved(text))
