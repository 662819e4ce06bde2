"""Every way of saving a table as text gives its clean twin's result, or a message."""

import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reading import read_samples
from refusals import refused
from scipy.spatial.distance import pdist, squareform

from osil._read.annotations import read_coordinates, read_labels
from osil._read.text import lines

VALUES = np.random.default_rng(0).normal(5, 3, (12, 3)).round(2)
NAMES = ["é1", "NA", "001", "twin", "twin", *(f"s {i}" for i in range(7))]
FRAME = pd.DataFrame(VALUES, pd.Index(NAMES, name="plot"), ["a", "b", "c"])
CSV = FRAME.to_csv(lineterminator="\n")
LINES = CSV.splitlines()


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "misleading.xlsx"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_samples(path, **options)

    return read


def zipped(*contents):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("__MACOSX/._0.csv", "litter")
        for number, content in enumerate(contents):
            archive.writestr(f"{number}.csv", content)
    return buffer.getvalue()


def each_line(change):
    return "\n".join(map(change, LINES))


SAME = {
    "csv": CSV,
    "tsv": FRAME.to_csv(sep="\t"),
    "spaces": FRAME.to_csv(sep=" ", quoting=2).replace('" ', '"   '),
    "bars": FRAME.to_csv(sep="|"),
    "gzip": gzip.compress(CSV.encode()),
    "bzip2": bz2.compress(CSV.encode()),
    "xz": lzma.compress(CSV.encode()),
    "zip": zipped(CSV),
    **{name: CSV.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")},
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "decimal commas": FRAME.to_csv(sep=";", decimal=","),
    "quoted decimal commas": FRAME.to_csv(decimal=","),
    "excel's hint": "sep=;\n" + FRAME.to_csv(sep=";", decimal=","),
    "quoted": FRAME.to_csv(quoting=1),
    "padded": CSV.replace(",", " , "),
    "exponents": FRAME.to_csv(float_format="%.4E"),
    "minus signs": CSV.replace("-", "−"),
    "empty rows": "\n\n" + CSV.replace("\ns 2", "\n,,,\n\ns 2") + ",,,\n",
    "empty columns": each_line(lambda line: "," + line.replace(",", ",,", 1) + ","),
    "commas after the data only": CSV.replace("\n", ",\n").replace(",\n", "\n", 1),
    "title": "Survey of 2020\n\n" + CSV,
    "padded title": "Survey,,,\nby us, in May,,\n" + CSV,
    "title as wide as r's header": "Survey, north, May\n" + CSV,
    "comments": '# made by "us, 2020\n#1,2\n' + CSV.replace("\ns 2", "\n# more\ns 2"),
    "commented header": "#" + CSV,
    "r's header": CSV.replace("plot,", ""),
    "unnamed index": CSV.replace("plot", ""),
    "row numbers too": FRAME.reset_index().to_csv().replace("plot", "id"),
    "a row of sums": CSV + f"all,{','.join(map(str, VALUES.sum(axis=0)))}\n",
    "rows of totals and spreads": CSV + "Total,1,2,3\nSD,1,1,\n",
    "units": CSV.replace("\n", "\n,mm,(g),%\n", 1),
    "units under an unnamed index": CSV.replace("plot", "").replace("\n", "\n,mm,kg,%\n", 1),
    "a column of text": FRAME.assign(remark="fine, really").to_csv(),
}


@pytest.mark.parametrize("form", SAME)
def test_same_as_clean(read, form):
    table = read(SAME[form])
    assert_array_equal(table.values, VALUES)
    assert (table.rows.names, table.columns.names) == (NAMES, ["a", "b", "c"])


PLAIN = pd.DataFrame(VALUES)
IDS = np.arange(12) * 7 + 100


@pytest.mark.parametrize(
    "content",
    [
        FRAME.to_csv(header=False),
        PLAIN.rename("id_{}".format).to_csv(header=False),
        PLAIN.to_csv(header=False, index=False),
        PLAIN.to_csv(header=False),
        PLAIN.to_csv(index=False),
        PLAIN.to_csv(),
        PLAIN.set_axis(IDS).to_csv(index_label="id"),
        PLAIN.set_axis(IDS).to_csv(index_label="Unnamed: 0"),
        FRAME.assign(patient_id=IDS).to_csv(),
        FRAME.assign(x=range(1, 13)).to_csv(),
        FRAME.set_axis([2001, 2005, 2010], axis=1).to_csv(index_label="sample"),
        "# a b c\n" + PLAIN.to_csv(sep=" ", header=False, index=False),
    ],
)
def test_names_that_are_numbers_are_not_data(read, content):
    assert_array_equal(read(content).values, VALUES)


@pytest.mark.parametrize("marks", [",.", ".,", " ,", "\u202f,", "'.", " ."])
@pytest.mark.parametrize("separator", ";,\t")
def test_thousands_that_can_be_read_in_one_way(read, marks, separator):
    large = (FRAME * 333.3).round(2)
    table = read(
        large.map(lambda x: f"{x:,.2f}".translate(str.maketrans(",.", marks))).to_csv(sep=separator)
    )
    assert_array_equal(table.values, large)
    assert "thousands marks removed" in table.notes


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", ["Zürich", "µg/l", "5 €", "São Paulo", "m²"])
def test_one_name_tells_the_encoding(read, name, encoding):
    assert read(CSV.replace("é1", name).encode(encoding)).rows.names[0] == name


def test_text_that_begins_as_ascii_is_utf8(read, monkeypatch):
    monkeypatch.setattr(lines, "_HEAD", 40)
    content = CSV.replace("é1", "e1").replace("s 6", "Zürich")
    assert read(content).rows.names[-1] == "Zürich"
    with refused(match="not utf-8.*--encoding"):
        read(content.encode("cp1252"))


def test_another_code_page(read):
    content = CSV.replace("é1", "Łódź").encode("cp1250")
    assert read(content, encoding="cp1250").rows.names[0] == "Łódź"
    with refused(match="not a known encoding"):
        read(content, encoding="zip")


def test_what_was_inferred_is_said(read):
    notes = "; ".join(read(FRAME.assign(x=range(12), t="a").to_csv(sep=";", decimal=",")).notes)
    for part in (
        "12 samples × 3",
        "semicolon",
        "decimal commas",
        "'t'",
        "id: column 'x'",
        "in rows",
    ):
        assert part in notes


def test_suspect_columns_are_warned_of(read):
    with pytest.warns(UserWarning, match="'code' is used as data"):
        read(FRAME.set_axis(IDS).to_csv(index_label="code"), roles={"*": "measurement"})
    with pytest.warns(UserWarning, match="'class' is used as data"):
        read(FRAME.assign(**{"class": np.arange(12) % 2}).to_csv(), categories=False)


def with_cell(text):
    frame = FRAME.astype(object)
    frame.iloc[7, 1] = text
    return frame.to_csv()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_cell("high"), "line 9, column 'b': 'high' is not a number"),
        (with_cell("1_0"), "line 9, column 'b'"),
        (with_cell("1,234"), "line 9, column 'b'.*thousands"),
        (with_cell("inf"), r"line 9 \(row 's 2'\), column 'b' is inf"),
        (
            FRAME.assign(d=[f"{i}{unit}" for i in range(6) for unit in ("%", " g")]).to_csv(),
            "line 2, column 'd'",
        ),
        ("a,b\n1.5,2\nx,3\n2.5,4\n3.5,1", "line 3, column 'a': 'x'"),
        ("1.5,x,2\n1,2,3.5\n4,2,1\n3,3,2", "line 1, column 2.*header"),
        (CSV + "last,1.5\n", "line 14 has 2 cell"),
        (CSV + "last,1,2,3,4\n", "line 14 has 5 cell"),
        (with_cell(-9999), "line 9.*code for a missing value"),
        (FRAME.assign(d="5.3 ± 0.1").to_csv(), "line 2, column 'd'"),
        ("Depth,0.5,1,2\ns1,1,2,3\ns2,4,2,1\ns3,7,8,1", "may be names or data"),
        (CSV.replace("a,b,c", "37,30,25", 1), "may be names or data"),
        (CSV + ",1,2,3\n", "only the last row has no name"),
        ("a\tb\n1,234\t2\n3,500\t4\n7\t1", "a fraction or thousands"),
        ("a;b\n1.234;2\n3.500;4\n7;1", "a fraction or thousands"),
        ("x\n1,5\n1,25\n2,5\n3,75", "first column has no name"),
        ("a,b\n1.5,2,3\n2.5,1,1\n3.5,7,2", "first column has no name"),
        (FRAME.set_axis([400, 450, 550], axis=1).to_csv(), "may be names or data"),
        ("", "is empty"),
        (LINES[0], "no numbers"),
        ("\n".join(LINES[:3]), "2 sample"),
        (zipped(CSV, CSV), "hold the same cells"),
        (gzip.compress(CSV.encode())[:-20], "damaged"),
        (bytes(range(256)), "not a table"),
    ],
)
def test_refusals_name_the_file_and_the_place(read, content, message):
    with refused(match=f"misleading.xlsx: .*{message}"):
        read(content)


