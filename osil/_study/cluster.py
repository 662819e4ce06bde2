"""Run one method on one prepared study."""

from pathlib import Path

import numpy as np

from osil._methods.run import Clusterings, Task, run_method
from osil._study.prepared import Prepared


def cluster(
    method: str, seed: int, min_cluster_size: int, prepared: Path, out: Path, threads: int
) -> None:
    data = Prepared(prepared)
    ks = data.info["ks"]
    task = Task(data.points, data.metric, data.matrix, ks, seed, min_cluster_size, threads)
    labels, own_k = run_method(method, task)
    np.savez_compressed(out, ks=[*labels], labels=[*labels.values()], own_k=own_k or 0)


def read_clusterings(path: Path) -> Clusterings:
    with np.load(path) as stored:
        labels = dict(zip(stored["ks"].tolist(), stored["labels"], strict=True))
        return Clusterings(labels, int(stored["own_k"]) or None)
