"""`osil report -k` on tables, beside scikit-learn's k-means on the same prepared data."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import anndata
import numpy as np
from sklearn.cluster import KMeans
from sklearn.metrics import silhouette_score

from benchmarks.labelled import FOLDER
from benchmarks.processes import reported
from osil._core.types import Floats, Ints

_KS = 4, 5, 6
_CUSTOMERS = "CC_GENERAL.csv", "Wholesale.csv", "EastWestAirlines.xlsx"


def _cut(file: Path, k: int, options: list[str], folder: Path) -> tuple[Floats, Ints]:
    labels = reported(folder, file, "cut", "-k", k, *options).to_numpy()
    return anndata.read_h5ad(folder / "data/processed/cut/prepared.h5ad").obsm["points"], labels


def _row(file: Path, options: list[str]) -> list[str]:
    cells = []
    with tempfile.TemporaryDirectory() as folder:
        for k in _KS:
            X, ours = _cut(file, k, options, Path(folder))
            both = ours, KMeans(k, n_init=10, random_state=0).fit_predict(X)
            widths = " / ".join(f"{silhouette_score(X, labels):.3f}" for labels in both)
            shares = " / ".join(f"{np.bincount(labels).min() / len(X):.1%}" for labels in both)
            cells.append(f"{widths}; {shares}")
    return [file.stem, *cells]


def rows() -> Iterator[list[str]]:
    yield ["ASW; smallest cluster, ours / k-means'", *(f"k = {k}" for k in _KS)]
    for name in _CUSTOMERS:
        yield _row(FOLDER.parent / "samples" / name, [])
    for file in sorted(FOLDER.glob("tables/*.csv")):
        yield _row(file, ["--ignore", "label"])
