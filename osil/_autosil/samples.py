"""What the search is given: the user's parameters, the samples, and random draws from them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from osil._autosil import settings
from osil._autosil.genes import Expression
from osil._autosil.graph import Graph, isolation_of, smallest_island, spacing
from osil._core.distances.neighbours import nearest_among
from osil._core.distances.space import Index, Space, blocks
from osil._core.machine import Workers
from osil._core.partitions import groups_of
from osil._core.silhouette import points_to_score
from osil._core.types import Flags, Floats, Ints

# --- What the user has asked of AutoSil.


@dataclass(frozen=True)
class Params:
    min_size: int | None
    seed: int
    subtypes: bool = False
    expression: Expression | None = None  # without it, no subtype is asked for its genes

    def smallest(self, n: int) -> int:
        """The fewest of n samples that a distinct group can have."""
        return max(self.min_size or smallest_island(n), 2)


# --- The samples as the search sees them: without copies, and in an order that they themselves fix.


_ROUNDING = 1e-10  # of the usual size: what sums in another order, or a PCA, can differ by


class Samples(NamedTuple):
    """Equal rows count once, so copies change neither the groups nor the verdict.

    On a lattice, equal rows are different people, and count. Replicates that differ by noise are no
    copies: each set of them is a tight little group.
    """

    space: Space  # of those that are kept
    held: Space  # the same, as one matrix if they are few
    rows: Ints  # each one's row in the data
    place: Ints  # for each row of the data, itself or its equal among them
    originals: Flags  # those that equal no earlier one
    step: float  # of a lattice, as of answers to a survey, where equal samples are no copies; or 0

    @classmethod
    def of(cls, space: Space, fewest: int | None, workers: Workers) -> "Samples":
        """Copies stay if there are under `fewest` different samples, or if it is None."""
        kind, firsts, known = _kinds(space, workers)
        counts, step = np.bincount(kind), _step(known)
        if fewest is None or len(counts) < fewest:
            kept = counts
        elif step:
            kept = counts // np.gcd.reduce(counts)
        else:  # a heap of equal samples may be a group of its own
            kept = np.where(counts >= settings.COMPANY * np.median(counts), settings.COMPANY, 1)
        by_kind = np.argsort(kind, kind="stable")
        rank = np.arange(len(kind)) - (counts.cumsum() - counts).repeat(counts)
        extra = by_kind[(rank > 0) & (rank < kept.repeat(counts))]
        rows, place = np.r_[firsts, extra], kind.copy()
        place[rows] = np.arange(len(rows))
        kept_space = subspace(space, rows)
        held = kept_space
        if len(rows) <= settings.HELD:
            held = Space(known.within(kind[rows]), "precomputed")
        return cls(kept_space, held, rows, place, np.arange(len(rows)) < len(firsts), step)


def canonical_order(D: Floats) -> Ints:
    """The order that `Samples` gives to the rows of a matrix, but with all of them."""
    kind, firsts = _by_distances(D)
    return np.argsort(np.argsort(_shuffle(len(firsts)))[kind], kind="stable")


def subsample(group: Ints, most: int, seed: int = 0) -> Ints:
    """A random subsample of at most so many members, in their order."""
    return group[points_to_score(len(group), seed, most)]


@dataclass(frozen=True, kw_only=True)
class _View(Space):
    """Some rows and columns of a matrix that may be too large to copy."""

    rows: Ints

    def __len__(self) -> int:
        return len(self.rows)

    def between(self, rows: Index, columns: Index) -> Floats:
        return self.points[np.ix_(self.rows[rows], self.rows[columns])]

    def part(self, members: Ints) -> Space:
        return Space(self.within(members), self.metric)


def subspace(space: Space, rows: Ints) -> Space:
    return space.part(rows) if space.measure else _View(space.points, space.metric, rows=rows)


def _kinds(space: Space, workers: Workers) -> tuple[Ints, Ints, Space]:
    """Each row's kind; the first row of each kind, and their space. Equal rows are of one kind."""
    kind = np.arange(len(space))
    firsts, known = kind, space
    if space.measure:
        kind, firsts = _by_coordinates(space.points)
        few = len(firsts) <= settings.HELD
        known = Space(space.part(firsts).matrix(workers), "precomputed") if few else space
    if known.measure is None:  # so that distances give what their coordinates give
        merged, chosen = _by_distances(known.points)
        kind, firsts = merged[kind], firsts[chosen]
    shuffle = _shuffle(len(firsts))
    within = firsts if known.measure else chosen
    return np.argsort(shuffle)[kind], firsts[shuffle], subspace(known, within[shuffle])


def _by_coordinates(points: Floats) -> tuple[Ints, Ints]:
    """Along one line, as rounding leaves that order alone."""
    hashes, along = np.zeros(len(points), np.uint64), np.zeros(len(points))
    for column, slope in zip(points.T, _generic(points.shape[1]), strict=True):
        hashes = pd.util.hash_array(hashes ^ pd.util.hash_array(column + 0.0))  # -0 + 0 is 0
        along += np.nan_to_num(column) * slope
    _, firsts, kind = np.unique(hashes, return_index=True, return_inverse=True)
    order = np.argsort(along[firsts], kind="stable")
    return np.argsort(order)[kind], firsts[order]


def _by_distances(D: Floats) -> tuple[Ints, Ints]:
    """By the total distance to the others; equal totals, by to which of them it is."""
    n = len(D)
    tiny = _ROUNDING * np.median(D.mean(axis=1))
    equal = np.hstack([(D[rows] <= tiny).argmax(axis=1) for rows in blocks(n, n)])
    firsts, kind = np.unique(equal, return_inverse=True)
    ranks, weights = np.zeros(len(firsts), np.int64), np.zeros(n)
    for _ in range(3):
        weights[firsts] = _generic(len(firsts))[ranks]
        totals = (D @ weights)[firsts]
        order = np.lexsort((totals, ranks))
        rises = np.diff(totals[order]) > _ROUNDING * totals[order[1:]]
        ranks[order] = np.r_[0, (rises | (np.diff(ranks[order]) > 0)).cumsum()]
    order = np.argsort(ranks, kind="stable")
    return np.argsort(order)[kind], firsts[order]


def _shuffle(count: int) -> Ints:
    """Sorted samples would pass their order on to every tie."""
    return np.random.default_rng(0).permutation(count)


def _generic(count: int) -> Floats:
    return np.random.default_rng(0).uniform(1, 2, count)


def _step(different: Space) -> float:
    """The distance to the nearest sample, if it is the same for most; else 0."""
    n, drawn = len(different), np.arange(min(len(different), settings.MEASURED))
    nearest = np.full(len(drawn), np.inf)
    for columns in blocks(n, len(drawn)):
        block = different.between(drawn, columns)
        block[drawn[:, None] == np.arange(n)[columns]] = np.inf
        nearest = np.minimum(nearest, block.min(axis=1))
    usual = float(np.median(nearest))
    return usual if np.isclose(nearest, usual, atol=0).mean() > 1 / 2 else 0.0


# --- The core of a group: as many of its samples as one distance matrix should hold.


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
            drawn = subsample(group, size, seed)
            graph = Graph.of(space.part(drawn).matrix(workers), workers)
            others = np.setdiff1d(group, drawn, assume_unique=True)
            near = nearest_among(space, others, drawn, settings.NEIGHBOURS, workers)
            isolation = isolation_of(near, spacing(graph), smallest)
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
