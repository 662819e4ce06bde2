"""Run a method by its name."""

from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any

import numpy as np

from osil._base.errors import InputError
from osil._base.machine import quiet_convergence, serial_libraries
from osil._base.partitions import renumber
from osil._compare.methods.task import Clusterings, Task
from osil._pipeline.catalogue import method_named
from osil._pipeline.files import Files


def run_method(name: str, task: Task, custom: Mapping[str, Any] = {}) -> Clusterings:
    method = method_named(name, custom)
    run = resolve_name(method.function)
    if method.coordinates or name in custom:  # these are the methods built on scikit-learn
        with serial_libraries(), quiet_convergence():
            result = run(task, **method.options)
    else:
        result = run(task, **method.options)
    if not result.labels_by_k and method.every_k:
        raise InputError(f"{name} found no clustering of these data.")
    return result._replace(labels_by_k={k: renumber(x) for k, x in result.labels_by_k.items()})


def compile_kernels(files: Files) -> None:
    """Fill numba's cache once, so that parallel jobs do not each compile."""
    X = np.random.default_rng(0).random((600, 3))
    for method in ("osil", "pamsil", "fosil", "gap-kmeans", "mixture"):
        run_method(method, Task(X[:20], "euclidean", lambda: X, [3], seed=0))
    run_method("osil-deep", Task(None, "precomputed", lambda: 1 - np.eye(5), [3], seed=0))
    run_method("autosil", Task(X, "euclidean", lambda: X, [3], seed=0))
    files.outputs[0].touch()
