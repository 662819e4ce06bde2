"""Run one method on one prepared study."""

from pathlib import Path

import numpy as np

from osil._methods.catalogue import left_out
from osil._methods.run import Clusterings, Task, run_method
from osil._study.prepared import Prepared


def cluster(
    method: str,
    seed: int,
    min_cluster_size: int,
    limits: dict[str, int],
    prepared: Path,
    out: Path,
    threads: int,
) -> None:
    """A method that does not apply stores no labels; the summary says why."""
    data, found = Prepared(prepared), Clusterings({})
    if not left_out([method], data.n, data.info["has_coordinates"], limits):
        ks = data.info["ks"]
        task = Task(data.points, data.metric, data.matrix, ks, seed, min_cluster_size, threads)
        found = run_method(method, task)
    labels, own_k = found
    np.savez_compressed(out, ks=[*labels], labels=[*labels.values()], own_k=own_k or 0)


def read_clusterings(path: Path) -> Clusterings:
    with np.load(path) as stored:
        labels = dict(zip(stored["ks"].tolist(), stored["labels"], strict=True))
        return Clusterings(labels, int(stored["own_k"]) or None)
