"""Run the paper's random methods, from one start each, over many seeds."""

import warnings
from collections.abc import Iterator
from functools import cache
from typing import Any

import pandas as pd

from osil._core.tables import write_tsv
from osil._estimators.fosil import FOSil
from osil._methods.task import Clusterings, Task, run_method, score, silhouettes_of
from osil._prepare.prepared import Prepared
from osil._study.catalogue import AS_PUBLISHED
from osil._study.files import Files

SEEDS = range(100)  # whatever the run's seed is, so that none can be chosen


def over_seeds(files: Files, study: dict[str, Any]) -> None:
    data = Prepared(files.input("prepared.h5ad"), study.get("custom_metric"))
    space, matrix, true_k = data.space(), cache(data.matrix), int(data.truth.max()) + 1
    rows: list[dict[str, Any]] = []
    for seed in SEEDS if data.info.has_coordinates else ():
        task = Task(data.points, data.distance, matrix, data.info.ks, seed)
        clusterings = dict(_as_published(task))
        by_method = score(clusterings, silhouettes_of(space, clusterings), data.truth)
        for method, scores in by_method.items():
            rows.append({"method": method, "seed": seed} | scores.summary(true_k))
    write_tsv(pd.DataFrame(rows, columns=None if rows else ["method"]), files.output("seeds.tsv"))


def _as_published(task: Task) -> Iterator[tuple[str, Clusterings]]:
    for method in ("kmeans", "gap-kmeans", "spectral"):
        yield method, run_method(AS_PUBLISHED.get(method, method), task)
    # The paper's subsamples are a fifth of the samples, however few those are.
    size = max(round(len(task.X) / 5), max(task.ks) + 1)
    ks = {"k_min": min(task.ks), "k_max": max(task.ks)}
    model = FOSil(metric=task.metric, search="steepest", n_starts=1, subsample_size=size)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of tiny clusters, which are scored like any others
        model.set_params(random_state=task.seed, **ks).fit(task.X)
    yield "fosil", Clusterings(model.labels_by_k_)
