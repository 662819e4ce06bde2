"""The outlier experiment and the timings."""

import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from osil._base.partitions import renumber
from osil._base.tables import write_table
from osil._base.types import Ints
from osil._compare.methods.run import run_method
from osil._compare.methods.task import Task
from osil._distances.space import make_space
from osil._paper.simulation.generators import four_corners, with_outliers
from osil._paper.simulation.runs import KS, compare_methods
from osil._pipeline.files import Files

OUTCOMES = (
    "outliers apart",
    "an outlier attached",
    "clusters merged",
    "clusters split",
    "one cluster",
    "no result",
)
_TIMED = ("osil", "osil-deep", "fosil")


def outcome(labels: Ints | None, truth: Ints, n: int) -> str:
    """What became of the true clusters (the first n points) or, if intact, of the outliers."""
    apart, attached, merged, split, single, missing = OUTCOMES
    if labels is None or labels.max() == 0:
        return missing if labels is None else single
    if np.array_equal(renumber(labels[:n]), truth[:n]):
        return attached if np.isin(labels[n:], labels[:n]).any() else apart
    pairs = len(set(zip(truth[:n], labels[:n], strict=True)))
    return split if pairs > len(set(truth[:n])) else merged


def outliers(
    files: Files, sizes: Sequence[int], methods: Sequence[str], seed: int, custom: Mapping[str, Any]
) -> None:
    rows = []
    for n in sizes:
        for count in (1, 2):
            X, truth = with_outliers(n, count, seed)
            true_k = int(truth.max()) + 1
            results, scores, errors = compare_methods(X, truth, methods, seed, custom)
            for method in methods:
                labels = results[method].labels_by_k if method in results else {}
                k = scores[method].estimated_k if method in scores else 0
                rows.append(
                    {
                        "n": n,
                        "outliers": count,
                        "method": method,
                        "estimated_k": k or None,
                        "outcome_estimated_k": outcome(labels.get(k), truth, n),
                        "true_k": true_k,
                        "outcome_true_k": outcome(labels.get(true_k), truth, n),
                        "error": errors.get(method),
                    }
                )
    write_table(pd.DataFrame(rows).astype({"estimated_k": "Int64"}), files.output("outliers.tsv"))


def timing(files: Files, sizes: Sequence[int], seed: int) -> None:
    def seconds(method: str, n: int) -> float:
        X = four_corners(n, seed)
        task = Task(X, "euclidean", make_space(X, "euclidean").matrix, KS, seed)
        start = time.process_time()  # one thread's time, which other jobs hardly disturb
        run_method(method, task)
        return time.process_time() - start

    for method in _TIMED:  # load the kernels
        seconds(method, 25)
    rows = [(method, n, seconds(method, n)) for method in _TIMED for n in sorted(sizes)]
    write_table(pd.DataFrame(rows, columns=["method", "n", "seconds"]), files.output("timing.tsv"))
