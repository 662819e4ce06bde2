import gzip
import pickle
import struct

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
import rdata
import scipy.io
from numpy.testing import assert_array_equal
from reading import read_samples
from refusals import refused
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

from osil._read.annotations import read_labels

COUNTS = np.random.default_rng(0).poisson(2, (6, 9)).astype(float)
CELLS, GENES = [f"c{i}" for i in range(6)], ["NA", "001", "twin", "twin", *"abcde"]
TYPES = list("xyxyxy")


def read(path, kind="expression", **options):
    return read_samples(path, kind=kind, **options)


def check(table, stays_sparse=False):
    assert sparse.issparse(table.values) == stays_sparse
    assert_array_equal(table.values.toarray() if stays_sparse else table.values, COUNTS)
    assert (table.rows.names, table.columns.names) == (CELLS, GENES)


def test_xlsx(tmp_path):
    path, frame = tmp_path / "book.xlsx", pd.DataFrame(COUNTS, CELLS, GENES)
    frame.to_excel(path, startrow=2, startcol=1)
    check(read(path, "features"))
    with pd.ExcelWriter(path) as book:
        frame.to_excel(book, sheet_name="Cells")
        frame.T.to_excel(book, sheet_name="Genes")
    check(read(path, select="genes"))
    with refused(match="sheets 'Cells', 'Genes'"):
        read(path)
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["Counted in May", "Version", 2]}).to_excel(
            book, sheet_name="Notes", index=False
        )
        frame.to_excel(book, sheet_name="Cells")
    check(table := read(path, "features"))
    assert "left out as notes: sheet 'Notes'" in table.notes


@pytest.mark.filterwarnings("ignore:Variable names")
@pytest.mark.parametrize("form", [np.array, sparse.csr_matrix, sparse.csc_matrix])
def test_h5ad(tmp_path, form):
    path, is_sparse = tmp_path / "cells.h5ad", form is not np.array
    obs, var = pd.DataFrame({"Type": TYPES}, CELLS), pd.DataFrame(index=GENES)
    adata = anndata.AnnData(form(COUNTS), obs, var)
    adata.write_h5ad(path)
    check(table := read(path, labels={"column": "type"}), is_sparse)
    assert read_labels(table, path, {"column": "type"}) == TYPES

    adata.raw = adata.copy()
    adata.layers["counts"], adata.X = adata.X.copy(), adata.X * 2
    adata.obsm["X_pca"], adata.obsp["distances"] = COUNTS[:, :2], sparse.csr_matrix((6, 6))
    adata.write_h5ad(path)
    for part in ("raw", "layers/counts", "counts"):
        check(read(path, select=part), is_sparse)
    assert_array_equal(read(path, "features", select="obsm/X_pca").values, COUNTS[:, :2])
    with refused(match="Did you mean 'obsm/X_pca'"):
        read(path, select="obsm/pca")
    with refused(match="neighbour graph"):
        read(path, "distances", select="obsp/distances")


@pytest.mark.parametrize("version", [2, 3])
def test_10x_folder(tmp_path, version):
    scipy.io.mmwrite(tmp_path / "matrix.mtx", sparse.coo_matrix(COUNTS.T))
    (tmp_path / "barcodes.tsv").write_text("\n".join(CELLS))
    name, kind = ("genes.tsv", "") if version == 2 else ("features.tsv", "\tGene Expression")
    (tmp_path / name).write_text("\n".join(f"E{i}\t{gene}{kind}" for i, gene in enumerate(GENES)))
    assert_array_equal(read(tmp_path / "matrix.mtx").values.toarray(), COUNTS)
    for path in list(tmp_path.iterdir()) if version == 3 else ():
        path.with_name(f"{path.name}.gz").write_bytes(gzip.compress(path.read_bytes()))
        path.unlink()
    check(read(tmp_path), stays_sparse=True)


def test_10x_hdf5(tmp_path):
    X = sparse.csr_matrix(COUNTS.astype(np.int32))
    parts = {"data": X.data, "indices": X.indices, "indptr": X.indptr, "shape": X.shape[::-1]}
    texts = {"barcodes": CELLS, "features/name": GENES, "features/id": list("123456789")}
    texts |= {"features/feature_type": ["Gene Expression"] * 9, "features/genome": ["mm10"] * 9}
    with h5py.File(tmp_path / "cells.h5", "w") as file:
        for key, value in (parts | {k: np.array(v, "S") for k, v in texts.items()}).items():
            file[f"matrix/{key}"] = value
    check(read(tmp_path / "cells.h5"), stays_sparse=True)


