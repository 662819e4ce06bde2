"""Rows and columns that are not data, in layouts other than those of tests/data/cases."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reading import read_samples
from refusals import refused
from scipy.spatial.distance import pdist, squareform

from osil import FOSil, silhouette
from osil._core.distances.space import make_space
from osil._prepare.measurements import as_points, checked_space
from osil._read.annotations import read_labels

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
R = Path(__file__).parents[1] / "data/r"
RNG = np.random.default_rng(0)
COUNTS = pd.DataFrame(RNG.poisson(40, (40, 8))).add_prefix("lib").rename("g{}".format)
RAIN = pd.DataFrame(RNG.gamma(2, 3, (40, 8)).round(1)).add_prefix("st")
DAYS = pd.date_range("2001-03-01", periods=40, freq="7D")
PLOTS = pd.DataFrame(RNG.normal(9, 2, (40, 4)).round(2), columns=[*"abcd"]).rename("p{}".format)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "file").write_text(content if isinstance(content, str) else content.to_csv())
        return read_samples(tmp_path / "file", **options)

    return read


def with_rows(frame, **rows):
    return pd.concat([frame, pd.DataFrame(rows, frame.columns).T])


def led_by(frame, **columns):
    return pd.concat([pd.DataFrame(columns, frame.index), frame], axis=1).to_csv(index=False)


@pytest.mark.parametrize(
    ("content", "data", "named"),
    [
        (
            with_rows(COUNTS, __no_feature=900, __ambiguous=70),
            COUNTS,
            "'__no_feature', '__ambiguous'",
        ),
        (COUNTS.assign(Sum=COUNTS.sum(axis=1)), COUNTS, "summary: column 'Sum'"),
        (COUNTS.assign(padj=RNG.random(40)), COUNTS, "annotation: column 'padj'"),
        (COUNTS.assign(taxon="k__x", sure=RNG.random(40)), COUNTS, "annotation: column 'sure'"),
        (led_by(RAIN, Jahr=DAYS.year, Monat=DAYS.month, Tag=DAYS.day), RAIN, "'Monat', 'Tag'"),
        (led_by(RAIN, rok=DAYS.year, den=DAYS.day_of_year), RAIN, "time: columns 'rok', 'den'"),
        (RAIN.rename(columns={"st0": "MO", "st7": "SD"}).to_csv(index=False), RAIN, ""),
    ],
    ids=range(7),
)
def test_beside_samples_in_columns(read, content, data, named):
    table = read(content, samples_in="columns")
    assert_array_equal(table.values, data.T)
    assert named in "; ".join(table.notes)


@pytest.mark.parametrize(
    ("content", "samples_in", "message"),
    [
        (with_rows(COUNTS, lost=RNG.integers(10**5, 10**6, 8)), "columns", "'lost'.*tally"),
        (COUNTS.assign(sure=RNG.random(40)), "columns", "'sure'.*of another kind"),
        (RAIN.assign(height=RNG.integers(900, size=40)), "columns", "'height'.*of another kind"),
        (PLOTS.assign(all=PLOTS.sum(axis=1)), "rows", "'all'.*a sum of other"),
        (PLOTS.assign(Month=DAYS.month), "rows", "'Month'.*calendar"),
        (PLOTS.assign(x=RNG.permutation(40) + 501), "rows", "'x'.*an id"),
        (PLOTS.assign(d=PLOTS["d"].mask(PLOTS["a"] > 10, 500)), "rows", "500, as in line.*'d'"),
        (PLOTS.T.corr(), "rows", "square and symmetric"),
    ],
    ids=range(8),
)
def test_doubts(read, content, samples_in, message):
    with pytest.warns(UserWarning, match=message):
        read(content, samples_in=samples_in, roles={"column 1": "name", "*": "measurement"})


@pytest.mark.parametrize("code", [99.99, 999.9, 9999, -999.25, -32768, 1e20])
def test_codes_for_gaps(read, code):
    content = PLOTS.assign(grams=PLOTS["a"] * 500, d=PLOTS["d"].mask(PLOTS.index == "p3", code))
    with refused(match=r"line 5 \(row 'p3'\), column 'd' is .*a code"):
        read(content)
    assert np.isnan(read(content, missing=[code], metric="gower").values).sum() == 1
    assert read(content, missing=[]).values[3, 3] == code


def test_thousands_after_the_first_rows(read):
    cells = [*RNG.integers(999, size=300), "1.204", "12.551", "3.007"]
    with refused(match="'1.204' may be a fraction or thousands"):
        read("a\tb\n" + "".join(f"{cell}\t7\n" for cell in cells))


def test_mash(read):
    D = squareform(pdist(PLOTS[:6])).round(4)
    lines = [f"{i}.fna\t{j}.fna\t{D[i, j]}\t1e-9\t456/1000\n" for j, i in np.ndindex(6, 6)]
    table = read("".join(lines))
    assert_array_equal(table.values, D)
    assert table.rows.names == [f"{i}.fna" for i in range(6)]
    with refused(match="list of pairs, not of samples"):
        read("".join(lines), kind="features")
    with refused(match="lacks 1 distance.*'0.fna' and '1.fna'"):
        read("".join(lines[:1] + lines[2:6] + lines[7:]), kind="distances")


def test_a_grid_is_no_list_of_pairs(read):
    content = "x,y,z\n" + "".join(f"{x},{y},{RNG.random()}\n" for x, y in np.ndindex(6, 6))
    assert read(content).values.shape == (36, 3)


def test_geo_characteristics_are_labels(read):
    above = "!Series_title\tx\n!Sample_characteristics_ch1" + '\t"tissue: a"\t"tissue: b"' * 4
    body = COUNTS.to_csv(sep="\t", index_label="ID_REF")
    table = read(
        f"{above}\n!series_matrix_table_begin\n{body}!series_matrix_table_end",
        labels={"column": "tissue"},
    )
    assert read_labels(table, Path(), {"column": "tissue"}) == [*"ab"] * 4


def test_undefined_distances_name_the_samples(read):
    table = read(PLOTS.mask(PLOTS.index.to_series() == "p3", 5, axis=0))
    with refused(match="Sample 'p3' is constant"):
        checked_space(table.values, "correlation", table)
    table.values[1, :2] = table.values[2, 2:] = np.nan
    with refused(match="Samples 'p1' and 'p2'"):
        checked_space(table.values, "fmadogram", table)


def test_gower_is_daisys():
    table = read_samples(R / "objects.rda", select="mixed", metric="gower")
    daisy = read_samples(R / "objects.rda", select="daisy")
    assert_allclose(
        make_space(*as_points(table, {"metric": "gower"})).matrix(), daisy.values, atol=1e-14
    )


def test_gower_on_a_data_frame_and_on_its_file(read):
    frame = PLOTS.assign(soil=np.where(PLOTS["a"] > 9, "clay", "peat"), use=[*"xyz", None] * 10)
    D = make_space(*as_points(read(frame, metric="gower"), {"metric": "gower"})).matrix()
    model = FOSil(2, metric="gower", subsample_size=40).fit(frame)
    assert_allclose(model.silhouette_, silhouette(D, model.labels_, metric="precomputed"))
    assert_array_equal(model.predict(frame[:9]), model.labels_[:9])
    assert "the samples: columns 'soil', 'use'" in "".join(read(frame, categories=False).notes)
    assert read(frame[["soil", "use"]].to_csv(index=False), metric="gower").values.shape == (40, 2)


@pytest.mark.parametrize(
    ("select", "kind", "shape", "first"),
    [
        ("rain", "series", (4, 30), "a"),
        ("sites", "features", (6, 4), "a"),
        ("visits", "features", (15, 2), "2020-01-02 03:46:40"),
    ],
)
def test_r_classes(select, kind, shape, first):
    table = read_samples(R / "objects.rda", kind=kind, select=select)
    assert (table.values.shape, table.rows.names[0]) == (shape, first)


def test_a_seurat_object_is_named():
    with refused(match="a Seurat object.*saveRDS"):
        read_samples(R / "seurat.rds")
