"""Divide one group by the ASW: OSil's eager search on a draw, with the rest placed by its rule."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from osil._autosil import settings
from osil._autosil.kmeans import KMeans, coreset
from osil._autosil.placing import fill_small_clusters
from osil._autosil.samples import Params, subsample, subspace
from osil._core.classical import hierarchical
from osil._core.distances.space import Space
from osil._core.jit import TOLERANCE
from osil._core.machine import Workers, quiet_convergence, serial_libraries
from osil._core.partitions import only_splits_off_outliers, renumber
from osil._core.search.extending import extend_by_asw
from osil._core.search.local import Problem, best_of, eager
from osil._core.search.moves import State, take_improving
from osil._core.silhouette import score_partitions
from osil._core.types import Flags, Floats, Ints, LabelsByK


def speck_size(n: int, k: int) -> int:
    """A cluster with fewer samples is a speck. Among many clusters, some must be small."""
    return math.ceil(max(n * min(settings.SPECK, 1 / k**2), min(settings.FRINGE * n, 5)))


def divisions(
    space: Space, rows: Ints, outliers: Flags, ks: list[int], params: Params, workers: Workers
) -> LabelsByK:
    """Labels for the rows. A cluster is a speck only if k-means has it, and nothing beats that."""
    if not ks:
        return {}
    every, min_size = np.arange(len(rows)), params.min_size or 1
    inliers = every[~outliers] if (~outliers).sum() > max(ks) else every
    drawn = subsample(inliers, max(settings.CUT_DRAW, settings.COMPANY * max(ks)), params.seed)
    least = {k: max(min(speck_size(len(space), k), len(rows) // (2 * k)), min_size) for k in ks}
    group = subspace(space, rows)
    draw = _Draw(group, drawn, group.within(drawn), workers)
    with serial_libraries(), quiet_convergence():
        kmeans = _kmeans_on_all(group, ks, min_size, params.seed, workers)
        starts = _starts(draw, kmeans, ks, params.seed + 1)
    cuts = draw.optimised(starts, least)
    cuts = {k: fill_small_clusters(group, cuts[k], least[k]) for k in ks}
    # A draw's optimum is partly chance. Where the ASW is flat, k-means on all samples beats it.
    return better_of(group, every, cuts, kmeans, workers)


class _Draw(NamedTuple):
    space: Space
    members: Ints
    D: Floats
    workers: Workers

    def optimised(self, starts: dict[int, list[Ints]], least: dict[int, int]) -> LabelsByK:
        """For all samples. `least` is the size of a cluster among those."""
        m, n = len(self.members), len(self.space)

        def climb(k: int) -> State:
            size = min(math.ceil(least[k] * m / n), m // k)
            return _best_climb(Problem(self.D, size, self.workers), starts[k], k)

        states = self.workers.map(climb, starts)
        labels = extend_by_asw(self.space, self.members, self.D, states, self.workers)
        return dict(zip(starts, labels, strict=True))


def _kmeans_on_all(
    space: Space, ks: list[int], min_size: int, seed: int, workers: Workers
) -> LabelsByK:
    """Where it applies, and does more than split off outliers."""
    if space.coordinates is None:
        return {}
    by_k = workers.map(KMeans(space, *coreset(space.coordinates, seed), seed).extended, ks)
    return {
        k: labels
        for k, labels in zip(ks, by_k, strict=True)
        if labels is not None
        and np.bincount(labels, minlength=k).min() >= min_size
        and not only_splits_off_outliers(labels)
    }


def _starts(draw: _Draw, kmeans: LabelsByK, ks: list[int], seed: int) -> dict[int, list[Ints]]:
    ward = hierarchical(draw.D, "ward", ks)
    tries = draw.workers.map(KMeans(draw.space, draw.members, 1.0, seed).tries, ks)
    starts = {k: [*labels, ward[k]] for k, labels in zip(ks, tries, strict=True)}
    for k, labels in kmeans.items():
        starts[k].insert(0, labels[draw.members])
    return starts


@dataclass(frozen=True)
class _Floored(Problem):
    """Each cluster has a least size of its own."""

    floors: Ints

    def take_improving(self, state: State, moves: Ints) -> int:
        sources, made = state.labels[moves % len(self)], 0
        for cluster, floor in enumerate(self.floors.tolist()):
            theirs = moves[sources == cluster]
            made += take_improving(self.D, theirs % len(self), state, theirs, floor)
        return made


def _best_climb(problem: Problem, starts: list[Ints], k: int) -> State:
    """From the starts with the highest ASW. Only the first may have a speck, which is padded."""
    least = problem.min_size / settings.KEPT_OF_START
    roomy = [labels for labels in starts[1:] if np.bincount(labels, minlength=k).min() >= least]
    states = [problem.feasible_state(labels, k) for labels in (starts[0], *roomy)]
    by_asw = {round(state.asw, 9): state for state in states}
    best = sorted(by_asw, reverse=True)[: settings.CLIMBS]
    return best_of([_climbed(problem, by_asw[asw]) for asw in best])


def _climbed(problem: Problem, state: State) -> State:
    """Left alone, the ASW often ends at one cluster for nearly all, and slivers of its tails."""
    floors = np.maximum(settings.KEPT_OF_START * state.sizes, problem.min_size).astype(np.int64)
    return eager(_Floored(problem.D, problem.min_size, problem.workers, floors), state)


def better_of(
    space: Space, rows: Ints, cuts: LabelsByK, rivals: LabelsByK, workers: Workers
) -> LabelsByK:
    """The cuts, or their rivals where those have a higher ASW among some of the rows."""
    if not rivals:
        return cuts
    judges = subsample(rows, settings.JUDGES)
    pairs = [renumber(labels[k][judges]) for k in rivals for labels in (cuts, rivals)]
    scores = [score.asw for score in score_partitions(space.part(judges), pairs, None, workers)]
    wins = np.diff(np.reshape(scores, (-1, 2))).ravel() > TOLERANCE
    return cuts | {k: rivals[k] for k, win in zip(rivals, wins, strict=True) if win}