@pytest.mark.parametrize("form", ["h5ad", "h5", "folder"])
def test_antibodies_are_left_out_and_named(tmp_path, form):
    X, path = sparse.csr_matrix(np.c_[COUNTS, np.arange(6) + 900]), tmp_path / "cells"
    names, kinds = [*GENES, "CD3"], ["Gene Expression"] * 9 + ["Antibody Capture"]
    if form == "h5ad":
        var = pd.DataFrame({"feature_types": kinds}, names)
        with pytest.warns(UserWarning, match="not unique"):
            anndata.AnnData(X, pd.DataFrame(index=CELLS), var).write_h5ad(path)
    elif form == "h5":
        parts = {"data": X.data, "indices": X.indices, "indptr": X.indptr, "shape": X.shape[::-1]}
        texts = {"barcodes": CELLS, "features/name": names, "features/id": list("0123456789")}
        texts |= {"features/feature_type": kinds, "features/genome": ["mm10"] * 9 + [""]}
        with h5py.File(path, "w") as file:
            for key, value in (parts | {k: np.array(v, "S") for k, v in texts.items()}).items():
                file[f"matrix/{key}"] = value
    else:
        for kind, matrix in (("filtered", X), ("raw", X * 2)):
            (own := path / f"outs/{kind}_feature_bc_matrix").mkdir(parents=True)
            scipy.io.mmwrite(own / "GSM1_matrix.mtx", matrix.T)
            (own / "GSM1_barcodes.tsv").write_text("\n".join(CELLS))
            (own / "GSM1_features.tsv").write_text(
                "\n".join(map("\t".join, zip(names, names, kinds, strict=True)))
            )
    check(table := read(path), stays_sparse=True)
    assert "left out as not gene expression (Antibody Capture): column 'CD3'" in table.notes
    with refused(match="obsm/X_pca"):
        read(path, select="obsm/X_pca")


@pytest.mark.parametrize(
    ("groups", "message"),
    [(["observation", "sample"], "BIOM"), (["row_attrs", "col_attrs"], "loom"), (["x"], "HDF5")],
)
def test_other_hdf5_files_are_named(tmp_path, groups, message):
    with h5py.File(tmp_path / "x", "w") as file:
        for name in groups:
            file.create_group(name)
    with refused(match=f"this is an? {message}"):
        read(tmp_path / "x")


def rds(path, vector, **attributes):
    """A vector with attributes, in R's serialisation format."""

    def ints(*values):
        return struct.pack(f">{len(values)}i", *values)

    def text(value):
        return ints(0x40009, len(value)) + value.encode()

    def item(values, flags=0):
        if isinstance(values, tuple):
            return ints(19 | flags, len(values)) + b"".join(map(item, values))
        if isinstance(values[0], str):
            return ints(16, len(values)) + b"".join(map(text, values))
        if isinstance(values[0], int):
            return ints(13, len(values), *values)
        return ints(14 | flags, len(values)) + np.array(values, ">f8").tobytes()

    pairs = b"".join(ints(0x402, 1) + text(key) + item(value) for key, value in attributes.items())
    body = item(vector, 0x300 if "class" in attributes else 0x200) + pairs + ints(254)
    path.write_bytes(gzip.compress(b"X\n" + ints(2, 0x40300, 0x20300) + body))
    return path


def test_r_matrix_and_dist(tmp_path):
    check(read(rds(tmp_path / "m.rds", COUNTS.ravel(), dim=[9, 6], dimnames=(GENES, CELLS))))
    path = rds(tmp_path / "d.rds", pdist(COUNTS), Size=[6], Labels=CELLS, **{"class": ["dist"]})
    table = read(path, "distances")
    assert_array_equal(table.values, squareform(pdist(COUNTS)))
    assert table.rows.names == CELLS
    with refused(match="--kind distances"):
        read(path, "features")


def test_r_data_frames(tmp_path):
    path, frame = tmp_path / "data.rda", pd.DataFrame(COUNTS, columns=list("abcdefghi"))
    frame.index = pd.Index(CELLS, dtype=object)  # rdata cannot write pandas 3's strings
    rdata.write_rda(path, {"plain": frame, "typed": frame.assign(type=pd.Categorical(TYPES))})
    assert_array_equal(read(path, "features", select="plain").values, COUNTS)
    table = read(path, "features", select="typed", labels={"column": "type"})
    assert_array_equal(table.values, COUNTS)
    assert (table.rows.names, read_labels(table, path, {"column": "type"})) == (CELLS, TYPES)
    with refused(match="objects 'plain', 'typed'"):
        read(path)


def test_an_r_data_frame_never_loses_a_repeated_column(tmp_path):
    attributes = {"names": ["a", "a"], "class": ["data.frame"], "row.names": CELLS}
    table = read(rds(tmp_path / "f.rds", (COUNTS[:, 0], COUNTS[:, 1]), **attributes), "features")
    assert_array_equal(table.values, COUNTS[:, :2])


def test_npy(tmp_path):
    np.save(tmp_path / "x.npy", COUNTS.astype(np.int16))
    assert_array_equal(read(tmp_path / "x.npy", "features").values, COUNTS)
    np.save(tmp_path / "d.npy", pdist(COUNTS))
    assert_array_equal(read(tmp_path / "d.npy", "distances").values, squareform(pdist(COUNTS)))


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled(tmp_path):
    trap = Trap(tmp_path / "sprung")
    np.save(tmp_path / "x.npy", np.array([trap]))
    (tmp_path / "x.pkl").write_bytes(pickle.dumps(trap))
    for name in ("x.npy", "x.pkl"):
        with refused(match="pickle"):
            read(tmp_path / name)
    assert not trap.path.exists()


def test_a_declared_size_is_refused_before_reading(tmp_path):
    path = tmp_path / "huge.mtx"
    path.write_text(f"%%MatrixMarket matrix coordinate real general\n{10**7} {10**6} {10**12}\n")
    with refused(match="GiB of memory"):
        read(path)