@pytest.mark.parametrize("cell", ["", "NA"])
def test_an_empty_cell_is_a_gap(read, cell):
    assert np.argwhere(np.isnan(read(with_cell(cell)).values)).tolist() == [[7, 1]]


@pytest.mark.parametrize("part", [np.tril, np.array])
def test_a_matrix_of_distances_is_not_taken_for_measurements(read, part):
    matrix = squareform(pdist(VALUES))
    content = pd.DataFrame(part(matrix)).to_csv()
    assert_allclose(read(content).values, matrix)
    with refused(match="looks like a distance matrix"):
        read(content, kind="features")


def test_remedies_work(read):
    assert read("x\n1,5\n1,25\n2,5", decimal=",").values.ravel().tolist() == [1.5, 1.25, 2.5]
    assert read("a\tb\n1,234\t2\n3,500.5\t4\n7\t1", decimal=".").values[:, 0].tolist() == [
        1234,
        3500.5,
        7,
    ]
    assert_array_equal(
        read(FRAME.set_axis([400, 450, 550], axis=1).to_csv(), header=True).values, VALUES
    )
    assert_array_equal(read(with_cell("high"), ignore=["B"]).values, VALUES[:, [0, 2]])
    assert read(PLAIN.to_csv(header=False), id_column=False).values.shape == (12, 4)


