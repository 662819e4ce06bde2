"""Run one method on one prepared study."""

from pathlib import Path
from typing import Any

import numpy as np

from osil._methods.catalogue import left_out
from osil._methods.run import run_method
from osil._methods.task import Clusterings, Task
from osil._study.prepared import Prepared


def cluster(
    method: str,
    seed: int,
    min_cluster_size: int,
    k_cap: int | None,
    limits: dict[str, int],
    prepared: Path,
    out: Path,
    threads: int,
) -> None:
    """A method that does not apply stores no labels; the summary says why."""
    data, found = Prepared(prepared), Clusterings({})
    if not left_out([method], data.n, data.info["has_coordinates"], limits):
        ks = data.info["ks"]
        settings = ks, seed, min_cluster_size, threads, False, k_cap
        found = run_method(method, Task(data.points, data.metric, data.matrix, *settings))
    labels = found.labels_by_k
    extras: dict[str, Any] = {}
    if found.outliers is not None:
        extras = {"outliers": found.outliers, "well_separated": found.well_separated}
    own_k = found.own_k or 0
    np.savez_compressed(out, ks=[*labels], labels=[*labels.values()], own_k=own_k, **extras)


def read_clusterings(path: Path) -> Clusterings:
    with np.load(path) as stored:
        labels = dict(zip(stored["ks"].tolist(), stored["labels"], strict=True))
        extras = stored.get("outliers"), bool(stored.get("well_separated", True))
        return Clusterings(labels, int(stored["own_k"]) or None, *extras)
