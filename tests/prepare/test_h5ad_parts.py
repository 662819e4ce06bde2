"""Our reading of h5ad, against anndata's."""

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

from osil._prepare.h5ad_parts import read_frame, read_rows

VALUES = np.random.default_rng(0).poisson(0.5, (4, 9)).astype(float)
COLUMNS = {
    "text": ["é", "b", "", "=d"],
    "repeats": ["a", None, "a", "b"],
    "ordered": pd.Categorical([3, 1, 1, 2], [3, 2, 1], ordered=True),
    "number": [0.5, np.nan, 1, 2],
    "flag": [True, False, True, True],
    "count": pd.array([1, None, 3, 4], "Int64"),
}


@pytest.mark.parametrize("form", [np.array, sparse.csr_matrix, sparse.csc_matrix])
def test_frames_and_rows_are_anndatas(form, tmp_path):
    anndata.AnnData(form(VALUES), pd.DataFrame(COLUMNS, [*"1234"])).write_h5ad(tmp_path / "a.h5ad")
    theirs = anndata.read_h5ad(tmp_path / "a.h5ad")
    with h5py.File(tmp_path / "a.h5ad") as file:
        pd.testing.assert_frame_equal(read_frame(file["obs"]), theirs.obs)
        assert read_frame(file["var"]).index.equals(theirs.var.index)
        rows = read_rows(file["X"], slice(1, 3))
    assert sparse.issparse(rows) == (form is not np.array)
    assert_array_equal(sparse.csr_matrix(rows).toarray(), VALUES[1:3])
