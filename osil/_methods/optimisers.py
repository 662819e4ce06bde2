"""This package's estimators and Leiden, as methods."""

from typing import Any

import numpy as np

from osil._autosil.graph import Graph, leiden
from osil._autosil.settings import LEIDEN_NEIGHBOURS
from osil._core.distances.space import Space
from osil._core.machine import Workers
from osil._core.silhouette import score_partitions
from osil._core.types import LabelsByK
from osil._estimators.autosil import AutoSil
from osil._estimators.by_name import ESTIMATORS
from osil._methods.task import Clusterings, Task

# --- This package's estimators, as methods.


def optimiser(task: Task, estimator: str, **options: Any) -> Clusterings:
    """An estimator takes a range of k, so it is fitted to each stretch of them."""
    labels_by_k: LabelsByK = {}
    for ks in np.split(task.ks, np.flatnonzero(np.diff(task.ks) > 1) + 1):
        options |= estimator_options(task) | {"k_min": int(ks[0]), "k_max": int(ks[-1])}
        labels_by_k |= ESTIMATORS[estimator](**options).fit(task.data).labels_by_k_
    return Clusterings(labels_by_k)


def autosil(task: Task) -> Clusterings:
    model = AutoSil(subtypes=task.subtypes, **estimator_options(task))
    model.fit(task.data, genes=task.expression)
    return Clusterings(model.labels_by_k_, model.n_clusters_, model.outliers_)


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


# --- Leiden's communities (Traag, Waltman and van Eck, 2019), with the resolution left to the ASW.


RESOLUTIONS = np.geomspace(0.02, 2, 10)  # from a few large communities to many small ones


def leiden_by_asw(task: Task) -> Clusterings:
    """For each k that some resolution gives, the communities with the highest ASW."""
    D = task.matrix()
    graph = Graph.of(D, Workers())
    links = graph.links(LEIDEN_NEIGHBOURS)
    partitions = [labels[graph.node_of] for labels in leiden(links, RESOLUTIONS, 2, task.seed)]
    k_min, k_max = min(task.ks), task.k_cap or len(D) - 1
    partitions = [labels for labels in partitions if k_min <= labels.max() + 1 <= k_max]
    scores = score_partitions(Space(D, "precomputed"), partitions)
    rising = sorted(zip(partitions, scores, strict=True), key=lambda pair: pair[1].asw)
    best_by_k = {int(labels.max()) + 1: labels for labels, _ in rising}
    return Clusterings(dict(sorted(best_by_k.items())))
