"""This package's estimators, as methods."""

from typing import Any

from osil._compare.methods.task import Clusterings, Task
from osil._estimators.answer import ESTIMATORS
from osil._estimators.autosil import AutoSil


def optimiser(task: Task, estimator: str, **options: Any) -> Clusterings:
    if estimator == "fosil" and options.get("selection") != "full":  # there it sways the labels
        options["asw_sample_size"] = task.scored
    options |= estimator_options(task) | {"k_max": max(task.ks)}
    return as_clusterings(ESTIMATORS[estimator](**options).fit(task.data), task)


def autosil(task: Task) -> Clusterings:
    return as_clusterings(AutoSil(**estimator_options(task)).fit(task.data), task)


def estimator_options(task: Task) -> dict[str, Any]:
    """What the user has not set is left to the estimator, as AutoSil's defaults are not OSil's."""
    options = {
        "k_min": min(task.ks),
        "metric": task.metric,
        "random_state": task.seed,
        "n_jobs": task.threads,
        "verbose": task.verbose,
    }
    if task.k_cap:
        options["k_max"] = task.k_cap
    if task.min_cluster_size > 1:
        options["min_cluster_size"] = task.min_cluster_size
    return options


def as_clusterings(model: Any, task: Task) -> Clusterings:
    scores = model.asw_by_k_, model._silhouette
    if not isinstance(model, AutoSil):
        reusable = task.scored == len(model._silhouette.points)
        return Clusterings(model.labels_by_k_, scores=scores if reusable else None)
    structure = model.structure_ or "groups"
    return Clusterings(
        model.labels_by_k_, model.n_clusters_, model.outliers_, structure, scores, model.paths_
    )
