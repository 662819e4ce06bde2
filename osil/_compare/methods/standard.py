"""k-means, PAM and the hierarchical methods."""

import numpy as np

from osil._compare.methods.hartigan import one_start
from osil._compare.methods.task import Clusterings, Task
from osil._optimise import classical


def linkage(task: Task, name: str) -> Clusterings:
    return Clusterings(classical.hierarchical(task.matrix(), name, task.ks))


def pam(task: Task) -> Clusterings:
    D = task.matrix()
    medoids = classical.build_medoids(D, max(task.ks))
    return Clusterings({k: classical.pam(D, medoids[:k]) for k in task.ks})


def kmeans_once(task: Task) -> Clusterings:
    X, rng = classical.principal_axes(task.X), np.random.default_rng(task.seed)
    return Clusterings({k: one_start(X, k, rng) for k in task.ks})


def kmeans(task: Task) -> Clusterings:
    # A rotation changes no distance, and leaves at most n - 1 dimensions.
    X = classical.principal_axes(task.X)
    return Clusterings({k: classical.kmeans(X, k, 100, task.seed).labels_ for k in task.ks})
