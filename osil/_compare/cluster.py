"""Run some methods on one prepared study."""

import logging
from functools import cache
from typing import Any

import numpy as np

from osil._compare.methods.run import run_method
from osil._compare.methods.task import Clusterings, Task
from osil._pipeline.files import Files
from osil._prepare.prepared import Prepared


def cluster(
    files: Files,
    methods: list[str],
    seed: int,
    min_cluster_size: int,
    k_cap: int | None,
    threads: int,
) -> None:
    data = Prepared(files.input("prepared.h5ad"))
    settings = data.info["ks"], seed, min_cluster_size, threads, False, k_cap
    task = Task(data.points, data.metric, cache(data.matrix), *settings)
    arrays: dict[str, Any] = {}
    for method in methods:
        logging.info("Running %s", method)
        found = run_method(method, task)
        parts: dict[str, Any] = {"ks": [*found.labels_by_k], "own_k": found.own_k or 0}
        parts |= {"labels": [*found.labels_by_k.values()], "well_separated": found.well_separated}
        parts |= {} if found.outliers is None else {"outliers": found.outliers}
        arrays |= {f"{method}.{key}": value for key, value in parts.items()}
    np.savez_compressed(files.outputs[0], **arrays)


def read_clusterings(files: Files) -> dict[str, Clusterings]:
    """Of every method in the files that a job was handed."""
    found = {}
    for path in (path for path in files.inputs if path.suffix == ".npz"):
        with np.load(path) as stored:
            # Format 1 also has files of one method, named after it, whose keys have no prefix.
            for prefix in (key.removesuffix("ks") for key in stored if key.endswith("ks")):
                ks, labels = stored[f"{prefix}ks"].tolist(), stored[f"{prefix}labels"]
                extras = (
                    stored.get(f"{prefix}outliers"),
                    bool(stored.get(f"{prefix}well_separated", True)),
                )
                own_k, name = int(stored[f"{prefix}own_k"]) or None, prefix[:-1] or path.stem
                found[name] = Clusterings(dict(zip(ks, labels, strict=True)), own_k, *extras)
    return found
