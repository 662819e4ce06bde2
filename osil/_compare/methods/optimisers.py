"""This package's estimators, as methods."""

from typing import Any

from osil._compare.methods.task import Clusterings, Task
from osil._estimators.autosil import AutoSil
from osil._estimators.fosil import FOSil
from osil._estimators.osil import OSil
from osil._estimators.pamsil import PAMSil

_ESTIMATORS: dict[str, Any] = {"OSil": OSil, "FOSil": FOSil, "PAMSil": PAMSil}


def _settings(task: Task) -> dict[str, Any]:
    return {
        "k_min": min(task.ks),
        "metric": task.metric,
        "random_state": task.seed,
        "n_jobs": task.threads,
        "verbose": task.verbose,
    }


def optimiser(task: Task, estimator: str, **options: Any) -> Clusterings:
    options |= _settings(task) | {"k_max": max(task.ks), "min_cluster_size": task.min_cluster_size}
    if estimator == "FOSil" and options.get("selection") != "full":  # there it sways the labels
        options["asw_sample_size"] = task.scored
    model = _ESTIMATORS[estimator](**options).fit(task.data)
    reusable = task.scored == len(model._silhouette.points)
    scores = (model.asw_by_k_, model._silhouette) if reusable else None
    return Clusterings(model.labels_by_k_, scores=scores)


def autosil(task: Task) -> Clusterings:
    size = task.min_cluster_size if task.min_cluster_size > 1 else None
    model = AutoSil(k_max=task.k_cap, min_cluster_size=size, **_settings(task)).fit(task.data)
    scores = model.asw_by_k_, model._silhouette
    found = model.labels_by_k_, model.n_clusters_, model.outliers_, model.structure_ or "groups"
    return Clusterings(*found, scores, model.paths_)
