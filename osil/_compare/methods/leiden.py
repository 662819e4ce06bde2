"""Leiden's communities (Traag, Waltman and van Eck, 2019), with the resolution left to the ASW."""

import numpy as np

from osil._autosil.graph import Graph, leiden
from osil._autosil.settings import LEIDEN_NEIGHBOURS
from osil._base.workers import Workers
from osil._compare.methods.task import Clusterings, Task
from osil._distances.space import Space
from osil._silhouette.widths import score_partitions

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
