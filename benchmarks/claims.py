"""What AutoSil says of each kind of made-up data: groups, a continuum or a cloud."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.metrics import adjusted_rand_score

from benchmarks.awkward import plain_groups
from benchmarks.continua import continua
from benchmarks.made_up import single_groups
from benchmarks.shapes import pictures
from benchmarks.workload import THREADS
from osil import AutoSil
from osil._core.types import Ints

_VERDICTS = ("groups", "continuum", "cloud")


def _said(kind: str, X: Any, metric: str, truth: Ints | None = None) -> dict[str, Any]:
    model = AutoSil(metric=metric).fit(X)
    ari = np.nan
    if truth is not None:
        ari = adjusted_rand_score(truth[truth >= 0], model.labels_[truth >= 0])
    return {"kind": kind, "verdict": model.structure_, "ari": ari}


def rows() -> Iterator[list[str]]:
    cases: list[tuple[Any, ...]] = [*continua((100, 300, 1000), 7)]
    cases += [(f"one {x} group", X, "euclidean") for x, X in single_groups((40, 200, 1000), 4)]
    cases += [*plain_groups(20), *pictures(21, seed=1)]
    said = pd.DataFrame(Parallel(THREADS)(delayed(_said)(*x) for x in cases))
    yield ["Data", "Sets", *(x.title() for x in _VERDICTS), "Mean ARI"]
    for kind, of_kind in said.groupby("kind", sort=False):
        counts = (str((of_kind["verdict"] == x).sum()) for x in _VERDICTS)
        ari = of_kind["ari"].mean()
        yield [kind, str(len(of_kind)), *counts, "" if np.isnan(ari) else f"{ari:.2f}"]
