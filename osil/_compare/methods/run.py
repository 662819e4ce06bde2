"""Run a method by its name."""

from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any

from osil._base.errors import InputError
from osil._base.machine import quiet_convergence, serial_libraries
from osil._base.partitions import renumber
from osil._compare.methods.task import Clusterings, Task
from osil._pipeline.catalogue import method_named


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
