"""Leiden's communities (Traag, Waltman and van Eck, 2019), with the resolution left to the ASW."""

import numpy as np

from osil._autosil.graph import Graph, leiden
from osil._autosil.settings import LEIDEN_NEIGHBOURS
from osil._base.workers import Workers
from osil._compare.methods.task import Clusterings, Task
from osil._distances.space import Space
from osil._silhouette.widths import score_partitions

RESOLUTIONS = np.geomspace(0.02, 2, 10)


def leiden_by_asw(task: Task) -> Clusterings:
    """For each k that some resolution gives, the communities with the highest ASW."""
    D = task.matrix()
    graph = Graph.of(D, Workers())
    links = graph.links(LEIDEN_NEIGHBOURS)
    found = [labels[graph.node_of] for labels in leiden(links, RESOLUTIONS, 2, task.seed)]
    found = [x for x in found if min(task.ks) <= x.max() + 1 <= (task.k_cap or len(D) - 1)]
    scores = score_partitions(Space(D, "precomputed"), found)
    rising = sorted(zip(found, scores, strict=True), key=lambda pair: pair[1].asw)
    return Clusterings(dict(sorted({int(x.max()) + 1: x for x, _ in rising}.items())))
