"""Run every method on simulated data."""

import logging
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import pandas as pd

from osil._base.tables import write_tsv
from osil._base.types import Floats, Ints
from osil._compare.methods.run import run_method
from osil._compare.methods.scoring import Scores, score, silhouettes_of
from osil._compare.methods.task import Clusterings, Task
from osil._distances.space import make_space
from osil._paper.simulation.generators import simulate
from osil._pipeline.files import Files

KS = list(range(2, 13))  # the paper's range, whatever the case studies use
MEASURES = ("asw_true_k", "ari_true_k", "asw_estimated_k", "ari_estimated_k")


def compare_methods(
    X: Floats, truth: Ints, methods: Sequence[str], seed: int, custom: Mapping[str, Any]
) -> tuple[dict[str, Clusterings], dict[str, Scores], dict[str, str]]:
    """Results and scores of the methods that worked, and the errors of those that did not."""
    space = make_space(X, "euclidean")
    task = Task(X, "euclidean", cache(space.matrix), KS, seed)
    results, errors = {}, {}
    for method in methods:
        try:
            clusterings = run_method(method, task, custom)
            if not clusterings.labels_by_k:
                raise ValueError("no clustering")
            results[method] = clusterings
        except MemoryError:  # the machine's fault, not the method's
            raise
        except Exception as error:
            logging.exception("%s failed", method)
            errors[method] = f"{type(error).__name__}: {' '.join(str(error).split())}"
    silhouettes = silhouettes_of(make_space(task.matrix(), "precomputed"), results)
    return results, score(results, silhouettes, truth), errors


def run_batch(
    files: Files,
    dgp: int,
    first: int,
    last: int,
    methods: Sequence[str],
    seed: int,
    custom: Mapping[str, Any] = {},
) -> None:
    rows = []
    for run in range(first, last + 1):
        X, truth = simulate(dgp, run, random_state=seed)
        true_k = int(truth.max()) + 1
        _, scores, errors = compare_methods(X, truth, methods, seed + run, custom)
        for method in methods:
            row: dict[str, Any] = {"dgp": dgp, "run": run, "method": method, "true_k": true_k}
            if method in scores:
                row |= scores[method].summary(true_k)
                if true_k not in scores[method].asw and not scores[method].only_estimates_k:
                    errors[method] = "no result at the true k"
            rows.append(row | {"error": errors.get(method)})
    columns = ["dgp", "run", "method", "true_k", "estimated_k", *MEASURES, "error"]
    write_tsv(
        pd.DataFrame(rows, columns=columns).astype({"estimated_k": "Int64"}),
        files.outputs[0],
        digits=9,
    )
