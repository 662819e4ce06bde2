"""Gaps, roles, scales, stations and genotypes, against pandas and naive versions."""

import io
import zipfile
from collections import Counter
from itertools import combinations
from pathlib import Path

import anndata
import h5py
import naive
import numpy as np
import pandas as pd
import pyreadstat
import pytest
import xarray
from answers import new_study, report
from commands import table
from numpy.testing import assert_allclose, assert_array_equal
from reading import inferred, prepared, read_samples
from refusals import refused
from scipy import sparse
from scipy.spatial.distance import jaccard, pdist, squareform
from sklearn.metrics import adjusted_rand_score as ari

from osil._cli.main import main
from osil._prepare.measurements import as_points
from osil._prepare.series import as_series
from osil._read.table import Table
from osil._read.text import lines as bulk

CASES = Path(__file__).parents[1] / "data/tables"
RNG = np.random.default_rng(0)
X, TRUTH = naive.blobs(60, 3, dimensions=4)
PLOTS = pd.DataFrame(X + 50, columns=[*"abcd"]).round(2).rename("p{}".format)
DAYS = pd.date_range("2000-11-20", "2005-02-10", name="date")
RAIN = pd.DataFrame(RNG.gamma(1, 5, (len(DAYS), 5)).round(1), DAYS).add_prefix("st")
RAIN = RAIN.mask(RNG.random(RAIN.shape) < 0.05)
RAIN.loc["2002-02":"2002-11", "st1"] = np.nan
LONG = RAIN.melt(var_name="station", value_name="mm", ignore_index=False).dropna().reset_index()


@pytest.fixture
def read(tmp_path):
    def read(content, name="file", **options):
        if content is not None:
            (tmp_path / name).write_text(content)
        return read_samples(tmp_path / name, **options)

    return read


@pytest.mark.parametrize(
    ("block", "rule"), [("year", "YS"), ("season", "QS-DEC"), ("month", "MS"), ("week", "W-SUN")]
)
def test_maxima_are_pandas(read, block, rule):
    found = as_series(read(RAIN.to_csv(), kind="series"), {"maxima": block})
    blocks = RAIN.resample(rule)
    days = RAIN.reindex(pd.date_range("1999", "2007")).resample(rule).size()[blocks.size().index]
    expected = blocks.max().where(blocks.count().ge(days / 2, axis=0)).dropna(how="all")
    assert_array_equal(found.values, expected.T)


@pytest.mark.parametrize(
    ("months", "first", "last"), [("9-11", "{}-09", "{}-11"), ("11-3", "{1}-11", "{0}-03")]
)
def test_months_and_years_choose_the_times_before_the_maxima(read, months, first, last):
    keys = {"months": months, "years": "2002-2004", "maxima": "year"}
    found = as_series(read(RAIN.to_csv(), kind="series"), keys)
    seasons = [RAIN[first.format(y, y - 1) : last.format(y, y - 1)] for y in (2002, 2003, 2004)]
    expected = [days.max().where(days.count() >= len(days) / 2) for days in seasons]
    assert found.columns.names == ["2002", "2003", "2004"]
    assert_array_equal(found.values.T, expected)


def test_years_that_the_file_lacks_are_an_error(read):
    with refused(match="run from 2000-11-20 to 2005-02-10"):
        as_series(read(RAIN.to_csv(), kind="series"), {"years": "1950-1960"})


@pytest.mark.parametrize("in_bulk", [False, True])
@pytest.mark.parametrize(
    "long",
    [
        LONG.sort_values(["date", "station"]),
        LONG.assign(date=LONG["date"].dt.strftime("%d/%m/%Y")),
        LONG.assign(date=LONG["date"].dt.strftime("%m/%d/%Y")),
        LONG.assign(date=LONG["date"].dt.strftime("%d %b %Y")),
        LONG.assign(date=LONG["date"].dt.strftime("%Y%m%d"), name="Hill, " + LONG["station"]),
        LONG.assign(**{x: getattr(LONG["date"].dt, x) for x in ("year", "month", "day")}).iloc[
            :, 1:
        ],
        LONG.assign(mm=LONG["mm"].astype(object).mask(LONG["mm"] == 0, "T"), flag=LONG.index % 2),
    ],
    ids=range(7),
)
def test_long_tables(read, long, in_bulk, monkeypatch):
    monkeypatch.setattr(bulk, "_LARGE", 0 if in_bulk else 10**9)
    found = read(long.to_csv(index=False), kind="series")
    assert_allclose(found.values[np.argsort(found.rows.names)], RAIN.T, atol=0.001)
    assert found.columns.names == DAYS.astype(str).tolist()


