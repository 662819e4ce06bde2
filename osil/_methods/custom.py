"""A method of the user's own: an estimator or a function, on the points or on the distances."""

import inspect
import random
import sys
from contextlib import redirect_stdout, suppress
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from osil._core.errors import InputError
from osil._core.types import Floats, Ints
from osil._methods.task import Clusterings, Task
from osil._study.custom_code import load


def custom_method(
    task: Task, call: str, k: str | None, arguments: dict[str, Any], on_points: bool
) -> Clusterings:
    """Each result is filed under the number of clusters that it has, whatever was asked for."""
    with redirect_stdout(sys.stderr):  # `osil cluster` writes its table there
        method, data = load(call), task.X if on_points else task.matrix()
        if k is None:
            labels, noise = _checked(_run(method, data, arguments, task.seed), len(data))
            count = int(labels.max()) + 1
            return Clusterings({count: labels}, count, noise=noise)
        labels_by_k, noises = {}, []
        for asked in task.ks:
            given = _run(method, data, arguments | {k: asked}, task.seed)
            labels, noise = _checked(given, len(data))
            count = int(labels.max()) + 1
            if count > 1 and (count == asked or count not in labels_by_k):
                labels_by_k[count] = labels
                noises.append(noise)
    if not labels_by_k:
        raise InputError(f"it found only one cluster, whatever {k} was")
    return Clusterings(dict(sorted(labels_by_k.items())), noise=any(noises))


def _run(method: Any, data: Floats, arguments: dict[str, Any], seed: int) -> Any:
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002, for code that draws from the global generator
    data = np.array(data)  # it may change its copy
    try:
        if not hasattr(method, "fit") and not hasattr(method, "fit_predict"):
            result = method(data, **_seed_for(method, seed) | arguments)
        else:
            model = _estimator(method, arguments, seed)
            if hasattr(model, "fit_predict"):
                return model.fit_predict(data)
            model.fit(data)
            result = model.labels_
        return getattr(result, "labels_", getattr(result, "labels", result))
    except (Exception, SystemExit) as error:
        given = ", ".join(f"{key}={value!r}" for key, value in arguments.items())
        cause = f"{type(error).__name__}: {error}"
        if given:
            cause += f" (called with {given})"
        raise InputError(cause) from error


def _estimator(method: Any, arguments: dict[str, Any], seed: int) -> Any:
    """From a class, or from one that is already built, such as a pipeline."""
    if inspect.isclass(method):
        return method(**_seed_for(method, seed) | arguments)
    return clone(method).set_params(**arguments)


def _seed_for(method: Any, seed: int) -> dict[str, int]:
    with suppress(TypeError, ValueError):  # compiled code may have no signature
        names = inspect.signature(method).parameters
        return {name: seed for name in ("random_state", "seed") if name in names}
    return {}


def _checked(given: Any, n: int) -> tuple[Ints, bool]:
    """The labels as 0…k - 1, and whether any was scikit-learn's mark for noise."""
    try:
        labels = np.asarray(given)
    except ValueError:  # as for a tuple of centres and labels
        labels = np.empty(0)
    if labels.shape != (n,):
        what = f"shape {labels.shape}" if labels.size > 1 else f"a {type(given).__name__}"
        raise InputError(f"it must return one label for each of the {n:,} samples, not {what}")
    codes = pd.factorize(labels)[0]
    if codes.min() < 0:
        raise InputError("some of its labels are missing")
    if codes.max() + 1 == n:
        raise InputError("it puts each sample in a cluster of its own")
    return codes, labels.dtype.kind in "if" and bool((labels == -1).any())
