"""Data sets with known classes, by family."""

import os
from collections.abc import Iterator
from pathlib import Path

import anndata
import pandas as pd
from sklearn import datasets

from osil import simulate
from osil._core.types import Floats, Ints
from osil._prepare.measurements import scaled

# A folder of CSV or h5ad files for each family, with the classes in `label`.
FOLDER = Path(os.environ.get("OSIL_BENCHMARK", Path(__file__).parents[2] / "shared/benchmark"))

Labelled = tuple[str, str, Floats, Ints]  # family, name, points, and classes with -1 for noise


def from_folder(folder: Path) -> Iterator[Labelled]:
    for family in ("points", "tables"):
        for path in sorted(folder.glob(f"{family}/*.csv")):
            table = pd.read_csv(path)
            classes, X = pd.Categorical(table.pop("label")).codes, table.to_numpy(float)
            yield family, path.stem, scaled(X) if family == "tables" else X, classes
    for family in ("cells", "subtypes", "bulk", "batches"):
        for path in sorted(folder.glob(f"{family}/*.h5ad")):
            cells = anndata.read_h5ad(path, backed="r")
            classes = pd.Categorical(cells.obs["label"].astype(object).replace("", None)).codes
            X = cells.obsm["corrected" if family == "batches" else "X_pca"]
            yield family, path.stem, X.astype(float), classes


def built_in() -> Iterator[Labelled]:
    for name in ("iris", "wine", "breast_cancer", "digits"):
        X, classes = getattr(datasets, f"load_{name}")(return_X_y=True)
        yield "tables", name, scaled(X), classes
    for dgp in range(1, 10):
        yield "simulated", f"dgp{dgp}", *simulate(dgp)