def test_limits(read):
    with refused(match="unpacks to more than"):
        read(gzip.compress(b"1,2\n" * 10**6), limits={"unpacked_gib": 0.001})
    with refused(match="unpacks to more than"):
        read(zipped(b"1,2\n" * 10**6), limits={"unpacked_gib": 0.001})
    with refused(match="over 10 rows"):
        read("1,2\n" * 2000, limits={"samples": 10})
    with refused(match="takes 3 to 10"):
        read(CSV, limits={"samples": 10})


def test_orientation(read):
    assert_array_equal(read(FRAME.T.to_csv(), samples_in="columns").values, VALUES)
    assert_array_equal(read(CSV, kind="expression").values, VALUES.T)
    with refused(match="samples_in"):
        read(FRAME.T.to_csv(), kind="expression")


def test_gene_descriptors_are_not_cells(read):
    content = FRAME.assign(Chr="1;1", Start="5;9", Strand="+", Length=900).to_csv()
    assert_array_equal(read(content, kind="expression").values, VALUES.T)


def test_series_keep_their_gaps_and_lose_their_dates(read):
    frame = FRAME.set_axis(pd.date_range("2020-01-01", periods=12)).assign(year=2020)
    frame.iloc[0, :2] = np.nan
    assert_array_equal(read(frame.to_csv(), kind="series").values, frame.to_numpy()[:, :3].T)


def test_presence_is_zero_or_one(read):
    present = FRAME > 5
    assert_array_equal(read(present.to_csv(), kind="presence").values, present)
    with refused(match="line 2.*column 'a' is 5.38"):
        read(CSV, kind="presence")


D = squareform(pdist(VALUES)).round(3)
POINTS = [f"p{i}" for i in range(12)]
SQUARE = pd.DataFrame(D, POINTS, POINTS)


