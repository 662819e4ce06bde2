"""Whole calls from coordinates, beside what a user would run instead."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import anndata
import numpy as np
import pandas as pd
import scanpy
from sklearn.cluster import KMeans
from sklearn.metrics import silhouette_samples, silhouette_score
from threadpoolctl import threadpool_limits

from benchmarks.made_up import atlas
from benchmarks.workload import THREADS, points, seconds, sweep
from osil import AutoSil, OSil, silhouette
from osil._core.types import Floats
from osil._infer.samples import read_samples
from osil._prepare.prepare import inferred_table
from osil._read.options import Options


def _row(case: str, ours: float, peer: str, theirs: float) -> list[str]:
    return [case, f"{ours:.2f}", peer, f"{theirs:.2f}", f"{ours / theirs:.2f}"]


def _silhouettes() -> Iterator[list[str]]:
    X = points(20_000, 30)
    scan = np.array([KMeans(k, random_state=0).fit_predict(X) for k in range(2, 13)])
    unrelated = np.random.default_rng(0).permuted(scan, axis=1)
    for threads in (THREADS, 1):
        with threadpool_limits(threads):
            one = seconds(silhouette, X, scan[6], n_jobs=threads, repeats=3)
            theirs = seconds(silhouette_samples, X, scan[6], repeats=2)
        yield _row(f"`silhouette`, 20,000 × 30, n_jobs = {threads}", one, "scikit-learn's", theirs)
    for name, labels in (("from k-means", scan), ("at random", unrelated)):
        taken = seconds(silhouette, X, labels, repeats=3)
        yield _row(f"the same, eleven labellings {name}", taken, "one labelling", one)


def _as_in_a_report(path: Path) -> None:
    with inferred_table({}, path):
        pass


def _reading() -> Iterator[list[str]]:
    frame = pd.DataFrame(points(440_000, 50)).add_prefix("x").rename("s{}".format)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        frame.to_csv(path, float_format="%.6f")
        peer = "`pandas.read_csv`", seconds(pd.read_csv, path, repeats=2)
        case = f"reading a CSV of {path.stat().st_size / 1e6:.0f} MB"
        yield _row(case, seconds(read_samples, path, Options(guesses=True), repeats=2), *peer)
        yield _row("the same, and inferring its study", seconds(_as_in_a_report, path), *peer)


def _long_table() -> list[str]:
    days = pd.date_range("1950", periods=25_000).astype(str)
    index = pd.MultiIndex.from_product([[f"ST{i:05}" for i in range(400)], days])
    rain = pd.Series(np.random.default_rng(0).gamma(1, 5, len(index)).round(1), index, name="PRCP")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "long.csv")
        rain.to_csv(path, index_label=["STATION", "DATE"])
        ours = seconds(read_samples, path, Options("series", guesses=True))
        theirs = seconds(pd.read_csv, path)
    return _row("reading a long table of ten million rows", ours, "`pandas.read_csv`", theirs)


def _scanpy(X: Floats) -> None:
    cells = anndata.AnnData(X.astype(np.float32))
    scanpy.settings.n_jobs = THREADS
    scanpy.pp.neighbors(cells, use_rep="X")
    scanpy.tl.leiden(cells, flavor="igraph", n_iterations=2)


def _against_a_sweep(model: Any, n: int) -> list[str]:
    X, repeats = points(n), 1 if isinstance(model, OSil) and n > 1000 else 3
    taken, case = seconds(model.fit, X, repeats=repeats), f"`{type(model).__name__}()`, n = {n:,}"
    return _row(case, taken, "a sweep", seconds(sweep, X, repeats=3))


def rows() -> Iterator[list[str]]:
    yield ["Call", "Seconds", "Beside it", "Seconds", "Ratio"]
    yield from _silhouettes()
    yield from _reading()
    yield _long_table()
    autosil, osil = AutoSil(n_jobs=THREADS), OSil(n_jobs=THREADS)
    for call, n in ((autosil.fit, 1000), (osil.fit, 50), (_scanpy, 10_000)):  # compile
        call(points(n))
    yield _against_a_sweep(autosil, 5000)
    for name, X in (("", points(100_000, 30)), (", an atlas", atlas(100_000, 100)[0])):
        taken, case = seconds(autosil.fit, X), f"`AutoSil()`, 100,000 × 30{name}"
        yield _row(case, taken, "scanpy's neighbours and Leiden", seconds(_scanpy, X))
    yield from (_against_a_sweep(osil, n) for n in (150, 2000, 5000))
    X, model = points(50_000), OSil(8, search="eager", init="kmeans", n_jobs=THREADS)
    taken = seconds(model.fit, X)
    with threadpool_limits(THREADS):
        theirs = seconds(silhouette_score, X, model.labels_)
    yield _row("OSil without the matrix, k = 8, n = 50,000", taken, "`silhouette_score`", theirs)