def test_a_long_table_may_start_with_a_gap_but_not_with_a_word(read):
    def starting(cell):
        long = LONG.assign(mm=[cell, *LONG["mm"][1:]])[["station", "date", "mm"]]
        return read(long.to_csv(index=False), kind="series").values

    assert_array_equal(starting("")[:, -100:], RAIN[-100:].T)
    with refused(match="first row of 'st0' has a word"):
        starting("about 3")


@pytest.mark.parametrize(
    ("value", "kept", "absent"), [("score", 0.95, np.nan), ("cover", 0.95, 0), ("x", 0.6, 0)]
)
def test_a_pair_with_no_row_is_a_gap_or_a_zero(read, value, kept, absent):
    rng = np.random.default_rng(0)
    wide = pd.DataFrame(rng.integers(1, 6, (20, 9)) / (1 if value == "score" else 4))
    wide = wide.add_prefix("kind").add_prefix("p", axis=0).where(rng.random(wide.shape) < kept)
    long = wide.rename_axis("plot").reset_index().melt("plot", None, "item", value).dropna()
    found = read(long.to_csv(index=False))
    expected = wide.fillna(absent).loc[found.rows.names, found.columns.names]
    assert_array_equal(found.values, expected)
    assert any("count as 0" in note for note in found.notes) == (absent == 0)


def test_a_long_table_that_is_not_clear(read):
    both = LONG.assign(wind=RNG.random(len(LONG))).to_csv(index=False)
    with refused(match="several values, 'mm', 'wind'.*--value"):
        read(both, kind="series")
    assert_array_equal(read(both, kind="series", long={"value": "mm"}).values, RAIN.T)
    assert read(both, long=False).values.shape == (len(LONG), 2)
    with refused(match="'st0' has another value for 2000-11-20"):
        read(pd.concat([LONG, LONG[:1].assign(mm=77)]).to_csv(index=False), kind="series")


@pytest.mark.parametrize(("engine", "calendar"), [("scipy", "standard"), ("h5netcdf", "noleap")])
def test_netcdf_stations(read, tmp_path, engine, calendar):
    time = xarray.date_range("2001", periods=50, calendar=calendar, use_cftime=True)
    places = {"lon": ("site", np.arange(5.0)), "lat": ("site", np.ones(5)), "site": [*"abcde"]}
    data = xarray.Dataset({"pr": (("time", "site"), RAIN[:50])}, {"time": time, **places})
    data.to_netcdf(tmp_path / "file", engine=engine)
    found = read(None, kind="series")
    assert_array_equal(found.values, RAIN[:50].T)
    assert (found.rows.names, found.columns.names[-1]) == ([*"abcde"], "2001-02-19")
    assert new_study(tmp_path, "file")["coordinates"]["columns"] == ["lon", "lat"]


def test_marks_among_numbers(read):
    marked = PLOTS.astype(object)
    marked.iloc[3:6, 1] = "#DIV/0!", "<0.05", "."
    found = read(marked.to_csv())
    assert_array_equal(found.values[3:6, 1], [np.nan, 0.025, np.nan])
    assert "1 value(s) under a limit of detection read as half of it" in found.notes


def test_a_code_that_may_be_real_is_asked_about(read):
    answers = pd.DataFrame(RNG.integers(1, 6, (60, 5))).add_prefix("q")
    answers["age"] = np.arange(60) // 2 + 70
    answers.iloc[[3, 8], 1] = 99
    with refused(match="99 is a code.*may be real.*'age'"):
        read(answers.to_csv())
    assert np.isnan(read(answers[:50].to_csv()).values).sum() == 2


def test_samples_with_gaps_are_placed_or_named(tmp_path, capsys):
    gappy = (PLOTS + 30 * TRUTH[:, None]).mask(RNG.random(PLOTS.shape) < 0.04)
    gappy.loc["p7"] = np.nan
    gappy.to_csv(tmp_path / "a.csv")
    main(["cluster", str(tmp_path / "a.csv"), "--method", "autosil"])
    out, said = capsys.readouterr()
    assert f"{gappy.isna().sum().sum()} gaps; 1 left out ('p7')" in said
    assert_array_equal(
        table(io.StringIO(out))["cluster"], np.where(gappy.index == "p7", np.nan, TRUTH)
    )