@pytest.mark.parametrize(
    "content",
    [
        SQUARE.to_csv(),
        SQUARE.to_csv(index=False),
        "  12\n" + SQUARE.to_csv(sep=" ", header=False),
        "12\n" + "".join(f"p{i} {' '.join(map(str, row[:i]))}\n" for i, row in enumerate(D)),
        SQUARE.where(np.tri(12, k=-1) > 0).iloc[1:, :-1].to_csv(),
        SQUARE.to_csv(header=False),
        SQUARE.to_csv(header=False, index=False),
        SQUARE.to_csv(sep=" ", index_label=False),
        SQUARE[POINTS[::-1]].to_csv(),
        SQUARE[POINTS[::-1]].assign(who=POINTS).to_csv(index=False),
        pd.DataFrame(D).to_csv(),
        pd.DataFrame(D).to_csv(index=False),
        SQUARE.where(np.tri(12) > 0).to_csv(),
        SQUARE.where(np.tri(12, k=-1) > 0).to_csv(),
        SQUARE.where(np.tri(12) == 0).to_csv(),
        "\n".join(" ".join(map(str, row[: i + 1])) for i, row in enumerate(D)),
        "\n".join(map(str, squareform(D))),
    ],
)
def test_distance_files(read, content):
    assert_allclose(read(content, kind="distances").values, D)


def test_a_bad_distance_is_named(read):
    with refused(match="row 'p0' faces column 'p1'"):
        read(SQUARE.set_axis([*POINTS[1:], "z"], axis=1).to_csv(), kind="distances")
    with refused(match=r"d\('p0', 'p1'\) = 99"):
        read(SQUARE.to_csv().replace(str(D[0, 1]), "99", 1), kind="distances")


GROUPS = ["x", "y", None] * 4


def test_labels_in_a_column_of_another_case(read, tmp_path):
    table = read(FRAME.assign(Group=GROUPS).to_csv(), labels={"column": "group"})
    assert read_labels(table, tmp_path, {"column": "group"}) == GROUPS
    assert "4 without a label" in table.notes
    with refused(match="fits more than one"):
        read(FRAME.assign(Group=1, GROUP=2).to_csv(), labels={"column": "group"})
    with refused(match="Did you mean 'Group'"):
        read(FRAME.assign(Group=GROUPS).to_csv(), labels={"column": "grup"})


def test_annotations_in_rows_when_samples_are_columns(read, tmp_path):
    content = FRAME.assign(lon=2.5, lat=48.0).T.to_csv()
    table = read(content, kind="series", coordinates={"columns": ["lon", "lat"]})
    assert_array_equal(table.values, VALUES)
    assert read_coordinates(table, tmp_path, {"columns": ["lon", "lat"]})[0].tolist() == [2.5, 48]


def test_labels_in_the_names(read, tmp_path):
    labels = read_labels(read(CSV), tmp_path, {"pattern": "^([st])", "rename": {"t": "twins"}})
    assert labels == [None] * 3 + ["twins"] * 2 + ["s"] * 7


@pytest.mark.parametrize(
    "top", ["id,group\n", "group\n", "", "Groups\nid,group\n", "# c\n,group\n"]
)
def test_labels_in_a_second_file_are_joined_by_name(read, tmp_path, top):
    table, path = read(FRAME.set_axis(POINTS).to_csv()), tmp_path / "labels.csv"
    path.write_text(top + "".join(f"p{i},{GROUPS[i]}\n" for i in (10, 0, 9, 1, 3, 7, 6, 4)))
    assert read_labels(table, tmp_path, {"path": path}) == GROUPS
    with refused(match="none of its names"):
        read_labels(read(PLAIN.to_csv()), tmp_path, {"path": path})
    with refused(match="repeat 'twin'"):
        read_labels(read(CSV), tmp_path, {"path": path})


def test_the_goolam_count_table(samples):
    table = read_samples(samples / "Goolam_et_al_2015_count_table.zip", kind="expression")
    expected = pd.read_csv(samples / "Goolam_et_al_2015_count_table.zip", sep="\t")
    assert_array_equal(table.values, expected.T)
    assert table.rows.names == list(expected.columns)
