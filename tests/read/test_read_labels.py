"""Labels as collections of sets keep them, and the older files that hold such sets."""

import h5py
import numpy as np
import pandas as pd
import pytest
import rdata
from reading import prepared, read_samples
from refusals import refused

from osil._read.annotations import read_labels

X = np.random.default_rng(0).poisson(3, (6, 4)).astype(float)
TYPES = [*"aabbab"]


def labels_of(path, spec, **keys):
    return read_labels(read_samples(path, **keys), path, spec)


@pytest.fixture
def points(tmp_path):
    np.savetxt(tmp_path / "x.txt", X + 0.5)
    return tmp_path / "x.txt"


@pytest.mark.parametrize("heading", [[], ["type"]])
def test_a_single_column_is_taken_in_order(points, heading):
    (path := points.with_name("y.txt")).write_text("\r\n".join([*heading, *TYPES[:5], "NA"]))
    assert labels_of(points, {"path": path}) == [*TYPES[:5], None]


@pytest.mark.parametrize("lines", [TYPES[:5], [*TYPES, "a"], ["type", *TYPES[1:]]])
def test_a_miscount_is_refused(points, lines):
    (path := points.with_name("y.txt")).write_text("\n".join(lines))
    with refused(match="labels.* for 6 samples"):
        labels_of(points, {"path": path})


def test_labels_on_a_second_header_above_clones_that_repeat(tmp_path):
    clones = ["810512", "810512", "null", "24642___1"]
    lines = [
        ["", *"uvwxyz"],
        ["", *TYPES],
        *([x, *map(str, X[:, j])] for j, x in enumerate(clones)),
    ]
    (path := tmp_path / "x.txt").write_text("\n".join(map("\t".join, lines)))
    keys = {"kind": "expression", "samples_in": "columns"}
    assert labels_of(path, {"line": 2}, **keys) == TYPES
    assert (read_samples(path, **keys).values == X).all()
    with refused(match="line 9 has no cell for each of 6"):
        labels_of(path, {"line": 9}, **keys)


def test_a_data_frame_of_r_is_joined_by_barcodes_without_their_suffix(tmp_path):
    barcodes = ["AAAC", "AAAG", "AAAT", "AACA", "AACC", "AACG"]
    pd.DataFrame(X, [f"{x}-1" for x in barcodes], [*"wxyz"]).to_csv(tmp_path / "x.csv")
    types = pd.Categorical(TYPES, pd.Index([*"ab"], object))  # rdata cannot write pandas 3's texts
    frame = pd.DataFrame({"n": X[:, 0], "type": types}, pd.Index(barcodes, object))[::-1]
    frame.columns = frame.columns.astype(object)
    rdata.write_rda(tmp_path / "y.rda", {"meta": frame})
    assert labels_of(tmp_path / "x.csv", {"path": tmp_path / "y.rda", "column": "type"}) == TYPES


def test_plain_hdf5(tmp_path):
    with h5py.File(path := tmp_path / "x.h5", "w") as file:
        file["data/X"], file["Y"], file["types"] = X.astype(int), [1.0, 1, 2, 2, 1, 2], TYPES
    keys = {"select": "data/X", "kind": "expression", "samples_in": "rows"}
    assert (read_samples(path, **keys).values == X).all()
    assert labels_of(path, {"select": "Y"}, **keys) == [*"112212"]
    assert labels_of(path, {"select": "types"}, **keys) == TYPES
    for select, says in (
        (None, "the matrices 'data/X'"),
        ("Y", "not a matrix"),
        ("Z", "no array 'Z'"),
    ):
        with refused(match=says):
            read_samples(path, **{"select": select} if select else {})


def test_an_h5ad_from_before_anndata_0_7(tmp_path):
    with h5py.File(path := tmp_path / "old.h5ad", "w") as file:
        file["X"] = X
        file["obs"] = np.array([*zip("uvwxyz", TYPES, strict=True)], [("index", "S1"), ("t", "S1")])
        file["var"] = np.array([(x,) for x in "ghij"], [("index", "S1")])
    cells = prepared(path, labels={"column": "t"}, quality_control=False)[0]
    assert [*cells.obs["label"]] == TYPES
    assert (cells.layers["counts"].toarray() == X).all()
