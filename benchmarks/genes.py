"""From the genes of labelled cells to clusters: `osil report` beside scanpy's tutorial."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import anndata
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.metrics import adjusted_rand_score

from benchmarks.labelled import FOLDER
from benchmarks.made_up import atlas_counts
from benchmarks.workload import THREADS
from osil._core.partitions import best_jaccard
from osil._core.types import Ints
from osil._infer.patterns import looks_like_counts

_WITH_GENES = ("pbmc3k", "mouse_bladder", "camp", "pollen")  # of the family `cells`
_SMALLEST_CLASS = 5


def _ours(cells: Any) -> Ints:
    """Cells that quality control drops are one further cluster."""
    with tempfile.TemporaryDirectory() as folder:
        cells.write_h5ad(Path(folder, "cells.h5ad"))
        command = [sys.executable, "-m", "osil", "report", "cells.h5ad"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        clusters = anndata.read_h5ad(Path(folder, "reports/cells/clustered.h5ad")).obs["osil"]
    return pd.factorize(clusters.reindex(cells.obs_names), use_na_sentinel=False)[0]


def _tutorial(cells: Any) -> Iterator[Ints]:
    import scanpy

    if looks_like_counts(cells.X):
        scanpy.pp.normalize_total(cells)
        scanpy.pp.log1p(cells)
    scanpy.pp.highly_variable_genes(cells, n_top_genes=2000)
    scanpy.pp.pca(cells, 30)
    scanpy.pp.neighbors(cells, transformer="sklearn")
    for resolution in (0.5, 1):
        scanpy.tl.leiden(cells, resolution, flavor="igraph", n_iterations=2)
        yield cells.obs["leiden"].cat.codes.to_numpy()


def _scores(path: Path | None) -> list[float]:
    given = anndata.read_h5ad(path) if path else atlas_counts(2500, 9)
    classes = pd.Categorical(given.obs["label"].astype(object).replace("", None)).codes
    cells, known = (
        anndata.AnnData(given.X, given.obs.drop(columns="label"), given.var),
        classes >= 0,
    )
    large, scores = np.bincount(classes[known]) >= _SMALLEST_CLASS, []
    for labels in (_ours(cells), *_tutorial(cells)):
        both = classes[known], labels[known]
        scores += [adjusted_rand_score(*both), best_jaccard(*both)[large].mean()]
    return scores


def rows() -> Iterator[list[str]]:
    paths = [
        *sorted(FOLDER.glob("genes/*.h5ad")),
        *(FOLDER / f"cells/{x}.h5ad" for x in _WITH_GENES),
    ]
    sets: dict[str, Path | None] = {path.stem: path for path in paths if path.exists()}
    sets = sets or {"made-up cells": None}
    scores = np.array(Parallel(THREADS)(delayed(_scores)(path) for path in sets.values()))
    yield ["ARI / types", "`osil report`", "The tutorial, Leiden at 0.5", "Leiden at 1"]
    for name, row in (*zip(sets, scores, strict=True), ("Mean", scores.mean(axis=0))):
        yield [name, *(f"{ari:.3f} / {types:.3f}" for ari, types in row.reshape(-1, 2))]
