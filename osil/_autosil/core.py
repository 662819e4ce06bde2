"""The core of a group: as many of its samples as one distance matrix should hold."""

from typing import NamedTuple

import numpy as np

from osil._autosil import settings, strays
from osil._autosil.graph import Graph
from osil._autosil.samples import canonical_order, some
from osil._base.partitions import groups_of
from osil._base.types import Flags, Floats, Ints
from osil._base.workers import Workers
from osil._distances.neighbours import nearest_among
from osil._distances.space import Space


class Core(NamedTuple):
    members: Ints
    weights: Floats  # how many samples each stands for
    drawn: Flags  # at random, and not for being remote
    D: Floats
    graph: Graph

    @classmethod
    def of(
        cls, space: Space, group: Ints, size: int, smallest: int, seed: int, workers: Workers
    ) -> "Core":
        """A random draw, and the samples farthest from it, as they may be a rare group."""
        members, drawn, suspects = group, group, round(size * settings.SUSPECTS)
        if len(group) > size + suspects:
            drawn = some(group, size, seed)
            graph = Graph.of(space.part(drawn).matrix(workers), workers)
            others = np.setdiff1d(group, drawn, assume_unique=True)
            near = nearest_among(space, others, drawn, settings.NEIGHBOURS, workers)
            isolation = strays.isolation(near, strays.spacing(graph), smallest)
            members = np.union1d(drawn, others[np.argsort(-isolation, kind="stable")[:suspects]])
        D, at_random = space.part(members).matrix(workers), np.isin(members, drawn)
        weights = np.where(at_random, len(group) / len(drawn), 1)
        return cls(members, weights, at_random, D, Graph.of(D, workers))

    def groups(self, labels: Ints) -> list[Ints]:
        """The places of the members, given a label for each node of the graph."""
        return groups_of(np.arange(len(self.members)), labels[self.graph.node_of])

    def only(self, kept: Flags, workers: Workers) -> "Core":
        """In the order that they would have alone, so that the others leave no trace."""
        if kept.all():
            return self
        rows = np.flatnonzero(kept)[canonical_order(self.D[np.ix_(kept, kept)])]
        D = self.D[np.ix_(rows, rows)]
        return Core(
            self.members[rows], self.weights[rows], self.drawn[rows], D, Graph.of(D, workers)
        )