def test_presence_uses_the_markers_that_both_have():
    bands = np.where(RNG.random((8, 40)) < 0.1, np.nan, RNG.integers(2, size=(8, 40)))
    D, _ = as_points(Table(bands), {"kind": "presence", "metric": "jaccard"})
    pairs = (np.array(x)[:, ~np.isnan(sum(x))] for x in combinations(bands, 2))
    assert_allclose(squareform(D), [jaccard(*pair) for pair in pairs])


def test_a_year_is_data_only_by_the_users_word(tmp_path):
    path = CASES / "year-as-data.csv"
    assert inferred(path).keys["roles"] == {"tag": "name", "year": "time", "*": "measurement"}
    kept = report(tmp_path, path, "--keep", "year", "--no-scale")
    assert ari(np.arange(120) // 40, kept.clusters["cluster"]) == 1  # its steps are no borders
    assert anndata.read_h5ad(kept.folder / "clustered.h5ad").n_vars == 4


def test_abundances_get_hellingers_transform():
    counts = pd.read_csv(CASES / "abundances.csv", index_col=0)
    expected = np.sqrt(counts.div(counts.sum(axis=1), axis=0))
    assert_allclose(prepared(CASES / "abundances.csv")[0].obsm["points"], expected)


ALLELES = RNG.choice([120, 122, 130], (12, 5, 2))
ALLELES[2, 1] = 0
PEOPLE = [f"i{i}" for i in range(12)]


def lines(rows, gap=" "):
    return "".join(gap.join(map(str, row)) + "\n" for row in rows)


def paired(cell):
    return [[x, *(cell(*own) for own in loci)] for x, loci in zip(PEOPLE, ALLELES, strict=True)]


CALLS = {0: ".", 120: 0, 122: 1, 130: 2}
GENOTYPES = {
    "a.str": lines(
        [PEOPLE[i], 1, *(x or -9 for x in ALLELES[i, :, c])] for i, c in np.ndindex(12, 2)
    ),
    "b.str": lines([[*"ABCDE"], *paired(lambda a, b: f"{a or -9} {b or -9}")]),
    "packed": lines([["id", *"ABCDE"], *paired(lambda a, b: 1000 * a + b)], ","),
    "joined": lines([["id", *"ABCDE"], *paired("{}/{}".format)], ","),
    "pairs": lines([["id", *(f"L{j}a,L{j}b" for j in range(5))], *paired("{},{}".format)], ","),
    "genalex": "5,12,1,12\ntitle\nInd,Pop,A,,B,,C,,D,,E,\n"
    + lines(([x, "north", *rest] for x, *rest in paired("{},{}".format)), ","),
    "vcf": "##fileformat=VCFv4.2\n"
    + lines(
        [
            ["#CHROM", *"." * 8, *PEOPLE],
            *(
                [*"." * 8, "GT:DP", *(f"{CALLS[a]}|{CALLS[b]}:9" for a, b in ALLELES[:, j])]
                for j in range(5)
            ),
        ],
        "\t",
    ),
}


@pytest.mark.parametrize("name", GENOTYPES)
def test_allele_sharing(read, name):
    def distance(x, y):
        both = [
            (Counter(a) & Counter(b)).total() for a, b in zip(x, y, strict=True) if a[0] and b[0]
        ]
        return 1 - np.mean(both) / 2

    found = read(GENOTYPES[name], name)
    assert_allclose(squareform(found.values), [distance(*x) for x in combinations(ALLELES, 2)])
    assert found.rows.names == PEOPLE


D = pd.DataFrame(squareform(pdist(X[:8])).round(3), [*"abcdefgh"], [*"abcdefgh"])


@pytest.mark.parametrize(
    "content",
    [
        pd.concat([D, D.sum().to_frame("Total").T]).to_csv(),
        D.assign(Total=D.sum()).to_csv(),
        D.to_csv().replace("\n", "\nunit" + ",km" * 8 + "\n", 1),
        D.where(np.tri(8, k=-1, dtype=bool)).to_csv(),
        "#nexus\nbegin distances; dimensions ntax=8; format triangle=upper nodiagonal;"
        + "[a;b]\nmatrix\n"
        + lines([f"'{x}'", *D.iloc[i, i + 1 :]] for i, x in enumerate(D))
        + ";\nend;",
    ],
    ids=range(5),
)
def test_distances_are_known_without_being_told(read, content):
    found = read(content)
    assert_allclose(found.values, D)
    assert found.rows.names == [*D]


def test_arff_weights_comments_and_cuts(read):
    head = "@relation r\n@attribute a numeric % {x}\n@attribute b numeric\n@data\n"
    found = read(head + "1.5,2,{2}\n3,4 % why\n{0 5.5},{0.5}\n{1 8}\n")
    assert_array_equal(found.values, [[1.5, 2], [3, 4], [5.5, 0], [0, 8]])
    with refused(match="line 7 is cut off"):
        read(head + "1,2\n3,4\n{0 5, 1 6")


def test_parquet_lists_and_partitions(read, tmp_path):
    frame = pd.DataFrame({"id": PLOTS.index, "vector": [*X], "part": np.arange(60) // 30})
    frame.to_parquet(tmp_path / "file", partition_cols="part")
    found = read(None)
    assert_array_equal(found.values, X)
    assert found.rows.names == [*PLOTS.index]


def test_a_gct_file_with_a_lone_quote_and_a_gap(read):
    body = 'g1\t"5 end\t1\t2\t3\ng2\t3" long\t4\t\t6\ng3\tx\t7\t8\tnull\n'
    found = read("#1.2\n3\t3\nName\tDescription\ta\tb\tc\n" + body, kind="expression")
    assert_array_equal(found.values.T, [[1, 2, 3], [4, np.nan, 6], [7, 8, np.nan]])


def test_spss_gaps_and_labels(read, tmp_path):
    frame = PLOTS.assign(a=PLOTS["a"].mask(PLOTS.index == "p4", 42), sex=TRUTH % 2 + 1.0)
    about = {"missing_ranges": {"a": [42]}, "variable_value_labels": {"sex": {1: "f", 2: "m"}}}
    pyreadstat.write_sav(frame, str(tmp_path / "file"), **about)
    found = read(None)
    assert found.columns.names == [*"abcd", "sex"] and np.isnan(found.values[4, 0])
    assert found.rows.info["sex"][:2] == ["f", "m"]


def test_inspect_counts_the_samples_with_too_few_values(capsys):
    main(["inspect", str(CASES / "few-gaps.csv")])
    assert "2 more sample(s), with too few values" in capsys.readouterr().out


def test_the_penguins(tmp_path, samples):
    found = report(tmp_path, samples / "penguins.csv", "--labels", "species")
    roles = {"year": "time", "island": "category", "sex": "category", "*": "measurement"}
    assert found.study["roles"] == roles
    assert found.ari > 0.9
    assert found.dropped["sample"].tolist() == ["4", "272"]


def test_a_qiime_feature_table(tmp_path):
    counts = np.random.default_rng(0).poisson(2, (6, 9))
    stored, biom = sparse.csr_matrix(counts), io.BytesIO()
    with h5py.File(biom, "w") as file:
        file.attrs["shape"] = counts.T.shape
        file["sample/ids"], file["observation/ids"] = [*"abcdef"], [f"otu{j}" for j in range(9)]
        for part in ("data", "indices", "indptr"):
            file[f"sample/matrix/{part}"] = getattr(stored, part)
    with zipfile.ZipFile(tmp_path / "table.qza", "w") as archive:
        for name in ("VERSION", "metadata.yaml"):
            archive.writestr(f"0f3a/{name}", "")
        archive.writestr("0f3a/data/feature-table.biom", biom.getvalue())
    found = read_samples(tmp_path / "table.qza")
    assert_array_equal(found.values, counts)
    assert found.rows.names == [*"abcdef"] and found.columns.names[-1] == "otu8"


def test_a_large_table_with_traces_in_one_column_and_only_numbers_in_another(read):
    days = pd.date_range("1750-01-01", periods=90_000).astype(str)
    rain = np.random.default_rng(0).gamma(1, 9, (len(days), 9)).round(1)
    frame = pd.DataFrame(rain, pd.Index(days, name="date")).add_prefix("st").astype(object)
    frame.iloc[::7, 0], rain[::7, 0] = "T", 0.001
    assert len(text := frame.to_csv()) > 2**22
    assert_allclose(read(text, kind="series").values, rain.T)
