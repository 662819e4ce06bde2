"""`osil assign` on held-out samples and at size, and `osil.borders` beside AutoSil."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
from sklearn.cluster import KMeans

import osil
from benchmarks.labelled import FOLDER
from benchmarks.processes import reported, watched
from benchmarks.workload import THREADS, points, seconds
from osil._core.types import Flags

_OSIL = [sys.executable, "-m", "osil"]
_CONFIDENT, _FOLDS, _LARGE = 0.8, 5, 100_000
_PENGUINS = FOLDER.parent / "samples/penguins.csv"

Writer = Callable[[Flags, Path], object]


def _assigned(folder: Path, study: str, file: str) -> pd.DataFrame:
    result = folder / "assigned.tsv"
    with result.open("w") as output:
        words = [*_OSIL, "assign", study, file]
        subprocess.run(words, cwd=folder, stdout=output, stderr=subprocess.DEVNULL, check=True)
    return pd.read_csv(result, sep="\t").dropna().set_index("sample")


def _held_out(name: str, n: int, write: Writer, ending: str, folder: Path) -> Iterator[list[str]]:
    """A study of four fifths places the rest, whose truth is their cluster among all samples.

    That study is given those clusters; or it finds its own, which are matched to them.
    """
    write(np.ones(n, bool), folder / f"{name}{ending}")
    whole = reported(folder, f"{name}{ending}", name)
    given = "--clusters", f"reports/{name}/clusters.tsv"
    for way, options in {"given": given, "found": ()}.items():
        parts = []
        for fold in range(_FOLDS):
            held, study = np.random.default_rng(0).permutation(n) % _FOLDS == fold, f"{way}{fold}"
            write(~held, folder / f"most{ending}")
            write(held, folder / f"new{ending}")
            of_study = reported(folder, f"most{ending}", name + study, *options)
            new = _assigned(folder, name + study, f"new{ending}")
            meaning = whole.reindex(of_study.index).groupby(of_study).agg(lambda x: x.mode()[0])
            parts.append(new.assign(agrees=new["cluster"].map(meaning) == whole.reindex(new.index)))
        assigned = pd.concat(parts)
        sure = assigned[assigned["confidence"] >= _CONFIDENT]
        shares = len(sure) / len(assigned), sure["agrees"].mean(), assigned["outlier"].mean()
        text = "{:.0%} confident, of which {:.1%} agree; {:.1%} outliers".format(*shares)
        yield [f"`osil assign`, held-out fifths of {name}, clusters {way}", text]


def _left_out(name: str, folder: Path) -> Iterator[list[str]]:
    """Each type of 30 cells or more is in turn kept from the study, with a quarter of the rest."""
    cells = anndata.read_h5ad(FOLDER / f"{name}.h5ad")
    types, held = cells.obs.pop("label"), np.random.default_rng(0).random(len(cells)) < 0.25
    found, others = [], []
    for number, kind in enumerate(types.value_counts().loc[lambda sizes: sizes >= 30].index):
        is_new, study = (types == kind).to_numpy(), f"{Path(name).name}-{number}"
        cells[~(held | is_new)].write_h5ad(folder / "most.h5ad")
        cells[held | is_new].write_h5ad(folder / "new.h5ad")
        reported(folder, "most.h5ad", study)
        marked = _assigned(folder, study, "new.h5ad")["outlier"].to_numpy()
        found.append(f"{kind} {marked[is_new[held | is_new]].mean():.0%}")
        others.append(marked[~is_new[held | is_new]].mean())
    yield [
        f"outliers of a type left out of {name}",
        f"{', '.join(found)}; others {np.mean(others):.1%}",
    ]


def _ratio(case: str, ours: float, theirs: float) -> list[str]:
    return [case, f"{ours:.1f} s / {theirs:.1f} s = {ours / theirs:.2f}"]


def rows() -> Iterator[list[str]]:
    yield ["Case", "Result"]
    with tempfile.TemporaryDirectory() as name:
        folder, X = Path(name), points(2 * _LARGE)
        for file, part in zip(("large.csv", "next.csv"), np.split(X, 2), strict=True):
            pd.DataFrame(part).add_prefix("x").to_csv(folder / file, index=False)
        report = watched([*_OSIL, "report", "large.csv"], folder)[0]
        assign = watched([*_OSIL, "assign", "large", "next.csv"], folder)[0]
        yield _ratio("`osil assign` of 100,000 × 10, beside their report", assign, report)
        X = X[:_LARGE]
        labels = KMeans(30, n_init=1, random_state=0).fit_predict(X)
        fit = seconds(osil.AutoSil(n_jobs=THREADS).fit, X, repeats=2)
        judged = seconds(osil.borders, X, labels, n_jobs=THREADS, repeats=2)
        yield _ratio(
            "`osil.borders` of 30 k-means clusters in those, beside `AutoSil`", judged, fit
        )
        path = FOLDER / "cells/pbmc3k.h5ad"
        if path.exists():
            cells = anndata.read_h5ad(path)
            yield from _held_out(
                "pbmc3k", len(cells), lambda x, to: cells[x].write_h5ad(to), ".h5ad", folder
            )
            for name in ("cells/pbmc3k", "genes/baron_human"):
                yield from _left_out(name, folder)
        if _PENGUINS.exists():
            birds = pd.read_csv(_PENGUINS).rename(index="p{}".format).rename_axis("id")
            yield from _held_out(
                "penguins", len(birds), lambda x, to: birds[x].to_csv(to), ".csv", folder
            )
