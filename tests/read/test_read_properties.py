"""Random tables come back from every format. Damaged files get a message, and sound ones none."""

import warnings
from contextlib import suppress
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
import rdata
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal
from reading import read_samples
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

from osil._core.errors import InputError
from osil._read.text import lines


def tsv(frame, **options):
    return frame.to_csv(sep="\t", **options)


def text(make):
    return lambda frame, path: path.write_text(make(frame))


def arff(frame):
    head = "".join(f"@ATTRIBUTE '{name}' REAL\n" for name in frame)
    return (
        f"% made up\n@RELATION r\n@ATTRIBUTE id string\n{head}@DATA\n{frame.to_csv(header=False)}"
    )


def gct(frame):
    n, width = frame.shape
    table = pd.concat([pd.DataFrame("x", ["batch"], frame.index), frame.T])
    table.insert(0, "symbol", "na")
    return f"#1.3\n{width}\t{n}\t1\t1\n{tsv(table, index_label='id')}"


def geo(frame):
    body = tsv(frame.T, index_label="ID_REF", quoting=2)
    return f'!Series_title\t"5" wide"\n!series_matrix_table_begin\n{body}!series_matrix_table_end\n'


def shared(frame):
    lead = pd.DataFrame({"label": "unique", "Group": frame.index, "numOtus": frame.shape[1]})
    return tsv(pd.concat([lead, frame.reset_index(drop=True)], axis=1), index=False)


def ten_x(frame, path):
    path.mkdir()
    scipy.io.mmwrite(path / "matrix.mtx", sparse.coo_matrix(frame.T))
    (path / "barcodes.tsv").write_text("\n".join(frame.index))
    (path / "genes.tsv").write_text("\n".join(frame.columns))


def excel(frame, path):
    with path.open("wb") as file:
        frame.to_excel(file, engine="openpyxl")


TABLES = {
    "csv": text(pd.DataFrame.to_csv),
    "semicolons": text(lambda frame: frame.to_csv(sep=";", decimal=",")),
    **{make.__name__: text(make) for make in (tsv, arff, gct, geo, shared)},
    "xlsx": excel,
    "parquet": pd.DataFrame.to_parquet,
    "feather": lambda frame, path: frame.reset_index().to_feather(path),
    "rds": lambda frame, path: rdata.write_rds(path, frame, compression=None),
    "h5ad": lambda frame, path: anndata.AnnData(frame).write_h5ad(path),
    "10x": ten_x,
}


def random_table(seed):
    rng = np.random.default_rng(seed)
    n, width = rng.integers(4, 40), rng.integers(2, 30)
    draws = rng.normal(0, 30, (n, width)).round(2), rng.poisson(rng.gamma(2, 9, width), (n, width))
    index = pd.Index([f"s{i}" for i in rng.permutation(n)], dtype=object)
    return pd.DataFrame(draws[seed % 2], index, [f"v{j}" for j in range(width)], float)


@pytest.mark.parametrize("form", TABLES)
def test_a_random_table_comes_back(tmp_path, form):
    for seed in range(8):
        TABLES[form](frame := random_table(seed), path := tmp_path / str(seed))
        with warnings.catch_warnings():
            warnings.filterwarnings("error", module="osil")
            table = read_samples(path)
        assert_array_equal(sparse.csr_matrix(table.values).toarray(), frame)
        assert (table.rows.names, table.columns.names) == ([*frame.index], [*frame.columns])


SHAPES = {
    "square": lambda row, i: row,
    "lower": lambda row, i: row[:i],
    "lower with diagonal": lambda row, i: row[: i + 1],
    "upper": lambda row, i: row[i + 1 :],
    "upper with diagonal": lambda row, i: row[i:],
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("wrap", [4, 99])
@pytest.mark.parametrize("name", ["t{} ", "90{} ", "Moth {} ", "Glued_{:04}"])
def test_phylip_dialects(tmp_path, shape, wrap, name):
    D = squareform(pdist(np.random.default_rng(0).random((9, 3)))).round(4)
    lines = [f" {len(D)}"]
    for i, row in enumerate(D):
        cells = [
            f"{x:.4f}" + ("\n" if j % wrap == wrap - 1 else "")
            for j, x in enumerate(SHAPES[shape](row, i))
        ]
        lines.append(name.format(i) + " ".join(cells).rstrip())
    (tmp_path / "d").write_text("\n".join(lines))
    table = read_samples(tmp_path / "d")
    assert_allclose(table.values, D)
    assert table.rows.names == [name.format(i).strip() for i in range(9)]


@pytest.mark.parametrize("form", [form for form in TABLES if form != "10x"])
@pytest.mark.filterwarnings("ignore")
def test_a_mutated_file_is_read_or_refused(tmp_path, form):
    rng, path = np.random.default_rng(0), tmp_path / "file"
    TABLES[form](random_table(1), path)
    whole, refused = path.read_bytes(), 0
    for turn in range(12 if form in ("h5ad", "xlsx") else 40):
        at, junk = rng.integers(len(whole)), rng.choice([b"", b"\n", b'"', b"x", b"\xff", b",,"])
        rest = b"" if turn % 4 == 0 else whole[at + rng.integers(30) :]
        path.write_bytes(whole[:at] + junk + rest)
        refused += 1
        with suppress(InputError):
            assert np.isfinite(read_samples(path).values).all()
            refused -= 1
    assert refused


@pytest.mark.parametrize(
    "change",
    [
        ("", ""),
        ("\ns3,", "\n\ns3,"),
        ("\ns3,", "\n# note\ns3,"),
        ("\ns3,", "\ns3,1\ns99,"),
        ("\ns3,", "\ns3,x"),
    ],
)
def test_the_bulk_way_agrees_with_the_careful_one(tmp_path, monkeypatch, change):
    frame = pd.concat([random_table(0).rename("{}b".format)] * 9 + [random_table(0)])
    frame.iloc[5, -1] = np.nan
    (tmp_path / "t").write_text("Title\n" + frame.to_csv().replace(*change))

    def outcome():
        try:
            table = read_samples(tmp_path / "t", kind="series", samples_in="rows")
        except InputError as error:
            return str(error)
        return table.values, table.rows.names, table.rows.places, table.notes

    careful = outcome()
    monkeypatch.setattr(lines, "_LARGE", 0)
    np.testing.assert_equal(outcome(), careful)


def test_public_tables_draw_no_warning(benchmark_sets):
    paths = sorted(Path(benchmark_sets).glob("*/*.csv"))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for path in paths:
            table = read_samples(path, labels={"column": "label"}, categories=False)
            assert_allclose(table.values, pd.read_csv(path).drop(columns="label"))
    assert len(paths) > 15
